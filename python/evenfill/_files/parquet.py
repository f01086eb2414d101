"""Parquet input."""

import dataclasses
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from evenfill._files.hive import partitions, with_partitions
from evenfill._files.paths import Files
from evenfill._files.s3 import Store, is_remote
from evenfill._files.table import Table, reading


@dataclasses.dataclass(frozen=True)
class Piece:
    """Some whole files, or some row groups of one file: a worker's task."""

    files: Files
    keys: pl.DataFrame
    span: tuple[int, int] | None = None
    """The first row and the count of rows."""


class ParquetTable(Table):
    """Parquet files, with a column for each key of their hive partitions."""

    def __init__(self, files: Files, piece: Piece | None = None) -> None:
        remote = files.storage and is_remote(files.paths[0])
        self._where: dict[str, Any] = (
            {"storage_options": dict(files.storage or {})} if remote else {}
        )
        self._keys = keys = partitions(files) if piece is None else piece.keys
        self._span = None if piece is None else piece.span
        if piece is None:
            self.check_schemas(files.paths)
        with reading(files.paths[0]):
            # Polars skips partitions that a condition rules out, but takes keys from whole paths.
            if keys.width and all(path.count("=") == keys.width for path in files.paths):
                frame = pl.scan_parquet(
                    files.paths,
                    glob=False,
                    hive_partitioning=True,
                    hive_schema=keys.schema,
                    **self._where,
                )
            else:
                frame = with_partitions(files.paths, keys, self.scan_file)
            super().__init__(frame.slice(*self._span) if self._span else frame, files)
        self._files = files

    def scan_file(self, path: str | list[str]) -> pl.LazyFrame:
        return pl.scan_parquet(path, glob=False, hive_partitioning=False, **self._where)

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
        import pyarrow.parquet as pq

        with reading(path):
            return pq.read_metadata(self._store.open(path) if is_remote(path) else path)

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

    def place(self, row: int) -> str:
        return super().place(row + (self._span[0] if self._span else 0))

    def pieces(self, rows: int) -> Iterator[Piece]:
        """The table in order, in pieces of about that many rows."""
        start, held = 0, 0
        for index, groups in enumerate(self._row_groups):
            if sum(groups) > rows:
                if start < index:
                    yield self._piece(start, index)
                first = count = 0
                for number, size in enumerate(groups, 1):
                    if (count := count + size) >= rows or number == len(groups):
                        yield self._piece(index, index + 1, (first, count))
                        first, count = first + count, 0
                start, held = index + 1, 0
            elif (held := held + sum(groups)) >= rows or index + 1 == len(self.paths):
                yield self._piece(start, index + 1)
                start, held = index + 1, 0

    def _piece(self, start: int, end: int, span: tuple[int, int] | None = None) -> Piece:
        files, some = self._files, slice(start, end)
        own = dataclasses.replace(
            files,
            paths=[p if is_remote(p) else str(Path(p).absolute()) for p in files.paths[some]],
            folders=files.folders[some],
            stamps=files.stamps[some],
        )
        return Piece(own, self._keys[some] if self._keys.width else self._keys, span)
