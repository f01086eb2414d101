"""The table of summaries, with a row for each instance."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import polars as pl

from evenfill._options import Settings
from evenfill._results.limits import Line, Standings, schema
from evenfill._results.summary import FIGURES, LIMITED, ROUNDED, Rounded


class Outcomes(NamedTuple):
    """What became of some instances."""

    keys: Callable[[], Sequence[pl.Series]]
    figures: Sequence[Any]
    """An array for each of `FIGURES`, one of `Rounded`, and a list of limits if any has those."""
    errors: dict[int, str]
    settings: Settings

    def table(self, has_lists: bool = True) -> pl.DataFrame:
        """A row for each instance: its keys, its figures, and why it failed if it did."""
        rounding = [*self._rounding(), *(self._limits() if has_lists else ())]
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
        rounded = pl.Series(name, self.figures[ROUNDED]).replace(Rounded.NOT_AT_ALL.value, None)
        return [rounded == kind.value]

    def _limits(self) -> list[pl.Series]:
        if not self.settings.limits:
            return []
        found = self.figures[LIMITED] or [None] * len(self.figures[0])
        cells = [own and [Line(*line).cells() for line in own[1]] for own in found]
        return [pl.Series("limits", cells, pl.List(pl.Struct(schema())))]

    def standings(self) -> Standings | None:
        """The limits of all instances, each under its keys as text."""
        if not self.settings.limits:
            return None
        names = instance_texts(self.keys()) if self.figures[LIMITED] else []
        return Standings.of(zip(names, self.figures[LIMITED], strict=True))


def instance_texts(keys: Sequence[pl.Series]) -> list[str]:
    """Each instance's keys, joined by commas."""
    rows = zip(*(key.to_list() for key in keys), strict=True)
    return [", ".join("null" if cell is None else str(cell) for cell in row) for row in rows]
