"""The other rules beside Bands, and the curve."""

import math
from functools import partial

import numpy as np

import evenfill as ef
from harness import report, show_times, side_by_side
from peers import numpy_recipe
from workloads import check, uniform

ROWS = 10_000_000


def run():
    value, cost, cap, budget = instance = uniform(ROWS)
    optimal = numpy_recipe(*instance)
    labels = np.random.default_rng(1).integers(0, 1000, ROWS)
    rules = {
        "Bands": (ef.Bands(), None),
        "Labels, 1,000 integers": (ef.Labels(labels), 4),
        "Quantiles, 10 groups": (ef.Quantiles(groups=10), 3),
        "Quantiles, 100 groups": (ef.Quantiles(groups=100), 3),
        "Quantiles, 1,000 rows each": (ef.Quantiles(size=1000), 3),
        "Smooth": (ef.Smooth(), 3),
        "Smooth, 5%": (ef.Smooth(0.05), 3),
        "Cells, a grid on 2 attributes": (ef.Cells(np.column_stack([value, cost]), 1), None),
    }
    runs = {
        name: partial(ef.allocate, value, cost, cap, budget=budget, rule=rule)
        for name, (rule, _) in rules.items()
    }
    for allocate in runs.values():
        check(allocate(), value, cost, cap, optimal, bound=2)
    times = side_by_side(runs, seconds=5)
    show_times(f"Rules, {ROWS:,} rows", times)
    for name, (_, target) in list(rules.items())[1:]:
        report(f"{name}: time of Bands", times[name] / times["Bands"], at_most=target)

    curve = partial(ef.curve, value, cost, cap)
    budgets = [budget, *np.linspace(0, 2 * budget, 999)]
    assert math.isclose(curve(budgets=budgets)["value"][0], runs["Bands"]().value, rel_tol=1e-14)
    times = side_by_side(
        {
            "allocate": runs["Bands"],
            "1 budget": lambda: curve(budgets=[budget]),
            "1,000 budgets": lambda: curve(budgets=budgets),
        }
    )
    show_times(f"Curve, {ROWS:,} rows", times)
    report("1,000 budgets: time of one", times["1,000 budgets"] / times["1 budget"], at_most=10)
    report("1,000 budgets: time of allocate", times["1,000 budgets"] / times["allocate"])
