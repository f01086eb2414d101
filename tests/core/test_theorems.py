"""The method's theorems, and counterexamples that show what their conditions are for."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import evenfill as ef
import instances
import naive

ONE_GROUP = ef.Bands(math.inf)
every_kind = pytest.mark.parametrize("kind", instances.ORDINARY)


def cases(kind, n, count=15):
    """Positive rows with caps of at most 1, and a budget that binds."""
    for seed in range(count):
        value, cost, cap = instances.make(kind, n, seed)
        if cap.any():
            cap = cap / cap.max()
            yield value, cost, cap, (seed + 0.37) / count * (cost @ cap)


def harmonic(cost):
    return np.ptp(cost) / (cost.max() + cost.min())


def moved(value, cost, other, cap=1.0, **options):
    before, after = (ef.allocate(value, w, cap, **options).allocation for w in (cost, other))
    return np.abs(after - before).sum()


@every_kind
def test_the_price_certifies_the_optimum(kind):
    for value, cost, cap, budget in cases(kind, 20):
        result = ef.allocate(value, cost, cap, budget=budget, tolerance=0)
        dual = result.price * budget + np.maximum(value - result.price * cost, 0) @ cap
        assert result.value == pytest.approx(dual, 1e-12)


@pytest.mark.parametrize("gap", [1e-3, 1e-8, 1e-15])
def test_two_rows_flip_when_ranked_and_stay_when_grouped(gap):
    cost = np.array([1, 1 + gap])
    assert moved(1, cost, cost[::-1], budget=1, tolerance=0) == pytest.approx(2)
    assert moved(1, cost, cost[::-1], budget=1, tolerance=0.01) == 0
    assert moved(1, cost, [1, 1], budget=1, tolerance=0.01) <= 2 * gap


@every_kind
def test_water_filling_is_feasible_clearing_protective_and_unique(kind):
    for value, cost, cap, budget in cases(kind, 12):
        units = ef.allocate(value, cost, cap, budget=budget, rule=ONE_GROUP).allocation
        assert np.all((units >= 0) & (units <= cap))
        assert cost @ units == pytest.approx(budget, 1e-12)
        assert np.all((units == units.max()) | (units == cap))

        def excess(level, cost=cost, cap=cap, budget=budget):
            return cost @ np.minimum(cap, level) - budget

        root = brentq(excess, 0, 1, xtol=1e-15)
        assert excess(root * (1 - 1e-6)) < 0 < excess(root * (1 + 1e-6))
        np.testing.assert_allclose(units, np.minimum(cap, root), rtol=1e-9)


@every_kind
@pytest.mark.parametrize("n", [2, 3, 30])
def test_loss_within_a_group_for_any_representative_value(kind, n):
    for value, cost, cap, budget in cases(kind, n):
        loss = ef.allocate(value, cost, cap, budget=budget, rule=ONE_GROUP).loss
        for middle in (value.min(), value.mean(), value.max()):
            bound = cap.sum() * (middle * harmonic(cost) + np.abs(value - middle).max())
            assert loss <= bound + 1e-12


@pytest.mark.parametrize("idle", [0, 5])
@pytest.mark.parametrize("r", [1.5, 10, 1e6])
def test_the_bound_is_tight(r, idle):
    found = ef.audit(1, [1, r] + [1] * idle, [1, 1 / r] + [0] * idle, budget=1, rule=ONE_GROUP)
    assert found.boundary_loss / found.boundary_bound == pytest.approx(r / (r + 1), 1e-12)


@pytest.mark.parametrize("k", [2, 3, 10])
def test_with_unit_caps_the_bound_is_tight_but_for_one_row(k):
    found = ef.audit(1, [1] * (k - 1) + [1e9], budget=k - 1, rule=ONE_GROUP)
    assert found.boundary_loss / found.boundary_bound == pytest.approx(1 - 1 / k, 1e-7)
    for cost in np.random.default_rng(k).choice([1, 2, 50, 1e4], (40, k)):
        points = ef.curve(1, cost, budgets=np.sort(cost).cumsum(), rule=ONE_GROUP)
        assert (points["optimum"] - points["value"]).max() <= (k - 1) * harmonic(cost) + 1e-12


@every_kind
@pytest.mark.parametrize("rule", [ef.Bands(0.5), ef.Quantiles(groups=4), ef.Quantiles(size=5)])
def test_ordered_groups_lose_only_in_the_boundary(kind, rule):
    for value, cost, cap, budget in cases(kind, 30):
        result = ef.allocate(value, cost, cap, budget=budget, rule=rule, return_groups=True)
        rows = result.group_ratio == result.group_ratio[result.allocation < cap].max()
        exact = ef.allocate(value, cost, cap, budget=budget, tolerance=0)
        np.testing.assert_array_equal(result.allocation[~rows], exact.allocation[~rows])
        units = result.allocation[rows]
        own = naive.best(value[rows], cost[rows], cap[rows], cost[rows] @ units)
        assert result.loss == pytest.approx(own - value[rows] @ units, abs=1e-9)
        bound = ef.audit(value, cost, cap, budget=budget, rule=rule).boundary_bound
        assert result.loss / result.optimum <= bound / (result.price * budget) + 1e-12


@every_kind
def test_overlap_bounds_the_rest_of_the_loss(kind):
    rng = np.random.default_rng(0)
    for *rows, budget in cases(kind, 9, 100):
        rule = ef.Labels(rng.integers(0, 4, 9), rng.random(4))
        found = ef.audit(*rows, budget=budget, rule=rule)
        assert found.loss <= found.boundary_loss + found.overlap * budget + 1e-9


def test_the_overlap_bound_is_reached():
    found = ef.audit([1, 3], 1, budget=1, rule=ef.Labels([0, 1], [2, 1]))
    assert (found.loss, found.boundary_loss, found.loss_bound) == (2, 0, 2)


@pytest.mark.parametrize("kind", [instances.uniform, instances.zero_caps])
@pytest.mark.parametrize("size", [4, 32])
def test_loss_per_row_falls_as_size_over_rows(kind, size):
    means = []
    for n in (100, 1000, 10_000):
        points = ef.curve(*instances.make(kind, n), rule=ef.Quantiles(size=size))
        losses = (points["optimum"] - points["value"]) / n
        assert losses.max() <= 100 * size / n
        means.append(losses.mean())
    assert means[0] > 10 * means[1] > 100 * means[2] > 0


@pytest.mark.parametrize("seed", range(12))
def test_separated_cells_are_ordered_and_stable(seed):
    rng, radius, sites = np.random.default_rng(seed), 0.05, np.array([1.0, 2, 3])
    home = np.repeat(sites, 4)
    point, cap = home + rng.integers(-2, 3, 12) * 0.02, rng.choice([0, 0.3, 1, 1], 12)
    value, cost, budget = 2 * point, 2 + point / 10, rng.uniform(1, 9)
    rule = ef.Cells(point, radius, sites, ratio=lambda at: 2 * at / (2 + at / 10))
    least, most = 2, 6.1
    slope = 2 / least + most * 0.1 / least**2
    margin = np.diff(rule.ratio(sites)).min() - 2 * radius * slope
    slack = min(abs(budget - (cost * cap)[home >= site].sum()) for site in sites)
    step = 0.999 * min(margin * least**2 / (most + margin * least), slack)
    assert step > 0
    options = {"budget": budget, "rule": rule}
    before = ef.allocate(value, cost, cap, **options).allocation
    outside = home != home[before < cap].max(initial=0)
    for change in step * np.vstack([np.eye(12), -np.eye(12)]):
        assert ef.audit(value, cost + change, cap, **options).order_compatible
        after = ef.allocate(value, cost + change, cap, **options).allocation
        np.testing.assert_array_equal(after[outside], before[outside])
        assert np.abs(after - before).sum() <= 4 / least * step


def test_two_rows_can_lose():
    assert ef.allocate(1, [1, 3], budget=1, rule=ef.Cells([0, 0], 1)).loss == 0.5


def test_a_wider_radius_can_lose_less():
    value = [1.0, 1.9, 2.1, 2.9]
    narrow, wide = (ef.allocate(value, 1, budget=2, rule=ef.Cells(value, r)) for r in (0.75, 1))
    assert narrow.loss > wide.loss == 0


def test_ties_make_a_group_larger_than_its_size():
    rule = ef.Quantiles(size=2)
    small, large = (ef.audit([9] + [1] * n, 1, budget=1, rule=rule) for n in (9, 999))
    assert (small.boundary_rows, large.boundary_rows) == (10, 1000)


def test_caps_above_one_break_the_unit_bounds():
    found = ef.audit(1, [1, 3], 100, budget=100, rule=ONE_GROUP)
    assert 2 * harmonic(np.array([1, 3])) < found.loss <= found.loss_bound
    options = {"budget": 150, "rule": ef.Labels([0, 1])}
    quotient = moved([9, 1], [1, 1], [1.001, 1], 100, **options) / 0.001
    assert quotient == pytest.approx(100)
    assert ef.audit([9, 1], 1, 100, **options).lipschitz == 100


def test_the_modulus_is_for_one_cost_at_a_time():
    value, cost = np.arange(51.0, 0, -1), np.ones(51)
    options = {"budget": 50.5, "rule": ef.Labels(np.arange(51))}
    assert ef.audit(value, cost, **options).lipschitz == 1
    assert moved(value, cost, cost + 1e-6, **options) > 50e-6


def test_the_modulus_is_for_fixed_groups():
    options = {"budget": 1, "rule": ef.Quantiles(size=1)}
    assert moved(1, [1, 1 + 1e-9], [1, 1 - 1e-9], **options) == pytest.approx(2)
