"""With no history, simulated days of noise show what each tolerance costs and buys."""

import math
import os
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._analysis.tuning import STEADY, Tuning
from evenfill._api.arrays import allocate
from evenfill._columns.arrays import Given
from evenfill._columns.frames import as_source
from evenfill._columns.job import Job
from evenfill._columns.numbers import Batch, Floats
from evenfill._columns.request import Request
from evenfill._display.text import percent
from evenfill._engine.passes import each_frame
from evenfill._errors import InputError, shown
from evenfill._io.inputs import Reading, open_table
from evenfill._io.read.failures import explained
from evenfill._quantities import Quantity, read_budget, read_count, read_number
from evenfill._results import Summary
from evenfill._rules import Bands

_MOST_ROWS = 200_000
_TOLERANCES = (0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 1.0, 2.0)
# No tolerance that loses more than this is recommended.
_MOST_LOSS = 0.01


def simulate(
    source: Any,
    request: Request,
    reading: Reading | None,
    noise: Quantity,
    tolerances: Iterable[Quantity] | None,
    runs: int,
    seed: int,
) -> Tuning:
    """The arguments are those of `tune`."""
    spread, runs = read_number("noise", noise), read_count("runs", runs, 2)
    if not 0 < spread <= 1:
        raise InputError(f"noise is {spread}", "give a number above 0 and up to 1, such as 2%")
    if tolerances is None:
        tolerances = [t for t in _TOLERANCES if spread / 4 <= t <= max(10 * spread, 0.01)]
    if isinstance(tolerances, str) or not isinstance(tolerances, Iterable):
        raise InputError(f"tolerances is {shown(tolerances)}", "give a list of them")
    tried = sorted({0.0, *(Bands(tolerance).tolerance for tolerance in tolerances)} - {math.inf})
    rng = np.random.default_rng(read_count("seed", seed, 0))
    share = request.settings.options["share"]
    columns, rows, demand = _sample(source, replace(request, budget=0), reading, rng)

    amount, is_fraction = read_budget(request.budget, request.decimal)
    if amount is None:
        raise InputError("there is no budget", "give one")
    _core.check_budget((amount, is_fraction))
    own_demand = allocate(**columns, budget="100%", on_missing="skip").budget
    amount *= own_demand if is_fraction else own_demand / demand if demand else 1
    days = [
        columns["value"] * rng.lognormal(0, spread, np.size(columns["value"])) for _ in range(runs)
    ]
    follow = partial(_follow, days, columns, budget=amount, share=share)
    results = [(t, *follow(False, tolerance=t), *follow(True, tolerance=t)) for t in tried]
    table = pl.DataFrame(
        results,
        ["tolerance", "loss", "moved", "loss_with_previous", "moved_with_previous"],
        orient="row",
    )
    used = np.size(columns["value"])
    tolerance, reason = _recommend(table)
    options = {"tolerance": tolerance} if tolerance else None
    return Tuning(table, tolerance, reason, rows, used if used < rows else None, options)


def _sample(
    source: Any, request: Request, reading: Reading | None, rng: np.random.Generator
) -> tuple[Batch, int, float]:
    """At most about `_MOST_ROWS` rows, checked; and the count and the demand of all."""
    is_column = (
        getattr(source, "ndim", 0) == 1
        or isinstance(source, pl.Series)
        or (
            isinstance(source, list | tuple)
            and not all(isinstance(name, str | os.PathLike) for name in source)
        )
    )
    if is_column:
        cap = 1.0 if request.cap is None else request.cap
        given = Given(
            {"on_missing": request.settings.options["on_missing"]}, source, request.cost, cap
        )
        _core.allocate(given.preparer, batch := given.batch, (0.0, False), False)
        source = pl.DataFrame({"value": batch.pop("value")}).with_columns(**batch)
        request = Request(settings=request.settings, budget=0)
    with open_table(as_source(source, request), reading=reading) as table, explained(table):
        job = Job(table, request)
        rows = job.selection.frame.select(pl.len()).collect().item()
        parts, demand = [job.selection.no_rows()], []

        def take(some: pl.DataFrame) -> None:
            outcome = _core.allocate(job.preparer, job.batch(some), (1.0, True), False)[0]
            demand.append(Summary._of(outcome).budget)
            parts.append(some.filter(rng.random(some.height) * rows < _MOST_ROWS))

        try:
            each_frame(job.frames(), take)
        except InputError as error:
            raise job.explain(error) from None
        return job.batch(pl.concat(parts, rechunk=True)), rows, math.fsum(demand)


def _follow(
    days: list[Floats], columns: Batch, has_previous: bool, **options: Any
) -> tuple[float, float]:
    """The mean loss and the mean money moved, from the second run on."""
    losses, moves, last = [], [], None
    for value in days:
        result = allocate(
            value,
            columns["cost"],
            columns["cap"],
            previous=last if has_previous else None,
            return_groups=True,
            on_missing="skip",
            **options,
        )
        if last is not None:
            movement = _core.Movement()
            movement.add(
                *(_core.allocated_costs(columns["cost"], run.allocation) for run in (last, result))
            )
            moves.append(min(movement.totals()[:2]) / result.spent if result.spent > 0 else 0.0)
            losses.append(result.loss / abs(result.optimum) if result.optimum else 0.0)
        last = result
    return float(np.mean(losses)), float(np.mean(moves))


def _recommend(table: pl.DataFrame) -> tuple[float, str]:
    ranking = table["moved"][0]
    if ranking == 0:
        return 0.0, "At this noise and budget, even exact ranking moves nothing."
    affordable = table.filter(pl.col("loss_with_previous") <= _MOST_LOSS)
    steady = affordable.filter(pl.col("moved_with_previous") <= STEADY * ranking)
    why = "It is the smallest that, used with previous, moves under a tenth of what ranking does"
    if steady.is_empty():
        steady = affordable.sort("moved_with_previous", "tolerance")
        why = (
            f"Used with previous, it moves the least of those that lose under {percent(_MOST_LOSS)}"
        )
    tolerance, _, _, loss, moved = steady.row(0)
    if tolerance == 0:
        return (
            0.0,
            f"None of those tried moves less than ranking at a loss under {percent(_MOST_LOSS)}.",
        )
    figures = f"{percent(moved)} of the budget per run against {percent(ranking)}"
    return tolerance, f"{why}: {figures}, for a loss of {percent(loss)}."
