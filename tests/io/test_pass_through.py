"""Columns that are not used come out as they went in."""

import datetime as dt
import json
import uuid
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import evenfill as ef

pytestmark = pytest.mark.usefixtures("folder")

ADDED = ["allocation", "allocated_cost", "group_ratio"]
# Copied as it is; and decoded, in three ways.
ROUTES = {
    "copy": ("out.parquet", {}),
    "parts": ("out/", {}),
    "where": ("out.parquet", {"where": "value > 0"}),
    "partitions": ("out/", {"partition_by": "cost"}),
}
DUCK = {
    "interval": "interval 3 day * value",
    "geometry": "'POINT (1 2)'::geometry",
    "variant": "{'a': value}::variant",
    "uuid": "md5(value::text)::uuid",
    "json": "json_object('a', value)",
    "nested interval": "[interval 1 month, null]",
    "map": "map {'a': value}",
    "enum": "'b'::enum('a', 'b')",
    "huge decimal": "value::decimal(38, 10)",
}


@pytest.fixture(params=ROUTES)
def allocate(request):
    """Gives the one file that was written."""
    output, options = ROUTES[request.param]

    def run(source="in.parquet", **more):
        ef.allocate_dataset(source, output, budget=3, **options, **more)
        (path,) = Path().glob("out*/**/*.parquet") if output == "out/" else [Path(output)]
        return str(path)

    return run


def table(**columns):
    return pa.table({"value": [3.0, 2.0, 1.0], "cost": [2.0] * 3, **columns})


def read(path, **options):
    return pq.ParquetFile(path, **options).read()


def stored(path):
    """The schema's lines, without the root's and the added columns'."""
    return str(pq.ParquetFile(path).schema).splitlines()[2:]


@pytest.mark.parametrize("kind", DUCK)
def test_duckdb_reads_back_what_it_wrote(allocate, kind, capfd):
    rows = f"select value, 2.0::double cost, {DUCK[kind]} it from range(1, 4) t(value)"
    duckdb.sql(f"copy ({rows}) to 'in.parquet'")
    query = "select typeof(it), it::text from read_parquet({!r}, hive_partitioning=false)"
    found = allocate()
    assert (
        duckdb.sql(query.format(found)).fetchall()
        == duckdb.sql(query.format("in.parquet")).fetchall()
    )
    assert duckdb.sql(f"select allocation from '{found}'").fetchall() == [(0,), (0.5,), (1,)]
    assert capfd.readouterr().err == ""


def test_types_ids_and_metadata_are_kept(allocate):
    rows = table(
        id=pa.array([uuid.UUID(int=i).bytes for i in range(3)], pa.uuid()),
        text=pa.array(["{}", "[]", None], pa.json_()),
        zoned=pa.array([0, 1, None], pa.timestamp("ms", "+05:30")),
        half=pa.array(np.array([1, 2, 3], np.float16)),
        wide=pa.array([1, 2, 3], pa.int8()).cast(pa.decimal256(60, 5)),
        kinds=pa.array(["b", "a", "b"]).dictionary_encode(),
        views=pa.array(["a" * 20, None, "c"], pa.string_view()),
        **{"a.b": [{"c": 1}, None, {"c": 3}], "a": [{"b": 1}] * 3},
    )
    fields = [f.with_metadata({"PARQUET:field_id": str(i + 1)}) for i, f in enumerate(rows.schema)]
    pq.write_table(rows.cast(pa.schema(fields, {"owner": "finance"})), "in.parquet")
    before, after = read("in.parquet"), read(path := allocate())
    assert after.select(before.column_names).equals(before)
    assert after.column_names[-3:] == ADDED
    assert stored(path)[:-4] == stored("in.parquet")[:-1]
    assert after.schema.metadata[b"owner"] == b"finance"
    assert json.loads(pq.read_metadata(path).metadata[b"evenfill"])["summary"]["spent"] == 3


def test_chunks_are_copied_byte_for_byte():
    rows = pa.concat_tables([table(name=["a", "b", "c"])] * 400)
    options = {"write_page_index": True, "write_page_checksum": True, "compression": "gzip"}
    pq.write_table(rows, "in.parquet", row_group_size=500, **options)
    ef.allocate_dataset("in.parquet", "out.parquet", budget="50%")

    def chunks(path):
        footer, data = pq.read_metadata(path), Path(path).read_bytes()
        for chunk in (footer.row_group(g).column(c) for g in range(3) for c in range(3)):
            start = chunk.dictionary_page_offset
            yield data[start : start + chunk.total_compressed_size], chunk.statistics.max
            assert chunk.has_column_index

    assert list(chunks("out.parquet")) == list(chunks("in.parquet"))
    assert pl.read_parquet("out.parquet").equals(
        ef.allocate_table(pl.DataFrame(rows), budget="50%")
    )


FAR = [dt.datetime(9999, 12, 31, 23, 59, 59, 999999), dt.datetime(1, 1, 1), None]


def write_int96(cells):
    options = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    pq.write_table(table(until=cells), "in.parquet", **options)


def test_int96_times_keep_their_years_and_their_type(allocate):
    write_int96(pa.array(FAR, pa.timestamp("us")))
    path = allocate()
    assert read(path, coerce_int96_timestamp_unit="us")["until"].to_pylist() == FAR
    assert pq.ParquetFile(path).schema.column(2).physical_type == "INT96"


def test_int96_times_in_a_condition_and_in_text():
    write_int96(pa.array(FAR, pa.timestamp("us")))
    ef.allocate_dataset("in.parquet", "out.csv", budget=1, where="until > DATE '3000-01-01'")
    assert pl.read_csv("out.csv")["until"].to_list() == ["9999-12-31T23:59:59.999999"]
    write_int96(pa.array([1, 2, 3], pa.timestamp("ns")))
    ef.allocate_dataset("in.parquet", "out.csv", budget=1)
    assert pl.read_csv("out.csv")["until"][2] == "1970-01-01T00:00:00.000000003"


def test_int96_times_that_no_unit_holds_are_named():
    write_int96(pa.array([0, 0, 0], pa.timestamp("us")))
    Path("in.parquet").rename("a.parquet")
    write_int96(pa.array([1, 2, 3], pa.timestamp("ns")))
    with pytest.raises(ef.InputError, match=r"'until' of in\.parquet has INT96"):
        ef.allocate_dataset(["a.parquet", "in.parquet"], "out.csv", budget=1)
    ef.allocate_dataset(["a.parquet", "in.parquet"], "out.parquet", budget=1)
    assert read("out.parquet")["until"].cast("int64").to_pylist() == [0, 0, 0, 1, 2, 3]


def test_uuids_and_json_are_text_in_csv_and_still_match():
    ids = [uuid.UUID(int=i + 2**100) for i in range(3)]
    texts = pa.array(['{"a": 1}'] * 3, pa.json_())
    pq.write_table(table(id=pa.array([i.bytes for i in ids], pa.uuid()), j=texts), "in.parquet")
    ef.allocate_dataset("in.parquet", "out.csv", budget=3)
    assert pl.read_csv("out.csv")["id", "j"].rows() == [(str(i), '{"a": 1}') for i in ids]
    again = ef.allocate_dataset("in.parquet", None, budget=3, previous="out.csv", key="id")
    assert again.change.matched == 3


@pytest.mark.parametrize("output", ["out.csv", "out.jsonl", "out.arrow", "out.xlsx"])
def test_a_column_that_a_format_lacks_is_named(output):
    duckdb.sql("copy (select 1 as value, 1 as cost, interval 1 day as tenure) to 'in.parquet'")
    with pytest.raises(ef.InputError, match="'tenure' has the type Interval"):
        ef.allocate_dataset("in.parquet", output, budget=1)
    with pytest.raises(ef.InputError, match="'tenure' has the type Interval"):
        ef.allocate_dataset("in.parquet", None, budget=1, by="tenure")
    assert [path.name for path in Path().iterdir()] == ["in.parquet"]


def test_pandas_gets_its_index_and_its_nullable_integers_back(allocate):
    frame = pd.DataFrame({"value": [3, 2, 1], "cost": 2, "n": pd.array([1, None, 3], "Int64")})
    frame.index = pd.RangeIndex(101, 104, name="id")
    frame.to_parquet("in.parquet")
    assert "id" not in pq.read_schema("in.parquet").names
    found = pd.read_parquet(allocate(whole_units=True, key="id"), partitioning=None)
    pd.testing.assert_frame_equal(found.drop(columns=ADDED), frame, check_index_type=False)
    assert found["allocation"].tolist() == [1, 0, 0]


def test_pandas_columns_that_are_numbers():
    pd.DataFrame({0: [3.0, 2.0], 1: 2.0}).to_parquet("in.parquet")
    ef.allocate_dataset("in.parquet", "out.parquet", budget=3, value="0", cost="1")
    assert pd.read_parquet("out.parquet")["allocation"].tolist() == [1, 0.5]


def test_the_list_of_columns_that_spark_trusts_has_the_new_ones(allocate):
    key = b"org.apache.spark.sql.parquet.row.metadata"
    fields = [
        {"name": n, "type": "double", "nullable": True, "metadata": {}} for n in ("value", "cost")
    ]
    own = {key: json.dumps({"type": "struct", "fields": fields}), "parquet.avro.schema": "{}"}
    pq.write_table(table().replace_schema_metadata(own), "in.parquet")
    metadata = pq.read_metadata(allocate()).metadata
    assert [f["name"] for f in json.loads(metadata[key])["fields"]] == ["value", "cost", *ADDED]
    assert b"parquet.avro.schema" not in metadata


def test_what_only_one_file_says_is_left_out():
    for name, x in ("a", 0), ("b", 5):
        geo = {"columns": {"at": {"encoding": "WKB", "bbox": [x, x, x, x]}}}
        own = {"geo": json.dumps(geo), "day": name, "owner": "finance"}
        pq.write_table(table().replace_schema_metadata(own), f"{name}.parquet")
    ef.allocate_dataset("?.parquet", "out.parquet", budget=1)
    metadata = pq.read_metadata("out.parquet").metadata
    assert (metadata[b"owner"], metadata.get(b"day")) == (b"finance", None)
    assert json.loads(metadata[b"geo"])["columns"]["at"] == {
        "encoding": "WKB",
        "geometry_types": [],
    }


def test_files_that_store_their_columns_in_other_ways():
    pq.write_table(table(name=["a", "b", "c"]), "a.parquet")
    other = table(name=pa.array(["d", None, "f"], pa.large_string())).select(
        ["name", "cost", "value"]
    )
    pq.write_table(other, "b.parquet")
    ef.allocate_dataset("?.parquet", "out.parquet", budget=4)
    assert pl.read_parquet("out.parquet")["name", "allocation"].rows() == [
        *zip(["a", "b", "c", "d", None, "f"], [1, 0, 0] * 2, strict=True)
    ]


def test_a_page_that_fails_its_checksum_is_refused_if_it_is_decoded():
    options = {"write_page_checksum": True, "compression": "none", "use_dictionary": False}
    pq.write_table(table(), "in.parquet", write_statistics=False, **options)
    data = Path("in.parquet").read_bytes()
    Path("in.parquet").write_bytes(data.replace(np.float64(3).tobytes(), np.float64(9).tobytes()))
    with pytest.raises(ef.InputError, match=r"in.parquet cannot be read.*CRC"):
        ef.allocate_dataset("in.parquet", "out.parquet", budget=1)
    assert ef.allocate_dataset("in.parquet", "out.parquet", budget=1, value="cost").rows == 3


def test_the_row_groups_count_the_rows_and_not_the_footer():
    pq.write_table(table(), "in.parquet")
    data = Path("in.parquet").read_bytes()
    # In Thrift's compact form: the count of rows, and after it a list of one row group.
    assert data.count(b"\x16\x06\x19\x1c\x19") == 1
    Path("in.parquet").write_bytes(data.replace(b"\x16\x06\x19\x1c\x19", b"\x16\x00\x19\x1c\x19"))
    assert pq.read_metadata("in.parquet").num_rows == 0
    assert ef.allocate_dataset("in.parquet", "out.parquet", budget=3).rows == 3
    assert pl.read_parquet("out.parquet")["allocation"].to_list() == [1, 0.5, 0]


@pytest.mark.parametrize("output", ["out.arrow", "out.arrows"])
@pytest.mark.parametrize("source", ["in.arrow", "reader"])
def test_arrow_keeps_what_polars_lacks(source, output):
    rows = table(
        span=pa.array([(1, 2, 3)] * 3, pa.month_day_nano_interval()),
        zoned=pa.array([0, 1, None], pa.timestamp("s", "+05:30")),
    )
    with pa.ipc.new_file("in.arrow", rows.schema) as writer:
        writer.write_table(rows)
    source = rows.to_reader() if source == "reader" else source
    ef.allocate_dataset(source, output, budget=3, where="value > 1")
    found = (pa.ipc.open_file if output == "out.arrow" else pa.ipc.open_stream)(output).read_all()
    assert found.drop_columns(ADDED).equals(rows.slice(0, 2))
    with pytest.raises(ef.InputError, match="Parquet file cannot hold the column 'span'"):
        ef.allocate_dataset("in.arrow", "out.parquet", budget=3)


def test_polars_own_integers_are_copied():
    rows = pl.DataFrame(table(wait=[dt.timedelta(1)] * 3)).with_columns(
        id=pl.lit(2**100, pl.Int128)
    )
    rows.write_parquet("in.parquet")
    ef.allocate_dataset("in.parquet", "out.parquet", budget=3)
    assert pl.read_parquet("out.parquet").equals(ef.allocate_table(rows, budget=3))
    with pytest.raises(ef.InputError, match="'wait' has the type Duration"):
        ef.allocate_dataset("in.parquet", "out.parquet", budget=3, where="value > 1")


@pytest.mark.parametrize("output", ["out.parquet", "out.arrow"])
def test_nested_categories_in_many_row_groups(output):
    tag = pl.col("value").cast(pl.String).cast(pl.Categorical)
    rows = pl.DataFrame({"value": range(1, 10), "cost": 1})
    rows = rows.with_columns(tags=pl.concat_list(tag), pair=pl.struct(tag))
    rows.write_parquet("in.parquet", row_group_size=2)
    ef.allocate_dataset("in.parquet", output, budget=3, where="cost > 0")
    written = pl.read_ipc(output) if output.endswith("arrow") else pl.read_parquet(output)
    assert written.select(rows.columns).equals(rows)
