"""The rows and numbers that a job takes from a table, and where a bad one came from."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TypeAlias

import numpy as np
import polars as pl

from evenfill._columns.dtypes import check_numeric
from evenfill._columns.table import Table, column
from evenfill._columns.terms import NUMBERS, Field, Term, cast_remedy, private, resolve
from evenfill._errors import InputError, shown

Working: TypeAlias = pl.DataFrame | dict[str, pl.Series]
"""Some rows' working columns. For a few rows, making a frame of them takes longer than solving."""

_CONSTANT = (*NUMBERS[1:], "amount ", "at_least ", "at_most ")


class Selection:
    """A table's rows that pass `where`, with a working column for each role.

    The columns for `numbers` are float64. Those for `keys` keep their types.
    """

    def __init__(
        self,
        table: Table,
        numbers: Mapping[str, Field],
        keys: Mapping[str, Field],
        where: Field | None,
    ) -> None:
        self.table = table
        self.constants = {
            role: float(field)
            for role, field in numbers.items()
            if role.startswith(_CONSTANT) and isinstance(field, int | float)
        }
        """Roles that need no working column. The value always has one, to give the length."""
        self._numeric = [role for role in numbers if role not in self.constants]
        for role, field in numbers.items():
            is_default = (role == "cap" or role.startswith("amount ")) and _is_one(field)
            if (
                isinstance(field, str | int | float)
                and not is_default
                and field not in table.schema
            ):
                table.check_constant(role, field)
        with _advised(table):
            self.terms = {role: resolve(table, role, numbers[role], True) for role in self._numeric}
        self.numbers = {name for term in self.terms.values() for name in term.readings}
        """The table's columns of text that are read as numbers."""
        self.terms |= {role: resolve(table, role, field, False) for role, field in keys.items()}
        self.is_named = all(term.is_name and not term.readings for term in self.terms.values())
        """Whether each role is a column just as it is."""
        self._named = [
            (private(role), term.sources[0], role in self._numeric)
            for role, term in (self.terms.items() if self.is_named else ())
        ]
        self._where = None if where is None else resolve(table, "where", where, False)
        table.check_kept(self._kept)
        if self._where is not None:
            self.check_readable(self._where)
        self.flags = [
            f"text {role}" for role in self._numeric if self._unreadable(self.terms[role])
        ]
        """The roles of working columns that mark text where a number should be."""
        self.frame = self._worked(table.frame, check=True)
        self.attached = pl.LazyFrame()
        self.working = [private(role) for role in (*self.terms, *self.flags)]

    def count(self) -> int | None:
        """The number of rows, if that is known without reading them."""
        return self.table.count() if self._where is None else None

    def most_rows(self) -> int:
        """No fewer than there are."""
        known = self.table.count()
        return int(self.table.frame.select(pl.len()).collect().item()) if known is None else known

    def no_rows(self) -> pl.DataFrame:
        """The working columns, empty."""
        return self.frame.select(self.working).clear().collect()

    def all_rows(self) -> pl.DataFrame:
        """The working columns, for a table that fits in memory."""
        return _collected(self.frame.select(self.working))

    def name_of(self, role: str) -> str:
        """The user's name for a role's column."""
        return self.terms[role].expr.meta.output_name(raise_if_undetermined=False) or role

    def batches(self) -> Iterator[pl.DataFrame]:
        """The working columns alone, in order."""
        yield from self.frame.select(self.working).collect_batches()

    def sample(self, slices: int, size: int) -> pl.DataFrame | None:
        """The working columns for some evenly spaced slices, if those can be had cheaply."""
        names = dict.fromkeys(name for term in self.terms.values() for name in term.sources)
        rows = self.table.sample(list(names), slices, size)
        return None if rows is None else self.evaluate(rows)

    def marks(self) -> Iterator[pl.DataFrame]:
        """Whether each of the table's rows passes `where`."""
        marked = self._marked(self.table.frame).select(pl.col(private("where")).fill_null(False))
        yield from marked.collect_batches()

    def attach(self, more: pl.LazyFrame) -> None:
        """Add working columns that have a row for each of the selection's."""
        self.frame = pl.concat([self.frame, more], how="horizontal_extend")
        self.working += more.collect_schema().names()
        self.attached = more

    def is_decimal(self, role: str) -> bool:
        """Whether a role's numbers are a column of decimals, or of text, just as they are."""
        if (term := self.terms.get(role)) is None or not term.expr.meta.is_column():
            return False
        return self.table.is_text or self.table.schema[term.sources[0]] == pl.Decimal

    def evaluate(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The working columns for some rows of the table, which have passed `where`."""
        if not self.is_named:
            roles = *self.terms, *self.flags
            return _collected(self._worked(rows.lazy()).select(map(private, roles)))
        # Planning a query would take longer than solving a small batch.
        first, *others = (cells.alias(name) for name, cells in self.named(rows).items())
        return first.to_frame().hstack(others)

    def named(self, rows: Working) -> dict[str, pl.Series]:
        """The same if `is_named`, though each keeps the name that it has in the table."""
        columns = {}
        for own, name, is_numeric in self._named:
            is_other = type((cells := rows[name]).dtype) is not pl.Float64
            columns[own] = cells.cast(pl.Float64) if is_numeric and is_other else cells
        return columns

    def passing(self, rows: pl.DataFrame) -> pl.Series | None:
        """Which of some rows of the table pass `where`, if there is one."""
        if self._where is None:
            return None
        return _collected(self._marked(rows.lazy()))[private("where")]

    def _kept(self, frame: pl.LazyFrame) -> pl.LazyFrame:
        return frame if self._where is None else self._marked(frame).filter(private("where"))

    def _worked(self, frame: pl.LazyFrame, check: bool = False) -> pl.LazyFrame:
        frame = self._kept(frame)
        for role, term in self.terms.items():
            frame = term.add_to(frame, name := private(role))
            if role not in self._numeric:
                continue
            if check:
                check_numeric(term.label, frame, pl.col(name), self.place, cast_remedy(role, term))
            frame = frame.with_columns(pl.col(name).cast(pl.Float64))
            if flags := self._unreadable(term).values():
                is_text = pl.any_horizontal(flags).fill_null(False)
                frame = frame.with_columns(is_text.alias(private(f"text {role}")))
        return frame

    def _marked(self, frame: pl.LazyFrame) -> pl.LazyFrame:
        if self._where is None:
            return frame
        frame = self._where.add_to(frame, private("where"))
        if (dtype := frame.collect_schema()[private("where")]) != pl.Boolean:
            problem = f"{self._where.label} has the type {dtype}"
            raise InputError(problem, "give a condition, such as \"region = 'north'\"")
        return frame

    def check_readable(self, term: Term) -> None:
        """Raise for a cell that `term` cannot read, where the core will not see it."""
        for name, flag in self._unreadable(term).items():
            cells = self.table.frame.select(cell=column(name), bad=flag).with_row_index()
            for row, cell, _ in cells.filter("bad").head(1).collect().rows():
                problem = f"{name}, in {term.label}, is the text {shown(cell)}"
                remedy = "write it like the rest of its column"
                raise InputError(f"{problem} at {self.table.place(row, name)}", remedy)

    def _unreadable(self, term: Term) -> dict[str, pl.Expr]:
        flags = {name: self.table.unreadable(name, how) for name, how in term.readings.items()}
        return {name: flag for name, flag in flags.items() if flag is not None}

    def place(self, row: int, name: str | None = None) -> str:
        """Where the selection's row number `row` is in the input."""
        return self.table.place(self.in_table([row])[0], name)

    def in_table(self, rows: list[int]) -> list[int]:
        """The table's own numbers for some of the selection's rows, in at most one pass."""
        if self._where is None or not rows:
            return rows
        wanted, passed, kept = np.array(rows), 0, 0
        found = wanted.copy()
        for batch in self.marks():
            chosen = batch.to_series().arg_true().to_numpy().astype(np.int64)
            is_here = (kept <= wanted) & (wanted < kept + len(chosen))
            found[is_here] = passed + chosen[wanted[is_here] - kept]
            passed, kept = passed + batch.height, kept + len(chosen)
            if kept > wanted.max():
                break
        return list(map(int, found))

    def counted(self, row: int) -> str:
        """A row's place where the input cannot be read again."""
        return f"row {row}" + " of those that meet the condition" * (self._where is not None)

    def explain(self, error: InputError, look: bool = True, place: str = "") -> InputError:
        """The core's error about a cell, told in terms of the user's columns.

        With `look`, the input is read again to find the cell's content and, unless it is given,
        its `place`.
        """
        if error.cell is None or error.row is None:
            return error
        what, remedy, source = error.cell.what, error.remedy, None
        if (term := self.terms.get(error.column or "")) and error.cell.fault != "BoundVaries":
            source = term.sources[0] if len(term.sources) == 1 else None
            label, content = term.label, error.cell.content
            row = self.frame.slice(error.row, 1).collect() if look else pl.DataFrame()
            if not row.is_empty():
                content = shown(row[private(error.column or "")][0])
                for name, flag in self._unreadable(term).items():
                    if row.select(flag).item():
                        label = term.label if term.sources == [name] else f"{name}, in {label},"
                        content = f"the text {shown(row[name][0])}"
                        source, remedy = name, "put a number there, written like 1234.5"
                        if re.search(r"\d[.,]\d", str(row[name][0])):
                            remedy = (
                                "write it like the rest of its column, or give the decimal mark "
                                'with decimal="," or with decimal="."'
                            )
                        if look and (advice := self.table.advice(error.row)):
                            remedy += f" or, {advice}"
                        break
            what = f"{label} is {content}"
        elif term:
            what = what.replace(str(error.column), term.label, 1)
        place = place or (self.place(error.row, source) if look else self.counted(error.row))
        return InputError(f"{what} at {place}", remedy, error.column, error.row)


def height(rows: Working) -> int:
    """How many rows there are."""
    return len(next(iter(rows.values())) if isinstance(rows, dict) else rows)


def _is_one(field: Field) -> bool:
    return isinstance(field, int | float) and field == 1


@contextmanager
def _advised(table: Table) -> Iterator[None]:
    """A column may be missing because the wrong row was taken for the header."""
    try:
        yield
    except InputError as error:
        if error.problem.startswith("there is no column") and (advice := table.advice()):
            raise InputError(error.problem, f"{error.remedy}; {advice}") from None
        raise


def _collected(rows: pl.LazyFrame) -> pl.DataFrame:
    try:
        return rows.collect(engine="in-memory")
    except pl.exceptions.PolarsError as error:
        raise InputError.from_polars(error) from error
