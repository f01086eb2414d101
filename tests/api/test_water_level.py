"""Water-filling on its own."""

import math
from fractions import Fraction

import numpy as np
import pytest

import evenfill as ef
import instances
import naive


@pytest.mark.parametrize("part", [0, 0.01, 0.5, 0.99, 2])
@pytest.mark.parametrize("kind", instances.POSITIVE)
def test_matches_the_naive_level(kind, part):
    _, cost, cap = instances.make(kind, 200)
    budget = part * math.fsum(cost * cap)
    level = ef.water_level(cost, cap, budget)
    exact = naive.level([*map(Fraction, cost)], [*map(Fraction, cap)], Fraction(budget))
    assert level == pytest.approx(float(exact), rel=1e-10, abs=0)
    assert math.fsum(cost * np.minimum(cap, level)) <= budget


@pytest.mark.parametrize("cost", [0, -1, math.nan, math.inf])
def test_cost_must_be_positive(cost):
    with pytest.raises(ef.InputError, match=r"cost .* row 1"):
        ef.water_level([1, cost], 1, 1)
