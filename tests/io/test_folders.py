"""Outputs that are folders of parts."""

import datetime
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

import evenfill as ef

ODD = ["a/b", "a=b", "50%", "%2F", "a b", "é", "..", "", "*", "007", "_x", None]
KEYS = {
    "plain": ["north", "south"],
    "odd": ODD,
    "integers": [-1, 7, None],
    "dates": [datetime.date(2024, 2, 29), None],
    "flags": [True, False],
}


def save(keys=KEYS["plain"], rows=240):
    value, cost = np.random.default_rng(1).uniform(1, 9, (2, rows))
    market = [keys[i % len(keys)] for i in range(rows)]
    table = pl.DataFrame({"id": range(rows), "market": market, "value": value, "cost": cost})
    table.write_parquet("in.parquet", row_group_size=10_000)
    return ef.allocate_table(table, budget="40%")


def allocate(output="out/", **options):
    return ef.allocate_dataset("in.parquet", output, **{"budget": "40%"} | options)


def listing(path="out"):
    return sorted(p.relative_to(path).as_posix() for p in Path(path).rglob("*") if p.is_file())


def test_folder_holds_the_rows_in_order(cli, folder):
    expected = save()
    assert cli("allocate", "in.parquet", "-o", "out/", "--budget", "40%").status == 0
    assert_frame_equal(pl.read_parquet("out/"), expected)
    assert_frame_equal(pl.DataFrame(pq.read_table("out/")), expected)
    assert_frame_equal(duckdb.sql("from 'out/*.parquet'").pl(), expected)
    assert listing()[0] == "_SUCCESS"
    assert sorted(path.name for path in folder.iterdir()) == ["in.parquet", "out"]


def test_many_parts_keep_their_order(folder, monkeypatch):
    monkeypatch.setattr("evenfill._io.write.folder._PART_BYTES", 10_000)
    expected = save(rows=400_000)
    allocate()
    assert len(listing()) > 2
    assert_frame_equal(pl.read_parquet("out/"), expected)


@pytest.mark.parametrize("kind", KEYS)
def test_partitions_are_read_back(cli, kind):
    expected = save(KEYS[kind])
    run = cli("allocate", "in.parquet", "-o", "out/", "--budget", "40%", "--partition-by", "market")
    assert run.status == 0, run.stderr
    assert len(listing()) == len(KEYS[kind]) + 1
    assert all(pl.read_parquet(f"out/{part}")["id"].is_sorted() for part in listing()[1:])
    assert_frame_equal(pl.read_parquet("out/").sort("id"), expected)
    assert_frame_equal(pl.DataFrame(pq.read_table("out/", partitioning=None)).sort("id"), expected)
    query = "from read_parquet('out/**/*.parquet', hive_partitioning=false) order by id"
    assert_frame_equal(duckdb.sql(query).pl(), expected)
    ef.allocate_dataset("out/", "again.parquet", budget="40%", prefix="new_")
    again = pl.read_parquet("again.parquet").sort("id")
    assert_frame_equal(again.select(expected.columns), expected)
    assert again["new_allocation"].equals(expected["allocation"])


@pytest.mark.parametrize("keys", [[], ["market"]])
def test_empty_result_keeps_its_schema(folder, keys):
    expected = save()
    allocate(partition_by=keys)
    allocate(partition_by=keys, where="id < 0")
    assert_frame_equal(pl.read_parquet("out/"), expected.clear())
    assert pq.read_table("out/").num_rows == 0
    assert duckdb.sql("from 'out/**/*.parquet'").columns == expected.columns
    assert ef.allocate_dataset("out/", None, budget=1).rows == 0


def test_folder_is_its_own_previous(folder):
    save()
    allocate("first.parquet")
    allocate(partition_by="market")
    noisy = {"value": "value * (1 + id % 3 * 0.003)", "key": "id"}
    allocate("second.parquet", previous="first.parquet", **noisy)
    allocate(previous="out/", partition_by="market", **noisy)
    assert_frame_equal(pl.read_parquet("out/").sort("id"), pl.read_parquet("second.parquet"))


@pytest.mark.parametrize("swaps", [True, False])
def test_rerun_replaces_parts_and_keeps_other_files(folder, monkeypatch, swaps):
    if not swaps:
        monkeypatch.setattr("evenfill._io.storage.publish._exchange", lambda *_: False)
    save(["north", "south", "west"])
    allocate(partition_by="market")
    others = ["notes.txt", ".hidden", "part-0.parquet", "market=south/mine.parquet"]
    for name in others:
        Path("out", name).write_text(name)
    Path("out/link").symlink_to(folder)
    Path("out/empty").mkdir()
    Path("out/market=south").chmod(0o700)
    allocate(partition_by="market", where="market = 'north'")
    (part,) = set(listing()) - {*others, "_SUCCESS"}
    assert part.startswith("market=north/")
    assert [Path("out", name).read_text() for name in others] == others
    assert Path("out/link").readlink() == folder
    assert Path("out/empty").is_dir()
    assert Path("out/market=south").stat().st_mode & 0o777 == 0o700
    assert not Path("out/market=west").exists()
    assert sorted(path.name for path in folder.iterdir()) == ["in.parquet", "out"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-o out.parquet --partition-by market", "need a folder"),
        ("-o out/ --partition-by region", "region"),
        ("-o out/ --partition-by market,market", "twice"),
        ("-o in.parquet/", "not a folder"),
        ("-o ./", "in use"),
        ("-o no/out/", "does not exist"),
    ],
)
def test_refusals(cli, folder, arguments, message):
    save()
    run = cli("allocate", "in.parquet", "--budget", 5, *arguments.split())
    assert run.status == 2
    assert message in run.stderr
    assert [path.name for path in folder.iterdir()] == ["in.parquet"]


def test_rerun_keeps_an_output_in_a_subfolder(folder):
    expected = save()
    allocate()
    allocate("out/monday/")
    allocate(budget=1)
    assert_frame_equal(pl.read_parquet("out/monday/"), expected)
