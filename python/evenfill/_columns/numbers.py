"""Anything column-like as contiguous float64, copied only where it must be."""

import math
import numbers
import sys
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evenfill._errors import InputError, first_line, shown

Floats: TypeAlias = NDArray[np.float64]
Codes: TypeAlias = NDArray[np.int64]
Numbers: TypeAlias = ArrayLike | Iterable[Any]
Batch: TypeAlias = dict[str, Any]
"""Some rows' columns by their roles, as the core's preparer takes them."""

_FLOAT64, _FLOAT32 = np.dtype(np.float64), np.dtype(np.float32)


def codes_of(offsets: Codes) -> Codes:
    """Each row's instance, from where the instances start."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def is_arrow(column: object) -> bool:
    """Whether the column's memory is Arrow's, so that Polars converts it best."""
    if type(column).__module__.startswith("pandas"):
        return type(getattr(column, "dtype", None)).__name__ == "ArrowDtype"
    return hasattr(column, "__arrow_c_stream__") or hasattr(column, "__arrow_c_array__")


def is_decimal(column: Any) -> bool:
    """Whether the numbers are decimals, which add up as such in whole units."""
    kind = str(getattr(column, "dtype", getattr(column, "type", "object")))
    if kind != "object" or isinstance(column, Iterator):
        return kind.lower().startswith("decimal")
    kinds = {type(cell).__name__ for cell in np.asarray(column, dtype=object).flat}
    return "Decimal" in kinds and not any(kind.startswith("float") for kind in kinds)


def numbers_of(name: str, column: Any, singles: bool = False) -> float | Floats:
    """A scalar as a float, and anything else as a vector in which null is NaN.

    With `singles`, a NumPy vector of float32 stays as it is.
    """
    if type(column) is np.ndarray:
        if (
            (kind := column.dtype) is _FLOAT64 or (singles and kind is _FLOAT32)
        ) and column.ndim == 1:
            flags = column.flags
            if flags.c_contiguous and flags.aligned:
                return column
    elif type(column) is float:
        return column
    if type(column).__module__.startswith("pyarrow"):
        column = _from_pyarrow(column)
    elif isinstance(column, Iterator):
        column = list(column)
    array = _from_arrow(name, column) if is_arrow(column) else _from_python(name, column)
    if array.ndim > 1:
        raise InputError(f"{name} has the shape {array.shape}", "give one number per row")
    if array.ndim == 0:
        return float(array)
    return np.require(array, _FLOAT64, ["C", "A", "E"])


def _from_pyarrow(column: Any) -> Any:
    """What Polars does not take, as Python objects."""
    if hasattr(column, "as_py"):
        return column.as_py()
    return (
        column.to_pylist() if str(getattr(column, "type", "")).startswith("decimal256") else column
    )


def _from_arrow(name: str, column: Any) -> Floats:
    import polars as pl

    from evenfill._columns.dtypes import check_numeric

    try:
        series = column if isinstance(column, pl.Series) else pl.Series(column)
    except (
        TypeError,
        ValueError,
        pl.exceptions.PolarsError,
        pl.exceptions.PanicException,
    ) as error:
        raise InputError(f"{name} is not a column ({first_line(error)})", "pass one") from error
    check_numeric(name, pl.LazyFrame({name: series}), pl.col(name))
    return series.cast(pl.Float64).to_numpy()


def _from_python(name: str, column: Any) -> NDArray[Any]:
    try:
        array = np.asanyarray(column)
    except ValueError:
        array = np.fromiter(column, dtype=object)
    if array.dtype.kind in "biuf":
        if type(array) is not np.ndarray and isinstance(array, np.ma.MaskedArray):
            return np.ma.filled(array.astype(_FLOAT64), math.nan)
        return array
    if array.dtype.kind not in "OUST":
        raise InputError(f"{name} has the type {array.dtype}", "give real numbers")
    # NumPy turns a list of numbers and text into text throughout, which would hide the culprit.
    cells = np.asarray(column, dtype=object) if array.dtype.kind != "O" else array
    floats = [_number(name, row, cell) for row, cell in enumerate(cells.flat)]
    return np.array(floats, dtype=_FLOAT64).reshape(cells.shape)


def _number(name: str, row: int, cell: Any) -> float:
    if cell is None or cell is getattr(sys.modules.get("pandas"), "NA", None):
        return math.nan
    if isinstance(cell, numbers.Number | np.bool_) and not isinstance(cell, complex):
        try:
            return float(cell)  # type: ignore[arg-type]
        except OverflowError:
            return math.inf
        except ValueError:
            return math.nan
    raise InputError(f"{name} is {shown(cell)} at row {row}", "give a number", name, row)
