"""The pictures. They hold none of the user's text, which matplotlib would read as markup."""

import io
import math
import re
from collections.abc import Callable
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from evenfill._display.markup import Html
from evenfill._display.picture import PARTS, Buckets, Curve, Floats, Picture
from evenfill._display.style import FUNDED, INK, LEFT_OUT, MUTED, RULE, SHARED, UNMET
from evenfill._display.text import figure, percent

# Inches. A wide picture that was shrunk to fit a phone could not be read.
WIDE, NARROW = 8.4, 3.7
_STEPS = 300
# This part of the demand at each end joins the end bar, so that a stray ratio flattens nothing.
_TAIL = 0.002


class _Shown(Figure):
    """Without pyplot, a notebook has not been told how to show a figure."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=110)
        return image.getvalue()


def _canvas(width: float, across: str, up: str) -> tuple[Figure, Axes]:
    drawn = _Shown((width, 3.3 if width > NARROW else 3.1), layout="constrained", facecolor="w")
    axes = drawn.add_subplot(facecolor="w")
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(MUTED)
    axes.tick_params(colors=MUTED, labelsize=9, left=False)
    axes.grid(axis="y", color=RULE)
    axes.set_axisbelow(True)
    axes.set_xlabel(across, color=MUTED, fontsize=9.5)
    axes.set_ylabel(up, color=MUTED, fontsize=9.5)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_locator(MaxNLocator(6 if width > NARROW else 5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda number, _: _short(number)))
    return drawn, axes


def _legend(drawn: Figure, width: float) -> Figure:
    drawn.legend(
        loc="outside upper left",
        ncols=5 if width > NARROW else 2,
        frameon=False,
        fontsize=9,
        labelcolor=INK,
        handlelength=1.3,
        columnspacing=1.4,
    )
    return drawn


def _short(number: float) -> str:
    for size, letter in (1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k"):
        if size <= abs(number) < 1e15:
            return f"{number / size:.5g}{letter}"
    return figure(float(f"{number + 0.0:.5g}"))


def _decades(ratios: Any) -> Floats:
    """Logarithms, with room at both ends for ratios that underflowed or overflowed."""
    return np.asarray(np.log10(np.clip(ratios, 1e-250, 1e250)))


def _span(places: Floats, demand: Floats, price: float | None) -> tuple[float, float]:
    # Ratios of 0 and infinity have no place of their own, unless there are no others.
    if demand[usual := np.abs(places) < 250].any():
        places, demand = places[usual], demand[usual]
    order = np.argsort(places)
    running = np.cumsum(demand[order])
    low, high = places[order[np.searchsorted(running / running[-1], [_TAIL, 1 - _TAIL])]]
    if price is not None:
        low, high = min(low, price), max(high, price)
    margin = max((high - low) / 50, 0.05 - (high - low) / 2)
    return float(low - margin), float(high + margin)


def _ratio_ticks(low: float, high: float, most: int) -> list[float]:
    if high - low < 1:
        even = MaxNLocator(most - 1, steps=[1, 2, 5, 10]).tick_values(1, 10 ** (high - low))
        step = 10.0 ** math.floor(math.log10(gap := (even[1] - even[0]) * 10**low))
        step *= next(size for size in (1, 2, 5, 10) if size * step >= gap * 0.999)
        return [step * i for i in range(math.ceil(10**low / step), int(10**high / step) + 1)]
    powers = range(math.floor(low), math.ceil(high) + 1)
    for digits in (1, 2, 5), (1, 3), (1,):
        ticks = [d * 10.0**p for p in powers for d in digits if low <= p + math.log10(d) <= high]
        if len(ticks) <= most:
            break
    return ticks[:: math.ceil(len(ticks) / most) or 1]


def demand_figure(picture: Picture, width: float = WIDE, middle: str = PARTS[1]) -> Figure:
    """Demand along the ratio, in stacked bars. `middle` names the rows where the money ran out."""
    drawn, axes = _canvas(width, "Ratio: value per cost (log scale)", "Part of all demand")
    if not 0 < (total := picture.demand) < math.inf:
        axes.set_axis_off()
        axes.text(0.5, 0.5, "No row competes for the budget", ha="center", color=MUTED)
        return drawn
    places = [(_decades(part.low) + _decades(part.high)) / 2 for part in picture.parts]
    price = float(_decades(picture.price)) if picture.price > 0 else None
    demands = np.concatenate([part.demand for part in picture.parts])
    low, high = _span(np.concatenate(places), demands, price)
    edges = np.linspace(low, high, 72 if width > NARROW else 40)

    def heights(part: int, amounts: Floats) -> Floats:
        buckets, bars = picture.parts[part], len(edges) - 1
        starts, ends = (np.clip(_decades(end), low, high) for end in (buckets.low, buckets.high))
        # A bucket is spread over the bars that it spans, or the bars would come out ragged.
        spans = np.maximum(ends - starts, 1e-12)
        below = np.clip((edges[1:bars, None] - starts) / spans, 0, 1)
        parts = amounts / total
        return np.maximum(np.diff(below @ parts, prepend=0, append=parts.sum()), 0)

    full, shared, left_out = picture.parts
    layers = [
        (PARTS[0], FUNDED, heights(0, full.demand)),
        (f"{middle}: funded", SHARED, heights(1, shared.funded)),
        (f"{middle}: not funded", UNMET, heights(1, shared.demand - shared.funded)),
        (PARTS[2], LEFT_OUT, heights(2, left_out.demand)),
    ]
    base, step = np.zeros(len(edges) - 1), edges[1] - edges[0]
    for label, colour, sizes in layers:
        if (there := sizes > 1e-12).any():
            middles = edges[:-1][there] + step / 2
            axes.bar(middles, sizes[there], 0.88 * step, base[there], color=colour, label=label)
            base += sizes
    if price is not None:
        label = f"Price {figure(picture.price)}"
        # Behind the bars, so that it does not hide a thin boundary.
        axes.axvline(price, color=INK, linewidth=1, linestyle=(0, (4, 3)), label=label, zorder=0.9)
    ticks = _ratio_ticks(low, high, 10 if width > NARROW else 7)
    axes.set_xticks(np.log10(ticks), [_short(tick) for tick in ticks])
    axes.set(xlim=(low, high), ylim=(0, 1.12 * base.max()))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda part, _: percent(part)))
    return _legend(drawn, width)


def boundary_figure(caps: Buckets, level: float | None, width: float = WIDE) -> Figure:
    """The shared rows from the least cap to the greatest, filled as far as they were funded."""
    drawn, axes = _canvas(width, "Shared rows, from the least cap to the greatest", "Units")
    # Neighbouring buckets are merged, so that the drawing has a bounded number of steps.
    before = np.cumsum(caps.rows) - caps.rows
    starts = np.unique(before * _STEPS // caps.rows.sum(), return_index=True)[1]
    rows, demand, funded, units = (
        np.add.reduceat(figures, starts)
        for figures in (caps.rows, caps.demand, caps.funded, caps.rows * (caps.low + caps.high) / 2)
    )
    cap, edges = units / rows, np.append(0, np.cumsum(rows))
    if level is None:
        got = cap * np.divide(funded, demand, out=np.zeros(len(rows)), where=demand > 0)
    else:
        got = np.minimum(cap, level)
    axes.stairs(cap, edges, fill=True, color=UNMET, label="Cap")
    axes.stairs(got, edges, fill=True, color=SHARED, label="Allocation")
    if edges[-1] <= 60:
        axes.vlines(np.arange(1, edges[-1]), 0, cap.max(), color="w", linewidth=1.5)
    if level is not None:
        label = f"Equal share: {figure(level)}"
        axes.axhline(level, color=INK, linewidth=1, linestyle=(0, (4, 3)), label=label)
    # A few huge caps would press the water flat, so they run off the top.
    top = min(cap.max(), 20 * got.max()) or cap.max()
    if top < cap.max():
        axes.set_title(f"Caps go on up to {_short(caps.high.max())}", loc="right", fontsize=9)
    axes.set(xlim=(0, edges[-1]), ylim=(0, 1.08 * top))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
    return _legend(drawn, width)


def curve_figure(curve: Curve, budget: float, value: float, width: float = WIDE) -> Figure:
    """Value against budget beside the optimum, with the actual outcome as a dot."""
    drawn, axes = _canvas(width, "Budget", "Value")
    axes.plot(curve.budget, curve.optimum, color=LEFT_OUT, linewidth=6, label="Optimum")
    axes.plot(curve.budget, curve.value, color=FUNDED, linewidth=1.8, label="This rule")
    axes.plot(budget, value, "o", color=SHARED, mec=INK, markersize=8, label="This allocation")
    return _legend(drawn, width)


def as_svg(draw: Callable[[float], Figure], width: float, name: str) -> Html:
    """An element to put in a page, the same on every run. Its ids start with `name`."""
    text = io.StringIO()
    # The page looks the same whatever style the caller has chosen for their own plots.
    with matplotlib.style.context(["default", {"svg.fonttype": "none"}]):
        blank = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        draw(width).savefig(text, format="svg", metadata=blank)
    svg = re.sub(r' xmlns(:\w+)?="[^"]*"', "", "<svg" + text.getvalue().partition("<svg")[2])
    ids: dict[str, int] = {}
    return Html(
        re.sub(
            r'( id="|href="#|url\(#)([^")]+)',
            lambda found: f"{found[1]}{name}-{ids.setdefault(found[2], len(ids))}",
            svg,
        )
    )
