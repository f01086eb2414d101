"""`min_ratio` and `target`, alone and beside a budget."""

import math

import numpy as np
import pytest

import evenfill as ef
import highs
import richer
from checks import assert_same_bits, assert_same_result

RULES = [ef.Bands(0.3), ef.Bands(math.inf), ef.Quantiles(3), ef.Quantiles(size=4), ef.Smooth(0.3)]


def problems(kind):
    for seed, n in enumerate([1, 3, 30, 200, 200, 200, 4000]):
        plain = richer.rows(kind, n, seed)
        yield seed, {name: plain[name] for name in ("value", "cost", "cap")}
        yield seed, plain
        yield seed, richer.options(kind, n, 4, seed) | {"must_choose": seed % 2 == 1}


def target_for(rows, part):
    least, most = (ef.allocate(**rows, min_ratio=ratio).value for ratio in (1e300, 0))
    return min(least + part * (most - least), most)


@pytest.mark.parametrize("kind", richer.KINDS)
def test_a_target_is_reached_at_the_least_spend(kind):
    for seed, rows in problems(kind):
        target = target_for(rows, [0.4, 1, 0.01, -0.1, 0.7][seed % 5])
        exact = ef.allocate(**rows, target=target, tolerance=0)
        least = highs.solve(**rows, target=target - 1e-9)
        assert exact.spent == pytest.approx(least, rel=1e-8, abs=1e-5)
        labels = [] if "one_of" in rows else [ef.Labels(np.arange(len(rows["cap"])) % 4)]
        for rule in ef.Bands(0), RULES[seed % (4 if "weight" in rows else 5)], *labels:
            result = ef.allocate(**rows, target=target, rule=rule)
            richer.assert_sound(result, **rows)
            assert target <= result.value == pytest.approx(exact.value, rel=1e-12, abs=1e-12)
            best = highs.solve(**rows, budget=result.spent + 1e-9)
            assert result.optimum == pytest.approx(best, rel=1e-7, abs=1e-5)


@pytest.mark.parametrize("kind", richer.KINDS)
def test_a_lottery_draws_until_the_target_is_reached(kind):
    for _, rows in problems(kind):
        rows |= {"cap": np.floor(rows["cap"]), "key": np.arange(len(rows["cap"]))}
        target = target_for(rows, 0.43)
        result = ef.allocate(**rows, target=target, tolerance=0.5, whole_units=True)
        richer.assert_sound(result, **rows)
        assert target <= result.value <= target + 2 * np.abs(rows["value"] * rows["cap"]).max()


def test_a_target_on_many_rows_ignores_their_order():
    value, cost, cap = np.random.default_rng(0).uniform(1, 100, (3, 300_000))
    first = ef.allocate(value, cost, cap, target=2e8)
    second = ef.allocate(value[::-1], cost[::-1], cap[::-1], target=2e8, threads=1)
    assert_same_result(second, first, np.s_[::-1])
    again = ef.allocate(value, cost, cap, budget=first.spent)
    np.testing.assert_allclose(again.allocation, first.allocation, rtol=1e-10)
    assert again.optimum == pytest.approx(first.optimum, rel=1e-14)


@pytest.mark.parametrize(
    ("job", "wanted"),
    [
        ({"target": 7}, [1, 1, 0, 0]),
        ({"target": 8}, [1, 1, 0.5, 0]),
        ({"target": 0}, [0, 0, 0, 0]),
        ({"target": 10}, [1, 1, 1, 1]),
        ({"target": 8, "budget": 1.5}, [1, 0.5, 0, 0]),
        ({"target": 2, "budget": 1.5}, [0.5, 0, 0, 0]),
        ({"target": 99, "budget": 9}, [1, 1, 1, 1]),
        ({"min_ratio": 2}, [1, 1, 1, 0]),
        ({"min_ratio": 2, "budget": 1}, [1, 0, 0, 0]),
        ({"min_ratio": 3, "budget": "50%"}, [1, 0, 0, 0]),
        ({"min_ratio": 3, "target": 9, "budget": 9}, [1, 1, 0, 0]),
        ({"min_ratio": 2.5, "budget": 1, "tolerance": math.inf}, [0.5, 0.5, 0, 0]),
    ],
)
def test_the_first_stop_holds(job, wanted):
    result = ef.allocate([4, 3, 2, 1], 1, **job)
    assert result.allocation.tolist() == wanted
    assert (result.budget == math.inf) == ("budget" not in job)
    assert "inf" not in str(result)


def test_below_the_least_ratio_a_row_might_as_well_have_no_cap():
    value, cost, cap = np.random.default_rng(0).uniform(1, 3, (3, 9000))
    found = ef.allocate(value, cost, cap, budget="70%", min_ratio=1.2, tolerance=0.4)
    wanted = ef.allocate(value, cost, cap * (value / cost >= 1.2), budget="70%", tolerance=0.4)
    assert_same_bits(found.allocation, wanted.allocation)


@pytest.mark.parametrize(
    ("job", "words"),
    [
        ({}, "nothing stops"),
        ({"target": 11}, "target of 11 is out of reach: give one of at most 10,"),
        ({"target": 9, "min_ratio": 3}, "at most 7,"),
        ({"target": "50%"}, "no percentage"),
        ({"target": math.nan}, "finite"),
        ({"min_ratio": -1}, "0 or more"),
    ],
)
def test_bad_stops(job, words):
    with pytest.raises(ef.InputError, match=words):
        ef.allocate([4, 3, 2, 1], 1, **job)


@pytest.mark.parametrize("kind", ["signed", "tied"])
@pytest.mark.parametrize("stop", [{}, {"min_ratio": 0.8}, {"target": 90}], ids=str)
def test_a_curve_is_what_each_budget_would_give(kind, stop):
    for seed, rows in list(problems(kind))[6:18]:
        job = rows | stop | {"rule": RULES[seed % (4 if "weight" in rows else 5)]}
        for budget, *figures in ef.curve(**job, budgets=[0, "20%", "55%", "80%", "100%"]).rows():
            if figures[0] is None:
                with pytest.raises(ef.InputError, match="at least"):
                    ef.allocate(**job, budget=budget)
                continue
            result = ef.allocate(**job, budget=budget)
            assert figures == pytest.approx([result.value, result.optimum, result.price], rel=1e-10)


def test_a_curve_without_caps():
    assert ef.curve([3, 1], 1, [1, math.inf], budgets=[2, 5])["value"].to_list() == [4, 7]
    with pytest.raises(ef.InputError, match="cap is inf at row 1"):
        ef.curve([3, 1], 1, [1, math.inf])
