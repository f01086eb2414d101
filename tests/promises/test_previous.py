"""`previous`: rows keep their groups from one run to the next."""

import json
import math

import numpy as np
import polars as pl
import pytest

import evenfill as ef
import instances
import interfaces
import markets
import naive
from checks import assert_close_allocation, assert_promises, assert_same_bits

JOB = {"budget": "40%", "tolerance": 0.2}


def sticky(value, cost, previous, tolerance):
    """Each row's group ratio, and whether it kept its last."""
    ratio, held = naive.ratios(value, cost), naive.bands(previous, np.ones(len(cost)), tolerance)
    stays = (held / (1 + tolerance) <= ratio) & (ratio <= held * (1 + tolerance))
    return np.where(stays, held, naive.bands(value, cost, tolerance)), stays


def two_days(kind=instances.every_kind, n=400, **options):
    """Yesterday's output and today's input: a tenth gone, a tenth new, and in another order."""
    rows, rng = instances.frame(kind, n), np.random.default_rng(1)
    today = rows.with_columns(pl.col("value") * rng.lognormal(0, 0.1, n))[n // 10 :]
    old = ef.allocate_table(rows[: -n // 10], **JOB | options)
    return old, today[rng.permutation(today.height)]


def with_last(old, today):
    last = old.select("id", last="group_ratio")
    return today.join(last, "id", "left", maintain_order="left")


def expected(old, today, **options):
    *columns, last = with_last(old, today)["value", "cost", "cap", "last"]
    return ef.allocate(*columns, previous=last, **JOB | options)


@pytest.mark.parametrize("kind", instances.ALL)
@pytest.mark.parametrize(("tolerance", "budget"), [(0.07, "15%"), (0.5, "80%")])
def test_matches_naive_grouping(kind, tolerance, budget):
    old, today = two_days(kind, 200)
    value, cost, cap, last = with_last(old, today).drop("id").to_numpy().T
    result = expected(old, today, tolerance=tolerance, budget=budget)
    groups, stays = sticky(value, cost, last, tolerance)
    np.testing.assert_allclose(result.group_ratio, groups, rtol=1e-12)
    wanted = naive.allocate(value, cost, cap, result.budget, group_ratio=groups)
    assert_close_allocation(result.allocation, wanted, cost, cap)
    assert_promises(result, value, cost, cap)
    assert result.change.kept == stays.sum()


@pytest.mark.parametrize("name", [n for n in interfaces.NAMES if n not in interfaces.PLANS])
def test_a_column_on_every_interface(name, folder):
    old, today = two_days()
    found = interfaces.allocation(name, with_last(old, today), previous="last", **JOB)
    assert_same_bits(found, expected(old, today).allocation)
    assert not np.array_equal(found, interfaces.allocation(name, today, **JOB))


@pytest.mark.parametrize("name", ["expr", *interfaces.MATCHING])
def test_an_earlier_table_is_matched_by_key(name, folder):
    old, today = two_days()
    found = interfaces.allocation(name, today, previous=old, key="id", **JOB)
    assert_same_bits(found, expected(old, today).allocation)


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_a_dataset_replaces_its_previous_output(ending, folder, room):
    old, today = two_days()
    path = f"out.{ending}"
    ef.allocate_dataset(old["id", "value", "cost", "cap"], path, **JOB)
    change = ef.allocate_dataset(today, path, previous=path, key="id", **JOB).change
    new, wanted = getattr(pl, f"read_{ending}")(path), expected(old, today)
    assert_same_bits(new["allocation"], wanted.allocation)
    assert_same_bits(new["group_ratio"], wanted.group_ratio)
    assert (change.matched, change.new, change.gone) == (320, 40, 40)
    # Group ratios alone cannot tell a new row from one that was in no group.
    in_none = new.join(old, "id").filter(pl.all_horizontal(pl.col("^group_ratio.*$").is_null()))
    assert change.kept == wanted.change.kept + in_none.height
    gains = np.zeros(400)
    gains[new["id"]] += new["allocated_cost"].to_numpy()
    gains[old["id"]] -= old["allocated_cost"].to_numpy()
    assert (change.rows_gained, change.rows_lost) == ((gains > 0).sum(), (gains < 0).sum())
    assert change.moved == pytest.approx(min(gains[gains > 0].sum(), -gains[gains < 0].sum()))


@pytest.mark.parametrize("tolerance", [0, 1e-9, 0.01, 3, 20, math.inf])
@pytest.mark.parametrize("kind", [instances.every_kind, instances.magnitudes, instances.ties])
def test_the_same_data_twice_gives_the_same_bits(kind, tolerance):
    rows, job = instances.make(kind, 300), {"budget": "40%", "tolerance": tolerance}
    first = ef.allocate(*rows, return_groups=True, **job)
    second = ef.allocate(*rows, previous=first, **job)
    assert_same_bits(second.allocation, first.allocation)
    assert_same_bits(second.group_ratio, first.group_ratio)
    assert (second.change.moved, second.change.kept) == (0, 300)


def test_keys_may_repeat_across_instances(folder, room):
    rows = markets.table(shuffled=True).with_columns(id=pl.int_range(pl.len()).over("market"))
    job = {"budget": "funds", "tolerance": 0.2, "by": "market"}
    old = ef.allocate_table(rows, **job)
    today = rows.with_columns(pl.col("value") * 1.1).reverse()
    wanted = ef.allocate_table(today, previous=old["group_ratio"].reverse(), **job)
    assert not wanted.equals(ef.allocate_table(today, **job))
    assert ef.allocate_table(today, previous=old, key="id", **job).equals(wanted)
    ef.allocate_dataset(today, "out.parquet", previous=old, key="id", **job)
    assert pl.read_parquet("out.parquet").equals(wanted)
    term = ef.expr.allocate(
        cap="cap", budget="funds", tolerance=0.2, previous=old, key=["market", "id"]
    )
    assert_same_bits(today.select(term.over("market"))["allocation"], wanted["allocation"])


@pytest.mark.parametrize("name", ["table", "dataset"])
@pytest.mark.parametrize("side", [0, 1], ids=["old", "today"])
@pytest.mark.parametrize(("cell", "words"), [(77, "77 is a duplicate"), (None, "null")])
def test_a_bad_key_is_shown(name, side, cell, words, folder, room):
    days = list(two_days())
    days[side] = markets.changed(days[side], "id", 5, cell)
    with pytest.raises(ef.InputError, match=words) as caught:
        interfaces.allocation(name, days[1], previous=days[0], key="id", **JOB)
    assert ("previous" in str(caught.value)) == (side == 0)
    assert not (folder / "out.parquet").exists()


@pytest.mark.parametrize(("cell", "words"), [(77, "77.* there again at"), (None, "null")])
def test_the_expression_refuses_a_bad_key(cell, words):
    old, today = two_days()
    today = markets.changed(today, "id", 5, cell)
    with pytest.raises((ef.InputError, pl.exceptions.ComputeError), match=words):
        interfaces.allocation("expr", today, previous=old, key="id", **JOB)


@pytest.mark.parametrize("name", ["table", "dataset"])
@pytest.mark.parametrize(("shift", "words"), [(300, "only 20 of"), (1000, "none of")])
def test_few_matches_give_a_warning(name, shift, words, folder):
    old, today = two_days()
    today = today.with_columns(pl.col("id") + shift)
    with pytest.warns(UserWarning, match=words):
        interfaces.allocation(name, today, previous=old, key="id", **JOB)


def test_a_previous_run_of_no_rows_leaves_all_rows_new(folder, room):
    old, today = two_days()
    with pytest.warns(UserWarning, match="none of"):
        summary = ef.allocate_dataset(today, None, previous=old.clear(), key="id", **JOB)
    assert (summary.change.new, summary.change.gone) == (today.height, 0)


@pytest.mark.parametrize("name", ["expr", "dataset"])
@pytest.mark.parametrize(
    "key",
    [
        pl.col("id").cast(str).str.zfill(5),
        pl.col("id").cast(pl.UInt64) + 2**63,
        pl.from_epoch("id"),
    ],
    ids=["padded", "hash", "time"],
)
def test_keys_survive_a_csv_output(name, key, folder):
    old, today = (day.with_columns(id=key) for day in two_days())
    ef.allocate_dataset(old["id", "value", "cost", "cap"], "old.csv", **JOB)
    found = interfaces.allocation(name, today, previous=folder / "old.csv", key="id", **JOB)
    assert_same_bits(found, expected(old, today).allocation)


def test_the_command_reports_the_change(cli):
    old, today = two_days()
    old.write_parquet("old.parquet")
    today.write_csv("today.csv")
    line = "allocate today.csv --budget 40% --tolerance 20% --previous old.parquet --key id"
    change = ef.allocate_dataset(today, None, previous=old, key="id", **JOB).change
    assert json.loads(cli(*line.split(), "--json").stdout)["change"] == change.to_dict()
    assert f"{change.kept} kept their group" in cli(*line.split()).stdout


def test_a_real_shift_is_followed_at_once():
    value, cost, cap = instances.make(instances.uniform, 5000)
    job = {"budget": "40%", "tolerance": 0.05, "return_groups": True}
    first = ef.allocate(value, cost, cap, **job)
    value[::10] *= 2
    held, fresh = (ef.allocate(value, cost, cap, previous=last, **job) for last in (first, None))
    assert_same_bits(held.allocation, fresh.allocation)
    assert held.change.kept == 4500
    assert held.change.moved > 0.03 * held.budget


@pytest.mark.parametrize("tolerance", [0.05, 0.5])
def test_the_loss_stays_bounded_under_drift(tolerance):
    value, cost, cap = instances.make(instances.uniform, 1000)
    rng, job = np.random.default_rng(2), {"budget": "30%", "tolerance": tolerance}
    trend, last = rng.normal(0, 0.02, 1000), np.full(1000, np.nan)
    for _ in range(100):
        value = value * rng.lognormal(trend, 0.01)
        result = ef.allocate(value, cost, cap, previous=last, **job)
        last = result.group_ratio
        assert result.value >= result.optimum / (1 + tolerance) ** 2
        assert np.abs(np.log(value / cost / last)).max() <= math.log1p(tolerance) + 1e-12
