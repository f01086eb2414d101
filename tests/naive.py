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
