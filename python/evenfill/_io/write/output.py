"""Output that appears whole or not at all."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import IO

import polars as pl

from evenfill._columns.table import Table
from evenfill._columns.terms import missing_column
from evenfill._errors import InputError
from evenfill._io.read.arrow import ArrowTable
from evenfill._io.read.failures import full_disks
from evenfill._io.storage.endings import ENDINGS, format_of, written_format
from evenfill._io.storage.lakes import check_outside
from evenfill._io.storage.paths import STANDARD, PathLike, local
from evenfill._io.storage.publish import check_writable, replacing
from evenfill._io.storage.s3 import StorageOptions, Store, is_remote, writing
from evenfill._io.write import formats
from evenfill._io.write.content import Content
from evenfill._io.write.folder import drafting
from evenfill._io.write.ipc import write_file, write_stream
from evenfill._io.write.parquet import write_parquet
from evenfill._io.write.partitions import check_key
from evenfill._io.write.sheet import write_sheet


class Output:
    """A place to write a table, checked before any work is done."""

    def __init__(
        self,
        name: PathLike,
        partition_by: str | Sequence[str] = (),
        storage: StorageOptions | None = None,
    ) -> None:
        self.name, self.storage = os.fspath(name), storage
        self.partition_by = [partition_by] if isinstance(partition_by, str) else partition_by
        self.path, self._is_piped = local(name), self.name == STANDARD
        self.is_folder = self.name.endswith(("/", os.sep))
        self.format = (
            "parquet" if self.is_folder else "ipc" if self._is_piped else written_format(self.name)
        )
        self._packed = self.name.lower().endswith(".gz")
        if self._is_piped and sys.stdout.isatty():
            raise InputError("standard output is a terminal", "pipe it on, or give a file")
        if not self._is_piped and not is_remote(self.name):
            check_writable(self.path, self.is_folder)
        if self.format is None:
            raise InputError(
                f"the format of {name} is {'only read' if format_of(self.name) else 'unknown'}",
                f"end its name in {ENDINGS}, or in / for a folder",
            )
        if self._packed and self.format not in (*formats.UNTYPED, "jsonl"):
            raise InputError(f"{name} is compressed already", "leave out .gz")
        self._is_stream = self._is_piped or self.name.lower().endswith(".arrows")
        if is_remote(self.name) and (self.format == "xlsx" or self._is_stream):
            problem = "a workbook or an Arrow stream cannot be written to an object store"
            raise InputError(problem, "give a local path, or another format")
        if partition_by and not self.is_folder:
            raise InputError("partitions need a folder to lie in", "end the output's path in /")
        if len(set(self.partition_by)) < len(self.partition_by):
            raise InputError("a column of the partitions is given twice", "name each once")
        if not self._is_piped:
            check_outside(os.path.expanduser(self.name), storage)  # noqa: PTH111

    @property
    def has_lists(self) -> bool:
        """Whether its format can hold lists."""
        return self.format in ("parquet", "ipc", "jsonl")

    def exists(self) -> bool:
        """Whether anything has been written there. An empty folder does not count."""
        if not is_remote(self.name):
            return self.path.is_file() or (self.path.is_dir() and any(self.path.iterdir()))
        store = Store(self.storage)
        return any(store.listing(self.name) if self.is_folder else store.stamps([self.name]))

    def check_columns(self, schema: pl.Schema, rows: int | None = None) -> None:
        """Raise if the output cannot hold such a table, or be laid out by its columns."""
        formats.check_fits(str(self.format), schema, rows)
        self._check_keys(schema)

    def check_table(self, table: Table, rows: int | None = None) -> None:
        """The same for an input, whose columns may take other types on their way out."""
        is_typed = self.format in ("parquet", "ipc")
        own = table.schema if is_typed else table.frame.select(table.untyped()).collect_schema()
        formats.check_fits(str(self.format), own, rows)
        self._check_keys(table.schema)
        for name in self.partition_by:
            table.check_usable(name)
        for name in table.opaque if isinstance(table, ArrowTable) and self.format == "ipc" else ():
            table.check_usable(name)

    def _check_keys(self, schema: pl.Schema) -> None:
        for name in self.partition_by:
            if name not in schema.names():
                raise missing_column("partitions", name, schema)
            check_key(name, schema[name])

    def write(self, content: Content, confirm: Callable[[], None] = lambda: None) -> None:
        """Write the rows, and publish them unless `confirm` raises."""
        with full_disks():
            if self.is_folder:
                with drafting(self.name, self.partition_by, self.storage) as (draft, parts):
                    parts += draft.write(content)
                    if not parts:
                        parts += replace(draft, partition_by=()).write(content)
                    confirm()
                    parts.check(content.rows_given)
            elif self.format == "xlsx":
                with replacing(self.path) as path:
                    write_sheet(content, str(path))
                    confirm()
            else:
                with self._file() as file:
                    self._write_to(file, content, confirm)

    @contextmanager
    def _file(self) -> Iterator[IO[bytes]]:
        """One that takes the output's place if the block succeeds."""
        if self._is_piped:
            yield sys.stdout.buffer
        elif is_remote(self.name):
            with writing(self.name), Store(self.storage).create(self.name) as file:
                yield file
        else:
            with replacing(self.path) as path, path.open("wb") as file:
                yield file

    def _write_to(self, file: IO[bytes], content: Content, confirm: Callable[[], None]) -> None:
        if self._is_stream:
            write_stream(file, *content.batches(), confirm)
            return
        if self.format == "parquet":
            write_parquet(content, lambda: nullcontext(file))
        elif self.format == "ipc":
            write_file(file, content)
        else:
            frame = content.frame(has_types=self.format not in formats.UNTYPED)
            formats.write_text(frame, str(self.format), file, self._packed)
        confirm()
