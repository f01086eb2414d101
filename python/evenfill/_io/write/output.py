"""Output that appears whole or not at all."""

import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa

from evenfill._columns.terms import missing_column
from evenfill._errors import InputError
from evenfill._io.read.batches import polars_schema, record_batches, sink_batches, sink_frames
from evenfill._io.read.failures import full_disks
from evenfill._io.storage.paths import ENDINGS, STANDARD, PathLike, format_of, local
from evenfill._io.storage.publish import check_writable, replacing
from evenfill._io.storage.s3 import StorageOptions, is_remote, writing
from evenfill._io.write import formats
from evenfill._io.write.folder import drafting

# The start of an IPC message, which promises 8 bytes that never come.
_BROKEN_OFF = b"\xff\xff\xff\xff\x08\0\0\0"
# Polars holds a few row groups per thread while it writes.
_GROUP_BYTES, _GROUP_ROWS = 8 << 20, 1 << 16


def parquet_options(row_bytes: float, metadata: Any) -> dict[str, Any]:
    """For `sink_parquet`: row groups that stay small in bytes, however wide the rows."""
    return {
        "metadata": metadata,
        "row_group_size": int(min(max(_GROUP_BYTES / max(row_bytes, 1), 64), _GROUP_ROWS)),
    }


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
            "parquet" if self.is_folder else "ipc" if self._is_piped else format_of(self.name)
        )
        self.has_types, self._packed = (
            self.format not in formats.UNTYPED,
            self.name.lower().endswith(".gz"),
        )
        if self._is_piped and sys.stdout.isatty():
            raise InputError("standard output is a terminal", "pipe it on, or give a file")
        if not self._is_piped and not is_remote(self.name):
            check_writable(self.path, self.is_folder)
        if self.format is None:
            raise InputError(
                f"the format of {name} is unknown",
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

    def check_columns(self, schema: pl.Schema, rows: int | None = None) -> None:
        """Raise if the output cannot hold such a table, or be laid out by its columns."""
        formats.check_fits(str(self.format), schema, rows)
        for name in self.partition_by:
            if name not in schema.names():
                raise missing_column("partitions", name, schema)
            if re.search(r"[/\\=]|^$", name):
                raise InputError(f"the column {name!r} cannot name a folder", "rename it first")

    def write(
        self, frame: pl.LazyFrame, confirm: Callable[[], None] = lambda: None, **parquet: Any
    ) -> None:
        """Write `frame`, and publish it unless `confirm` raises."""
        with full_disks():
            if self._is_stream:
                self._write_ipc(*record_batches(frame), confirm)
            elif self.is_folder:
                with drafting(self.name, self.partition_by, self.storage) as (draft, parts):
                    parts += draft.write(frame, **parquet) or draft.write_empty(frame, **parquet)
                    confirm()
            elif is_remote(self.name):
                with writing(self.name):
                    self._upload(frame, confirm, parquet)
            else:
                with replacing(self.path) as path:
                    self._sink(frame, path, parquet)
                    confirm()

    def write_batches(
        self, reader: pa.RecordBatchReader, metadata: Callable[[bool], dict[str, str]]
    ) -> None:
        """Write batches as they come. An IPC stream keeps their types exactly.

        `metadata` is told whether all rows have been read, which a folder's parts cannot count on.
        """
        if self._is_stream:
            self._write_ipc(reader.schema, reader, lambda: None)
            return
        self.check_columns(polars_schema(reader.schema))

        def at_the_end(context: Any) -> dict[str, str]:
            return {"ARROW:schema": context.arrow_schema} | metadata(not self.is_folder)

        sink_batches(reader, lambda frame: self.write(frame, metadata=at_the_end))

    def _sink(
        self, frame: pl.LazyFrame, path: Path | str, parquet: dict[str, Any], **where: Any
    ) -> None:
        formats.sink(frame, str(self.format), path, self._packed, parquet, **where)

    def _upload(
        self, frame: pl.LazyFrame, confirm: Callable[[], None], parquet: dict[str, Any]
    ) -> None:
        """An object appears when its upload ends, so the check comes before the last rows do."""

        def confirmed() -> Iterator[pl.DataFrame]:
            yield from frame.collect_batches()
            confirm()

        storage = dict(self.storage) if self.storage else None
        sink_frames(
            frame.collect_schema(),
            confirmed(),
            lambda rows: self._sink(rows, self.name, parquet, storage_options=storage),
        )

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
