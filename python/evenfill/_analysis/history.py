"""Real runs, read into memory, with each row traced to its place in the run before."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from evenfill._columns.frames import as_source
from evenfill._columns.instances import Instances
from evenfill._columns.job import Job
from evenfill._columns.numbers import Batch, Codes, Floats
from evenfill._columns.request import Request
from evenfill._columns.terms import private
from evenfill._engine.backends.local import Local
from evenfill._engine.batch import allocate_batch
from evenfill._engine.join import Join, Side
from evenfill._engine.shuffle import ROW
from evenfill._engine.spread import spread_job
from evenfill._errors import InputError, note
from evenfill._io.inputs import Reading, open_table
from evenfill._io.read.failures import explained
from evenfill._options import ManyOptions, Settings, settings


@dataclass(frozen=True)
class PastRun:
    """One run's rows, which are known to have a solution."""

    job: Job
    batch: Batch
    instances: Instances
    origins: Codes
    """Each row's place in the run before, or -1."""

    def carried(self, cells: Floats | None) -> Floats:
        """A column of the run before, for these rows. A new row gets NaN."""
        if cells is None:
            return np.full(len(self.origins), np.nan)
        return np.append(cells, np.nan)[self.origins]


def varied(given: Settings, changes: Mapping[str, Any], has_previous: bool) -> Settings:
    """The same settings, but for some options."""
    options = {**given.options, "rule": given.rule, **changes}
    return settings(options, has_previous, ManyOptions, given.roles, given.limits)


def read_runs(history: Any, request: Request, reading: Reading | None) -> list[PastRun]:
    """`history` has a table or a dataset for each run, oldest first."""
    if not isinstance(history, list | tuple) or len(history) < 2:
        raise InputError("a history is two or more runs", "give a list of them, oldest first")
    if request.key is None:
        raise InputError("the runs' rows must be matched", 'name the key with key="id"')
    # A job reads its keys only if it has a previous run.
    request = replace(request, previous=..., settings=varied(request.settings, {}, True))
    runs: list[PastRun] = []
    sides: list[Side] = []
    with ExitStack() as tables, Local() as executor:
        for number, source in enumerate(history, 1):
            name = str(source) if isinstance(source, str | os.PathLike) else f"run {number}"
            table = tables.enter_context(open_table(as_source(source, request), reading=reading))
            try:
                with explained(table):
                    batch, instances = _checked_rows(job := Job(table, request))
            except InputError as error:
                raise (error if name in str(error) else error.within(name)) from None
            sides.append(Side(spread_job(executor, job), _keys, name))
            origins = np.full(np.size(batch["value"]), -1)
            if runs:
                _trace(origins, job, sides[-2:])
            runs.append(PastRun(job, batch, instances, origins))
    return runs


def _checked_rows(job: Job) -> tuple[Batch, Instances]:
    recalled = job.settings.recalled
    rows = job.selection.all_rows().with_columns(
        pl.lit(None, pl.Float64).alias(private(role)) for role in recalled
    )
    instances = Instances.find(job, rows)
    job.check_budgets(allocate_batch(job, rows, instances)[1].keys())
    return {role: own for role, own in job.batch(rows).items() if role not in recalled}, instances


def _roles(job: Job) -> list[str]:
    return job.by_roles + job.choice_roles + job.key_roles


def _keys(job: Job) -> pl.LazyFrame:
    return job.selection.frame.select(map(private, _roles(job)))


def _trace(origins: Codes, job: Job, sides: Sequence[Side]) -> None:
    join = Join(sides, len(_roles(job)), len(job.by_roles), sides[0].spread.executor.room)
    for old, new in join.map(lambda *frames: frames):
        pairs = old.join(new, join.keys, suffix=" now", nulls_equal=True)
        origins[pairs[f"{ROW} now"].to_numpy()] = pairs[ROW].to_numpy()
    matched, (before, now) = int(np.count_nonzero(origins >= 0)), (side.name for side in sides)
    if matched == 0:
        raise InputError(f"no key of {now} is in {before}", "check the key")
    if 2 * matched < len(origins):
        note(f"only {matched:,} of the {len(origins):,} keys of {now} are in {before}")


def mean_values(runs: Sequence[PastRun]) -> list[Floats]:
    """For each run, its rows' mean values over the runs that they are in without a break."""
    lives, count = list[Codes](), 0
    for run in runs:
        own, stayed = np.arange(count, count := count + len(run.origins)), run.origins >= 0
        if lives:
            own[stayed] = lives[-1][run.origins[stayed]]
        lives.append(own)
    values = np.concatenate([np.asarray(run.batch["value"]) for run in runs])
    rows = pl.DataFrame({"life": np.concatenate(lives), "value": values}, nan_to_null=True)
    value = pl.col("value")
    means = rows.select(pl.when(value.is_not_null()).then(value.mean().over("life"))).to_series()
    return np.split(means.to_numpy(), np.cumsum([len(own) for own in lives[:-1]]))
