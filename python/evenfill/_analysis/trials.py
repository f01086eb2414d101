"""Real runs, allocated again under each of several settings, and the setting to use."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._analysis.history import PastRun, mean_values, varied
from evenfill._analysis.tuning import STEADY, Tuning, spelled
from evenfill._columns.groups import preparer_for
from evenfill._columns.numbers import Batch, Floats
from evenfill._display.text import percent
from evenfill._options import Settings
from evenfill._results import FIGURES
from evenfill._results.tracker import Tracker
from evenfill._rules import Bands

_HOLDS: list[dict[str, Any]] = [
    {},
    *({"inertia": part} for part in (0.02, 0.05, 0.1, 0.2, 0.5, 1.0)),
    *({"max_moved": part} for part in ("2%", "1%", "0.5%", "0.2%")),
]
_TRIED = [hold | blend for blend in ({}, {"blend": 0.7}) for hold in _HOLDS]
# Mean values take every change for noise. This bounds the harm if the changes were real.
_MOST_IF_REAL = 0.05
# Losses this close to ranking's count as no higher. Where values hardly move, that is near 0.
_SLACK = 1e-4
_FIGURES = "taken", "switched", "loss", "loss_if_real"
_SCHEMA = {"setting": str, "inertia": float, "max_moved": str, "blend": float}
_SCHEMA |= dict.fromkeys(_FIGURES, float)


def try_settings(runs: Sequence[PastRun]) -> Tuning:
    """Ranking comes first in the table, and then each of `_TRIED`."""
    means, given = mean_values(runs), runs[0].job.settings
    ranking = varied(given, {"rule": Bands(0)}, has_previous=False)
    best = [_optimum(run, ranking, run.batch) for run in runs[1:]]
    best_on_means = [
        _optimum(run, ranking, run.batch | {"value": mean})
        for run, mean in zip(runs[1:], means[1:], strict=True)
    ]
    rows = []
    for options in None, *_TRIED:
        settings = ranking if options is None else varied(given, options, has_previous=True)
        row = {"setting": "ranking" if options is None else spelled(options), **(options or {})}
        if (found := _follow(runs, settings, means)) is not None:
            taken, switched, on_means, on_own = found.T
            losses = _loss(on_means, best_on_means), _loss(on_own, best)
            row |= zip(_FIGURES, (taken.mean(), switched.mean(), *losses), strict=True)
        rows.append(row)
    options, reason = _recommend(table := pl.DataFrame(rows, _SCHEMA))
    assert isinstance(given.rule, Bands)
    return Tuning(table, given.rule.tolerance, reason, len(runs[-1].origins), None, options)


def _solve(run: PastRun, settings: Settings, batch: Batch) -> Any:
    preparer, wanted = preparer_for(settings, run.job.groups), (True, True, True)
    return _core.allocate_many(preparer, batch, run.instances.layout, run.job.budget, wanted, 0)


def _optimum(run: PastRun, settings: Settings, batch: Batch) -> float:
    return math.fsum(_solve(run, settings, batch)[0][FIGURES.index("optimum")])


def _follow(runs: Sequence[PastRun], settings: Settings, means: Sequence[Floats]) -> Floats | None:
    """None if some run has no solution.

    For each run but the first: the part of the budget taken, the rows switched, and the value on
    the means and on the run's own values.
    """
    last: Mapping[str, Floats] = {}
    found = []
    for run, mean in zip(runs, means, strict=True):
        before = {role: run.carried(last.get(role)) for role in {"held", *settings.recalled}}
        batch = run.batch | {role: before[role] for role in settings.recalled}
        figures, failures, added, _, (_, estimate) = _solve(run, settings, batch)
        for _, error in failures:
            if not error.is_infeasible:
                raise error
            return None
        if last:
            tracker, budgets = Tracker(["held"]), figures[FIGURES.index("budget")]
            tracker.add(settings, batch | before, added, None, run.instances.codes())
            tracker.close(budgets)
            change, money = tracker.change(), math.fsum(budgets)
            taken = (change.taken or 0.0) / money if money > 0 else 0.0
            worth = (_worth(own, added[0]) for own in (mean, run.batch["value"]))
            found.append((taken, change.switched, *worth))
        last = {"held": added[0], "previous": added[2], "estimate": estimate}
    return np.array(found)


def _worth(values: Any, units: Floats) -> float:
    return float(np.nansum(_core.allocated_costs(values, units)))


def _loss(values: Floats, optima: Sequence[float]) -> float:
    pairs = zip(values, optima, strict=True)
    return float(np.mean([max(best - own, 0) / abs(best) if best else 0 for own, best in pairs]))


def _recommend(table: pl.DataFrame) -> tuple[dict[str, Any] | None, str]:
    ranking = table.row(0, named=True)
    if ranking["taken"] == 0:
        return None, "On these runs, even ranking takes nothing from any row."
    affordable = table.with_row_index().filter(
        pl.col("taken") < ranking["taken"],
        pl.col("loss") <= ranking["loss"] + _SLACK,
        pl.col("loss_if_real") <= ranking["loss_if_real"] + _MOST_IF_REAL,
    )
    if affordable.is_empty():
        return None, "None of those tried takes less than ranking without losing more."
    steady = affordable.filter(pl.col("taken") <= STEADY * ranking["taken"]).sort("loss", "index")
    why = "It loses the least of those that take under a tenth of what ranking does"
    if steady.is_empty():
        steady = affordable.sort("taken", "index")
        why = "It takes the least of those that lose no more than ranking"
    own = steady.row(0, named=True)
    taken, loss = (f"{percent(own[n])} against {percent(ranking[n])}" for n in ("taken", "loss"))
    return (
        dict(_TRIED[own["index"] - 1]),
        f"{why}:\n{taken} of the budget per run, for a loss of {loss}.",
    )
