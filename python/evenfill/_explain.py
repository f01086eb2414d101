"""`explain`: why one row of an output got what it got."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from evenfill._display import figure
from evenfill._errors import InputError, shown
from evenfill._files.inputs import open_table
from evenfill._files.s3 import StorageOptions
from evenfill._files.table import Table
from evenfill._record import read_record
from evenfill._tables.job import Keys, as_fields
from evenfill._tables.kinds import as_source
from evenfill._tables.selection import Selection
from evenfill._tables.terms import Field, private

_ROLES = ("value", "cost", "cap", "allocation", "group")
_VALUE, _COST, _CAP, _UNITS, _GROUP = (pl.col(private(role)) for role in _ROLES)


@dataclass(frozen=True)
class _Edge:
    """Where the money ran out in the row's instance, as its rows show it."""

    boundary: float | None
    """The highest group ratio, or ratio where there are no groups, that is not funded in full."""
    least_funded: float | None
    """The lowest ratio of a row above that."""
    shared: bool
    """Whether the boundary got anything."""


def explain(
    output: Any,
    key: Mapping[str, object],
    *,
    value: Field | None = None,
    cost: Field | None = None,
    cap: Field | None = None,
    by: Keys | None = None,
    prefix: str | None = None,
    storage_options: StorageOptions | None = None,
) -> str:
    """A few sentences on one row of an output, given as a table or a path.

    Args:
        key: The columns that pick the row, with its cells in them.

    A Parquet output records the other arguments. For any other, give those of the run that were
    not the defaults.
    """
    given = {"value": value, "cost": cost, "cap": cap, "by": by, "prefix": prefix}
    added = [f"{prefix or ''}{name}" for name in ("allocation", "group_ratio")]
    with open_table(
        as_source(output, given | {"names": [*key, *added]}), storage=storage_options
    ) as table:
        run = (read_record(table.metadata()) or {}).get("settings", {})
        run |= {name: field for name, field in given.items() if field is not None}
        selection, keys, scope = _select(table, run, list(key))
        frame = selection.frame.select(selection.working).with_columns(
            pl.lit(x).alias(private(role)) for role, x in selection.constants.items()
        )
        if run.get("whole_units"):
            frame = frame.with_columns(_CAP.floor())
        named = ", ".join(f"{name}={shown(cell)}" for name, cell in key.items())
        found = (
            frame.filter(
                _is(pl.col(role), cell) for role, cell in zip(keys, key.values(), strict=True)
            )
            .head(2)
            .collect()
        )
        if found.height != 1:
            problem = f"{'more than one' if found.height else 'no'} row has {named}"
            raise InputError(
                problem, "give a key that picks one row, from several columns if need be"
            )
        edge = _edge(
            frame.filter(True, *(pl.col(role).eq_missing(pl.lit(found[role])) for role in scope))
        )
    row = [found[private(role)][0] for role in _ROLES]
    return " ".join(_sentences(f"The row with {named}", row, edge, run))


def _select(
    table: Table, run: dict[str, Any], key: list[str]
) -> tuple[Selection, list[str], list[str]]:
    if not key:
        raise InputError("no key was given", "name a column and the row's cell in it")
    prefix = run.get("prefix", "")
    numbers = {"value": "value", "cost": "cost", "cap": "cap" if "cap" in table.schema else 1.0}
    numbers = {role: run.get(role, default) for role, default in numbers.items()}
    numbers |= {"allocation": f"{prefix}allocation", "group": f"{prefix}group_ratio"}
    keys: dict[str, Field] = {f"key {i}": name for i, name in enumerate(key)}
    scope = {
        f"by {i}": field
        for i, field in enumerate(as_fields("by", run["by"]) if run.get("by") else [])
    }
    return (
        Selection(table, numbers, keys | scope, None),
        [*map(private, keys)],
        [*map(private, scope)],
    )


def _is(cells: pl.Expr, wanted: object) -> pl.Expr:
    """As text, since that is all that a command line has."""
    return cells.cast(pl.String).is_in([str(wanted), f"{wanted}.0"])


def _edge(instance: pl.LazyFrame) -> _Edge:
    ranked = instance.filter(_VALUE.sign() * _COST.sign() == 1, _CAP > 0, _UNITS.is_not_null())
    funded = pl.when(_COST < 0).then(_CAP - _UNITS).otherwise(_UNITS)
    ranked = ranked.select(
        order=pl.coalesce(_GROUP, _VALUE / _COST),
        ratio=_VALUE / _COST,
        some=funded > 0,
        full=funded >= _CAP,
    )
    order = pl.col("order")
    boundary = ranked.filter(~pl.col("full")).select(order.max()).collect().item()
    if boundary is None:
        return _Edge(None, None, False)
    facts = (
        pl.when(order > boundary).then(pl.col("ratio")).min(),
        ((order == boundary) & pl.col("some")).any().alias("shared"),
    )
    return _Edge(boundary, *ranked.select(facts).collect().row(0))


def _sentences(who: str, row: list[Any], edge: _Edge, run: dict[str, Any]) -> list[str]:
    value, cost, cap, units, group = row
    if units is None:
        return [
            f"{who} has no allocation: its instance could not be solved.",
            "The table of summaries gives the reason.",
        ]
    if any(cell is None or cell != cell for cell in (value, cost, cap)):
        return [
            f"{who} got nothing: it was skipped, because a cell is missing.",
            "Fill in its value, cost and cap to have it ranked.",
        ]
    got = f"{who} got {'nothing' if units == 0 else figure(units)} of its cap of {figure(cap)}"
    facts = f"its value is {figure(value)} and its cost {figure(cost)}"
    if cap == 0:
        return [f"{who} got nothing, because its cap is 0.", "No value or cost would change that."]
    if value >= 0 and cost <= 0 and (value or cost):
        return [
            f"{got}, because {facts}.",
            "Such a row takes no money and does no harm, so it is always funded.",
        ]
    if value <= 0 and cost >= 0:
        needed = _needed(edge, run)
        wish = f"above about {figure(needed * cost)}" if needed and cost else "above 0"
        return [
            f"{got}, because {facts}: it brings nothing.",
            f"It would be funded with a value {wish}.",
        ]

    ratio, needed = value / cost, _needed(edge, run)
    order = ratio if group is None else group
    place = f"a ratio of {figure(ratio)}" + (
        "" if group is None else f", in the group of ratio {figure(group)}"
    )
    if cost < 0:
        place = f"money brought in at a loss; giving units back has {place}"
    first = f"{got}: {facts}, which is {place}."
    if edge.boundary is None or needed is None:
        return [first, "The budget was enough for every ranked row."]
    ran_out = f"the money ran out at {figure(edge.boundary)}"
    if order > edge.boundary:
        return [first, f"That is funded in full, since higher ratios come first and {ran_out}."]
    why = f"That is too low: higher ratios come first, and {ran_out}."
    if group is None and 0 < units < cap:
        why = "That is on the slope where the money runs out, so it gets part of its cap."
    elif order == edge.boundary:
        how = "shared what was left" if edge.shared else "found nothing left"
        how += ", rounded by lottery" if run.get("whole_units") else ""
        why = f"The money ran out in that group, whose rows {how}."
    if run.get("rule", {}).get("name") in ("labels", "cells"):
        above = f"a group ratio above {figure(edge.boundary)}"
        return [first, why, f"Its label or cell decides its group, which would need {above}."]
    wish = f"a value of about {figure(needed * cost)} or a cost of about {figure(value / needed)}"
    return [first, why, f"With the other rows as they are, {wish} would have funded it in full."]


def _needed(edge: _Edge, run: dict[str, Any]) -> float | None:
    """A ratio that lands above the boundary."""
    if edge.boundary is None:
        return None
    rule = run.get("rule", {})
    tolerance = float(rule.get("tolerance", math.inf))
    if rule.get("name") == "bands" and tolerance < math.inf:
        # This is in the next band, and out of the reach of a previous group.
        return max(edge.boundary * (1 + tolerance) * (1 + 1e-4), 5e-324)
    return edge.least_funded or max(edge.boundary * 1.01, 5e-324)
