"""`tune`: which settings keep a repeated job steady, and what do they cost?"""

from collections.abc import Iterable, Sequence
from typing import Any, TypedDict, Unpack

import polars as pl

from evenfill._analysis.history import read_runs
from evenfill._analysis.simulation import simulate
from evenfill._analysis.trials import try_settings
from evenfill._analysis.tuning import Tuning
from evenfill._columns.budgets import Budgets
from evenfill._columns.request import DatasetOptions, Keys, Request
from evenfill._columns.terms import Field
from evenfill._errors import InputError, check_keywords
from evenfill._io.inputs import Reading
from evenfill._limits import Limit
from evenfill._options import OnMissing, Share
from evenfill._quantities import Quantity

__all__ = ["Tuning", "tune"]

_RUNS = 8


class HistoryOptions(TypedDict, total=False):
    """The arguments of `allocate_dataset` that a history can be replayed with."""

    key: Keys | None
    by: Keys | None
    tolerance: Quantity
    minimum: Field | None
    weight: Field | None
    one_of: Keys | None
    must_choose: bool
    limits: Sequence[Limit | str] | None
    whole_units: bool


def tune(
    source: Any = None,
    cost: Any = "cost",
    cap: Any = None,
    *,
    budget: Budgets,
    history: Sequence[Any] | None = None,
    noise: Quantity | None = None,
    value: Any = "value",
    where: str | pl.Expr | None = None,
    tolerances: Iterable[Quantity] | None = None,
    runs: int = _RUNS,
    seed: int = 0,
    share: Share = "level",
    on_missing: OnMissing = "error",
    reading: Reading | None = None,
    **options: Unpack[HistoryOptions],
) -> Tuning:
    """Weigh each setting's loss against the budget that it moves, and recommend one.

    Given a `history`, it replays those runs under a grid of `inertia`, `max_moved` and `blend`.
    Given a `source` and its `noise`, it simulates runs, and tries tolerances with `previous` alone.

    Args:
        source: A table or a dataset; or an array of values, with arrays for `cost` and `cap`.
        history: The inputs of two or more real runs, oldest first, each a table or a dataset. Rows
            are matched on `key`. The columns that are used are held in memory.
        noise: How much values vary from run to run: the standard deviation of their logarithm.
        tolerances: Those to try; by default, from a quarter of the noise to ten times it.
        runs: How many runs to simulate.
        seed: Fixes the noise, the sample that stands in for a large input, and any lottery.
        **options: For a history: `key`, `by`, `tolerance`, `minimum`, `weight`, `one_of`,
            `must_choose`, `limits` and `whole_units`.

    The other arguments are those of `allocate_dataset`.
    """
    check_keywords(options, HistoryOptions.__optional_keys__)
    if budget is None:
        raise InputError("there is no budget", "give one")
    given = {"value": value, "cost": cost, "cap": cap, "where": where, "budget": budget}
    given |= {"share": share, "on_missing": on_missing}
    if history is not None:
        if not (source is noise is tolerances is None and runs == _RUNS):
            raise InputError(
                "a history is replayed as it was, so nothing is simulated",
                "leave out the source, the noise, the tolerances and the runs",
            )
        request = Request.of(DatasetOptions, **given, seed=seed, **options).spelled(reading)
        return try_settings(read_runs(history, request, reading))
    if source is None or noise is None:
        raise InputError(
            "there are no runs to compare",
            "give real ones as a history (--history), or one input and its noise (--noise 2%)",
        )
    for name in options:
        raise InputError(
            f"simulated runs are of plain rows under one budget, so they take no {name}",
            "give real runs as a history (--history)",
        )
    request = Request.of(DatasetOptions, **given).spelled(reading)
    return simulate(source, request, reading, noise, tolerances, runs, seed)
