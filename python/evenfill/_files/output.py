"""Output that appears whole or not at all."""

import os
import secrets
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import polars as pl
import pyarrow as pa

from evenfill._errors import InputError
from evenfill._files.batches import record_batches, sink_batches
from evenfill._files.paths import ENDINGS, STANDARD, PathLike, format_of

# The start of an IPC message, which promises 8 bytes that never come.
_BROKEN_OFF = b"\xff\xff\xff\xff\x08\0\0\0"


class Output:
    """A place to write a table, checked before any work is done."""

    def __init__(self, name: PathLike) -> None:
        self.path = Path(name).expanduser()
        self._is_piped = str(name) == STANDARD
        self.format = "ipc" if self._is_piped else format_of(str(self.path))
        self.has_types = self.format != "csv"
        if not self._is_piped:
            check_writable(self.path)
        elif sys.stdout.isatty():
            raise InputError("standard output is a terminal", "pipe it on, or give a file")
        if self.format is None:
            raise InputError(f"the format of {name} is unknown", f"end its name in {ENDINGS}")

    def check_columns(self, schema: pl.Schema) -> None:
        """Raise if the format cannot hold one of the columns."""
        for name, dtype in schema.items():
            if not self.has_types and (dtype.is_nested() or dtype in (pl.Binary, pl.Duration)):
                problem = f"a CSV file cannot hold the column {name!r}, of type {dtype}"
                raise InputError(problem, "write Parquet instead")

    def write(self, frame: pl.LazyFrame, confirm: Callable[[], None] = lambda: None) -> None:
        """Write `frame`, and publish it unless `confirm` raises."""
        if self._is_piped or self.path.suffix.lower() == ".arrows":
            self._write_ipc(*record_batches(frame), confirm)
            return
        with replacing(self.path) as draft:
            if self.format == "csv":
                frame.sink_csv(draft, check_extension=False)
            elif self.format == "ipc":
                frame.sink_ipc(draft)
            else:
                frame.sink_parquet(draft)
            confirm()

    def write_batches(self, reader: pa.RecordBatchReader) -> None:
        """Write batches as they come. An IPC stream keeps their types exactly."""
        if self._is_piped or self.path.suffix.lower() == ".arrows":
            self._write_ipc(reader.schema, reader, lambda: None)
        else:
            self.check_columns(pl.DataFrame(reader.schema.empty_table()).schema)
            sink_batches(reader, self.write)

    def _write_ipc(
        self, schema: pa.Schema, batches: Iterable[pa.RecordBatch], confirm: Callable[[], None]
    ) -> None:
        with ExitStack() as stack:
            file = (
                sys.stdout.buffer
                if self._is_piped
                else stack.enter_context(stack.enter_context(replacing(self.path)).open("wb"))
            )
            writer, begun = pa.ipc.new_stream(file, schema), False
            try:
                for batch in batches:
                    writer.write_batch(batch)
                    begun = True
                    file.flush()
                confirm()
            except BaseException:
                # A stream that just stops passes for a whole one, so this one stops mid-message.
                if begun:
                    with suppress(OSError):
                        file.write(_BROKEN_OFF)
                raise
            writer.close()
            file.flush()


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
