"""`minimum`, `weight` and `cap=inf`."""

import math

import numpy as np
import pytest

import evenfill as ef
import highs
import richer
from checks import assert_same_bits, assert_same_result

INF = math.inf


@pytest.mark.parametrize("kind", richer.KINDS)
@pytest.mark.parametrize("roles", [["minimum"], ["weight"], ["minimum", "weight"]], ids="+".join)
def test_the_optimum_is_that_of_highs(kind, roles):
    rules = [ef.Bands(0.5), ef.Quantiles(4), ef.Quantiles(size=3), ef.Bands(INF), ef.Smooth(0.4)]
    for seed, n in enumerate([1, 2, 9, 60, 300, 300, 300, 5000]):
        rows = richer.rows(kind, n, seed)
        rows = {name: rows[name] for name in ("value", "cost", "cap", *roles)}
        least, most = (ef.allocate(**rows, min_ratio=ratio).spent for ratio in (1e300, 0))
        budget = max(least + (seed % 4) / 3 * (most - least), least, 0)
        labels = ef.Labels(np.arange(n) % 5)
        for rule in ef.Bands(0), labels, rules[seed % (4 if "weight" in roles else 5)]:
            result = ef.allocate(**rows, budget=budget, rule=rule)
            richer.assert_sound(result, **rows)
            best = highs.solve(**rows, budget=budget + 1e-9)
            assert result.optimum == pytest.approx(best, rel=1e-7, abs=1e-6)
            assert result.level == INF or result.spent == pytest.approx(budget, abs=1e-10)


@pytest.mark.parametrize("n", [3, 200, 150_000])
def test_a_boundary_row_gets_its_weight_times_the_level(n):
    rows = richer.rows("dominated", n)
    result = ef.allocate(**rows, budget="90%", tolerance=INF)
    wanted = np.minimum(rows["cap"], rows["minimum"] + rows["weight"] * result.level)
    np.testing.assert_allclose(result.allocation, wanted, rtol=1e-15)
    assert result.spent == pytest.approx(result.budget, rel=1e-14)
    backward = {name: cells[::-1] for name, cells in rows.items()}
    assert_same_result(ef.allocate(**backward, budget="90%", tolerance=INF), result, np.s_[::-1])


def test_the_two_shares_are_weights():
    value, cost, cap = np.random.default_rng(0).uniform(1, 3, (3, 500))
    job = {"budget": "40%", "tolerance": 0.5}
    level = ef.allocate(value, cost, cap, **job).allocation
    assert_same_bits(ef.allocate(value, cost, cap, weight=1, minimum=0, **job).allocation, level)
    np.testing.assert_allclose(
        ef.allocate(value, cost, cap, weight=cap, **job).allocation,
        ef.allocate(value, cost, cap, share="proportional", **job).allocation,
        rtol=1e-14,
    )


@pytest.mark.parametrize(
    ("job", "wanted"),
    [
        ({"cap": [2, INF, INF], "budget": 8}, [2, 3, 3]),
        ({"cap": [8, 20, 20], "minimum": [8, 0, 0], "budget": 12}, [8, 2, 2]),
        ({"cap": 0.6, "weight": [0.8, 0.2, 0], "budget": 1}, [0.6, 0.4, 0]),
        ({"cap": 0.6, "weight": [0.8, 0.2, 0], "budget": 9}, [0.6, 0.6, 0]),
        ({"cap": INF, "weight": [1, 3, 0], "minimum": [0, 0, 2], "budget": 6}, [1, 3, 2]),
        ({"cap": [40, 40, 5], "weight": [10, 20, 40], "budget": 50, "key": [1, 2, 3]}, [15, 30, 5]),
        ({"value": [-5, 1, 1], "minimum": [0.5, 0, 0], "budget": "100%"}, [0.5, 1, 1]),
        (
            {"value": [-5, 9, 1], "cost": [-1, 1, 1], "minimum": [0.5, 0, 0], "budget": 1},
            [0.5, 1, 0.5],
        ),
        ({"value": [3, 2, 1], "cap": [1, INF, INF], "budget": 1e9}, [1, 1e9 - 1, 0]),
        ({"value": [3, 2, 0], "cap": [1, 2, INF], "budget": "100%"}, [1, 2, 0]),
        ({"value": [3, 2, 1], "cap": [1, 2, INF], "budget": 2, "share": "proportional"}, [1, 1, 0]),
        ({"value": [3, 2, 1], "cap": [1, 2, INF], "min_ratio": 2}, [1, 2, 0]),
        ({"value": [3, 2, 1], "cap": INF, "target": 6}, [2, 0, 0]),
        ({"cap": [2, 1e18, INF], "budget": 8, "key": [1, 2, 3]}, [2, 3, 3]),
        (
            {"cap": 3, "minimum": [0.2, 0, 0], "value": [0, 1, 0], "budget": 2, "key": [1, 2, 3]},
            [1, 1, 0],
        ),
    ],
)
def test_by_hand(job, wanted):
    result = ef.allocate(**{"value": 1, "cost": 1, "whole_units": "key" in job} | job)
    assert result.allocation.tolist() == pytest.approx(wanted, rel=1e-15, abs=0)


def test_no_cap_is_like_a_cap_that_is_never_reached():
    value, cost, cap = np.random.default_rng(0).uniform(1, 3, (3, 30_000))
    job, is_open = {"budget": 20_000, "tolerance": 0.3}, value / cost < 2
    found = ef.allocate(value, cost, np.where(is_open, INF, cap), **job)
    wanted = ef.allocate(value, cost, np.where(is_open, 1e6, cap), **job)
    assert_same_bits(found.allocation, wanted.allocation)
    assert found.optimum == pytest.approx(wanted.optimum, rel=1e-14)


@pytest.mark.parametrize(
    ("job", "words", "row"),
    [
        ({"minimum": [0, 2, 0]}, "minimum is 2.0 at row 1: .* up to its row's cap", 1),
        ({"minimum": [0, 0, -1]}, "minimum is -1.0 at row 2", 2),
        ({"minimum": [0, None, 0]}, "minimum is null or NaN at row 1", 1),
        ({"minimum": 0.5, "cap": [1, 0.9, 1], "whole_units": True}, "no whole number", 1),
        ({"minimum": 0.5, "budget": 1}, "budget of 1: give a budget of at least 1.5$", None),
        ({"weight": [1, -2, 1]}, "weight is -2.0 at row 1", 1),
        ({"weight": [1, 1, INF]}, "weight is inf at row 2", 2),
        ({"weight": [1, 1]}, "lengths differ", None),
        ({"cap": [1, INF, 1], "budget": "50%"}, "cap is inf at row 1: the demand", 1),
        ({"cap": [1, INF, 1], "rule": ef.Quantiles(2)}, "cap is inf at row 1: the demand", 1),
        ({"cap": [1, INF, 1], "cost": [1, 0, 1]}, "row 1: the row would get all", 1),
        ({"cap": [1, 1, INF], "cost": [1, 1, -1]}, "row 2: the row would get all", 2),
        ({"cap": [1, INF, 1], "budget": None, "min_ratio": 1}, "would get all", 1),
        ({"cap": [1, INF, 1], "share": "proportional"}, "would get all", 1),
        ({"cap": [1, -INF, 1]}, "cap is -inf at row 1", 1),
        ({"cap": [1, 5e18, 1], "budget": "100%", "whole_units": True}, r"end at 2\^53", 1),
    ],
)
def test_bad_input_names_its_row(job, words, row):
    with pytest.raises(ef.InputError, match=words) as caught:
        ef.allocate(**{"value": [1, 2, 3], "cost": 1, "budget": 5, "key": [1, 2, 3]} | job)
    assert caught.value.row == row


def test_the_least_budget_that_is_named_works():
    rows = richer.rows("dominated", 1000)
    with pytest.raises(ef.InputError) as caught:
        ef.allocate(**rows, budget=1)
    least = float(caught.value.remedy.split()[-1])
    assert_same_bits(ef.allocate(**rows, budget=least).allocation, rows["minimum"])
    with pytest.raises(ef.InputError, match="minimums"):
        ef.allocate(**rows, budget=np.nextafter(least, 0))


@pytest.mark.parametrize("n", [3, 5000])
def test_a_speck_that_rounding_leaves_is_not_shared(n):
    value, cap = np.append([3, 2], np.ones(n - 2)), np.append([100.1, 200.7], np.full(n - 2, 50))
    result = ef.allocate(value, 1, cap, budget=300.8, tolerance=0)
    assert (result.full, result.shared, result.level, result.loss) == (2, 0, 0, 0)


def test_money_that_is_small_only_beside_the_rest_is_still_spent():
    assert ef.allocate([2, 1], 1, [1e16, 8], budget=1e16 + 2).allocation.tolist() == [1e16, 2]
