"""Choices wherever a batch, a file or a task ends."""

import numpy as np
import polars as pl
import pytest

import clusters
import evenfill as ef
import richer

JOB = {"budget": "45%", "one_of": "customer", "tolerance": 0.3}
ORDERS = {
    "together": lambda rows: rows,
    "by offer": lambda rows: rows.sort("offer", maintain_order=True),
    "one stray": lambda rows: pl.concat([rows[1:], rows[:1]]),
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("by", [None, "market"])
def test_files_give_the_table(order, by, folder, room):
    rows = ORDERS[order](richer.table(400).with_columns(market=(pl.col("id") % 7).clip(0, 2)))
    clusters.write(rows)
    wanted, summaries = ef.allocate_table(rows, by=by, return_summary=True, **JOB)
    ef.allocate_dataset("in", "out.parquet", by=by, summary="each.parquet", **JOB)
    clusters.assert_same_table(pl.read_parquet("out.parquet"), wanted)
    clusters.assert_same_table(pl.read_parquet("each.parquet"), summaries)
    ef.fit("in", by=by, **JOB).apply_dataset("in", "applied/")
    clusters.assert_same_table(clusters.read("applied"), wanted)


@pytest.mark.parametrize("order", ORDERS)
def test_a_choice_longer_than_a_batch(order, folder, monkeypatch):
    rows = richer.table(60).with_columns(customer=pl.col("id") // 70)
    monkeypatch.setattr("evenfill._engine.shuffle._CHUNK", 16)
    monkeypatch.setattr("evenfill._engine.choices._FRAME_ROWS", 8)
    with pl.Config(streaming_chunk_size=9):
        clusters.write(rows := ORDERS[order](rows))
        ef.allocate_dataset("in", "out.parquet", where="id != 33", **JOB)
    wanted = ef.allocate_table(rows.filter(pl.col("id") != 33), **JOB)
    clusters.assert_same_table(pl.read_parquet("out.parquet"), wanted)


@pytest.mark.parametrize("order", ["together", "by offer"])
def test_a_second_day_with_customers_coming_and_going(order, folder, room):
    rows = ORDERS[order](richer.table(300))
    job = JOB | {"key": "offer", "whole_units": True}
    ef.allocate_dataset(rows.filter(pl.col("id") > 40), "first.csv", **job)
    today = rows.filter(pl.col("id") < 700).with_columns(pl.col("value") * 1.01)
    clusters.write(today)
    summary = clusters.assert_as_local(previous="first.csv", **job)
    assert (summary.change.new, summary.change.gone) == (41, rows.height - 700)
    assert summary.change.kept > 0.8 * clusters.read("here")["group_ratio"].count()
    wanted = ef.allocate_table(today, previous=pl.read_csv("first.csv"), **job)
    clusters.assert_same_table(clusters.read("here"), wanted)
    shares = today.select(ef.expr.allocate(cap="cap", previous="first.csv", **job))
    assert shares["allocation"].equals(wanted["allocation"])


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(
    ("column", "cell", "words"),
    [("customer", None, "choice is null"), ("cost", None, "cost is null"), ("cap", np.inf, "inf")],
)
def test_a_bad_cell_is_placed_in_its_file(order, column, cell, words, folder, room):
    rows = ORDERS[order](richer.table(200))
    rows[rows.height - 3, column] = cell
    clusters.write(rows)
    last = pl.read_parquet("in/4.parquet").height - 3
    clusters.assert_refused_as_local(f"{words}.* row {last} of .*4.parquet", **JOB)


def test_an_instance_that_cannot_pay_its_minimums_fails_alone(folder, room):
    rows = pl.DataFrame({"market": [1] * 200 + [2] * 3, "value": 1, "cost": 1})
    job = {"budget": 5, "by": "market", "minimum": 0.5, "on_error": "report"}
    summary = ef.allocate_dataset(rows, "out.parquet", summary="each.csv", **job)
    assert (summary.failed, summary.spent) == (1, 3)
    assert "at least 100" in pl.read_csv("each.csv")["error"][0]
    assert pl.read_parquet("out.parquet")["allocation"].null_count() == 200


def test_group_ratios_need_no_budget():
    rows = richer.table(50)
    job = {"one_of": "customer", "must_choose": True, "minimum": "least", "cap": "cap"}
    wanted = ef.allocate_table(rows, budget="100%", **job)["group_ratio"]
    assert rows.select(ef.expr.group_ratio(**job)).to_series().equals(wanted)
