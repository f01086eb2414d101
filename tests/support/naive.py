"""The oracle: sort the groups, walk down them, and count in exact fractions."""

import math
from fractions import Fraction
from itertools import groupby

import numpy as np


def is_ranked(value, cost):
    """Which rows compete for the budget, by buying units or by handing them back."""
    return np.sign(value) * np.sign(cost) > 0


def demand(value, cost, cap):
    """The ranked rows' demand: what a percentage budget is a share of."""
    return math.fsum(np.abs(cost * cap)[is_ranked(value, cost)])


def bands(value, cost, tolerance):
    """Each row's group ratio, or NaN."""
    with np.errstate(all="ignore"):
        ratio = np.where(is_ranked(value, cost), value / cost, np.nan)
        if tolerance == math.inf:
            return np.where(np.isnan(ratio), np.nan, 1.0)
        if tolerance == 0:
            return ratio
        steps = math.ceil(math.log(10) / math.log1p(tolerance))
        return 10 ** (np.rint(steps * np.log10(ratio)) / steps)


def level(weights, limits, money):
    """Raise the water from one limit to the next until `money` is gone."""
    height, width = Fraction(0), sum(weights)
    for limit, weight in sorted(zip(limits, weights, strict=True)):
        step = width * (limit - height)
        if step > money:
            return height + money / width
        money, height, width = money - step, limit, width - weight
    return height


def allocate(value, cost, cap, budget, tolerance=0.01, *, group_ratio=None, share="level"):
    """Each row's allocation. A `group_ratio` for each row takes the place of the bands."""
    ratio = bands(value, cost, tolerance) if group_ratio is None else np.asarray(group_ratio)
    costs, caps = ([Fraction(x) for x in column.tolist()] for column in (cost, cap))
    starts_full = (cost < 0) | ((cost == 0) & (value > 0))
    # Spending is defined as the sum of the products that a user would get from `cost * cap`.
    bills = [Fraction(x) for x in (cost * cap).tolist()]
    total = sum(bills[i] for i in np.flatnonzero(starts_full))
    moved = [Fraction(0)] * len(caps)
    queue = sorted(np.flatnonzero(is_ranked(value, cost)), key=lambda i: -ratio[i])
    for _, members in groupby(queue, key=lambda i: ratio[i]):
        group = list(members)
        after = total + sum(abs(bills[i]) for i in group)
        if float(after) <= budget:
            total = after
            for i in group:
                moved[i] = caps[i]
            continue
        units = {i: 1 if share == "level" else caps[i] for i in group if caps[i]}
        height = level(
            [abs(costs[i]) * unit for i, unit in units.items()],
            [caps[i] / unit for i, unit in units.items()],
            max(Fraction(budget) - total, 0),
        )
        for i, unit in units.items():
            moved[i] = min(caps[i], height * unit)
        break
    rows = zip(starts_full, caps, moved, strict=True)
    return np.array([float(most - part if full else part) for full, most, part in rows])


def ratios(value, cost):
    """Each row's ratio, or NaN."""
    return bands(value, cost, 0)


def pooled(value, cost, cap, labels):
    """Each ranked row's group ratio: its label's value over its demand, or 0 without demand."""
    members = {}
    for i in np.flatnonzero(is_ranked(value, cost)):
        members.setdefault(labels[i], []).append(i)
    found = np.full(len(value), np.nan)
    for rows in members.values():
        worth, bill = (math.fsum(np.abs(x[rows] * cap[rows])) for x in (value, cost))
        found[rows] = worth / bill if bill else 0.0
    return found


def grid(points, radius):
    """Each point's cell."""
    return np.floor(points / (2 * np.asarray(radius)))


def nearest(points, representatives):
    """Each point's nearest representative, with ties going to the least coordinates."""
    ordered = np.array(sorted(representatives.tolist()))
    return ordered[((points[:, None] - ordered) ** 2).sum(axis=2).argmin(axis=1)]


def quantiles(value, cost, cap, groups=None, size=None):
    """Each row's group number, or -1."""
    ratio, bills = ratios(value, cost).tolist(), np.abs(cost * cap).tolist()
    queue = sorted(np.flatnonzero(is_ranked(value, cost)).tolist(), key=lambda i: -ratio[i])
    # Every float is a whole multiple of 2^-1074.
    weights = {i: 1 if size else int(Fraction(bills[i]) * 2**1074) for i in queue}
    total, above, found = sum(weights.values()), 0, [-1] * len(value)
    for _, members in groupby(queue, key=ratio.__getitem__):
        number = above // size if size else groups * above // (total or 1)
        for i in members:
            found[i], above = number, above + weights[i]
    return np.array(found)


def best(value, cost, cap, money):
    """The most that `money` buys from positive rows."""
    gained, money = Fraction(0), Fraction(money)
    for i in np.argsort(-value / cost):
        units = min(Fraction(cap[i]), money / Fraction(cost[i]))
        gained, money = gained + units * Fraction(value[i]), money - units * Fraction(cost[i])
    return float(gained)
