"""Why a choice ended on the option that it did."""

from typing import Any

import numpy as np
import polars as pl

from evenfill._api.dataset import allocate_dataset
from evenfill._columns.steps import stepped
from evenfill._columns.terms import NUMBERS, private
from evenfill._display.text import figure, percent
from evenfill._errors import shown
from evenfill._options import settings

# A step's funded part is worked back from rounded allocations.
_CLOSE = 1e-9


def choice_sentences(
    named: str, rows: pl.DataFrame, instance: pl.LazyFrame, run: dict[str, Any], price: float | None
) -> list[str]:
    """`rows` are the choice's options, with `is_it` for those that the key picks."""
    who = (
        f"The choice with {named}" if rows["is_it"].all() else f"The choice of the row with {named}"
    )
    if rows[private("allocation")].has_nulls():
        return [f"{who} has no allocation: its instance could not be solved."]
    batch = {
        role: rows[private(role)].to_numpy() for role in NUMBERS if private(role) in rows.schema
    }
    units, is_whole = rows[private("allocation")].to_numpy(), bool(run.get("whole_units"))
    caps = np.floor(batch["cap"]) if is_whole else batch["cap"]
    names = _names(rows, batch["cost"] * caps)
    parts = [
        name if got >= cap else f"{percent(got / cap)} of {name}"
        for name, got, cap in zip(names, units, caps, strict=True)
        if got > 0
    ]
    told = [f"{who} got {' and '.join(parts) or 'nothing'}."]

    roles = (*(role for role in ("minimum",) if role in batch), "one_of")
    checked = settings({"must_choose": run.get("must_choose", False)}, roles=roles)
    own = batch | {"cap": caps, "width": float(rows.height)}
    value, cost, is_step, funded = stepped(checked, own).steps(units)
    steps = sorted((-value[i] / cost[i], i) for i in np.flatnonzero(is_step).tolist())
    if price is None and not run.get("plan"):
        price = _price(instance, run)
    against = f" against a price of {figure(price)}" if price else ""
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
        step = f"The {'next ' * bool(made)}step, to {name}, returns {figure(ratio)}"
        told.append(f"{step}{'' if made else against}{_why_not(ratio, part, price, run)}")
    elif ends or parts:
        told.append("No dearer option brings more value.")
    else:
        told.append("None of its options brings any value.")
    if run.get("must_choose") and not made:
        told.append("It must take an option, and starts on the cheapest.")
    for i in rows["is_it"].arg_true() if rows["is_it"].sum() == 1 else ():
        if units[i] == 0 and not is_step[i] and i != start:
            told.append(
                f"No step leads to {names[i]}: another option, or a mix of two, does as well."
            )
    return told


def _names(rows: pl.DataFrame, costs: Any) -> list[str]:
    if private("offer") in rows.schema:
        return [shown(name) for name in rows[private("offer")]]
    return [f"the option that costs {figure(cost)}" for cost in costs]


def _why_not(ratio: float, part: float, price: float | None, run: dict[str, Any]) -> str:
    if ratio < (run.get("min_ratio") or 0):
        return f", which is below the least ratio of {figure(run['min_ratio'])}."
    if run.get("rounding") == "best":
        return "; in whole units, the money does more elsewhere or does not reach that far."
    if part > _CLOSE:
        return f". Funding stops there, so it is funded to {percent(part)}."
    if run.get("plan"):
        return ", which the plan does not fund."
    if price and ratio < price:
        return ", which is too little."
    if run.get("whole_units"):
        return ". It lost the lottery where the funding stops, or costs more than there is."
    return ". Funding stops in its group, or before it."


def _price(instance: pl.LazyFrame, run: dict[str, Any]) -> float:
    """That of the money which the instance spent."""
    names = instance.collect_schema().names()
    numbers: dict[str, Any] = {role: private(role) for role in NUMBERS if private(role) in names}
    cost, units = pl.col(private("cost")), pl.col(private("allocation"))
    spent = instance.select((cost * units).filter(units > 0).sum()).collect().item()
    if run.get("whole_units"):
        numbers["cap"] = pl.col(private("cap")).floor()
    found = allocate_dataset(
        instance,
        None,
        # The sum is rounded, and must not fall short of what the choices start on.
        budget=max(spent, 0) * (1 + 1e-12),
        one_of=[name for name in names if name.startswith(private("one_of"))],
        must_choose=bool(run.get("must_choose")),
        min_ratio=run.get("min_ratio"),
        on_missing="skip",
        tolerance=0,
        progress=False,
        **numbers,
    )
    return found.price
