"""Where one row stands among the others of its instance, as an output shows it."""

import math
from functools import cached_property
from typing import Any

import polars as pl

from evenfill._api.dataset import allocate_dataset
from evenfill._columns.terms import private

_ROLES = ("value", "cost", "cap", "allocation", "group", "minimum", "weight")
_VALUE, _COST, _CAP, _UNITS, _GROUP, _LEAST, _WEIGHT = (pl.col(private(role)) for role in _ROLES)
_ORDER, _RATIO, _FUNDED, _FULL = map(pl.col, ("order", "ratio", "funded", "full"))
# Clears a band's edge, and the six digits to which the advice is rounded.
_MARGIN = 1 + 1e-4


class Standing:
    """The row's cells, and facts about the ranked rows that are worked out as they are needed."""

    def __init__(
        self, row: pl.DataFrame, instance: pl.LazyFrame, is_it: pl.Expr, run: dict[str, Any]
    ) -> None:
        usual = {private("minimum"): 0.0, private("weight"): 1.0}
        absent = [
            pl.lit(cell).alias(name) for name, cell in usual.items() if name not in row.schema
        ]
        cells = row.with_columns(absent).select(map(private, _ROLES)).row(0)
        self.value, self.cost, self.given_cap, self.units, self.group = cells[:5]
        self.given_least, self.weight = cells[5:]
        self.min_ratio, self.target = run.get("min_ratio") or 0.0, run.get("target")
        self.is_best = run.get("rounding") == "best"
        self.is_whole, self.by_plan = bool(run.get("whole_units")), bool(run.get("plan"))
        self.rule = run.get("rule", {}).get("name")
        """None if the output does not say."""
        self.tolerance = float(run.get("rule", {}).get("tolerance", math.nan))
        cap, least = (_CAP.floor(), _LEAST.ceil()) if self.is_whole else (_CAP, _LEAST)
        funded = pl.when(_COST < 0).then(cap - _UNITS).otherwise(_UNITS - least)
        is_ranked = (_VALUE.sign() * _COST.sign() == 1) & (cap > least) & _UNITS.is_not_null()
        is_ranked &= (_WEIGHT > 0) & (self.min_ratio <= _VALUE / _COST)
        self._ranked = (
            instance.with_columns(absent)
            .filter(is_ranked)
            .select(
                order=pl.coalesce(_GROUP, _VALUE / _COST),
                ratio=_VALUE / _COST,
                cost=_COST.abs(),
                funded=funded,
                full=pl.when(_COST < 0).then(least >= _UNITS).otherwise(cap <= _UNITS),
                has_group=_GROUP.is_not_null(),
                is_it=is_it,
            )
        )

    @property
    def cap(self) -> float:
        return float(
            self.given_cap // 1 if self.is_whole and self.given_cap < math.inf else self.given_cap
        )

    @property
    def least(self) -> float:
        return float(math.ceil(self.given_least) if self.is_whole else self.given_least)

    @cached_property
    def boundary(self) -> float | None:
        """The highest group ratio, or ratio where there are no groups, that is not fully funded."""
        return self._of(_ORDER.filter(~_FULL).max())

    @property
    def is_shared(self) -> bool:
        """Whether the boundary got anything."""
        return self._of(_FUNDED.filter(_ORDER.eq(self.boundary)).max()) != 0

    @cached_property
    def rival(self) -> float | None:
        """The group ratio that the row must beat to get its cap. None if no ratio would do.

        The row takes its money from the last rows funded, so a large one must pass more of them.
        """
        if self.by_plan:
            return self.boundary
        money = self._solve(self._ranked, "100%").budget - abs(self.cost) * (self.cap - self.least)
        if money < 0:
            return None
        displaced = self._solve(self._ranked.filter(~pl.col("is_it")), money).price
        # On a slope, the rows that give way are at its foot, and the boundary is at its top.
        return float(displaced) if self._is_sloped else max(displaced, self.boundary or 0)

    @cached_property
    def _is_sloped(self) -> bool:
        return self._of(pl.col("has_group").any()) == 0

    def needed(self, rival: float) -> float | None:
        """A ratio that lands above `rival`, if the output shows one."""
        if self.rule in ("bands", "smooth") and not self.by_plan:
            # This is in the next band, and out of the reach of a previous group.
            return max(rival * (1 + self.tolerance) * _MARGIN, self.min_ratio * _MARGIN, 5e-324)
        above = self._of(_RATIO.filter(_ORDER.gt(rival), _FULL).min())
        if above is not None and self._is_sloped and not self.by_plan:
            # The smooth rule's slope is as wide as the rows on it show.
            lowest = self._of(_RATIO.filter(_FUNDED > 0).min()) or above
            above = max(above, rival * (self._of(_RATIO.filter(_FULL).min()) or above) / lowest)
        return above and above * _MARGIN

    def follows_ratios(self, rival: float) -> bool:
        """Whether a row's group is known to come from its ratio."""
        if self.rule is not None:
            return self.rule not in ("labels", "cells")
        above = self._of(_RATIO.filter(_ORDER.gt(rival)).min())
        return above is not None and above > (self._of(_RATIO.filter(_ORDER.le(rival)).max()) or 0)

    def _of(self, fact: pl.Expr) -> float | None:
        found: float | None = self._ranked.select(fact).collect().item()
        return found

    @staticmethod
    def _solve(rows: pl.LazyFrame, budget: float | str) -> Any:
        """The funded units, ranked exactly by their group ratios."""
        worth = (_ORDER * pl.col("cost")).clip(5e-324, 1e150)
        return allocate_dataset(
            rows, None, value=worth, cap="funded", budget=budget, tolerance=0, progress=False
        )
