"""Why a choice ended on the option that it did."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from evenfill._analysis.charges import Charges, held, of_choice
from evenfill._analysis.run import Run
from evenfill._analysis.subject import IS_IT
from evenfill._columns.steps import stepped
from evenfill._columns.terms import NUMBERS, private
from evenfill._display.text import figure, percent
from evenfill._errors import shown
from evenfill._options import settings
from evenfill._results.limits import Line

# A step's funded part is worked back from rounded allocations.
_CLOSE = 1e-9


def got(named: str, rows: pl.DataFrame, run: Run) -> str:
    """`rows` are the choice's options."""
    who = "The choice with" if rows[IS_IT].all() else "The choice of the row with"
    units, caps = rows[private("allocation")].to_numpy(), _caps(rows, run)
    parts = [
        name if own >= cap else f"{percent(own / cap)} of {name}"
        for name, own, cap in zip(_names(rows, run), units, caps, strict=True)
        if own > 0
    ]
    return f"{who} {named} got {' and '.join(parts) or 'nothing'}."


def why(
    rows: pl.DataFrame, run: Run, price: float | None, lines: Sequence[Line] | None
) -> list[str]:
    """`price` is the instance's, if that is known, and `lines` are its limits."""
    cells = [pl.col(private(role)) for role in NUMBERS if private(role) in rows.schema]
    is_whole_row = pl.all_horizontal(cell.is_not_nan() for cell in cells).fill_null(False)
    usable = rows.filter(is_whole_row & (pl.Series(_caps(rows, run)) > 0))
    if usable.is_empty():
        return ["Each of its options has a missing cell, or no room for a unit."]
    if lines is not None:
        options = [
            Charges(usable[i], run, lines, float(cap)) for i, cap in enumerate(_caps(usable, run))
        ]
        is_taken = (usable[private("allocation")] > 0).to_list()
        return of_choice(options, _names(usable, run), is_taken, run)
    if run.favours_held:
        return [
            held(run),
            "So options are not funded by their value and cost alone.",
            "Add an option's own key to see its numbers, and what would have funded it.",
        ]
    if run.is_best and not run.by_plan:
        return ["That is its part in the most value that was found for the money in whole units."]
    return _by_steps(usable, run, price)


def _caps(rows: pl.DataFrame, run: Run) -> Any:
    caps = rows[private("cap")].to_numpy()
    return np.floor(caps) if run.is_whole else caps


def _by_steps(rows: pl.DataFrame, run: Run, price: float | None) -> list[str]:
    batch = {
        role: rows[private(role)].to_numpy() for role in NUMBERS if private(role) in rows.schema
    }
    if run.blends:
        batch["value"] = rows[private("estimate")].to_numpy()
    units, caps, names = rows[private("allocation")].to_numpy(), _caps(rows, run), _names(rows, run)
    must, told = run.options["must_choose"], []
    roles = (*(role for role in ("minimum",) if role in batch), "one_of")
    checked = settings({"must_choose": must}, roles=roles)
    own = batch | {"cap": caps, "width": float(rows.height)}
    value, cost, is_step, funded = stepped(checked, own).steps(units)
    steps = sorted((-value[i] / cost[i], i) for i in np.flatnonzero(is_step).tolist())
    against = " for each unit of cost" + (f", against a price of {figure(price)}" if price else "")
    # The step up to taking nothing is on the row where the choice starts, at a negative cost.
    start = int(np.nanargmin(np.where(caps > 0, batch["cost"] * caps, np.inf)))
    ends = [
        (-ratio, "nothing" if i == start and batch["cost"][i] < 0 else names[i], funded[i])
        for ratio, i in steps
    ]
    made = [step for step in ends if step[2] > 1 - _CLOSE]
    if made:
        told.append(f"The step to {made[-1][1]} returns {figure(made[-1][0])}{against}.")
    if len(made) < len(ends):
        ratio, name, part = ends[len(made)]
        step = f"The next step, to {name}," if made else f"The step to {name}"
        step += f" returns {figure(ratio)}"
        told.append(f"{step}{'' if made else against}{_why_not(ratio, part, price, run)}")
    elif ends or units.any():
        told.append("No dearer option brings more value.")
    else:
        told.append("None of its options brings any value.")
    if must and not made:
        told.append("It must take an option, and starts on the cheapest.")
    for i in rows[IS_IT].arg_true() if rows[IS_IT].sum() == 1 else ():
        if units[i] == 0 and not is_step[i] and i != start:
            told.append(
                f"No step leads to {names[i]}: another option, or a mix of two, does as well."
            )
    return told


def _names(rows: pl.DataFrame, run: Run) -> list[str]:
    if private("offer") in rows.schema:
        # A bare number would read as a count of units.
        names = rows[private("offer")]
        return [shown(own) if isinstance(own, str) else f"option {shown(own)}" for own in names]
    costs = rows[private("cost")].to_numpy() * _caps(rows, run)
    return [f"the option that costs {figure(cost)}" for cost in costs]


def _why_not(ratio: float, part: float, price: float | None, run: Run) -> str:
    if ratio < (least := run.options["min_ratio"] or 0):
        return f", which is below the least ratio of {figure(least)}."
    if part > _CLOSE and not run.is_whole:
        return f". Funding stops there, so it is funded to {percent(part)}."
    if run.by_plan:
        return ", which the plan does not fund."
    if run.is_whole:
        if price and ratio * (1 + getattr(run.rule, "tolerance", math.inf)) ** 2 < price:
            return ", which is too little."
        return ". Funding stops before it, or it lost the lottery there, or it costs too much."
    if price and ratio < price:
        return ", which is too little."
    return ". Funding stops in its group, or before it."
