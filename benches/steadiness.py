"""How much is taken from rows from run to run, and what holding them still costs."""

from itertools import pairwise

import numpy as np

import evenfill as ef
import retrained
import simulated_noise
from harness import report
from retrained import CALM, WINDOW

BUDGETS = ["20%", "35%", "50%", "65%"]
AVERAGED = 7
RANKING, AVERAGE = "ranking", f"ranking on a {AVERAGED}-day average"
WINNER = "inertia=0.5, blend=0.7"
METHODS = {
    RANKING: {"tolerance": 0},
    AVERAGE: {"tolerance": 0},
    "previous alone, tolerance=5%": {"tolerance": 0.05},
    "previous alone, tolerance=100%": {"tolerance": 1},
    "blend=0.7": {"blend": 0.7},
    "max_moved=0.5%": {"max_moved": "0.5%"},
    "max_moved=0.5%, blend=0.7": {"max_moved": "0.5%", "blend": 0.7},
    "max_moved=0.2%, blend=0.7": {"max_moved": "0.2%", "blend": 0.7},
    "inertia=0.5": {"inertia": 0.5},
    "inertia=0.2, blend=0.7": {"inertia": 0.2, "blend": 0.7},
    WINNER: {"inertia": 0.5, "blend": 0.7},
    "inertia=1, blend=0.7": {"inertia": 1, "blend": 0.7},
}
# A shift counts as followed once its rows have gained this part of what the true values give them.
FOLLOWED = 0.5


def carried(cells, before, today):
    """An earlier day's cells for today's customers, with NaN for those who were not there."""
    places = np.searchsorted(before.id, today.id).clip(max=len(before.id) - 1)
    return np.where(before.id[places] == today.id, cells[places], np.nan)


def follow(name, days, budget):
    """Yield each day's allocation under one of `METHODS`."""
    last = None
    for index, day in enumerate(days):
        value, previous = day.score, None
        if name == AVERAGE:
            recent = days[max(0, index + 1 - AVERAGED) : index + 1]
            value = np.nanmean([carried(one.score, one, day) for one in recent], axis=0)
        elif name != RANKING and last is not None:
            previous = {
                column: carried(cells, days[index - 1], day)
                for column in ("allocation", "group_ratio", "estimate")
                if (cells := getattr(last, column)) is not None
            }
        last = ef.allocate(
            value, day.cost, budget=budget, previous=previous, return_groups=True, **METHODS[name]
        )
        yield last.allocation


def calm_figures(days, allocations, best):
    """Means from the second day on: percent of the budget taken, rows switched, percent lost."""
    figures = []
    for ((before, old), (day, new)), ideal in zip(
        pairwise(zip(days, allocations, strict=True)), best[1:], strict=True
    ):
        held = carried(old, before, day)
        had, kept = (np.nansum(day.cost * units) for units in (held, np.minimum(held, new)))
        taken = max(0, min(had, ideal.budget) - kept) / ideal.budget
        switched = np.sum((held == 0) & (new > 0) | (held > 0) & (new == 0))
        figures.append((100 * taken, switched, 100 * (1 - day.truth @ new / ideal.value)))
    return np.mean(figures, axis=0)


def gains(days, allocations):
    """On each day from the shift on, what its rows get beyond their part on the day before it."""
    parts = [
        (day.cost * units)[day.shifts].sum() / (day.cost @ units)
        for day, units in zip(days, allocations, strict=True)
    ]
    return np.array(parts[CALM:]) - parts[CALM - 1]


def on_a_real_model():
    days = retrained.days()
    moves = [np.abs(b.score / carried(a.score, a, b) - 1) for a, b in pairwise(days[:CALM])]
    print(f"\nA model trained each day on the last {WINDOW}; {retrained.CUSTOMERS:,} customers")
    report("a score's median move from one day to the next", 100 * np.nanmedian(moves), "%")
    best = {
        budget: [ef.allocate(day.truth, day.cost, budget=budget, tolerance=0) for day in days]
        for budget in BUDGETS
    }
    due = np.mean([gains(days, [run.allocation for run in runs]) for runs in best.values()], axis=0)
    heads = "taken", "steadier", "switched", "true loss", "after shift", "runs to follow"
    print(f"  {'':<32}" + "".join(f"{head:>15}" for head in heads))
    found = {}
    for name in METHODS:
        calm, later, gained = [], [], []
        for budget, ideal in best.items():
            units = list(follow(name, days, budget))
            calm.append(calm_figures(days[:CALM], units[:CALM], ideal[:CALM]))
            later.append(calm_figures(days[CALM - 1 :], units[CALM - 1 :], ideal[CALM - 1 :]))
            gained.append(gains(days, units))
        taken, switched, loss = found[name] = np.mean(calm, axis=0)
        (followed,) = np.nonzero(np.mean(gained, axis=0) >= FOLLOWED * due)
        cells = [f"{taken:.3g}%", f"{found[RANKING][0] / taken:.1f}×", f"{switched:,.0f}"]
        cells += [f"{loss:.2f}%", f"{np.mean(later, axis=0)[2]:.2f}%"]
        cells += [followed[0] + 1 if followed.size else f"over {len(due)}"]
        print(f"  {name:<32}" + "".join(f"{cell:>15}" for cell in cells), flush=True)
    report(f"{WINNER}: true loss, of ranking's", found[WINNER][2] / found[RANKING][2], at_most=1)


def run():
    on_a_real_model()
    simulated_noise.run()
