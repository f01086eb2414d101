"""The rows where the money runs out, which an allocation alone does not tell apart.

One that its share covers gets its cap, and one that draws lots gets its cap or nothing.
"""

import math
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from evenfill import _core
from evenfill._columns.job import Job
from evenfill._columns.numbers import Batch, Floats
from evenfill._engine.fill import instances_among
from evenfill._results.outcomes import Outcomes

_NOWHERE = (math.nan, math.nan, math.inf)


def draws_lots(job: Job) -> bool:
    return job.settings.whole_units and not job.settings.is_best


def favours_held(job: Job) -> bool:
    """Whether rows may keep what they held, ahead of rows of better ratio."""
    options = job.settings.options
    has_option = bool(options["inertia"]) or options["max_moved"] is not None
    return has_option and job.settings.has_previous


def is_ranking(job: Job) -> bool:
    """Whether rows are funded down their ratios."""
    return not (job.settings.limits or favours_held(job))


class Boundary:
    """Marks those rows in batches, from any threads, and counts the ones that got anything."""

    def __init__(self, job: Job, cuts: _core.Cuts, outcomes: Outcomes) -> None:
        self._job, self._lock, self.winners = job, threading.Lock(), 0
        self._instances = instances_among(outcomes.keys())
        self._reaches = np.array([_reach(cut) for cut in cuts.to_plain()]).reshape(-1, 3)

    @classmethod
    def of(cls, job: Job, cuts: _core.Cuts, outcomes: Outcomes) -> "Boundary | None":
        """None where the rows that got a part of their caps are all there is to show."""
        is_plain = not (job.settings.whole_units or job.is_many or job.choice_roles)
        is_wanted = is_ranking(job) and (is_plain or draws_lots(job))
        return cls(job, cuts, outcomes) if is_wanted else None

    def marks(
        self, rows: pl.DataFrame, steps: Batch, units: Floats, groups: Floats
    ) -> NDArray[np.bool_]:
        """`steps` are the rows as plain ones."""
        places = 0 if self._instances is None else self._instances(self._job.keys(rows))
        settings, (low, high, dearest) = self._job.settings, self._reaches[places].T
        value, cost, cap = (steps[role] for role in ("value", "cost", "cap"))
        with np.errstate(all="ignore"):
            ratio = np.divide(value, cost)
        order = np.where(np.isnan(groups), ratio, groups)
        marks: NDArray[np.bool_] = (order >= low) & (order <= high) & (cost <= dearest)
        marks &= (ratio > 0) & (cost != 0) & (ratio >= (settings.options["min_ratio"] or 0))
        marks &= cap >= 1 if settings.whole_units else cap > 0
        with self._lock:
            self.winners += int(np.count_nonzero(marks & (units > 0)))
        return marks


def _reach(cut: Mapping[str, Any] | None) -> tuple[float, float, float]:
    """The least and the greatest ratio that share, and the most that a unit may cost."""
    # At a level of 0 the boundary gets nothing, and is simply left out.
    if cut is None or not (0 < (level := cut["level"]) < math.inf or cut["ramp"]):
        return _NOWHERE
    low, high = cut["edges"]
    if cut["ramp"]:
        price, steepness, _ = cut["ramp"]
        with np.errstate(all="ignore"):
            low, high = price * np.exp(np.array([-level, 1 - level]) / steepness)
    return low, high, math.inf if cut["dearest"] is None else cut["dearest"]
