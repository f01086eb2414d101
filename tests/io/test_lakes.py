"""Delta and Iceberg tables are read at their current version, or refused."""

import datetime as dt
import json
import shutil
import sys
from decimal import Decimal
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable, write_deltalake
from pyiceberg.types import LongType, StringType

import clusters
import evenfill as ef
import lakes
from evenfill._io.inputs import open_table
from lakes import ICEBERG, LIVE, delta_with_deletes, iceberg_with_deletes, rows

# The tests' own catalogs are in memory, and are left open.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")


def read(source):
    ef.allocate_dataset(source, "out.parquet", budget="50%")
    table = pq.read_table("out.parquet").sort_by("id")
    return table.drop_columns(["allocation", "allocated_cost", "group_ratio"])


def ids(source):
    return read(source)["id"].to_pylist()


BOTH = pytest.mark.parametrize("make", [delta_with_deletes, iceberg_with_deletes])


@BOTH
def test_deleted_rows_get_nothing(folder, make):
    source = make()
    assert ids(source) == LIVE
    expected = ef.allocate_table(pl.DataFrame(rows(LIVE)), budget="50%")
    assert pl.read_parquet("out.parquet").sort("id")["allocation"].equals(expected["allocation"])
    assert ef.allocate_dataset(source, "o.csv", budget=1, value=1, cost=1).rows == len(LIVE)
    assert ef.allocate_dataset(source, "o/", budget=1, where="id < 5").rows == 3
    with pytest.raises(ef.InputError, match=r"at row 20 of .*\.parquet"):
        ef.allocate_dataset(source, None, budget=1, cap="abs(id - 20) - 0.5")


def test_iceberg_deletion_vectors(folder):
    assert ids(iceberg_with_deletes("PUFFIN")) == LIVE


@BOTH
def test_on_a_cluster(folder, make):
    shutil.copytree(make(), "in")
    assert clusters.assert_as_local(budget="30%", key="id").rows == len(LIVE)


def test_delta_partitions_and_added_columns(folder):
    keys = {"day": [dt.date(2031, 2, 3), None], "code": ["007", "a/b"], "n": [Decimal("1.50")] * 2}
    write_deltalake("t", rows([0, 1], **keys), partition_by=list(keys))
    write_deltalake("t", rows([2, 3], **keys, new=["x", "y"]), mode="append", schema_mode="merge")
    assert read("t").select([*keys, "new"]).to_pydict() == {
        **{name: cells * 2 for name, cells in keys.items()},
        "new": [None, None, "x", "y"],
    }


@pytest.mark.parametrize("mode", ["name", "id"])
def test_delta_column_mapping(folder, mode):
    inner = [{"p": 1, "q": 2}, None]
    table = rows([0, 1], a=[5, 6], b=[7, 8], s=inner, many=[None, inner], zone=["n", "s"])
    write_deltalake(
        "t", table, partition_by="zone", configuration={"delta.columnMapping.mode": mode}
    )
    (about,) = lakes.logged("t", "metaData")
    schema = json.loads(about["schemaString"])
    *_, a, b, s, _, _ = schema["fields"]
    a["name"], b["name"], s["type"]["fields"][0]["name"] = "b", "a", "r"
    lakes.commit("t", {"metaData": about | {"schemaString": json.dumps(schema)}})
    assert read("t").select(["a", "b", "s", "many", "zone"]).to_pydict() == {
        "a": [7, 8],
        "b": [5, 6],
        "s": [{"r": 1, "q": 2}, None],
        "many": [None, inner],
        "zone": ["n", "s"],
    }


def test_iceberg_schema_evolution(folder):
    pairs = pa.array([[], [("k", {"p": 1})]], pa.map_(pa.string(), pa.struct({"p": pa.int64()})))
    first = rows([0, 1], old=["a", "b"], gone=["c", "d"], n=pa.array([1, 2], pa.int32()), m=pairs)
    (table := lakes.iceberg(first.schema)).append(first)
    with table.update_schema() as change:
        change.rename_column("old", "new").delete_column("gone").update_column("n", LongType())
        change.rename_column("m.value.p", "q")
    with table.update_schema() as change:
        change.add_column("gone", StringType())
    with table.update_spec() as change:
        change.add_identity("new")
    table.append(rows([2], new=["e"], n=[1 << 40], gone=["f"]))
    assert read(ICEBERG).select(["new", "gone", "n", "m"]).to_pydict() == {
        "new": ["a", "b", "e"],
        "gone": [None, None, "f"],
        "n": [1, 2, 1 << 40],
        "m": [[], [("k", {"q": 1})], None],
    }


def test_iceberg_files_without_ids_or_their_partitions_column(folder):
    day = dt.date(2031, 2, 3)
    table = lakes.iceberg((first := rows([0, 1], day=[day] * 2)).schema)
    with table.update_spec() as change:
        change.add_identity("day")
    pq.write_table(first, path := folder / "added.parquet")
    table.add_files([str(path)])
    pq.write_table(first.drop_columns("day"), path)
    assert read(ICEBERG).to_pydict() == first.to_pydict()


def test_the_version_is_pinned(folder):
    write_deltalake("t", rows([0, 1]))
    with open_table("t") as table:
        write_deltalake("t", rows([5]), mode="overwrite")
        table.check_unchanged()
        assert table.frame.collect()["id"].to_list() == [0, 1]


def test_empty_tables(folder):
    DeltaTable.create("t", rows([0]).schema)
    lakes.iceberg(rows([0]).schema)
    assert ids("t") == ids(ICEBERG) == []


def test_as_previous(folder):
    before = ef.allocate_table(pl.DataFrame(rows(range(9))), budget=5)
    write_deltalake("t", before.head(3).to_arrow())
    write_deltalake("t", before.to_arrow(), mode="overwrite")
    job = {"budget": 7, "key": "id"}
    today = pl.DataFrame(rows(range(1, 11)))
    near, far = (ef.allocate_dataset(today, None, previous=own, **job) for own in (before, "t"))
    assert near.to_dict() == far.to_dict()


def test_which_iceberg_metadata(folder):
    (table := lakes.iceberg(rows([0]).schema)).append(rows([0]))
    table.append(rows([1]))
    shutil.move(ICEBERG, "moved")
    _, one, two = sorted(Path("moved/metadata").glob("*.json"))
    assert (ids("moved"), ids(one)) == ([0, 1], [0])
    shutil.copy(two, twin := two.with_name("00002-" + "a" * 32 + ".metadata.json"))
    with pytest.raises(ef.InputError, match=r"in doubt.*highest number.*give the path"):
        ids("moved")
    (hint := Path("moved/metadata/version-hint.text")).write_text(two.name)
    assert ids("moved") == [0, 1]
    twin.unlink()
    hint.write_text("1\n")
    with pytest.raises(ef.InputError, match="is newer than"):
        ids("moved")
    one.rename(one.with_name("v1.metadata.json"))
    two.rename(two.with_name("v2.metadata.json"))
    assert ids("moved") == [0, 1]


def test_an_iceberg_table_that_was_made_again(folder):
    lakes.iceberg(rows([0]).schema).append(rows([0]))
    lakes.iceberg(rows([0]).schema)
    with pytest.raises(ef.InputError, match="different tables"):
        ids(ICEBERG)


def test_what_is_not_read_is_refused(folder):
    (table := lakes.iceberg(rows([0]).schema)).append(rows([0, 1]))
    (task,) = table.scan().plan_files()
    lakes.delete_from_iceberg(table, task.file, [0], content="EQUALITY_DELETES")
    with pytest.raises(ef.InputError, match="has equality deletes"):
        ids(ICEBERG)
    write_deltalake("t", rows([0]))
    features = {"readerFeatures": ["timeWarp"], "writerFeatures": ["timeWarp"]}
    lakes.commit("t", {"protocol": {"minReaderVersion": 3, "minWriterVersion": 7} | features})
    with pytest.raises(ef.InputError, match="timeWarp"):
        ids("t")


@pytest.mark.parametrize("lost", ["zone=b/*.parquet", "dv/*", "_delta_log/*01.json"])
def test_a_delta_table_that_lacks_a_file(folder, lost):
    for file in Path(delta_with_deletes()).glob(lost):
        file.unlink()
    with pytest.raises(ef.InputError, match=r"lacks its file|Delta table t cannot be read"):
        ids("t")


def test_paths_into_a_table(folder):
    delta_with_deletes(), iceberg_with_deletes()
    Path("link").symlink_to("t/zone=b")
    files = sorted(Path("t").rglob("*.parquet"))
    for source in ("t/**/*.parquet", "t/zone=b", "link", ".", files, "house", f"{ICEBERG}/data/*"):
        with pytest.raises(ef.InputError, match=r"(Delta|Iceberg) table .* itself"):
            ids(source)
    with pytest.raises(ef.InputError, match="give it alone"):
        ids(["t", ICEBERG])
    with pytest.warns(UserWarning, match="one file of the Delta table"):
        ids(files[0])
    for output in ("t/", "t/new/", "t/zone=b/x.parquet", "link/x.csv", f"{ICEBERG}/data/"):
        with pytest.raises(ef.InputError, match=r"would go into the \w+ table"):
            ef.allocate_dataset("out.parquet", output, budget=1, prefix="new_")


@pytest.mark.parametrize(
    ("make", "module", "extra"),
    [
        (delta_with_deletes, "deltalake", "delta"),
        (iceberg_with_deletes, "pyiceberg.table", "iceberg"),
    ],
)
def test_without_the_extra(folder, monkeypatch, make, module, extra):
    source = make()
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"needs evenfill\[{extra}\]"):
        ids(source)
