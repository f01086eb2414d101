"""A job on a dataset from start to end: checked, solved here or on a cluster, and written."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import polars as pl

from evenfill._columns.job import Job
from evenfill._columns.names import note_lookalikes
from evenfill._columns.table import Table
from evenfill._engine.backends.dask import Cluster, check_supported, connected
from evenfill._engine.fill import Filling, Fitted, solve
from evenfill._engine.matching import matched
from evenfill._engine.progress import Progress
from evenfill._errors import InputError
from evenfill._io.read.failures import explained
from evenfill._io.record import record
from evenfill._io.storage.paths import PathLike
from evenfill._io.text.table import TextTable
from evenfill._io.write.output import Output
from evenfill._options import check_divisible
from evenfill._report.preview import preview
from evenfill._report.reporter import Reporter, checked_path


@dataclass(frozen=True)
class Wanted:
    """What a run is to give besides its summary."""

    output: Output | None = None
    listing: Output | None = None
    """For the table of instances."""
    report: PathLike | None = None
    on_preview: Callable[[pl.DataFrame], object] | None = None
    audit: bool = False


def run_job(
    table: Table, request: dict[str, Any], wanted: Wanted, room: int, cluster: Any, shown: bool
) -> tuple[Job, Fitted]:
    """Solve, and write what is wanted."""
    output, listing, audit = wanted.output, wanted.listing, wanted.audit
    page = None if wanted.report is None else checked_path(wanted.report, cluster is not None)
    job = Job(table, **request)
    if job.reports and not job.is_many:
        raise InputError("there are no other instances to go on with", 'name them with by="market"')
    if output is not None:
        output.check_columns(table.schema)
        job.check_names(table.schema)
    if listing is not None:
        no_rows = pl.DataFrame(schema=job.selection.frame.collect_schema())
        listing.check_columns(pl.Schema({key.name: key.dtype for key in job.keys(no_rows)}))
    if audit:
        check_divisible(job.settings, "an audit")
    elif page is not None:
        audit = not job.is_many and not job.settings.whole_units
    reporter = None
    with ExitStack() as stack:
        stack.enter_context(explained(table))
        progress = Progress(job.selection.count(), shown)
        if cluster is not None:
            check_supported(job, output)
            workers = Cluster(stack.enter_context(connected(cluster)), job, request, progress)
            fitted = workers.solve(room, audit)
            if output is not None:
                workers.write(fitted, output, record(job, fitted.summary))
        else:
            tracker = stack.enter_context(matched(job, max(room // 3, min(room, 1024))))
            fitted = solve(job, room, audit, progress)
            if isinstance(table, TextTable):
                note_lookalikes(fitted.outcomes.keys())
            if page is not None:
                reporter = Reporter(job, fitted.solved, fitted.summary)
            if output is not None or tracker is not None or reporter is not None:
                watcher = None if reporter is None else reporter.add
                filling = Filling(job, fitted.solved, fitted.instances, tracker, watcher)
                filling.run(output, progress, fitted.summary.rows, record(job, fitted.summary))
                fitted.summary.change = None if tracker is None else tracker.change()
        if wanted.on_preview is not None:
            wanted.on_preview(preview(job, fitted))
        if output is None:
            table.check_unchanged()
    if listing is not None:
        listing.write(fitted.outcomes.table().lazy())
    if page is not None and reporter is not None:
        reporter.write(page, fitted.outcomes)
    return job, fitted
