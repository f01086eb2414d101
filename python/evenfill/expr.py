"""Polars expressions. They run in Rust, inside Polars, and treat the rows that they see as one
instance: a whole frame in `select`, or each group under `over` and `group_by`. With `by`, one call
solves all instances, which is many times quicker than `over`."""

import pickle
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
import polars as pl
from polars.plugins import register_plugin_function

from evenfill import _core
from evenfill._columns.groups import groups_of, preparer_for
from evenfill._columns.keys import form_for, key_frame, key_text, series_of
from evenfill._columns.limits import limit_keys, limit_numbers
from evenfill._columns.recall import recalled_columns
from evenfill._columns.request import Keys, Request, as_fields, rule_columns
from evenfill._columns.table import column
from evenfill._columns.terms import Field, private
from evenfill._errors import InputError, key_needed, note, shown
from evenfill._io.previous import NO_ESTIMATES, needed_of, open_previous
from evenfill._io.storage.endings import format_of
from evenfill._limits import Limit, check_bounds
from evenfill._options import Options, settings
from evenfill._quantities import Quantity, looks_like_number, read_budget
from evenfill._rules import Cells

__all__ = ["allocate", "estimate", "group_ratio", "summary"]


class ExprOptions(Options, total=False):
    """See `allocate`."""

    minimum: Field | None
    weight: Field | None
    one_of: Keys | None
    limits: Sequence[Limit | str] | None
    previous: Any
    key: Keys | None
    by: Keys | None


def allocate(
    value: Field = "value",
    cost: Field = "cost",
    cap: Field = 1.0,
    *,
    budget: Quantity | pl.Expr | None = None,
    **options: Unpack[ExprOptions],
) -> pl.Expr:
    """Each row's allocation, as Float64 in row order. Lists give lists, one instance per row.

    >>> frame = pl.DataFrame({"market": [1, 2, 1, 2], "value": [3, 2, 1, 2]})
    >>> frame.select(allocate("value", 1, budget=1, by="market"))["allocation"].to_list()
    [1.0, 0.5, 0.0, 0.5]

    Args:
        value: A column's name, an expression or a number.
        cost: Likewise.
        cap: Likewise.
        budget: An amount, a percentage, or a column or expression that is constant in an instance.
        minimum: Like `value`.
        weight: Likewise.
        one_of: The columns whose keys make rows the options of one choice.
        limits: Their columns are names or expressions. Text with an operator in it is SQL.
        previous: The last run's table along with `key`, or one of its columns, as for a table.
        key: The columns that tell rows apart.
        by: The columns whose keys divide the rows into instances. Rows may be in any order.
        **options: As for `evenfill.allocate`. A rule names columns or expressions.

    Bad options raise `InputError` at once. Bad rows raise Polars' `ComputeError` in the query.
    """
    return _plugin("allocation", [value, cost, cap], budget, options)


def group_ratio(
    value: Field = "value", cost: Field = "cost", cap: Field = 1.0, **options: Unpack[ExprOptions]
) -> pl.Expr:
    """Each row's group ratio; null for a row that is in no group. See `allocate`."""
    return _plugin("group_ratio", [value, cost, cap], 0.0, options)


def estimate(
    value: Field = "value", cost: Field = "cost", cap: Field = 1.0, **options: Unpack[ExprOptions]
) -> pl.Expr:
    """With `blend`, the value on which each row is allocated, for the next run. See `allocate`."""
    return _plugin("estimate", [value, cost, cap], 0.0, options)


def summary(
    value: Field = "value",
    cost: Field = "cost",
    cap: Field = 1.0,
    *,
    budget: Quantity | pl.Expr | None = None,
    **options: Unpack[ExprOptions],
) -> pl.Expr:
    """One struct per instance: spent, value, optimum, loss, price and level. See `allocate`."""
    if options.get("by") is not None:
        raise InputError("a summary is of one instance", "use it in group_by(...).agg(...)")
    return _plugin("summary", [value, cost, cap], budget, options)


def _plugin(
    wanted: str, fields: list[Field], budget: Quantity | pl.Expr | None, options: ExprOptions
) -> pl.Expr:
    request = Request.of(ExprOptions, budget=budget, **options)
    inputs = dict(zip(("value", "cost", "cap"), map(_expression, fields), strict=True))
    for role in (role for role in request.settings.roles if role != "one_of"):
        inputs[role] = _expression(getattr(request, role))
    if request.one_of is not None:
        inputs |= _roles("one_of", request.one_of)
    rule, (kind, given) = request.settings.rule, rule_columns(request.settings)
    tags = _roles(kind, given) if kind else {}
    groups = groups_of(rule, len(tags), strict=True)
    if kind == "label" and not groups:
        # A category's number tells it apart, and spares each call a copy of all their names.
        tags = {role: label.to_physical() for role, label in tags.items()}
    elif isinstance(rule, Cells) and rule.ratio is not None and rule.representatives is None:
        points = pl.struct(axis.cast(pl.Float64).alias(role) for role, axis in tags.items())
        inputs["ratio"] = points.map_batches(_grid_ratios(rule), pl.Float64, is_elementwise=True)
    inputs |= tags
    if request.previous is not None:
        inputs |= _previous(request)
    check_bounds(request.limits, fields[:2], ())
    numbers = limit_numbers(request.limits, lambda _: False)
    inputs |= {role: _in_sql(own) for role, own in numbers}
    keys = limit_keys(request.limits, lambda own: as_fields("per", own, in_memory=True))
    inputs |= {role: _expression(own) for role, own in keys}
    if request.key is not None:
        inputs |= _roles("key", request.key)
    if request.by is not None:
        inputs |= _roles("by", request.by)
    call: dict[str, Any] = {"options": request.settings.pickled, "groups": pickle.dumps(groups)}
    if isinstance(budget, pl.Expr) or (isinstance(budget, str) and not looks_like_number(budget)):
        inputs["budget"] = _expression(budget)
    else:
        call["budget"] = read_budget(budget)
        _core.check_budget(call["budget"])
    return register_plugin_function(
        plugin_path=_core.__file__,
        function_name="evenfill",
        args=list(inputs.values()),
        kwargs={"solve": call | {"wanted": wanted, "roles": list(inputs)}},
        returns_scalar=wanted == "summary",
        use_abs_path=True,
    ).alias(wanted)


def _roles(kind: str, given: Any) -> dict[str, pl.Expr]:
    fields = as_fields(
        kind if kind in ("key", "one_of", "by") else f"{kind}s", given, in_memory=True
    )
    return {f"{kind} {i}": _expression(field) for i, field in enumerate(fields)}


def _expression(field: Any) -> pl.Expr:
    if isinstance(field, pl.Expr):
        return field
    if isinstance(field, str):
        return column(field)
    if isinstance(field, pl.Series):
        return pl.lit(field)
    if np.ndim(field) == 0 and hasattr(field, "__float__"):
        return pl.lit(float(field), pl.Float64)
    raise InputError(f"{shown(field)} is not a column", "give a name, an expression or a number")


def _in_sql(field: Any) -> pl.Expr:
    """With no table in sight, text with an operator in it is taken for SQL."""
    is_sql = isinstance(field, str) and re.search(r"[-+*/=<>(]", field)
    return pl.sql_expr(field) if is_sql else _expression(field)


def _previous(request: Request) -> dict[str, pl.Expr]:
    previous, key, roles = request.previous, request.key, request.settings.recalled
    is_path = isinstance(previous, str) and key is not None and format_of(previous) is not None
    if not is_path and (
        getattr(previous, "ndim", 2) == 1 or isinstance(previous, str | pl.Expr | pl.Series)
    ):
        given = previous if isinstance(previous, str | pl.Expr) else series_of("previous", previous)
        columns = recalled_columns(request.settings, given, None)
        return {role: _expression(columns[role]) for role in roles}
    if key is None:
        raise key_needed()
    return _matched(request)


def _matched(request: Request) -> dict[str, pl.Expr]:
    """A key need only tell a row from the others of its instance, and of its choice."""
    scope, choice, key = (
        [] if given is None else as_fields(role, given)
        for role, given in (("by", request.by), ("one_of", request.one_of), ("key", request.key))
    )
    needs = needed_of(request.settings)
    with open_previous(request.previous, choice + key, "", scope, needs) as output:
        table = output.frame().collect()
    if request.settings.blends and "estimate" not in output.known:
        note(NO_ESTIMATES)
    known = key_frame(table[output.keys])
    fields = (scope + choice + key)[-known.width :]
    scoped = len(fields) - len(choice + key)
    try:
        _core.check_keys(known, scoped)
    except InputError as error:
        raise error.placed(f"row {error.row} of previous") from None
    forms = [form_for([dtype]) for dtype in known.dtypes]

    def text(columns: Iterable[pl.Expr]) -> pl.Expr:
        texts = [key_text(own, form) for own, form in zip(columns, forms, strict=True)]
        # A null names an instance like any other key.
        texts[:scoped] = [own.fill_null("\1") for own in texts[:scoped]]
        return pl.concat_str(texts, separator="\0")

    old = known.select(text(map(pl.col, known.columns))).to_series()
    found = partial(
        text(map(_expression, fields)).replace_strict, old, default=None, return_dtype=pl.Float64
    )
    return {role: found(table[private(role)]) for role in request.settings.recalled}


def _grid_ratios(rule: Cells) -> Callable[[pl.Series], pl.Series]:
    """The one case that calls Python: the user's function, on cells that only the data names."""

    def ratios(points: pl.Series) -> pl.Series:
        axes = {axis.name: axis.to_numpy() for axis in points.struct.unnest()}
        preparer = preparer_for(
            settings({"rule": rule, "on_missing": "skip"}), groups_of(rule, len(axes))
        )
        batch = {"value": 1.0, "cost": 1.0, "cap": 0.0} | axes
        return pl.Series(_core.allocate(preparer, batch, (0.0, False), True)[2])

    return ratios
