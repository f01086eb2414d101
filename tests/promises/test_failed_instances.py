"""A bad instance is named, and with `on_error="report"` it spoils no other."""

import json

import numpy as np
import polars as pl
import pyarrow as pa
import pytest

import evenfill as ef
import markets
from checks import assert_same_bits

pytestmark = pytest.mark.usefixtures("folder")

MARKET, ROW = 3, 160
FAULTS = {
    "null value": ("value", None, None, "value.*row 160"),
    "negative cap": ("cap", -1, "groups", "cap.*row 160"),
    "varying budget": ("funds", 1, None, "budget|funds"),
    "null budget": ("funds", None, None, "budget|funds"),
    "null label": ("label", None, "labels", "label.*row 160"),
    "unknown label": ("label", 99, "given", "99"),
    "far point": ("x", 50, "nearest", "radius|representative"),
}


def table(rows, **options):
    return ef.allocate_table(rows, return_summary=True, **options)


def stream(rows, **options):
    tables = []
    output = ef.stream(rows.to_arrow().to_batches(64), on_summary=tables.append, **options)
    return pl.DataFrame(output.read_all()), pl.DataFrame(pa.concat_tables(tables))


def dataset(rows, **options):
    rows.write_parquet("in.parquet", row_group_size=80)
    ef.allocate_dataset("in.parquet", "out.parquet", summary="each.parquet", **options)
    return pl.read_parquet("out.parquet"), pl.read_parquet("each.parquet")


@pytest.fixture(params=["table", "stream", "dataset", "cramped"])
def path(request, monkeypatch):
    if request.param == "cramped":
        monkeypatch.setattr("evenfill._engine.memory._MOST_ROOM", 16)
    return {"table": table, "stream": stream}.get(request.param, dataset)


def spoiled(fault):
    column, cell, name, words = FAULTS[fault]
    options = {"by": "market", "budget": "funds", "rule": name and markets.rule(name)}
    return markets.changed(markets.table(), column, ROW, cell), options, name, words


@pytest.mark.parametrize("fault", FAULTS)
def test_raised(path, fault, folder):
    rows, options, _, words = spoiled(fault)
    with pytest.raises(ef.InputError, match=words) as caught:
        path(rows, **options)
    assert f"market={MARKET}" in str(caught.value)
    assert not (folder / "out.parquet").exists()


@pytest.mark.parametrize("fault", FAULTS)
def test_reported(path, fault):
    rows, options, name, words = spoiled(fault)
    output, summaries = path(rows, on_error="report", **options)
    good = pl.col("market") != MARKET
    results = markets.solved(rows.filter(good), name=name)
    markets.assert_rows(output.filter(good), rows.filter(good), results)
    markets.assert_figures(summaries.filter(good), results)
    assert output.filter(~good)[:, -3:].null_count().row(0) == (markets.SIZES[MARKET],) * 3
    assert summaries.filter(pl.col("error").is_not_null())["market"].to_list() == [MARKET]
    assert summaries["error"].str.contains(words)[MARKET], summaries["error"][MARKET]


def test_arrays():
    request = {"value": [3, 1, np.inf, 2, 2], "cost": 1, "offsets": [0, 2, 4, 5]}
    with pytest.raises(ef.InputError, match="instance 1"):
        ef.allocate_many(**request, budget=1)
    found = ef.allocate_many(**request, budget=[1.5, 1, -1], on_error="report")
    assert_same_bits(found.allocation, [1, 0.5, np.nan, np.nan, np.nan])
    assert_same_bits(found.spent, [1.5, np.nan, np.nan])
    assert list(found.errors) == [1, 2]
    assert "budget" in found.errors[2]


@pytest.mark.parametrize("cost", [[1, None], [1]], ids=["null", "too short"])
def test_lists(path, cost):
    rows = pl.DataFrame({"value": [[3, 1], [2, 2]], "cost": [[1, 1], cost]})
    output, summaries = path(rows, budget=1.5, on_error="report")
    assert output["allocation"].to_list() == [[1, 0.5], [None, None]]
    assert summaries["error"].is_null().to_list() == [True, False]


def test_text_in_a_csv_file(cli, folder):
    (folder / "in.csv").write_text("market,value,cost\na,3,2\nb,oops,1\nb,1,1\n")
    flags = "-o out.csv --by market --budget 1 --on-error report --summary each.csv --json"
    run = cli("allocate", "in.csv", *flags.split())
    assert run.status == 0, run.stderr
    assert json.loads(run.stdout)["failed"] == 1
    assert pl.read_csv("out.csv")["allocation"].to_list() == [0.5, None, None]
    assert "oops" in pl.read_csv("each.csv")["error"][1]
