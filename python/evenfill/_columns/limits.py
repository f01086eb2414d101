"""The columns of limits, under the roles by which the core knows them."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from evenfill._errors import InputError, shown
from evenfill._limits import SIDES, Limit
from evenfill._quantities import is_percentage, looks_like_number, read_number

_QUOTED = re.compile(r""""[^"]*"|'[^']*'""")
_TOTAL = re.compile(r"\b(?:sum|total|count|avg|mean|median|min|max)\s*\(", re.I)


def limit_numbers(
    limits: Sequence[Limit], is_column: Callable[[str], bool], decimal: str | None = None
) -> Iterator[tuple[str, Any]]:
    """The amounts and the bounds. Those that are written as numbers become floats."""
    for place, limit in enumerate(limits):
        if _is_total(limit.amount, is_column):
            raise InputError(
                f"the amount of the limit {shown(limit.name)} is worked out from all rows",
                "give what one unit takes, since the sum is implied: 'cost <= 900' for money, "
                "'1 <= 20' for a count, or 'hours - 2 <= 0' for a mean of at most 2",
            )
        for kind in ("amount", *SIDES):
            given = getattr(limit, kind)
            if isinstance(given, str) and looks_like_number(given):
                is_named = is_column(given) and not (kind in SIDES and is_percentage(given))
                given = given if is_named else read_number(kind, given, decimal)
            if given is not None:
                yield f"{kind} {place}", given


def _is_total(amount: Any, is_column: Callable[[str], bool]) -> bool:
    """Given `sum(cost)`, each unit would count the cost of all rows, in silence."""
    if isinstance(amount, str):
        return not is_column(amount) and _TOTAL.search(_QUOTED.sub("", amount)) is not None
    if not hasattr(amount, "meta"):
        return False
    import polars as pl

    if not isinstance(amount, pl.Expr):
        return False
    if not (names := amount.meta.root_names()):
        return str(amount).startswith("len()")
    # Only a total gives a row where there are none. Any fault is left for the real rows to show.
    with suppress(Exception):
        return pl.DataFrame(schema=dict.fromkeys(names, pl.Null)).select(amount).height == 1
    return False


def limit_keys(
    limits: Sequence[Limit], columns_of: Callable[[Any], Sequence[Any]]
) -> Iterator[tuple[str, Any]]:
    """The columns of each `per`."""
    for place, limit in enumerate(limits):
        for i, column in enumerate(() if limit.per is None else columns_of(limit.per)):
            yield f"per {place} {i}", column
