"""Checks a job's keys, and gives its rows what they had in the previous run."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from itertools import pairwise

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from evenfill._columns.job import Job
from evenfill._columns.terms import private
from evenfill._engine.join import Join, Side
from evenfill._engine.shuffle import ROW, Bucket, Pile, buckets_of, deal, shelf_for
from evenfill._engine.spread import Spread
from evenfill._errors import note
from evenfill._io.previous import GROUP, SPENT, UNITS, Previous, open_previous
from evenfill._io.read.parquet import ParquetTable
from evenfill._io.storage.paths import Files
from evenfill._io.storage.s3 import StorageOptions
from evenfill._io.storage.shelf import Shelf
from evenfill._results.tracker import Tracker

# A row of both tables and its match take about this many times the memory of a kept row.
_ROOM_FACTOR = 3
_GROUP_ROWS = 1 << 17
_FOUND = pl.DataFrame(schema={GROUP: pl.Float64, SPENT: pl.Float64, ROW: pl.Int64})


def match(spread: Spread[Job], storage: StorageOptions | None = None) -> Tracker | None:
    """Attach `GROUP` and `SPENT` to the rows, if there is an output to match them with.

    With any kind of `previous`, gives a tracker that knows of the rows that are gone.
    """
    job, executor = spread.whole, spread.executor
    room = max(executor.room // _ROOM_FACTOR, min(executor.room, 1024))
    roles = job.by_roles + job.key_roles
    if job.previous is None:
        if job.key_roles:
            own = Side(spread, partial(_keys, roles))
            list(Join([own], len(roles), len(job.by_roles), room).map(len))
        return Tracker() if job.settings.has_previous else None
    scope, keys = (
        [job.selection.terms[role].field for role in some] for some in (job.by_roles, job.key_roles)
    )
    with open_previous(job.previous, keys, job.request.prefix, scope, storage=storage) as previous:
        roles = roles[-len(previous.keys) :]
        sides = [
            Side(spread, partial(_keys, roles)),
            Side(Spread(executor, previous, previous.rebuild), _without_units, "previous"),
        ]
        join = Join(sides, len(roles), len(roles) - len(keys), room)
        # The results go back to the rows' own parts, a memory's worth at a time.
        size = max(room, _GROUP_ROWS)
        spans = [range(start, end, size) for start, end in pairwise(join.starts)]
        starts = np.array([start for span in spans for start in span], np.int64)
        shelf, dealt = shelf_for(executor, join.count), []
        tracker = Tracker(previous.has_spending, matched=0, gone=0)
        for some, piles in join.map(partial(_pair, join.keys, starts, shelf)):
            tracker.merge(some)
            dealt.append(piles)
    if 2 * (matched := tracker.counts["matched"]) < join.starts[-1]:
        few = f"only {matched:,}" if matched else "none"
        note(f"{few} of the {join.starts[-1]:,} rows' keys match those of previous; check the key")
    if shelf is None:
        spread.attach([dealt[0][0].pieces[0].drop(ROW).lazy])
        return tracker
    buckets = iter(buckets_of(dealt, len(starts), shelf, _FOUND))
    by_part = [[next(buckets) for _ in span] for span in spans]
    spread.attach(list(executor.map("ordering", partial(_in_order, shelf), by_part)))
    return tracker


def _keys(roles: list[str], job: Job) -> pl.LazyFrame:
    return job.selection.frame.select(map(private, roles))


def _without_units(previous: Previous) -> pl.LazyFrame:
    return previous.frame().drop(UNITS)


def _pair(
    keys: list[str], starts: np.ndarray, shelf: Shelf | None, own: pl.DataFrame, old: pl.DataFrame
) -> tuple[Tracker, dict[int, Pile]]:
    old = old.drop(ROW).with_row_index(place := private("place"))
    pairs = own.join(old, keys, "left", nulls_equal=True, maintain_order="left")
    is_gone = np.ones(old.height, bool)
    is_gone[pairs[place].drop_nulls().to_numpy()] = False
    gone = old[SPENT].filter(is_gone).to_numpy()
    tracker = Tracker(matched=pairs[place].count(), gone=len(gone))
    tracker.movement.add(gone, np.zeros(len(gone)))

    def spans(rows: pl.DataFrame) -> np.ndarray:
        return np.searchsorted(starts, rows[ROW].to_numpy(), "right") - 1

    return tracker, deal([pairs.select(_FOUND.columns)], spans, shelf)


def _in_order(shelf: Shelf, spans: list[Bucket]) -> Callable[[], pl.LazyFrame]:
    """One part's results as a file, in the order of its rows."""
    schema = pa.schema({GROUP: pa.float64(), SPENT: pa.float64()})
    path, file = shelf.create()
    with ExitStack() as stack:
        writer = pq.ParquetWriter(
            stack.enter_context(file), schema, compression="none", use_dictionary=False
        )
        stack.enter_context(writer)
        for span in spans:
            rows = span.collect()
            places = rows[ROW].to_numpy()
            columns = np.empty((len(schema), rows.height))
            columns[:, places - places.min()] = [rows[name].to_numpy() for name in schema.names]
            writer.write_table(pa.table(list(columns), schema=schema), _GROUP_ROWS)
    return partial(_scan, shelf, path)


def _scan(shelf: Shelf, path: str) -> pl.LazyFrame:
    return ParquetTable(Files([path], "parquet", [()], [None], shelf.storage)).frame
