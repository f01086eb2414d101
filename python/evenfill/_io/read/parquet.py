"""Parquet input."""

import dataclasses
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import accumulate
from typing import Any

import polars as pl
import pyarrow.parquet as pq
from polars.io.plugins import register_io_source

from evenfill._io.read.files import FileTable, reading
from evenfill._io.read.hive import partitions, with_partitions
from evenfill._io.storage.paths import Files
from evenfill._io.storage.s3 import Store, is_remote

# Files whose row groups hold more bytes than this are read in batches of the size below.
_LARGE_GROUP, _BATCH_BYTES, _BATCH_ROWS = 24 << 20, 4 << 20, 1 << 17


@dataclasses.dataclass(frozen=True)
class Piece:
    """Some whole files, or some row groups of one file: a worker's task."""

    files: Files
    keys: pl.DataFrame
    span: tuple[int, int] | None = None
    """The first row and the count of rows."""


class ParquetTable(FileTable):
    """Parquet files, with a column for each key of their hive partitions."""

    def __init__(self, files: Files, piece: Piece | None = None) -> None:
        remote = files.storage and is_remote(files.paths[0])
        self._where: dict[str, Any] = (
            {"storage_options": dict(files.storage or {})} if remote else {}
        )
        self._keys = keys = partitions(files) if piece is None else piece.keys
        self._files = files
        self._span = None if piece is None else piece.span
        if piece is None:
            self.check_schemas(files.paths)
        with reading(files.paths[0]):
            self.can_skip = self._largest_group(files.paths[0]) <= _LARGE_GROUP
            if not self.can_skip:
                frame = with_partitions(files.paths, keys, self._scan_in_batches)
            elif keys.width and all(path.count("=") == keys.width for path in files.paths):
                # Polars skips partitions that are ruled out, but reads keys from whole paths.
                own = self.scan_file(files.paths[0]).collect_schema()
                frame = pl.scan_parquet(
                    files.paths,
                    glob=False,
                    hive_partitioning=True,
                    hive_schema={name: own.get(name, kind) for name, kind in keys.schema.items()},
                    **self._where,
                )
            else:
                frame = with_partitions(files.paths, keys, self.scan_file)
            super().__init__(
                frame.slice(*self._span) if self._span and self.can_skip else frame, files
            )

    def scan_file(self, path: str | list[str]) -> pl.LazyFrame:
        return pl.scan_parquet(path, glob=False, hive_partitioning=False, **self._where)

    def _largest_group(self, path: str) -> int:
        footer = self._footer(path)
        return max(
            (footer.row_group(i).total_byte_size for i in range(footer.num_row_groups)), default=0
        )

    def _scan_in_batches(self, paths: list[str]) -> pl.LazyFrame:
        """Polars holds a dozen or so whole row groups, where pyarrow reads a page at a time."""
        schema = self.scan_file(paths[0]).collect_schema()

        def batches(
            names: list[str] | None, wanted: pl.Expr | None, most: int | None, _: object
        ) -> Iterator[pl.DataFrame]:
            names = names or (list(schema) if names is None else list(schema)[:1])
            size = max(int(_BATCH_BYTES / self.row_bytes() * len(schema) / len(names)), 16)
            for path in paths:
                with reading(path):
                    file = pq.ParquetFile(self._open(path), buffer_size=1 << 16, pre_buffer=False)
                    for batch in file.iter_batches(
                        min(size, _BATCH_ROWS),
                        self._groups_of(file),
                        columns=names,
                        use_threads=False,
                    ):
                        frame = pl.DataFrame(
                            [pl.Series(name, batch[name]).cast(schema[name]) for name in names]
                        )
                        frame, most = (
                            (frame, None)
                            if most is None
                            else (frame.head(most), most - frame.height)
                        )
                        yield frame if wanted is None else frame.filter(wanted)
                        if most is not None and most <= 0:
                            return

        return register_io_source(batches, schema=schema)

    def _groups_of(self, file: Any) -> list[int]:
        """The row groups that this table takes of a file."""
        first, count = self._span or (0, file.metadata.num_rows)
        sizes = (file.metadata.row_group(i).num_rows for i in range(file.num_row_groups))
        starts = list(accumulate(sizes, initial=0))[:-1]
        return [group for group, start in enumerate(starts) if first <= start < first + count]

    def _open(self, path: str) -> Any:
        return self._store.open(path) if is_remote(path) else path

    def count(self) -> int:
        return self._count

    @cached_property
    def _count(self) -> int:
        # Polars counts in 32 bits.
        return sum(sum(groups) for groups in self._row_groups)

    @cached_property
    def _row_groups(self) -> list[list[int]]:
        def sizes(path: str) -> list[int]:
            footer = self._footer(path)
            return [footer.row_group(i).num_rows for i in range(footer.num_row_groups)]

        with ThreadPoolExecutor(8 if is_remote(self.paths[0]) else 1) as pool:
            return list(pool.map(sizes, self.paths))

    @cached_property
    def _store(self) -> Store:
        return Store(self._files.storage)

    def _footer(self, path: str) -> Any:
        with reading(path):
            return pq.read_metadata(self._open(path))

    def metadata(self) -> dict[str, str]:
        found = self._footer(self.paths[0]).metadata or {}
        return {
            name.decode(errors="replace"): text.decode(errors="replace")
            for name, text in found.items()
        }

    def row_bytes(self) -> float:
        footer = self._footer(self.paths[0])
        stored = (
            footer.row_group(0).total_byte_size / max(footer.row_group(0).num_rows, 1)
            if footer.num_row_groups
            else 0
        )
        return max(float(stored), super().row_bytes())

    def place(self, row: int, name: str | None = None) -> str:
        return super().place(row + (self._span[0] if self._span else 0))

    def pieces(self, rows: int) -> Iterator[Piece]:
        """The table in order, in pieces of about that many rows."""
        start, waiting = 0, 0
        for index, groups in enumerate(self._row_groups):
            if sum(groups) > rows:
                if start < index:
                    yield self._piece(start, index)
                first = count = 0
                for number, size in enumerate(groups, 1):
                    if (count := count + size) >= rows or number == len(groups):
                        yield self._piece(index, index + 1, (first, count))
                        first, count = first + count, 0
                start, waiting = index + 1, 0
            elif (waiting := waiting + sum(groups)) >= rows or index + 1 == len(self.paths):
                yield self._piece(start, index + 1)
                start, waiting = index + 1, 0

    def _piece(self, start: int, end: int, span: tuple[int, int] | None = None) -> Piece:
        own = self._files.for_workers(some := slice(start, end))
        return Piece(own, self._keys[some] if self._keys.width else self._keys, span)
