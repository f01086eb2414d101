"""`Smooth`, against bisection and against its bounds."""

import math

import numpy as np
import polars as pl
import pytest

import evenfill as ef
import instances
import interfaces
import naive
from checks import assert_promises, assert_same_bits, assert_same_result

RULE = ef.Smooth(0.2)


def bisected(value, cost, cap, budget, tolerance):
    heights = np.nan_to_num(np.log(naive.ratios(value, cost)), nan=-np.inf)
    starts_full = (cost < 0) | ((cost == 0) & (value > 0))

    def at(threshold):
        part = np.clip((heights - threshold) / math.log1p(tolerance), 0, 1)
        return cap * np.where(starts_full, 1 - part, part)

    low, high = -800.0, 800.0
    for _ in range(70):
        middle = (low + high) / 2
        low, high = (low, middle) if math.fsum(cost * at(middle)) <= budget else (middle, high)
    return at(high)


@pytest.mark.parametrize("kind", [k for k in instances.ALL if k is not instances.magnitudes])
@pytest.mark.parametrize("tolerance", [0.001, 0.2, 50])
def test_matches_bisection(kind, tolerance):
    rows = instances.make(kind, 150)
    for budget in (0, "3%", "40%", "99%", "200%"):
        result = ef.allocate(*rows, budget=budget, rule=ef.Smooth(tolerance))
        wanted = bisected(*rows, result.budget, tolerance)
        np.testing.assert_allclose(result.allocation, wanted, atol=1e-9 * rows[2].max())
        assert_promises(result, *rows)


@pytest.mark.parametrize("tolerance", [1e-15, 1e-6, 0.2, 1e6, 1e300])
def test_demands_of_very_different_size(tolerance):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        cost, cap = 10 ** rng.uniform(-30, 30, (2, 20))
        value = cost * rng.uniform(1, 1.5, 20)
        for budget in rng.choice(cost * cap, 5) * rng.uniform(0.1, 2, 5):
            result = ef.allocate(value, cost, cap, budget=budget, rule=ef.Smooth(tolerance))
            assert_promises(result, value, cost, cap)


@pytest.mark.parametrize(
    "kind", [instances.every_kind, instances.magnitudes, instances.one_giant, instances.ties]
)
def test_many_rows_in_any_order(kind):
    rows = instances.make(kind, 120_000)
    result = ef.allocate(*rows, budget="40%", rule=RULE, threads=1)
    assert_promises(result, *rows)
    order = np.random.default_rng(1).permutation(120_000)
    shuffled = ef.allocate(*(x[order] for x in rows), budget="40%", rule=RULE, threads=2)
    assert_same_result(shuffled, result, order)
    table = pl.DataFrame(rows, ["value", "cost", "cap"])
    assert ef.allocate_dataset(table, None, budget="40%", rule=RULE).to_dict() == result.to_dict()


@pytest.mark.parametrize("name", interfaces.NAMES)
@pytest.mark.parametrize("kind", [instances.every_kind, instances.magnitudes])
def test_every_interface_gives_the_same_bits(name, kind, folder):
    rows, job = instances.frame(kind, 500), {"budget": "40%", "rule": RULE}
    wanted = interfaces.allocation("arrays", rows, **job)
    assert_same_bits(interfaces.allocation(name, rows.reverse(), **job), wanted[::-1])


@pytest.mark.parametrize("flags", ["--smooth 20%", "--smooth --tolerance 0.2"])
def test_the_command(flags, cli, room):
    rows = instances.frame(instances.every_kind, 2000)
    rows.write_parquet("in.parquet")
    assert cli(*f"allocate in.parquet -o out.parquet --budget 40% {flags}".split()).status == 0
    wanted = interfaces.allocation("arrays", rows, budget="40%", rule=RULE)
    assert_same_bits(pl.read_parquet("out.parquet")["allocation"], wanted)


def test_equal_ratios_get_equal_fractions():
    value, cost, cap = instances.make(instances.equal_ratios, 100)
    result = ef.allocate(value, cost, cap, budget="30%", rule=RULE)
    np.testing.assert_allclose(result.allocation / cap, 0.3, rtol=1e-12)


@pytest.mark.parametrize("kind", [instances.uniform, instances.ties, instances.one_giant])
@pytest.mark.parametrize("sigma", [1e-6, 0.01, 0.05])
def test_no_row_jumps(kind, sigma):
    for seed in range(10):
        value, cost, cap = instances.make(kind, 200, seed)
        moved = value * np.exp(np.random.default_rng(seed).choice([-sigma, sigma], 200))
        before, after = (
            ef.allocate(v, cost, cap, budget="40%", rule=RULE).allocation for v in (value, moved)
        )
        assert np.abs((after - before) / cap).max() <= 2 * sigma / math.log(1.2) + 1e-12


@pytest.mark.parametrize("kind", [*instances.ORDINARY, instances.one_giant])
def test_budget_moves_rows_continuously_and_upward_within_the_loss_bound(kind):
    value, cost, cap = rows = instances.make(kind, 60)
    budgets = np.linspace(0, naive.demand(*rows), 150)
    results = [ef.allocate(*rows, budget=budget, rule=RULE) for budget in budgets]
    steps = np.diff([result.allocation for result in results], axis=0)
    assert np.all(steps >= -1e-12 * cap)
    np.testing.assert_allclose(np.abs(steps) @ cost, budgets[1], rtol=1e-9)
    for result in results[::10]:
        assert result.optimum == pytest.approx(naive.best(value, cost, cap, result.budget))
        assert result.value >= result.optimum / 1.2


@pytest.mark.parametrize("kind", instances.ALL)
def test_curve_and_audit_agree_with_allocate(kind):
    rows, budgets = instances.make(kind, 200), ["0%", "10%", "55%", "100%"]
    points = ef.curve(*rows, budgets=budgets, rule=RULE).to_dicts()
    for budget, point in zip(budgets, points, strict=True):
        result = ef.allocate(*rows, budget=budget, rule=RULE)
        assert point == pytest.approx({name: getattr(result, name) for name in point}, rel=1e-9)
        audit = ef.audit(*rows, budget=budget, rule=RULE)
        assert result.loss == audit.loss <= audit.loss_bound


@pytest.mark.parametrize("budget", ["40%", "100%"])
def test_an_audit_claims_nothing_about_groups(budget):
    audit = ef.audit([1, 2, 3], 1, budget=budget, rule=RULE)
    assert audit.lipschitz is None
    assert "no groups" in repr(audit)
