"""The table of summaries, with a row for each instance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl
from numpy.typing import NDArray

from evenfill._options import Settings
from evenfill._results.summary import FIGURES, Rounded


@dataclass(frozen=True)
class Outcomes:
    """What became of some instances."""

    keys: Callable[[], Sequence[pl.Series]]
    figures: Sequence[NDArray[Any]]
    """An array for each of `FIGURES`, and one of `Rounded`."""
    errors: dict[int, str]
    settings: Settings

    def table(self) -> pl.DataFrame:
        """A row for each instance: its keys, its figures, and why it failed if it did."""
        rounding = self._rounding()
        taken, keys = {*FIGURES, "error", *(column.name for column in rounding)}, []
        for key in self.keys():
            while key.name in taken:
                key = key.alias(f"by_{key.name}")
            taken.add(key.name)
            keys.append(key)
        figures = [
            pl.Series(*pair, nan_to_null=True) for pair in zip(FIGURES, self.figures, strict=False)
        ]
        errors = pl.Series("error", dtype=pl.String).extend_constant(None, len(figures[0]))
        if self.errors:
            errors = errors.scatter(list(self.errors), list(self.errors.values()))
        return pl.DataFrame([*keys, *figures, errors, *rounding])

    def _rounding(self) -> list[pl.Series]:
        if not self.settings.whole_units:
            return []
        name, kind = "could_buy_more", Rounded.DRAWN_WITH_LEFTOVER
        if self.settings.is_best:
            name, kind = "proven", Rounded.PROVEN
        rounded = pl.Series(name, self.figures[-1]).replace(Rounded.NOT_AT_ALL.value, None)
        return [rounded == kind.value]
