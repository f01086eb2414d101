"""The picture of what steadiness costs."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, SymmetricalLogLocator

from evenfill._display.figures import WIDE, _canvas
from evenfill._display.style import FUNDED, INK, MUTED, SHARED
from evenfill._display.text import percent

_COLOURS = MUTED, SHARED, "#009e73", FUNDED
# The scale is logarithmic down to this part of what ranking moves, and linear below, to show 0.
_LINEAR = 0.01


class Point(NamedTuple):
    """A setting. Those of one `line` are joined."""

    moved: float
    loss: float
    line: str
    label: str
    is_chosen: bool


def tradeoff_figure(ranking: Point, points: Sequence[Point], verb: str) -> Figure:
    """Loss against the part of the budget that is `verb`, so that the best is at the lower left."""
    drawn, axes = _canvas(WIDE, f"budget {verb} per run", "loss")
    drawn.set_figheight(4.8)
    linear = _LINEAR * ranking.moved or 1
    axes.set_xscale("symlog", linthresh=linear, linscale=0.3)
    axes.xaxis.set_major_locator(SymmetricalLogLocator(subs=[1, 2, 5], linthresh=linear, base=10))
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(FuncFormatter(lambda part, _: percent(part)))
    axes.axhline(ranking.loss, color=INK, linewidth=0.8, linestyle=":")
    axes.plot(ranking.moved, ranking.loss, "s", color=INK, label="ranking", zorder=3)
    for colour, line in zip(_COLOURS, dict.fromkeys(own.line for own in points), strict=False):
        moved, loss, *_ = zip(*(own for own in points if own.line == line), strict=True)
        axes.plot(moved, loss, "o-", color=colour, markersize=4, linewidth=1, label=line)
        for own in (own for own in points if own.line == line):
            where = {"xytext": (3, 4), "textcoords": "offset points"}
            axes.annotate(own.label, own[:2], color=colour, fontsize=7.5, **where)  # type: ignore[arg-type]
    for own in (own for own in points if own.is_chosen):
        axes.plot(*own[:2], "o", color=INK, fillstyle="none", markersize=13, label="recommended")
    drawn.legend(loc="outside upper left", ncols=6, frameon=False, fontsize=9, columnspacing=1.2)
    return drawn
