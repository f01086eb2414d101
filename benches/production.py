"""The calls that production makes, beside the plain one: small, many, steady, and in place."""

import math
from functools import partial

import numpy as np
import polars as pl

import evenfill as ef
from harness import duration, report, show_times, side_by_side
from peers import native, numpy_recipe, numpy_recipe_by_row
from workloads import check, uniform

ROWS = 10_000_000


def small_instances(rows=2_000_000):
    value, cost, cap, _ = uniform(rows)
    for size, target in (5, 2), (20, 5), (100, 10):
        grids = [column.reshape(-1, size) for column in (value, cost, cap)]
        budget, offsets = (grids[1] * grids[2]).sum(1) / 2, np.arange(0, rows + 1, size)
        runs = {
            "evenfill": partial(ef.allocate_many, value, cost, cap, offsets=offsets, budget=budget),
            "NumPy, argsort(axis=1)": partial(numpy_recipe_by_row, *grids, budget),
        }
        result, optimal = (run() for run in runs.values())
        assert np.allclose(result.optimum, (grids[0] * optimal).sum(1), rtol=1e-9)
        assert (result.spent <= budget).all()
        assert (result.value >= result.optimum / 1.01).all()
        show_times(f"{rows // size:,} instances of {size} rows", times := side_by_side(runs, 2))
        ours, theirs = times.values()
        report(f"instances of {size}: faster than NumPy", theirs / ours, at_least=target)


def middling_sizes():
    print("\nMiddling sizes")
    for rows in 2_048, 2_049, 3_000, 10_000, 30_000, 65_536, 65_537, 100_000:
        *columns, budget = instance = uniform(rows)
        runs = {
            "evenfill": partial(ef.allocate, *columns, budget=budget),
            "NumPy": partial(numpy_recipe, *instance),
        }
        check(runs["evenfill"](), *columns, runs["NumPy"]())
        ours, theirs = side_by_side(runs, 0.5).values()
        what = (
            f"{rows:,} rows: {duration(ours)}, {ours / rows * 1e9:.1f} ns a row; faster than NumPy"
        )
        report(what, theirs / ours, at_least=4 if 3_000 <= rows <= 30_000 else None)


def beside_a_plain_call():
    value, cost, cap, budget = instance = uniform(ROWS)
    call = partial(ef.allocate, budget=budget)
    noisy = value * np.random.default_rng(1).normal(1, 0.01, ROWS)
    last, out = call(noisy, cost, cap, return_groups=True), np.empty(ROWS)
    singles, units = [x.astype(np.float32) for x in instance[:3]], np.ceil(10 * cap)
    budgets, keys = np.linspace(0, 2 * budget, 100).tolist(), np.arange(ROWS)
    targets = {
        "previous": (partial(call, value, cost, cap, previous=last), 4),
        "inertia": (partial(call, value, cost, cap, previous=last, inertia=0.1), 4),
        "whole units": (partial(call, value, cost, units, whole_units=True, key=keys), 3),
        "float32": (partial(call, *singles), 1),
        "curve of 100 budgets": (partial(ef.curve, value, cost, cap, budgets=budgets), 8),
    }
    runs = {name: run for name, (run, _) in targets.items()} | {
        "plain": partial(call, value, cost, cap),
        "with out=": partial(call, value, cost, cap, out=out),
        "bare pass": partial(native, "bare_pass", *instance),
        "bare pass, into the same array": partial(native, "bare_pass", *instance, out),
        "NumPy": partial(numpy_recipe, *instance),
    }
    check(plain := runs["plain"](), value, cost, cap, runs["NumPy"]())
    assert (runs["with out="]().allocation == plain.allocation).all()
    widened = call(*(x.astype(float) for x in singles))
    assert (runs["float32"]().allocation == widened.allocation).all()
    for name in "previous", "inertia", "whole units":
        found = runs[name]()
        assert found.optimum / 1.1 <= found.value <= found.optimum
        assert math.fsum(cost * found.allocation) <= budget
    middle = runs["curve of 100 budgets"]()["value"][40]
    assert math.isclose(middle, call(value, cost, cap, budget=budgets[40]).value, rel_tol=1e-9)

    show_times(f"{ROWS:,} rows", times := side_by_side(runs, 10))
    for name, (_, most) in targets.items():
        report(f"{name}: time of a plain call", times[name] / times["plain"], at_most=most)
    report("plain: time of the bare pass", times["plain"] / times["bare pass"], at_most=1.4)
    report("with out=: faster than NumPy", times["NumPy"] / times["with out="], at_least=100)
    report("its bound: the bare pass", times["NumPy"] / times["bare pass, into the same array"])


def out_and_in(table):
    columns = [table.get_column(name).to_numpy() for name in ("value", "cost", "cap")]
    return table.hstack([pl.Series(*pair) for pair in zip("abc", columns, strict=True)])


def small_calls():
    value, cost, cap, budget = instance = uniform(100)
    table = pl.DataFrame({"id": np.arange(100), "value": value, "cost": cost, "cap": cap})
    plan, row = ef.fit(table, budget=budget), table.row(0, named=True)
    runs = {
        "NumPy's recipe on 100 rows": partial(numpy_recipe, *instance),
        "plan.apply on one row": partial(plan.apply, row),
        "allocate_table on 100 rows": partial(ef.allocate_table, table, budget=budget),
        "Polars alone: three columns out, and three in": partial(out_and_in, table),
        "plan.apply on 100 rows": partial(plan.apply, table),
    }
    expected = ef.allocate(value, cost, cap, budget=budget).allocation
    assert plan.apply(row)["allocation"] == expected[0]
    assert (runs["allocate_table on 100 rows"]()["allocation"].to_numpy() == expected).all()
    show_times("Small calls", times := side_by_side(runs, 2))
    recipe, one_row, whole, bound, _ = times.values()
    report("plan.apply on one row: time of the recipe", one_row / recipe, at_most=1)
    report("allocate_table: time of the recipe", whole / recipe, at_most=6)
    report("its bound: Polars alone", bound / recipe)


def run():
    small_instances()
    middling_sizes()
    beside_a_plain_call()
    small_calls()
