"""One instance of any size, solved in passes."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import TypeAlias

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._columns.job import Job
from evenfill._columns.terms import private
from evenfill._engine.memory import release
from evenfill._errors import InputError
from evenfill._results import Audit, Summary

Batches: TypeAlias = Callable[[], Iterable[pl.DataFrame]]
"""Reads all rows' working columns, each time that it is called."""


def feed_batches(job: Job, batches: Batches, scan: _core.Scan) -> None:
    """Run a pass here."""
    rows = 0
    for batch in batches():
        scan.add(job.columns(batch, rows))
        rows += batch.height


def solve_single(
    job: Job,
    batches: Batches,
    room: int,
    audit: bool = False,
    feed: Callable[[_core.Scan], None] | None = None,
    sample: tuple[pl.DataFrame, int] | None = None,
) -> tuple[Summary, _core.Solved]:
    """Errors number the rows in the order of `batches`.

    `feed` runs passes elsewhere. A `sample`, with the count of all rows, may save one.
    """
    labelled = job.tagger is not None and job.tagger.ratios is None
    source = _core.Batches(job.settings.core, feed or partial(feed_batches, job, batches), room)
    if sample is not None:
        # A bad row is left for the first pass, which finds the first of them.
        with suppress(InputError):
            source.offer_sample(job.columns(sample[0]), sample[1])
    outcome, solved, audited = source.solve(job.budget or _budget_in(batches), labelled, audit)
    release()
    summary = Summary(*outcome)
    summary.audit = None if audited is None else Audit.of(summary.loss, audited)
    return summary, solved


def _budget_in(batches: Batches) -> tuple[float, bool]:
    first, rows = np.empty(0), 0
    for batch in batches():
        amounts = np.append(first, batch[private("budget")].to_numpy())
        try:
            _core.check_budgets(amounts)
        except InputError as error:
            raise error.at(rows + (error.row or 0) - len(first)) from None
        first, rows = amounts[:1], rows + batch.height
    return float(first.sum()), False
