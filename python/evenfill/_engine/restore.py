"""Columns that were worked out in buckets, back beside their rows and in the rows' order."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import TypeAlias

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from evenfill._engine.executor import Executor
from evenfill._engine.shuffle import ROW, Bucket, Pile, buckets_of, deal
from evenfill._io.read.parquet import ParquetTable
from evenfill._io.storage.paths import Files
from evenfill._io.storage.shelf import Shelf

Scan: TypeAlias = Callable[[], pl.LazyFrame]
"""Gives some columns of floats for the rows of one part, wherever it is called."""

_GROUP_ROWS = 1 << 17


class Restorer:
    """The results go back to the rows' own parts, a memory's worth at a time."""

    def __init__(self, names: list[str], starts: list[int], room: int, shelf: Shelf | None) -> None:
        """`starts` has each part's first row, and the end. With no shelf there is one bucket."""
        self._names, self._shelf = names, shelf
        self._spans = [range(*ends, max(room, _GROUP_ROWS)) for ends in pairwise(starts)]
        self._starts = np.array([start for span in self._spans for start in span], np.int64)

    def deal(self, frames: Iterable[pl.DataFrame]) -> dict[int, Pile]:
        """In a task: send off some results, which have their `ROW`."""
        return deal((rows[[*self._names, ROW]] for rows in frames), self._span_of, self._shelf)

    def _span_of(self, rows: pl.DataFrame) -> np.ndarray:
        return np.searchsorted(self._starts, rows[ROW].to_numpy(), "right") - 1

    def scans(self, executor: Executor, dealt: Sequence[dict[int, Pile]]) -> list[Scan]:
        """For each part, from what all tasks sent."""
        empty = pl.DataFrame(schema=dict.fromkeys(self._names, pl.Float64) | {ROW: pl.Int64})
        if self._shelf is None:
            return [self._in_order(buckets_of(dealt, 1, None, empty))]
        buckets = iter(buckets_of(dealt, len(self._starts), self._shelf, empty))
        by_part = [[next(buckets) for _ in span] for span in self._spans]
        return list(executor.map("ordering", self._in_order, by_part))

    def _in_order(self, spans: list[Bucket]) -> Scan:
        def frames() -> Iterator[pl.DataFrame]:
            for rows in (span.collect() for span in spans):
                if rows[ROW].is_sorted():
                    yield rows.drop(ROW)
                    continue
                places, order = rows[ROW].to_numpy(), np.empty(rows.height, np.int64)
                order[places - places.min()] = np.arange(rows.height)
                yield rows.drop(ROW)[order]

        return stored(self._names, frames(), self._shelf)


def stored(names: list[str], frames: Iterable[pl.DataFrame], shelf: Shelf | None) -> Scan:
    """Frames of floats, in a file or, with no shelf, in memory."""
    if shelf is None:
        return pl.concat([pl.DataFrame(schema=dict.fromkeys(names, pl.Float64)), *frames]).lazy
    schema = pa.schema(dict.fromkeys(names, pa.float64()))
    path, new_file = shelf.create()
    with (
        new_file as file,
        pq.ParquetWriter(
            file, schema, compression="none", use_dictionary=False, write_statistics=False
        ) as writer,
    ):
        for rows in frames:
            writer.write_table(rows.to_arrow(), _GROUP_ROWS)
    return partial(_scan, shelf, path)


def _scan(shelf: Shelf, path: str) -> pl.LazyFrame:
    return ParquetTable(Files([path], "parquet", [()], [None], shelf.storage)).frame
