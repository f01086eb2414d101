"""What the user means by a column: a name, a SQL expression, a Polars expression or a number."""

import difflib
import itertools
from dataclasses import dataclass
from typing import TypeAlias

import polars as pl

from evenfill._errors import InputError, first_line, shown
from evenfill._files.table import Table, column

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
        frame = frame.with_columns(self.expr.alias(name))
        return frame.with_columns(pl.col(copy).alias(source) for copy, source in kept.items()).drop(
            list(kept)
        )


def resolve(table: Table, role: str, field: Field, numeric: bool) -> Term:
    """What `field` means on `table`. A `numeric` role reads untyped text as numbers."""
    schema, kind = table.schema, role.split()[0]
    is_name = isinstance(field, str) and field in schema
    expr = column(str(field)) if is_name else _expression(kind, field, schema)
    sources = [str(field)] if is_name else list(dict.fromkeys(expr.meta.root_names()))
    for name in sources:
        if name not in schema:
            raise missing_column(kind, name, schema)
    label = kind if is_name and field == kind else f"{kind} ({field})"
    readings = {}
    for name in sources:
        if is_name and role != "where":
            reading = table.as_number(name) if numeric else None
        else:
            reading = table.as_inferred(name)
        if reading is not None:
            readings[name] = reading
    failures = []
    # Text that looks like numbers may be meant as text, as in `zip = '007'`.
    for as_text in itertools.chain.from_iterable(
        itertools.combinations(readings, n) for n in range(3)
    ):
        chosen = {name: readings[name] for name in readings if name not in as_text}
        term = Term(
            label, expr, sources, chosen, widen=isinstance(field, str) and numeric, is_name=is_name
        )
        try:
            term.add_to(
                pl.LazyFrame([[None] * len(schema)], schema, orient="row"), private(role)
            ).collect()
            return term
        except pl.exceptions.PolarsError as error:
            failures.append(error)
    problem = f"{label} cannot be worked out ({first_line(failures[0])})"
    raise InputError(problem, "check the types of the columns in it") from failures[0]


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
    if not expr.meta.undo_aliases().meta.eq(expr) and expr.meta.undo_aliases().meta.is_column():
        raise missing_column(role, field, schema)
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
