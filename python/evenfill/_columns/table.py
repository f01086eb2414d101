"""An input table that can be read many times."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

import polars as pl

from evenfill._errors import InputError, first_line
from evenfill._io.storage.paths import Files, stamps_of

READ_ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)


class Table:
    """A table whose columns have types. Subclasses add what they know about their files."""

    can_skip = True
    """Whether a slice is read without reading all rows before it."""

    def __init__(self, frame: pl.LazyFrame, files: Files | None = None) -> None:
        self.frame = frame
        self.files = files
        self.paths = [] if files is None else files.paths
        self.schema = frame.collect_schema()

    def count(self) -> int | None:
        """The number of rows, if that is known without reading them."""
        return None

    def metadata(self) -> dict[str, str]:
        """What the first file says about itself."""
        return {}

    def row_bytes(self) -> float:
        """About how much memory a row takes."""
        return 16.0 * len(self.schema)

    def check_unchanged(self) -> None:
        """Raise if a file has been written to since the table was opened."""
        if self.files is not None and self.files.stamps != stamps_of(
            self.files.paths, self.files.storage
        ):
            raise InputError.changed()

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

    def scan_file(self, path: str) -> pl.LazyFrame:
        """One of the files."""
        raise NotImplementedError

    def scan_files(self, paths: list[str]) -> pl.LazyFrame:
        """Some of the files, whose columns may come in any order."""
        names = [column(name) for name in self.file_schema]
        return pl.concat([self.scan_file(path).select(names) for path in paths])

    def schema_of(self, path: str) -> pl.Schema:
        """The columns of one file."""
        with reading(path):
            return self.scan_file(path).collect_schema()

    def check_schemas(self, paths: Sequence[str]) -> None:
        """Raise for the first file whose columns differ from the first one's."""
        first = self.file_schema = self.schema_of(paths[0])
        for path in paths[1:]:
            schema = self.schema_of(path)
            for name in [*first, *schema]:
                if first.get(name) != schema.get(name):
                    one, other = (str(s.get(name, "absent")) for s in (first, schema))
                    raise InputError(
                        f"the files' schemas disagree: the column {name!r} is {one} in {paths[0]} "
                        f"but {other} in {path}",
                        "give files that have the same columns and types",
                    )

    def place_in(self, path: str, row: int, name: str | None = None) -> str:
        """A row of one file, as its user would find it."""
        return f"row {row} of {path}"

    def place(self, row: int) -> str:
        """A row of the table, as its user would find it."""
        return self._place(row, None)

    def place_of_cell(self, row: int, name: str | None) -> str:
        """The same, down to the column `name` where cells have addresses."""
        return self.place(row)

    def _place(self, row: int, name: str | None) -> str:
        for path in self.paths[:-1]:
            rows: int = self.scan_file(path).select(pl.len()).collect().item()
            if row < rows:
                return self.place_in(path, row, name)
            row -= rows
        return self.place_in(self.paths[-1], row, name) if self.paths else f"row {row}"

    def check_files(self) -> None:
        """Read each file through, and raise for the first that is damaged."""
        for path in self.paths:
            with reading(path):
                for _ in self.scan_file(path).collect_batches():
                    pass


def column(name: str) -> pl.Expr:
    """A column by its exact name; `pl.col` would take `*` or `^a$` for a pattern."""
    if name == "*" or (name.startswith("^") and name.endswith("$")):
        return pl.selectors.matches(f"^{pl.escape_regex(name)}$").as_expr()
    return pl.col(name)


@contextmanager
def reading(path: str) -> Iterator[None]:
    """Blame `path` for a failure to read."""
    try:
        yield
    except InputError:
        raise
    except (*READ_ERRORS, ValueError) as error:
        problem = f"{path} cannot be read ({first_line(error)})"
        raise InputError(
            problem, "it is damaged, cut short or in a form that Polars lacks; export it again"
        ) from error
