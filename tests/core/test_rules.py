"""Labels, cells and quantiles against naive groupings, and the promises under each."""

import math

import numpy as np
import pytest

import evenfill as ef
import groupings
import instances
import naive
from checks import assert_close_allocation, assert_promises, assert_same_bits, assert_same_result

KINDS = [*instances.ORDINARY, instances.magnitudes, instances.equal_ratios, instances.every_kind]
every_rule = pytest.mark.parametrize("name", groupings.NAMES)


@every_rule
@pytest.mark.parametrize("share", ["level", "proportional"])
@pytest.mark.parametrize("kind", KINDS)
def test_allocation_is_the_naive_one(kind, share, name):
    _, cost, cap = rows = instances.make(kind, 70)
    rule, order = groupings.rule(name, *groupings.tags(70)), groupings.order(name, *rows)
    for budget in (0, "37%", "150%"):
        result = ef.allocate(*rows, budget=budget, rule=rule, share=share)
        assert_promises(result, *rows)
        expected = naive.allocate(*rows, result.budget, group_ratio=order, share=share)
        assert_close_allocation(result.allocation, expected, cost, cap)
        exact = ef.allocate(*rows, budget=budget, tolerance=0)
        assert (result.optimum, result.price) == pytest.approx((exact.optimum, exact.price), 1e-12)


@pytest.mark.parametrize("name", ["labels", "given", "grid", "centres", "nearest"])
@pytest.mark.parametrize("kind", KINDS)
def test_group_ratios_of_labels_and_cells(kind, name):
    rows, rule = instances.make(kind, 500), groupings.rule(name, *groupings.tags(500))
    result = ef.allocate(*rows, budget="40%", rule=rule, return_groups=True)
    assert_same_bits(result.group_ratio, groupings.order(name, *rows))


def assert_quantiles(rows, **count):
    numbers, rule = naive.quantiles(*rows, **count), ef.Quantiles(**count)
    ranked = numbers >= 0
    result = ef.allocate(*rows, budget="61%", rule=rule, return_groups=True)
    found, pooled = result.group_ratio, naive.pooled(*rows, numbers.tolist())
    np.testing.assert_array_equal(np.isnan(found), ~ranked)
    places = [np.unique(x[ranked], return_inverse=True)[1] for x in (-found, numbers)]
    np.testing.assert_array_equal(*places)
    np.testing.assert_allclose(found[pooled > 0], pooled[pooled > 0], rtol=1e-14)
    assert_same_result(ef.allocate(*rows, budget="61%", rule=rule), result)
    labelled = ef.Labels(numbers, {number: 1 / (2 + number) for number in np.unique(numbers)})
    assert_same_bits(ef.allocate(*rows, budget="61%", rule=labelled).allocation, result.allocation)


@pytest.mark.parametrize("count", [1, 10, 299, 10**12])
@pytest.mark.parametrize("by", ["groups", "size"])
@pytest.mark.parametrize("kind", KINDS)
def test_quantile_groups(kind, by, count):
    assert_quantiles(instances.make(kind, 300), **{by: count})


@pytest.mark.parametrize(
    ("kind", "count"),
    [
        (instances.every_kind, {"groups": 13}),
        (instances.zero_caps, {"size": 100_001}),
    ],
)
def test_quantile_groups_of_many_rows(kind, count):
    assert_quantiles(instances.make(kind, 110_003), **count)


@every_rule
@pytest.mark.parametrize("kind", [instances.ties, instances.every_kind])
def test_row_order_and_threads_change_no_bit(kind, name):
    rows, tags = instances.make(kind, 110_003), groupings.tags(110_003)
    expected = ef.allocate(*rows, budget="40%", rule=groupings.rule(name, *tags), threads=1)
    order = np.random.default_rng(1).permutation(110_003)
    rule = groupings.rule(name, *(tag[order] for tag in tags))
    shuffled = ef.allocate(*(c[order] for c in rows), budget="40%", rule=rule, threads=3)
    assert_same_result(shuffled, expected, order)


@every_rule
@pytest.mark.parametrize("kind", [*instances.ORDINARY, instances.magnitudes])
def test_never_overspends_a_budget_at_the_end_of_a_group(kind, name):
    _, cost, cap = rows = instances.make(kind, 30)
    rule, order = groupings.rule(name, *groupings.tags(30)), groupings.order(name, *rows)
    for edge in np.unique(order):
        total = math.fsum((cost * cap)[order >= edge])
        assert_promises(ef.allocate(*rows, budget=math.nextafter(total, 0), rule=rule), *rows)
        result = ef.allocate(*rows, budget=total, rule=rule)
        assert_promises(result, *rows)
        assert_same_bits(result.allocation[order >= edge], cap[order >= edge])


@every_rule
@pytest.mark.parametrize("kind", [instances.ties, instances.every_kind])
def test_equal_rows_get_the_same(kind, name):
    rows = (np.tile(column, 2) for column in instances.make(kind, 101))
    rule = groupings.rule(name, *(np.concatenate([tag, tag]) for tag in groupings.tags(101)))
    assert_same_bits(*ef.allocate(*rows, budget="37%", rule=rule).allocation.reshape(2, -1))


def test_labels_of_equal_ratio_are_one_group():
    result = ef.allocate([3, 1, 2], 1, budget=1.5, rule=ef.Labels(["a", "a", "b"]))
    assert result.allocation.tolist() == [0.5, 0.5, 0.5]


def test_a_label_for_each_row_is_the_optimum():
    rows = instances.make(instances.uniform, 120_000)
    result = ef.allocate(*rows, budget="40%", rule=ef.Labels(np.arange(120_000) * -(10**9)))
    assert_same_result(result, ef.allocate(*rows, budget="40%", tolerance=0))


@pytest.mark.parametrize("width", [1, 2, 3, 6])
def test_nearest_representative_whatever_their_order(width):
    rng = np.random.default_rng(width)
    points, sites = (rng.integers(0, 9, (n, width)).astype(float) for n in (600, 70))
    digits = 10.0 ** np.arange(width)
    for given in (sites, sites[::-1]):
        rule = ef.Cells(points, 30, given, ratio=lambda at: at @ digits)
        result = ef.allocate(np.ones(600), 1, budget=5, rule=rule, return_groups=True)
        assert_same_bits(result.group_ratio, naive.nearest(points, sites) @ digits)


@pytest.mark.parametrize("count", [1, 2, 3, 4])
@pytest.mark.parametrize(
    "ratio",
    [
        lambda at: at[0] / at[1],
        lambda at: at[:, 0] / at[:, 1],
        lambda at: at[..., :1] / at[..., 1:],
        lambda at: float(at[0]) / float(at[1]),
    ],
    ids=["point", "array", "column", "floats"],
)
def test_a_ratio_function_takes_one_point_or_all(ratio, count):
    points = np.array([[1.0, 3], [5, 7], [9, 3], [11, 1]])[:count]
    rule = ef.Cells(points + 0.5, 1, ratio=ratio)
    result = ef.allocate(np.ones(count), 1, budget=1, rule=rule, return_groups=True)
    assert_same_bits(result.group_ratio, points[:, 0] / points[:, 1])
