"""Allocation over datasets: a few passes to find the cut, then one to write."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Unpack

import polars as pl

from evenfill import _core
from evenfill._errors import InputError, first_line
from evenfill._files.inputs import Source, open_table
from evenfill._files.output import Output
from evenfill._files.paths import PathLike
from evenfill._files.table import READ_ERRORS
from evenfill._job import Job
from evenfill._options import Options, settings
from evenfill._progress import Progress
from evenfill._quantities import Quantity, read_budget
from evenfill._results import Audit, Summary
from evenfill._selection import Field, Selection

ADDED = ("allocation", "allocated_cost", "group_ratio")
# The most rows that a pass keeps, at 32 bytes each.
_ROOM = 3_000_000


def allocate_dataset(
    source: Source,
    output: PathLike | None,
    *,
    budget: Quantity,
    value: Field = "value",
    cost: Field = "cost",
    cap: Field | None = None,
    where: str | pl.Expr | None = None,
    audit: bool = False,
    prefix: str = "",
    progress: bool = True,
    **options: Unpack[Options],
) -> Summary:
    """Allocate one budget over a dataset of any size, reading it in batches.

    The output has the input's rows and columns, in order, and `allocation`, `allocated_cost` and
    `group_ratio`. It appears whole or not at all.

    Args:
        source: Parquet or CSV: a file, a glob, a folder (hive partitions become columns) or a list
            of those. A Polars frame also serves.
        output: A file ending in .parquet or .csv, or None for the summary alone.
        budget: An amount, or a share of the ranked rows' demand such as `"40%"`.
        value: A column's name, a SQL expression, a Polars expression or a number.
        cost: Likewise.
        cap: Likewise; by default the column "cap" if there is one, else 1.
        where: A condition. Rows that fail it take no part, and are not written.
        audit: Whether the summary is to hold an `Audit`, at the cost of a few more passes.
        prefix: Goes before the names of the added columns.
        progress: Whether a long run shows a bar, if standard error is a terminal.
        **options: As for `allocate`.

    Raises:
        InputError: The input or an option cannot be used. Nothing was written.
    """
    checked, amount = settings(**options), read_budget(budget)
    table = open_table(source, output)
    destination = None if output is None else Output(output)
    job = Job(table, checked, value, cost, cap, where, options.get("rule"))
    selection = job.selection
    if destination is not None:
        destination.check_columns(table.schema)
        _check_names(table.schema, prefix)

    with _explained(selection):
        bars = Progress(selection.count(), progress)
        passes = itertools.count(1)

        def feed(scan: _core.Scan) -> None:
            with bars.step(f"solving, pass {next(passes)}") as advance:
                rows = 0
                for batch in selection.batches():
                    scan.add(job.columns(batch, rows))
                    rows += batch.height
                    advance(batch.height)

        batches = _core.Batches(checked, feed, _ROOM)
        if job.tagger is not None and job.tagger.ratios is None:
            job.tagger.ratios = batches.label_ratios()
        solved = batches.solve(amount)
        summary = Summary(*solved.outcome)
        if audit:
            summary.audit = Audit(summary.loss, *batches.audit(solved))
        if destination is not None:
            with bars.step("writing") as advance:
                _write(job, _core.Filler(solved), destination, prefix, advance)
    return summary


def _check_names(schema: pl.Schema, prefix: str) -> None:
    for name in ADDED:
        if prefix + name in schema:
            problem = f"the input already has a column {prefix + name!r}"
            raise InputError(problem, 'set the new columns apart with prefix="new_"')


def _write(
    job: Job,
    filler: _core.Filler,
    output: Output,
    prefix: str,
    advance: Callable[[int], object],
) -> None:
    selection, table = job.selection, job.selection.table
    own = (
        table.typed(selection.numbers)
        if output.has_types
        else [pl.selectors.by_index(range(len(table.schema))).as_expr()]
    )
    names = [prefix + name for name in ADDED]

    def fill(batch: pl.DataFrame) -> pl.DataFrame:
        added = filler.fill(job.columns(batch))
        advance(batch.height)
        return batch.hstack(
            [pl.Series(name, cells) for name, cells in zip(names, added, strict=True)]
        )

    schema = dict(selection.frame.collect_schema()) | dict.fromkeys(names, pl.Float64)
    filled = selection.frame.map_batches(fill, schema=schema, streamable=True)
    allocation, cost, group_ratio = map(pl.col, names)
    output.write(filled.select(*own, allocation, cost, group_ratio.fill_nan(None)), filler.check)


@contextmanager
def _explained(selection: Selection) -> Iterator[None]:
    """Trace a failure back to the cell or the file that caused it."""
    try:
        yield
    except InputError as error:
        raise selection.explain(error) from None
    except READ_ERRORS as error:
        selection.table.check_files()
        if isinstance(error, pl.exceptions.PolarsError):
            problem = f"the input cannot be evaluated ({first_line(error)})"
            raise InputError(problem, "check the expressions against the data") from error
        raise
