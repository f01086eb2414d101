"""A job on a dataset from start to end: checked, matched, solved and written."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from evenfill import _core
from evenfill._columns.job import Job
from evenfill._columns.names import note_lookalikes
from evenfill._columns.separable import check_separable
from evenfill._columns.slips import note_slips
from evenfill._engine.backends.dask import Dask
from evenfill._engine.backends.local import Local
from evenfill._engine.choices import together
from evenfill._engine.executor import Executor
from evenfill._engine.fill import Fill, Watcher, instances_among
from evenfill._engine.matching import match
from evenfill._engine.progress import Progress
from evenfill._engine.solve import Solution, solve
from evenfill._engine.spread import spread_job
from evenfill._engine.write import write
from evenfill._errors import InputError
from evenfill._io.read.failures import explained
from evenfill._io.read.files import FileTable
from evenfill._io.record import record
from evenfill._io.storage.paths import PathLike
from evenfill._io.storage.s3 import StorageOptions, is_remote
from evenfill._io.storage.shelf import shared_shelf
from evenfill._io.write.content import Content
from evenfill._io.write.output import Output
from evenfill._report.preview import WHOLE_ROWS, all_rows, preview
from evenfill._report.reporter import Reporter, checked_path
from evenfill._results import FIGURES
from evenfill._results.tracker import Tracker


@dataclass(frozen=True)
class Wanted:
    """What a run is to give besides its summary."""

    output: Output | None = None
    listing: Output | None = None
    """For the table of instances."""
    report: PathLike | None = None
    on_preview: Callable[[pl.DataFrame], object] | None = None
    audit: bool = False
    on_small: Callable[[pl.DataFrame], object] | None = None


@dataclass(frozen=True)
class Resources:
    """What a run may use."""

    room: int
    cluster: Any = None
    scratch: PathLike | None = None
    storage: StorageOptions | None = None
    shows_progress: bool = True


def conduct(job: Job, wanted: Wanted, resources: Resources) -> Solution:
    """Solve, and write what is wanted."""
    output, has_cluster = wanted.output, resources.cluster is not None
    page = None if wanted.report is None else checked_path(wanted.report, has_cluster)
    _check(job, wanted)
    is_covered = job.settings.is_plain and not (job.is_many or job.settings.whole_units)
    audit = wanted.audit or (page is not None and is_covered)
    with explained(job.table), executor_for(job, output, resources) as executor:
        tracker = match(spread := spread_job(executor, job), resources.storage)
        solution = solve(whole := together(spread), audit)
        cuts, summary, keys = solution.cuts, solution.summary, solution.outcomes.keys()
        job.check_budgets(keys)
        note_lookalikes(keys)
        note_slips(job, solution.outcomes.figures)
        reporter = None if page is None else Reporter(job, cuts, summary, solution.outcomes)
        on_small = wanted.on_small if summary.rows <= WHOLE_ROWS and not has_cluster else None
        is_shown = wanted.on_preview or on_small
        # Choices cannot be filled batch by batch, so a preview shows what was filled here.
        if output or tracker or reporter or (is_shown and job.choice_roles):
            known = tracker.known if tracker else None
            fill_for = partial(_fill, cuts, keys, known, reporter.add if reporter else None)
            check = partial(cuts.check, summary.rows)
            write(spread, fill_for, output, record(job, summary), check, tracker, whole)
        if tracker is not None:
            tracker.close(solution.outcomes.figures[FIGURES.index("budget")])
            summary.change = tracker.change()
        if wanted.on_preview is not None:
            wanted.on_preview(preview(job, solution))
        if on_small is not None:
            on_small(all_rows(job, solution))
        if output is None:
            job.table.check_unchanged()
    if wanted.listing is not None:
        wanted.listing.write(Content(solution.outcomes.table(wanted.listing.has_lists).lazy()))
    if page is not None and reporter is not None:
        reporter.write(page, solution.outcomes)
    return solution


def _check(job: Job, wanted: Wanted) -> None:
    if job.settings.reports and not job.is_many:
        raise InputError("there are no other instances to go on with", 'name them with by="market"')
    if wanted.output is not None:
        wanted.output.check_table(job.table, job.selection.count())
        job.check_names(job.table.schema)
    if wanted.listing is not None:
        keys = job.keys(job.selection.no_rows())
        wanted.listing.check_columns(pl.Schema({key.name: key.dtype for key in keys}))
    if wanted.audit:
        job.settings.check_auditable()


def executor_for(job: Job, output: Output | None, resources: Resources) -> Executor:
    """This process, or a cluster that can do the job."""
    progress = Progress(job.selection.count(), resources.shows_progress)
    if resources.cluster is None:
        return Local(resources.room, progress)
    if not isinstance(job.table, FileTable) or not job.table.splits:
        problem = "a cluster cannot do input other than Parquet files and lake tables"
        raise InputError(problem, "convert or unpack it, or leave out the cluster")
    check_separable(job, "a worker", with_budget=True)
    if output is not None and not output.is_folder:
        raise InputError(
            "each of a cluster's workers writes its own parts", "end the output's path in /"
        )
    near = job.table.paths[0] if output is None else output.name.rstrip("/")
    # A bucket has nothing above it.
    parent = "/".join(near.split("/")[: max(near.count("/"), 3)]) if is_remote(near) else None
    shelf = shared_shelf(str(resources.scratch or parent or Path(near).parent), resources.storage)
    return Dask(resources.cluster, resources.room, progress, shelf)


def _fill(
    cuts: _core.Cuts,
    keys: Sequence[pl.Series],
    known: frozenset[str] | None,
    watcher: Watcher | None,
    job: Job,
) -> Fill:
    tracker = None if known is None else Tracker(known)
    return Fill(job, cuts, instances_among(keys), tracker, watcher)
