"""What `tune` found, as a table, as text and as a picture."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import polars as pl

from evenfill._display.plots import require_matplotlib
from evenfill._display.text import as_table, percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STEADY = 0.1
"""A setting is steady enough once it moves this part of what ranking does."""
_LEGEND = """taken is a part of the budget, and switched a number of rows, in each run.
loss is against each row's mean value over the runs, as if all its changes were noise.
loss if real is against each run's own values, as if none were."""


def spelled(options: Mapping[str, Any]) -> str:
    """Options that go with `previous`, as Python's arguments."""
    texts = (
        f'{name}="{own}"' if isinstance(own, str) else f"{name}={own:g}"
        for name, own in options.items()
    )
    return ", ".join(texts) or "previous alone"


@dataclass(frozen=True, repr=False, eq=False)
class Tuning:
    """What each setting does, and the one to use."""

    table: pl.DataFrame
    """Means over the runs after the first, with ranking in the first row. A loss is a part of the
    optimum.

    From a history: `setting`, `inertia`, `max_moved` and `blend`; `taken` as a part of the budget;
    rows `switched`; `loss` on the rows' mean values, and `loss_if_real` on each run's own. The
    figures are null for a setting under which some run has no solution.

    From simulated noise: `tolerance`, `loss`, and `moved` as a part of the money spent; and those
    two again with `previous`."""
    tolerance: float
    """The one to use. A history is replayed at the one that was given."""
    reason: str
    rows: int
    sampled: int | None
    """The rows that were used, if not all."""
    options: dict[str, Any] | None = None
    """The arguments to give along with `previous`; None if ranking does as well."""

    @property
    def _is_replayed(self) -> bool:
        return "setting" in self.table.columns

    def to_dict(self) -> dict[str, Any]:
        """All of it, ready for JSON."""
        return vars(self) | {"table": self.table.to_dicts()}

    def plot(self) -> "Figure":
        """Each setting's loss against its steadiness, as a matplotlib figure."""
        require_matplotlib("a plot")
        from evenfill._display.tradeoff import Point, tradeoff_figure

        points = []
        for number, row in enumerate(self.table.to_dicts()):
            if not self._is_replayed:
                own = {"tolerance": row["tolerance"]}
                figures = row["moved_with_previous"], row["loss_with_previous"]
                line, label = "tolerance, with previous", percent(row["tolerance"])
            else:
                own = {n: row[n] for n in ("inertia", "max_moved", "blend") if row[n] is not None}
                figures = row["taken"], row["loss"]
                line = "max_moved" if "max_moved" in own else "inertia"
                line += f", blend={own['blend']:g}" if "blend" in own else ""
                label = own.get("max_moved") or f"{own.get('inertia', 0):g}"
            if figures[0] is not None:
                points.append(Point(*figures, line, label, number > 0 and own == self.options))
        return tradeoff_figure(points[0], points[1:], "taken" if self._is_replayed else "moved")

    def __repr__(self) -> str:
        return self._replayed() if self._is_replayed else self._simulated()

    def _simulated(self) -> str:
        heads = ["tolerance", "loss", "moved", "loss with previous", "moved with previous"]
        rows = [[percent(part) for part in row] for row in self.table.rows()]
        text = as_table(pl.DataFrame(rows, heads, orient="row"))
        if self.sampled is not None:
            text += f"\n\nThis is from a sample of {self.sampled:,} of the {self.rows:,} rows."
        return f"{text}\n\nRecommended tolerance: {percent(self.tolerance)}. {self.reason}"

    def _replayed(self) -> str:
        heads = ["setting", "taken", "steadier", "switched", "loss", "loss if real"]
        rows, ranking = [], self.table["taken"][0]
        for setting, *_, taken, switched, loss, if_real in self.table.rows():
            if taken is None:
                rows.append([setting, "no solution", "", "", "", ""])
                continue
            times = ranking / taken if taken else math.inf
            steadier = f"{times:,.1f}x" if times < 1e4 else "still" if ranking else ""
            losses = (f"{part:.3%}" for part in (loss, if_real))
            rows.append([setting, f"{taken:.3%}", steadier, f"{switched:,.0f}", *losses])
        text = as_table(pl.DataFrame(rows, heads, orient="row"))
        advice = "ranking" if self.options is None else spelled(self.options)
        if self.options:
            flags = (f"--{name.replace('_', '-')} {own}" for name, own in self.options.items())
            advice += f" ({' '.join(flags)}), with previous"
        return f"{text}\n\n{_LEGEND}\n\nRecommended: {advice}.\n{self.reason}"
