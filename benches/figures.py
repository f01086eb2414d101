"""The style that the manual's figures share, and the picture of four rows."""

from contextlib import contextmanager
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

import evenfill as ef

FOLDER = Path(__file__).parent.parent / "docs" / "figures"
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#e69f00", "#009e73", "#777777"
STYLE = {
    "axes.prop_cycle": mpl.cycler(color=[BLUE, ORANGE, GREEN]),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9,
    "legend.frameon": False,
    "lines.markersize": 4,
    # Text stays text, which keeps files small, and element ids are the same on every run.
    "svg.fonttype": "none",
    "svg.hashsalt": "evenfill",
}


@contextmanager
def figure(name, panels=1, height=3.0, **options):
    """Yield the axes of `panels` side by side, then write them to docs/figures/NAME.svg."""
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(STYLE)
        drawing = Figure((5.4 if panels == 1 else 3.8 * panels, height), layout="constrained")
        yield drawing.subplots(1, panels, **options)
        FOLDER.mkdir(exist_ok=True)
        metadata = {"Date": None, "Creator": None}
        drawing.savefig(FOLDER / f"{name}.svg", facecolor="white", metadata=metadata)


def log_log(axes, **labels):
    """Make both scales logarithmic, with a light grid. `labels` go to `axes.set`."""
    axes.set(xscale="log", yscale="log", **labels)
    axes.minorticks_off()
    axes.grid(color="#e8e8e8")


def four_rows():
    """The example of docs/method.md: two near-equal rows trade places overnight."""
    days = {"Monday": [9, 5.1, 5, 1], "Tuesday": [9, 5, 5.1, 1]}
    panels = {"Ranking: B and C swap everything": 0, "Groups 5% wide: B and C share": 0.05}
    pairs = zip("ABCD", *days.values(), strict=True)
    names = [f"{row}\n{a}" if a == b else f"{row}\n{a} → {b}" for row, a, b in pairs]
    places = np.arange(len(names))
    with figure("four-rows", panels=2, height=2.6, sharey=True) as (left, right):
        for axes, (title, tolerance) in zip((left, right), panels.items(), strict=True):
            for shift, (day, value) in zip((-0.19, 0.19), days.items(), strict=True):
                given = ef.allocate(value, cost=1, budget=2, tolerance=tolerance).allocation
                axes.bar_label(axes.bar(places + shift, given, 0.36, label=day), padding=2)
            axes.set_xticks(places, names)
            axes.set(title=title, xlabel="row and its ratio", ylim=(0, 1.15), yticks=[0, 0.5, 1])
        right.axvspan(0.5, 2.5, color="#eeeeee", zorder=0)
        right.text(1.5, 0.72, "boundary", ha="center", color=GREY)
        left.set_ylabel("allocation")
        left.legend(loc="center right", bbox_to_anchor=(1.06, 0.6), handlelength=1)
