"""An allocation boiled down to histograms, whose size does not depend on the rows."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from evenfill import _core
from evenfill._columns.numbers import Columns, Floats
from evenfill._display.plots import require_matplotlib

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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

    @classmethod
    def of(cls, profile: _core.Profile, price: float) -> "Picture":
        *parts, caps = (Buckets(*flat.reshape(-1, 5)[::-1].T) for flat in profile.charts())
        return cls(tuple(parts), caps, price)

    @classmethod
    def of_rows(cls, columns: Columns, allocation: Floats, price: float) -> "Picture":
        profile = _core.Profile()
        profile.add(columns, allocation, None)
        return cls.of(profile, price)

    @property
    def demand(self) -> float:
        return sum(float(part.demand.sum()) for part in self.parts)

    def plot(self) -> "Figure":
        """Demand along the ratio."""
        require_matplotlib("a plot")
        from evenfill._display.figures import demand_figure

        return demand_figure(self)
