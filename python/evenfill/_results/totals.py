"""Many instances' figures as one summary."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evenfill._results.summary import ROUNDED, Summary


class Totals:
    """Adds up instances, to the same bits in any batches."""

    def __init__(self) -> None:
        self._counts = [0] * 5
        # The budget, spent, value and optimum, each as floats whose exact sum it is.
        self._amounts: list[list[float]] = [[], [], [], []]
        self._instances = self._failed = 0
        self._rounded: set[int] = set()

    def add(self, figures: Sequence[NDArray[Any]]) -> None:
        """Take in an array for each of `FIGURES`, and one of `Rounded`."""
        self._rounded.update(np.flatnonzero(np.bincount(figures[ROUNDED])).tolist())
        solved = ~np.isnan(figures[5])
        self._instances += len(solved)
        self._failed += int((~solved).sum())
        self._counts = [n + int(more.sum()) for n, more in zip(self._counts, figures, strict=False)]
        pairs = zip(self._amounts, figures[5:], strict=False)
        self._amounts = [condensed(parts + more[solved].tolist()) for parts, more in pairs]

    def summary(self) -> Summary:
        """The totals so far."""
        rows, full, shared, left_out, skipped = self._counts
        budget, spent, value, optimum = (math.fsum(parts) for parts in self._amounts)
        figures = budget, spent, value, optimum, optimum - value, math.nan, math.nan
        summary = Summary(
            rows,
            full,
            shared,
            left_out,
            skipped,
            *figures,
            instances=self._instances,
            failed=self._failed,
        )
        summary._note_rounding(self._rounded)
        return summary


def condensed(terms: list[float]) -> list[float]:
    """A few floats with the same exact sum."""
    parts = []
    try:
        while part := math.fsum(terms):
            if not math.isfinite(part):
                return [part]
            parts.append(part)
            terms.append(-part)
    except (OverflowError, ValueError):
        return [math.inf]
    return parts
