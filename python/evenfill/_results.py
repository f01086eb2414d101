"""What a call gives back."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from evenfill._display import aligned, counted, figure, percent
from evenfill._errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.figure import Figure
    from numpy.typing import NDArray

    from evenfill._report.picture import Picture
    from evenfill._vectors import Columns


def _plain(result: Any, kind: Any, omit_none: bool = False) -> dict[str, Any]:
    plain: dict[str, Any] = {}
    for name in (each.name for each in fields(kind) if not each.name.startswith("_")):
        item = getattr(result, name)
        if hasattr(item, "to_dict"):
            plain[name] = item.to_dict()
        elif item is not None or not omit_none:
            plain[name] = None if isinstance(item, float) and not math.isfinite(item) else item
    return plain


def _card(lines: dict[str, str], *counts: int) -> str:
    from evenfill._report.notebook import card

    return card(lines, counts)


@dataclass(slots=True, repr=False)
class Audit:
    """What the method guarantees for one allocation. `docs/guarantees.md` has the formulas."""

    loss: float
    """The true loss: the optimum less the value."""
    groups: int
    """The groups that have a cap above 0."""
    boundary_rows: int
    """The rows of the boundary group; 0 if the budget buys everything."""
    boundary_loss: float | None
    """What the boundary's share could have bought within that group, less what it did buy."""
    boundary_bound: float | None
    """The harmonic bound on `boundary_loss`."""
    overlap: float
    """The most by which a row's ratio exceeds that of a row in an earlier group."""
    order_compatible: bool
    """Whether the overlap is 0. The whole loss is then the boundary's."""
    loss_bound: float
    """A bound on `loss`."""
    lipschitz: float | None
    """With groups fixed, the most units that move per unit of change in one cost, by the paper."""
    sharp_lipschitz: float | None
    """A tighter bound on the same."""
    safe_perturbation: float | None
    """Those bounds hold while one cost changes by less than this; 0 if no change is safe."""

    @classmethod
    def of(cls, loss: float, found: tuple[Any, ...]) -> Audit:
        """From the core's figures, in which NaN stands for a guarantee that does not apply."""
        figures: list[Any] = [None if figure != figure else figure for figure in found]
        return cls(loss, *figures)

    @property
    def notes(self) -> dict[str, str]:
        """Why a guarantee does not apply, by the name of its field."""
        if self.boundary_loss is None:
            names = (
                "boundary_loss",
                "boundary_bound",
                "lipschitz",
                "sharp_lipschitz",
                "safe_perturbation",
            )
            return dict.fromkeys(names, "does not apply: the smooth rule has no groups")
        notes = {}
        if self.lipschitz is None:
            notes["lipschitz"] = "does not apply: the theorem is about equal levels"
        if not self.order_compatible:
            notes["safe_perturbation"] = "does not apply: the groups' ratios overlap"
        elif self.safe_perturbation == 0:
            notes["safe_perturbation"] = (
                "none: groups touch, a cost is 0, or the budget ends on a group's edge"
            )
        return notes

    def to_dict(self) -> dict[str, Any]:
        """The figures and the notes, ready for JSON."""
        return _plain(self, Audit) | {"notes": self.notes}

    def lines(self) -> dict[str, str]:
        """The figures in words, by heading."""
        loss = f"{figure(self.loss)} (guaranteed at most {figure(self.loss_bound)})"
        if (
            self.boundary_loss is None
            or self.boundary_bound is None
            or self.safe_perturbation is None
        ):
            return {"loss": loss, "other bounds": self.notes["lipschitz"]}
        order = (
            "in the order of their rows' ratios"
            if self.order_compatible
            else f"whose ratios overlap by up to {figure(self.overlap)}"
        )
        boundary = "none: the budget buys everything"
        if self.boundary_rows:
            boundary = (
                f"{counted(self.boundary_rows, 'row')}, losing {figure(self.boundary_loss)} "
                f"(harmonic bound {figure(self.boundary_bound)})"
            )
        moved = f"at most {figure(self.sharp_lipschitz or 0)} units move per unit of change"
        return {
            "groups": f"{self.groups:,}, {order}",
            "boundary": boundary,
            "loss": loss,
            "stability": self.notes.get("lipschitz") or f"with groups fixed, {moved} in one cost",
            "safe change": self.notes.get("safe_perturbation")
            or (
                f"one cost by less than {figure(self.safe_perturbation)}"
                if self.safe_perturbation < math.inf
                else "any"
            ),
        }

    def __repr__(self) -> str:
        return aligned(self.lines())

    def _repr_html_(self) -> str:
        return _card(self.lines())


@dataclass(slots=True, repr=False)
class Change:
    """How an allocation differs from an earlier one. What is not known is None."""

    matched: int
    """Rows that were there before."""
    new: int
    gone: int | None = None
    kept: int | None = None
    """Rows that kept their group."""
    gained: float | None = None
    """The sum of the rises in rows' spending, new rows included."""
    lost: float | None = None
    """The sum of the falls, rows that are gone included."""
    rows_gained: int | None = None
    rows_lost: int | None = None

    @property
    def moved(self) -> float | None:
        """The budget that changed hands: taken from some rows and given to others."""
        return None if self.gained is None or self.lost is None else min(self.gained, self.lost)

    def to_dict(self) -> dict[str, Any]:
        """The figures, ready for JSON."""
        return _plain(self, Change) | {"moved": self.moved}

    def lines(self, budget: float = 0) -> dict[str, str]:
        """The figures in words, by heading."""
        rows = f"{self.matched:,} matched, {self.new:,} new"
        rows += "" if self.gone is None else f", {self.gone:,} gone"
        lines = {
            "previous": rows + ("" if self.kept is None else f"; {self.kept:,} kept their group")
        }
        if self.moved is not None:
            part = f" ({percent(self.moved / budget)} of the budget)" if budget > 0 else ""
            rows = f"{counted(self.rows_gained or 0, 'row')} gained and {self.rows_lost:,} lost"
            lines["moved"] = f"{figure(self.moved)}{part} changed hands; {rows}"
        return lines

    def __repr__(self) -> str:
        return aligned(self.lines())

    def _repr_html_(self) -> str:
        return _card(self.lines())


@dataclass(slots=True, repr=False)
class Applied:
    """What a plan gave to some rows. The counts and sums are as in a `Summary`."""

    rows: int
    full: int
    shared: int
    left_out: int
    skipped: int
    spent: float
    value: float
    budget: float
    """What the plan was fitted to spend. On other rows, it may spend more or less."""

    def to_dict(self) -> dict[str, Any]:
        """The figures, ready for JSON."""
        return _plain(self, Applied)

    def lines(self) -> dict[str, str]:
        """The figures in words, by heading."""
        over = ", which is exceeded" if self.spent > self.budget else ""
        spent = f"{figure(self.spent)} (the plan was fitted to {figure(self.budget)}{over})"
        return {"rows": _rows(self), "spent": spent, "value": figure(self.value)}

    def __repr__(self) -> str:
        return aligned(self.lines())

    def _repr_html_(self) -> str:
        return _card(self.lines(), self.full, self.shared, self.left_out)


def _rows(of: Summary | Applied) -> str:
    skipped = f", {of.skipped:,} skipped" if of.skipped else ""
    funded = f"{of.full:,} funded in full, {of.shared:,} shared"
    return f"{of.rows:,}: {funded}, {of.left_out:,} left out{skipped}"


FIGURES = (
    "rows",
    "full",
    "shared",
    "left_out",
    "skipped",
    "budget",
    "spent",
    "value",
    "optimum",
    "loss",
    "price",
    "level",
)
"""The fields that every instance has, in the order in which the core gives them."""


@dataclass(slots=True, repr=False)
class Summary:
    """What an allocation did."""

    rows: int
    """All rows: `full + shared + left_out + skipped`."""
    full: int
    """Rows that got their cap, where that is above 0."""
    shared: int
    """Rows that got part of their cap."""
    left_out: int
    """Rows that got nothing."""
    skipped: int
    """Rows with a null or NaN, under `on_missing="skip"`."""
    budget: float
    """The budget as an amount, also when it was given as a percentage."""
    spent: float
    """The sum of cost × allocation, correctly rounded."""
    value: float
    """The sum of value × allocation, correctly rounded."""
    optimum: float
    """The most value that the budget can buy."""
    loss: float
    """`optimum - value`: what grouping cost."""
    price: float
    """The optimum's marginal ratio; 0 if the budget buys everything."""
    level: float
    """The boundary's units (or fraction of the cap); `inf` if the budget buys everything."""

    instances: int | None = field(default=None, kw_only=True)
    """With `by`, their number. The figures are then totals, and the price and the level are NaN."""
    failed: int | None = field(default=None, kw_only=True)
    """With `by`, the instances that were not solved. Their rows count in `rows` alone."""
    change: Change | None = field(default=None, kw_only=True)
    """With `previous`, the difference from that run."""
    audit: Audit | None = field(default=None, kw_only=True)
    """The guarantees, for a dataset that was allocated with `audit=True` or a report."""
    _picture: Picture | None = field(default=None, init=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The figures, ready for JSON: one that is not finite is None."""
        return _plain(self, Summary, omit_none=True)

    def lines(self) -> dict[str, str]:
        """The figures in words, by heading."""
        loss = "no loss"
        if self.loss:
            part = f", or {percent(self.loss / abs(self.optimum))}" if self.optimum else ""
            loss = f"a loss of {figure(self.loss)}{part}"
        lines = {
            "rows": _rows(self),
            "spent": f"{figure(self.spent)} of a budget of {figure(self.budget)}",
            "value": f"{figure(self.value)} against an optimum of {figure(self.optimum)} ({loss})",
        }
        if self.instances is not None:
            failed = f", of which {self.failed:,} failed" if self.failed else ""
            return {"instances": f"{self.instances:,}{failed}"} | lines
        if self.level == math.inf:
            return lines | {"price": "0 (the budget buys everything that is worth having)"}
        return lines | {
            "price": f"{figure(self.price)} (value per cost where the money runs out)",
            "level": f"{figure(self.level)} (what a row gets there, up to its cap)",
        }

    def plot(self) -> Figure:
        """Demand along the ratio, as a matplotlib figure. The run must have made a report."""
        if self._picture is None:
            raise InputError(
                "this summary holds nothing to plot", 'make it with ef.report, or report="out.html"'
            )
        return self._picture.plot()

    def _all_lines(self) -> dict[str, str]:
        change = self.change.lines(self.budget) if self.change else {}
        return self.lines() | change | (self.audit.lines() if self.audit else {})

    def __repr__(self) -> str:
        return aligned(self._all_lines())

    def _repr_html_(self) -> str:
        return _card(self._all_lines(), self.full, self.shared, self.left_out)


@dataclass(slots=True, repr=False, eq=False)
class Allocation(Summary):
    """A summary, and what each row got."""

    allocation: NDArray[np.float64]
    """Units for each row, in the order of the input."""
    group_ratio: NDArray[np.float64] | None
    """With `return_groups`, each row's group ratio; NaN for a row that is in no group."""
    _columns: Columns | None = field(default=None, compare=False)

    __eq__ = object.__eq__

    def plot(self) -> Figure:
        """Demand along the ratio, as a matplotlib figure. It reads the input columns again."""
        from evenfill._report.picture import Picture

        if self._columns is None:
            return Summary.plot(self)
        return Picture.of_rows(self._columns, self.allocation, self.price).plot()
