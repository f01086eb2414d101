"""Draws the README's picture of who changes from day to day, in docs/figures/."""

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch

from figures import BLUE, ORANGE, figure
from steadiness import HELD, RANKING, ROWS, follow, noisy
from workloads import uniform

DAYS, SHOWN, REACH = 14, 40, 0.06
SHADES = LinearSegmentedColormap.from_list("funding", ["#f0f0f0", BLUE])
# A mark means that a row's allocation moved by more than this part of its cap.
JUMP = 0.1


def run():
    value, cost, cap, budget = uniform(ROWS)
    days = noisy(value, DAYS)
    runs = {name: list(follow(name, days, cost, cap, budget)) for name in (RANKING, HELD)}
    # Rows are picked by true ratio alone, evenly on both sides of the price.
    ratio = value / cost
    near = np.flatnonzero(np.abs(ratio / runs[RANKING][0].price - 1) < REACH)
    rows = near[np.argsort(ratio[near])][np.linspace(0, len(near) - 1, SHOWN).astype(int)]
    titles = {RANKING: "Ranking", HELD: "evenfill, with previous"}
    with figure("who-changes", panels=2, height=3.1, sharey=True) as panels:
        for axes, (name, results) in zip(panels, runs.items(), strict=True):
            funded = np.column_stack([result.allocation[rows] / cap[rows] for result in results])
            extent = (0.5, DAYS + 0.5, -0.5, SHOWN - 0.5)
            layout = {"aspect": "auto", "origin": "lower", "interpolation": "none"}
            axes.imshow(funded, SHADES, vmin=0, vmax=1, extent=extent, **layout)
            row, day = np.nonzero(np.abs(np.diff(funded)) > JUMP)
            axes.plot(day + 1.5, row, "o", color=ORANGE, markersize=3.5, markeredgewidth=0)
            axes.set(title=f"{titles[name]}: {len(row)} jump{'s' * (len(row) != 1)}", xlabel="day")
            axes.set(xticks=range(1, DAYS + 1), yticks=[])
            axes.spines[:].set_visible(False)
            axes.tick_params(length=0)
        panels[0].set_ylabel(f"{SHOWN} rows near the price, by ratio")
        shades = {"funded in full": 1.0, "in part": 0.5, "left out": 0.0}
        keys = [Patch(color=SHADES(part), label=label) for label, part in shades.items()]
        (jumps,) = panels[0].lines
        jumps.set_label(f"jump of over {JUMP:.0%} of the cap")
        panels[0].figure.legend(handles=[*keys, jumps], loc="outside lower center", ncols=4)
