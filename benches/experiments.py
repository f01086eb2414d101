"""The paper's three experiments and a check against its author's run. Draws docs/figures/."""

from functools import partial
from statistics import fmean

import numpy as np

import evenfill as ef
from figures import GREY, figure, four_rows, log_log
from harness import report, show_times, side_by_side
from peers import numpy_recipe
from workloads import check, uniform

SEEDS = 40
PUBLISHED_ROWS = 5_000
# The author's published run: the loss, in percent of the optimum, by radius.
PUBLISHED = {0.163: 0.929, 0.580: 11.7, 1.501: 26.7, 3.880: 33.5}


def instances(rows):
    """One for each seed. Large instances vary little, so they get fewer."""
    return (uniform(rows, seed) for seed in range(min(SEEDS, max(3, 1_000_000 // rows))))


def on_cells(value, cost, cap, budget, radius):
    """The paper's grouping, with the ratio as the only attribute."""
    return ef.allocate(value, cost, cap, budget=budget, rule=ef.Cells(value / cost, radius))


def mean_loss(rows, radius):
    """In percent of the optimum."""
    results = (on_cells(*instance, radius) for instance in instances(rows))
    return fmean(100 * result.loss / result.optimum for result in results)


def outside_check():
    print(f"\nLoss beside the author's published run, {PUBLISHED_ROWS:,} rows, {SEEDS} seeds")
    for radius, published in PUBLISHED.items():
        ours = mean_loss(PUBLISHED_ROWS, radius)
        report(f"δ = {radius:.3f}: loss (published: {published}%)", ours, "%")
        distance = 100 * abs(ours / published - 1)
        report(f"δ = {radius:.3f}: distance from the published loss", distance, "%", at_most=10)


def loss_against_rows():
    print("\nLoss against rows")
    with figure("loss-by-rows", panels=2) as (plateau, decay):
        sizes = [2, 3, 5, 10, 30, 100, 300, *(10**power for power in range(3, 7))]
        for radius in (0.580, 0.163):
            losses = [mean_loss(rows, radius) for rows in sizes]
            plateau.plot(sizes, losses, "o-", label=f"δ = {radius:.3f}")
            report(f"δ = {radius:.3f}: loss at {sizes[-1]:,} rows", losses[-1], "%")
        log_log(plateau, title="Fixed radius: a plateau", xlabel="rows, n")
        plateau.set(yscale="linear", ylim=(0, None), ylabel="loss, % of the optimum")
        plateau.legend(loc="center right")

        sizes, size = [10**power for power in range(2, 7)], 10
        audit = partial(ef.audit, rule=ef.Quantiles(size=size))
        audits = {n: [audit(*rows, budget=b) for *rows, b in instances(n)] for n in sizes}
        for field, label in (("loss", "loss"), ("boundary_bound", "harmonic bound")):
            means = [fmean(getattr(found, field) for found in audits[n]) / n for n in sizes]
            decay.plot(sizes, means, "o-", label=label)
            slope = np.polyfit(np.log(sizes), np.log(means), 1)[0]
            report(f"groups of {size}: {label} per row, as a power of n", slope, "")
        decay.plot(sizes, size / np.array(sizes), "--", color=GREY, label="K / n")
        title = f"Groups of K = {size} rows: decay"
        log_log(decay, title=title, xlabel="rows, n", ylabel="value lost per row")
        decay.legend(loc="lower left")


def loss_against_radius():
    radii = sorted([*np.geomspace(0.01, 100, 29), *PUBLISHED])
    with figure("loss-by-radius") as axes:
        for rows in (PUBLISHED_ROWS, 100):
            axes.plot(radii, [mean_loss(rows, radius) for radius in radii], label=f"n = {rows:,}")
        label = f"published, n = {PUBLISHED_ROWS:,}"
        axes.plot(*zip(*PUBLISHED.items(), strict=True), "ko", label=label)
        log_log(axes, xlabel="radius, δ", ylabel="loss, % of the optimum")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
        axes.legend(loc="lower right")


def time_against_rows():
    sizes, medians = [10**power for power in range(1, 8)], []
    for rows in sizes:
        value, cost, cap, budget = instance = uniform(rows)
        rules = {
            "evenfill, Bands": partial(ef.allocate, value, cost, cap, budget=budget),
            "evenfill, Cells (grouping included)": partial(on_cells, *instance, 0.163),
        }
        optimal = numpy_recipe(*instance)
        for allocate in rules.values():
            check(allocate(), value, cost, cap, optimal, bound=2)
        contenders = rules | {"NumPy argsort + cumsum": partial(numpy_recipe, *instance)}
        medians.append(side_by_side(contenders, seconds=0.5))
        show_times(f"Time, {rows:,} rows", medians[-1])
    with figure("time-by-rows") as axes:
        for name in medians[0]:
            axes.plot(sizes, [times[name] for times in medians], "o-", label=name)
        log_log(axes, xlabel="rows, n", ylabel="seconds")
        axes.legend(loc="upper left")


def run():
    four_rows()
    outside_check()
    loss_against_rows()
    loss_against_radius()
    time_against_rows()
