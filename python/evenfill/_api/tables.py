"""`allocate_table`."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any, Literal, Unpack, overload

import polars as pl

from evenfill._api.keywords import Frame, JobOptions, spelled_out
from evenfill._columns.budgets import Budgets
from evenfill._columns.frames import Kind, kind_of, with_placeholders
from evenfill._columns.instances import Instances
from evenfill._columns.job import Job
from evenfill._columns.lists import as_lists, flattened, has_lists
from evenfill._columns.recent import Recent, as_key
from evenfill._columns.request import DatasetOptions, Keys, Request, TableOptions
from evenfill._columns.slips import note_slips
from evenfill._columns.table import Table
from evenfill._columns.terms import Field
from evenfill._engine.backends.local import Local
from evenfill._engine.batch import allocate_batch
from evenfill._engine.matching import match
from evenfill._engine.spread import spread_job
from evenfill._errors import InputError
from evenfill._results.outcomes import Outcomes

_RECENT = Recent()


@overload
def allocate_table(
    table: Frame, *, return_summary: Literal[False] = False, **options: Unpack[JobOptions]
) -> Frame: ...
@overload
def allocate_table(
    table: Frame, *, return_summary: Literal[True], **options: Unpack[JobOptions]
) -> tuple[Frame, Frame]: ...
@overload
def allocate_table(
    table: object, *, return_summary: bool = False, **options: Unpack[JobOptions]
) -> Any: ...
@spelled_out
def allocate_table(
    table: Any,
    *,
    budget: Budgets | None = None,
    value: Field = "value",
    cost: Field = "cost",
    cap: Field | None = None,
    by: Keys | None = None,
    where: Field | None = None,
    return_summary: bool = False,
    **options: Unpack[TableOptions],
) -> Any:
    """The table with `allocation`, `allocated_cost` and `group_ratio` added, in its own kind.

    `blend` adds `estimate` too.

    >>> frame = pl.DataFrame({"market": ["a", "b", "a"], "value": [3, 2, 1], "cost": 1})
    >>> allocate_table(frame, budget="50%", by="market")["allocation"].to_list()
    [1.0, 0.5, 0.0]

    Args:
        table: A Polars DataFrame or LazyFrame, a pandas DataFrame, a pyarrow Table or RecordBatch,
            or any other Arrow stream, which comes back as a pyarrow Table.
        budget: What each instance gets: an amount, a percentage of its ranked rows' demand, a
            column or expression that is constant within it, or a mapping from each key of `by`
            (a tuple, for several columns) to an amount.
        value: A column's name, a SQL expression, a Polars expression or a number. With columns of
            lists, each row is an instance.
        cost: Likewise.
        cap: Likewise; by default the column "cap" if there is one, else 1.
        minimum: Likewise, but never by default.
        weight: Likewise.
        one_of: The columns whose keys make rows the options of one choice. They may lie anywhere.
        limits: Each is a `Limit`, or text as for `--limit`. They hold for each instance.
        by: The columns whose keys divide the rows into instances. Rows may be in any order.
        where: A condition. Rows that fail it take no part, and are left out of the result.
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
    given = {"value": value, "cost": cost, "cap": cap, "by": by, "where": where, **options}
    key = done = None
    if type(table) is pl.DataFrame:
        key = as_key(given | {"budget": 0.0 if type(budget) in (float, int) else budget})
        done = None if key is None else _again(key, table, budget)
    if done:
        return (done[0], done[1].table()) if return_summary else done[0]
    request = Request.of(DatasetOptions, budget=budget, **given)
    if isinstance(table, pl.LazyFrame):
        return _lazily(table, request, return_summary)
    allocated, outcomes = _allocate(kind := kind_of(table), request, key=key)
    return (allocated, kind.like(outcomes.table())) if return_summary else allocated


def _again(key: Hashable, table: pl.DataFrame, budget: Any) -> tuple[Any, Outcomes] | None:
    """By a job that was kept. None too for a fault, which only a job of its own can place."""
    try:
        if (found := _RECENT.find(key, table)) is None:
            return None
        job, rows = found
        job = job.with_budget(budget) if type(budget) in (float, int) else job
        added, outcomes = allocate_batch(job, rows, Instances.find(job, rows), 0)
    except InputError:
        return None
    note_slips(job, outcomes.figures)
    return table.hstack(added), outcomes


def _job_for(request: Request, frame: pl.DataFrame, names: list[str]) -> Job:
    # An array beside the table would not line up with the rows that `where` picks.
    job = Job(Table(with_placeholders(frame, names)), request, in_memory=request.where is None)
    job.check_names(names)
    return job


def _allocate(
    kind: Kind, request: Request, is_trial: bool = False, key: Hashable | None = None
) -> tuple[Any, Outcomes]:
    """With a `key`, the job may be kept for the next call."""
    kind.check_constants(request)
    names = kind.names()
    frame, lists = kind.reading(request.fields()), None
    if has_lists(frame.schema, request):
        if request.where is not None:
            raise InputError(
                "where picks rows, and with lists each is an instance", "filter the table first"
            )
        frame, lists = flattened(frame, 0, request.settings.reports)
    job = _job_for(request, frame, names)
    if (passing := job.selection.passing(frame)) is None:
        rows = job.selection.evaluate(frame)
    else:
        rows, kind = job.selection.all_rows(), kind.only(passing.fill_null(False))
    if job.previous is not None:
        if lists:
            problem = "lists cannot be matched with an earlier table"
            raise InputError(problem, "give previous as a column of lists")
        with Local() as executor:
            match(spread_job(executor, job))
        rows = rows.hstack(job.selection.attached.collect())
    added, outcomes = allocate_batch(job, rows, lists or Instances.find(job, rows))
    if not is_trial:
        if job.budgets is not None:
            job.check_budgets(outcomes.keys())
        note_slips(job, outcomes.figures)
    if key is not None and not lists:
        _RECENT.offer(key, kind.table, job, partial(_job_for, request, names=names))
    added = [as_lists(column, lists) for column in added] if lists else added
    return kind.with_added(added), outcomes


def _lazily(table: pl.LazyFrame, request: Request, return_summary: bool) -> Any:
    def allocated(frame: pl.DataFrame, asked: Request = request) -> pl.DataFrame:
        rows: pl.DataFrame = _allocate(Kind(frame), asked, frame is empty)[0]
        return rows

    def summarised(frame: pl.DataFrame, asked: Request = request) -> pl.DataFrame:
        return _allocate(Kind(frame), asked, frame is empty)[1].table()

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
