"""What an allocation did."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TYPE_CHECKING, Any

from evenfill._display.text import figure, percent
from evenfill._errors import InputError, escaped
from evenfill._results.audit import Audit
from evenfill._results.change import Change
from evenfill._results.forms import Shown, plain
from evenfill._results.limits import Found, Standings

if TYPE_CHECKING:
    import numpy as np
    import polars as pl
    from matplotlib.figure import Figure
    from numpy.typing import NDArray

    from evenfill._display.picture import Picture, Rows, Stepped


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
        fitted = f" (the plan was fitted to {figure(self.budget)}{over})"
        spent = figure(self.spent) + (fitted if self.budget < math.inf else "")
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


ROUNDED, LIMITED = len(FIGURES), len(FIGURES) + 1
"""After those, the core says how each instance was rounded, and how its limits ended."""
_ADDED = ("proven", "could_buy_more", "_limits", "estimate")


class Rounded(IntEnum):
    """How an instance's whole units turned out, as `Rounded` in `src/solve.rs`."""

    NOT_AT_ALL = 0
    DRAWN = 1
    DRAWN_WITH_LEFTOVER = 2
    UNPROVEN = 3
    PROVEN = 4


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
    """The budget as an amount, also when it was given as a percentage; `inf` if there was none."""
    spent: float
    """The sum of cost × allocation, correctly rounded."""
    value: float
    """The sum of value × allocation, correctly rounded."""
    optimum: float
    """The most value that the budget can buy in divisible units; at a target, that `spent` can."""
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
    proven: bool | None = field(default=None, kw_only=True)
    """With `rounding="best"`, whether no other whole units can do better."""
    could_buy_more: bool | None = field(default=None, kw_only=True)
    """After a lottery, whether the money left would pay for a row that got nothing."""
    change: Change | None = field(default=None, kw_only=True)
    """With `previous`, the difference from that run."""
    audit: Audit | None = field(default=None, kw_only=True)
    """The guarantees, for a dataset that was allocated with `audit=True` or a report."""
    _limits: Standings | None = field(default=None, kw_only=True)
    _picture: Picture | None = field(default=None, init=False, compare=False)

    @property
    def limits(self) -> pl.DataFrame | None:
        """With limits, a row for the budget and for each limit and key.

        Its columns are `name`, `key`, `at_least`, `at_most`, `used`, and `price`: the value of one
        more unit of room. With `by`, `instance` comes first.
        """
        return None if self._limits is None else self._limits.table()

    @staticmethod
    def _of(outcome: tuple[tuple[Any, ...], int, Found | None]) -> Summary:
        summary = Summary(*outcome[0])
        summary._note_rounding({outcome[1]})
        summary._limits = outcome[2] and Standings.of([(None, outcome[2])])
        return summary

    def _note_rounding(self, kinds: set[int]) -> None:
        if kinds & {Rounded.PROVEN, Rounded.UNPROVEN}:
            self.proven = Rounded.UNPROVEN not in kinds
        elif kinds - {Rounded.NOT_AT_ALL}:
            self.could_buy_more = Rounded.DRAWN_WITH_LEFTOVER in kinds

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        # A pickle may be from before some fields were added.
        added = (name for name in _ADDED if hasattr(type(self), name))
        for name, item in (dict.fromkeys(added) | state[1]).items():
            setattr(self, name, item)

    def to_dict(self) -> dict[str, Any]:
        """The figures, ready for JSON: one that is not finite is None."""
        found = plain(self, Summary, omit_none=True)
        if self._limits is not None:
            found["limits"] = [line.cells() for line in self._limits.lines]
            found["optimum_proven"] = self._limits.is_proven
        return found

    def lines(self) -> dict[str, str]:
        """The figures in words, by heading."""
        loss = "no loss"
        if self.loss:
            part = f", or {percent(self.loss / abs(self.optimum))}" if self.optimum else ""
            loss = f"a loss of {figure(self.loss)}{part}"
        of = f" of a budget of {figure(self.budget)}" if self.budget < math.inf else ""
        is_whole = not (self.proven is self.could_buy_more is None)
        optimum = figure(self.optimum) + " in divisible units" * (is_whole and self.loss > 0)
        lines = {
            "rows": _rows(self),
            "spent": f"{figure(self.spent)}{of}",
            "value": f"{figure(self.value)} against an optimum of {optimum} ({loss})",
        }
        if self.proven is not None:
            found = "the best that was found; the search ended before it could prove that"
            lines["units"] = f"whole, and {'proven to be the best' if self.proven else found}"
        elif self.could_buy_more:
            lines["left"] = (
                f"{figure(self.budget - self.spent)}, which could buy a row that got nothing "
                '(--rounding best, or rounding="best", spends it well)'
            )
        if self._limits is not None:
            lines["limits"] = "\n".join(map(escaped, self._limits.told()))
            if not self._limits.is_proven:
                lines["proof"] = "failed: the optimum above is only an upper bound"
        if self.instances is not None:
            failed = f", of which {self.failed:,} failed" if self.failed else ""
            return {"instances": f"{self.instances:,}{failed}"} | lines
        if self._limits is not None:
            return lines
        if self.level == math.inf and self.price > 0:
            return lines | {"price": "none (all that is left out costs more than the budget)"}
        if self.level == math.inf:
            return lines | {"price": "0 (the budget buys everything that is worth having)"}
        lines["price"] = f"{figure(self.price)} (value per cost where the money runs out)"
        if self.proven is None and self.level == self.level:
            lines["level"] = f"{figure(self.level)} (what a row gets there, up to its cap)"
        return lines

    def plot(self) -> Figure:
        """Demand along the ratio, as a matplotlib figure. The run must have made a report."""
        if self._picture is None:
            raise InputError(
                "this summary holds nothing to plot", 'make it with ef.report, or report="out.html"'
            )
        from evenfill._display.plots import plot

        return plot(self._picture)

    @property
    def _money(self) -> float:
        """The budget or, if there was none, what was spent."""
        return self.budget if self.budget < math.inf else self.spent

    def _all_lines(self) -> dict[str, str]:
        change = self.change.lines(self._money) if self.change else {}
        # What a repeated job took from rows is the first thing to check.
        lead = {name: change[name] for name in ("taken", "switched") if name in change}
        return lead | self.lines() | change | (self.audit.lines() if self.audit else {})


@dataclass(slots=True, repr=False, eq=False)
class Allocation(Summary):
    """A summary, and what each row got."""

    allocation: NDArray[np.float64]
    """Units for each row, in the order of the input."""
    group_ratio: NDArray[np.float64] | None
    """With `return_groups`, each row's group ratio; NaN for a row that is in no group."""
    _columns: Rows | Stepped | None = field(default=None, compare=False)
    estimate: NDArray[np.float64] | None = field(default=None, kw_only=True)
    """With `blend`, the value on which each row was allocated."""

    __eq__ = object.__eq__

    def plot(self) -> Figure:
        """Demand along the ratio, as a matplotlib figure. It reads the input columns again."""
        from evenfill._display.picture import Picture
        from evenfill._display.plots import plot

        if self._columns is None:
            return Summary.plot(self)
        return plot(Picture.of_rows(self._columns, self.allocation, self.price))
