"""Opens whatever the user gives as a dataset."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import polars as pl
import pyarrow as pa

from evenfill._columns.table import Table
from evenfill._errors import known_as
from evenfill._io import pipes
from evenfill._io.read.batches import record_batches
from evenfill._io.read.delta import delta_snapshot
from evenfill._io.read.failures import full_disks
from evenfill._io.read.files import FileTable
from evenfill._io.read.iceberg import iceberg_snapshot
from evenfill._io.read.ipc import IpcTable, SpooledTable
from evenfill._io.read.lake import LakeTable
from evenfill._io.read.parquet import ParquetTable
from evenfill._io.storage import lakes
from evenfill._io.storage.endings import PACKED, one_format, plain_name, sniff
from evenfill._io.storage.packing import codec_of, unpack_to
from evenfill._io.storage.paths import (
    Files,
    PathLike,
    check_apart,
    find_files,
    note_if_inside,
    stamps_of,
)
from evenfill._io.storage.s3 import Opener, StorageOptions, Store, is_remote
from evenfill._io.storage.scratch import scratch_folder
from evenfill._io.storage.service import service_failures
from evenfill._io.text.jsonl import JsonLinesTable
from evenfill._io.text.settings import Reading as Reading
from evenfill._io.text.settings import checked
from evenfill._io.text.table import TextTable
from evenfill._io.text.workbook_size import MOST_UNPACKED

Source: TypeAlias = PathLike | Sequence[PathLike] | pl.LazyFrame | pl.DataFrame | Any


def _names(source: Source) -> list[PathLike] | None:
    if isinstance(source, str | os.PathLike):
        return [source]
    if isinstance(source, list | tuple) and all(isinstance(n, str | os.PathLike) for n in source):
        return list(source)
    return None


def _pipe(source: Source) -> PathLike | None:
    names = _names(source) or []
    return names[0] if len(names) == 1 and pipes.is_pipe(names[0]) else None


def open_stream(source: Source, reading: Reading | None = None) -> pa.RecordBatchReader | None:
    """The batches on standard input, if that is the source and they are Arrow's."""
    pipe = _pipe(source)
    return None if pipe is None else pipes.arrow_stream(pipe, checked(reading).get("format"))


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
    names, piped = _names(source), open_stream(source, settings)
    if names is None or piped is not None:
        reader = piped or pa.RecordBatchReader.from_batches(*record_batches(source))
        with scratch_folder() as scratch:
            yield SpooledTable(reader, Path(scratch, "input.arrows"))
        return
    with ExitStack() as stack:
        if (pipe := _pipe(source)) is not None:
            copy = pipes.save(pipe, stack.enter_context(scratch_folder()))
            stack.enter_context(known_as(copy, pipes.title(pipe)))
            names = [copy]
        files = find_files(names, storage, settings.get("format"))
        for output in outputs:
            check_apart(output, files.paths)
            note_if_inside(output, names)
        yield stack.enter_context(open_files(files, settings))


@contextmanager
def open_files(named: Files, settings: Reading | None = None) -> Iterator[FileTable]:
    """Files that have been found, as one table."""
    with scratch_folder() as scratch, service_failures(), ExitStack() as names:
        if named.format in lakes.READ:
            yield _lake(named, scratch)
            return
        files = _unpacked(_downloaded(named, scratch, names), scratch, names)
        table: FileTable
        if files.format == "parquet":
            table = ParquetTable(files)
        elif files.format == "ipc":
            table = IpcTable(files)
        else:
            kind = JsonLinesTable if files.format == "jsonl" else TextTable
            table = kind(files, scratch, settings or {})
        table.originals = None if files.paths == named.paths else named
        yield table


def _lake(named: Files, scratch: Path) -> LakeTable:
    path, opener = named.paths[0], Opener(named.storage)
    if named.format == "delta":
        return LakeTable(named, delta_snapshot(path, opener, scratch), opener)
    return LakeTable(named, iceberg_snapshot(path, opener), opener)


def _unpacked(files: Files, scratch: Path, names: ExitStack) -> Files:
    """Binary formats are read out of order, which compression does not allow."""
    if files.format not in ("parquet", "ipc", "xlsx"):
        return files
    paths = list(files.paths)
    for i, path in enumerate(files.paths):
        if not is_remote(path) and codec_of(path):
            paths[i] = str(scratch / f"{i}.unpacked")
            with full_disks():
                unpack_to(path, paths[i], MOST_UNPACKED if files.format == "xlsx" else None)
    return _in_place_of(files, paths, names)


def _downloaded(files: Files, scratch: Path, names: ExitStack) -> Files:
    """Only Parquet can be read a column at a time, so other remote files are fetched once."""
    if files.format == "parquet" and all(plain_name(path) == path for path in files.paths):
        return files
    paths = [
        Store(files.storage).download(path, scratch / f"file {i}") if is_remote(path) else path
        for i, path in enumerate(files.paths)
    ]
    files = _in_place_of(files, paths, names)
    if files.format == PACKED:
        return replace(files, format=one_format({sniff(path): path for path in paths}))
    return files


def _in_place_of(files: Files, paths: list[str], names: ExitStack) -> Files:
    """Messages go on naming the originals for as long as `names` is open."""
    if paths == files.paths:
        return files
    for copy, path in zip(paths, files.paths, strict=True):
        if copy != path:
            names.enter_context(known_as(copy, path))
    return replace(files, paths=paths, stamps=stamps_of(paths, files.storage))
