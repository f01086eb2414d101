"""A slip in a path, an argument or an expression is told, and costs no file and no row."""

import json
from datetime import date
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pytest

import evenfill as ef
from evenfill._cli.options import listed

pytestmark = pytest.mark.usefixtures("folder")

ROWS = pl.DataFrame({"id": [1, 2, 3, 4], "m": list("aabb"), "value": [4, 3, 2, 1], "cost": 1})
FAILS = "CAST(m AS INT) + 1"


@pytest.mark.parametrize(
    "line",
    [
        "fit d*.csv --budget 1 -o d1.csv",
        "fit . --budget 1 -o d1.csv",
        "allocate d2.csv --budget 1 --prefix x --key id --previous d1.csv --summary d1.csv",
    ],
)
def test_no_input_is_written_over(cli, line):
    for name in ("d1.csv", "d2.csv"):
        ef.allocate_dataset(ROWS, name, budget=1)
    before = Path("d1.csv").read_bytes()
    assert cli(*line.split()).status == 2
    assert Path("d1.csv").read_bytes() == before


def test_the_demo_replaces_only_its_own_files(cli):
    ROWS.write_parquet("customers.parquet")
    assert cli("demo", "--rows", 10, "--folder", ".").status == 2
    assert pl.read_parquet("customers.parquet").equals(ROWS)
    assert [cli("demo", "--rows", 10).status for _ in range(2)] == [0, 0]


def test_an_output_folder_that_lacks_a_part_is_refused():
    ef.allocate_dataset(ROWS, "out/", budget=1, partition_by="m")
    next(Path("out/m=a").iterdir()).unlink()
    with pytest.raises(ef.InputError, match="1 of its 2 parts"):
        ef.compare("out", "out", key="id")
    assert ef.compare("out/m=b", "out/*/*.parquet", key="id").matched == 2


def test_files_in_a_folder_that_may_surprise_are_named(cli):
    Path("in").mkdir()
    ROWS.write_parquet("in/a.parquet")
    ROWS.write_ndjson("in/b.jsonl")
    told = cli("allocate", "in", "--budget", 1, "-o", "in/out.parquet").stderr
    assert "passed over in/b.jsonl" in told
    assert "inside the input folder" in told


@pytest.mark.parametrize(
    ("rows", "output", "options", "words"),
    [
        (ROWS.rename({"m": "a/b"}), "out/", {"partition_by": "a/b"}, "cannot name a folder"),
        (ROWS, "out.csv", {"by": pl.col("m").cast(pl.Binary), "summary": "s.csv"}, "cannot hold"),
        (ROWS, "out.csv", {"cost": "cost * value m"}, "'m' has no operator"),
        (ROWS, "out.csv", {"prefix": None}, "prefix is null"),
        (ROWS.with_columns(pl.lit(2**22).cast(pl.Date)), "out.xlsx", {}, "outside 1 to 9999"),
        (ROWS.with_columns(d=date.min), "out.csv", {"where": "d > 'x' + 1"}, "DATE '2025"),
        (pd.DataFrame([[1, 2]]), "out.csv", {"value": 0, "cost": 1}, '"0" for the column'),
        (duckdb.sql("select 1 as value, 1 as cost, interval 1 day as t"), "out.csv", {}, "'t'"),
    ],
)
def test_refused_with_nothing_written(folder, rows, output, options, words):
    with pytest.raises(ef.InputError, match=words):
        ef.allocate_dataset(rows, output, budget=1, **options)
    assert not list(folder.iterdir())


@pytest.mark.parametrize("name", ["in_memory", "storage", "sticky"])
def test_a_table_takes_no_argument_that_it_would_ignore(name):
    with pytest.raises(TypeError, match=name):
        ef.allocate_table(ROWS, budget=1, **{name: "id > 1"})


@pytest.mark.parametrize(
    "options",
    [{"value": "value / avg(value)"}, {"budget": pl.col("cost").sum().over("m")}],
)
def test_a_stream_refuses_what_would_depend_on_its_batches(options):
    with pytest.raises(ef.InputError, match="depends on other rows"):
        ef.stream(ROWS, by="m", **{"budget": 1} | options)


@pytest.mark.parametrize(
    "call",
    [
        lambda: ef.tune(ROWS, budget=1, noise=0.01, value=FAILS),
        lambda: ef.stream(ROWS, by="m", budget=1, value=FAILS).read_all(),
        lambda: ef.fit(ROWS.with_columns(m=pl.lit("1")), budget=1, value=FAILS).apply(ROWS),
        lambda: ef.explain(ef.allocate_table(ROWS, budget=1), {"id": 1}, value=FAILS),
        lambda: ef.allocate_dataset(ROWS.group_by("m").agg("value"), None, budget=1, cost=FAILS),
    ],
)
def test_an_expression_that_fails_on_the_rows_is_bad_input(call):
    with pytest.raises(ef.InputError, match="cannot be evaluated"):
        call()


def test_the_preview_with_previous_and_far_dates(cli):
    ROWS.with_columns(day=pl.lit(2**22).cast(pl.Date)).write_parquet("in.parquet")
    assert cli("allocate", "in.parquet", "--budget", 1, "-o", "~out.csv").status == 0
    run = cli("allocate", "in.parquet", "--budget", 1, "--previous", "~out.csv", "--key", "id")
    assert "13453-08-13" in run.stdout.partition("Who gets how much")[2]


def test_lists_in_flags_split_only_outside_brackets_and_quotes():
    flags = ('left(a, 1), round(abs(b), 2),"c,d"', "e || ','")
    assert listed(flags) == ["left(a, 1)", "round(abs(b), 2)", '"c,d"', "e || ','"]


def test_a_folder_of_lists_records_its_settings():
    ef.allocate_dataset(ROWS.group_by("m").agg("value"), "out/", budget=1, cost=2)
    metadata = pl.read_parquet_metadata(next(Path("out").glob("*.parquet")))
    assert json.loads(metadata["evenfill"])["settings"]["cost"] == 2


def test_constants_alone_see_all_rows_and_a_named_expression_serves():
    assert ef.allocate_dataset(ROWS.to_pandas()[["m"]], None, budget=1, value=1, cost=1).rows == 4
    assert ef.allocate_dataset(ROWS, None, budget=1, value="value * 2 AS x").value == 8
