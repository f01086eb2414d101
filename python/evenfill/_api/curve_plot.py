"""A curve as a picture in a file."""

import math
import os
from pathlib import Path

import numpy as np
import polars as pl

from evenfill._display.picture import Curve
from evenfill._display.plots import require_matplotlib
from evenfill._errors import InputError
from evenfill._io.storage.paths import PathLike, local
from evenfill._io.storage.publish import check_writable, replacing
from evenfill._io.storage.s3 import is_remote


def checked_plot(name: PathLike) -> Path:
    """Raise now for whatever would stop the picture from being written after the work is done."""
    require_matplotlib("a plot")
    if is_remote(text := os.fspath(name)):
        raise InputError(f"the plot {text} is not a local file", "give a path on this machine")
    if not text.lower().endswith((".png", ".svg", ".pdf")):
        raise InputError(f"the plot {text} is a picture", "end its name in .png, .svg or .pdf")
    check_writable(path := local(text))
    return path


def write_plot(points: pl.DataFrame, path: Path) -> None:
    """Value and optimum against the budget, with a dot for each budget that was tried."""
    from evenfill._display.figures import curve_figure

    rows = points.drop_nulls().filter(pl.col("budget").is_finite()).sort("budget")
    budget, value, optimum = (rows[name].to_numpy() for name in ("budget", "value", "optimum"))
    curve = Curve(budget, value, optimum, None, math.nan, math.nan)
    drawn = curve_figure(curve, math.nan, math.nan)
    for line in list(drawn.axes[0].lines):
        # No one allocation is marked here.
        if np.isnan(line.get_xdata()).all():
            line.remove()
        else:
            line.set(marker="o", markersize=3.5)
    drawn.legends.clear()
    drawn.legend(loc="outside upper left", ncols=2, frameon=False, fontsize=9)
    with replacing(path) as draft:
        drawn.savefig(draft, format=path.suffix[1:].lower(), dpi=150)
