"""Datasets of many instances give each the bits of `ef.allocate`."""

import json

import numpy as np
import polars as pl
import pytest

import evenfill as ef
import markets
from checks import assert_same_bits

pytestmark = pytest.mark.usefixtures("folder", "room")


def assert_written(rows, results):
    markets.assert_rows(pl.read_parquet("out.parquet"), rows, results)
    markets.assert_figures(pl.read_parquet("each.parquet"), results)


@pytest.mark.parametrize(("budget", "shuffled"), [("funds", True), ("40%", False)])
@pytest.mark.parametrize("name", markets.RULES)
def test_rules(name, budget, shuffled):
    rows = markets.table(shuffled=shuffled)
    for part, piece in enumerate(rows.iter_slices(200)):
        piece.write_parquet(f"in{part}.parquet", row_group_size=70)
    options = {"by": "market", "budget": budget, "rule": markets.rule(name)}
    total = ef.allocate_dataset("in*.parquet", "out.parquet", summary="each.parquet", **options)
    assert_written(rows, markets.solved(rows, budget, name=name))
    assert (total.rows, total.instances, total.failed) == (rows.height, len(markets.SIZES), 0)


def test_command_with_two_keys_and_a_budget_column(cli):
    rows = markets.table(shuffled=True).with_columns(
        a=pl.when(pl.col("market") > 2).then(pl.lit("north")), b=pl.col("market") % 3
    )
    rows.write_parquet("in.parquet", row_group_size=70)
    flags = "-o out.parquet --by a,b --budget-column funds --summary each.parquet --json"
    run = cli("allocate", "in.parquet", *flags.split())
    assert run.status == 0, run.stderr
    results = markets.solved(rows)
    assert_written(rows, results)
    assert json.loads(run.stdout)["spent"] == pytest.approx(sum(r.spent for _, r in results))
    keys = rows["a", "b"].unique(maintain_order=True)
    assert pl.read_parquet("each.parquet")["a", "b"].equals(keys)


def test_no_rows():
    rows = markets.table().clear()
    ef.allocate_dataset(rows, "out.parquet", by="market", budget="funds", summary="each.parquet")
    assert_written(rows, [])


def test_lists():
    rows = markets.table()
    markets.as_lists(rows).write_parquet("in.parquet", row_group_size=2)
    ef.allocate_dataset("in.parquet", "out.parquet", budget="funds", summary="each.parquet")
    results, found = markets.solved(rows), pl.read_parquet("out.parquet")["allocation"]
    assert_same_bits(np.concatenate(found.to_list()), markets.column(results))
    markets.assert_figures(pl.read_parquet("each.parquet"), results)
