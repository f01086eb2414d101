"""Instances whose rows are all in one batch."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._columns.instances import Instances
from evenfill._columns.job import Job
from evenfill._columns.numbers import Floats
from evenfill._errors import InputError
from evenfill._results.limits import are_proven
from evenfill._results.outcomes import Outcomes
from evenfill._results.summary import FIGURES, LIMITED
from evenfill._results.tracker import Tracker

_MOST_LOOKS = 10


def allocate_batch(
    job: Job,
    rows: pl.DataFrame,
    instances: Instances,
    first: int | None = None,
    tracker: Tracker | None = None,
) -> tuple[list[pl.Series], Outcomes]:
    """The added columns and the outcomes. `first` numbers a batch that is not the whole table."""
    look, batch = first is None, job.batch(rows)
    try:
        figures, failures, added, has_gaps, (kept, values) = _core.allocate_many(
            job.preparer, batch, instances.layout, job.budget, (True, True, True), first or 0
        )
    except InputError as error:
        raise job.explain(error, look=look) from None
    for instance in instances.broken:
        for cells in added:
            cells[instances.layout[instance] : instances.layout[instance + 1]] = np.nan
        for figure in figures[1:LIMITED]:
            figure[instance] = np.nan if figure.dtype.kind == "f" else 0
    if tracker is not None:
        codes = instances.codes() if "held" in tracker.known else None
        tracker.add(job.settings, job.recalled(rows, batch, tracker.known), added, kept, codes)
        tracker.close(figures[FIGURES.index("budget")])
    are_proven(figures[LIMITED])
    failures = sorted({**dict(failures), **instances.broken}.items())
    errors = reasons(job, failures, instances.keys(), look) if failures else {}
    columns = added_columns(job, [*added, values], bool(failures), has_gaps or bool(failures))
    return columns, Outcomes(instances.keys, figures, errors, job.settings)


def reasons(
    job: Job, failures: list[tuple[int, InputError]], keys: Sequence[pl.Series], look: bool
) -> dict[int, str]:
    """Why each instance failed, unless the job is to stop at the first."""
    if failures and not job.settings.reports:
        raise job.explain(failures[0][1], keys, failures[0][0], look) from None
    # Finding the text of a cell means reading the file again, so only the first few get that.
    looks = _MOST_LOOKS if look and job.selection.numbers else 0
    return {
        instance: str(job.explain(error, look=i < looks))
        for i, (instance, error) in enumerate(failures)
    }


def added_columns(
    job: Job, added: Sequence[Floats | None], any_failed: bool, has_gaps: bool = True
) -> list[pl.Series]:
    """The core's outputs as columns, with null for NaN."""
    columns = zip(job.added, added, (any_failed, any_failed, has_gaps, True), strict=False)
    return [pl.Series(name, cells, nan_to_null=may_be_nan) for name, cells, may_be_nan in columns]
