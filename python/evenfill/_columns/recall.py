"""A column that is given as `previous`, and those that go with it."""

from collections.abc import Collection
from typing import Any

import polars as pl

from evenfill._errors import InputError, shown
from evenfill._options import NAMES, Settings


def recalled_columns(
    settings: Settings, previous: Any, names: Collection[str] | None
) -> dict[str, Any]:
    """By role. `names` are the table's columns, if they are known."""
    if not (settings.is_steered or settings.blends):
        return {"previous": previous}
    name = previous if isinstance(previous, str) else getattr(previous, "name", None)
    if isinstance(previous, pl.Expr):
        name = previous.meta.output_name() if previous.meta.is_column() else None
    if isinstance(name, str) and name.endswith(NAMES["previous"]):
        problem = f"previous is {shown(name)}, and these options need the last allocation"
        raise InputError(problem, "give that column")
    columns = {"held": previous}
    if not settings.blends:
        return columns
    if not (
        isinstance(previous, str | pl.Expr)
        and isinstance(name, str)
        and name.endswith(NAMES["held"])
    ):
        raise InputError(
            "blend needs the last estimates beside the last allocation",
            "give the last output and a key, or a column old_allocation beside old_estimate",
        )
    for role in set(settings.recalled) - {"held"}:
        own = name.removesuffix(NAMES["held"]) + NAMES[role]
        columns[role] = (
            own if role == "estimate" or names is None or own in names else pl.lit(None, pl.Float64)
        )
    return columns


def beside(previous: Any) -> list[str]:
    """The names of the columns that may go with `previous`."""
    name = (
        previous.meta.output_name()
        if isinstance(previous, pl.Expr) and previous.meta.is_column()
        else previous
    )
    is_named = isinstance(name, str) and name.endswith(NAMES["held"])
    return [name.removesuffix(NAMES["held"]) + own for own in NAMES.values()] if is_named else []
