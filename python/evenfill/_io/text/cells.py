"""Tests of all cells of a table at once, since a query for each column is slow on a wide one."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
import numpy.typing as npt
import polars as pl

Flags: TypeAlias = npt.NDArray[np.bool_]
Places: TypeAlias = npt.NDArray[np.int64]


def stacked(columns: Iterable[pl.Series]) -> pl.Series:
    """Columns of text, end to end."""
    parts = list(columns)
    if not parts:
        return pl.Series(dtype=pl.String)
    # Each chunk costs as much as some hundred cells.
    return pl.concat(parts, rechunk=len(parts) > 1 and len(parts[0]) < 2000).alias("")


def nameless(rows: pl.DataFrame) -> dict[str, pl.Series]:
    """The columns. A series called `^a$` would take its own name for a pattern."""
    return {cells.name: cells.alias("") for cells in rows}


def by_column(flags: pl.Series, width: int, if_null: bool) -> Flags:
    """A test of stacked columns, with a row for each column."""
    flags = flags.fill_null(if_null) if flags.has_nulls() else flags
    return flags.to_numpy().reshape(width, len(flags) // max(width, 1))


def filled_cells(rows: pl.DataFrame) -> Flags:
    """For each column, which cells are more than padding."""
    cells = stacked(rows)
    return by_column((cells >= "!") | (cells.str.strip_chars_start() != ""), rows.width, False)
