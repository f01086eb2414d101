"""The change since the previous run, added up from batches in any order."""

from __future__ import annotations

import math
import threading
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evenfill import _core
from evenfill._options import Settings
from evenfill._results.change import Change
from evenfill._results.totals import condensed

# One for all, since a lock cannot be sent to a worker.
_LOCK = threading.Lock()


class Tracker:
    """Trackers of any parts of the rows merge."""

    def __init__(self, known: Iterable[str] = (), **counts: int) -> None:
        """What is `known` of the last run is among "previous" (the groups), "held" and "spent".

        Rows that were matched by key give the `counts` of those `matched` and `gone`.
        """
        self.known, self.counts = frozenset(known), Counter(counts)
        self.movement, self.holding = _core.Movement(), _core.Holding()
        self._taken: list[float] = []

    def add(
        self,
        settings: Settings,
        cells: Mapping[str, Any],
        added: list[Any],
        kept: int | None,
        instances: NDArray[np.int64] | None = None,
    ) -> None:
        """Take in some rows' costs, caps and what is known; and the core's outputs for them."""
        (units, spent, groups), counts = added[:3], Counter(rows=len(added[0]))
        there = ~np.isnan(cells["held" if "held" in self.known else "previous"])
        counts["there"] = int(np.count_nonzero(there))
        if "previous" in self.known:
            last = cells["previous"]
            counts["kept"] = int(np.count_nonzero(last == groups)) if kept is None else kept
            if "held" in self.known and (in_none := np.isnan(groups)).any():
                counts["kept"] += int(np.count_nonzero(in_none & np.isnan(last) & there))
        if "held" in self.known:
            is_floored = settings.whole_units and not settings.has_choices
            self.holding.add(
                (cells["cost"], cells["cap"], cells["held"], is_floored), units, instances
            )
        if "spent" in self.known:
            self.movement.add(cells["spent"], spent)
        with _LOCK:
            self.counts.update(counts)

    def merge(self, other: Tracker) -> None:
        self.counts.update(other.counts)
        self.movement.merge(other.movement)
        self.holding.merge(other.holding)

    def close(self, budgets: Iterable[float]) -> None:
        """The instances so far are complete, and had these budgets."""
        taken, switched = self.holding.totals(list(budgets))
        self._taken, self.holding = condensed(self._taken + taken), _core.Holding()
        self.counts.update(switched=switched)

    def change(self) -> Change:
        """Once all instances are closed."""
        counts, money = self.counts, self.movement.totals() if "spent" in self.known else ()
        matched, kept = counts.get("matched", counts["there"]), counts["kept"]
        change = Change(matched, counts["rows"] - matched, counts.get("gone"), kept, *money)
        if "previous" not in self.known:
            change.kept = None
        if "held" in self.known:
            change.taken, change.switched = math.fsum(self._taken), counts["switched"]
        return change
