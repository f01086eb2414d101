"""Seeded inputs, and the check of an answer."""

import math

import numpy as np
import polars as pl


def uniform(rows, seed=0):
    """Value and cost ~ U(1, 100), cap ~ U(0, 1), and half the demand as the budget."""
    rng = np.random.default_rng(seed)
    value, cost, cap = rng.uniform(1, 100, rows), rng.uniform(1, 100, rows), rng.uniform(0, 1, rows)
    return value, cost, cap, float((cost * cap).sum() / 2)


def check(result, value, cost, cap, optimal, bound=1.01):
    """Hold evenfill's result against the promises, and against a peer's optimal allocation."""
    allocation = result.allocation
    assert ((allocation >= 0) & (allocation <= cap)).all()
    assert result.budget * (1 - 1e-12) <= math.fsum(cost * allocation) <= result.budget
    assert math.isclose(result.value, (value * allocation).sum(), rel_tol=1e-9)
    assert math.isclose(result.optimum, (value * optimal).sum(), rel_tol=1e-9)
    assert result.optimum / bound <= result.value <= result.optimum


def frame(rows, size=None):
    """The uniform rows in Polars; with `size`, as instances of that many rows, with budgets."""
    value, cost, cap, _ = uniform(rows)
    table = pl.DataFrame({"value": value, "cost": cost, "cap": cap})
    if size is None:
        return table
    half = (pl.col("cost") * pl.col("cap")).sum().over("id") / 2
    return table.with_columns(id=np.arange(rows) // size).with_columns(budget=half).rechunk()


def patterns(rows):
    """Inputs that are harder on a sample or a selection, each with its tolerance."""
    rng = np.random.default_rng(1)
    value, cost, cap, _ = uniform(rows)
    order = np.argsort(value / cost)
    shapes = {
        "uniform": lambda: (value, cost, cap),
        "log-normal": lambda: rng.lognormal(0, 1, (3, rows)),
        "heavy-tailed": lambda: 1 + rng.pareto(1.1, (3, rows)),
        "sorted": lambda: (value[order], cost[order], cap[order]),
        "five distinct ratios": lambda: (cost * 2.0 ** rng.integers(0, 5, rows), cost, cap),
        "all ratios equal": lambda: (2 * cost, cost, cap),
        "all in one group": lambda: (value, cost, cap),
    }
    for name, shape in shapes.items():
        columns = tuple(shape())
        tolerance = math.inf if name == "all in one group" else 0.01
        yield name, (*columns, float((columns[1] * columns[2]).sum() / 2)), tolerance
