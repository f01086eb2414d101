"""What is asked of a table, and its rows in the form that the core takes."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias, Unpack

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._errors import InputError, shown
from evenfill._files.table import Table
from evenfill._keys import label_columns
from evenfill._options import OnError, Options, is_reporting, settings
from evenfill._quantities import Quantity, looks_like_number, read_budget
from evenfill._tables.selection import Selection
from evenfill._tables.terms import Field, private
from evenfill._tagging import CellTagger, tagger_for
from evenfill._vectors import Columns, Floats

ADDED = ("allocation", "allocated_cost", "group_ratio")

Keys: TypeAlias = str | pl.Expr | Sequence[str | pl.Expr]


class TableOptions(Options, total=False):
    """See `evenfill.allocate_table`."""

    prefix: str
    on_error: OnError


def as_fields(name: str, given: Any, in_memory: bool = False) -> list[Field]:
    """One column or expression, or a list of them. Beside a table in memory, data serves too."""
    fields = list(given) if isinstance(given, list | tuple) else [given]
    if fields and all(isinstance(field, str | pl.Expr) for field in fields):
        return fields
    if fields and in_memory:
        return [pl.lit(column) for column in label_columns(given)]
    raise InputError(f"{name} must name columns here", "give names or Polars expressions")


class Job:
    """Knows which of a table's columns play which part. A batch is some working columns."""

    def __init__(
        self,
        table: Table,
        *,
        budget: Quantity | pl.Expr,
        value: Field = "value",
        cost: Field = "cost",
        cap: Field | None = None,
        by: Keys | None = None,
        where: Field | None = None,
        prefix: str = "",
        on_error: OnError = "raise",
        in_memory: bool = False,
        **options: Unpack[Options],
    ) -> None:
        self.settings, self.reports = settings(**options), is_reporting(on_error)
        self.added = [f"{prefix}{name}" for name in ADDED]
        self._rule = options.get("rule")
        self.reset_tags()
        if cap is None:
            cap = "cap" if "cap" in table.schema else 1.0
        numbers = {"value": value, "cost": cost, "cap": cap}

        self.budget: tuple[float, bool] | None = None
        """None if it is a column."""
        if isinstance(budget, pl.Expr) or (
            isinstance(budget, str) and not looks_like_number(budget) and budget in table.schema
        ):
            numbers["budget"] = budget
        else:
            self.budget = read_budget(budget)
            _core.check_budget(self.budget)

        keys = {} if by is None else _roles("by", as_fields("by", by))
        by_roles = list(keys)
        tags = {}
        if self.tagger is not None:
            role = self.tagger.role
            tags = _roles(role, as_fields(f"{role}s", self.tagger.given, in_memory))
            (numbers if isinstance(self.tagger, CellTagger) else keys).update(tags)
        self._tags = list(tags)
        self.selection = Selection(table, numbers, keys, where)
        names = (
            self.selection.terms[role].expr.meta.output_name(raise_if_undetermined=False)
            for role in by_roles
        )
        self._by = {role: name or role for role, name in zip(by_roles, names, strict=True)}

    @property
    def is_many(self) -> bool:
        """Whether keys divide the rows into instances."""
        return bool(self._by)

    def check_names(self, names: Iterable[object]) -> None:
        """Raise if the added columns clash with `names`."""
        for name in names:
            if name in self.added:
                problem = f"the input already has a column {name!r}"
                raise InputError(problem, 'set the new columns apart with prefix="new_"')

    def reset_tags(self) -> None:
        """Forget the labels seen so far."""
        self.tagger = tagger_for(self._rule, self.settings, self.reports)

    def columns(self, batch: pl.DataFrame, first: int = 0) -> Columns:
        """The rows of a batch, which are numbered from `first` in errors."""
        constants = self.selection.constants
        value, cost, cap = (
            constants[role] if role in constants else batch[private(role)].to_numpy()
            for role in ("value", "cost", "cap")
        )
        if self.tagger is None:
            return value, cost, cap, None
        return self.tagger.tag(
            (value, cost, cap, None), [batch[private(role)] for role in self._tags], first
        )

    def budgets(self, batch: pl.DataFrame) -> tuple[float, bool] | tuple[Floats, bool]:
        """The budget for all instances, or the one on each row."""
        return self.budget or (np.asarray(batch[private("budget")].to_numpy()), True)

    def keys(self, batch: pl.DataFrame) -> list[pl.Series]:
        """The columns that name each row's instance, under the user's names."""
        return [batch[private(role)].alias(name) for role, name in self._by.items()]

    def explain(
        self,
        error: InputError,
        keys: Sequence[pl.Series] = (),
        instance: int = 0,
        look: bool = True,
    ) -> InputError:
        """An error of the core in the user's terms. `keys` has a row for each instance."""
        told = self.selection.explain(error, look and not (self.reports and self.tagger))
        if (
            self.reports
            and self.tagger
            and told.problem.startswith("value")
            and "NaN" in told.problem
        ):
            told = InputError(f"{self.tagger.role} or {told.problem}", told.remedy, row=told.row)
        if not keys:
            return told
        return told.within(
            "the instance " + ", ".join(f"{key.name}={shown(key[instance])}" for key in keys)
        )


def _roles(kind: str, fields: list[Field]) -> dict[str, Field]:
    return {f"{kind} {i}": field for i, field in enumerate(fields)}
