"""Scores from a model that is trained again each day, for customers whose true values are known."""

from functools import cache
from typing import NamedTuple

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from threadpoolctl import threadpool_limits

CUSTOMERS, TURNOVER = 20_000, 0.02
FEATURES, DRIFT = 8, 0.01
# The model learns from the outcomes of the last `WINDOW` days.
WINDOW, OUTCOMES = 14, 700
# After `CALM` days, a tenth of the customers double in value, and `AFTER` more days follow.
CALM, AFTER = 30, 20


class Day(NamedTuple):
    """One day's customers, in the order of their ids."""

    id: np.ndarray
    cost: np.ndarray
    truth: np.ndarray
    score: np.ndarray
    shifts: np.ndarray
    """Whether a customer is of the tenth that doubles."""


def _shifts(features):
    return features[:, -1] > 1.2816  # the normal distribution's ninth decile


def _truth(features, weights, day):
    a, b, c, *_ = features.T
    log = features[:, :-1] @ weights + 0.3 * np.tanh(a * b) + 0.3 * (c > 0.5)
    return np.exp(log) * np.where(_shifts(features) & (day >= CALM), 2, 1)


@cache
# On so few rows, more threads only wait for one another.
@threadpool_limits.wrap(limits=1)
def days(seed=0):
    """All days, calm ones first."""
    rng = np.random.default_rng(seed)
    weights = rng.normal(0, 0.25, FEATURES - 1)
    features = rng.normal(size=(CUSTOMERS, FEATURES))
    ids, cost = np.arange(CUSTOMERS), rng.lognormal(0, 0.5, CUSTOMERS)
    seen, outcomes, made = [], [], []
    for day in range(1 - WINDOW, CALM + AFTER):
        weights = weights + rng.normal(0, DRIFT, FEATURES - 1)
        seen.append(rng.normal(size=(OUTCOMES, FEATURES)))
        outcomes.append(rng.exponential(_truth(seen[-1], weights, day)))
        if day < 0:
            continue
        stays = rng.random(CUSTOMERS) >= TURNOVER
        new = CUSTOMERS - stays.sum()
        ids = np.concatenate([ids[stays], ids[-1] + 1 + np.arange(new)])
        cost = np.concatenate([cost[stays], rng.lognormal(0, 0.5, new)])
        features = np.concatenate([features[stays], rng.normal(size=(new, FEATURES))])
        model = HistGradientBoostingRegressor(loss="gamma", max_depth=4, random_state=0)
        model.fit(np.concatenate(seen[-WINDOW:]), np.concatenate(outcomes[-WINDOW:]))
        truth = _truth(features, weights, day)
        made.append(Day(ids, cost, truth, model.predict(features), _shifts(features)))
    return made
