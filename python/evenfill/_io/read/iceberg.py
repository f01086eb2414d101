"""An Iceberg table's current version, from the library pyiceberg."""

import io
import json
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from evenfill._errors import InputError, missing_extra
from evenfill._io.read.iceberg_version import current_metadata, read_metadata
from evenfill._io.read.lake import DataFile, Snapshot, consulting, packed
from evenfill._io.read.lake_columns import FIELD_ID, Column, inner_fields, nested
from evenfill._io.storage.lakes import METADATA, plain_path
from evenfill._io.storage.s3 import Opener, is_remote

_COMPACT = "rewrite its data files with the engine that wrote it, or export its rows to Parquet"


def iceberg_snapshot(path: str, opener: Opener) -> Snapshot:
    """For a table's folder, or one of its metadata files."""
    name = f"the Iceberg table {path}"
    try:
        from pyiceberg.io.pyarrow import schema_to_pyarrow
        from pyiceberg.table import DataScan
        from pyiceberg.table.metadata import TableMetadataUtil
        from pyiceberg.transforms import IdentityTransform
    except ImportError as error:
        raise missing_extra(name, "iceberg") from error
    path = path if is_remote(path) else Path(path).resolve().as_posix()
    with consulting(name, _COMPACT):
        path = path if METADATA.search(path) else current_metadata(opener, path)
        metadata = TableMetadataUtil.parse_raw(json.dumps(read_metadata(opener, path)))
        root, located = _locator(opener, path, metadata)
        schema, mapping = metadata.schema(), metadata.name_mapping()
        names = _mapped_names(mapping.root if mapping else [])
        columns = [_column(field, schema, names) for field in schema_to_pyarrow(schema)]
        # The library reads through our own client.
        files_io: Any = SimpleNamespace(new_input=lambda own: _Input(opener, located(own)))
        deletes = lru_cache(8)(lambda own, kind: _deletes(opener.read(located(own)), kind))
        tops, files = {field.field_id: field.name for field in schema.fields}, []
        try:
            tasks = list(DataScan(metadata, files_io).plan_files())
        except ValueError as error:
            if "equality deletes" not in str(error):
                raise
            raise InputError(f"{name} has equality deletes, which are not read", _COMPACT) from None
        for task in sorted(tasks, key=lambda task: task.file.file_path):
            file = task.file
            if (kind := file.file_format.name) != "PARQUET":
                raise InputError(f"{name} has {kind} files, which are not read", _COMPACT)
            keys = {
                tops[key.source_id]: file.partition[at]
                for at, key in enumerate(metadata.specs()[file.spec_id].fields)
                if isinstance(key.transform, IdentityTransform) and key.source_id in tops
            }
            is_deleted = np.zeros(file.record_count if task.delete_files else 0, bool)
            for own in task.delete_files:
                for places in deletes(own.file_path, own.file_format.name).get(file.file_path, ()):
                    is_deleted[places] = True
            deleted = packed(is_deleted)
            files.append(DataFile(located(file.file_path), file.record_count, keys, deleted))
    return Snapshot(root, columns, files, keys_go_first=False)


class _Input:
    """As much of the library's `InputFile` as it needs for manifests."""

    def __init__(self, opener: Opener, location: str) -> None:
        self._opener, self.location = opener, location

    def open(self, seekable: bool = True) -> io.BytesIO:
        return io.BytesIO(self._opener.read(self.location))


def _locator(opener: Opener, path: str, metadata: Any) -> tuple[str, Callable[[str], str]]:
    """The table's folder, and where a file is. A copy's metadata still names the original."""
    written, (root, folder, _) = plain_path(metadata.location).rstrip("/"), path.rsplit("/", 2)
    snapshot = metadata.current_snapshot()
    manifests = plain_path(snapshot.manifest_list) if snapshot else ""
    is_moved = root != written and folder == "metadata"
    is_moved = is_moved and any(
        manifests == f"{written}/metadata/{name}" for name, _ in opener.names_in(f"{root}/metadata")
    )

    def located(address: str) -> str:
        own = plain_path(address)
        return root + own[len(written) :] if is_moved and own.startswith(f"{written}/") else own

    return root if folder == "metadata" else written, located


def _mapped_names(fields: Sequence[Any]) -> dict[int, tuple[str, ...]]:
    """The names that each field has in files that were written without ids."""
    names: dict[int, tuple[str, ...]] = {}
    for field in fields:
        names |= {field.field_id: tuple(field.names)} | _mapped_names(field.fields)
    return names


def _column(field: pa.Field, schema: Any, names: dict[int, tuple[str, ...]]) -> Column:
    number = int(field.metadata[FIELD_ID])
    inner = tuple(_column(own, schema, names) for own in inner_fields(field.type))
    own = pa.field(field.name, nested(field.type, inner), metadata=field.metadata)
    default = schema.find_field(number).initial_default
    return Column(own, number, names.get(number, ()), inner, default)


def _deletes(content: bytes, kind: str) -> dict[str, list[Any]]:
    """The places of deleted rows, for each data file that a delete file names."""
    found: dict[str, list[Any]] = {}
    if kind == "PUFFIN":
        from pyiceberg.table.deletion_vector import deletion_vectors_from_puffin_file
        from pyiceberg.table.puffin import PuffinFile

        for vector in deletion_vectors_from_puffin_file(PuffinFile(content)):
            places = vector.to_vector().to_numpy().astype(np.int64)
            found.setdefault(vector.referenced_data_file, []).append(places)
    elif kind == "PARQUET":
        file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        rows = file.read(["file_path", "pos"]).group_by("file_path").aggregate([("pos", "list")])
        for path, places in zip(rows["file_path"].to_pylist(), rows["pos_list"], strict=True):
            found[path] = [places.values.to_numpy()]
    else:
        raise ValueError(f"it has delete files in {kind}")
    return found
