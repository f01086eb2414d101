"""Columns that name things, on their way to the core, which alone says what is the same key."""

import sys
from collections.abc import Collection, Iterable
from itertools import zip_longest
from typing import Any, Literal, TypeAlias
from uuid import UUID

import numpy as np
import polars as pl
from polars.plugins import register_plugin_function

from evenfill import _core
from evenfill._errors import InputError, first_line, shown

Form: TypeAlias = Literal["plain", "by_value"]


def label_columns(labels: Any, name: str = "labels") -> list[pl.Series]:
    """One column of labels, or each column of a table or a 2-D array of them."""
    if getattr(labels, "ndim", 1) == 2:
        columns = [column for _, column in labels.items()] if hasattr(labels, "items") else labels.T
    elif isinstance(labels, list) and labels and all(isinstance(label, tuple) for label in labels):
        columns = map(list, zip_longest(*labels))
    else:
        columns = [labels]
    return [series_of(name, column) for column in columns]


def series_of(name: str, column: Any) -> pl.Series:
    """Anything column-like as a Polars series, with NaN among objects as null."""
    if isinstance(column, pl.Series):
        return column
    if (
        isinstance(column, str | bytes)
        or getattr(column, "ndim", 1) != 1
        or not hasattr(column, "__len__")
    ):
        raise InputError(f"{name} is not a column", "give one entry per row")
    try:
        if type(column).__module__.startswith("pandas"):
            return _from_pandas(column)
        if isinstance(column, np.ma.MaskedArray):
            column = column.tolist()
        elif isinstance(column, np.ndarray) and column.dtype.kind == "M":
            unit = np.datetime_data(column.dtype)[0]
            column = column.astype(
                "M8[D]" if unit in "YMWD" else "M8[ms]" if unit in "hms" else column.dtype
            )
        if isinstance(column, list | tuple) or getattr(column, "dtype", None) == np.dtype(object):
            return _from_objects(column)
        return pl.Series(column)
    except (TypeError, ValueError, OverflowError, pl.exceptions.PolarsError) as error:
        problem = f"{name} cannot be read ({first_line(error)})"
        raise InputError(problem, "give integers or strings, all of one kind") from error


def _from_objects(cells: Any) -> pl.Series:
    absent = getattr(sys.modules.get("pandas"), "NA", None)
    cells = [None if cell is absent or cell != cell else cell for cell in cells]
    kinds = set(map(type, cells)) - {type(None)}
    if kinds == {UUID}:
        return pl.Series([cell and str(cell) for cell in cells], dtype=pl.String)
    return pl.Series(cells, dtype=pl.Float64 if kinds == {int, float} else None)


def _from_pandas(column: Any) -> pl.Series:
    import pandas as pd

    column = pd.Series(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = pl.Series(column.cat.codes.to_numpy()).replace(-1, None)
        return _from_pandas(column.cat.categories).gather(codes)
    if isinstance(column.dtype, pd.IntervalDtype | pd.PeriodDtype):
        column = column.astype("string")
    return _from_objects(column) if column.dtype == object else pl.Series(column)


def key_frame(columns: Iterable[pl.Series]) -> pl.DataFrame:
    """The columns in types that cross Arrow's C interface."""
    own = [_portable(column).alias(str(i)) for i, column in enumerate(columns)]
    # The constructor takes several times as long.
    return own[0].to_frame().hstack(own[1:]) if own else pl.DataFrame()


def _portable(column: pl.Series) -> pl.Series:
    dtype = column.dtype
    if dtype == pl.Struct:
        fields = pl.DataFrame([_portable(field) for field in column.struct.unnest()])
        return fields.select(pl.when(column.is_not_null()).then(pl.struct(pl.all()))).to_series()
    if dtype.is_nested() or dtype == pl.Object:
        raise InputError(f"a column of type {dtype} cannot name groups", "use integers or text")
    return column.cast(pl.String) if dtype in (pl.Int128, pl.UInt128, pl.Null) else column


def form_for(dtypes: Collection[pl.DataType]) -> Form:
    """How to match keys of these types. Beside numbers, `1.50` can only be 1.5."""
    by_value = any(
        dtype.is_float() or dtype in (pl.Decimal, pl.Duration, pl.Time) for dtype in dtypes
    )
    by_value |= all(getattr(dtype, "time_zone", None) for dtype in dtypes)
    return "by_value" if by_value else "plain"


def key_text(key: pl.Expr, form: Form = "plain") -> pl.Expr:
    """A key's text, by which keys of different types are matched.

    In the plain form `7.0` is `7`, a time has no spare zeros, and midnight is its day. By value,
    `1.50` is `1.5` too, and time zones do not count.
    """
    return register_plugin_function(
        plugin_path=_core.__file__,
        function_name="evenfill",
        args=key,
        kwargs={"key_text": form},
        is_elementwise=True,
        use_abs_path=True,
    )


def instance_name(keys: Iterable[pl.Series], row: int) -> str:
    """An instance's keys, for a message."""
    return ", ".join(f"{key.name}={shown(key[row])}" for key in keys)
