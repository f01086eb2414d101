"""Solving and writing a dataset in this process."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._columns.job import Job
from evenfill._columns.numbers import Codes, Columns, Floats
from evenfill._engine.batch import Outcomes, added_columns
from evenfill._engine.instances import solve_many
from evenfill._engine.matching import Tracker
from evenfill._engine.passes import solve_single
from evenfill._engine.progress import Progress
from evenfill._errors import InputError
from evenfill._io.write.output import Output, parquet_options
from evenfill._results import FIGURES, Summary
from evenfill._results.totals import Totals

# A sample is this many slices of this many rows. It is taken only where it is a small part.
_SLICES, _SLICE_ROWS = 8, 1 << 15
# Rows of several instances take about this many times the memory of a kept row.
_ROUND_FACTOR = 6


@dataclass(frozen=True)
class Fitted:
    """A solved dataset."""

    solved: _core.Solved
    summary: Summary
    outcomes: Outcomes
    instances: Callable[[pl.DataFrame], Codes] | None = None
    """Gives each row of a batch its instance, if there are several."""

    @classmethod
    def single(cls, summary: Summary, solved: _core.Solved) -> "Fitted":
        figures = [np.array([getattr(summary, name)]) for name in FIGURES]
        return cls(solved, summary, Outcomes(list, figures, {}))


def solve(job: Job, room: int, audit: bool, progress: Progress) -> Fitted:
    """Find the cuts."""

    def batches() -> Iterator[pl.DataFrame]:
        return progress.of_pass(job.selection.batches())

    if job.is_many:
        register, outcomes, solved = solve_many(
            job, batches, max(room // _ROUND_FACTOR, min(room, 1024))
        )
        totals = Totals()
        totals.add(outcomes.figures)
        return Fitted(solved, totals.summary(), outcomes, register.codes)
    rows, sample = job.selection.count() or 0, None
    if (
        rows > max(room, 16 * _SLICES * _SLICE_ROWS)
        and job.tagger is None
        and not job.holds
        and job.selection.table.can_skip
    ):
        sample = job.selection.sample(rows, _SLICES, _SLICE_ROWS), rows
    try:
        return Fitted.single(*solve_single(job, batches, room, audit, sample=sample))
    except InputError as error:
        raise job.explain(error) from None


class Filling:
    """The last pass, in which rows get their allocations."""

    def __init__(
        self,
        job: Job,
        solved: _core.Solved,
        instances: Callable[[pl.DataFrame], Codes] | None,
        tracker: Tracker | None = None,
        watcher: Callable[[Columns, Floats, Floats], None] | None = None,
    ) -> None:
        self.filler = _core.Filler(job.settings.core, solved)
        self._job, self._instances, self._tracker = job, instances, tracker
        self._watcher = watcher
        """Is shown each batch's rows, allocations and group ratios."""
        self._advance: Callable[[int], object] = int
        self._stopped = False

    def added(self, batch: pl.DataFrame, first: int = 0) -> list[pl.Series]:
        """The added columns for a batch."""
        if self._stopped:
            raise KeyboardInterrupt
        columns, kept = self._job.held_columns(batch, first)
        added = self.filler.fill(columns, self._instances(batch) if self._instances else None)
        if self._tracker is not None:
            self._tracker.add(batch, added[1], kept)
        if self._watcher is not None:
            self._watcher(columns, added[0], added[2])
        self._advance(batch.height)
        return added_columns(self._job, added, self._instances is not None)

    def frame(self, has_types: bool = True) -> pl.LazyFrame:
        """The output's rows. Polars fills batches on several threads, and keeps them in order."""
        job, selection, table = self._job, self._job.selection, self._job.selection.table
        schema = dict(selection.frame.collect_schema()) | dict.fromkeys(job.added, pl.Float64)
        own = table.typed(selection.numbers) if has_types else table.untyped()
        filled = selection.frame.map_batches(
            lambda batch: batch.hstack(self.added(batch)), schema=schema, streamable=True
        )
        return filled.select(*own, *job.added)

    def in_order(self) -> None:
        """Fill all rows and keep none, numbering them in errors."""
        first = 0
        for batch in self._job.selection.batches():
            try:
                self.added(batch, first)
            except InputError as error:
                raise self._job.explain(error) from None
            first += batch.height

    def run(
        self, output: Output | None, progress: Progress, rows: int | None, metadata: Any
    ) -> None:
        """Write the output. Before it is published, `rows` rows must add up to what was solved."""
        table = self._job.selection.table

        def confirm() -> None:
            table.check_unchanged()
            if rows is not None:
                self.filler.check(rows)

        with progress.step("writing" if output else "adding up") as self._advance:
            try:
                if output is None:
                    self.in_order()
                    confirm()
                else:
                    output.write(
                        self.frame(output.has_types),
                        confirm,
                        **parquet_options(table.row_bytes(), metadata),
                    )
            except InputError as error:
                if error.row is None or output is None:
                    raise
                if rows is not None:
                    raise InputError.changed() from None
                # Batches are written in any order, so they do not know their rows' numbers.
                self.in_order()
                raise
            finally:
                # After Ctrl-C, Polars would carry on behind the caller's back.
                self._stopped = True
