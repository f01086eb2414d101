"""Rows that are the same everywhere: integer arithmetic, and one rounding for each operation."""

from functools import cache

import numpy as np
import polars as pl

SMALL, LARGE, HUGE = 60, 3_000, 140_000


def draws(count, stream, below):
    """SplitMix64, since NumPy may change its own streams."""
    x = np.arange(count, dtype=np.uint64) + np.uint64((stream << 32) + 1)
    x *= np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        x = (x ^ (x >> np.uint64(shift))) * np.uint64(factor)
    return ((x ^ (x >> np.uint64(31))) % np.uint64(below)).astype(np.int64)


@cache
def rows(count):
    """Rows of every sign. Most are in one market, so that an instance is large too."""
    market = np.maximum(draws(count, 1, 12) - 8, 0)
    value = (draws(count, 2, 1000) - 60) / 100
    cost = (draws(count, 3, 60) - 3) / 10
    return pl.DataFrame(
        {
            "id": np.arange(count) * 7 - 20,
            "market": np.array(["north", "south", "east", "west"])[market],
            "value": value,
            "cost": cost,
            "cap": draws(count, 4, 14) / 3,
            "segment": np.array(list("abcdefg"))[draws(count, 5, 7)],
            "tier": draws(count, 6, 3),
            "x": draws(count, 7, 1000) / 250 - 1,
            "y": draws(count, 8, 1000) / 500,
            "funds": (4 - market) * count / 7,
            "gappy": pl.Series(np.where(draws(count, 9, 9) == 0, np.nan, value)).fill_nan(None),
            "faulty": np.where(market == 2, -1.0, 2.0),
            "last": pl.Series((value * 0.97 / (np.abs(cost) + 0.01)).clip(0)).replace(0, None),
        }
    )


def next_day(today):
    """Values move by up to 4%, some rows go, some come, and the order changes."""
    factors = (draws(today.height, 10, 81) + 960) / 1000
    ids = np.where(draws(today.height, 11, 10) == 0, today["id"] + 1, today["id"])
    return today.with_columns(id=ids, value=today["value"].to_numpy() * factors).reverse()
