"""Delta and Iceberg tables with what their Python libraries can read but not write."""

import base64
import json
import struct
import uuid
import zlib
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from deltalake import DeltaTable, write_deltalake
from pyiceberg.catalog.sql import SqlCatalog
from pyiceberg.manifest import (
    DataFile,
    DataFileContent,
    FileFormat,
    ManifestContent,
    ManifestEntry,
    ManifestEntryStatus,
    ManifestWriterV2,
    write_manifest_list,
)
from pyroaring import BitMap

ICEBERG, VECTORS = "house/shop/t", {"delta.enableDeletionVectors": "true"}
Z85 = str.maketrans(
    "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~",
    "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#",
)


def rows(ids, **more):
    return pa.table({"id": ids, "value": [1.0 + i for i in ids], "cost": [2.0] * len(ids), **more})


def logged(root, kind):
    """A Delta log's actions of one kind."""
    files = sorted(Path(root, "_delta_log").glob("*.json"))
    lines = (json.loads(line) for file in files for line in file.read_text().splitlines())
    return [line[kind] for line in lines if kind in line]


def commit(root, *actions):
    version = DeltaTable(root).version() + 1
    Path(root, f"_delta_log/{version:020}.json").write_text("\n".join(map(json.dumps, actions)))


def vector(places):
    """A deletion vector, with its length and checksum, as both kinds of table store it."""
    data = struct.pack("<IQI", 1681511377, 1, 0) + BitMap(places).serialize()
    return struct.pack(">I", len(data)) + data + struct.pack(">I", zlib.crc32(data))


def delete_from_delta(root, add, places):
    name, content = uuid.uuid4(), vector(places)
    Path(root, "dv").mkdir(exist_ok=True)
    Path(root, f"dv/deletion_vector_{name}.bin").write_bytes(b"\1" + content)
    described = {
        "storageType": "u",
        "pathOrInlineDv": "dv" + base64.b85encode(name.bytes).decode().translate(Z85),
        "offset": 1,
        "sizeInBytes": len(content) - 8,
        "cardinality": len(places),
    }
    removed = {"path": add["path"], "dataChange": True, "deletionTimestamp": 1}
    commit(root, {"remove": removed}, {"add": add | {"deletionVector": described}})


def iceberg(schema, **properties):
    """A new table in the folder `house/shop/t`."""
    catalog = SqlCatalog(
        "made-up", uri="sqlite:///:memory:", warehouse=Path("house").resolve().as_uri()
    )
    catalog.create_namespace("shop")
    return catalog.create_table("shop.t", schema, properties=properties)


class _DeleteManifest(ManifestWriterV2):
    def content(self):
        return ManifestContent.DELETES

    @property
    def _meta(self):
        return super()._meta | {"content": "deletes"}


def delete_from_iceberg(table, file, places, kind="PARQUET", content="POSITION_DELETES"):
    """Add a delete file to the current snapshot."""
    path = Path(f"house/shop/t/data/{uuid.uuid4()}.{kind.lower()}").resolve()
    if kind == "PARQUET":
        pq.write_table(pa.table({"file_path": [file.file_path] * len(places), "pos": places}), path)
    else:
        blob = {
            "type": "deletion-vector-v1",
            "fields": [],
            "snapshot-id": -1,
            "sequence-number": -1,
        }
        blob |= {"offset": 4, "length": len(vector(places))}
        blob["properties"] = {"referenced-data-file": file.file_path, "cardinality": "1"}
        footer = json.dumps({"blobs": [blob]}).encode()
        tail = struct.pack("<II", len(footer), 0)
        path.write_bytes(b"PFA1" + vector(places) + b"PFA1" + footer + tail + b"PFA1")
    deletes = DataFile.from_args(
        content=DataFileContent[content],
        file_path=path.as_uri(),
        file_format=FileFormat[kind],
        partition=file.partition,
        record_count=len(places),
        file_size_in_bytes=path.stat().st_size,
    )
    now = table.current_snapshot()
    manifests, number = now.manifests(table.io), now.sequence_number
    output = table.io.new_output(f"{table.location()}/metadata/{uuid.uuid4()}.avro")
    with _DeleteManifest(table.spec(), table.schema(), output, now.snapshot_id, "null") as writer:
        status = ManifestEntryStatus.ADDED
        writer.add_entry(
            ManifestEntry.from_args(status=status, snapshot_id=now.snapshot_id, data_file=deletes)
        )
    output = table.io.new_output(now.manifest_list)
    with write_manifest_list(2, output, now.snapshot_id, None, number, "null") as listing:
        listing.add_manifests([*manifests, writer.to_manifest_file()])


def delta_with_deletes():
    """Of ids 0 to 59, in row groups of 7, multiples of 3 under 40 and all from 50 are gone."""
    write_deltalake(
        "t", rows(range(40), zone=["a %2F é"] * 40), partition_by="zone", configuration=VECTORS
    )
    (add,) = logged("t", "add")
    (file,) = Path("t").rglob("*.parquet")
    pq.write_table(pq.ParquetFile(file).read(), file, row_group_size=7)
    write_deltalake("t", rows(range(40, 60), zone=["b"] * 20), mode="append")
    DeltaTable("t").delete("id >= 50")
    delete_from_delta("t", add | {"size": file.stat().st_size}, range(0, 40, 3))
    return "t"


def iceberg_with_deletes(kind="PARQUET"):
    table = iceberg(rows([0]).schema, **{"write.parquet.row-group-limit": "7"})
    table.append(rows(range(40)))
    (task,) = table.scan().plan_files()
    table.append(rows(range(40, 60)))
    table.delete("id >= 50")
    delete_from_iceberg(table, task.file, list(range(0, 40, 3)), kind)
    return ICEBERG


LIVE = [i for i in range(50) if i % 3 or i >= 40]
