"""The row or the choice that is asked about, among the rows that share its budget."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from evenfill._analysis.run import Run
from evenfill._columns.keys import key_text
from evenfill._columns.limits import limit_keys, limit_numbers
from evenfill._columns.names import LooseSchema, folded
from evenfill._columns.offers import offer_column
from evenfill._columns.recall import beside
from evenfill._columns.request import as_fields
from evenfill._columns.selection import Selection
from evenfill._columns.table import Table
from evenfill._columns.terms import NUMBERS, Field, as_amount, private
from evenfill._errors import InputError, shown
from evenfill._quantities import is_bare_number

IS_IT = private("is it")
"""Marks the rows that the key picks."""


class Subject:
    """Its frames have a working column for each role, and `IS_IT`."""

    def __init__(self, table: Table, run: Run, key: Mapping[str, object]) -> None:
        self.selection = selection = _select(table, run, list(key))
        self.named = ", ".join(f"{name}={shown(cell)}" for name, cell in key.items())
        # As text, since that is all that a command line has.
        is_it = pl.all_horizontal(
            key_text(pl.col(name)) == key_text(pl.lit(cell))
            for name, cell in zip(self.columns("asked"), key.values(), strict=True)
        ).fill_null(False)
        constants = [pl.lit(x).alias(private(role)) for role, x in selection.constants.items()]
        self._all = selection.frame.with_columns(*constants, is_it.alias(IS_IT))
        self.roles = [*selection.terms, *selection.constants]
        frame = self._all.select(*map(private, self.roles), IS_IT)
        scope, choice = self.columns("by"), self.columns("one_of")
        picked = frame.filter(IS_IT)
        picked = picked.unique([*scope, *choice]) if choice else picked
        if (found := picked.head(2).collect()).height != 1:
            noun = "choice" if choice else "row"
            problem = f"{'more than one' if found.height else 'no'} {noun} has {self.named}"
            raise InputError(
                problem, f"give a key that picks one {noun}, from several columns if need be"
            )

        def alike(names: list[str]) -> pl.LazyFrame:
            return frame.filter(True, *(pl.col(n).eq_missing(pl.lit(found[n])) for n in names))

        self.instance = alike(scope)
        self.rows = alike([*scope, *choice]).collect() if choice else found
        """The row, or all options of the choice."""

    def columns(self, kind: str) -> list[str]:
        """The working columns of a role that may have several."""
        return [private(role) for role in self.selection.terms if role.startswith(f"{kind} ")]

    def changed(self, role: str, number: float) -> dict[str, pl.Series]:
        """The row's cells with another value or cost, and all that is worked out from that."""
        cells, terms = {private(role): pl.Series([number])}, self.selection.terms
        if role not in terms or not terms[role].is_name:
            return cells
        (source,) = terms[role].sources
        others = {
            own: term for own, term in terms.items() if own != role and source in term.sources
        }
        row = self._all.filter(IS_IT).head(1).collect().lazy() if others else pl.LazyFrame()
        for own, term in others.items():
            term = replace(term, readings=term.readings | {source: pl.lit(number).alias(source)})
            cells[private(own)] = term.add_to(row, private(own)).collect()[private(own)]
        return cells


def _select(table: Table, run: Run, key: list[str]) -> Selection:
    if not key:
        raise InputError("no key was given", "name a column and the row's cell in it")
    # The run may have read a text file, whose names match in any case.
    if len(set(map(folded, table.schema))) == len(table.schema):
        table.schema = LooseSchema.of(table.schema)
    numbers = _numbers(table.schema, run)
    keys: dict[str, Field] = {f"asked {i}": name for i, name in enumerate(key)}
    for role in ("by", "one_of", "key"):
        given = run.fields.get(role)
        fields = [] if given is None else as_fields(role, given)
        if role != "key" or all(field in table.schema for field in fields):
            keys |= {f"{role} {i}": field for i, field in enumerate(fields)}
    keys |= dict(limit_keys(run.limits, lambda own: as_fields("per", own)))
    selection = Selection(table, numbers, keys, None)
    if "one_of" not in run.fields:
        return selection
    terms = selection.terms
    used = [name for role in numbers if role in terms for name in terms[role].sources]
    used.append(f"{run.prefix}allocated_cost")
    choice = [field for role, field in keys.items() if role.startswith(("by ", "one_of "))]
    named = [field for role, field in keys.items() if role.startswith("key ")]
    offer = offer_column(table, choice, [*named, *key], used)
    return selection if offer is None else Selection(table, numbers, keys | {"offer": offer}, None)


def _numbers(schema: pl.Schema, run: Run) -> dict[str, Field]:
    usual: dict[str, Field] = {"value": "value", "cost": "cost"}
    usual["cap"] = "cap" if "cap" in schema else 1.0
    given = usual | {role: run.fields[role] for role in NUMBERS if role in run.fields}
    numbers = {role: as_amount(role, own, schema, None) for role, own in given.items()}
    numbers |= {"allocation": f"{run.prefix}allocation", "group": f"{run.prefix}group_ratio"}
    if run.blends:
        numbers["estimate"] = f"{run.prefix}estimate"
    budget: Any = run.budget
    if isinstance(budget, pl.Expr) or (
        isinstance(budget, str) and not is_bare_number(budget) and budget in schema
    ):
        numbers["budget"] = budget
    if isinstance(run.previous, str) and run.previous in schema:
        names = dict.fromkeys([run.previous, *beside(run.previous)])
        numbers |= {f"recalled {name}": name for name in names if name in schema}
    return numbers | dict(limit_numbers(run.limits, schema.__contains__))
