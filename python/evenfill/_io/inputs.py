"""Opens whatever the user gives as a dataset."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import polars as pl
import pyarrow as pa

from evenfill._columns.table import Table
from evenfill._errors import InputError
from evenfill._io.read.batches import record_batches
from evenfill._io.read.files import FileTable
from evenfill._io.read.ipc import IpcTable, SpooledTable, read_stream
from evenfill._io.read.parquet import ParquetTable
from evenfill._io.storage.paths import (
    STANDARD,
    Files,
    PathLike,
    check_apart,
    find_files,
    note_if_inside,
    stamps_of,
)
from evenfill._io.storage.s3 import StorageOptions, Store, is_remote
from evenfill._io.storage.scratch import scratch_folder
from evenfill._io.text.decoding import gunzipped
from evenfill._io.text.jsonl import JsonLinesTable
from evenfill._io.text.settings import Reading as Reading
from evenfill._io.text.settings import checked
from evenfill._io.text.table import TextTable

Source: TypeAlias = PathLike | Sequence[PathLike] | pl.LazyFrame | pl.DataFrame | Any


def _names(source: Source) -> list[PathLike] | None:
    if isinstance(source, str | os.PathLike):
        return [source]
    if isinstance(source, list | tuple) and all(isinstance(n, str | os.PathLike) for n in source):
        return list(source)
    return None


def open_stream(source: Source) -> pa.RecordBatchReader | None:
    """The batches on standard input, if that is the source."""
    if _names(source) != [STANDARD]:
        return None
    if sys.stdin.isatty():
        raise InputError(
            "standard input is a terminal", "pipe an Arrow IPC stream in, or give a file"
        )
    return read_stream(sys.stdin.buffer, "standard input")


@contextmanager
def open_table(
    source: Source,
    outputs: Sequence[PathLike] = (),
    storage: StorageOptions | None = None,
    reading: Reading | None = None,
) -> Iterator[Table]:
    """A table that can be read many times. None of `outputs` may be among its files."""
    settings = checked(reading)
    if isinstance(source, pl.LazyFrame | pl.DataFrame):
        yield Table(source.lazy())
        return
    names, piped = _names(source), open_stream(source)
    if names is None or piped is not None:
        reader = piped or pa.RecordBatchReader.from_batches(*record_batches(source))
        with scratch_folder() as scratch:
            yield SpooledTable(reader, Path(scratch, "input.arrows"))
        return
    files = find_files(names, storage)
    for output in outputs:
        check_apart(output, files.paths)
        note_if_inside(output, names)
    with open_files(files, settings) as table:
        yield table


@contextmanager
def open_files(named: Files, settings: Reading | None = None) -> Iterator[FileTable]:
    """Files that have been found, as one table."""
    with scratch_folder() as scratch:
        files = named if named.format == "parquet" else _downloaded(named, scratch)
        if files.format in ("parquet", "ipc", "xlsx"):
            files = _gunzipped(files, scratch)
        table: FileTable
        if files.format == "parquet":
            table = ParquetTable(files)
        elif files.format == "ipc":
            table = IpcTable(files)
        else:
            kind = JsonLinesTable if files.format == "jsonl" else TextTable
            table = kind(files, scratch, settings or {})
        table.named = named
        yield table


def _gunzipped(files: Files, scratch: Path) -> Files:
    """Binary formats are read out of order, which gzip does not allow."""
    paths = [
        gunzipped(path, scratch / f"{i} {Path(path).stem}")
        if path.lower().endswith(".gz") and not is_remote(path)
        else path
        for i, path in enumerate(files.paths)
    ]
    if paths == files.paths:
        return files
    return Files(paths, files.format, files.folders, stamps_of(paths, files.storage), files.storage)


def _downloaded(files: Files, scratch: Path) -> Files:
    """Only Parquet can be read a column at a time, so other remote files are fetched once."""
    paths = [
        Store(files.storage).download(path, scratch / f"file {i}") if is_remote(path) else path
        for i, path in enumerate(files.paths)
    ]
    return (
        files
        if paths == files.paths
        else Files(paths, files.format, files.folders, stamps_of(paths, None))
    )
