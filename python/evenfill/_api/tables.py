"""`allocate_table`."""

from dataclasses import replace
from typing import Any, Unpack

import polars as pl

from evenfill._columns.frames import Kind, kind_of, with_placeholders
from evenfill._columns.instances import Instances
from evenfill._columns.job import Job
from evenfill._columns.lists import as_lists, flattened, has_lists
from evenfill._columns.request import Keys, Request, TableOptions
from evenfill._columns.table import Table
from evenfill._columns.terms import Field
from evenfill._engine.backends.local import Local
from evenfill._engine.batch import allocate_batch
from evenfill._engine.matching import match
from evenfill._engine.spread import spread_job
from evenfill._errors import InputError
from evenfill._quantities import Quantity
from evenfill._results.outcomes import Outcomes


def allocate_table(
    table: Any,
    *,
    budget: Quantity | pl.Expr | None = None,
    value: Field = "value",
    cost: Field = "cost",
    cap: Field | None = None,
    by: Keys | None = None,
    return_summary: bool = False,
    **options: Unpack[TableOptions],
) -> Any:
    """The table with `allocation`, `allocated_cost` and `group_ratio` added, in its own kind.

    >>> frame = pl.DataFrame({"market": ["a", "b", "a"], "value": [3, 2, 1], "cost": 1})
    >>> allocate_table(frame, budget="50%", by="market")["allocation"].to_list()
    [1.0, 0.5, 0.0]

    Args:
        table: A Polars DataFrame or LazyFrame, a pandas DataFrame, a pyarrow Table or RecordBatch,
            or any other Arrow stream, which comes back as a pyarrow Table.
        budget: What each instance gets: an amount, a percentage of its ranked rows' demand, or a
            column or expression that is constant within it.
        value: A column's name, a SQL expression, a Polars expression or a number. With columns of
            lists, each row is an instance.
        cost: Likewise.
        cap: Likewise; by default the column "cap" if there is one, else 1.
        minimum: Likewise, but never by default.
        weight: Likewise.
        one_of: The columns whose keys make rows the options of one choice. They may lie anywhere.
        limits: Each is a `Limit`, or text as for `--limit`. They hold for each instance.
        by: The columns whose keys divide the rows into instances. Rows may be in any order.
        return_summary: Whether to return a pair: the table, and one with a row for each instance.
        previous: The last run's output, as a table or a path, whose rows are matched on `key`; or
            a column. That holds each row's last allocation if there are limits, `inertia`,
            `max_moved` or `blend`, and else its last group ratio.
        key: The columns that tell an instance's rows apart, for `previous` and `whole_units`.
        prefix: Goes before the names of the added columns.
        on_error: Whether a bad instance is to "raise", or to "report": its allocations are then
            null, and its summary has the reason.
        **options: As for `allocate`. A rule names columns or expressions.

    Raises:
        InputError: A cell or an option cannot be used.
    """
    request = Request.of(
        TableOptions, budget=budget, value=value, cost=cost, cap=cap, by=by, **options
    )
    if isinstance(table, pl.LazyFrame):
        return _lazily(table, request, return_summary)
    kind = kind_of(table)
    added, outcomes = _allocate(kind, request)
    allocated = kind.with_added(added)
    return (allocated, kind.like(outcomes.table())) if return_summary else allocated


def _allocate(kind: Kind, request: Request) -> tuple[list[pl.Series], Outcomes]:
    kind.check_constants(request)
    names = kind.names()
    frame, lists = kind.reading(request.fields()), None
    if has_lists(frame.schema, request):
        frame, lists = flattened(frame, 0, request.settings.reports)
    job = Job(Table(with_placeholders(frame, names)), request, in_memory=True)
    job.check_names(names)
    rows = job.selection.evaluate(frame)
    if job.previous is not None:
        if lists:
            problem = "lists cannot be matched with an earlier table"
            raise InputError(problem, "give previous as a column of lists")
        with Local() as executor:
            match(spread_job(executor, job))
        rows = rows.hstack(job.selection.attached.collect())
    added, outcomes = allocate_batch(job, rows, lists or Instances.find(job, rows))
    return [as_lists(column, lists) for column in added] if lists else added, outcomes


def _lazily(table: pl.LazyFrame, request: Request, return_summary: bool) -> Any:
    def allocated(frame: pl.DataFrame, asked: Request = request) -> pl.DataFrame:
        return frame.hstack(_allocate(Kind(frame), asked)[0])

    def summarised(frame: pl.DataFrame, asked: Request = request) -> pl.DataFrame:
        return _allocate(Kind(frame), asked)[1].table()

    # A run on no rows checks the request, and gives the schemas. It reaches no target or floor.
    limits = tuple(limit._replace(needs_rows=False) for limit in request.settings.limits)
    trial = replace(request, settings=request.settings.with_limits(limits))
    trial = replace(trial, budget=0) if request.budget is None else trial
    empty = pl.DataFrame(schema=table.collect_schema())
    steps = [allocated, summarised] if return_summary else [allocated]
    results = tuple(
        table.map_batches(
            step,
            schema=step(empty, trial).schema,
            predicate_pushdown=False,
            projection_pushdown=False,
            slice_pushdown=False,
        )
        for step in steps
    )
    return results if return_summary else results[0]
