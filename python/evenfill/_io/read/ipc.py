"""Arrow IPC input. A stream, which can be read only once, is first copied to a temporary file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import polars as pl
import pyarrow as pa

from evenfill._errors import InputError, first_line
from evenfill._io.read.batches import sink_batches
from evenfill._io.read.failures import full_disks
from evenfill._io.read.files import FileTable, reading
from evenfill._io.read.hive import partitions, with_partitions
from evenfill._io.storage.paths import Files

_MAGIC = b"ARROW1"


class IpcTable(FileTable):
    """Arrow IPC files, of either layout."""

    def __init__(self, files: Files, scratch: Path) -> None:
        self._seekable = {
            path: _seekable(path, scratch / f"{i}.arrows") for i, path in enumerate(files.paths)
        }
        self.check_schemas(files.paths)
        super().__init__(with_partitions(files.paths, partitions(files), self.scan_files), files)

    def scan_file(self, path: str) -> pl.LazyFrame:
        return self._seekable[path]

    def count(self) -> int:
        return int(self.frame.select(pl.len()).collect().item())


def _seekable(path: str, copy: Path) -> pl.LazyFrame:
    with reading(path), Path(path).open("rb") as file:
        if file.peek(len(_MAGIC)).startswith(_MAGIC):
            return pl.scan_ipc(path, glob=False, hive_partitioning=False)
        reader = read_stream(file, path)
        return spool(reader, copy)


def read_stream(file: IO[bytes], name: str) -> pa.RecordBatchReader:
    """The batches of an IPC stream, as they arrive."""

    @contextmanager
    def blamed() -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError) as error:
            problem = f"{name} is not a whole Arrow IPC stream ({first_line(error)})"
            raise InputError(
                problem, "send one from pyarrow.ipc.new_stream, or give a file"
            ) from error

    def batches() -> Iterator[pa.RecordBatch]:
        with blamed():
            for batch in reader:
                # Offsets that point outside a buffer would crash whoever follows them.
                batch.validate(full=True)
                yield batch

    with blamed():
        reader = pa.ipc.open_stream(file)
    return pa.RecordBatchReader.from_batches(reader.schema, batches())


def spool(reader: pa.RecordBatchReader, path: Path) -> pl.LazyFrame:
    """A copy of `reader` at `path` that can be read many times."""
    with full_disks():
        sink_batches(
            reader, lambda frame: frame.sink_parquet(path, compression="lz4", statistics=False)
        )
    return scan_spooled(path)


def scan_spooled(path: Path) -> pl.LazyFrame:
    """A temporary file. It is Parquet because Polars would map all of an IPC file into memory."""
    return pl.scan_parquet(path, glob=False, hive_partitioning=False)
