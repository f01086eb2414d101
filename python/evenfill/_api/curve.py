"""Value against budget, for a dataset of any size."""

import math
from collections.abc import Sequence
from typing import Any, Unpack

import polars as pl

from evenfill import _core
from evenfill._api.conduct import Resources, executor_for
from evenfill._api.curve_plot import checked_plot, write_plot
from evenfill._columns.job import Job
from evenfill._columns.request import DatasetOptions, Request
from evenfill._columns.slips import note_no_rows, note_same_column
from evenfill._columns.terms import Field
from evenfill._engine.backends.dask import connected
from evenfill._engine.choices import together
from evenfill._engine.memory import DEFAULT_LIMIT, room_for
from evenfill._engine.solve import solve
from evenfill._engine.spread import spread_job
from evenfill._errors import InputError
from evenfill._io.inputs import Reading, Source, open_table
from evenfill._io.read.failures import explained
from evenfill._io.storage.paths import PathLike
from evenfill._io.storage.s3 import StorageOptions
from evenfill._io.write.content import Content
from evenfill._io.write.output import Output
from evenfill._quantities import Budget, Quantity, read_budget

_USUAL = [f"{part}%" for part in range(0, 101, 5)]
_SCHEMA = dict.fromkeys(["budget", "value", "optimum", "price"], pl.Float64)
# A row that is held and sorted takes about this many times the memory of a kept row.
_ROOM_FACTOR = 4


def dataset_curve(
    source: Source,
    output: PathLike | None = None,
    *,
    budgets: Sequence[Quantity] | None = None,
    plot: PathLike | None = None,
    value: Field = "value",
    cost: Field = "cost",
    cap: Field | None = None,
    reading: Reading | None = None,
    memory_limit: float | str = DEFAULT_LIMIT,
    cluster: Any = None,
    scratch: PathLike | None = None,
    storage_options: StorageOptions | None = None,
    **options: Unpack[DatasetOptions],
) -> pl.DataFrame:
    """The table of `evenfill.curve`. The other arguments are those of `allocate_dataset`."""
    roles = {"value": value, "cost": cost, "cap": cap}
    request = Request.of(DatasetOptions, budget="100%", **roles, **options).spelled(reading)
    request.settings.check_divisible("a curve")
    amounts = [read_budget(budget, request.decimal) for budget in budgets or _USUAL]
    for amount in amounts:
        _core.check_budget(amount)
    room = room_for(memory_limit)
    destination = None if output is None else Output(output, (), storage_options)
    picture = None if plot is None else checked_plot(plot)
    outputs = [name for name in (output, plot) if name is not None]
    with (
        connected(cluster) as client,
        open_table(source, outputs, storage_options, reading) as table,
        explained(table),
    ):
        note_same_column(job := Job(table, request))
        if client is None and job.selection.most_rows() * _ROOM_FACTOR <= room:
            rows, found = _at_once(job, amounts)
        else:
            rows, found = _in_turn(job, amounts, Resources(room, client, scratch, storage_options))
        table.check_unchanged()
    note_no_rows(job, rows)
    points = pl.DataFrame(found, _SCHEMA, orient="row").fill_nan(None)
    if picture is not None:
        write_plot(points, picture)
    if destination is not None:
        destination.write(Content(points.lazy()))
    return points


def _at_once(job: Job, budgets: list[Budget]) -> tuple[int | None, Sequence[Sequence[float]]]:
    """The number of rows and the points, from rows that fit in memory."""
    rows = job.selection.all_rows()
    try:
        return rows.height, _core.curve(job.preparer, job.batch(rows), budgets)
    except InputError as error:
        raise job.explain(error) from None


def _in_turn(
    job: Job, budgets: list[Budget], resources: Resources
) -> tuple[int | None, Sequence[Sequence[float]]]:
    """The same in bounded memory, by solving for each budget."""
    rows, points = None, []
    with executor_for(job, None, resources) as executor:
        spread = together(spread_job(executor, job))

        def solved(budget: Budget) -> list[float] | None:
            nonlocal rows
            spread.whole.budget = budget
            try:
                summary = solve(spread, False).summary
            except InputError as error:
                if error.is_infeasible:
                    return None
                raise
            rows = summary.rows
            return [getattr(summary, name) for name in _SCHEMA]

        # A percentage that cannot be met is still shown as its amount.
        whole = solved((1.0, True)) if any(is_part for _, is_part in budgets) else None
        for budget in budgets:
            number, is_part = budget
            amount = (number or 0.0) * ((whole[0] if whole else math.nan) if is_part else 1)
            point = whole if budget == (1.0, True) else solved(budget)
            points.append(point or [amount, math.nan, math.nan, math.nan])
    return rows, points
