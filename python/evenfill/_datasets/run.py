"""A job on a dataset from start to end: checked, solved here or on a cluster, and written."""

from contextlib import ExitStack
from typing import Any

from evenfill._datasets.cluster import Cluster, check_supported, connected
from evenfill._datasets.local import Filling, Fitted, explained, solve
from evenfill._errors import InputError
from evenfill._files.output import Output
from evenfill._files.paths import PathLike
from evenfill._files.table import Table
from evenfill._options import check_divisible
from evenfill._progress import Progress
from evenfill._record import record
from evenfill._report.reporter import Reporter, checked_path
from evenfill._steady.matching import matched
from evenfill._tables.job import Job


def run_job(
    table: Table,
    request: dict[str, Any],
    output: Output | None,
    room: int,
    audit: bool,
    cluster: Any,
    shown: bool,
    report: PathLike | None = None,
) -> tuple[Job, Fitted]:
    """Solve, and write the output and the report, where they are wanted."""
    page = None if report is None else checked_path(report, cluster is not None)
    job = Job(table, **request)
    if job.reports and not job.is_many:
        raise InputError("there are no other instances to go on with", 'name them with by="market"')
    if output is not None:
        output.check_columns(table.schema)
        job.check_names(table.schema)
    if audit:
        check_divisible(job.settings, "an audit")
    elif page is not None:
        audit = not job.is_many and not job.settings.whole_units
    reporter = None
    with ExitStack() as stack:
        stack.enter_context(explained(job))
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
            if page is not None:
                reporter = Reporter(job, fitted.solved, fitted.summary)
            if output is not None or tracker is not None or reporter is not None:
                watcher = None if reporter is None else reporter.add
                filling = Filling(job, fitted.solved, fitted.instances, tracker, watcher)
                filling.run(output, progress, fitted.summary.rows, record(job, fitted.summary))
                fitted.summary.change = None if tracker is None else tracker.change()
        if output is None:
            table.check_unchanged()
    if page is not None and reporter is not None:
        reporter.write(page, fitted.outcomes)
    return job, fitted
