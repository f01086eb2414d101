"""A request, resolved against a table: which columns play which part."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._columns.budgets import KeyedBudgets
from evenfill._columns.groups import Groups, groups_of, preparer_for
from evenfill._columns.keys import instance_name, key_frame
from evenfill._columns.limits import limit_keys, limit_numbers
from evenfill._columns.numbers import Batch
from evenfill._columns.recall import recalled_columns
from evenfill._columns.request import Request, as_fields, rule_columns
from evenfill._columns.selection import Selection, Working
from evenfill._columns.table import Table
from evenfill._columns.terms import NUMBERS, Field, as_amount, own_spelling, private
from evenfill._errors import InputError, key_needed
from evenfill._limits import check_bounds
from evenfill._options import NAMES
from evenfill._quantities import check_beside_commas, is_bare_number, looks_like_number, read_budget

ADDED = ("allocation", "allocated_cost", "group_ratio", "estimate")


class Job:
    """Each role has a working column, from which the core prepares the rows."""

    def __init__(
        self, table: Table, request: Request, groups: Groups | None = None, in_memory: bool = False
    ) -> None:
        """`groups` stands in for the rule's own. A table `in_memory` may have columns beside it."""
        self.table, self.request, self.settings = table, request, request.settings
        self.added = [f"{request.prefix}{name}" for name in ADDED[: 3 + self.settings.blends]]
        self.on_rows: Callable[[int], object] = int
        """Is told how many more rows a pass has been through."""
        self.stored: Callable[[], Iterator[pl.DataFrame]] | None = None
        """Gives the working columns, if they are no longer to be read from the table."""
        numbers = self._numbers(in_memory)
        keyed = request.budget if isinstance(request.budget, Mapping) else None
        varies = keyed is not None or "budget" in numbers
        self.budget = None if varies else read_budget(request.budget, request.decimal)
        """None if it is a column or a mapping."""
        if self.budget is not None:
            _core.check_budget(self.budget)
        self.previous = None if numbers.keys() & NAMES else request.previous
        """The last run's output, if its rows are yet to be matched with these."""
        if self.previous is not None and request.key is None:
            raise key_needed()
        by = {} if request.by is None else _roles("by", as_fields("by", request.by))
        self.budgets = None if keyed is None else KeyedBudgets(keyed, len(by), request.decimal)
        needs_key = self.settings.whole_units or self.previous is not None
        key, one_of = (
            _roles(role, as_fields(role, given, in_memory)) if given is not None else {}
            for role, given in (
                ("key", request.key if needs_key else None),
                ("one_of", request.one_of),
            )
        )
        offer = {} if request.offer is None else {"offer": request.offer}
        kind, given = rule_columns(self.settings)
        tags = _roles(kind, as_fields(f"{kind}s", given, in_memory)) if kind else {}
        labels, attributes = (tags, {}) if kind == "label" else ({}, tags)
        per = dict(limit_keys(request.limits, lambda own: as_fields("per", own, in_memory)))
        names = by | labels | key | one_of | offer | per
        self.selection = Selection(table, numbers | attributes, names, request.where)
        if request.decimal is None and table.may_group():
            for role in ("budget", *NUMBERS):
                if isinstance(given := getattr(request, role), str) and given not in table.schema:
                    check_beside_commas(role, given)
        self.by_roles, self.key_roles, self.choice_roles = list(by), list(key), list(one_of)
        self._by_names = [(private(role), self.selection.name_of(role)) for role in by]
        is_typed = isinstance(cost := request.cost, str) and cost not in table.schema
        self.is_decimal = self.settings.whole_units and (
            looks_like_number(str(cost)) if is_typed else self.selection.is_decimal("cost")
        )
        """Whether the costs add up as decimals."""
        self._key_roles = [*labels, *one_of, *per, *(key if self.settings.whole_units else ())]
        self._number_roles = [*numbers, *attributes]
        if self.previous is not None:
            self._number_roles += self.settings.recalled
        self.known = [role for role in ("previous", "held") if role in numbers]
        """What columns tell of the previous run."""
        self.fields = {
            role: own_spelling(numbers.get(role, getattr(request, role)), table.schema)
            for role in ("value", "cost", "cap", "by", "key", "where", *self.settings.roles)
        }
        """As the user gave them, but with columns under the table's own spelling."""
        self.use_groups(groups_of(self.settings.rule, len(tags)) if groups is None else groups)

    def _numbers(self, in_memory: bool) -> dict[str, Field]:
        request, schema = self.request, self.table.schema
        cap = request.cap if request.cap is not None else "cap" if "cap" in schema else 1.0
        numbers = {"value": request.value, "cost": request.cost, "cap": cap}
        numbers |= {n: getattr(request, n) for n in NUMBERS if n in self.settings.roles}
        numbers = {n: as_amount(n, field, schema, request.decimal) for n, field in numbers.items()}
        budget, previous = request.budget, request.previous
        if isinstance(budget, pl.Expr) or (
            isinstance(budget, str) and not is_bare_number(budget) and budget in schema
        ):
            numbers["budget"] = budget
        if isinstance(previous, pl.Expr) or (isinstance(previous, str) and previous in schema):
            numbers |= recalled_columns(self.settings, previous, schema)
        elif getattr(previous, "ndim", 0) == 1 or (
            in_memory and isinstance(previous, pl.Series | list)
        ):
            (role,) = recalled_columns(self.settings, previous, schema)
            (numbers[role],) = as_fields("previous", previous, in_memory)
        check_bounds(request.limits, (request.value, request.cost), schema)
        for role, own in limit_numbers(request.limits, schema.__contains__, request.decimal):
            numbers[role] = (
                own
                if isinstance(own, pl.Expr) or np.ndim(own) == 0
                else as_fields(role.split()[0], own, in_memory)[0]
            )
        return numbers

    def with_budget(self, amount: float) -> "Job":
        """The same job for another amount."""
        job = object.__new__(Job)
        job.__dict__ = vars(self) | {"budget": read_budget(amount)}
        return job

    def use_groups(self, groups: Groups, naming: bool = False) -> None:
        """Start afresh, with these labels or cells."""
        self.groups, self.preparer = groups, preparer_for(self.settings, groups, naming)

    @property
    def is_many(self) -> bool:
        """Whether keys divide the rows into instances."""
        return bool(self.by_roles)

    def check_names(self, names: Iterable[object]) -> None:
        """Raise if the added columns clash with `names`."""
        for name in names:
            if name in self.added:
                problem = f"the input already has a column {name!r}"
                raise InputError(problem, 'set the new columns apart with prefix="new_"')

    def check_budgets(self, keys: Sequence[pl.Series]) -> None:
        """Raise if a mapping has a budget for an instance that is not among `keys`."""
        if self.budgets is not None:
            self.budgets.check_all_met(self.budgets.met_by(keys))

    def frames(self) -> Iterator[pl.DataFrame]:
        """One pass over the working columns."""
        for rows in (self.stored or self.selection.batches)():
            yield rows
            self.on_rows(rows.height)

    def batch(self, rows: Working) -> Batch:
        """Some rows' working columns, for the core."""
        batch: dict[str, Any] = dict(self.selection.constants)
        if self.is_decimal:
            batch["decimal"] = 1.0
        for role in self._number_roles:
            if role not in batch and (role != "held" or self.settings.is_steered):
                batch[role] = rows[private(role)].to_numpy()
        if self.budgets is not None:
            batch["budget"] = self.budgets.of(self.keys(rows))
        for role in self._key_roles:
            batch[role] = key_frame([rows[private(role)]])
        for role in self.selection.flags:
            if (flags := rows[private(role)]).any():
                batch[role] = flags.to_numpy()
        return batch

    def recalled(self, rows: Working, batch: Batch, known: Iterable[str]) -> Batch:
        """The batch, with all that is `known` of the previous run."""
        return batch | {role: rows[private(role)].to_numpy() for role in known if role not in batch}

    def keys(self, rows: Working) -> list[pl.Series]:
        """The columns that name each row's instance, under the user's names."""
        return [rows[own].alias(name) for own, name in self._by_names]

    def explain(
        self,
        error: InputError,
        keys: Sequence[pl.Series] = (),
        instance: int = 0,
        look: bool = True,
        place: str = "",
    ) -> InputError:
        """An error of the core in the user's terms. `keys` has a row for each instance."""
        told = self.selection.explain(error, look, place)
        return told.within(f"the instance {instance_name(keys, instance)}") if keys else told


def _roles(kind: str, fields: list[Field]) -> dict[str, Field]:
    return {f"{kind} {i}": field for i, field in enumerate(fields)}
