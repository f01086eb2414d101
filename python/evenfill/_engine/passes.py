"""One instance of any size, solved in passes."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._columns.choices import whole_choices
from evenfill._columns.job import Job
from evenfill._columns.numbers import Batch
from evenfill._columns.terms import private
from evenfill._engine.memory import release
from evenfill._engine.shuffle import ROW
from evenfill._errors import InputError
from evenfill._quantities import Budget
from evenfill._results import Audit, Summary

Task: TypeAlias = Callable[[Job, Iterable[pl.DataFrame]], Any]

# The rows that all workers together may send on the chance that those are all that matter.
_SPECULATIVE_ROWS = 4096


@dataclass(frozen=True)
class Rows:
    """An instance's working columns, wherever they are."""

    map: Callable[[str, Task], Iterable[Any]]
    """Runs a task on the frames of each part, under a title."""
    remote_parts: int = 0


def solve_in_passes(
    job: Job, rows: Rows, room: int, audit: bool = False, sample: tuple[Batch, int] | None = None
) -> tuple[Summary, tuple[Any, ...], _core.Cuts]:
    """The summary, the same as arrays of one instance, and the cut.

    A `sample`, with the count of all rows, may save a pass.
    """
    numbers = count(1)

    def run(whole: _core.Pass) -> None:
        own = whole.fresh(_SPECULATIVE_ROWS // rows.remote_parts if rows.remote_parts else room)
        for done in rows.map(f"solving, pass {next(numbers)}", partial(_add, own)):
            whole.merge(done)
        if job.settings.limits:
            release()

    source = _core.Batches(job.preparer, run, room)
    if sample is not None:
        # A bad row is left for the first pass, which finds the first of them.
        with suppress(InputError):
            source.offer_sample(*sample)
    outcome, cuts, audited = source.solve(job.budget or _budget_in(rows), audit)
    release()
    summary = Summary._of(outcome)
    summary.audit = None if audited is None else Audit.of(summary.loss, audited)
    figures = (np.array([figure]) for figure in (*outcome[0], outcome[1]))
    return summary, (*figures, [outcome[2]] if outcome[2] else []), cuts


def each_frame(frames: Iterable[pl.DataFrame], visit: Callable[[pl.DataFrame], object]) -> None:
    """An error about a cell of a frame gets its `ROW`, or else its number among all `frames`."""
    first = 0
    for rows in frames:
        try:
            visit(rows)
        except InputError as error:
            if error.row is None:
                raise
            raise error.at(rows[ROW][error.row] if ROW in rows else first + error.row) from None
        first += rows.height


def _add(own: _core.Pass, job: Job, frames: Iterable[pl.DataFrame]) -> _core.Pass:
    each_frame(whole_choices(job, frames), lambda rows: own.add(job.preparer, job.batch(rows)))
    return own


def _budget_in(rows: Rows) -> Budget:
    firsts = [first for found in rows.map("reading the budget", _first_budget) for first in found]
    list(rows.map("checking the budget", partial(_check_budgets, firsts[0] if firsts else 0.0)))
    return firsts[0] if firsts else 0.0, False


def _first_budget(_: Job, frames: Iterable[pl.DataFrame]) -> list[float]:
    first = next((rows for rows in frames if rows.height), None)
    return [] if first is None else first[private("budget")][:1].to_numpy().tolist()


def _check_budgets(amount: float, _: Job, frames: Iterable[pl.DataFrame]) -> None:
    each_frame(frames, lambda rows: _core.check_budgets(rows[private("budget")].to_numpy(), amount))
