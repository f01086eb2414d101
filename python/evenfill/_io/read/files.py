"""What all tables in files have in common."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import polars as pl
import pyarrow as pa

from evenfill._columns.table import Table, column
from evenfill._errors import InputError, first_line
from evenfill._io.sheets import NumberFormat
from evenfill._io.storage.paths import Files, stamps_of
from evenfill._io.storage.service import raise_if_service

READ_ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)


class FileTable(Table):
    """Files of one format, one after another."""

    files: Files
    paths: list[str]
    originals: Files | None = None
    """The files that the user named, if `files` has copies that were unpacked or fetched."""

    @property
    def named(self) -> Files:
        """The files as the user named them."""
        return self.originals or self.files

    @property
    def splits(self) -> bool:
        """Whether it has `parts`."""
        return False

    def check_unchanged(self) -> None:
        if self.files.stamps != stamps_of(self.paths, self.files.storage):
            raise InputError.changed()

    def number_formats(self) -> dict[str, NumberFormat]:
        """How workbooks show the columns on which all of them agree."""
        return {}

    def numbers_among_text(self) -> dict[str, set[str]]:
        """The cells of a sheet's columns of text that it held as numbers."""
        return {}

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
            check_alike(first, self.schema_of(path), paths[0], path)

    def rows_in(self, path: str) -> int:
        """How many of the rows are in one file."""
        return int(self.scan_file(path).select(pl.len()).collect().item())

    def place_in(self, path: str, row: int, name: str | None = None) -> str:
        """A row of one file, as its user would find it."""
        return f"row {row} of {path}"

    def place(self, row: int, name: str | None = None) -> str:
        for path in self.paths[:-1]:
            if row < (rows := self.rows_in(path)):
                return self.place_in(path, row, name)
            row -= rows
        return self.place_in(self.paths[-1], row, name)

    def check_files(self) -> None:
        for path in self.paths:
            with reading(path):
                for _ in self.scan_file(path).collect_batches():
                    pass


def check_alike(first: Mapping[str, object], other: Mapping[str, object], *paths: str) -> None:
    """Raise unless two files have the same columns and types, in any order."""
    for name in [*first, *other]:
        if first.get(name) != other.get(name):
            one, two = (str(own.get(name, "absent")) for own in (first, other))
            raise InputError(
                f"the files' schemas disagree: the column {name!r} is {one} in {paths[0]} "
                f"but {two} in {paths[1]}",
                "give files that have the same columns and types",
            )


@contextmanager
def reading(path: str) -> Iterator[None]:
    """Blame `path` for a failure to read."""
    try:
        yield
    except InputError:
        raise
    except (*READ_ERRORS, ValueError, pa.ArrowException) as error:
        raise_if_service(error)
        if isinstance(error, FileNotFoundError):
            raise InputError(f"{path} does not exist", "check the path") from error
        problem = f"{path} cannot be read ({first_line(error)})"
        raise InputError(
            problem, "it is damaged, cut short or in a form that cannot be read; export it again"
        ) from error
