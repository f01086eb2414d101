"""What evenfill is compared with."""

import ctypes
import functools
import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import polars as pl

THREADS = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()


def numpy_recipe(value, cost, cap, budget):
    """Rank by ratio, and fund down the running total."""
    order = np.argsort(cost / value)
    spent = np.cumsum((cost * cap)[order])
    funded = np.searchsorted(spent, budget, side="right")
    allocation = np.zeros(len(value))
    chosen = order[:funded]
    allocation[chosen] = cap[chosen]
    if funded < len(value):
        last = order[funded]
        allocation[last] = (budget - (spent[funded - 1] if funded else 0.0)) / cost[last]
    return allocation


def numpy_recipe_by_row(value, cost, cap, budget):
    """The same for an instance in each row of 2-D arrays."""
    order = np.argsort(cost / value, axis=1)
    demand = np.take_along_axis(cost * cap, order, 1)
    before = np.empty_like(demand)
    np.put_along_axis(before, order, demand.cumsum(1) - demand, 1)
    return np.clip((budget[:, None] - before) / cost, 0, cap)


class _Job(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("value", "cost", "cap", "out")),
        ("len", ctypes.c_size_t),
        ("budget", ctypes.c_double),
        ("threads", ctypes.c_size_t),
    )


@functools.cache
def _library():
    command = "cargo build --release --locked --quiet --example peers --message-format json"
    built = subprocess.run(
        command.split(), cwd=Path(__file__).parent, check=True, stdout=subprocess.PIPE
    )
    messages = map(json.loads, built.stdout.splitlines())
    return ctypes.CDLL(
        next(m for m in messages if m.get("target", {}).get("name") == "peers")["filenames"][0]
    )


def native(name, value, cost, cap, budget, out=None):
    """Run a function of peers.rs, into `out` or a fresh array."""
    out = np.empty(len(value)) if out is None else out
    pointers = (column.ctypes.data for column in (value, cost, cap, out))
    getattr(_library(), name)(ctypes.byref(_Job(*pointers, len(value), budget, THREADS)))
    return out


def flushed_copy(source, target):
    """A file's bytes as they are, put in place once they are on the disk."""
    shutil.copyfile(source, draft := target.with_suffix(".draft"))
    with draft.open("r+b") as file:
        os.fsync(file.fileno())
    draft.replace(target)


def polars_recipe(budget, by=None):
    """The allocation as a Polars expression: a running total of demand in order of ratio."""
    value, cost, cap = pl.col("value"), pl.col("cost"), pl.col("cap")
    demand = cost * cap
    before = demand.cum_sum().over(by, order_by=cost / value) - demand
    return ((budget - before) / cost).clip(0, cap).alias("allocation")


def like_columns(frame, allocation):
    """Adds three columns like evenfill's. The group ratios have about as many distinct values."""
    steps = ((pl.col("value") / pl.col("cost")).log10() * 232).round() / 232
    frame = frame.with_columns(allocation=allocation)
    return frame.with_columns(
        allocated_cost=pl.col("cost") * pl.col("allocation"), group_ratio=steps
    )


def duckdb_query(source, budget):
    """The rows of `source` with their allocation, by a window over the ratio."""
    before = "sum(cost * cap) over (order by cost / value rows unbounded preceding) - cost * cap"
    allocation = f"least(cap, greatest(0, ({budget} - ({before})) / cost))"
    return f"select *, {allocation} as allocation from {source}"


def highs(value, cost, cap, budget):
    """The linear program, as it stands."""
    from scipy.optimize import linprog

    return linprog(-value, cost[None], [budget], bounds=np.column_stack([0 * cap, cap])).x
