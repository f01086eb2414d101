"""One instance in memory: beside its peers, over sizes, and over patterns."""

import math
import os
import subprocess
import sys
from functools import partial

import duckdb
import numpy as np
import polars as pl

import evenfill as ef
from evenfill import _core
from harness import duration, peak_memory, report, show_times, side_by_side
from peers import duckdb_query, highs, native, numpy_recipe, polars_recipe
from workloads import check, patterns, uniform

ROWS = 10_000_000
SIZES = [10, 100, 1_000, 3_000, 10_000, 100_000, 1_000_000]


def allocate(value, cost, cap, budget, tolerance=0.01):
    return ef.allocate(value, cost, cap, budget=budget, tolerance=tolerance)


def beside_peers():
    value, cost, cap, budget = instance = uniform(ROWS)
    table = pl.DataFrame({"value": value, "cost": cost, "cap": cap})
    database = duckdb.connect()
    database.register("given", table)
    database.sql("create table offers as select * from given")
    exact = {
        "weighted quickselect, in Rust": partial(native, "quickselect", *instance),
        "Dantzig's sort, in Rust": partial(native, "dantzig", *instance),
        "NumPy argsort + cumsum": partial(numpy_recipe, *instance),
        "Polars recipe": lambda: table.select(polars_recipe(budget)).to_series().to_numpy(),
    }
    query = f"select value, allocation from ({duckdb_query('offers', budget)})"
    result = allocate(*instance)
    check(result, value, cost, cap, numpy_recipe(*instance))
    for solve in exact.values():
        assert math.isclose((value * solve()).sum(), result.optimum, rel_tol=1e-9)
    assert math.isclose(
        np.prod([*database.sql(query).fetchnumpy().values()], 0).sum(), result.optimum, rel_tol=1e-9
    )
    assert (native("bare_pass", *instance) == value + cost + cap).all()

    ours = {
        "evenfill": partial(allocate, *instance),
        "bare pass": partial(native, "bare_pass", *instance),
    }
    times = side_by_side(
        ours | exact | {"DuckDB window query": lambda: database.sql(query).fetchnumpy()}, 8
    )
    show_times(f"{ROWS:,} rows", times)
    own = times["evenfill"]
    report("faster than NumPy", times["NumPy argsort + cumsum"] / own, at_least=50)
    report("faster than quickselect", times["weighted quickselect, in Rust"] / own, at_least=8)
    report("time of the bare pass", own / times["bare pass"], at_most=1.4)

    before, peak = peak_memory(
        f"from evenfill import allocate; from workloads import uniform; *rows, b = uniform({ROWS})",
        "allocate(*rows, budget=b)",
    )
    extra = (peak - before - 8 * ROWS) / (24 * ROWS)
    report("extra memory against the input, the output aside", 100 * extra, "%", at_most=10)


def over_sizes():
    print("\nSizes, called from Python")
    for rows in SIZES:
        instance = uniform(rows)
        check(allocate(*instance), *instance[:3], numpy_recipe(*instance))
        runs = {"evenfill": partial(allocate, *instance), "NumPy": partial(numpy_recipe, *instance)}
        if rows <= 1000:
            check(allocate(*instance), *instance[:3], highs(*instance))
            runs["HiGHS"] = partial(highs, *instance)
        times = side_by_side(runs, 0.5)
        taken = ", ".join(f"{name} {duration(seconds)}" for name, seconds in times.items())
        report(f"{rows:,} rows: {taken}", times["NumPy"] / times["evenfill"], at_least=1)


def at_scale():
    instances = {rows: uniform(rows) for rows in (ROWS, 10 * ROWS)}
    large = instances[10 * ROWS]
    check(allocate(*large), *large[:3], native("quickselect", *large))
    times = side_by_side(
        {f"{rows:,} rows": partial(allocate, *rest) for rows, rest in instances.items()}
    )
    show_times("Ten times the rows", times)
    small, large = times.values()
    report("time per row", large / 10 / small, at_most=1.2)


def over_patterns():
    runs = {}
    for name, instance, tolerance in patterns(ROWS):
        runs[name] = partial(allocate, *instance, tolerance)
        check(runs[name](), *instance[:3], native("quickselect", *instance), 1 + tolerance)
    times = side_by_side(runs, 4)
    show_times(f"Patterns, {ROWS:,} rows", times)
    report("the worst against uniform", max(times.values()) / times["uniform"], at_most=4)


def over_instruction_sets():
    """A kernel that is not inlined into its dispatcher gives the right bits, only slowly."""
    program = (
        "import timeit, numpy as np, evenfill as ef\n"
        "rows = np.random.default_rng(0).uniform(1, 100, (3, 1_000_000))\n"
        "print(min(timeit.repeat(lambda: ef.allocate(*rows, budget='50%', threads=1), number=5)))"
    )
    times = {}
    for name in _core.instruction_sets() * 3:
        forced = os.environ | {"EVENFILL_INSTRUCTIONS": name}
        taken = float(subprocess.check_output([sys.executable, "-c", program], env=forced)) / 5
        times[name] = min(taken, times.get(name, taken))
    show_times("Instruction sets, 1,000,000 rows on one thread", times)
    for name in list(times)[:-1]:
        report(f"{name}: faster than portable", times["portable"] / times[name], at_least=1.25)


def run():
    beside_peers()
    over_sizes()
    over_patterns()
    at_scale()
    over_instruction_sets()
