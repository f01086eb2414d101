"""Parquet input."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import polars as pl
import pyarrow as pa

from evenfill._columns.table import Part, Table
from evenfill._io.read.arrow import ArrowTable, dtypes_of, with_keys
from evenfill._io.read.files import FileTable, check_alike, reading
from evenfill._io.read.hive import partitions
from evenfill._io.read.parquet_file import ParquetFile
from evenfill._io.storage.paths import Files
from evenfill._io.storage.s3 import Opener, is_remote


@dataclass(frozen=True)
class Survey:
    """What the footers say. A worker gets this for its own part, and need not read them all."""

    schema: pa.Schema
    """With the partitions' keys."""
    opaque: dict[str, str]
    keys: pl.DataFrame
    """A row for each file."""
    groups: list[list[int]]
    """The rows in each row group of each file."""
    metadata: dict[bytes, bytes]
    """The first file's."""
    differing: set[bytes]
    """The keys of that for which some other file has something else."""
    stored: list[str] | None
    """The columns that the files hold, if all hold them in one way."""
    int96_unit: str | None
    """None if there are no INT96 times."""
    is_all_int96: bool
    polars_schema: Mapping[str, pl.DataType] | None
    row_bytes: float


class ParquetTable(ArrowTable, FileTable):
    """Parquet files, with a column for each key of their hive partitions."""

    def __init__(
        self, files: Files, survey: Survey | None = None, span: range | None = None
    ) -> None:
        """With a `span`, only those row groups of the one file."""
        self.files, self.paths, self._span = files, files.paths, span
        self.opener = Opener(files.storage)
        self.survey = survey or self._survey()
        super().__init__(self.survey.schema, self.survey.opaque)

    @contextmanager
    def _file(self, path: str, unit: str | None) -> Iterator[ParquetFile]:
        with reading(path), self.opener.open(path) as source:
            yield ParquetFile(source, path, unit or "us")

    def _survey(self) -> Survey:
        with self._file(self.paths[0], None) as first:
            unit = first.int96_unit() if first.int96 else None
        if unit == "ns":
            with self._file(self.paths[0], unit) as first:
                pass
        dtypes = dtypes_of(first.schema)

        def compare(path: str) -> tuple[list[int], set[bytes], bool]:
            with self._file(path, unit) as file:
                if not (is_same := file.layout == first.layout and file.schema == first.schema):
                    check_alike(dtypes, dtypes_of(file.schema), self.paths[0], path)
            other = {key for key, text in first.metadata.items() if file.metadata.get(key) != text}
            return file.groups, other, is_same

        with ThreadPoolExecutor(8 if is_remote(self.paths[0]) else 1) as pool:
            found = [(first.groups, set(), True), *pool.map(compare, self.paths[1:])]
        groups, differing, alike = zip(*found, strict=True)
        keys = partitions(self.files)
        keys = keys.select(keys[name] for name in keys.columns if name not in dtypes)
        own = [field if all(alike) else field.with_nullable(True) for field in first.schema]
        return Survey(
            pa.schema([*own, *keys.to_arrow().schema]),
            first.opaque(),
            keys,
            list(groups),
            first.metadata,
            set().union(*differing),
            [name for name in dtypes if name not in first.index] if all(alike) else None,
            unit,
            unit is not None and "Timestamp(" not in first.layout,
            first.polars_schema,
            first.row_bytes(),
        )

    def spans(self) -> Iterator[tuple[str, range, list[int]]]:
        """Each file, its row groups that are in the table, and the rows in all of its groups."""
        for path, groups in zip(self.paths, self.survey.groups, strict=True):
            yield path, self._span or range(len(groups)), groups

    def batches(self, names: list[str]) -> Iterator[pa.RecordBatch]:
        for index, (_, span, _) in enumerate(self.spans()):
            yield from self._batches_in(index, span, names)

    def _batches_in(self, index: int, span: range, names: list[str]) -> Iterator[pa.RecordBatch]:
        keys = self.survey.keys.row(index, named=True) if self.survey.keys.width else {}
        schema = pa.schema(map(self.arrow_schema.field, names))
        with self._file(self.paths[index], self.survey.int96_unit) as file:
            for batch in file.batches([name for name in names if name not in keys], span):
                yield with_keys(batch, keys, schema)

    def sample(self, names: list[str], slices: int, size: int) -> pl.DataFrame | None:
        groups = [(i, group) for i, (_, span, _) in enumerate(self.spans()) for group in span]
        count, frames = min(slices, len(groups)), []
        for step in range(count):
            index, group = groups[(2 * step + 1) * len(groups) // (2 * count)]
            for batch in self._batches_in(index, range(group, group + 1), names):
                frames.append(self.in_polars(batch.slice(0, size * slices // count), names))
                break
        return pl.concat(frames, rechunk=True) if frames else None

    def count(self) -> int:
        return sum(sum(groups[span.start : span.stop]) for _, span, groups in self.spans())

    def rows_in(self, path: str) -> int:
        return sum(self.survey.groups[self.paths.index(path)])

    def metadata(self) -> dict[str, str]:
        found = self.survey.metadata.items()
        return {key.decode(errors="replace"): text.decode(errors="replace") for key, text in found}

    def row_bytes(self) -> float:
        return self.survey.row_bytes

    def place(self, row: int, name: str | None = None) -> str:
        return super().place(
            row + sum(self.survey.groups[0][: self._span.start if self._span else 0])
        )

    @property
    def splits(self) -> bool:
        # Workers cannot see an unpacked copy.
        return self.originals is None

    def parts(self, rows: int) -> list[Part] | None:
        """Some whole files, or some row groups of one."""
        if not self.splits:
            return None
        parts, start, waiting = [], 0, 0
        for index, groups in enumerate(self.survey.groups):
            if sum(groups) > rows:
                if start < index:
                    parts.append(self._part(slice(start, index)))
                first = count = 0
                for end, size in enumerate(groups, 1):
                    if (count := count + size) >= rows or end == len(groups):
                        parts.append(self._part(slice(index, index + 1), range(first, end)))
                        first, count = end, 0
                start, waiting = index + 1, 0
            elif (waiting := waiting + sum(groups)) >= rows or index + 1 == len(self.paths):
                parts.append(self._part(slice(start, index + 1)))
                start, waiting = index + 1, 0
        return parts

    def _part(self, some: slice, span: range | None = None) -> Part:
        own = replace(self.survey, keys=self.survey.keys[some], groups=self.survey.groups[some])
        return partial(_opened, self.files.for_workers(some), own, span)


@contextmanager
def _opened(files: Files, survey: Survey, span: range | None) -> Iterator[Table]:
    yield ParquetTable(files, survey, span)
