"""What the user means by a column: a name, a SQL expression, a Polars expression or a number."""

import difflib
import itertools
import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import polars as pl

from evenfill._columns.names import matches
from evenfill._columns.table import Table, column
from evenfill._errors import InputError, first_line, shown
from evenfill._quantities import looks_like_number, read_number

Field: TypeAlias = str | float | pl.Expr
"""A column's name, a SQL expression, a number or a Polars expression."""

NUMBERS = ("value", "cost", "cap", "minimum", "weight")
"""The roles of a row's own numbers."""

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


def as_amount(role: str, field: Field, schema: pl.Schema, decimal: str | None) -> Field:
    """Text such as `£1,200` as its number. Names, and what SQL reads rightly, stay as they are."""
    if not isinstance(field, str) or field in schema:
        return field
    if not looks_like_number(field):
        return math.inf if field.strip().lower() in ("inf", "infinity") else field
    if re.match(r"\s*[A-Za-z]+\s*[+-]", field):
        return field
    number = read_number(role, field, decimal)
    is_sql = re.fullmatch(r"\s*[+-]?[0-9.]+(?:[eE][+-]?[0-9]+)?\s*", field) and field.count(".") < 2
    return field if is_sql and float(field) == number else number


def cast_remedy(role: str, term: Term) -> str:
    """How to have a column of text taken for the numbers that it spells."""
    if not term.is_name or role not in NUMBERS:
        return ""
    return f"read it as numbers {_argument(role, f'CAST({_quoted(term.sources[0])} AS DOUBLE)')}"


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _argument(role: str, sql: str) -> str:
    """SQL as it is to be given, where one argument takes it."""
    is_plain = role in (*NUMBERS, "where") and "'" not in sql
    return f"with {role}='{sql}'" if is_plain else f"as {sql}"


def resolve(table: Table, role: str, field: Field, numeric: bool) -> Term:
    """What `field` means on `table`. A `numeric` role reads untyped text as numbers."""
    schema, kind = table.schema, role.split()[0]
    is_name = isinstance(field, str) and field in schema
    if is_name:
        # A default is no choice between `cost` and `Cost`.
        sources, aliases = [_own_name(kind, str(field), schema, str(field) != kind)], {}
        expr = column(sources[0])
    else:
        expr = _checked_expression(kind, field, schema)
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
    failures, probe = [], _null_row(table, expr, [*sources, *_roots(readings.values())])
    # Text that looks like numbers may be meant as text, as in `zip = '007'`.
    for as_text in itertools.chain.from_iterable(
        itertools.combinations(readings, n) for n in range(3)
    ):
        chosen = {name: readings[name] for name in readings if name not in as_text}
        widen = isinstance(field, str) and numeric
        term = Term(label, expr, sources, chosen, widen, is_name, aliases)
        try:
            term.add_to(probe, private(role)).collect()
            return term
        except pl.exceptions.PolarsError as error:
            failures.append(error)
    problem = f"{label} cannot be worked out ({first_line(failures[0])})"
    remedy = "check the types of the columns in it"
    if isinstance(field, str) and any(schema[name].is_temporal() for name in sources):
        remedy += ", and write a date as DATE '2025-01-31'"
    texts = [name for name in sources if schema[name] == pl.String and name not in readings]
    if isinstance(field, str) and texts:
        remedy += f"; for text that spells numbers, write CAST({_quoted(texts[0])} AS DOUBLE)"
    raise InputError(problem, remedy) from failures[0]


def _roots(readings: Iterable[pl.Expr]) -> list[str]:
    return [name for reading in readings for name in reading.meta.root_names()]


def _null_row(table: Table, expr: pl.Expr, names: list[str]) -> pl.LazyFrame:
    """To try `expr` on. It has only those columns if they are enough, since a table may be wide."""
    schema = table.frame.collect_schema()
    names = schema.names() if expr.meta.has_multiple_outputs() or not names else names
    return pl.LazyFrame([pl.Series(name, [None], schema[name]) for name in dict.fromkeys(names)])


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
    how = f'with {role}="{other}"' if role in NUMBERS else f"as {other}"
    raise InputError(
        f"the columns {found[0]!r} and {found[1]!r} differ only in case or spacing, "
        f"so either may be meant for {role}",
        f"name one exactly, such as {how}, or in SQL's double quotes, as '\"{found[0]}\"'",
    )


def _checked_expression(role: str, field: Field, schema: pl.Schema) -> pl.Expr:
    """SQL takes `Avg.Odds` for a part of `Avg`, and `unit cost` for two words."""
    if not isinstance(field, str) or (mended := _with_quotes(field, schema)) == field:
        return _expression(role, field, schema)
    with suppress(InputError):
        if _has_columns(expr := _expression(role, field, schema), schema):
            return expr
    with suppress(pl.exceptions.PolarsError):
        if _has_columns(pl.sql_expr(mended), schema):
            problem = f"{role} is {shown(field)}, in which a column's name needs double quotes"
            raise InputError(problem, f"give it {_argument(role, mended)}")
    return _expression(role, field, schema)


def _has_columns(expr: pl.Expr, schema: pl.Schema) -> bool:
    return all(name in schema for name in expr.meta.root_names())


def _with_quotes(sql: str, schema: pl.Schema) -> str:
    """With double quotes around those names of columns that are more than one word."""
    odd = [name for name in schema if not name.isidentifier() and not looks_like_number(name)]
    used = sorted((name for name in odd if name.strip() and name.lower() in sql.lower()), key=len)
    if not used:
        return sql
    own = {name.lower(): name for name in used}
    pattern = rf"""(?i)"[^"]*"|'[^']*'|(?<!\w)({"|".join(map(re.escape, used[::-1]))})(?!\w)"""
    return re.sub(pattern, lambda m: _quoted(own.get(m[1].lower(), m[1])) if m[1] else m[0], sql)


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
    remedy = f"the columns are {_listed(schema)}"
    if name == role and role in NUMBERS:
        remedy += f'; choose one, or give a number, with {role}="NAME"'
    elif role == "where" and not close:
        remedy += "; text goes in single quotes, as in region = 'north'"
    return InputError(f"there is no column {shown(name)} for {role}{hint}", remedy)


def _listed(schema: pl.Schema) -> str:
    names = [repr(name) for name in schema]
    rest = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + rest
