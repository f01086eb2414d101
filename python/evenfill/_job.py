"""A table's rows in the form that the core takes."""

from typing import Any

import polars as pl

from evenfill import _core
from evenfill._errors import InputError
from evenfill._files.table import Table
from evenfill._rules import Rule
from evenfill._selection import Field, Selection, private
from evenfill._tagging import CellTagger, tagger_for
from evenfill._vectors import Columns


def as_fields(name: str, given: Any) -> list[Field]:
    """One column or expression, or a list of them, as a list."""
    fields = list(given) if isinstance(given, list | tuple) else [given]
    if not fields or not all(isinstance(field, str | pl.Expr) for field in fields):
        raise InputError(f"{name} must name columns here", "give names or Polars expressions")
    return fields


class Job:
    """Knows which of a table's columns play which part."""

    def __init__(
        self,
        table: Table,
        settings: _core.Settings,
        value: Field,
        cost: Field,
        cap: Field | None,
        where: Field | None,
        rule: Rule | None,
    ) -> None:
        self.tagger = tagger_for(rule, settings)
        if cap is None:
            cap = "cap" if "cap" in table.schema else 1.0
        numbers = {"value": value, "cost": cost, "cap": cap}
        keys: dict[str, Field] = {}
        self._tag_roles: list[str] = []
        if self.tagger is not None:
            fields = as_fields(f"{self.tagger.role}s", self.tagger.given)
            self._tag_roles = [f"{self.tagger.role} {i}" for i in range(len(fields))]
            home = numbers if isinstance(self.tagger, CellTagger) else keys
            home.update(zip(self._tag_roles, fields, strict=True))
        self.selection = Selection(table, numbers, keys, where)

    def columns(self, batch: pl.DataFrame, first: int = 0) -> Columns:
        """A batch of the selection, whose rows are numbered from `first`."""
        value, cost, cap = (batch[private(role)].to_numpy() for role in ("value", "cost", "cap"))
        if self.tagger is None:
            return value, cost, cap, None
        sources = [batch[private(role)] for role in self._tag_roles]
        return self.tagger.tag((value, cost, cap, None), sources, first)
