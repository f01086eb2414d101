"""Seeded instances. A generator takes a random source and a size, and gives (value, cost, cap)."""

import numpy as np
import polars as pl


def uniform(rng, n):
    return rng.uniform(1, 100, n), rng.uniform(1, 100, n), rng.uniform(0, 1, n)


def log_normal(rng, n):
    return rng.lognormal(0, 2, n), rng.lognormal(0, 2, n), rng.lognormal(0, 1, n)


def ties(rng, n):
    return tuple(rng.integers(1, 5, (3, n)).astype(float))


def zero_caps(rng, n):
    value, cost, cap = uniform(rng, n)
    return value, cost, cap * rng.integers(0, 2, n)


def magnitudes(rng, n):
    return tuple(10 ** rng.uniform(-40, 40, (3, n)))


def every_kind(rng, n):
    value, cost, cap = uniform(rng, n)
    signs = rng.choice([1.0, 0.0, -1.0], (2, n), p=[0.75, 0.1, 0.15])
    return value * signs[0], cost * signs[1], cap * rng.integers(0, 6, n)


def ascending(rng, n):
    value, cost, cap = uniform(rng, n)
    order = np.argsort(value / cost)
    return value[order], cost[order], cap[order]


def descending(rng, n):
    return tuple(column[::-1].copy() for column in ascending(rng, n))


def periodic(rng, n):
    return tuple(np.resize(column, n) for column in uniform(rng, 64))


def one_giant(rng, n):
    value, cost, cap = uniform(rng, n)
    cap[rng.integers(n)] = 100.0 * n
    return value, cost, cap


def equal_ratios(rng, n):
    _, cost, cap = uniform(rng, n)
    return 2 * cost, cost, cap


ORDINARY = [uniform, log_normal, ties, zero_caps]
DEFEAT_A_SAMPLE = [ascending, descending, periodic, one_giant, equal_ratios]
POSITIVE = [*ORDINARY, magnitudes, *DEFEAT_A_SAMPLE]
ALL = [*POSITIVE, every_kind]


def make(kind, n, seed=0):
    return kind(np.random.default_rng(seed), n)


def frame(kind, n, seed=0):
    """The instance as a table, with an id for each row."""
    value, cost, cap = make(kind, n, seed)
    return pl.DataFrame({"id": np.arange(n), "value": value, "cost": cost, "cap": cap})
