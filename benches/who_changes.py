"""Draws the README's picture of who changes from day to day, in docs/figures/."""

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch

import evenfill as ef
import retrained
from figures import BLUE, ORANGE, figure
from steadiness import RANKING, WINNER, follow

DAYS, SHOWN, REACH, BUDGET = retrained.CALM, 40, 0.25, "35%"
SHADES = LinearSegmentedColormap.from_list("funding", ["#f0f0f0", BLUE])


def shown(days):
    """Customers who stay throughout, picked by true ratio alone, evenly around the true price."""
    day = days[len(days) // 2]
    ratio = day.truth / day.cost
    price = ef.allocate(day.truth, day.cost, budget=BUDGET).price
    stays = np.isin(day.id, days[0].id) & np.isin(day.id, days[-1].id)
    near = np.flatnonzero(stays & (np.abs(np.log(ratio / price)) < np.log1p(REACH)))
    return day.id[near[np.argsort(ratio[near])][np.linspace(0, len(near) - 1, SHOWN).astype(int)]]


def run():
    days = retrained.days()[:DAYS]
    ids, titles = shown(days), {RANKING: "Ranking", WINNER: "With inertia and blend"}
    with figure("who-changes", panels=2, height=3.1, sharey=True) as panels:
        for axes, (name, title) in zip(panels, titles.items(), strict=True):
            pairs = zip(days, follow(name, days, BUDGET), strict=True)
            funded = np.column_stack([units[np.searchsorted(day.id, ids)] for day, units in pairs])
            extent = (0.5, DAYS + 0.5, -0.5, SHOWN - 0.5)
            layout = {"aspect": "auto", "origin": "lower", "interpolation": "none"}
            axes.imshow(funded, SHADES, vmin=0, vmax=1, extent=extent, **layout)
            row, day = np.nonzero(np.diff(funded > 0))
            axes.plot(day + 1.5, row, "o", color=ORANGE, markersize=3, markeredgewidth=0)
            axes.set(title=f"{title}: {len(row)} switch{'es' * (len(row) != 1)}", xlabel="day")
            axes.set(xticks=[1, *range(5, DAYS + 1, 5)], yticks=[])
            axes.spines[:].set_visible(False)
            axes.tick_params(length=0)
        panels[0].set_ylabel(f"{SHOWN} customers, by true ratio")
        shades = {"funded in full": 1.0, "in part": 0.5, "left out": 0.0}
        keys = [Patch(color=SHADES(part), label=label) for label, part in shades.items()]
        (switches,) = panels[0].lines
        switches.set_label("switched on or off")
        panels[0].figure.legend(handles=[*keys, switches], loc="outside lower center", ncols=4)
