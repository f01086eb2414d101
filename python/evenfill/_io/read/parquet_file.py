"""One Parquet file. pyarrow decodes it, since that checks the pages' checksums."""

import io
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from evenfill._errors import InputError
from evenfill._io.read.arrow import dtype_of

HIDDEN_SCHEMA = b"ARROW:hidden"
_BATCH_BYTES, _BATCH_ROWS = 4 << 20, 1 << 17
# pyarrow gives the bytes of these, and would not write their types back.
_OPAQUE = re.compile(r"Interval|Geometry|Geography|Enum|BSON|Undefined|Variant")


class ParquetFile:
    """Its columns are its own and, after them, any index that pandas kept in the metadata."""

    def __init__(self, source: Any, name: str, unit: str = "us") -> None:
        """`unit` is for INT96 times."""
        self._source, self._name, self._unit = source, name, unit
        self.polars_schema: Mapping[str, pl.DataType] | None = None
        """Set if Polars stored types of its own, which pyarrow must then not see."""
        try:
            self._file = self._opened(unit)
        except pa.ArrowNotImplementedError:
            tail = source.read_at(8, source.size() - 8)
            size = int.from_bytes(tail[:4], "little")
            tail = b"PAR1" + source.read_at(size, source.size() - 8 - size) + tail
            self.polars_schema = pl.read_parquet_schema(io.BytesIO(tail))
            hidden = tail.replace(b"ARROW:schema", HIDDEN_SCHEMA)
            self._file = self._opened(unit, pq.read_metadata(io.BytesIO(hidden)))
        self.footer = footer = self._file.metadata
        # The footer's own count is wrong in some writers' files.
        self.groups = [footer.row_group(i).num_rows for i in range(footer.num_row_groups)]
        self.metadata: dict[bytes, bytes] = footer.metadata or {}
        self.layout = str(footer.schema).partition("{")[2]
        """The columns as they are stored."""
        self._leaves: dict[str, list[Any]] = {}
        leaves = iter(footer.schema.column(i) for i in range(footer.num_columns))
        for field in (own := self._file.schema_arrow):
            self._leaves[field.name] = [next(leaves) for _ in range(_leaf_count(field.type))]
        self.int96 = [
            name
            for name, leaves in self._leaves.items()
            if any(leaf.physical_type == "INT96" for leaf in leaves)
        ]
        self.index = self._pandas_index(own.names)
        self.schema = pa.schema([*own, *(pa.field(name, pa.int64()) for name in self.index)])

    def _opened(self, unit: str, footer: Any = None) -> Any:
        return pq.ParquetFile(
            self._source,
            metadata=footer,
            buffer_size=1 << 20,
            pre_buffer=False,
            coerce_int96_timestamp_unit=unit,
            page_checksum_verification=True,
            arrow_extensions_enabled=True,
        )

    def _pandas_index(self, taken: list[str]) -> dict[str, range]:
        with suppress(KeyError, TypeError, ValueError):
            (index,) = json.loads(self.metadata[b"pandas"])["index_columns"]
            cells, name = range(index["start"], index["stop"], index["step"]), index["name"]
            if name is not None and str(name) not in taken and len(cells) == sum(self.groups):
                return {str(name): cells}
        return {}

    def opaque(self) -> dict[str, str]:
        """The columns of types that only Parquet has, and those types."""
        if (own := self.polars_schema) is not None:
            return {f.name: str(own[f.name]) for f in self.schema if dtype_of(f) != own[f.name]}
        if not _OPAQUE.search(self.layout):
            return {}
        # Only the schema's text shows the types of groups. Its top level is the least indented.
        parts = re.split(r"\n  (?=\w)", self.layout)[1:]
        found = (re.search(rf"\(({_OPAQUE.pattern})[^\n]*\)[; ]{{?$", part, re.M) for part in parts)
        return {name: kind[1] for name, kind in zip(self._leaves, found, strict=False) if kind}

    def row_bytes(self) -> float:
        """About how much memory a row takes."""
        stored = self.footer.row_group(0).total_byte_size if self.groups else 0
        return max(float(stored) / max(next(iter(self.groups), 1), 1), 16.0 * len(self.schema))

    def batches(self, names: list[str], groups: range) -> Iterator[pa.RecordBatch]:
        """Some columns of some row groups. A large group is decoded a page at a time."""
        own = [name for name in names if name not in self.index]
        size = int(_BATCH_BYTES / self.row_bytes() * len(self.schema) / max(len(own), 1))
        size, first = min(max(size, 16), _BATCH_ROWS), sum(self.groups[: groups.start])
        end = first + sum(self.groups[groups.start : groups.stop])
        for batch in self._decoded(own, groups, size) if own else _no_columns(end - first, size):
            for name in (name for name in names if name in self.index):
                cells = self.index[name][first : first + batch.num_rows]
                batch = batch.append_column(
                    name, pa.array(np.arange(cells.start, cells.stop, cells.step))
                )
            first += batch.num_rows
            yield batch
        if first != end:
            raise ValueError("its pages and its footer differ in their counts of rows")

    def _decoded(self, names: list[str], groups: range, size: int) -> Iterator[pa.RecordBatch]:
        wanted = [group for group in groups if self.groups[group]]
        # Each group has its own dictionaries, and pyarrow cannot join those that are nested.
        is_apart = any(_nests_dictionary(self.schema.field(name).type) for name in names)
        runs = [[group] for group in wanted] if is_apart or not wanted else [wanted]

        def read(file: Any, names: list[str]) -> Iterator[pa.RecordBatch]:
            # By their numbers, since pyarrow would take a dot in a name for a path.
            places, start = {}, 0
            for name, leaves in self._leaves.items():
                places[name], start = range(start, start + len(leaves)), start + len(leaves)
            leaves = [leaf for name in names for leaf in places[name]]
            for run in runs:
                yield from file.reader.iter_batches(size, run, leaves)

        moments = [n for n in names if n in self.int96 and len(self._leaves[n]) == 1]
        other_unit = "ns" if self._unit == "us" else "us"
        twins = read(self._opened(other_unit, self.footer), moments) if moments else None
        for batch in read(self._file, names):
            for name, twin in zip(moments, next(twins).columns if twins else (), strict=True):
                self._check_int96(name, batch.column(name), twin)
            yield batch

    def _check_int96(self, name: str, own: pa.Array, twin: pa.Array) -> None:
        """An INT96 has more range than nanoseconds, and more digits than microseconds."""
        if not pa.types.is_timestamp(own.type):
            return
        ticks, others = (x.cast(pa.int64()).fill_null(0).to_numpy() for x in (own, twin))
        # In the first test, far years wrap round alike on both sides.
        if (ticks * 1000 != others if self._unit == "us" else ticks // 1000 != others).any():
            raise InputError(
                f"the column {name!r} of {self._name} has INT96 times that no one unit holds",
                "write Parquet with no condition or partitions, which copies them as they are",
            )

    def int96_unit(self) -> str:
        """Microseconds, unless the first times need more digits."""
        with suppress(ValueError, OSError, StopIteration):
            try:
                next(self.batches(self.int96, range(len(self.groups))))
            except InputError:
                return "ns"
        return "us"


def _leaf_count(kind: pa.DataType) -> int:
    kind = getattr(kind, "storage_type", kind)
    return sum(_leaf_count(kind.field(i).type) for i in range(kind.num_fields)) or 1


def _nests_dictionary(kind: pa.DataType) -> bool:
    kind = getattr(kind, "storage_type", kind)
    inner = (kind.field(i).type for i in range(kind.num_fields))
    return any(pa.types.is_dictionary(own) or _nests_dictionary(own) for own in inner)


def _no_columns(rows: int, size: int) -> Iterator[pa.RecordBatch]:
    for start in range(0, rows, size):
        yield pa.record_batch({"": pa.nulls(min(size, rows - start))}).select([])
