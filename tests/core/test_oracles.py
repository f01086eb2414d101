"""Answers against two independent solvers."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog

import evenfill as ef
import instances
import naive
from checks import assert_close_allocation, assert_promises


@pytest.mark.parametrize("share", ["level", "proportional"])
@pytest.mark.parametrize("tolerance", [0, 0.01, 0.5, math.inf])
@pytest.mark.parametrize("kind", instances.ALL)
def test_matches_the_naive_solver(kind, tolerance, share):
    for seed, (n, part) in enumerate([(1, 0.5), (7, 0), (9, 0.3), (33, 1), (65, 0.9), (300, 0.4)]):
        rows = instances.make(kind, n, seed)
        budget = part * naive.demand(*rows)
        result = ef.allocate(*rows, budget=budget, tolerance=tolerance, share=share)
        expected = naive.allocate(*rows, budget, tolerance, share=share)
        assert_close_allocation(result.allocation, expected, *rows[1:])
        assert_promises(result, *rows)
        best = math.fsum(rows[0] * naive.allocate(*rows, budget, 0))
        assert result.optimum == pytest.approx(best, rel=1e-10, abs=0)


@pytest.mark.parametrize("kind", [*instances.DEFEAT_A_SAMPLE, instances.every_kind])
def test_matches_the_naive_solver_on_many_rows(kind):
    rows = instances.make(kind, 20_000)
    result = ef.allocate(*rows, budget="40%")
    assert_close_allocation(result.allocation, naive.allocate(*rows, result.budget), *rows[1:])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", [*instances.ORDINARY, instances.every_kind])
def test_optimum_and_price_match_highs(kind, seed):
    value, cost, cap = instances.make(kind, 400, seed)
    result = ef.allocate(value, cost, cap, budget="31.37%", tolerance=0.2)
    bounds = np.column_stack([0 * cap, cap])
    solved = linprog(-value, A_ub=[cost], b_ub=[result.budget], bounds=bounds, method="highs")
    assert result.optimum == pytest.approx(-solved.fun, rel=1e-9)
    assert result.price == pytest.approx(-solved.ineqlin.marginals[0], rel=1e-7)


@pytest.mark.parametrize("tolerance", [0, 0.001, 0.05, 20])
@pytest.mark.parametrize("kind", [instances.every_kind, instances.magnitudes])
def test_group_ratios_lie_on_the_grid(kind, tolerance):
    value, cost, cap = instances.make(kind, 1000)
    result = ef.allocate(value, cost, cap + 1, budget=9, tolerance=tolerance, return_groups=True)
    np.testing.assert_allclose(result.group_ratio, naive.bands(value, cost, tolerance), rtol=1e-12)
