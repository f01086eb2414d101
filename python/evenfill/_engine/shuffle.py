"""Repartitioning: rows that must meet are dealt to the same bucket.

Each task writes one file on the shelf, and tells the driver only which bytes are for which bucket.
Rows that fit in this process's memory stay there.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from evenfill import _core
from evenfill._columns.keys import key_frame
from evenfill._columns.terms import private
from evenfill._engine.executor import Executor
from evenfill._engine.spread import S, Spread
from evenfill._io.storage.shelf import Shelf

ROW = private("row")
"""A row's number in its whole table."""

# Each bucket costs a little for each chunk, so there are more than this only if they are large.
_MANY_BUCKETS, _LARGE_BUCKET = 256, 1 << 20
# Rows are dealt this many at a time, or more if each bucket would get under the second number.
_CHUNK, _LEAST_PIECE = 1 << 18, 256
# pyarrow lacks the integers, and would write all the categories with each piece.
_AS_TEXT = (pl.Int128, pl.UInt128, pl.Categorical, pl.Enum)


@dataclass
class Pile:
    """The rows that one task dealt to one bucket, in their order."""

    rows: int = 0
    pieces: list[Any] = field(default_factory=list)
    """Frames or, with a path, each one's length and place in that file."""
    path: str | None = None
    first: int = 0
    """What turns the task's own numbers into those of `ROW`."""


@dataclass(frozen=True)
class Bucket:
    """Rows in the order of their table."""

    shelf: Shelf | None
    piles: list[Pile]
    empty: pl.DataFrame

    @property
    def rows(self) -> int:
        return sum(pile.rows for pile in self.piles)

    def frames(self) -> Iterator[pl.DataFrame]:
        return chunks((rows for pile in self.piles for rows in self._read(pile)), _CHUNK // 4)

    def collect(self) -> pl.DataFrame:
        pieces = (rows for pile in self.piles for rows in self._read(pile))
        return pl.concat([self.empty, *pieces], rechunk=True)

    def by_pile(self) -> list["Bucket"]:
        """The same rows, for several tasks to read."""
        return [replace(self, piles=[pile]) for pile in self.piles]

    def _read(self, pile: Pile) -> Iterator[pl.DataFrame]:
        if self.shelf is None or pile.path is None:
            yield from pile.pieces
            return
        with self.shelf.open(pile.path) as file:
            for size, start in pile.pieces:
                file.seek(start)
                rows = pl.DataFrame(pa.ipc.open_stream(file.read_buffer(size)).read_all())
                own = (c.cast(kind) for c, kind in zip(rows, self.empty.dtypes, strict=True))
                yield pl.DataFrame([c + pile.first if c.name == ROW else c for c in own])


def bucket_count(executor: Executor, rows: int, room: int) -> int:
    """Enough for each to hold about `room` rows, and to keep all threads busy."""
    count = min(math.ceil(rows / room), max(_MANY_BUCKETS, rows // _LARGE_BUCKET))
    return max(count, 2 * executor.threads if executor.is_remote else 1)


def shelf_for(executor: Executor, count: int) -> Shelf | None:
    """None if the rows can stay in memory."""
    return executor.shelf if count > 1 or executor.is_remote else None


def repartition(
    spread: Spread[S],
    frames_of: Callable[[S], Iterable[pl.DataFrame]],
    empty: pl.DataFrame,
    keys: Sequence[str],
    count: int,
) -> tuple[list[Bucket], list[int]]:
    """The rows, like `empty` but with `ROW`, in buckets by key; and where each part starts."""
    shelf = shelf_for(spread.executor, count)
    dealt = list(spread.over_parts("dealing", partial(_by_key, frames_of, keys, count, shelf)))
    starts = list(accumulate((sum(p.rows for p in own.values()) for own in dealt), initial=0))
    for piles, first in zip(() if ROW in empty.schema else dealt, starts, strict=False):
        for pile in piles.values():
            pile.first = first
    return buckets_of(dealt, count, shelf, numbered(empty, 0)), starts


def buckets_of(
    dealt: Sequence[dict[int, Pile]], count: int, shelf: Shelf | None, empty: pl.DataFrame
) -> list[Bucket]:
    """From each task's piles."""
    return [Bucket(shelf, [own[n] for own in dealt if n in own], empty) for n in range(count)]


def deal(
    frames: Iterable[pl.DataFrame],
    buckets_of_rows: Callable[[pl.DataFrame], NDArray[Any]],
    shelf: Shelf | None,
) -> dict[int, Pile]:
    """A pile for each bucket that gets any rows. With no shelf there is one bucket."""
    if shelf is None:
        pieces = list(frames)
        return {0: Pile(sum(map(len, pieces)), pieces)}
    piles: dict[int, Pile] = {}
    path, new_file = shelf.create()
    with new_file as file:
        for rows in frames:
            counts = np.bincount(numbers := buckets_of_rows(rows))
            # NumPy sorts narrow integers by their digits.
            order = np.argsort(numbers.astype(np.min_scalar_type(len(counts))), kind="stable")
            columns = (c.cast(_stored(c.dtype)) for c in rows[order])
            # Plain strings, unlike views, are written without the text of other rows.
            table = pl.DataFrame(list(columns)).to_arrow(compat_level=pl.CompatLevel.oldest())
            for number in np.flatnonzero(counts).tolist():
                size, start = int(counts[number]), file.tell()
                with pa.ipc.new_stream(file, table.schema) as writer:
                    writer.write_table(table.slice(0, size))
                pile = piles.setdefault(number, Pile(path=path))
                pile.pieces.append((file.tell() - start, start))
                pile.rows, table = pile.rows + size, table.slice(size)
    return piles


def _stored(dtype: Any) -> Any:
    if isinstance(dtype, pl.Struct):
        return pl.Struct({own.name: _stored(own.dtype) for own in dtype.fields})
    return pl.String if dtype in _AS_TEXT else dtype


def numbered(rows: pl.DataFrame, first: int) -> pl.DataFrame:
    """The rows with `ROW`, unless they have been dealt before and so have their own."""
    if ROW in rows.schema:
        return rows
    return rows.hstack([pl.Series(ROW, np.arange(first, first + rows.height))])


def _by_key(
    frames_of: Callable[[S], Iterable[pl.DataFrame]],
    keys: Sequence[str],
    count: int,
    shelf: Shelf | None,
    subject: S,
) -> dict[int, Pile]:
    def each() -> Iterator[pl.DataFrame]:
        first = 0
        for rows in chunks(frames_of(subject), max(_CHUNK, _LEAST_PIECE * count)):
            yield numbered(rows, first)
            first += rows.height

    # Polars' own hashes may differ from one machine to the next.
    return deal(each(), lambda rows: _core.buckets(key_frame(rows[keys]), count), shelf)


def chunks(
    frames: Iterable[pl.DataFrame], size: int, rechunk: bool = True
) -> Iterator[pl.DataFrame]:
    """Frames joined until they have at least `size` rows."""
    waiting, rows = [], 0
    for frame in frames:
        waiting.append(frame)
        if (rows := rows + frame.height) >= size:
            chunk, waiting, rows = pl.concat(waiting, rechunk=rechunk), [], 0
            yield chunk
    if rows:
        yield pl.concat(waiting, rechunk=rechunk)
