"""`allocate_dataset`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Unpack

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._datasets.rounds import solve_many
from evenfill._datasets.single import solve_single
from evenfill._datasets.streamed import allocate_streamed
from evenfill._errors import InputError
from evenfill._files.inputs import Source, open_stream, open_table
from evenfill._files.output import Output
from evenfill._files.paths import PathLike
from evenfill._files.table import READ_ERRORS
from evenfill._options import check_divisible
from evenfill._progress import Progress
from evenfill._quantities import Quantity
from evenfill._results import FIGURES, Summary
from evenfill._steady.matching import Tracker, matched
from evenfill._tables.instances import Outcomes, added_columns
from evenfill._tables.job import Job, Keys, TableOptions
from evenfill._tables.lists import has_lists
from evenfill._tables.terms import Field
from evenfill._totals import Totals

# The most rows that a pass keeps, at 32 bytes each.
_ROOM = 3_000_000


def allocate_dataset(
    source: Source,
    output: PathLike | None,
    *,
    budget: Quantity | pl.Expr,
    value: Field = "value",
    cost: Field = "cost",
    cap: Field | None = None,
    by: Keys | None = None,
    where: str | pl.Expr | None = None,
    summary: PathLike | None = None,
    audit: bool = False,
    progress: bool = True,
    **options: Unpack[TableOptions],
) -> Summary:
    """Allocate over a dataset of any size, reading it in batches.

    The output has the input's rows and columns, in order, and `allocation`, `allocated_cost` and
    `group_ratio`. It appears whole or not at all.

    Args:
        source: A file, a glob, a folder (hive partitions become columns) or a list of those; "-"
            for Arrow IPC on standard input; a Polars frame; or any Arrow stream.
        output: A file whose ending gives the format, "-" for Arrow IPC on standard output, or None
            for the summary alone.
        where: A condition. Rows that fail it take no part, and are not written.
        summary: A file for the table of summaries, with a row for each instance.
        audit: Whether the result is to hold an `Audit`, at the cost of a few more passes.
        progress: Whether a long run shows a bar, if standard error is a terminal.

    The other arguments are those of `allocate_table`.

    Raises:
        InputError: The input or an option cannot be used. Nothing was written.
    """
    request: dict[str, Any] = {
        "budget": budget,
        "value": value,
        "cost": cost,
        "cap": cap,
        "by": by,
        "where": where,
        **options,
    }
    destination, listing = (None if name is None else Output(name) for name in (output, summary))
    if destination and listing and destination.path.resolve() == listing.path.resolve():
        raise InputError(f"{output} is both the output and the summary", "choose two paths")
    if audit and by is not None:
        raise InputError("an audit is of one instance", 'pick one with where="..." in place of by')
    if by is not None and (piped := open_stream(source)) is not None:
        return allocate_streamed(piped, request, destination, listing)

    with open_table(source, [name for name in (output, summary) if name is not None]) as table:
        if has_lists(table.schema, request):
            if audit:
                raise InputError("an audit is of one instance, and lists hold many", "leave it out")
            return allocate_streamed(table.frame, request, destination, listing)
        job = Job(table, **request)
        if job.reports and not job.is_many:
            raise InputError(
                "there are no other instances to go on with", 'name them with by="market"'
            )
        if destination is not None:
            destination.check_columns(table.schema)
            job.check_names(table.schema)
        if audit:
            check_divisible(job.settings, "an audit")
        with _explained(job), matched(job, _ROOM) as tracker:
            return _allocate(
                tracker, job, destination, listing, audit, Progress(job.selection.count(), progress)
            )


def _allocate(
    tracker: Tracker | None,
    job: Job,
    output: Output | None,
    listing: Output | None,
    audit: bool,
    progress: Progress,
) -> Summary:
    def batches() -> Iterator[pl.DataFrame]:
        return progress.of_pass(job.selection.batches())

    register = None
    if job.is_many:
        register, outcomes, solved = solve_many(job, batches, _ROOM)
        totals = Totals()
        totals.add(outcomes.figures)
        summary = totals.summary()
    else:
        try:
            summary, solved = solve_single(job, batches, _ROOM, audit)
        except InputError as error:
            raise job.explain(error) from None
        outcomes = Outcomes(list, [np.array([getattr(summary, name)]) for name in FIGURES], {})
    if output is not None or tracker is not None:
        filler = _core.Filler(job.settings.core, solved)
        with progress.step("writing" if output else "comparing") as advance:

            def fill(batch: pl.DataFrame) -> pl.DataFrame:
                columns, kept = job.held_columns(batch)
                added = filler.fill(columns, register.codes(batch) if register else None)
                if tracker is not None:
                    tracker.add(batch, added[1], kept)
                advance(batch.height)
                return batch.hstack(added_columns(job, added, job.reports))

            if output is None:
                for batch in job.selection.batches():
                    fill(batch)
            else:
                output.write(_filled(job, fill, output), lambda: filler.check(summary.rows))
        summary.change = None if tracker is None else tracker.change()
    if listing is not None:
        listing.write(outcomes.table().lazy())
    return summary


def _filled(job: Job, fill: Callable[[pl.DataFrame], pl.DataFrame], output: Output) -> pl.LazyFrame:
    """The output's rows. Polars fills batches on several threads, and keeps them in order."""
    selection, table = job.selection, job.selection.table
    schema = dict(selection.frame.collect_schema()) | dict.fromkeys(job.added, pl.Float64)
    own = table.typed(selection.numbers) if output.has_types else [pl.nth(range(len(table.schema)))]
    return selection.frame.map_batches(fill, schema=schema, streamable=True).select(
        *own, *job.added
    )


@contextmanager
def _explained(job: Job) -> Iterator[None]:
    """Trace a failure to read back to the file or the expression that caused it."""
    try:
        yield
    except READ_ERRORS as error:
        job.selection.table.check_files()
        if isinstance(error, pl.exceptions.PolarsError):
            raise InputError.from_polars(error) from error
        raise
