"""What an allocation did."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from evenfill._display.text import figure, percent
from evenfill._errors import InputError
from evenfill._results.audit import Audit
from evenfill._results.change import Change
from evenfill._results.forms import Shown, plain

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.figure import Figure
    from numpy.typing import NDArray

    from evenfill._display.picture import Picture, Rows


@dataclass(slots=True, repr=False)
class Applied(Shown):
    """What a plan gave to some rows. The counts and sums are as in a `Summary`."""

    rows: int
    full: int
    shared: int
    left_out: int
    skipped: int
    spent: float
    value: float
    budget: float
    """What the plan was fitted to spend. On other rows, it may spend more or less."""

    def to_dict(self) -> dict[str, Any]:
        """The figures, ready for JSON."""
        return plain(self, Applied)

    def lines(self) -> dict[str, str]:
        """The figures in words, by heading."""
        over = ", which is exceeded" if self.spent > self.budget else ""
        spent = f"{figure(self.spent)} (the plan was fitted to {figure(self.budget)}{over})"
        return {"rows": _rows(self), "spent": spent, "value": figure(self.value)}


def _rows(of: Summary | Applied) -> str:
    skipped = f", {of.skipped:,} skipped" if of.skipped else ""
    funded = f"{of.full:,} funded in full, {of.shared:,} shared"
    return f"{of.rows:,}: {funded}, {of.left_out:,} left out{skipped}"


FIGURES = (
    "rows",
    "full",
    "shared",
    "left_out",
    "skipped",
    "budget",
    "spent",
    "value",
    "optimum",
    "loss",
    "price",
    "level",
)
"""The fields that every instance has, in the order in which the core gives them."""


@dataclass(slots=True, repr=False)
class Summary(Shown):
    """What an allocation did."""

    rows: int
    """All rows: `full + shared + left_out + skipped`."""
    full: int
    """Rows that got their cap, where that is above 0."""
    shared: int
    """Rows that got part of their cap."""
    left_out: int
    """Rows that got nothing."""
    skipped: int
    """Rows with a null or NaN, under `on_missing="skip"`."""
    budget: float
    """The budget as an amount, also when it was given as a percentage."""
    spent: float
    """The sum of cost × allocation, correctly rounded."""
    value: float
    """The sum of value × allocation, correctly rounded."""
    optimum: float
    """The most value that the budget can buy."""
    loss: float
    """`optimum - value`: what grouping cost."""
    price: float
    """The optimum's marginal ratio; 0 if the budget buys everything."""
    level: float
    """The boundary's units (or fraction of the cap); `inf` if the budget buys everything."""

    instances: int | None = field(default=None, kw_only=True)
    """With `by`, their number. The figures are then totals, and the price and the level are NaN."""
    failed: int | None = field(default=None, kw_only=True)
    """With `by`, the instances that were not solved. Their rows count in `rows` alone."""
    change: Change | None = field(default=None, kw_only=True)
    """With `previous`, the difference from that run."""
    audit: Audit | None = field(default=None, kw_only=True)
    """The guarantees, for a dataset that was allocated with `audit=True` or a report."""
    _picture: Picture | None = field(default=None, init=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The figures, ready for JSON: one that is not finite is None."""
        return plain(self, Summary, omit_none=True)

    def lines(self) -> dict[str, str]:
        """The figures in words, by heading."""
        loss = "no loss"
        if self.loss:
            part = f", or {percent(self.loss / abs(self.optimum))}" if self.optimum else ""
            loss = f"a loss of {figure(self.loss)}{part}"
        lines = {
            "rows": _rows(self),
            "spent": f"{figure(self.spent)} of a budget of {figure(self.budget)}",
            "value": f"{figure(self.value)} against an optimum of {figure(self.optimum)} ({loss})",
        }
        if self.instances is not None:
            failed = f", of which {self.failed:,} failed" if self.failed else ""
            return {"instances": f"{self.instances:,}{failed}"} | lines
        if self.level == math.inf:
            return lines | {"price": "0 (the budget buys everything that is worth having)"}
        return lines | {
            "price": f"{figure(self.price)} (value per cost where the money runs out)",
            "level": f"{figure(self.level)} (what a row gets there, up to its cap)",
        }

    def plot(self) -> Figure:
        """Demand along the ratio, as a matplotlib figure. The run must have made a report."""
        if self._picture is None:
            raise InputError(
                "this summary holds nothing to plot", 'make it with ef.report, or report="out.html"'
            )
        from evenfill._display.plots import plot

        return plot(self._picture)

    def _all_lines(self) -> dict[str, str]:
        change = self.change.lines(self.budget) if self.change else {}
        return self.lines() | change | (self.audit.lines() if self.audit else {})


@dataclass(slots=True, repr=False, eq=False)
class Allocation(Summary):
    """A summary, and what each row got."""

    allocation: NDArray[np.float64]
    """Units for each row, in the order of the input."""
    group_ratio: NDArray[np.float64] | None
    """With `return_groups`, each row's group ratio; NaN for a row that is in no group."""
    _columns: Rows | None = field(default=None, compare=False)

    __eq__ = object.__eq__

    def plot(self) -> Figure:
        """Demand along the ratio, as a matplotlib figure. It reads the input columns again."""
        from evenfill._display.picture import Picture
        from evenfill._display.plots import plot

        if self._columns is None:
            return Summary.plot(self)
        return plot(Picture.of_rows(self._columns, self.allocation, self.price))
