"""Seeded problems with limits, the same for HiGHS, and the promises that they must keep."""

import math

import numpy as np

import evenfill as ef
import highs

KINDS = ["smooth", "tied", "signed", "scaled", "redundant", "equal", "tight"]


def problem(kind, seed, most=30, whole=False):
    """The keywords of `ef.allocate`. Bounds lie around what some allocation uses, or past it."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    width = rng.choice([1, 1, 2, 3, 5])
    one_of = np.repeat(np.arange(most), rng.integers(1, width + 1, most))[
        : rng.integers(1, most + 1)
    ]
    n, is_tied = len(one_of), kind in ("tied", "redundant", "tight") or rng.random() < 0.2

    def cells(low):
        if kind == "scaled":
            return rng.lognormal(0, 2.5, n) * 10.0 ** rng.integers(-5, 6) * (rng.random(n) < 0.9)
        low = low if kind == "signed" or rng.random() < 0.2 else 0
        return rng.integers(low, 4, n).astype(float) if is_tied else rng.uniform(low, 4, n)

    job = {"value": cells(-2), "cost": cells(-1), "cap": rng.choice([1.0, 1, 1, 2, 7], n)}
    parts = rng.choice([0, 1], n) if kind == "tight" or whole else rng.random(n)
    if width > 1:
        job |= {"one_of": one_of, "must_choose": rng.random() < 0.4}
        is_empty = (np.bincount(one_of, parts) == 0)[one_of] & job["must_choose"]
        parts = parts + is_empty * (np.diff(one_of, prepend=-1) > 0)
        if whole:
            before = (np.cumsum(parts) - parts)[np.searchsorted(one_of, one_of)]
            parts = parts * (np.cumsum(parts) - before == 1)
        totals = np.bincount(one_of, parts)[one_of]
        parts = parts / (totals if job["must_choose"] else np.maximum(totals, 1))
    elif rng.random() < 0.3:
        job["minimum"] = np.floor(job["cap"] * parts * rng.random(n))
    units = parts * job["cap"]
    units = units.round() if kind == "tight" and width == 1 else units
    past = rng.random() < 0.25

    def bounds(used, exact):
        spread = (not exact) * np.abs(used) * rng.uniform(-0.6 * past, 0.4, (2, *np.shape(used)))
        low, high = used - spread[0], used + spread[1]
        low, high = (np.round(own) if is_tied and not exact else own for own in (low, high))
        both = {"at_least": np.minimum(low, high), "at_most": high}
        sides = [["at_least"], ["at_most"], ["at_most"], list(both)][rng.integers(4)]
        return {side: both[side] for side in (both if exact and kind != "tight" else sides)}

    limits = []
    for _ in range(rng.integers(1, 6)):
        amount = cells(-2) if rng.random() < 0.7 else np.ones(n)
        if kind == "redundant" and limits and rng.random() < 0.7:
            amount = rng.integers(1, 3) * limits[-1].amount + rng.integers(2) * job["cost"]
        exact = kind == "tight" or (kind in ("equal", "redundant") and rng.random() < 0.5)
        if rng.random() < 0.3:
            per = rng.integers(0, 4, n)
            own = bounds(np.bincount(per, amount * units, 4), exact)
            limits.append(ef.Limit(amount, per=per, **{side: own[side][per] for side in own}))
        else:
            limits.append(ef.Limit(amount, **bounds(amount @ units, exact)))
    if rng.random() < 0.8:
        slack = 1 if kind == "tight" else rng.uniform(1 - 0.6 * past, 1.3)
        job["budget"] = max(job["cost"] @ units * slack, 0)
    return job | {"limits": limits}


def lines(job):
    """The amounts, floor and ceiling of each row of the table of limits, in its order."""
    n = np.size(job["value"])
    flat = lambda cells: np.broadcast_to(cells, np.shape(job["value"])).ravel()  # noqa: E731
    if job.get("budget") is not None:
        yield flat(job["cost"]), -np.inf, job["budget"]
    for limit in job["limits"]:
        per = np.zeros(n) if limit.per is None else flat(limit.per)
        for key in np.unique(per):
            low, high = (
                default if bound is None else flat(bound)[per == key][0]
                for bound, default in ((limit.at_least, -np.inf), (limit.at_most, np.inf))
            )
            yield flat(limit.amount) * (per == key), low, high


def optimum(job, whole=False):
    """By HiGHS, on rows that are scaled for it. None if the limits conflict."""
    rows = list(lines(job))
    sizes = [np.abs(amount).max() / 100 or 1 for amount, *_ in rows]
    rows = [[part / size for part in row] for row, size in zip(rows, sizes, strict=True)]
    size = np.abs(job["value"]).max() / 1e4 or 1
    own = {name: job[name] for name in ("one_of", "must_choose", "minimum") if name in job}
    found = highs.solve(job["value"] / size, job["cost"], job["cap"], whole=whole, rows=rows, **own)
    return found and found * size


def bound(job, table):
    """What the prices in a table of limits prove that no allocation exceeds."""
    net, total = np.array(job["value"], float), 0.0
    for (amount, low, high), used, price in zip(lines(job), *table["used", "price"], strict=True):
        assert low < high
        is_high = high - used < used - low
        net -= amount * (price if is_high else -price)
        total += price and price * (high if is_high else -low)
    if "one_of" not in job:
        return total + np.maximum(net * job["cap"], net * job.get("minimum", 0)).sum()
    best = np.full(job["one_of"].max() + 1, -np.inf if job.get("must_choose") else 0.0)
    np.maximum.at(best, job["one_of"], net * job["cap"])
    return total + best.sum()


def assert_holds(job, result, is_tight=False):
    """Each limit holds to the last bit, unless it leaves no room. The table tells the truth."""
    units = result.allocation.ravel()
    assert np.all((units >= job.get("minimum", 0)) & (units <= job["cap"]))
    assert result.value == math.fsum(np.ravel(job["value"]) * units)
    if "one_of" in job:
        sums = np.bincount(job["one_of"], units / job["cap"])
        assert np.all((sums <= 1 + 1e-13) & (sums >= job.get("must_choose", 0) - 1e-13))
    for (amount, low, high), told in zip(lines(job), result.limits["used"], strict=True):
        used = math.fsum(amount * units)
        assert used == told
        if not low <= used <= high:
            size = np.abs(amount) @ np.maximum(units, 1e-3)
            assert max(low - used, used - high) <= 1e-9 * size
            if is_tight or low == high:
                continue
            way = 1 if used < low else -1
            most = optimum(job | {"value": way * amount})
            assert (
                most is None
                or most - way * (low if used < low else high)
                <= 1e-7 * (np.abs(amount) * job["cap"]).sum()
            )
