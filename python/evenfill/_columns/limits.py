"""The columns of limits, under the roles by which the core knows them."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from evenfill._limits import SIDES, Limit
from evenfill._quantities import is_percentage, looks_like_number, read_number


def limit_numbers(
    limits: Sequence[Limit], is_column: Callable[[str], bool], decimal: str | None = None
) -> Iterator[tuple[str, Any]]:
    """The amounts and the bounds. Those that are written as numbers become floats."""
    for place, limit in enumerate(limits):
        for kind in ("amount", *SIDES):
            given = getattr(limit, kind)
            if isinstance(given, str) and looks_like_number(given):
                is_named = is_column(given) and not (kind in SIDES and is_percentage(given))
                given = given if is_named else read_number(kind, given, decimal)
            if given is not None:
                yield f"{kind} {place}", given


def limit_keys(
    limits: Sequence[Limit], columns_of: Callable[[Any], Sequence[Any]]
) -> Iterator[tuple[str, Any]]:
    """The columns of each `per`."""
    for place, limit in enumerate(limits):
        for i, column in enumerate(() if limit.per is None else columns_of(limit.per)):
            yield f"per {place} {i}", column
