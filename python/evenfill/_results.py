"""What a call gives back."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

from evenfill._display import aligned, figure, percent

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


@dataclass(slots=True, repr=False)
class Summary:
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

    def to_dict(self) -> dict[str, float | None]:
        """The figures, ready for JSON: one that is not finite is None."""
        figures = {field.name: getattr(self, field.name) for field in fields(Summary)}
        return {name: x if math.isfinite(x) else None for name, x in figures.items()}

    def lines(self) -> dict[str, str]:
        """The figures in words, by heading."""
        rows = f"{self.full:,} funded in full, {self.shared:,} shared, {self.left_out:,} left out"
        if self.skipped:
            rows += f", {self.skipped:,} skipped"
        loss = "no loss"
        if self.loss:
            part = f", or {percent(self.loss / abs(self.optimum))}" if self.optimum else ""
            loss = f"a loss of {figure(self.loss)}{part}"
        lines = {
            "rows": f"{self.rows:,}: {rows}",
            "spent": f"{figure(self.spent)} of a budget of {figure(self.budget)}",
            "value": f"{figure(self.value)} against an optimum of {figure(self.optimum)} ({loss})",
        }
        if self.level == math.inf:
            return lines | {"price": "0 (the budget buys everything that is worth having)"}
        return lines | {
            "price": f"{figure(self.price)} (value per cost where the money runs out)",
            "level": f"{figure(self.level)} (what rows in the boundary group get, up to their cap)",
        }

    def __repr__(self) -> str:
        return aligned(self.lines())


@dataclass(slots=True, repr=False, eq=False)
class Allocation(Summary):
    """A summary, and what each row got."""

    allocation: NDArray[np.float64]
    """Units for each row, in the order of the input."""
    group_ratio: NDArray[np.float64] | None
    """With `return_groups`, each row's group ratio; NaN for a row that is in no group."""

    __eq__ = object.__eq__
