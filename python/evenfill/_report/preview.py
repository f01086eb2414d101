"""Rows to show beside a summary: all of a small table, or else those around the boundary."""

import polars as pl

from evenfill._columns.choices import choice_columns
from evenfill._columns.job import Job
from evenfill._columns.table import column
from evenfill._columns.terms import NUMBERS, private
from evenfill._engine.fill import FILLED, Fill, instances_among
from evenfill._engine.solve import Solution

WHOLE_ROWS = 40
"""So many fit on a screen."""
_EACH_SIDE, _SHARED, _OWN_COLUMNS, _INSTANCES, _OPTIONS = 4, 8, 6, 10, 16
_RATIO, _ORDER, _STATE = private("ratio"), private("order"), private("state")


def all_rows(job: Job, solution: Solution) -> pl.DataFrame:
    """Every row, with its units and its money."""
    fill = Fill(job, solution.cuts, instances_among(solution.outcomes.keys()))
    own = list(map(column, _shown(job)))
    if (rows := job.selection.frame.select(*own, *job.selection.working).collect()).is_empty():
        return pl.DataFrame()
    return (
        rows.select(own).hstack(fill.added(rows)[:2]) if own else pl.DataFrame(fill.added(rows)[:2])
    )


def preview(job: Job, solution: Solution) -> pl.DataFrame:
    """For several instances, the first of their summaries instead; for choices, the first ones."""
    if job.is_many:
        return solution.outcomes.table().head(_INSTANCES).drop("skipped", "optimum")
    selection, fill = job.selection, Fill(job, solution.cuts, None)
    names = _shown(job)
    if job.choice_roles:
        return _first_choices(job, names)

    numbers = {"minimum": pl.lit(0.0), "weight": pl.lit(1.0)}
    numbers |= {role: pl.col(private(role)) for role in selection.terms}
    numbers |= {role: pl.lit(number) for role, number in selection.constants.items()}
    value, cost, cap, least, weight = (numbers[role] for role in NUMBERS)
    cap, least = (cap.floor(), least.ceil()) if job.settings.whole_units else (cap, least)
    span = pl.when(weight > 0).then(cap - least).otherwise(0)
    units, group = column(job.added[0]), column(job.added[2])
    funded = pl.when(cost < 0).then(cap - units).otherwise(units - least)
    marks = [
        (value / cost).alias(_RATIO),
        pl.coalesce(group, value / cost).alias(_ORDER),
        pl.when(funded >= span).then(0).when(funded > 0).then(1).otherwise(2).alias(_STATE),
    ]
    nearest: list[pl.DataFrame] = []
    for batch in selection.frame.select(*map(column, names), *selection.working).collect_batches():
        rows = batch.hstack(fill.added(batch)).filter(value.sign() * cost.sign() == 1, span > 0)
        nearest = [_nearest(pl.concat([*nearest, rows.with_columns(marks)]))]
    if not nearest:
        return pl.DataFrame()
    state = pl.col(_STATE).replace_strict({0: "in full", 1: "in part", 2: "not at all"})
    return nearest[0].select(
        *map(column, names),
        units,
        group,
        state.alias("funded" if "funded" not in names else "(funded)"),
        column(job.added[1]),
    )


def _shown(job: Job) -> list[str]:
    """The columns that the job reads, and the first of the others, which tend to name the rows."""
    selection = job.selection
    used = [name for term in selection.terms.values() for name in term.sources]
    others = [
        n for n, dtype in selection.table.schema.items() if n not in used and dtype != pl.Null
    ]
    wanted = {*used, *others[: max(_OWN_COLUMNS - len(set(used)), 2)]} - set(job.added)
    return [name for name in selection.table.schema if name in wanted]


def _first_choices(job: Job, names: list[str]) -> pl.DataFrame:
    """An option means little without the others of its choice."""
    keys, frame = choice_columns(job), job.selection.frame
    first = frame.select(keys).head(_OPTIONS).collect().unique(maintain_order=True).head(_EACH_SIDE)
    rows = frame.join(first.lazy(), keys, "semi", maintain_order="left").head(_OPTIONS).collect()
    added = (pl.col(FILLED[i]).alias(job.added[i]) for i in (0, 2, 1))
    return rows.sort(keys, maintain_order=True).select(*map(column, names), *added)


def _nearest(rows: pl.DataFrame) -> pl.DataFrame:
    full, shared, left_out = (rows.filter(pl.col(_STATE) == state) for state in range(3))
    by = [_ORDER, _RATIO]
    kept = [
        full.bottom_k(_EACH_SIDE, by=by),
        shared.top_k(_SHARED, by=by),
        left_out.top_k(_EACH_SIDE, by=by),
    ]
    return pl.concat(kept).sort(by, descending=True)
