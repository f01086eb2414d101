"""Assertions that hold on every path."""

import math
import sys

import numpy as np
import pytest


def assert_promises(result, value, cost, cap):
    """No overspending, a binding budget spent, and figures that match the allocation."""
    allocation = result.allocation
    assert np.all((allocation >= 0) & (allocation <= cap))
    assert result.spent == math.fsum(cost * allocation) <= result.budget
    wanted = (cost * cap)[(value > 0) | ((value == 0) & (cost < 0))]
    if math.fsum(wanted) > result.budget:
        moved = result.budget + math.fsum(-(cost * cap)[cost < 0])
        # Subnormal amounts have too few digits to be spent that closely.
        assert result.budget - result.spent <= max(1e-12 * moved, sys.float_info.min)
    assert result.value == math.fsum(value * allocation)
    rounding = 1e-12 * math.fsum(np.abs(value * allocation))
    assert result.loss >= 0
    assert result.loss == pytest.approx(result.optimum - result.value, rel=1e-12, abs=rounding)


def assert_same_bits(actual, expected):
    """Equal floats, down to the sign of zero. Any NaN or null matches any other."""

    def bits(column):
        column = np.asarray(column, dtype=float)
        return np.where(np.isnan(column), np.nan, column).view(np.uint64)

    np.testing.assert_array_equal(bits(actual), bits(expected), strict=True)


def assert_same_result(actual, expected, order=slice(None)):
    """The same figures and allocation, where `actual` had its rows in `order`."""
    assert actual.to_dict() == expected.to_dict()
    assert_same_bits(actual.allocation, expected.allocation[order])


def assert_close_allocation(actual, expected, cost, cap):
    """Equal but for rounding, which is measured against the money that moves."""
    moved = math.fsum(np.abs(cost) * np.where(cost < 0, cap, expected))
    assert math.fsum(np.abs(cost * (actual - expected))) <= 1e-11 * moved
    np.testing.assert_array_equal(actual[cost == 0], expected[cost == 0])
