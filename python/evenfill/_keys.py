"""Columns that name things, in the types that the core reads."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from evenfill._errors import InputError, first_line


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
        if isinstance(column, np.ma.MaskedArray):
            column = column.tolist()
        elif type(column).__name__ == "Categorical":
            column = np.asarray(column)
        if isinstance(column, list | tuple) or (
            isinstance(column, np.ndarray) and column.dtype == object
        ):
            column = [None if cell != cell else cell for cell in column]
        return pl.Series(column)
    except (TypeError, ValueError, OverflowError, pl.exceptions.PolarsError) as error:
        problem = f"{name} cannot be read ({first_line(error)})"
        raise InputError(problem, "give integers or strings, all of one kind") from error


def key_frame(columns: Sequence[pl.Series]) -> pl.DataFrame:
    """The columns as integers, floats or text. Equal cells stay equal from batch to batch."""
    flat = [field for column in columns for field in _flattened(column)]
    return pl.DataFrame({str(i): column for i, column in enumerate(flat)})


def _flattened(column: pl.Series) -> list[pl.Series]:
    dtype = column.dtype
    if dtype == pl.Struct:
        return [part for field in column.struct.unnest() for part in _flattened(field)]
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
