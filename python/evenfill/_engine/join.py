"""Pairs the rows of two tables by key, a part at a time.

Rows are dealt to parts by the hash of their keys, on disk if there is more than one part, so that
memory does not grow with the tables.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from evenfill._columns.keys import check_unique
from evenfill._columns.terms import private
from evenfill._engine.shuffle import Parts
from evenfill._key_text import plain_text

ROW = private("row")
# Each part has an open file, and systems commonly allow 256 or more.
_MOST_PARTS = 200


@dataclass(frozen=True)
class Side:
    """A table whose first `width` columns are its keys."""

    frame: pl.LazyFrame
    place: Callable[[int], str]
    """Where a row is, for a message."""

    def check(self, part: pl.DataFrame, keys: list[str], scope: int) -> None:
        """Raise unless the keys of some of its rows are unique."""
        check_unique(part.select(keys), scope, lambda row: self.place(part[ROW][row]))


class Join:
    """The first `scope` of the `width` keys name instances. Keys are checked to be unique."""

    def __init__(
        self, left: Side, right: Side | None, width: int, scope: int, room: int, folder: Path
    ) -> None:
        self._sides = [left] if right is None else [left, right]
        self.keys = [private(f"match {i}") for i in range(width)]
        self._scope, self._folder = scope, folder
        dtypes = zip(
            *(side.frame.collect_schema().dtypes()[:width] for side in self._sides), strict=True
        )
        self._casts = [_common_cast(set(kinds)) for kinds in dtypes]
        rows = max(side.frame.select(pl.len()).collect().item() for side in self._sides)
        self.count = min(max(math.ceil(rows / room), 1), _MOST_PARTS)
        self.dealt = folder / "dealt"
        """With several parts, a byte for each row of the left table: the part that it went to."""

    def parts(self) -> Iterator[list[pl.DataFrame]]:
        """Each side's rows in each part, in order, with their numbers in `ROW`."""
        sides = [self._parts(index, side) for index, side in enumerate(self._sides)]
        for frames in zip(*sides, strict=True):
            for side, frame in zip(self._sides, frames, strict=True):
                side.check(frame, self.keys, self._scope)
            yield list(frames)

    def _prepared(self, batch: pl.DataFrame, first: int) -> pl.DataFrame:
        columns = batch.get_columns()
        keys = [
            cast(column).alias(name)
            for name, cast, column in zip(self.keys, self._casts, columns, strict=False)
        ]
        return pl.DataFrame(
            [*keys, *columns[len(keys) :], pl.Series(ROW, np.arange(first, first + batch.height))]
        )

    def _parts(self, index: int, side: Side) -> Iterator[pl.DataFrame]:
        if self.count == 1:
            yield self._prepared(side.frame.collect(), 0)
            return
        empty, rows = self._prepared(side.frame.clear().collect(), 0), 0
        with Parts(self._folder / str(index)) as parts, self.dealt.open("ab") as dealt:
            for batch in side.frame.collect_batches():
                batch = self._prepared(batch, rows)
                numbers = (
                    (batch.select(self.keys).hash_rows() % self.count).cast(pl.UInt8).to_numpy()
                )
                parts.deal(batch, numbers)
                if index == 0:
                    numbers.tofile(dealt)
                rows += batch.height
        for number in range(self.count):
            yield pl.concat([empty, *parts.read(number)], rechunk=True)
            parts.remove(number)


def _common_cast(dtypes: set[pl.DataType]) -> Callable[[pl.Series], pl.Series]:
    """Keys of different types, as from a CSV file and a Parquet file, are matched as text."""
    if all(
        dtype.is_integer() and dtype not in (pl.UInt64, pl.Int128, pl.UInt128) for dtype in dtypes
    ):
        return lambda column: column.cast(pl.Int64)
    if len(dtypes) == 1 and not dtypes & {pl.Categorical(), pl.Null()}:
        return lambda column: column
    for dtype in dtypes - {pl.String()}:
        if isinstance(dtype, pl.Datetime) and pl.String() in dtypes:
            return partial(_as_datetime, dtype)
    if all(isinstance(dtype, pl.Datetime) and dtype.time_zone for dtype in dtypes):
        return lambda column: plain_text(column.dt.convert_time_zone("UTC"))
    if any(dtype.is_float() or dtype.is_decimal() for dtype in dtypes):
        # Beside numbers, `1.50` can only be 1.5.
        return lambda column: plain_text(column).str.replace(r"^(-?\d+\.\d*[1-9])0+$", "$1")
    return plain_text


def _as_datetime(dtype: pl.Datetime, column: pl.Series) -> pl.Series:
    if column.dtype != pl.String:
        return column
    return column.str.to_datetime(
        time_unit=dtype.time_unit, time_zone=dtype.time_zone, strict=False
    )
