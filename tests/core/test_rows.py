"""Each kind of row, on instances small enough to solve by hand."""

import math

import numpy as np
import pytest

import evenfill as ef
from checks import assert_promises

CASES = {
    # (value, cost, cap) of each row, the budget, and the allocation
    "ranked by ratio": ([(9, 9, 1), (3, 1, 1), (4, 2, 1)], 2, [0, 1, 0.5]),
    "worthless": ([(0, 1, 1), (-1, 1, 1), (0, 0, 1), (-1, 0, 1)], 9, [0, 0, 0, 0]),
    "free": ([(1, 0, 3), (1, -0.0, 2), (5, 1, 1)], 0, [3, 2, 0]),
    "negative cost adds money": ([(0, -1, 2), (1, -1, 1), (1, 1, 9)], 1, [2, 1, 4]),
    "kept to pay for a better row": ([(-1, -1, 2), (5, 1, 2)], 0, [2, 2]),
    "handed back before a worse row": ([(-5, -1, 2), (1, 1, 2)], 1, [0, 1]),
    "handed back in part": ([(-1, -1, 4), (5, 1, 2)], 1, [1, 2]),
    "handing back shares the level": ([(-2, -1, 4), (2, 1, 4)], 0, [2, 2]),
    "zero cap": ([(9, 1, 0), (1, 1, 5)], 2, [0, 2]),
    "tiny cost": ([(1, 1e-35, 1), (1, 1, 2)], 0.5, [1, 0.5]),
    "ratio overflows": ([(1e150, 1e-300, 1), (1, 1, 2)], 0.5, [1, 0.5]),
    "ratio underflows": ([(1e-300, 2.0**400, 1), (1, 1, 1)], 2.0**399, [0.5, 1]),
    "the rounded total fits": ([(1, 1, 1), (1e-30, 1e-20, 1)], 1, [1, 1]),
    "no budget": ([(1, 1, 1)], 0, [0]),
    "no rows": ([], 5, []),
}


@pytest.mark.parametrize("tolerance", [0, 0.01])
@pytest.mark.parametrize(("rows", "budget", "expected"), CASES.values(), ids=CASES)
def test_row_gets(rows, budget, expected, tolerance):
    columns = np.array(rows, dtype=float).reshape(-1, 3).T
    result = ef.allocate(*columns, budget=budget, tolerance=tolerance)
    np.testing.assert_allclose(result.allocation, expected, rtol=1e-14)
    assert_promises(result, *columns)


@pytest.mark.parametrize("column", range(3))
def test_missing_cell_is_skipped_on_request(column):
    columns = [[9, 1], [1, 1], [1, 1]]
    columns[column][0] = None
    result = ef.allocate(*columns, budget="50%", on_missing="skip")
    assert result.allocation.tolist() == [0, 0.5]
    assert (result.skipped, result.left_out) == (1, 0)


def test_budget_that_buys_everything():
    result = ef.allocate([1, 2], [3, 4], budget=100)
    assert result.allocation.tolist() == [1, 1]
    assert (result.spent, result.loss, result.price, result.level) == (7, 0, 0, math.inf)


def test_percentage_counts_only_ranked_rows():
    assert ef.allocate([1, -1, -1, 1], [8, 100, -2, -50], budget="50%").budget == 5


@pytest.mark.parametrize(("share", "expected"), [("level", [1, 3]), ("proportional", [0.5, 3.5])])
def test_boundary_shares(share, expected):
    result = ef.allocate([5, 5.01], 1, [1, 7], budget=4, rule=ef.Bands("5%"), share=share)
    assert result.allocation.tolist() == expected
