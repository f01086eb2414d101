"""Output that appears whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from evenfill._errors import InputError
from evenfill._files.paths import ENDINGS, PathLike, format_of


class Output:
    """A place to write a table, checked before any work is done."""

    def __init__(self, name: PathLike) -> None:
        self.path = Path(name).expanduser()
        check_writable(self.path)
        self.format = format_of(str(self.path))
        if self.format is None:
            raise InputError(f"the format of {name} is unknown", f"end its name in {ENDINGS}")
        self.has_types = self.format != "csv"

    def check_columns(self, schema: pl.Schema) -> None:
        """Raise if the format cannot hold one of the columns."""
        for name, dtype in schema.items():
            if not self.has_types and (dtype.is_nested() or dtype in (pl.Binary, pl.Duration)):
                problem = f"a CSV file cannot hold the column {name!r}, of type {dtype}"
                raise InputError(problem, "write Parquet instead")

    def write(self, frame: pl.LazyFrame, confirm: Callable[[], None]) -> None:
        """Write `frame`, and publish it unless `confirm` raises."""
        with replacing(self.path) as draft:
            if self.format == "csv":
                frame.sink_csv(draft, check_extension=False)
            else:
                frame.sink_parquet(draft)
            confirm()


def check_writable(path: Path) -> None:
    """Raise unless a file can be put at `path`."""
    if path.exists() and not path.is_file():
        raise InputError(f"the output {path} is not a regular file", "choose another path")
    if not path.parent.is_dir():
        raise InputError(f"the output's folder {path.parent} does not exist", "create it first")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"the folder {path.parent} is not writable", "choose another output path")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A hidden draft beside `path`, which takes its place if the block succeeds."""
    path = path.resolve()
    draft = path.with_name(f".{path.name[:50]}.{secrets.token_hex(4)}.partial")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
