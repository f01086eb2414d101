"""Seeded rules, each beside the naive grouping that it must match."""

import numpy as np

import evenfill as ef
import naive

NAMES = ["labels", "given", "grid", "centres", "nearest", "groups", "size"]
SITES = np.array([(x, y) for x in range(-4, 5, 2) for y in range(-4, 5, 2)], float)
GIVEN = {label: float(label % 5) for label in range(12)}


def height(points):
    return 1 + points[:, 0] ** 2 + np.abs(points[:, 1] + 0.125)


def tags(n):
    """A label and a point for each row. Many points lie on an edge, or halfway between sites."""
    rng = np.random.default_rng(7)
    return rng.integers(0, 12, n), rng.integers(-16, 17, (n, 2)) / 4


def rule(name, labels, points):
    return {
        "labels": ef.Labels(labels),
        "given": ef.Labels(labels, GIVEN),
        "grid": ef.Cells(points, [0.5, 2]),
        "centres": ef.Cells(points, [0.5, 2], ratio=height),
        "nearest": ef.Cells(points, 1.5, SITES),
        "groups": ef.Quantiles(groups=7),
        "size": ef.Quantiles(size=9),
    }[name]


def order(name, value, cost, cap):
    """For each ranked row a number that is higher in an earlier group, and NaN for the others."""
    labels, points = tags(len(value))
    cells = naive.grid(points, [0.5, 2])
    match name:
        case "labels":
            found = naive.pooled(value, cost, cap, labels)
        case "given":
            found = [GIVEN[label] for label in labels]
        case "grid":
            found = naive.pooled(value, cost, cap, list(map(tuple, cells)))
        case "centres":
            found = height((cells + 0.5) * [1, 4])
        case "nearest":
            found = naive.pooled(value, cost, cap, list(map(tuple, naive.nearest(points, SITES))))
        case "groups":
            found = -naive.quantiles(value, cost, cap, groups=7)
        case "size":
            found = -naive.quantiles(value, cost, cap, size=9)
    return np.where(naive.is_ranked(value, cost), found, np.nan)


def groups_tie(name, rows, order):
    """Whether two groups that take their ratios from their rows have the same one."""
    labels, points = tags(len(order))
    own = {
        "labels": labels,
        "grid": naive.grid(points, [0.5, 2]),
        "nearest": naive.nearest(points, SITES),
    }
    if name not in own:
        return False
    counted = ~np.isnan(order) & (rows[2] > 0)
    return len(np.unique(np.asarray(own[name])[counted], axis=0)) > len(np.unique(order[counted]))
