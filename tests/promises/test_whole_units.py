"""`whole_units`: rounding by a lottery on the keys."""

import math

import numpy as np
import polars as pl
import pytest

import evenfill as ef
import groupings
import instances
import interfaces
import markets
from checks import assert_same_bits, assert_same_result

WHOLE = {"budget": "40%", "tolerance": 1, "whole_units": True, "key": "id", "seed": 5}


def table(n=500, kind=instances.every_kind):
    return instances.frame(kind, n).with_columns(pl.col("cap") * 3)


def assert_rounds(value, cost, cap, budget, **options):
    result = ef.allocate(
        value, cost, cap, budget=budget, whole_units=True, key=np.arange(len(cap)), **options
    )
    exact = ef.allocate(value, cost, np.floor(cap), budget=budget, **options)
    units, shared = result.allocation, exact.allocation % 1 > 0
    assert np.all((units % 1 == 0) & (units >= 0) & (units <= cap))
    assert np.all(np.abs(units - exact.allocation) < 1)
    assert result.spent == math.fsum(cost * units) <= result.budget == exact.budget
    if shared.any():
        assert result.budget - result.spent < np.abs(cost[shared]).max()
    assert result.value == math.fsum(value * units)
    assert result.optimum == pytest.approx(exact.optimum, rel=1e-14)
    assert result.loss == pytest.approx(result.optimum - result.value, abs=1e-12 * result.optimum)
    assert result.shared == ((units > 0) & (units < np.floor(cap))).sum()


@pytest.mark.parametrize("kind", instances.ALL)
@pytest.mark.parametrize("share", ["level", "proportional"])
def test_claims_on_every_kind_of_row(kind, share):
    for seed, budget in enumerate([0, "1%", "20%", "50%", "97%", "100%"]):
        value, cost, cap = instances.make(kind, 200, seed)
        assert_rounds(value, cost, np.minimum(3 * cap, 2**53), budget, tolerance=1, share=share)


@pytest.mark.parametrize("name", [*groupings.NAMES, "smooth", "exact", "previous"])
def test_claims_under_every_rule(name):
    value, cost, cap = instances.make(instances.every_kind, 300)
    options = {
        "smooth": {"rule": ef.Smooth(1)},
        "exact": {"tolerance": 0},
        "previous": {"tolerance": 1, "previous": np.ones(300)},
    }.get(name) or {"rule": groupings.rule(name, *groupings.tags(300))}
    for budget in ("5%", "40%"):
        assert_rounds(value, cost, cap, budget, **options)


def test_claims_on_many_rows():
    assert_rounds(*instances.make(instances.every_kind, 120_000), "30%", tolerance=math.inf)


@pytest.mark.parametrize("cost", [1, 0.1, 0.07])
def test_a_budget_for_so_many_units_buys_them_all(cost):
    for units in range(60):
        budget = math.fsum([cost] * units)
        result = ef.allocate(np.ones(60), cost, budget=budget, whole_units=True, key=np.arange(60))
        assert result.allocation.sum() == units


@pytest.mark.parametrize("name", interfaces.NAMES)
@pytest.mark.parametrize("dtype", [pl.String, pl.Float64])
def test_order_interface_and_key_type_do_not_matter(name, dtype, folder):
    wanted = interfaces.allocation("arrays", table(), **WHOLE)
    found = interfaces.allocation(name, table().reverse().cast({"id": dtype}), **WHOLE)
    assert_same_bits(found, wanted[::-1])


@pytest.mark.parametrize("name", markets.RULES)
def test_instances_of_a_dataset_match_the_table(name, folder, room):
    rows = markets.table(shuffled=True)
    job = {"budget": "funds", "by": "market", "whole_units": True, "key": "id"}
    wanted = ef.allocate_table(rows, rule=markets.rule(name), **job)
    ef.allocate_dataset(rows, "out.parquet", rule=markets.rule(name), **job)
    assert pl.read_parquet("out.parquet").equals(wanted)
    assert (wanted["allocation"] % 1 == 0).all()


def test_the_command(cli, room):
    table(3000).write_csv("in.csv")
    line = "allocate in.csv -o o.csv --budget 40% --tolerance 1 --whole-units --key id --seed 5"
    assert cli(*line.split()).status == 0
    wanted = interfaces.allocation("arrays", table(3000), **WHOLE)
    assert_same_bits(pl.read_csv("o.csv")["allocation"], wanted)


def test_figures_ignore_row_order():
    first, second = (
        ef.allocate(*rows["value", "cost", "cap"], **WHOLE | {"key": rows["id"]})
        for rows in (table(), table().reverse())
    )
    assert_same_result(second, first, slice(None, None, -1))


@pytest.mark.parametrize("sign", [1, -1])
def test_chances_are_close_to_fractions(sign):
    rng, keys = np.random.default_rng(0), pl.Series(range(100))
    cost = sign * rng.uniform(1, 10, 100)
    rows = cost * rng.uniform(1, 2, 100), cost
    job = {"budget": 200, "rule": ef.Smooth(1)}
    if sign < 0:
        rows = np.append(rows[0], 1e9), np.append(cost, 400)
        keys = pl.Series(range(101))
    fractions = ef.allocate(*rows, **job).allocation
    assert (fractions % 1 > 0).sum() > 50
    draws = [ef.allocate(*rows, whole_units=True, key=keys, seed=s, **job) for s in range(400)]
    errors = np.mean([draw.allocation for draw in draws], axis=0) - fractions
    assert np.abs(errors).max() < 0.1
    assert abs(errors.mean()) < 0.015


def winners(keys, budget=4, **options):
    result = ef.allocate(
        np.ones(len(keys)), 1, budget=budget, whole_units=True, key=keys, **options
    )
    return [key for key, units in zip(keys, result.allocation, strict=True) if units]


@pytest.mark.parametrize(
    ("form", "seed", "pinned"),
    [("{}", 0, [7, 14, 25, 37]), ("{}", 7, [1, 8, 29, 37]), ("customer-{}", 0, [3, 26, 31, 36])],
)
def test_the_least_xxh3_hashes_win_among_equals(form, seed, pinned):
    keys = [form.format(i) for i in range(40)]
    assert winners(keys, seed=seed) == [keys[i] for i in pinned]


def test_winners_stay_when_the_budget_grows_or_losers_leave():
    keys = list(range(200))
    first = winners(keys, 30)
    assert set(first) < set(winners(keys, 45))
    assert winners([key for key in keys if key in first or key % 2], 30) == first


@pytest.mark.parametrize("name", interfaces.NAMES)
@pytest.mark.parametrize(("cell", "words"), [(7, "7.* there again at"), (None, "null")])
def test_a_bad_key_is_refused(name, cell, words, folder):
    with pytest.raises((ValueError, pl.exceptions.ComputeError), match=words):
        interfaces.allocation(name, markets.changed(table(50), "id", 20, cell), **WHOLE)


@pytest.mark.parametrize("name", ["arrays", "expr", "table"])
def test_a_small_negative_cap_is_shown_as_given(name):
    with pytest.raises((ef.InputError, pl.exceptions.ComputeError), match=r"-0\.25"):
        interfaces.allocation(name, markets.changed(table(50), "cap", 20, -0.25), **WHOLE)


def test_a_csv_file_draws_on_padded_keys_as_written(folder):
    rows = table().with_columns(pl.col("id").cast(str).str.zfill(5))
    rows.write_csv("in.csv")
    ef.allocate_dataset("in.csv", "out.parquet", **WHOLE)
    wanted = interfaces.allocation("table", rows, **WHOLE)
    assert_same_bits(pl.read_parquet("out.parquet")["allocation"], wanted)


def test_a_duplicate_key_is_an_error_even_when_reporting():
    job = {"offsets": [0, 2, 4], "budget": 1, "whole_units": True, "on_error": "report"}
    with pytest.raises(ef.InputError, match="key 1 is a duplicate"):
        ef.allocate_many([1, 2, 3, 4], 1, key=[1, 1, 1, 2], **job)
