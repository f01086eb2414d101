"""Value against budget, from all rows or from a sample that does not depend on their order."""

import threading

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._columns.groups import preparer_for
from evenfill._columns.job import Job
from evenfill._columns.numbers import Batch, Floats
from evenfill._display.picture import Curve
from evenfill._errors import InputError
from evenfill._options import ManyOptions, settings
from evenfill._results import Summary
from evenfill._rules import Cells, Labels, Quantiles

MOST_ROWS = 200_000
_POINTS = 100
_NUMBERS = ("value", "cost", "cap")


class Sample:
    """The distinct rows of least hash, each with its number of copies.

    Copies hash alike, so they are counted rather than kept: memory stays bounded, and a table of
    few distinct rows is held exactly.
    """

    def __init__(self, job: Job) -> None:
        self._job, self._lock = job, threading.Lock()
        self._parts: list[pl.DataFrame] = []
        self._held = self._seen = 0
        self._limit = 2**64 - 1
        self._is_stepped, self._totals = bool(job.settings.roles), np.zeros(2)

    def add(self, batch: Batch, groups: Floats, units: Floats) -> None:
        """Take in plain rows with their group ratios and allocations, from any thread."""
        cells = {name: batch[name] for name in (*_NUMBERS, "weight") if name in batch}
        count = len(groups)
        totals = [np.nansum(cells[name] * units) for name in ("cost", "value") if self._is_stepped]
        if isinstance(self._job.settings.rule, Labels | Cells):
            cells["ratio"] = groups
        rows = pl.DataFrame({name: np.broadcast_to(c, count) for name, c in cells.items()})
        rows = rows.with_columns(hash=rows.select(_NUMBERS).hash_rows())
        rows = self._within_limit(rows).with_columns(copies=pl.lit(1, pl.Int64))
        with self._lock:
            self._parts.append(rows)
            self._seen += count
            self._totals += totals or 0
            self._held += rows.height
            if self._held > 2 * MOST_ROWS:
                self._condense()

    def _within_limit(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.filter(pl.col("hash") <= pl.lit(self._limit, pl.UInt64))

    def _condense(self) -> pl.DataFrame:
        rows = self._within_limit(pl.concat(self._parts))
        rows = rows.group_by(pl.exclude("copies")).agg(pl.col("copies").sum())
        if rows.height > MOST_ROWS:
            self._limit = rows["hash"].sort()[MOST_ROWS - 1]
            rows = self._within_limit(rows)
        self._parts, self._held = [rows], 0
        return rows

    def curve(self, summary: Summary) -> Curve | None:
        """None if there is nothing to buy, or the amounts are too large to scale."""
        if not self._seen:
            return None
        job, rows = self._job, self._condense()
        kept = int(rows["copies"].sum())
        if kept <= 2 * MOST_ROWS:
            rows = rows[np.repeat(np.arange(rows.height), rows["copies"].to_numpy())]
        else:
            # Scaling the cap instead would change what a row gets under the level.
            rows = rows.with_columns(pl.col("value", "cost") * pl.col("copies"))
        if job.settings.whole_units:
            rows = rows.with_columns(pl.col("cap").floor())
        rule = job.settings.rule
        if isinstance(rule, Quantiles) and rule.size is not None:
            rule = Quantiles(size=max(1, round(rule.size * rows.height / self._seen)))
        own: dict[str, object] = {
            "rule": Labels(None) if "ratio" in rows else rule,
            "on_missing": "skip",
        }
        own |= {"whole_units": False, "rounding": "lottery", "must_choose": False, "target": None}
        checked = settings({**job.settings.options, **own}, kind=ManyOptions)
        batch = {c.name: c.to_numpy() for c in rows.drop("hash", "copies").rechunk()}
        scale = self._seen / kept
        # Steps come on top of the minimums, and of the options that choices start on.
        spent, worth = (summary.spent, summary.value) - self._totals if self._is_stepped else (0, 0)
        actual = max(
            summary.spent if job.settings.options["target"] is not None else summary._money, spent
        )
        budgets = [(i / _POINTS, True) for i in range(_POINTS + 1)]
        try:
            points = _core.curve(
                preparer_for(checked, {}), batch, [*budgets, ((actual - spent) / scale, False)]
            )
        except InputError:
            return None
        estimate = points[-1][2] * scale + worth
        with np.errstate(over="ignore"):
            budget, value, optimum = found = np.array(sorted(points)).T[:3] * scale
        if not (points[_POINTS][0] > 0 and np.isfinite(found).all()):
            return None
        sampled = kept if kept < self._seen else None
        return Curve(budget + spent, value + worth, optimum + worth, sampled, estimate, actual)
