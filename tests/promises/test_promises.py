"""Properties that hold for every instance."""

import math

import numpy as np
import pytest

import evenfill as ef
import instances
from checks import assert_promises, assert_same_bits, assert_same_result


@pytest.mark.parametrize("tolerance", [0, 0.05])
@pytest.mark.parametrize("kind", instances.ALL)
def test_row_order_and_threads_change_no_bit(kind, tolerance):
    rows = instances.make(kind, 300_001)
    options = {"budget": "40%", "tolerance": tolerance}
    expected = ef.allocate(*rows, **options, threads=1)
    assert_promises(expected, *rows)
    assert_same_result(ef.allocate(*rows, **options, threads=3), expected)
    order = np.random.default_rng(1).permutation(len(rows[0]))
    assert_same_result(ef.allocate(*(c[order] for c in rows), **options), expected, order)


@pytest.mark.parametrize("share", ["level", "proportional"])
@pytest.mark.parametrize("kind", instances.ALL)
def test_never_overspends_a_budget_at_the_end_of_a_group(kind, share):
    _, cost, cap = rows = instances.make(kind, 40)
    ratio = ef.allocate(*rows, budget=0, return_groups=True).group_ratio
    for edge in np.unique(ratio[ratio > 0]):
        total = abs(math.fsum((cost * cap)[np.where(cost < 0, ~(ratio >= edge), ratio >= edge)]))
        for budget in (math.nextafter(total, 0), total, math.nextafter(total, math.inf)):
            assert_promises(ef.allocate(*rows, budget=budget, share=share), *rows)


@pytest.mark.parametrize("kind", instances.ALL)
def test_equal_rows_get_the_same(kind):
    rows = (np.tile(column, 3) for column in instances.make(kind, 501))
    first, *others = ef.allocate(*rows, budget="37%", tolerance=0).allocation.reshape(3, -1)
    assert_same_bits(others, [first, first])


@pytest.mark.parametrize("share", ["level", "proportional"])
@pytest.mark.parametrize("kind", instances.ALL)
def test_more_budget_takes_from_no_row_of_positive_cost(kind, share):
    rows = instances.make(kind, 500)
    runs = [ef.allocate(*rows, budget=f"{p}%", tolerance=0.1, share=share) for p in range(102)]
    assert np.all(np.diff([run.allocation[rows[1] > 0] for run in runs], axis=0) >= 0)


@pytest.mark.parametrize("kind", [*instances.ORDINARY, instances.every_kind])
def test_dollars_and_cents_agree(kind):
    value, cost, cap = instances.make(kind, 2000)
    dollars = ef.allocate(value, cost, cap, budget=1000, tolerance=0.05)
    cents = ef.allocate(value, 100 * cost, cap, budget=100_000, tolerance=0.05)
    np.testing.assert_allclose(cents.allocation, dollars.allocation, rtol=0, atol=1e-9)


@pytest.mark.parametrize("tolerance", [0, 0.01, 0.3, 5])
@pytest.mark.parametrize("kind", instances.POSITIVE)
def test_loss_is_within_the_tolerance(kind, tolerance):
    rows = instances.make(kind, 2000)
    for budget in ("0.1%", "20%", "90%"):
        result = ef.allocate(*rows, budget=budget, tolerance=tolerance)
        assert result.value >= result.optimum / (1 + tolerance) * (1 - 1e-12)
