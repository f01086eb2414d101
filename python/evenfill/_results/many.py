"""What `allocate_many` gives."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from evenfill._display.picture import Floats, Picture, Rows, Stepped
from evenfill._display.plots import plot
from evenfill._results.change import Change
from evenfill._results.limits import Standings
from evenfill._results.summary import FIGURES, Rounded, Summary
from evenfill._results.totals import Totals

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure


@dataclass(slots=True, repr=False, eq=False)
class Allocations:
    """The fields of an `Allocation`, with an array of one figure for each instance."""

    rows: NDArray[np.int64]
    full: NDArray[np.int64]
    shared: NDArray[np.int64]
    left_out: NDArray[np.int64]
    skipped: NDArray[np.int64]
    budget: Floats
    spent: Floats
    value: Floats
    optimum: Floats
    loss: Floats
    price: Floats
    level: Floats
    allocation: Floats
    """Units for each row; NaN in an instance that failed."""
    group_ratio: Floats | None
    errors: dict[int, str]
    """Under `on_error="report"`, why instances failed, by their numbers. Their figures are NaN."""
    change: Change | None
    _columns: Rows | Stepped
    _rounded: NDArray[np.uint8] = field(kw_only=True)
    _limits: Standings | None = field(default=None, kw_only=True)
    estimate: Floats | None = field(default=None, kw_only=True)

    @property
    def limits(self) -> "pl.DataFrame | None":
        """With limits, their table, with each row's `instance` first."""
        return self._totals().limits

    @property
    def proven(self) -> NDArray[np.bool_] | None:
        """With `rounding="best"`, whether each instance's whole units are proven to be the best."""
        return None if self._totals().proven is None else np.equal(self._rounded, Rounded.PROVEN)

    @property
    def could_buy_more(self) -> NDArray[np.bool_] | None:
        """After a lottery, whether each one's money left would pay for a row that got nothing."""
        is_drawn = self._totals().could_buy_more is not None
        return np.equal(self._rounded, Rounded.DRAWN_WITH_LEFTOVER) if is_drawn else None

    def plot(self) -> "Figure":
        """Demand along the ratio, for all instances together. It reads the input columns again."""
        return plot(Picture.of_rows(self._columns, self.allocation, math.nan))

    def _totals(self) -> Summary:
        totals = Totals()
        # A pickle may be from before the rounding was noted.
        rounded = getattr(self, "_rounded", np.zeros(0, np.uint8))
        totals.add([*(getattr(self, name) for name in FIGURES), rounded])
        (summary := totals.summary())._limits = getattr(self, "_limits", None)
        return summary

    def __repr__(self) -> str:
        return repr(self._totals())

    def _repr_html_(self) -> str:
        return self._totals()._repr_html_()
