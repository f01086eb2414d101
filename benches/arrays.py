"""One instance in memory."""

import evenfill as ef
from harness import peak_memory, report, show_times, side_by_side
from peers import native, numpy_recipe
from workloads import check, uniform

ROWS = 10_000_000


def run():
    value, cost, cap, budget = instance = uniform(ROWS)
    check(ef.allocate(value, cost, cap, budget=budget), value, cost, cap, numpy_recipe(*instance))
    assert (native("bare_pass", *instance) == value + cost + cap).all()
    times = side_by_side(
        {
            "evenfill": lambda: ef.allocate(value, cost, cap, budget=budget),
            "bare pass": lambda: native("bare_pass", *instance),
            "NumPy argsort + cumsum": lambda: numpy_recipe(*instance),
        }
    )
    show_times(f"{ROWS:,} rows", times)
    report("faster than NumPy", times["NumPy argsort + cumsum"] / times["evenfill"], at_least=20)
    report("time of the bare pass", times["evenfill"] / times["bare pass"])

    before, peak = peak_memory(
        f"from evenfill import allocate; from workloads import uniform; *rows, b = uniform({ROWS})",
        "allocate(*rows, budget=b)",
    )
    extra = (peak - before - 8 * ROWS) / (24 * ROWS)
    report("extra memory against the input, the output aside", 100 * extra, "%", at_most=10)
