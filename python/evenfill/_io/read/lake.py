"""One version of a lake table. Its library says which rows are in it, and they are read here.

The libraries' own scans promise no order, which every pass needs.
"""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from evenfill._columns.table import Part, Table
from evenfill._errors import InputError, first_line
from evenfill._io.read.arrow import ArrowTable
from evenfill._io.read.files import FileTable, reading
from evenfill._io.read.lake_columns import FIELD_ID, Column
from evenfill._io.read.parquet_file import ParquetFile
from evenfill._io.storage.paths import Files
from evenfill._io.storage.s3 import Opener, together
from evenfill._io.storage.service import raise_if_service


@dataclass(frozen=True)
class DataFile:
    """A Parquet file, as the table's log has it."""

    path: str
    rows: int | None
    """With those that are deleted."""
    keys: Mapping[str, Any] = field(default_factory=dict)
    """The cells of its partition."""
    deleted: bytes = b""
    """From `packed`."""


@dataclass(frozen=True)
class Snapshot:
    """What a library finds."""

    root: str
    columns: Sequence[Column]
    files: Sequence[DataFile]
    keys_go_first: bool
    """Whether a partition's cells count even where the file has the column."""


@dataclass(frozen=True)
class Piece:
    """Some row groups of a file."""

    file: DataFile
    groups: range
    first: int
    """The number of its first row in the file."""
    live: Sequence[int]
    """The rows that are not deleted, in each of the groups."""
    sizes: Sequence[int]


def packed(is_deleted: NDArray[np.bool_]) -> bytes:
    """Small enough to keep for all files, and to send to workers."""
    return zlib.compress(np.packbits(is_deleted).tobytes(), 1) if is_deleted.any() else b""


def _kept(file: DataFile, rows: int) -> NDArray[np.bool_] | None:
    """Which of the file's first rows are in the table; None for all."""
    if not file.deleted:
        return None
    bits = np.frombuffer(zlib.decompress(file.deleted), np.uint8)
    return ~np.unpackbits(bits, count=rows).view(np.bool_)


@contextmanager
def consulting(table: str, remedy: str) -> Iterator[None]:
    """Around a table's library, whose errors have no common class."""
    try:
        yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:
        raise_if_service(error)
        raise InputError(f"{table} cannot be read ({first_line(error)})", remedy) from error


class LakeTable(ArrowTable, FileTable):
    """Files in the order of their paths, less their deleted rows."""

    def __init__(
        self,
        files: Files,
        snapshot: Snapshot,
        opener: Opener,
        pieces: Sequence[Piece] | None = None,
    ) -> None:
        """With `pieces`, only those."""
        self.files, self.paths, self._snapshot = files, [snapshot.root], snapshot
        self._opener = opener
        self._columns = {column.field.name: column for column in snapshot.columns}
        if pieces is None:
            pieces = together(self._whole, sorted(snapshot.files, key=lambda file: file.path))
        self._pieces = [piece for piece in pieces if sum(piece.live)]
        super().__init__(pa.schema(column.field for column in snapshot.columns))

    @contextmanager
    def _file(self, path: str) -> Iterator[ParquetFile]:
        with reading(path):
            try:
                source = self._opener.open(path)
            except (FileNotFoundError, InputError) as error:
                raise InputError(
                    f"the table {self._snapshot.root} lacks its file {path}",
                    "restore it or, if the table has just been cleaned up, run again",
                ) from error
            with source:
                yield ParquetFile(source, path)

    def _whole(self, own: DataFile) -> Piece:
        with self._file(own.path) as file:
            live = sizes = file.groups
            if own.rows not in (None, sum(sizes)):
                raise ValueError(f"it has {sum(sizes):,} rows, and the table's log {own.rows:,}")
            has_ids = any(FIELD_ID in (stored.metadata or {}) for stored in file.schema)
            if not has_ids and not any(column.names for column in self._snapshot.columns):
                problem = f"{own.path} has no field ids, so its columns cannot be told apart"
                raise InputError(problem, "give the table a schema.name-mapping.default")
        if (kept := _kept(own, sum(sizes))) is not None:
            live = [int(group.sum()) for group in np.split(kept, np.cumsum(sizes)[:-1])]
        return Piece(own, range(len(sizes)), 0, live, sizes)

    def batches(self, names: list[str]) -> Iterator[pa.RecordBatch]:
        for piece in self._pieces:
            yield from self._batches_in(piece, names)

    def _batches_in(self, piece: Piece, names: list[str]) -> Iterator[pa.RecordBatch]:
        schema, keys = pa.schema(map(self.arrow_schema.field, names)), piece.file.keys
        kept, start = _kept(piece.file, piece.first + sum(piece.sizes)), piece.first
        with self._file(piece.file.path) as file:
            stored = [own for own in file.schema if own.name not in file.index]
            sources = {
                name: stored[at].name
                for name in names
                if not (self._snapshot.keys_go_first and name in keys)
                and (at := self._columns[name].among(stored)) is not None
            }
            for batch in file.batches(list(dict.fromkeys(sources.values())), piece.groups):
                rows = batch.num_rows
                columns = [
                    self._columns[name].conformed(batch.column(sources[name]))
                    if name in sources
                    else self._columns[name].filled(rows, keys)
                    for name in names
                ]
                own = pa.RecordBatch.from_arrays(columns, schema=schema) if names else batch
                if kept is not None:
                    mask = kept[start : start + rows]
                    own = own.filter(pa.array(mask)) if names else own.slice(0, int(mask.sum()))
                start += rows
                if own.num_rows:
                    yield own

    def sample(self, names: list[str], slices: int, size: int) -> pl.DataFrame | None:
        groups = [group for piece in self._pieces for group in _split(piece, 1)]
        count, frames = min(slices, len(groups)), []
        for step in range(count):
            for batch in self._batches_in(
                groups[(2 * step + 1) * len(groups) // (2 * count)], names
            ):
                frames.append(self.in_polars(batch.slice(0, size * slices // count), names))
                break
        return pl.concat(frames, rechunk=True) if frames else None

    def count(self) -> int:
        return sum(sum(piece.live) for piece in self._pieces)

    def check_unchanged(self) -> None:
        """A version never changes, whatever is committed after it."""

    def place(self, row: int, name: str | None = None) -> str:
        for piece in self._pieces:
            if row < sum(piece.live):
                if (kept := _kept(piece.file, piece.first + sum(piece.sizes))) is not None:
                    row = int(np.flatnonzero(kept[piece.first :])[row])
                return self.place_in(piece.file.path, piece.first + row)
            row -= sum(piece.live)
        return self._snapshot.root

    @property
    def splits(self) -> bool:
        return True

    def parts(self, rows: int) -> list[Part]:
        shares: list[list[Piece]] = [[]]
        count = 0
        for piece in (own for whole in self._pieces for own in _split(whole, rows)):
            if count >= rows:
                shares.append([])
                count = 0
            shares[-1].append(piece)
            count += sum(piece.live)
        bare = replace(self._snapshot, files=())
        return [partial(_opened, self.files.for_workers(), bare, share) for share in shares]


def _split(piece: Piece, rows: int) -> Iterator[Piece]:
    """Pieces of at least that many rows, but for the last."""
    start, first, count = 0, piece.first, 0
    for end, live in enumerate(piece.live, 1):
        if (count := count + live) >= rows or (count and end == len(piece.live)):
            some = slice(start, end)
            yield Piece(piece.file, piece.groups[some], first, piece.live[some], piece.sizes[some])
            start, first, count = end, first + sum(piece.sizes[some]), 0


@contextmanager
def _opened(files: Files, snapshot: Snapshot, pieces: Sequence[Piece]) -> Iterator[Table]:
    yield LakeTable(files, snapshot, Opener(files.storage), pieces)
