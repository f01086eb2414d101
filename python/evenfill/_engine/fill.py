"""The last pass, in which rows get their allocations."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._columns.job import ADDED, Job
from evenfill._columns.keys import key_frame
from evenfill._columns.numbers import Batch, Codes, Floats
from evenfill._columns.selection import Working
from evenfill._columns.terms import private
from evenfill._engine.batch import added_columns
from evenfill._engine.passes import each_frame
from evenfill._errors import InputError
from evenfill._results.tracker import Tracker

FILLED = [private(f"filled {name}") for name in ADDED]
"""The added columns, as working columns of rows that were filled ahead of being written."""


class Watcher(Protocol):
    """Is shown each batch with its allocations and group ratios, from any thread."""

    def __call__(
        self, rows: pl.DataFrame, batch: Batch, allocation: Floats, groups: Floats
    ) -> None: ...


def instances_among(keys: Sequence[pl.Series]) -> Callable[[list[pl.Series]], Codes] | None:
    """Gives rows their places among `keys`, which must have them all. None if there are no keys."""
    if not keys:
        return None
    coder = _core.KeyCoder()
    coder.code(key_frame(keys))

    def instances(own: list[pl.Series]) -> Codes:
        codes = coder.code(key_frame(own))[0]
        if np.any(codes >= len(keys[0])):
            raise InputError.changed()
        return codes

    return instances


class Fill:
    """Allocates a job's batches, from any threads in any order, and adds up what it gave."""

    def __init__(
        self,
        job: Job,
        cuts: _core.Cuts,
        instances: Callable[[list[pl.Series]], Codes] | None,
        tracker: Tracker | None = None,
        watcher: Watcher | None = None,
    ) -> None:
        self.job, self.ledger, self.tracker = job, _core.Ledger(), tracker
        self._cuts, self._instances, self._watcher = cuts, instances, watcher
        self.is_stopped = False
        """Set this after Ctrl-C, or Polars would carry on behind the caller's back."""

    def added(self, rows: Working) -> list[pl.Series]:
        """The added columns for some working columns."""
        if self.is_stopped:
            raise KeyboardInterrupt
        if FILLED[0] in rows:
            return [
                rows[own].alias(name) for own, name in zip(FILLED, self.job.added, strict=False)
            ]
        job, batch = self.job, self.job.batch(rows)
        instances = self._instances(job.keys(rows)) if self._instances else None
        added, (kept, value) = self._cuts.fill(job.preparer, batch, instances, self.ledger)
        if self.tracker is not None:
            cells = job.recalled(rows, batch, self.tracker.known)
            self.tracker.add(job.settings, cells, added, kept, instances)
        if self._watcher is not None:
            seen = batch if value is None else batch | {"value": value}
            self._watcher(pl.DataFrame(rows), seen, added[0], added[2])
        job.on_rows(len(added[0]))
        return added_columns(job, [*added, value], instances is not None)

    def frame(self, own: list[pl.Expr]) -> pl.LazyFrame:
        """Some of the table's columns, then the added ones.

        Polars fills batches on several threads, and keeps them in order.
        """
        job, selection = self.job, self.job.selection
        rows = selection.frame.select(*own, *selection.working)
        schema = dict(rows.collect_schema()) | dict.fromkeys(job.added, pl.Float64)
        filled = rows.map_batches(
            lambda rows: rows.hstack(self.added(rows)), schema=schema, streamable=True
        )
        return filled.drop(selection.working)

    def add_up(self) -> None:
        """Fill all rows in order and keep none. Only so do errors know their rows' numbers."""
        each_frame(self.job.selection.batches(), self.added)
