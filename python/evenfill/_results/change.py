"""The difference between two runs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from evenfill._display.text import counted, figure, percent
from evenfill._results.forms import Shown, plain


@dataclass(slots=True, repr=False)
class Change(Shown):
    """How an allocation differs from an earlier one. What is not known is None."""

    matched: int
    """Rows that were there before."""
    new: int
    gone: int | None = None
    kept: int | None = None
    """Rows that kept their group."""
    gained: float | None = None
    """The sum of the rises in rows' spending, new rows included."""
    lost: float | None = None
    """The sum of the falls, rows that are gone included."""
    rows_gained: int | None = None
    rows_lost: int | None = None

    @property
    def moved(self) -> float | None:
        """The budget that changed hands: taken from some rows and given to others."""
        return None if self.gained is None or self.lost is None else min(self.gained, self.lost)

    def to_dict(self) -> dict[str, Any]:
        """The figures, ready for JSON."""
        return plain(self, Change) | {"moved": self.moved}

    def lines(self, budget: float = 0) -> dict[str, str]:
        """The figures in words, by heading."""
        rows = f"{self.matched:,} matched, {self.new:,} new"
        rows += "" if self.gone is None else f", {self.gone:,} gone"
        lines = {
            "previous": rows + ("" if self.kept is None else f"; {self.kept:,} kept their group")
        }
        if self.moved is not None:
            part = f" ({percent(self.moved / budget)} of the budget)" if budget > 0 else ""
            rows = f"{counted(self.rows_gained or 0, 'row')} gained and {self.rows_lost:,} lost"
            lines["moved"] = f"{figure(self.moved)}{part} changed hands; {rows}"
        return lines
