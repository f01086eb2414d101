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
        """Take in some rows' costs, caps and what is known; and the core's outputs for them.

        Where `cells` lack what was spent, that is what they held, at today's costs.
        """
        (units, spent, groups), counts = added[:3], Counter(rows=len(added[0]))
        both = (cells["previous"], groups) if "previous" in self.known else None
        if "held" in self.known:
            is_floored = settings.whole_units and not settings.has_choices
            rows = cells["cost"], cells["cap"], cells["held"], is_floored
            moves = "spent" in self.known and "spent" not in cells
            stayed = self.holding.add(rows, units, instances, both, moves)
        else:
            counts["there"] = int(np.count_nonzero(~np.isnan(cells["previous"])))
            stayed = int(np.count_nonzero(cells["previous"] == groups)) if kept is None else kept
        if both is not None:
            counts["kept"] = stayed if kept is None else kept
        if "spent" in self.known and "spent" in cells:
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
        there, ungrouped, movement = self.holding.others()
        self._taken, self.holding = condensed(self._taken + taken), _core.Holding()
        self.counts.update(switched=switched, there=there, kept=ungrouped)
        self.movement.merge(movement)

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
