"""`allocate_dataset`."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Unpack

import polars as pl

from evenfill._api.conduct import Resources, Wanted, conduct
from evenfill._api.keywords import spelled_out
from evenfill._api.piped import allocate_streamed
from evenfill._columns.budgets import Budgets
from evenfill._columns.frames import as_source
from evenfill._columns.job import Job
from evenfill._columns.lists import has_lists
from evenfill._columns.offers import offer_of
from evenfill._columns.request import DatasetOptions, Keys, Request, TableOptions
from evenfill._columns.terms import Field
from evenfill._engine.backends.dask import connected
from evenfill._engine.memory import DEFAULT_LIMIT, room_for
from evenfill._errors import InputError, key_needed, note
from evenfill._io.inputs import Reading, Source, open_stream, open_table
from evenfill._io.read.failures import explained
from evenfill._io.storage.paths import STANDARD, PathLike, local
from evenfill._io.storage.s3 import StorageOptions
from evenfill._io.write.output import Output
from evenfill._report.reporter import checked_path
from evenfill._results import Summary


@spelled_out
def allocate_dataset(
    source: Source,
    output: PathLike | None,
    *,
    budget: Budgets | None = None,
    value: Field = "value",
    cost: Field = "cost",
    cap: Field | None = None,
    by: Keys | None = None,
    where: str | pl.Expr | None = None,
    summary: PathLike | None = None,
    audit: bool = False,
    report: PathLike | None = None,
    on_preview: Callable[[pl.DataFrame], object] | None = None,
    on_small: Callable[[pl.DataFrame], object] | None = None,
    reading: Reading | None = None,
    partition_by: str | Sequence[str] = (),
    memory_limit: float | str = DEFAULT_LIMIT,
    cluster: Any = None,
    scratch: PathLike | None = None,
    storage_options: StorageOptions | None = None,
    progress: bool = True,
    **options: Unpack[TableOptions],
) -> Summary:
    """Allocate over a dataset of any size, reading it in batches.

    The output has the input's rows and columns, in order, and `allocation`, `allocated_cost` and
    `group_ratio`. It appears whole or not at all.

    Args:
        source: A file, a glob, a folder (hive partitions become columns) or a list of those;
            a Delta or Iceberg table; "-" or another pipe; a Polars frame; or any
            Arrow stream.
        output: A file whose ending gives the format, a folder whose path ends in "/", "-" for
            Arrow IPC on standard output, or None for the summary alone.
        where: A condition. Rows that fail it take no part, and are not written.
        summary: A file for the table of summaries, with a row for each instance.
        audit: Whether the result is to hold an `Audit`, at the cost of a few more passes.
        report: An HTML file for a page that explains the allocation.
        on_preview: Is called with a few rows around the boundary, at the cost of one more pass.
        on_small: Is called with all rows and what they got, if there are at most 40.
        reading: How to read text files and workbooks, where that cannot be detected.
        partition_by: The columns by which an output folder is laid out, as `key=value` folders.
        memory_limit: About how much memory to use: bytes, or text such as "2GB".
        cluster: A Dask client, or a scheduler's address, whose workers read and write.
        scratch: A folder that a cluster's machines share, for rows that must meet. By default
            that is the one that holds the output or, with no output, the input.
        storage_options: For `s3://` paths, such as `aws_region` or `aws_profile`.
        progress: Whether a long run shows a bar, if standard error is a terminal.

    The other arguments are those of `allocate_table`.

    Raises:
        InputError: The input or an option cannot be used. Nothing was written.
    """
    roles = {"budget": budget, "value": value, "cost": cost, "cap": cap, "by": by, "where": where}
    request = Request.of(DatasetOptions, **roles, **options).spelled(reading)
    room = room_for(memory_limit)
    destination = None if output is None else Output(output, partition_by, storage_options)
    listing = None if summary is None else Output(summary, (), storage_options)
    outputs = [name for name in (output, summary, report) if name is not None]
    _check_distinct(output, [summary, report], request.previous)
    if destination is not None and _is_first_run(request.previous, destination):
        if request.key is None:
            raise key_needed()
        note(f"{output} does not exist yet, so this is the first run")
        request = Request.of(DatasetOptions, **roles, **{**options, "previous": None}).spelled(
            reading
        )
    if audit and by is not None:
        raise InputError("an audit is of one instance", 'pick one with where="..." in place of by')
    # Matching by key takes all rows at once, so for that a pipe is spooled like any other.
    is_matched = request.previous is not None and request.key is not None
    can_stream = by is not None and not (cluster or report or is_matched)
    if can_stream and (piped := open_stream(source, reading)) is not None:
        return allocate_streamed(piped, request, destination, listing)

    source = as_source(source, request, is_whole=output is not None)
    if report is not None and cluster is not None:
        checked_path(report, True)
    with (
        connected(cluster) as client,
        open_table(source, outputs, storage_options, reading) as table,
    ):
        if has_lists(table.schema, request):
            if audit or cluster or report:
                raise InputError(
                    "lists hold many instances, so they get no audit, cluster or report",
                    "leave that out",
                )
            with explained(table):
                return allocate_streamed(
                    table.frame, request, destination, listing, table.check_unchanged
                )
        wanted = Wanted(destination, listing, report, on_preview, audit, on_small)
        resources = Resources(room, client, scratch, storage_options, progress)
        job = Job(table, request)
        if report is not None and job.choice_roles:
            job = Job(table, replace(request, offer=offer_of(job)))
        return conduct(job, wanted, resources).summary


def _is_first_run(previous: Any, output: Output) -> bool:
    """Whether `previous` names the output itself, and that is yet to be written."""
    if not isinstance(previous, str | os.PathLike) or output.name == STANDARD:
        return False
    return local(previous).resolve() == output.path.resolve() and not output.exists()


def _check_distinct(output: PathLike | None, others: list[PathLike | None], previous: Any) -> None:
    """Only the output may take the place of `previous`, since it serves as the next one."""
    taken = [local(name).resolve() for name in others if name is not None]
    if isinstance(previous, str | os.PathLike) and local(previous).resolve() in taken:
        raise InputError(f"{previous} is the previous output", "choose another path to write to")
    taken += [] if output is None else [local(output).resolve()]
    if len(set(taken)) < len(taken):
        raise InputError("the output, the summary and the report share a path", "give each its own")
