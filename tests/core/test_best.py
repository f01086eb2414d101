"""`rounding="best"` against HiGHS, and what both roundings do with money that is left."""

import math
from decimal import Decimal

import numpy as np
import polars as pl
import pyarrow as pa
import pytest

import evenfill as ef
import highs
import richer
from checks import assert_same_result


def best(rows, **job):
    return ef.allocate(**rows, key=np.arange(len(rows["cap"])), rounding="best", **job)


def problems(kind):
    for seed, n in enumerate([1, 2, 5, 12, 25, 40, 40, 90]):
        plain = richer.rows(kind, n, seed)
        yield seed, {name: plain[name] for name in ("value", "cost", "cap")}
        yield seed, plain
        yield seed, richer.options(kind, n // 2 + 1, 4, seed) | {"must_choose": seed % 2 == 1}


@pytest.mark.parametrize("kind", richer.KINDS)
def test_the_value_is_that_of_highs(kind):
    for seed, rows in problems(kind):
        least, most = (best(rows, min_ratio=ratio).spent for ratio in (1e300, 0))
        # Clear of the grid of the costs, where HiGHS would allow itself to be a little over.
        budget = round(max(least + (0.1 + seed / 10) * (most - least), 0), 1) + 0.13
        result = best(rows, budget=budget)
        richer.assert_sound(result, **rows)
        assert np.all(result.allocation % 1 == 0)
        assert result.value == pytest.approx(highs.solve(**rows, budget=budget, whole=True))
        assert result.proven


@pytest.mark.parametrize("kind", richer.KINDS)
def test_a_target_costs_what_it_does_for_highs(kind):
    for seed, rows in problems(kind):
        least, most = (best(rows, min_ratio=ratio).value for ratio in (1e300, 0))
        target = round(least + (0.1 + seed / 10) * (most - least), 1) - 0.063
        result = best(rows, target=target)
        richer.assert_sound(result, **rows)
        assert result.value >= target
        assert result.spent == pytest.approx(highs.solve(**rows, target=target, whole=True))
        assert result.proven


@pytest.mark.parametrize("seed", range(3))
def test_choices_of_very_many_options(seed):
    rows = richer.options(["smooth", "signed", "dominated"][seed], 3, 10_000, seed)
    result = best(rows, budget=11)
    richer.assert_sound(result, **rows)
    assert result.value >= ef.allocate(**rows, budget=11, whole_units=True).value
    assert result.value == pytest.approx(result.optimum, rel=0.01)


def by_table(value, cost, budget):
    """The textbook table, for small whole costs."""
    most = np.zeros(budget + 1)
    for worth, size in zip(value, cost, strict=True):
        most[size:] = np.maximum(most[size:], most[:-size] + worth)
    return most[-1]


@pytest.mark.parametrize("shape", ["correlated", "equal ratios", "few kinds", "even costs"])
def test_hard_and_tied_rows_against_the_textbook_table(shape):
    rng = np.random.default_rng(0)
    cost = rng.integers(1, 60, 3000)
    value, cost = {
        "correlated": (cost + 6, cost),
        "equal ratios": (3 * cost, cost),
        "few kinds": (np.array([7.1, 11.5, 15.3])[cost % 3], np.array([7, 11, 15])[cost % 3]),
        "even costs": (2 * cost, 2 * cost),
    }[shape]
    rows = {"value": value, "cost": cost, "cap": np.ones(3000)}
    result = best(rows, budget=20_001)
    assert result.value == pytest.approx(by_table(value, cost, 20_001), rel=1e-12)
    assert result.proven


def test_a_search_that_is_cut_short_says_so():
    cost = np.random.default_rng(0).uniform(1, 1000, 3000)
    rows = {"value": cost + 100, "cost": cost, "cap": np.ones(3000)}
    result = best(rows, budget="50%")
    richer.assert_sound(result, **rows)
    assert result.proven is False
    assert "before it could prove" in str(result)
    assert result.loss < 100


@pytest.mark.parametrize("kind", richer.KINDS)
def test_ties_go_by_the_key_and_not_the_order(kind):
    for rows in richer.rows(kind, 6000), richer.options(kind, 3000, 4):
        rows |= {"key": np.arange(len(rows["cap"]))}
        order = np.random.default_rng(0).permutation(len(rows["cap"]))
        job = {"budget": "77%", "rounding": "best"}
        shuffled = ef.allocate(**{name: cells[order] for name, cells in rows.items()}, **job)
        assert_same_result(shuffled, ef.allocate(**rows, **job), order)


def test_huge_caps():
    rows = {"value": np.array([7, 10.1, 3]), "cost": np.array([7, 10, 4]), "cap": np.full(3, 1e12)}
    result = best(rows, budget=1e9 + 4)
    assert result.allocation.tolist() == [2, 1e8 - 1, 0]
    assert result.proven


@pytest.mark.parametrize("rounding", ["lottery", "best"])
@pytest.mark.parametrize("rule", [ef.Bands(), ef.Smooth(0.1), ef.Labels([1, 2, 2])], ids=str)
def test_a_unit_that_can_never_be_paid_for_blocks_nobody(rounding, rule):
    job = {"budget": 100, "whole_units": True, "key": [1, 2, 3], "rounding": rounding, "rule": rule}
    result = ef.allocate([100, 10, 10], [120, 50, 50], **job)
    assert result.allocation.tolist() == [0, 1, 1]
    assert result.optimum == pytest.approx(100 / 1.2)


@pytest.mark.parametrize("rounding", ["lottery", "best"])
def test_nor_does_such_an_option_hide_a_cheaper_one(rounding):
    job = {"budget": 100, "whole_units": True, "key": ["a", "b"], "rounding": rounding}
    result = ef.allocate([[10, 900], [10, 0]], [50, 120], **job)
    assert result.allocation.tolist() == [[1, 0], [1, 0]]


def test_a_lottery_owns_up_to_what_it_leaves():
    rows = {"value": [5400, 5600, 2100], "cost": [60, 70, 30], "key": ["park", "pool", "bench"]}
    drawn = ef.allocate(**rows, budget=100, whole_units=True)
    assert (drawn.value, drawn.could_buy_more, drawn.proven) == (5400, True, None)
    assert "--rounding best" in str(drawn)
    assert ef.allocate(**rows, budget=100, rounding="best").value == 7700
    assert "best" not in str(ef.allocate(**rows, budget=89, whole_units=True))


@pytest.mark.parametrize("kind", richer.KINDS)
def test_it_says_so_just_when_that_is_true(kind):
    seen = set()
    for seed in range(30):
        rows = richer.rows(kind, 4000 if seed < 3 else 12, seed)
        value, cost, cap = (rows[name] for name in ("value", "cost", "cap"))
        result = ef.allocate(value, cost, cap, budget="30%", whole_units=True, key=range(len(cap)))
        is_open = (result.allocation == 0) & (value > 0) & (cost > 0)
        fits = any(
            math.fsum([*cost * result.allocation, own]) <= result.budget
            for own in np.sort(cost[is_open])[:1]
        )
        assert result.could_buy_more == fits
        seen.add(fits)
    assert seen == {False, True}


CENTS = [Decimal("1.10"), Decimal("2.20")]


@pytest.mark.parametrize("cost", [CENTS, pl.Series(CENTS), pa.array(CENTS)], ids=type)
@pytest.mark.parametrize("rounding", ["lottery", "best"])
def test_decimals_add_up_as_decimals(cost, rounding):
    job = {"whole_units": True, "key": ["a", "b"], "rounding": rounding}
    result = ef.allocate([5, 9], cost, budget=3.3, **job)
    assert (result.value, result.spent) == (14, 3.3)
    assert ef.allocate([5, 9], cost, budget=3.2999999999999994, **job).value < 14
    assert ef.allocate([5, 9], [1.1, 2.2], budget=3.3, **job).value < 14
    assert ef.allocate([5, 9], cost, budget=3.3).spent <= 3.3 < 1.1 + 2.2


def test_the_best_in_cents_is_the_best_in_whole_cents():
    for seed in range(20):
        value, cents = np.random.default_rng(seed).integers(1, 400, (2, 30))
        cost = [Decimal(int(own)) / 100 for own in cents]
        result = ef.allocate(value, cost, budget=20.07, rounding="best", key=range(30))
        assert (result.value, result.proven) == (by_table(value, cents, 2007), True)
