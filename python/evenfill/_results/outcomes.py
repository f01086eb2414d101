"""The table of summaries, with a row for each instance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl
from numpy.typing import NDArray

from evenfill._results.summary import FIGURES


@dataclass(frozen=True)
class Outcomes:
    """What became of some instances."""

    keys: Callable[[], Sequence[pl.Series]]
    figures: Sequence[NDArray[Any]]
    """An array for each of `FIGURES`."""
    errors: dict[int, str]

    def table(self) -> pl.DataFrame:
        """A row for each instance: its keys, its figures, and why it failed if it did."""
        taken, keys = {*FIGURES, "error"}, []
        for key in self.keys():
            while key.name in taken:
                key = key.alias(f"by_{key.name}")
            taken.add(key.name)
            keys.append(key)
        figures = [
            pl.Series(*pair, nan_to_null=True) for pair in zip(FIGURES, self.figures, strict=True)
        ]
        errors = pl.Series("error", dtype=pl.String).extend_constant(None, len(figures[0]))
        if self.errors:
            errors = errors.scatter(list(self.errors), list(self.errors.values()))
        return pl.DataFrame([*keys, *figures, errors])
