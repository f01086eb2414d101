"""An allocation boiled down to histograms, whose size does not depend on the rows."""

import pickle
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from evenfill import _core

Floats: TypeAlias = NDArray[np.float64]
Rows: TypeAlias = tuple[float | Floats, float | Floats, float | Floats, bool]
"""Value, cost and cap, and whether units are whole."""


class Stepped(NamedTuple):
    """Rows that must be turned into plain steps to be shown."""

    options: bytes
    batch: dict[str, Any]

    def steps(self, allocation: Floats) -> list[Floats]:
        """The value, cost and cap of each row's step, and the units of it that are funded."""
        preparer = _core.Preparer(self.options, pickle.dumps({}), None, False)
        return _core.steps(preparer, self.batch, np.ascontiguousarray(allocation).ravel())


PARTS = ("Funded in full", "Shared", "Left out")


class Buckets(NamedTuple):
    """A histogram, lowest keys first."""

    low: Floats
    high: Floats
    demand: Floats
    funded: Floats
    rows: Floats


@dataclass(frozen=True, eq=False)
class Picture:
    """The ranked rows that have a cap above 0."""

    parts: tuple[Buckets, ...]
    """By ratio, for each of `PARTS`."""
    caps: Buckets
    """The shared rows, by cap."""
    price: float
    """0 or NaN if there is no one price to mark."""
    is_uncapped: bool = False
    """Whether any cap is infinite. Such a row is drawn with what it got, or else with one unit."""

    @classmethod
    def of(cls, profile: _core.Profile, price: float) -> "Picture":
        *parts, caps = (Buckets(*flat.reshape(-1, 5)[::-1].T) for flat in profile.charts())
        return cls(tuple(parts), caps, price)

    @classmethod
    def of_rows(cls, rows: Rows | Stepped, allocation: Floats, price: float) -> "Picture":
        if isinstance(rows, Stepped):
            value, cost, cap, allocation = rows.steps(allocation)
            rows = value, cost, cap, False
        profile = _core.Profile()
        wide: Any = [x if isinstance(x, float) else np.asarray(x, float) for x in rows[:3]]
        profile.add((wide[0], wide[1], wide[2], rows[3]), allocation, None)
        return cls.of(profile, price)

    @property
    def demand(self) -> float:
        return sum(float(part.demand.sum()) for part in self.parts)


@dataclass(frozen=True, eq=False)
class Curve:
    """What budgets from nothing to the whole demand would buy."""

    budget: Floats
    value: Floats
    optimum: Floats
    sampled: int | None
    """The rows that stood in for all, if any did."""
    estimate: float
    """The curve's optimum at the actual budget. Its distance from the true one tests a sample."""
    actual: float
    """That budget or, where something else stopped the funding, what was spent."""
