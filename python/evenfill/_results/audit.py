"""What the method guarantees."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from evenfill._display.text import counted, figure
from evenfill._results.forms import Shown, plain


@dataclass(slots=True, repr=False)
class Audit(Shown):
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
        return plain(self, Audit) | {"notes": self.notes}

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
