"""The rows and numbers that a job takes from a table, and where a bad one came from."""

import difflib
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import polars as pl

from evenfill._dtypes import check_numeric
from evenfill._errors import InputError, first_line, shown
from evenfill._files.table import Table, column

Field: TypeAlias = str | float | pl.Expr
"""A column's name, a SQL expression, a number or a Polars expression."""

_PRIVATE = "\0evenfill "
_MOST_LISTED = 200


def private(name: str) -> str:
    """The name of a working column, which no table's own column has."""
    return _PRIVATE + name


@dataclass(frozen=True)
class _Term:
    """A field, resolved against a table."""

    label: str
    expr: pl.Expr
    sources: list[str]
    readings: dict[str, pl.Expr]
    """How the expression is to see columns of untyped text."""
    widen: bool
    """Whether it sees numbers as float64: SQL on integers truncates quotients and overflows."""

    def add_to(self, frame: pl.LazyFrame, name: str) -> pl.LazyFrame:
        """Add the term as the column `name`, and leave the others as they were."""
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


class Selection:
    """A table's rows that pass `where`, with a working column for each role.

    The columns for `roles` are float64. Those for `keys` keep their types.
    """

    def __init__(
        self,
        table: Table,
        roles: Mapping[str, Field],
        keys: Mapping[str, Field],
        where: Field | None,
    ) -> None:
        self.table = table
        self._numeric = set(roles)
        self._terms = {role: self._resolve(role, field) for role, field in roles.items()}
        self._where = None if where is None else self._resolve("where", where)
        self.numbers = {name for term in self._terms.values() for name in term.readings}
        """The table's columns that are read as numbers."""
        if self._where is not None:
            self._check_where(self._where)
        marked = self._marked(table.frame)
        self.frame = marked if where is None else marked.filter(private("where"))
        for role, term in self._terms.items():
            self.frame = self._with_number(self.frame, role, term)
        for role, field in keys.items():
            self._terms[role] = self._resolve(role, field)
            self.frame = self._terms[role].add_to(self.frame, private(role))

    def count(self) -> int | None:
        """The number of rows, if that is known without reading them."""
        return self.table.count() if self._where is None else None

    def _resolve(self, role: str, field: Field) -> _Term:
        schema, kind = self.table.schema, role.split()[0]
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
                reading = self.table.as_number(name) if role in self._numeric else None
            else:
                reading = self.table.as_inferred(name)
            if reading is not None:
                readings[name] = reading
        failures = []
        # Text that looks like numbers may be meant as text, as in `zip = '007'`.
        for as_text in itertools.chain.from_iterable(
            itertools.combinations(readings, n) for n in range(3)
        ):
            chosen = {name: readings[name] for name in readings if name not in as_text}
            term = _Term(
                label, expr, sources, chosen, widen=isinstance(field, str) and role in self._numeric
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

    def _marked(self, frame: pl.LazyFrame) -> pl.LazyFrame:
        if self._where is None:
            return frame
        frame = self._where.add_to(frame, private("where"))
        if (dtype := frame.collect_schema()[private("where")]) != pl.Boolean:
            problem = f"{self._where.label} has the type {dtype}"
            raise InputError(problem, "give a condition, such as \"region = 'north'\"")
        return frame

    def _check_where(self, where: _Term) -> None:
        """A cell that the condition cannot read would drop its row in silence."""
        for name, flag in self._unreadable(where).items():
            cells = self.table.frame.select(cell=column(name), bad=flag).with_row_index()
            for row, cell, _ in cells.filter("bad").head(1).collect().rows():
                problem = f"{name}, in {where.label}, is the text {shown(cell)}"
                remedy = "write it like the rest of its column"
                raise InputError(f"{problem} at {self.table.place(row)}", remedy)

    def _with_number(self, frame: pl.LazyFrame, role: str, term: _Term) -> pl.LazyFrame:
        name = private(role)
        frame = term.add_to(frame, name)
        check_numeric(term.label, frame, pl.col(name), self.place)
        number = pl.col(name).cast(pl.Float64)
        # As an infinity, text stops the core at its row even where missing cells are skipped.
        for flag in self._unreadable(term).values():
            number = pl.when(flag).then(math.inf).otherwise(number)
        return frame.with_columns(number.alias(name))

    def _unreadable(self, term: _Term) -> dict[str, pl.Expr]:
        flags = {name: self.table.unreadable(name, how) for name, how in term.readings.items()}
        return {name: flag for name, flag in flags.items() if flag is not None}

    def batches(self) -> Iterator[pl.DataFrame]:
        """The working columns alone, in order."""
        yield from self.frame.select(map(private, self._terms)).collect_batches()

    def place(self, row: int) -> str:
        """Where the selection's row number `row` is in the input."""
        if self._where is not None:
            passed = 0
            for batch in self._marked(self.table.frame).select(private("where")).collect_batches():
                chosen = batch.to_series().arg_true()
                if row < len(chosen):
                    return self.table.place(passed + chosen[row])
                row, passed = row - len(chosen), passed + batch.height
        return self.table.place(row)

    def explain(self, error: InputError) -> InputError:
        """The core's error about a cell, told in terms of the user's columns and files."""
        if error.row is None:
            return error
        if error.column not in self._terms:
            problem = f"{error.problem.rpartition(' at row ')[0]} at {self.place(error.row)}"
            return InputError(problem, error.remedy, error.column, error.row)
        term = self._terms[error.column]
        row = self.frame.slice(error.row, 1).collect()
        if row.is_empty():
            return error
        label, content, remedy = term.label, shown(row[private(error.column)][0]), error.remedy
        for name, flag in self._unreadable(term).items():
            if row.select(flag).item():
                label = term.label if term.sources == [name] else f"{name}, in {term.label},"
                content = f"the text {shown(row[name][0])}"
                remedy = "put a number there, written like 1234.5"
                break
        problem = f"{label} is {content} at {self.place(error.row)}"
        return InputError(problem, remedy, error.column, error.row)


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
