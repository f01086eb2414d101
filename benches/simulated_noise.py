"""Steadiness under slight noise that is drawn afresh for each row and run."""

from itertools import pairwise

import numpy as np

import evenfill as ef
from harness import report
from workloads import uniform

ROWS, RUNS, DRIFT_RUNS = 200_000, 8, 100
NOISE, TOLERANCE = 0.01, 0.05
BUDGETS = [f"{part:.0f}%" for part in np.linspace(10, 90, 12)]
RANKING, HELD, INERT = "exact ranking", "bands with previous", "inertia=0.08"
METHODS = {
    RANKING: {"tolerance": 0},
    "bands afresh": {"tolerance": TOLERANCE},
    "smooth": {"rule": ef.Smooth(TOLERANCE)},
    HELD: {"tolerance": TOLERANCE, "return_groups": True},
    INERT: {"inertia": 0.08},
}


def noisy(value, runs, seed=1):
    """The same true values, estimated afresh for each run."""
    rng = np.random.default_rng(seed)
    return [value * rng.lognormal(0, NOISE, len(value)) for _ in range(runs)]


def follow(name, days, cost, cap, budget):
    """Yield the result of one of `METHODS` on each day's values."""
    last = None
    for value in days:
        previous = last if name in (HELD, INERT) else None
        last = ef.allocate(value, cost, cap, budget=budget, previous=previous, **METHODS[name])
        yield last


def moved(before, after, cost):
    """The budget that changed hands, in percent."""
    gains = cost * (after.allocation - before.allocation)
    return 100 * min(gains[gains > 0].sum(), -gains[gains < 0].sum()) / after.budget


def loss(result):
    """In percent of the optimum."""
    return 100 * result.loss / result.optimum


def under_noise(value, cost, cap):
    print(f"\nFresh {NOISE:.0%} noise, {ROWS:,} rows, {RUNS} runs, {len(BUDGETS)} budgets")
    days, moves = noisy(value, RUNS), {}
    for name in METHODS:
        steps = [
            (moved(before, after, cost), loss(after))
            for budget in BUDGETS
            for before, after in pairwise(follow(name, days, cost, cap, budget))
        ]
        moves[name], lost = np.mean(steps, axis=0)
        report(f"{name}: budget that changes hands per run", moves[name], "%")
        report(f"{name}: loss", lost, "%", at_most={HELD: 0.1, INERT: 0.02}.get(name))
    for name, target in (HELD, 20), (INERT, 100):
        report(f"{name}: less moved than by ranking", moves[RANKING] / moves[name], at_least=target)


def after_a_shift(value, cost, cap):
    print("\nThe run in which a tenth of the rows double in value")
    doubled = np.random.default_rng(2).random(ROWS) < 0.1
    *days, last = noisy(value, RUNS + 1)
    days.append(np.where(doubled, 2 * last, last))
    gains, losses = {RANKING: [], HELD: []}, []
    for budget in BUDGETS:
        for name, gained in gains.items():
            *_, before, after = follow(name, days, cost, cap, budget)
            change = cost * (after.allocation - before.allocation)
            gained.append(100 * change[doubled].sum() / after.budget)
            if name == HELD:
                losses.append(loss(after))
                assert not np.any((after.group_ratio == before.group_ratio)[doubled])
    for name, gained in gains.items():
        report(f"{name}: budget that goes to those rows", np.mean(gained), "%")
    followed = 100 * np.mean(gains[HELD]) / np.mean(gains[RANKING])
    report(f"{HELD}: part of the shift followed", followed, "%", at_least=95)
    report(f"{HELD}: loss in that run", np.mean(losses), "%", at_most=0.1)


def under_drift(value, cost, cap):
    print(f"\n{DRIFT_RUNS} runs in which values drift by {NOISE:.0%} a run")

    def days():
        rng, today = np.random.default_rng(3), value
        for _ in range(DRIFT_RUNS):
            today = today * rng.lognormal(0, NOISE, ROWS)
            yield today

    worst = max(loss(run) for budget in BUDGETS for run in follow(HELD, days(), cost, cap, budget))
    bound = 100 * (1 - (1 + TOLERANCE) ** -2)
    report(f"{HELD}: greatest loss in any run", worst, "%", at_most=round(bound, 3))


def run():
    value, cost, cap, _ = uniform(ROWS)
    under_noise(value, cost, cap)
    after_a_shift(value, cost, cap)
    under_drift(value, cost, cap)
