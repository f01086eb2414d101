"""What the user means by a column: a name, a SQL expression, a Polars expression or a number."""

import difflib
import itertools
import re
from dataclasses import dataclass
from typing import Any, TypeAlias

import polars as pl

from evenfill._columns.names import matches
from evenfill._columns.table import Table, column
from evenfill._errors import InputError, first_line, shown

Field: TypeAlias = str | float | pl.Expr
"""A column's name, a SQL expression, a number or a Polars expression."""

_PRIVATE = "\x1fevenfill "
_MOST_LISTED = 200


def private(name: str) -> str:
    """The name of a working column, which no table's own column has."""
    return _PRIVATE + name


@dataclass(frozen=True)
class Term:
    """A field, resolved against a table."""

    label: str
    expr: pl.Expr
    sources: list[str]
    readings: dict[str, pl.Expr]
    """How the expression is to see columns of untyped text."""
    widen: bool
    """Whether it sees numbers as float64: SQL on integers truncates quotients and overflows."""

    is_name: bool
    """Whether it is just a column."""
    aliases: dict[str, str]
    """The columns that the expression spells in another case or padding."""

    @property
    def field(self) -> Field:
        """The term, to be resolved against another table."""
        return self.sources[0] if self.is_name else self.expr

    def add_to(self, frame: pl.LazyFrame, name: str) -> pl.LazyFrame:
        """Add the term as the column `name`, and leave the others as they were."""
        if self.is_name:
            return frame.with_columns(self.readings.get(self.sources[0], self.expr).alias(name))
        kept = {private(f"kept {source}"): source for source in self.sources}
        frame = frame.with_columns(column(source).alias(copy) for copy, source in kept.items())
        frame = frame.with_columns(self.readings.values())
        if self.widen:
            frame = frame.with_columns(
                (pl.selectors.by_name(self.sources) & pl.selectors.numeric()).cast(pl.Float64)
            )
        frame = frame.with_columns(column(own).alias(alias) for alias, own in self.aliases.items())
        frame = frame.with_columns(self.expr.alias(name)).drop(pl.selectors.by_name(self.aliases))
        return frame.with_columns(pl.col(copy).alias(source) for copy, source in kept.items()).drop(
            list(kept)
        )


def resolve(table: Table, role: str, field: Field, numeric: bool) -> Term:
    """What `field` means on `table`. A `numeric` role reads untyped text as numbers."""
    schema, kind = table.schema, role.split()[0]
    is_name = isinstance(field, str) and field in schema
    if is_name:
        # A default is no choice between `cost` and `Cost`.
        sources, aliases = [_own_name(kind, str(field), schema, str(field) != kind)], {}
        expr = column(sources[0])
    else:
        expr = _expression(kind, field, schema)
        own = {name: _own_name(kind, name, schema, True) for name in expr.meta.root_names()}
        sources = list(dict.fromkeys(own.values()))
        aliases = {name: source for name, source in own.items() if name != source}
    label = kind if is_name and field == kind else f"{kind} ({field})"
    readings = {}
    for name in sources:
        table.check_usable(name)
        if is_name and role != "where":
            reading = table.as_number(name) if numeric else None
        else:
            reading = table.as_inferred(name, exact=not (numeric and isinstance(field, str)))
        if reading is not None:
            readings[name] = reading
    if not readings and (is_name or (isinstance(field, pl.Expr) and not sources)):
        return Term(label, expr, sources, readings, False, is_name, aliases)
    failures = []
    # Text that looks like numbers may be meant as text, as in `zip = '007'`.
    for as_text in itertools.chain.from_iterable(
        itertools.combinations(readings, n) for n in range(3)
    ):
        chosen = {name: readings[name] for name in readings if name not in as_text}
        widen = isinstance(field, str) and numeric
        term = Term(label, expr, sources, chosen, widen, is_name, aliases)
        try:
            term.add_to(
                pl.LazyFrame([[None] * len(schema)], dict(schema), orient="row"), private(role)
            ).collect()
            return term
        except pl.exceptions.PolarsError as error:
            failures.append(error)
    problem = f"{label} cannot be worked out ({first_line(failures[0])})"
    remedy = "check the types of the columns in it"
    if isinstance(field, str) and any(schema[name].is_temporal() for name in sources):
        remedy += ", and write a date as DATE '2025-01-31'"
    raise InputError(problem, remedy) from failures[0]


def own_spelling(field: Any, schema: pl.Schema) -> Any:
    """Fields that are just columns, as those columns' exact names. Others stay as they are."""
    if isinstance(field, list | tuple):
        return [own_spelling(part, schema) for part in field]
    if isinstance(field, pl.Expr) and field.meta.is_column():
        field = field.meta.output_name()
    if isinstance(field, str) and len(found := matches(schema, field)) == 1:
        return found[0]
    return field


def _own_name(role: str, name: str, schema: pl.Schema, is_chosen: bool) -> str:
    found = matches(schema, name)
    if not found:
        raise missing_column(role, name, schema)
    if len(found) == 1:
        return found[0]
    if is_chosen and name in found:
        return name
    other = next(own for own in found if own != name)
    how = f'with {role}="{other}"' if role in ("value", "cost", "cap") else f"as {other}"
    raise InputError(
        f"the columns {found[0]!r} and {found[1]!r} differ only in case or spacing, "
        f"so either may be meant for {role}",
        f"name one exactly, such as {how}, or in SQL's double quotes, as '\"{found[0]}\"'",
    )


def _expression(role: str, field: Field, schema: pl.Schema) -> pl.Expr:
    if isinstance(field, pl.Expr):
        return field
    if not isinstance(field, str):
        try:
            return pl.lit(float(field))
        except (TypeError, ValueError) as error:
            remedy = "give a column's name, an expression or a number"
            raise InputError(f"{role} is {shown(field)}", remedy) from error
    try:
        expr = pl.sql_expr(field)
    except pl.exceptions.PolarsError as error:
        if not any(sign in field for sign in "+*/=<>()'\""):
            raise missing_column(role, field, schema) from error
        raise InputError(
            f"{role} is {shown(field)}, which is neither a column nor SQL ({first_line(error)})",
            f"put names with spaces in double quotes; the columns are {_listed(schema)}",
        ) from error
    # SQL reads `unit cost` as the column `unit` under another name.
    bare = expr.meta.undo_aliases()
    if bare.meta.eq(expr):
        return expr
    if bare.meta.is_column():
        raise missing_column(role, field, schema)
    last = expr.meta.output_name()
    if re.search(rf"(?i)(?<!\bas)\s\W?{re.escape(last)}\W?\s*$", field):
        raise InputError(
            f"{role} is {shown(field)}, in which {last!r} has no operator before it",
            f"put names with spaces in double quotes; the columns are {_listed(schema)}",
        )
    return expr


def missing_column(role: str, name: str, schema: pl.Schema) -> InputError:
    """The error for a column that is not there."""
    folded = {other.casefold(): other for other in schema}
    close = difflib.get_close_matches(name.casefold(), folded, n=1)
    hint = f" (did you mean {folded[close[0]]!r}?)" if close else ""
    return InputError(
        f"there is no column {shown(name)} for {role}{hint}", f"the columns are {_listed(schema)}"
    )


def _listed(schema: pl.Schema) -> str:
    names = [repr(name) for name in schema]
    rest = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + rest
