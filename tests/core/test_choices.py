"""`one_of` and `must_choose`, against HiGHS and by hand."""

import math

import numpy as np
import pandas as pd
import polars as pl
import pytest

import evenfill as ef
import highs
import richer
from checks import assert_same_bits, assert_same_result

RULES = [ef.Bands(0.3), ef.Bands(math.inf), ef.Smooth(0.3), ef.Quantiles(3), ef.Quantiles(size=4)]


def budget_for(rows, part, must_choose=False):
    """That part of the way from the least budget that works to the one that buys all."""
    most = ef.allocate(**rows, must_choose=must_choose, min_ratio=0).spent
    least = ef.allocate(**rows, must_choose=must_choose, min_ratio=1e300).spent
    return max(least + part * (most - least), least, 0)


@pytest.mark.parametrize("must_choose", [False, True])
@pytest.mark.parametrize("kind", richer.KINDS)
def test_the_optimum_is_that_of_highs(kind, must_choose):
    shapes = [(1, 1), (1, 6), (3, 3), (40, 5), (900, 8), (3, 10_000)]
    for seed, (shape, part) in enumerate((s, p) for s in shapes for p in (0, 0.37, 1)):
        budget = budget_for(rows := richer.options(kind, *shape, seed), part, must_choose)
        rows |= {"must_choose": must_choose}
        best = highs.solve(**rows, budget=budget + 1e-9)
        for rule in [ef.Bands(0), RULES[seed % len(RULES)]]:
            result = ef.allocate(**rows, budget=budget, rule=rule)
            richer.assert_sound(result, **rows)
            assert result.optimum == pytest.approx(best, rel=1e-7, abs=1e-6)
            assert result.level == math.inf or result.spent == pytest.approx(budget, abs=1e-10)
            assert rule != ef.Bands(0) or result.loss == 0


@pytest.mark.parametrize("kind", richer.KINDS)
@pytest.mark.parametrize("rule", RULES, ids=str)
def test_order_and_threads_change_no_bit(kind, rule):
    rows = richer.options(kind, 40_000 if rule == RULES[0] else 1500, 6)
    order = np.random.default_rng(0).permutation(len(rows["value"]))
    job = {"budget": "30%", "rule": rule, "return_groups": True}
    first = ef.allocate(**rows, **job)
    second = ef.allocate(**{name: cells[order] for name, cells in rows.items()}, threads=1, **job)
    assert_same_result(second, first, order)
    assert_same_bits(second.group_ratio, first.group_ratio[order])


def test_the_loss_is_within_the_tolerance():
    rows = richer.options("dominated", 2000, 6)
    for tolerance in (0.01, 0.2, 3):
        result = ef.allocate(**rows, budget="25%", tolerance=tolerance)
        assert result.optimum / (1 + tolerance) <= result.value < result.optimum


@pytest.mark.parametrize(
    ("value", "cost", "job", "wanted"),
    [
        ([[3, 5], [1, 1.5]], [1, 2], {"budget": 3}, [[0, 1], [1, 0]]),
        ([[3, 5]], [1, 2], {"budget": 1.25}, [[0.75, 0.25]]),
        ([[3, 3, 1]], [1, 1, 1], {"budget": 9}, [[0.5, 0.5, 0]]),
        ([[2, 4], [2, 4]], [1, 2], {"budget": 1}, [[0, 0.25], [0, 0.25]]),
        ([[1, 9]], [1, 2], {"budget": 1}, [[0, 0.5]]),
        ([[0, -1]], [0, 1], {"budget": 9}, [[0, 0]]),
        ([[0, -1]], [0, 1], {"budget": 9, "must_choose": True}, [[1, 0]]),
        ([[-1, -3]], [2, 1], {"budget": 1.5, "must_choose": True}, [[0.5, 0.5]]),
        ([[-4, 1], [9, 0]], [[-1, 1], [1, 1]], {"budget": 0.5}, [[0.5, 0], [1, 0]]),
        ([[3, 5], [1, 1.5]], [1, 2], {"min_ratio": 1.5}, [[0, 1], [0, 0]]),
        ([[3, 5], [1, 1.5]], [1, 2], {"target": 4}, [[0.5, 0.5], [0, 0]]),
        ([[3, 5]], [1, 2], {"budget": 9, "minimum": [0.25, 0]}, [[0.25, 0.75]]),
        ([[3, np.nan]], [1, 2], {"budget": 9, "on_missing": "skip"}, [[1, 0]]),
        ([[3, 5]], [1, 2], {"budget": 9, "cap": [1, 0]}, [[1, 0]]),
        ([[3, 5], [1, 2]], [1, 2], {"budget": "50%", "must_choose": True}, [[1, 0], [1, 0]]),
    ],
)
def test_by_hand(value, cost, job, wanted):
    assert ef.allocate(value, cost, **job).allocation.tolist() == wanted


@pytest.mark.parametrize("width", [1, 2, 3, 5, 8, 9, 40])
@pytest.mark.parametrize("kind", richer.KINDS)
def test_wide_arrays_are_long_rows(kind, width):
    rows = richer.options(kind, 700 * width, 1)
    wide = {name: rows[name].reshape(700, width) for name in ("value", "cost", "cap")}
    long = rows | {"one_of": np.arange(700).repeat(width)}
    for job in {}, {"must_choose": True, "budget": "100%"}, {"min_ratio": 0.9}:
        job = {"budget": "35%", "return_groups": True} | job
        found, wanted = ef.allocate(**wide, **job), ef.allocate(**long, **job)
        assert found.to_dict() == wanted.to_dict()
        assert_same_bits(found.allocation, wanted.allocation.reshape(700, width))
        assert_same_bits(found.group_ratio, wanted.group_ratio.reshape(700, width))


@pytest.mark.parametrize("frame", [np.array, pd.DataFrame, pl.DataFrame, np.asfortranarray])
def test_wide_inputs_of_other_kinds_and_shapes(frame):
    value = np.random.default_rng(0).uniform(0, 5, (600, 3))
    wanted = ef.allocate(value, np.tile([1.0, 2, 3], (600, 1)), np.full((600, 3), 2), budget=900)
    found = ef.allocate(frame(value), pd.Series([1, 2, 3]), np.full((600, 1), 2), budget=900)
    assert_same_result(found, wanted)


def test_wide_arrays_with_many_instances_and_previous():
    value = np.random.default_rng(0).uniform(0, 5, (50, 3))
    job = {"cost": [1, 2, 3], "budget": 9, "whole_units": True, "return_groups": True}
    many = ef.allocate_many(value, offsets=[0, 20, 50], key=[*range(20), *range(30)], **job)
    assert_same_bits(many.allocation[20:], ef.allocate(value[20:], key=range(30), **job).allocation)
    first = ef.allocate(value, [1, 2, 3], budget=40, tolerance=0.2, return_groups=True)
    second = ef.allocate(value * 1.01, [1, 2, 3], budget=40, tolerance=0.2, previous=first)
    assert second.change.moved == 0
    # An option that is in no group on either day has not changed its group.
    assert second.change.kept == value.size


def test_previous_never_puts_a_dearer_step_first():
    rows = richer.options("smooth", 500, 6)
    previous = np.random.default_rng(0).uniform(0.1, 1, len(rows["value"]))
    result = ef.allocate(**rows, budget="40%", tolerance=1, previous=previous)
    richer.assert_sound(result, **rows)
    assert result.optimum == pytest.approx(highs.solve(**rows, budget=result.budget), rel=1e-9)
    assert result.spent == pytest.approx(result.budget, rel=1e-12)


@pytest.mark.parametrize("must_choose", [False, True])
def test_minimums_within_choices(must_choose):
    rows = richer.options("signed", 300, 5)
    rows |= {"minimum": rows["cap"] * np.random.default_rng(0).choice([0, 0.2], len(rows["cap"]))}
    result = ef.allocate(**rows, budget=budget_for(rows, 0.6, must_choose), must_choose=must_choose)
    richer.assert_sound(result, **rows, must_choose=must_choose)
    best = highs.solve(**rows, budget=result.budget, must_choose=must_choose)
    assert result.optimum == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize(
    ("job", "words", "row"),
    [
        ({"one_of": ["a", None, "b"]}, "key of the choice is null at row 1", 1),
        ({"one_of": [1.0, 2.0, np.nan]}, "key of the choice is null at row 2", 2),
        ({"one_of": [1, 2]}, "lengths differ", None),
        ({"one_of": [7, 8, 7], "cap": [1, 1, np.inf]}, "cap is inf at row 2: an option", 2),
        ({"one_of": [7, 8, 7], "cost": [1, 1, np.nan]}, "cost is null or NaN at row 2", 2),
        ({"one_of": [7, 8, 7], "minimum": [0.6, 0, 0.6]}, "more than one whole option", 2),
        ({"one_of": [7, 8, 7], "cap": [1, 0, 1], "must_choose": True}, "must be made", 1),
        ({"one_of": [7, 8, 9], "must_choose": True, "budget": 2}, "budget of at least 3", None),
        ({"one_of": [7, 7, 8], "value": [2, 2, 1], "whole_units": True}, "tell them apart", 1),
        ({"must_choose": True}, "no choices", None),
        ({"value": [[1, 2], [3]]}, "1 options at row 1", 1),
        ({"value": [[1, 2], [3, None]]}, "null or NaN at row 1, option 1", 1),
        ({"value": [[1, 2], ["x", 3]]}, "'x' at row 1, option 0", 1),
        ({"value": np.ones((3, 2)), "cost": np.ones((2, 2))}, r"shape \(2, 2\).*at row 2", 2),
        ({"value": np.ones((3, 2)), "cost": [1, 2, 3]}, r"shape \(3,\).*3 × 1", 0),
        ({"value": np.ones((3, 2)), "one_of": [1, 2, 3]}, "leave out one_of", None),
        ({"value": np.ones((3, 2)), "whole_units": True, "key": [1, 2, 1]}, "duplicate", 2),
    ],
)
def test_bad_input_names_its_row(job, words, row):
    with pytest.raises(ef.InputError, match=words) as caught:
        ef.allocate(**{"value": [1, 2, 3], "cost": 1, "budget": 5} | job)
    assert caught.value.row == row


def test_labels_in_another_order_are_refused():
    value = pd.DataFrame({"a": [3, 1, 0], "b": [5, 1.5, 2]})
    assert ef.allocate(value, pd.Series({"a": 1, "b": 2}), budget=3).spent == 3
    for cost in pd.Series({"b": 2, "a": 1}), value[["b", "a"]], value[::-1]:
        with pytest.raises(ef.InputError, match="cost has the labels of value in another order"):
            ef.allocate(value, cost, budget=3)
