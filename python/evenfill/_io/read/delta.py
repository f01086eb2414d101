"""A Delta table's current version, from the library deltalake."""

import base64
import json
import re
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from evenfill._errors import InputError, missing_extra
from evenfill._io.read.lake import DataFile, Snapshot, consulting, packed
from evenfill._io.read.lake_columns import Column, inner_fields, nested
from evenfill._io.storage.lakes import plain_path
from evenfill._io.storage.s3 import Opener, is_remote, together

# Any other feature may change what the files mean.
_FEATURES = {"columnMapping", "deletionVectors", "timestampNtz", "typeWidening", "v2Checkpoint"}
_FEATURES |= {"vacuumProtocolCheck", "variantType", "variantShredding"}
_EXPORT = "export its rows to Parquet with the engine that wrote it"
_Z85 = str.maketrans(
    "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#",
    "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~",
)


def delta_snapshot(root: str, opener: Opener, scratch: Path) -> Snapshot:
    """From S3, the library gets a copy of the log, so that it needs no client of its own."""
    name = f"the Delta table {root}"
    try:
        from deltalake import DeltaTable
    except ImportError as error:
        raise missing_extra(name, "delta") from error
    here = scratch / "delta" if is_remote(root) else Path(root)
    root = root if is_remote(root) else str(here.resolve())
    if not is_remote(root) and unquote(root) != root:
        # The library would decode it, and open another folder.
        raise InputError(f"the path of {name} has a percent code", "move it to one without")
    with consulting(name, f"repair its log, or {_EXPORT}"):
        log = [own for own, _ in opener.names_in(f"{root}/_delta_log")]
        if is_remote(root):
            _fetch(opener, root, (f"_delta_log/{own}" for own in _needed(opener, root, log)), here)
        table = DeltaTable((here := here.resolve()).as_uri())
        newest = max(int(own[:20]) for own in log if re.match(r"\d{20}\.(json|checkpoint\.)", own))
        if table.version() < newest:
            raise ValueError(f"its log breaks off after version {table.version()} of {newest}")
        _check_features(table, name)
        mode = table.metadata().configuration.get("delta.columnMapping.mode", "none").lower()
        columns = [_column(field, mode) for field in pa.schema(table.schema().to_arrow())]
        keys = table.metadata().partition_columns
        actions = _actions(table)
        vectors = [own["deletion_vector"] for own in actions if _deleted_rows(own)]
        if is_remote(root):
            _fetch(opener, root, {path for own in vectors for path in _vector_file(own)}, here)
        has_vectors = "deletionVectors" in (table.protocol().reader_features or ())
        masks = _masks(table) if actions and (vectors or has_vectors) else {}
        files = []
        for action in actions:
            path = unquote(action["path"])
            is_whole = re.match(r"/|[a-z]\w+:/", path) is not None
            count, deleted = masks.get(plain_path(path) if is_whole else str(here / path), (0, b""))
            if count != _deleted_rows(action):
                raise ValueError(f"the deletion vector of {path} is not as its log has it")
            cells = {key: action["partition"][key] for key in keys}
            path = plain_path(path) if is_whole else f"{root}/{path}"
            files.append(DataFile(path, action["num_records"], cells, deleted))
        if len({file.path for file in files}) < len(files):
            raise ValueError("its log lists a file twice")
    return Snapshot(root, columns, files, keys_go_first=True)


def _check_features(table: Any, name: str) -> None:
    protocol = table.protocol()
    for feature in protocol.reader_features or ():
        if feature.removesuffix("-preview") not in _FEATURES:
            raise InputError(f"{name} uses the feature {feature}, which is not read", _EXPORT)
    if protocol.min_reader_version > 3:
        raise InputError(f"{name} needs a reader of version {protocol.min_reader_version}", _EXPORT)
    for field in json.loads(table.schema().to_json())["fields"]:
        if re.search(r'[tT]ype": "variant"', json.dumps(field)):
            raise InputError(f"the column {field['name']!r} of {name} is a variant", _EXPORT)


def _column(field: pa.Field, mode: str) -> Column:
    about = field.metadata or {}
    stored = about.get(b"delta.columnMapping.physicalName") if mode != "none" else None
    number = about.get(b"delta.columnMapping.id") if mode == "id" else None
    inner = tuple(_column(own, mode) for own in inner_fields(field.type))
    said = {
        key: text for key, text in about.items() if not key.startswith((b"delta.", b"parquet."))
    }
    return Column(
        pa.field(field.name, nested(field.type, inner), metadata=said or None),
        None if number is None else int(number),
        (stored.decode() if stored else field.name,),
        inner,
    )


def _actions(table: Any) -> list[dict[str, Any]]:
    """One for each file."""
    if not table.file_uris():
        return []
    actions = pa.table(table.get_add_actions())
    wanted = {"path", "num_records", "partition", "deletion_vector"} & set(actions.column_names)
    return list(actions.select(list(wanted)).to_pylist())


def _deleted_rows(action: dict[str, Any]) -> int:
    return (action.get("deletion_vector") or {}).get("cardinality") or 0


def _masks(table: Any) -> dict[str, tuple[int, bytes]]:
    """For each file that has deleted rows, how many, and which."""
    masks = {}
    for batch in pa.RecordBatchReader.from_stream(table.deletion_vectors()):
        for path, kept in zip(
            batch["filepath"].to_pylist(), batch["selection_vector"], strict=True
        ):
            is_deleted = ~kept.values.to_numpy(zero_copy_only=False)
            masks[plain_path(unquote(path))] = int(np.sum(is_deleted)), packed(is_deleted)
    return masks


def _needed(opener: Opener, root: str, log: list[str]) -> list[str]:
    """The log from its last checkpoint on."""
    first = 0
    if "_last_checkpoint" in log:
        with suppress(KeyError, TypeError, ValueError):
            version = json.loads(opener.read(f"{root}/_delta_log/_last_checkpoint"))["version"]
            if any(name.startswith(f"{version:020}.checkpoint.") for name in log):
                first = version
    entry = r"(\d{20})\.(json|checkpoint\.[^/]*)"
    return [
        name
        for name in log
        if name.startswith("_sidecars/")
        or ((found := re.fullmatch(entry, name)) and int(found[1]) >= first)
    ]


def _vector_file(vector: dict[str, Any]) -> list[str]:
    """Its path within the table, unless it is in the log itself."""
    kind, text = vector["storageType"], vector["pathOrInlineDv"]
    if kind == "p":
        raise ValueError(f"its deletion vector {text} lies outside it")
    if kind == "i":
        return []
    name = uuid.UUID(bytes=base64.b85decode(text[-20:].translate(_Z85)))
    return [f"{text[:-20]}/deletion_vector_{name}.bin".lstrip("/")]


def _fetch(opener: Opener, root: str, names: Iterable[str], folder: Path) -> None:
    together(lambda name: opener.store.download(f"{root}/{name}", (folder / name).parent), names)
