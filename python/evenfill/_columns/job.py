"""What is asked of a table, and its rows in the form that the core takes."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias, Unpack

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._columns.keys import label_columns, row_keys
from evenfill._columns.numbers import Columns, Floats
from evenfill._columns.selection import Selection
from evenfill._columns.table import Table
from evenfill._columns.terms import Field, own_spelling, private
from evenfill._errors import InputError, shown
from evenfill._io.storage.s3 import StorageOptions
from evenfill._options import OnError, Options, check_key, is_reporting, settings
from evenfill._quantities import Quantity, looks_like_number, read_budget
from evenfill._tagging import CellTagger, tagger_for

ADDED = ("allocation", "allocated_cost", "group_ratio")

Keys: TypeAlias = str | pl.Expr | Sequence[str | pl.Expr]


class TableOptions(Options, total=False):
    """See `evenfill.allocate_table`."""

    previous: Any
    key: Keys | None
    prefix: str
    on_error: OnError


def request_of(
    budget: Quantity | pl.Expr,
    value: Field,
    cost: Field,
    cap: Field | None,
    by: Keys | None,
    options: TableOptions,
) -> dict[str, Any]:
    """The arguments of a `Job`, from those of a public function."""
    for name in options.keys() - TableOptions.__optional_keys__:
        raise TypeError(f"got an unexpected keyword argument {name!r}")
    return {"budget": budget, "value": value, "cost": cost, "cap": cap, "by": by, **options}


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
        previous: Any = None,
        key: Keys | None = None,
        prefix: str = "",
        on_error: OnError = "raise",
        in_memory: bool = False,
        storage: StorageOptions | None = None,
        **options: Unpack[Options],
    ) -> None:
        self.settings, self.reports = (
            settings(**options, sticky=previous is not None),
            is_reporting(on_error),
        )
        check_key(self.settings, key)
        if not isinstance(prefix, str):
            raise InputError(f"prefix is {shown(prefix)}", "give text")
        self.prefix, self.rule = prefix, options.get("rule")
        self.storage = storage
        self.added = [f"{prefix}{name}" for name in ADDED]
        self.reset_tags()
        if cap is None:
            cap = "cap" if "cap" in table.schema else 1.0
        numbers = {"value": value, "cost": cost, "cap": cap}

        self.fields: dict[str, Any] = {**numbers, "by": by, "key": key, "where": where}
        """As the user gave them, but with columns under the table's own spelling."""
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
        self.earlier = None
        """The last run's output, if its rows are yet to be matched with these."""
        if isinstance(previous, pl.Expr) or (
            isinstance(previous, str) and previous in table.schema
        ):
            numbers["previous"] = previous
        elif (isinstance(previous, pl.Series | list) and in_memory) or getattr(
            previous, "ndim", 0
        ) == 1:
            (numbers["previous"],) = as_fields("previous", previous, in_memory)
        elif previous is not None and key is None:
            raise InputError(
                "the rows of previous must be matched with these", 'name the key with key="id"'
            )
        else:
            self.earlier = previous
        self.holds = previous is not None
        """Whether rows keep their previous groups."""
        needs_key = self.settings.whole_units or self.earlier is not None
        own = _roles("key", as_fields("key", key, in_memory)) if needs_key else {}
        self.key_roles, self.by_roles, keys = list(own), by_roles, keys | own
        self.selection = Selection(table, numbers, keys, where)
        for name, field in self.fields.items():
            self.fields[name] = own_spelling(field, table.schema)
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
        self.tagger = tagger_for(self.rule, self.settings, self.reports)

    def columns(self, batch: pl.DataFrame, first: int = 0) -> Columns:
        """The rows of a batch, which are numbered from `first` in errors."""
        return self.held_columns(batch, first)[0]

    def held_columns(self, batch: pl.DataFrame, first: int = 0) -> tuple[Columns, int]:
        """The same, and how many of the rows kept their previous group."""
        constants, kept = self.selection.constants, 0
        value, cost, cap = (
            constants[role] if role in constants else batch[private(role)].to_numpy()
            for role in ("value", "cost", "cap")
        )
        columns = Columns(value, cost, cap)
        if self.tagger is not None:
            columns = self.tagger.tag(columns, [batch[private(role)] for role in self._tags], first)
        if self.holds:
            groups, kept = _core.hold(
                self.settings.core, columns, batch[private("previous")].to_numpy(), first
            )
            columns = columns._replace(tags=groups)
        if self.settings.whole_units:
            keys = row_keys([batch[private(role)] for role in self.key_roles])
            columns = columns._replace(hashes=_core.hash_keys(self.settings.core, keys))
        return columns, kept

    def budgets(self, batch: pl.DataFrame) -> tuple[float, bool] | tuple[Floats, bool]:
        """The budget for all instances, or the one on each row."""
        return self.budget or (np.asarray(batch[private("budget")].to_numpy()), True)

    def keys(self, batch: pl.DataFrame) -> list[pl.Series]:
        """The columns that name each row's instance, under the user's names."""
        return [batch[private(role)].alias(name) for role, name in self._by.items()]

    def blame(self, error: InputError) -> InputError:
        """The true fault behind an error of the core about the last batch."""
        return error if self.tagger is None else self.tagger.blame(error)

    def explain(
        self,
        error: InputError,
        keys: Sequence[pl.Series] = (),
        instance: int = 0,
        look: bool = True,
    ) -> InputError:
        """An error of the core in the user's terms. `keys` has a row for each instance."""
        told = self.selection.explain(error, look)
        if not keys:
            return told
        return told.within(
            "the instance " + ", ".join(f"{key.name}={shown(key[instance])}" for key in keys)
        )


def _roles(kind: str, fields: list[Field]) -> dict[str, Field]:
    return {f"{kind} {i}": field for i, field in enumerate(fields)}
