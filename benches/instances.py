"""Polars expressions, tables of many instances, and streams."""

from functools import partial

import numpy as np
import polars as pl
import pyarrow as pa

import evenfill as ef
from harness import medians, report, show_times, side_by_side, turns
from peers import native, polars_recipe
from workloads import frame

ROWS, SIZE, BATCHES = 10_000_000, 100, (1 << 16, 1 << 20)
COLUMNS = "id", "value", "cost", "cap", "budget"
BY_HAND = "a loop over small batches, around allocate_many"


def check(table, found, optimal):
    """Both spend alike, and evenfill's value is within its tolerance of the recipe's."""
    spent, value = (
        [(table[name] * z).sum() for z in (found, optimal)] for name in ("cost", "value")
    )
    assert np.isclose(*spent, rtol=1e-9)
    assert value[1] / 1.01 <= value[0] <= value[1] * (1 + 1e-9)


def one_instance():
    table = frame(ROWS)
    budget = (table["cost"] * table["cap"]).sum() / 2
    runs = {
        "expression": lambda: table.select(ef.expr.allocate("value", "cost", "cap", budget=budget)),
        "Polars recipe": lambda: table.select(polars_recipe(budget)),
    }
    check(table, *(run().to_series() for run in runs.values()))
    times = side_by_side(runs)
    show_times(f"One instance in Polars, {ROWS:,} rows", times)
    report(
        "expression: faster than the recipe",
        times["Polars recipe"] / times["expression"],
        at_least=25,
    )


def many_instances(table, order):
    budget, arrow = pl.col("budget"), table.to_arrow()
    numbers = [table[name].to_numpy() for name in COLUMNS[1:4]]
    each = ef.expr.allocate("value", "cost", "cap", budget=budget).over("id")
    at_once = ef.expr.allocate("value", "cost", "cap", budget=budget, by="id")
    runs = {
        "Polars recipe": lambda: table.select(polars_recipe(budget, "id")),
        "allocate_table": lambda: ef.allocate_table(table, by="id", budget=budget),
        "expression with by": lambda: table.select(at_once),
        "expression with over": lambda: table.select(each),
        "three bare passes, each into a new column": lambda: [
            native("bare_pass", *numbers, 0) for _ in range(3)
        ],
    }
    if order == "in order":
        runs |= {
            f"stream, batches of {size:,}": partial(drain, arrow.to_batches(size))
            for size in BATCHES
        }
        runs[BY_HAND] = partial(by_hand, arrow.to_batches(BATCHES[0] // SIZE * SIZE))
    found = runs["allocate_table"]()["allocation"]
    check(table, found, runs["Polars recipe"]().to_series())
    for name in "expression with by", "expression with over":
        assert runs[name]().to_series().equals(found)
    times = medians(taken := turns(runs, seconds=6, calls=3))
    show_times(f"{ROWS // SIZE:,} instances of {SIZE} rows, {order}", times)
    # A virtual machine may hand free memory back within seconds, and is then slow to get it again.
    show_times("The first call of each turn alone", medians(taken, slice(1)))
    recipe, ours = times["Polars recipe"], times["allocate_table"]
    least = (12, 10) if order == "in order" else (6, None)
    report(f"allocate_table, {order}: faster than the recipe", recipe / ours, at_least=least[0])
    by = recipe / times["expression with by"]
    report(f"expression with by, {order}: faster than the recipe", by, at_least=least[1])
    report("allocate_table: instances per second", ROWS / SIZE / ours, "")
    report("expression with over: faster than the recipe", recipe / times["expression with over"])
    for name in (name for name in runs if name.startswith("stream")):
        streamed = pa.table(ef.stream(*runs[name].args, by="id", budget=budget))["allocation"]
        assert pl.Series(streamed).equals(found)
        report(f"{name}: time of allocate_table", times[name] / ours, at_most=1.3)
    if BY_HAND in times:
        report("the bound for small batches: the loop", times[BY_HAND] / ours)


def by_hand(batches):
    """The least that Python can do for batches in which no instance goes on. It checks no keys."""
    for batch in batches:
        keys, value, cost, cap, budget = (batch[name].to_numpy() for name in COLUMNS)
        offsets = np.concatenate([[0], np.flatnonzero(keys[1:] != keys[:-1]) + 1, [len(keys)]])
        found = ef.allocate_many(
            value, cost, cap, offsets=offsets, budget=budget[offsets[:-1]], return_groups=True
        )
        added = map(pa.array, (found.allocation, cost * found.allocation, found.group_ratio))
        pa.record_batch([*batch.columns, *added], [*batch.schema.names, *"abc"])


def drain(batches):
    return sum(map(len, ef.stream(batches, by="id", budget="budget")))


def run():
    one_instance()
    table = frame(ROWS, SIZE)
    many_instances(table, "in order")
    many_instances(table.sample(fraction=1, shuffle=True, seed=0), "shuffled")
