"""Where one row stands among the others of its instance, as an output shows it."""

import math
from functools import cached_property
from typing import Any

import polars as pl

from evenfill._analysis.run import Run
from evenfill._analysis.subject import IS_IT, Subject
from evenfill._api.dataset import allocate_dataset
from evenfill._columns.terms import private
from evenfill._rules import Bands, Smooth

_ROLES = ("value", "cost", "cap", "allocation", "group", "minimum", "weight")
_VALUE, _COST, _CAP, _UNITS, _GROUP, _LEAST, _WEIGHT = (pl.col(private(role)) for role in _ROLES)
_ORDER, _RATIO, _FUNDED, _FULL = map(pl.col, ("order", "ratio", "funded", "full"))
# Clears a band's edge, and the six digits to which the advice is rounded.
_MARGIN = 1 + 1e-4


class Standing:
    """The row's cells, and facts about the ranked rows that are worked out as they are needed."""

    def __init__(self, subject: Subject, run: Run, budget: float | None) -> None:
        """`budget` is the instance's as an amount, if that is known."""
        usual = {private("minimum"): 0.0, private("weight"): 1.0}
        row = subject.rows.filter(IS_IT)
        own = [pl.lit(cell).alias(name) for name, cell in usual.items() if name not in row.schema]
        own += [pl.col(private("estimate")).alias(private("value"))] * run.blends
        cells = row.with_columns(own).select(map(private, _ROLES)).row(0)
        self.value, self.cost, self.given_cap, self.units, self.group = cells[:5]
        self.given_least, self.weight = cells[5:]
        self.given_value = row[private("value")][0]
        """With `blend`, `value` is the estimate."""
        self.min_ratio = run.options["min_ratio"] or 0.0
        self.is_whole, self.budget, self._run = run.is_whole, budget, run
        cap, least = (_CAP.floor(), _LEAST.ceil()) if self.is_whole else (_CAP, _LEAST)
        funded = pl.when(_COST < 0).then(cap - _UNITS).otherwise(_UNITS - least)
        is_ranked = (_VALUE.sign() * _COST.sign() == 1) & (cap > least) & _UNITS.is_not_null()
        is_ranked &= (_WEIGHT > 0) & (self.min_ratio <= _VALUE / _COST)
        rows = subject.instance.with_columns(own)
        self.dearest = math.inf
        """The most that a whole unit may cost and take part. With no budget, what was spent."""
        if self.is_whole and not run.by_plan:
            start = pl.when((_COST < 0) & (_WEIGHT > 0)).then(cap).otherwise(least) * _COST
            sums = start.fill_nan(0).sum(), (_COST * _UNITS).fill_nan(0).sum().alias("spent")
            fixed, spent = rows.select(sums).collect().row(0)
            self.dearest = ((spent if budget is None else budget) - fixed) * (1 + 1e-12)
            is_ranked &= self.dearest >= _COST
        self._ranked = rows.filter(is_ranked).select(
            order=pl.coalesce(_GROUP, _VALUE / _COST),
            ratio=_VALUE / _COST,
            cost=_COST.abs(),
            room=cap - least,
            funded=funded,
            full=pl.when(_COST < 0).then(least >= _UNITS).otherwise(cap <= _UNITS),
            has_group=_GROUP.is_not_null(),
            is_it=IS_IT,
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
    def lowest_funded(self) -> float | None:
        """The lowest group ratio, or ratio where there are no groups, that got anything."""
        return self._of(_ORDER.filter(_FUNDED > 0).min())

    @property
    def is_orderly(self) -> bool:
        """Whether the rows could have been funded down one ranking."""
        if self._is_sloped:
            return (self.boundary or 0) <= (self._of(_RATIO.filter(_FULL).min()) or math.inf)
        return (self.boundary or 0) <= (self.lowest_funded or math.inf)

    @property
    def usual_ratio(self) -> float:
        return self._of(_RATIO.median()) or 1.0

    def count_in_group(self) -> tuple[int, int]:
        """The rows of its group, and those of them that got anything."""
        rows = self._ranked.filter(_ORDER.eq(self.group))
        count, funded = rows.select(pl.len(), (_FUNDED > 0).sum()).collect().row(0)
        return count, funded

    @cached_property
    def rival(self) -> float | None:
        """The group ratio that the row must beat to get its cap. None if no ratio would do.

        The row takes its money from the last rows funded, so a large one must pass more of them.
        """
        if self._run.by_plan:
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
        rule = self._run.rule
        if isinstance(rule, Bands | Smooth) and not self._run.by_plan:
            # This is in the next band, and out of the reach of a previous group.
            return max(rival * (1 + rule.tolerance) * _MARGIN, self.min_ratio * _MARGIN, 5e-324)
        # A smaller row may be full only because its share of the last group covered it.
        is_witness = _FULL & (
            pl.col("room") >= self.cap - self.least if self._run.by_plan else True
        )
        above = self._of(_RATIO.filter(_ORDER.gt(rival), is_witness).min())
        return above and above * _MARGIN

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
