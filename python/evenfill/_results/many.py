"""What `allocate_many` gives."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from evenfill._display.picture import Floats, Picture, Rows
from evenfill._display.plots import plot
from evenfill._results.change import Change
from evenfill._results.summary import FIGURES, Summary
from evenfill._results.totals import Totals

if TYPE_CHECKING:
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
    _columns: Rows

    def plot(self) -> "Figure":
        """Demand along the ratio, for all instances together. It reads the input columns again."""
        return plot(Picture.of_rows(self._columns, self.allocation, math.nan))

    def _totals(self) -> Summary:
        totals = Totals()
        totals.add([getattr(self, name) for name in FIGURES])
        return totals.summary()

    def __repr__(self) -> str:
        return repr(self._totals())

    def _repr_html_(self) -> str:
        return self._totals()._repr_html_()
