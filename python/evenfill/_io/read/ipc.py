"""Arrow IPC input. A stream that can be read only once is first copied to a temporary file."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from evenfill._errors import InputError, first_line
from evenfill._io.read.arrow import ArrowTable, dtypes_of, with_keys
from evenfill._io.read.failures import full_disks
from evenfill._io.read.files import FileTable, check_alike, reading
from evenfill._io.read.hive import partitions
from evenfill._io.storage.paths import Files

_MAGIC = b"ARROW1"
_BATCH_ROWS = 1 << 17


class IpcTable(ArrowTable, FileTable):
    """Arrow IPC files, of either layout, with a column for each key of their hive partitions."""

    def __init__(self, files: Files) -> None:
        self.files, self.paths = files, files.paths
        first, *others = map(_schema_of, self.paths)
        for path, other in zip(self.paths[1:], others, strict=True):
            check_alike(dtypes_of(first), dtypes_of(other), self.paths[0], path)
        keys = partitions(files)
        self._keys = keys.select(keys[name] for name in keys.columns if name not in first.names)
        is_alike = all(other == first for other in others)
        own = [field if is_alike else field.with_nullable(True) for field in first]
        super().__init__(pa.schema([*own, *self._keys.to_arrow().schema], first.metadata))

    def batches(self, names: list[str]) -> Iterator[pa.RecordBatch]:
        schema = pa.schema(map(self.arrow_schema.field, names))
        for index, path in enumerate(self.paths):
            keys = self._keys.row(index, named=True) if self._keys.width else {}
            for batch in _batches_in(path, [name for name in names if name not in keys]):
                yield with_keys(batch, keys, schema)

    def rows_in(self, path: str) -> int:
        return sum(batch.num_rows for batch in _batches_in(path, []))

    def count(self) -> int:
        return self._count

    @cached_property
    def _count(self) -> int:
        return sum(map(self.rows_in, self.paths))


class SpooledTable(ArrowTable):
    """A stream, through a copy at `path`."""

    def __init__(self, reader: pa.RecordBatchReader, path: Path) -> None:
        self._path, self._count = str(path), 0
        with full_disks(), path.open("wb") as file, pa.ipc.new_stream(file, reader.schema) as copy:
            for batch in reader:
                copy.write_batch(batch)
                self._count += batch.num_rows
        super().__init__(reader.schema)

    def batches(self, names: list[str]) -> Iterator[pa.RecordBatch]:
        return _batches_in(self._path, names)

    def count(self) -> int:
        return self._count


@contextmanager
def _opened(path: str, names: list[str] | None = None) -> Iterator[Any]:
    """Not mapped, so that memory does not grow with the file. Only `names` are unpacked."""
    with reading(path), pa.OSFile(path) as file:
        open_ = pa.ipc.open_file if file.read_at(len(_MAGIC), 0) == _MAGIC else pa.ipc.open_stream
        file.seek(0)
        reader = open_(file)
        if names is not None:
            places = [reader.schema.get_field_index(name) for name in names]
            file.seek(0)
            reader = open_(file, options=pa.ipc.IpcReadOptions(included_fields=places or [0]))
        yield reader


def _schema_of(path: str) -> pa.Schema:
    with _opened(path) as reader:
        return reader.schema


def _batches_in(path: str, names: list[str]) -> Iterator[pa.RecordBatch]:
    with _opened(path, names) as reader:
        is_file = hasattr(reader, "get_batch")
        for batch in map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader:
            # Offsets that point outside a buffer would crash whoever follows them.
            (batch := batch.select(names)).validate(full=True)
            for start in range(0, batch.num_rows, _BATCH_ROWS):
                yield batch.slice(start, _BATCH_ROWS)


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
