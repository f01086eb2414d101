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
    """Rows that kept their group, or that were in none in both runs."""
    gained: float | None = None
    """The sum of the rises in rows' spending, new rows included."""
    lost: float | None = None
    """The sum of the falls, rows that are gone included."""
    rows_gained: int | None = None
    rows_lost: int | None = None
    taken: float | None = None
    """The money that rows in both runs no longer get, beyond what a smaller budget took."""
    switched: int | None = None
    """Rows in both runs that went from nothing to something, or back."""

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        # A pickle may be from before some fields were added.
        for name, item in ({"taken": None, "switched": None} | state[1]).items():
            setattr(self, name, item)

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
        lines = {}
        if self.taken is not None:
            part = f" ({percent(self.taken / budget)} of the budget)" if budget > 0 else ""
            lines["taken"] = f"{figure(self.taken)}{part} from rows that are in both runs"
            lines["switched"] = (
                f"{counted(self.switched or 0, 'row')}, from nothing to something or back"
            )
        lines["previous"] = rows + (
            "" if self.kept is None else f"; {self.kept:,} kept their group"
        )
        if self.moved is not None:
            part = f" ({percent(self.moved / budget)} of the budget)" if budget > 0 else ""
            rows = f"{counted(self.rows_gained or 0, 'row')} gained and {self.rows_lost:,} lost"
            lines["moved"] = f"{figure(self.moved)}{part} changed hands; {rows}"
        return lines
