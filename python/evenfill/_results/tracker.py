"""The change since the previous run, added up from batches in any order."""

from __future__ import annotations

import threading
from collections import Counter
from typing import TYPE_CHECKING

from evenfill import _core
from evenfill._results.change import Change

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

# One for all, since a lock cannot be sent to a worker.
_LOCK = threading.Lock()


class Tracker:
    """Trackers of any parts of the rows merge."""

    def __init__(self, has_spending: bool = False, **counts: int) -> None:
        """Rows that were matched by key give the `counts` of those `matched` and `gone`."""
        self.has_spending, self.counts = has_spending, Counter(counts)
        self.movement = _core.Movement()

    def add(
        self, previous: NDArray[np.float64], groups: NDArray[np.float64] | None, kept: int | None
    ) -> None:
        """Take in some rows' group ratios then and now, and how many kept theirs, if known."""
        kept = int((previous == groups).sum()) if kept is None else kept
        grouped = int((previous == previous).sum())
        with _LOCK:
            self.counts.update(rows=len(previous), kept=kept, grouped=grouped)

    def merge(self, other: Tracker) -> None:
        self.counts.update(other.counts)
        self.movement.merge(other.movement)

    def change(self) -> Change:
        """Once all rows have been added."""
        counts, money = self.counts, self.movement.totals() if self.has_spending else ()
        matched = counts.get("matched", counts["grouped"])
        return Change(matched, counts["rows"] - matched, counts.get("gone"), counts["kept"], *money)
