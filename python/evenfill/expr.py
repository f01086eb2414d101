"""Polars expressions. They run in Rust, inside Polars, and treat the rows that they see as one
instance: a whole frame in `select`, or each group under `over` and `group_by`."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, Unpack

import numpy as np
import polars as pl
from polars.plugins import register_plugin_function

from evenfill import _core
from evenfill._columns.job import Keys, as_fields
from evenfill._columns.keys import check_unique, series_of
from evenfill._columns.numbers import Columns
from evenfill._columns.table import column
from evenfill._columns.terms import Field
from evenfill._errors import InputError, shown
from evenfill._io.previous import GROUP, open_earlier
from evenfill._io.storage.paths import format_of
from evenfill._key_text import plain
from evenfill._options import Options, check_key, settings
from evenfill._quantities import Quantity, looks_like_number, read_budget
from evenfill._rules import Cells, Labels
from evenfill._tagging import CellTagger, as_mapping, checked_ratio, geometry, ratios_at

__all__ = ["allocate", "group_ratio", "summary"]


class ExprOptions(Options, total=False):
    """See `allocate`."""

    previous: Any
    key: Keys | None


def allocate(
    value: Field = "value",
    cost: Field = "cost",
    cap: Field = 1.0,
    *,
    budget: Quantity | pl.Expr,
    **options: Unpack[ExprOptions],
) -> pl.Expr:
    """Each row's allocation, as Float64 in row order. Lists give lists, one instance per row.

    >>> frame = pl.DataFrame({"market": [1, 2, 1, 2], "value": [3, 2, 1, 2]})
    >>> frame.select(allocate("value", 1, budget=1).over("market"))["allocation"].to_list()
    [1.0, 0.5, 0.0, 0.5]

    Args:
        value: A column's name, an expression or a number.
        cost: Likewise.
        cap: Likewise.
        budget: An amount, a percentage, or a column or expression that is constant in an instance.
        previous: A column with the last run's group ratios, or that run's table along with `key`.
        key: The columns that tell rows apart.
        **options: As for `evenfill.allocate`. A rule names columns or expressions.

    Bad options raise `InputError` at once. Bad rows raise Polars' `ComputeError` in the query.
    """
    return _plugin("allocation", [value, cost, cap], budget, options)


def group_ratio(
    value: Field = "value", cost: Field = "cost", cap: Field = 1.0, **options: Unpack[ExprOptions]
) -> pl.Expr:
    """Each row's group ratio; null for a row that is in no group. See `allocate`."""
    return _plugin("group_ratio", [value, cost, cap], 0.0, options)


def summary(
    value: Field = "value",
    cost: Field = "cost",
    cap: Field = 1.0,
    *,
    budget: Quantity | pl.Expr,
    **options: Unpack[ExprOptions],
) -> pl.Expr:
    """One struct per instance: spent, value, optimum, loss, price and level. See `allocate`."""
    return _plugin("summary", [value, cost, cap], budget, options)


def _plugin(
    wanted: str, fields: list[Field], budget: Quantity | pl.Expr, options: ExprOptions
) -> pl.Expr:
    rest: Any = dict(options)
    previous, key, rule = rest.pop("previous", None), rest.pop("key", None), rest.get("rule")
    checked = settings(**rest, sticky=previous is not None)
    check_key(checked, key)
    inputs = [_expression(field) for field in fields]
    call: dict[str, Any] = {"options": checked.plain, "wanted": wanted, "given": False}
    if isinstance(rule, Labels):
        inputs += _label_inputs(rule, call)
    elif isinstance(rule, Cells):
        inputs += _cell_inputs(rule, call)
    elif previous is not None:
        inputs.append(_previous(previous, key))
    keys = as_fields("key", key, in_memory=True) if key is not None else []
    inputs += [plain(_expression(field)) for field in keys]
    call["keys"] = len(keys)
    if isinstance(budget, pl.Expr) or (isinstance(budget, str) and not looks_like_number(budget)):
        inputs.append(_expression(budget))
    else:
        call["budget"] = read_budget(budget)
        _core.check_budget(call["budget"])
    return register_plugin_function(
        plugin_path=_core.__file__,
        function_name="evenfill",
        args=inputs,
        kwargs=call,
        returns_scalar=wanted == "summary",
        use_abs_path=True,
    ).alias(wanted)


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


def _previous(previous: Any, key: Keys | None) -> pl.Expr:
    is_path = isinstance(previous, str) and key is not None and format_of(previous) is not None
    if not is_path and (
        getattr(previous, "ndim", 2) == 1 or isinstance(previous, str | pl.Expr | pl.Series)
    ):
        return _expression(
            previous if isinstance(previous, str | pl.Expr) else series_of("previous", previous)
        )
    if key is None:
        raise InputError(
            "previous is a table, so its rows must be matched", 'name the key with key="id"'
        )
    keys = [_expression(field) for field in as_fields("key", key)]
    with open_earlier(previous, as_fields("key", key), "") as earlier:
        table = earlier.collect()
    check_unique(table[:, : len(keys)], 0, "row {} of previous".format)
    known = table.select(_joined([pl.nth(i) for i in range(len(keys))])).to_series()
    return _joined(keys).replace_strict(known, table[GROUP], default=None, return_dtype=pl.Float64)


def _label_inputs(rule: Labels, call: dict[str, Any]) -> list[pl.Expr]:
    labels = [_expression(field) for field in as_fields("labels", rule.labels, in_memory=True)]
    if rule.ratio is None:
        return [label.to_physical() for label in labels]
    call["given"] = True
    mapping = as_mapping(rule.ratio)
    ratios = [checked_ratio(ratio, f"the label {shown(key)}") for key, ratio in mapping.items()]
    texts = [label.cast(pl.String) for label in labels]
    # The columns' types are not known yet, so labels are matched as text.
    keys = pl.DataFrame(
        [key if len(labels) > 1 else [key] for key in mapping],
        [str(i) for i in range(len(labels))],
        orient="row",
    )
    known = keys.select(
        _joined([pl.col(name).cast(pl.String) for name in keys.columns])
    ).to_series()
    return [
        _joined(texts).replace_strict(known, ratios, default=math.nan, return_dtype=pl.Float64),
        *texts,
    ]


def _joined(columns: list[pl.Expr]) -> pl.Expr:
    """One text for each row."""
    return reduce(lambda joined, text: joined + "\0" + text, map(plain, columns))


def _cell_inputs(rule: Cells, call: dict[str, Any]) -> list[pl.Expr]:
    axes = [
        _expression(field) for field in as_fields("attributes", rule.attributes, in_memory=True)
    ]
    call["radii"], points = geometry(rule, len(axes))
    if points is not None:
        call["representatives"] = points.ravel().tolist()
        call["ratios"] = None if rule.ratio is None else ratios_at(rule.ratio, points).tolist()
    elif rule.ratio is not None:
        call["given"] = True
        named = pl.struct(axis.cast(pl.Float64).alias(str(i)) for i, axis in enumerate(axes))
        axes.insert(0, named.map_batches(_grid_ratios(rule), pl.Float64, is_elementwise=True))
    return axes


def _grid_ratios(rule: Cells) -> Callable[[pl.Series], pl.Series]:
    """The one case that calls Python: the user's function, on cells that only the data names."""

    def ratios(points: pl.Series) -> pl.Series:
        tagger = CellTagger(rule, settings(on_missing="skip"))
        return pl.Series(
            tagger.tag(Columns(1.0, 1.0, 1.0), points.struct.unnest().get_columns())[3]
        )

    return ratios
