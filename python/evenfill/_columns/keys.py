"""Columns that name things, in the types that the core reads."""

import sys
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any
from uuid import UUID

import numpy as np
import polars as pl
from numpy.typing import NDArray

from evenfill import _core
from evenfill._errors import InputError, first_line, shown
from evenfill._key_text import plain_text
from evenfill._options import Settings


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


def key_frame(columns: Sequence[pl.Series]) -> pl.DataFrame:
    """The columns as integers, floats or text. Equal cells stay equal from batch to batch."""
    flat = [field for column in columns for field in _flattened(column)]
    return pl.DataFrame({str(i): column for i, column in enumerate(flat)})


def _flattened(column: pl.Series) -> list[pl.Series]:
    dtype = column.dtype
    if dtype == pl.Struct:
        fields = [column.is_null(), *column.struct.unnest()]
        return [part for field in fields for part in _flattened(field)]
    if dtype.is_nested() or dtype == pl.Object:
        raise InputError(f"a column of type {dtype} cannot name groups", "use integers or text")
    if dtype == pl.Binary:
        return [column.bin.encode("hex")]
    if dtype.is_temporal():
        return [column.to_physical()]
    is_plain = dtype in (pl.Boolean, pl.Float32, pl.Float64) or (
        dtype.is_integer() and dtype not in (pl.Int128, pl.UInt128)
    )
    return [column if is_plain else column.cast(pl.String)]


def row_keys(columns: Sequence[pl.Series]) -> pl.DataFrame:
    """Keys of rows as integers or text, which the lottery hashes alike."""
    flat = [part for c in columns for part in (c.struct.unnest() if c.dtype == pl.Struct else [c])]
    return key_frame(
        [
            c
            if c.dtype.is_integer() or c.dtype.is_nested() or c.dtype in (pl.Binary, pl.Duration)
            else plain_text(c)
            for c in flat
        ]
    )


def check_unique(keys: pl.DataFrame, scope: int, where: Callable[[int], str]) -> None:
    """Raise for a null or a duplicate. The first `scope` columns name instances; null is one."""
    own = keys[:, scope:]
    for column in own:
        for row in (
            (column.fill_nan(None) if column.dtype.is_float() else column)
            .is_null()
            .arg_true()
            .head(1)
        ):
            raise InputError(f"the key is null at {where(row)}", "give each row a key of its own")
    if keys.n_unique() < keys.height:
        row = keys.select(~pl.struct(pl.all()).is_first_distinct()).to_series().arg_true()[0]
        key = ", ".join(map(shown, (own if own.width else keys).row(row)))
        problem = f"the key {key} is a duplicate: it is there again at {where(row)}"
        raise InputError(problem, "give each row a key of its own, from several columns if need be")


def hashes_of_arrays(
    settings: Settings, key: Any, offsets: NDArray[np.int64] | None
) -> NDArray[np.uint64]:
    """The lottery's hashes, for keys that differ within each instance."""
    keys = row_keys(label_columns(key, "key"))
    scope = (
        []
        if offsets is None
        else [pl.Series("instance", np.searchsorted(offsets, np.arange(keys.height), "right"))]
    )
    check_unique(pl.DataFrame([*scope, *keys]), len(scope), "row {}".format)
    return _core.hash_keys(settings.core, keys)
