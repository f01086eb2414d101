"""What is asked of a table, read once from a function's arguments."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import polars as pl

from evenfill._columns.budgets import Budgets
from evenfill._columns.keys import label_columns
from evenfill._columns.recall import beside
from evenfill._columns.terms import Field
from evenfill._errors import InputError, check_keywords, shown
from evenfill._limits import Limit, Outline, checked_limits
from evenfill._options import ROLES, ManyOptions, Settings, settings
from evenfill._rules import Cells, Labels

Keys: TypeAlias = str | pl.Expr | Sequence[str | pl.Expr]


class TableOptions(ManyOptions, total=False):
    """See `evenfill.allocate_table`."""

    minimum: Field | None
    weight: Field | None
    one_of: Keys | None
    limits: Sequence[Limit | str] | None
    previous: Any
    key: Keys | None
    prefix: str


class DatasetOptions(TableOptions, total=False):
    """See `evenfill.allocate_dataset`."""

    where: Field | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Request:
    """The arguments of `evenfill.allocate_dataset` that need no table to be checked."""

    settings: Settings
    budget: Budgets | None
    value: Field = "value"
    cost: Field = "cost"
    cap: Field | None = None
    minimum: Field | None = None
    weight: Field | None = None
    one_of: Keys | None = None
    limits: tuple[Limit, ...] = ()
    by: Keys | None = None
    where: Field | None = None
    previous: Any = None
    key: Keys | None = None
    prefix: str = ""
    decimal: str | None = None
    """The decimal mark of amounts that are given as text."""
    offer: str | None = None
    """A column that names the options of choices, for a report."""

    @classmethod
    def of(cls, kind: Any, /, **given: Any) -> "Request":
        """From a function's keywords. Beside the usual roles, it takes the keys of `kind`."""
        check_keywords(given, kind.__optional_keys__ | {"budget", "value", "cost", "cap", "by"})
        own = {name: given.pop(name) for name in cls.__annotations__.keys() & given.keys()}
        roles = tuple(role for role in ROLES if own.get(role) is not None)
        own["limits"] = checked_limits(own.get("limits"))
        outlines = tuple(map(Outline.of, own["limits"]))
        checked = settings(given, own.get("previous") is not None, ManyOptions, roles, outlines)
        (request := cls(settings=checked, **own)).settings.check_stops(request.budget)
        request.settings.check_key(request.key)
        if not isinstance(request.prefix, str):
            raise InputError(f"prefix is {shown(request.prefix)}", "give text")
        return request

    def spelled(self, reading: Mapping[str, Any] | None) -> "Request":
        """The same, with amounts to be read like the input's cells."""
        return replace(self, decimal=(reading or {}).get("decimal"))

    def fields(self) -> Iterator[object]:
        """All that may name columns."""
        yield from (self.value, self.cost, "cap" if self.cap is None else self.cap, self.budget)
        yield from (self.minimum, self.weight, self.one_of, self.offer)
        yield from (self.by, self.where, self.key, rule_columns(self.settings)[1])
        if isinstance(self.previous, str | pl.Expr):
            yield from (self.previous, *(beside(self.previous) if self.settings.blends else ()))
        for limit in self.limits:
            yield from (limit.amount, limit.at_least, limit.at_most, limit.per)


def rule_columns(settings: Settings) -> tuple[str, Any]:
    """The role of the columns that the rule reads, and those as the user gave them."""
    if isinstance(rule := settings.rule, Labels):
        return "label", rule.labels
    return ("attribute", rule.attributes) if isinstance(rule, Cells) else ("", None)


def as_fields(name: str, given: Any, in_memory: bool = False) -> list[Field]:
    """One column or expression, or a list of them. Beside a table in memory, data serves too."""
    fields = list(given) if isinstance(given, list | tuple) else [given]
    if fields and all(isinstance(field, str | pl.Expr) for field in fields):
        return fields
    if fields and in_memory:
        return [pl.lit(column) for column in label_columns(given)]
    raise InputError(f"{name} must name columns here", "give names or Polars expressions")


def needed(names: Sequence[str], fields: Iterable[object]) -> list[str]:
    """Those of a table's columns that `fields` read."""
    known = set(names)
    wanted = {name for field in fields for name in _roots(field, known)} & known
    for name in wanted if len(known) < len(names) else ():
        if names.count(name) > 1:
            raise InputError(f"the table has two columns called {name!r}", "rename one")
    return [name for name in names if name in wanted]


def _roots(field: object, names: set[str]) -> Iterable[str]:
    if isinstance(field, list | tuple):
        # A long list is the rows' own data, which names nothing.
        parts = field if isinstance(next(iter(field), ""), str | pl.Expr) else ()
        return [name for part in parts for name in _roots(part, names)]
    if isinstance(field, str):
        if field in names:
            return [field]
        with suppress(pl.exceptions.PolarsError):
            field = pl.sql_expr(field)
    if not isinstance(field, pl.Expr):
        return []
    return names if field.meta.has_multiple_outputs() else field.meta.root_names()
