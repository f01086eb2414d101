"""Gives a job's rows what they had in the last run, and keeps count of what changes."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from evenfill import _core
from evenfill._columns.job import Job
from evenfill._columns.keys import check_unique, row_keys
from evenfill._columns.numbers import Floats
from evenfill._columns.terms import private
from evenfill._engine.join import ROW, Join, Side
from evenfill._errors import InputError, note
from evenfill._io.previous import GROUP, SPENT, UNITS, open_earlier
from evenfill._io.read.ipc import scan_spooled
from evenfill._io.storage.scratch import scratch_folder
from evenfill._results import Change

_CHUNK = 1 << 20


class Tracker:
    """Adds up the change since the last run, from batches in any order."""

    def __init__(self) -> None:
        self._movement, self._lock = _core.Movement(), threading.Lock()
        self._rows = self._kept = self._with_group = 0
        self.matched: int | None = None
        self.gone: int | None = None
        self.has_spending = False

    def add_gone(self, spent: pl.Series) -> None:
        """Take in what some rows that are gone had."""
        self._movement.add(spent.to_numpy(), np.zeros(len(spent)))
        self.gone = (self.gone or 0) + len(spent)

    def add(self, batch: pl.DataFrame, spent: Floats, kept: int) -> None:
        """Take in some rows of this run."""
        if self.has_spending:
            self._movement.add(batch[SPENT].to_numpy(), spent)
        with self._lock:
            self._rows, self._kept = self._rows + batch.height, self._kept + kept
            self._with_group += batch[GROUP].fill_nan(None).count() if self.matched is None else 0

    def change(self) -> Change:
        """Once all rows have been added."""
        matched = self._with_group if self.matched is None else self.matched
        money = self._movement.totals() if self.has_spending else ()
        return Change(matched, self._rows - matched, self.gone, self._kept, *money)


def matched_in_memory(job: Job, batch: pl.DataFrame, offsets: Any, first: int = 0) -> pl.DataFrame:
    """A whole table's working columns, with their keys checked and their previous groups."""
    if job.earlier is not None and offsets is None:
        with scratch_folder() as folder:
            found = _match(job, batch.lazy(), Tracker(), 1 << 62, folder)
            return batch if found is None else batch.hstack(found.collect())
    if job.earlier is not None:
        raise InputError(
            "lists cannot be matched with an earlier table", "give previous as a column of lists"
        )
    if job.key_roles:
        scope = (
            job.keys(batch)
            if offsets is None
            else [pl.Series(np.searchsorted(offsets, np.arange(batch.height), "right"))]
        )
        keys = [*scope, *row_keys([batch[private(role)] for role in job.key_roles])]
        check_unique(
            pl.DataFrame({str(i): key for i, key in enumerate(keys)}),
            len(scope),
            lambda row: f"row {first + row}",
        )
    return batch


@contextmanager
def matched(job: Job, room: int) -> Iterator[Tracker | None]:
    """Checks a dataset's keys, and attaches its previous groups and spending to its selection."""
    tracker = Tracker()
    with scratch_folder() as folder:
        if (
            job.key_roles
            and (found := _match(job, job.selection.frame, tracker, room, folder)) is not None
        ):
            job.selection.attach(found)
        yield tracker if job.holds else None


def _match(
    job: Job, rows: pl.LazyFrame, tracker: Tracker, room: int, folder: Path
) -> pl.LazyFrame | None:
    """`GROUP` and `SPENT` for each of `rows`. With no earlier run, this only checks the keys."""
    terms, roles = job.selection.terms, job.by_roles + job.key_roles

    def side(roles: list[str]) -> Side:
        return Side(rows.select(map(private, roles)), job.selection.place)

    if job.earlier is None:
        for _ in Join(side(roles), None, len(roles), len(job.by_roles), room, folder).parts():
            pass
        return None
    scope, keys = ([terms[role].field for role in some] for some in (job.by_roles, job.key_roles))
    with open_earlier(job.earlier, keys, job.prefix, scope, storage=job.storage) as earlier:
        roles = roles[-len(earlier.keys) :]
        right = Side(
            earlier.frame.drop(UNITS), lambda row: f"{earlier.selection.place(row)} (previous)"
        )
        join = Join(side(roles), right, len(roles), len(roles) - len(keys), room, folder)
        tracker.has_spending, tracker.matched, total = earlier.has_spending, 0, 0
        for number, (own, before) in enumerate(join.parts()):
            pairs = own.drop(ROW).join(
                before, join.keys, "left", nulls_equal=True, maintain_order="left"
            )
            gone = np.ones(before.height, bool)
            gone[
                np.searchsorted(before[ROW].to_numpy(), np.sort(pairs[ROW].drop_nulls().to_numpy()))
            ] = False
            tracker.add_gone(before[SPENT].filter(gone))
            tracker.matched, total = tracker.matched + pairs[ROW].count(), total + own.height
            found = pairs.select(GROUP, SPENT)
            if join.count > 1:
                np.ascontiguousarray(found.to_numpy()).tofile(folder / f"found {number}")
    if 2 * tracker.matched < total:
        few = f"only {tracker.matched:,}" if tracker.matched else "none"
        note(f"{few} of the {total:,} rows' keys match those of previous; check the key")
    return found.lazy() if join.count == 1 else _in_order(join, folder)


def _in_order(join: Join, folder: Path) -> pl.LazyFrame:
    """Undo the deal: each row takes the next result from the part that it went to."""
    path, schema = (
        folder / "previous.parquet",
        pa.schema({GROUP: pa.float64(), SPENT: pa.float64()}),
    )
    with ExitStack() as stack:
        parts = [stack.enter_context((folder / f"found {n}").open("rb")) for n in range(join.count)]
        dealt, writer = (
            stack.enter_context(join.dealt.open("rb")),
            stack.enter_context(
                pq.ParquetWriter(path, schema, compression="none", use_dictionary=False)
            ),
        )
        while len(numbers := np.fromfile(dealt, np.uint8, _CHUNK)):
            counts = np.bincount(numbers, minlength=join.count)
            results = np.empty((len(numbers), 2))
            read = [
                np.fromfile(part, count=2 * count)
                for part, count in zip(parts, counts, strict=True)
            ]
            results[np.argsort(numbers, kind="stable")] = np.concatenate(read).reshape(-1, 2)
            writer.write_table(pa.table(list(results.T), schema=schema), row_group_size=_CHUNK // 8)
    return scan_spooled(path)
