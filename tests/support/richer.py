"""Seeded problems with choices, minimums and weights, and the promises that they must keep."""

import math

import numpy as np
import polars as pl

KINDS = ["smooth", "signed", "tied", "collinear", "dominated"]


def options(kind, choices, most, seed=0):
    """Long rows, with from 1 to `most` options in each choice."""
    rng = np.random.default_rng(seed)
    one_of = np.repeat(np.arange(choices), rng.integers(1, most + 1, choices))
    n = len(one_of)
    cost, cap = rng.uniform(0.5, 9, n), rng.choice([1.0, 1, 2, 2.5], n)
    match kind:
        case "smooth":
            value = rng.uniform(0.5, 2, choices)[one_of] * np.sqrt(cost * cap) / cap
        case "signed":
            value, cost = rng.normal(1, 3, n), rng.normal(1, 3, n)
        case "tied":
            value, cost, cap = (rng.integers(low, 4, n).astype(float) for low in (-1, -1, 1))
        case "collinear":
            cost = rng.integers(1, 30, n) / 10
            value = cost * rng.choice([0.7, 3], choices)[one_of]
        case "dominated":
            value = rng.uniform(0, 5, n)
    return {"value": value, "cost": cost, "cap": cap, "one_of": one_of}


def rows(kind, n, seed=0):
    """Plain rows of those kinds, with minimums and weights of which many are 0."""
    rng = np.random.default_rng(seed + 1)
    found = {name: cells[:n] for name, cells in options(kind, n, 2, seed).items()}
    cap = found["cap"] * rng.integers(1, 4, n)
    minimum = np.floor(cap * rng.choice([0, 0, 0.2, 0.5, 1], n))
    weight = rng.choice([0, 0.1, 1, 1, 7], n)
    return {"value": found["value"], "cost": found["cost"], "cap": cap} | {
        "minimum": minimum,
        "weight": weight,
    }


def table(choices=120, seed=0):
    """Offers to customers, with every role as a column."""
    found = options("signed", choices, 4, seed)
    rng, n = np.random.default_rng(seed), len(found["value"])
    return pl.DataFrame(found).select(
        id=pl.int_range(n),
        customer=pl.format("c{}", pl.col("one_of") * 7919 % 1000003),
        offer=pl.format("offer {}", pl.int_range(pl.len()).over("one_of")),
        value=pl.col("value").round(1) + 1,
        cost=pl.col("cost").round(1) + 1.5,
        cap="cap",
        least=pl.Series(rng.choice([0, 0, 0, 0.125], n)),
        pull=pl.Series(rng.choice([0, 0.5, 1, 3], n)),
        last=pl.Series(rng.choice([np.nan, 0.5, 1, 2], n)),
    )


def assert_sound(result, value, cost, cap, minimum=0.0, one_of=None, must_choose=False, **_):
    """Promise 1, and figures that are those of the rows."""
    units = result.allocation
    assert np.all((units >= minimum) & (units <= cap))
    assert result.spent == math.fsum((cost * units).ravel()) <= result.budget
    assert result.value == math.fsum((value * units).ravel())
    assert result.loss >= 0
    assert result.full + result.shared == np.count_nonzero(units)
    if one_of is not None:
        is_whole = not (result.proven is result.could_buy_more is None)
        parts = units / (np.floor(cap) if is_whole else cap)
        sums = np.bincount(one_of, parts)
        assert np.all(sums <= 1 + 1e-14)
        assert not must_choose or np.all(sums >= 1 - 1e-14)
        assert not is_whole or np.isin(parts, [0, 1]).all()
