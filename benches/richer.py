"""Choices, minimums, weights, targets and the best whole units."""

import math
import time
from functools import partial

import numpy as np
import polars as pl

import evenfill as ef
from harness import report, show_times, side_by_side
from workloads import uniform

CUSTOMERS, OFFERS, ROWS = 1_000_000, 5, 10_000_000


def offers(customers, width, seed=0):
    """Dearer offers bring more, at falling returns and with noise; and a third of their cost."""
    rng = np.random.default_rng(seed)
    cost = np.arange(1, width + 1) * rng.uniform(0.5, 1.5, (customers, 1))
    value = np.sqrt(cost) * rng.lognormal(0, 0.5, (customers, 1))
    return value * rng.lognormal(0, 0.2, cost.shape), cost, cost[:, -1].sum() / 3


def bisection(value, cost, budget, rounds=40):
    """The usual recipe: each customer takes the best offer at a price. Gives the value."""
    rows, low, high = np.arange(len(value)), 0.0, (value / cost).max()
    for _ in range(rounds):
        price = (low + high) / 2
        gain = value - price * cost
        best = gain.argmax(axis=1)
        takes = gain[rows, best] > 0
        if cost[rows, best] @ takes > budget:
            low = price
        else:
            high, worth = price, value[rows, best] @ takes
    return worth


def choices():
    value, cost, budget = offers(CUSTOMERS, OFFERS)
    ids = np.arange(CUSTOMERS).repeat(OFFERS)
    long = pl.DataFrame({"value": value.ravel(), "cost": cost.ravel(), "customer": ids})
    shuffled = long.sample(fraction=1, shuffle=True, seed=0)
    runs = {
        "NumPy, 40 rounds of bisection": partial(bisection, value, cost, budget),
        "n × K arrays": partial(ef.allocate, value, cost, budget=budget),
    }
    for name, rows in ("long rows, together", long), ("long rows, shuffled", shuffled):
        runs[name] = partial(
            ef.allocate, rows["value"], rows["cost"], one_of=rows["customer"], budget=budget
        )
    recipe, *ours = (run() for run in runs.values())
    assert all(math.isclose(result.optimum, recipe, rel_tol=1e-5) for result in ours)
    assert all(result.optimum / 1.01 <= result.value for result in ours)
    times = side_by_side(runs)
    show_times(f"{CUSTOMERS:,} customers × {OFFERS} offers", times)
    recipe, *_ = times.values()
    for name in list(times)[1:]:
        target = 30 if name == "n × K arrays" else None
        report(f"{name}: speed of NumPy's", recipe / times[name], at_least=target)


def bounds():
    value, cost, cap, budget = uniform(ROWS)
    allocate = partial(ef.allocate, value, cost, cap)
    minimum, weight = cap / 10, np.random.default_rng(1).uniform(1, 2, ROWS)
    runs = {
        "plain": partial(allocate, budget=budget),
        "minimum": partial(allocate, budget=budget, minimum=minimum),
        "weight": partial(allocate, budget=budget, weight=weight),
        "target": partial(allocate, target=allocate(budget=budget).value),
    }
    for run in runs.values():
        result = run()
        assert math.isclose(cost @ result.allocation, budget, rel_tol=1e-9)
        assert result.optimum / 1.01 <= result.value
    times = side_by_side(runs, seconds=4)
    show_times(f"Minimums, weights and a target, {ROWS:,} rows", times)
    for name in list(times)[1:]:
        report(f"{name}: time of a plain call", times[name] / times["plain"], at_most=1.5)


def best():
    value, cost, _, _ = uniform(CUSTOMERS)
    job = {"budget": cost.sum() / 2, "key": np.arange(CUSTOMERS)}
    runs = {
        "plain": partial(ef.allocate, value, cost, budget=job["budget"]),
        "lottery": partial(ef.allocate, value, cost, whole_units=True, **job),
        "best": partial(ef.allocate, value, cost, rounding="best", **job),
    }
    assert runs["best"]().proven
    times = side_by_side(runs)
    show_times(f"Whole units, {CUSTOMERS:,} rows", times)
    report("best, proven: time of a plain call", times["best"] / times["plain"], at_most=10)
    lists = (uniform(40, seed)[:2] for seed in range(100))
    found = (ef.allocate(*rows, budget="50%", rounding="best", key=range(40)) for rows in lists)
    report("lists of 40 rows that are proven", sum(own.proven for own in found), "", at_least=100)
    for rows in (100, 10_000, CUSTOMERS):
        start = time.perf_counter()
        ef.allocate(
            cost[:rows] + 10, cost[:rows], budget="50%", rounding="best", key=job["key"][:rows]
        )
        report(f"strongly correlated, {rows:,} rows", time.perf_counter() - start, " s", at_most=5)


def run():
    choices()
    bounds()
    best()
