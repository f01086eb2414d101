"""Instances whose rows are all in one batch."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._columns.instances import Instances
from evenfill._columns.job import Job
from evenfill._columns.numbers import Floats
from evenfill._columns.selection import Working
from evenfill._errors import InputError
from evenfill._results.limits import are_proven
from evenfill._results.outcomes import Outcomes
from evenfill._results.summary import FIGURES, LIMITED
from evenfill._results.tracker import Tracker

Column: TypeAlias = Callable[[str, Floats | None, bool], Any]
"""Makes a column of a name and cells, of which some may be NaN, for null."""

_MOST_LOOKS = 10


def as_series(name: str, cells: Floats | None, may_be_nan: bool) -> pl.Series:
    """The usual `Column`."""
    return pl.Series(name, cells, nan_to_null=may_be_nan)


def allocate_batch(
    job: Job,
    rows: Working,
    instances: Instances,
    first: int | None = None,
    tracker: Tracker | None = None,
    column: Column = as_series,
) -> tuple[list[Any], Outcomes]:
    """The added columns and the outcomes. `first` numbers a batch that is not the whole table."""
    look, batch = first is None, job.batch(rows)
    try:
        figures, failures, added, has_gaps, (kept, values) = _core.allocate_many(
            job.preparer, batch, instances.layout, job.budget, (True, True, True), first or 0
        )
    except InputError as error:
        raise job.explain(error, look=look, place=instances.place(error)) from None
    if instances.broken:
        is_broken = np.isin(instances.codes(), broken := list(instances.broken))
        for cells in added:
            cells[is_broken] = np.nan
        for figure in figures[1:LIMITED]:
            figure[broken] = np.nan if figure.dtype.kind == "f" else 0
    if tracker is not None:
        codes = instances.codes() if "held" in tracker.known else None
        tracker.add(job.settings, job.recalled(rows, batch, tracker.known), added, kept, codes)
        tracker.close(figures[FIGURES.index("budget")])
    if figures[LIMITED]:
        are_proven(figures[LIMITED])
    errors = {}
    if any_failed := bool(failures or instances.broken):
        failures = sorted({**dict(failures), **instances.broken}.items())
        errors = reasons(job, failures, instances.keys(), look, instances.place)
    columns = added_columns(job, [*added, values], any_failed, has_gaps or any_failed, column)
    return columns, Outcomes(instances.keys, figures, errors, job.settings)


def reasons(
    job: Job,
    failures: list[tuple[int, InputError]],
    keys: Sequence[pl.Series],
    look: bool,
    place: Callable[[InputError], str] = lambda _: "",
) -> dict[int, str]:
    """Why each instance failed, unless the job is to stop at the first."""
    if failures and not job.settings.reports:
        instance, error = failures[0]
        raise job.explain(error, keys, instance, look, place(error)) from None
    # Finding the text of a cell means reading the file again, so only the first few get that.
    looks, found = _MOST_LOOKS if look and job.selection.numbers else 0, {}
    rows = job.selection.in_table([error.row or 0 for _, error in failures]) if look else []
    for i, (instance, error) in enumerate(failures):
        known = place(error) or (f"row {rows[i]}" if look and i >= looks else "")
        found[instance] = str(job.explain(error, look=i < looks, place=known))
    return found


def added_columns(
    job: Job,
    added: Sequence[Floats | None],
    any_failed: bool,
    has_gaps: bool = True,
    column: Column = as_series,
) -> list[Any]:
    """The core's outputs as columns, with null for NaN."""
    return list(map(column, job.added, added, (any_failed, any_failed, has_gaps, True)))
