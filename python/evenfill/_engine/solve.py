"""From a job to its cuts."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import polars as pl

from evenfill import _core
from evenfill._columns.groups import Groups
from evenfill._columns.job import Job
from evenfill._columns.numbers import Batch
from evenfill._engine.instances import solve_instances
from evenfill._engine.passes import Rows, Task, solve_in_passes
from evenfill._engine.spread import Spread
from evenfill._errors import InputError
from evenfill._results import Summary
from evenfill._results.outcomes import Outcomes
from evenfill._results.totals import Totals
from evenfill._rules import Cells, Labels

# A sample is this many slices of this many rows. It is taken only where it is a small part.
_SLICES, _SLICE_ROWS = 8, 1 << 15


@dataclass(frozen=True)
class Solution:
    """A solved dataset."""

    cuts: _core.Cuts
    summary: Summary
    outcomes: Outcomes


def solve(spread: Spread[Job], audit: bool) -> Solution:
    """Find the cut of each instance. Any choices must be together."""
    job, executor = spread.whole, spread.executor
    if executor.is_remote and job.preparer.learns_groups:
        _agree_on_groups(spread)
    if job.is_many:
        try:
            outcomes, cuts = solve_instances(spread)
        except InputError as error:
            raise job.explain(error) from None
        totals = Totals()
        totals.add(outcomes.figures)
        (summary := totals.summary())._limits = outcomes.standings()
        return Solution(cuts, summary, outcomes)
    count, sample = job.selection.count() or 0, None
    has_tags = isinstance(job.settings.rule, Labels | Cells)
    is_long = count > max(executor.room, 16 * _SLICES * _SLICE_ROWS)
    # A slice of the table may hold part of a choice.
    if (
        is_long
        and not (has_tags or job.choice_roles or job.settings.limits)
        and not executor.is_remote
    ):
        sample = _sample(job, count)
    rows = Rows(partial(_over_parts, spread), spread.count if executor.is_remote else 0)
    summary, figures, cuts = solve_in_passes(job, rows, executor.room, audit, sample)
    return Solution(cuts, summary, Outcomes(list, figures, {}, job.settings))


def _sample(job: Job, count: int) -> tuple[Batch, int] | None:
    # Some expressions work only on the whole table. A sample merely saves time.
    with suppress(InputError):
        if (some := job.selection.sample(_SLICES, _SLICE_ROWS)) is not None:
            # Rows that were matched with an earlier run are taken for new, which is near enough.
            matched = [name for name in job.selection.working if name not in some.schema]
            some = some.with_columns(pl.lit(None, pl.Float64).alias(name) for name in matched)
            return job.batch(some), count
    return None


def _over_parts(spread: Spread[Job], title: str, task: Task) -> Iterator[Any]:
    return spread.over_parts(title, partial(_on_frames, task))


def _on_frames(task: Task, job: Job) -> Any:
    return task(job, job.frames())


def _agree_on_groups(spread: Spread[Job]) -> None:
    """Number the labels or cells as one process would, for all workers and for a plan."""
    job, met = spread.whole, dict[tuple[Any, ...], float | None]()
    for names, ratios in spread.over_parts("naming groups", _groups_in):
        for code, name in enumerate(zip(*names, strict=True)):
            met.setdefault(name, None if ratios is None else ratios[code])
    known: Any = {
        "labels" if isinstance(job.settings.rule, Labels) else "centres": [
            list(column) for column in zip(*met, strict=True)
        ],
        "ratios": None if job.preparer.groups()[1] is None else list(met.values()),
    }
    groups: Groups = job.groups | known
    job.use_groups(groups)
    spread.rebuild = partial(spread.rebuild, groups=groups)  # type: ignore[call-arg]


def _groups_in(job: Job) -> tuple[list[list[Any]], list[float] | None]:
    job.use_groups(job.groups, naming=True)
    for rows in job.frames():
        job.preparer.learn(job.batch(rows))
    return job.preparer.groups()
