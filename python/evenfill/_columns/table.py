"""An input table that can be read many times."""

from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from typing import TypeAlias

import polars as pl


class Table:
    """A table whose columns have types. Subclasses add what they know about their files."""

    is_text = False
    """Whether its numbers were written as decimals."""

    def __init__(self, frame: pl.LazyFrame) -> None:
        self.frame = frame
        self.schema = frame.collect_schema()

    def count(self) -> int | None:
        """The number of rows, if that is known without reading them."""
        return None

    def parts(self, rows: int) -> "list[Part] | None":
        """For other processes: the table in parts of about that many rows, if it can be split."""
        return None

    def sample(self, names: list[str], slices: int, size: int) -> pl.DataFrame | None:
        """Some evenly spaced slices of some columns, if those can be had cheaply."""
        return None

    def check_usable(self, name: str) -> None:
        """Raise for a column that can only pass through."""

    def metadata(self) -> dict[str, str]:
        """What the first file says about itself."""
        return {}

    def row_bytes(self) -> float:
        """About how much memory a row takes."""
        return 16.0 * len(self.schema)

    def check_unchanged(self) -> None:
        """Raise if a file has been written to since the table was opened."""

    def check_kept(self, keep: Callable[[pl.LazyFrame], pl.LazyFrame]) -> None:
        """Raise if `keep` leaves in a row that totals others."""

    def check_constant(self, role: str, given: str | float) -> None:
        """Raise if what is given for a role is a number that may mean a column."""

    def advice(self, row: int | None = None) -> str:
        """How else the file may be laid out, if a column is missing, or `row` holds text."""
        return ""

    def may_group(self) -> bool:
        """Whether `1.234` may be over a thousand, to judge by the columns read so far."""
        return False

    def as_number(self, name: str) -> pl.Expr | None:
        """A column as float64, if the file holds it as untyped text."""
        return None

    def as_inferred(self, name: str, exact: bool = True) -> pl.Expr | None:
        """Such a column in the type that most of its cells have, unless that is text.

        Only if `exact` are integers told from other numbers.
        """
        return None

    def unreadable(self, name: str, reading: pl.Expr) -> pl.Expr | None:
        """Where one of those readings gives null for a cell that is not empty."""
        return None

    def untyped(self) -> list[pl.Expr]:
        """The columns for an output of text."""
        return [column(name) for name in self.schema]

    def typed(self, numbers: Collection[str]) -> list[pl.Expr]:
        """The columns for an output that has types. Those in `numbers` were read as numbers."""
        return [column(name) for name in self.schema]

    def place(self, row: int, name: str | None = None) -> str:
        """A row as its user would find it, down to the column `name` where cells have addresses."""
        return f"row {row}"

    def check_files(self) -> None:
        """Read each file through, and raise for the first that is damaged."""


Part: TypeAlias = Callable[[], AbstractContextManager[Table]]
"""Opens some consecutive rows of a table, wherever it is called."""


def column(name: str) -> pl.Expr:
    """A column by its exact name; `pl.col` would take `*` or `^a$` for a pattern."""
    if name == "*" or (name.startswith("^") and name.endswith("$")):
        return pl.selectors.matches(f"^{pl.escape_regex(name)}$").as_expr()
    return pl.col(name)
