"""The explanation, in two or three sentences."""

import math

from evenfill._analysis.standing import Standing
from evenfill._display.text import figure


def sentences(who: str, row: Standing) -> list[str]:
    """What the row got, why, and what would have changed that."""
    value, cost, units = row.value, row.cost, row.units
    if units is None:
        return [
            f"{who} has no allocation: its instance could not be solved.",
            "The table of summaries gives the reason.",
        ]
    if any(
        cell is None or cell != cell
        for cell in (value, cost, row.given_cap, row.given_least, row.weight)
    ):
        return [
            f"{who} got nothing: it was skipped, because a cell is missing.",
            "Fill in its value, cost and cap to have it ranked.",
        ]
    if row.cap == 0:
        cap = f"{figure(row.given_cap)}, less than a whole unit" if row.given_cap else "0"
        return [
            f"{who} got nothing, because its cap is {cap}.",
            "No value or cost would change that.",
        ]
    got = f"{who} got {'nothing' if units == 0 else figure(units)} of its cap of {figure(row.cap)}"
    if row.least > 0:
        got += f", with a minimum of {figure(row.least)}"
    if row.weight == 0 or row.least == row.cap:
        why = "its weight is 0" if row.weight == 0 else "that leaves nothing to decide"
        return [f"{got}: {why}.", "No value or cost would change that."]
    facts = f"its value is {figure(value)} and its cost {figure(cost)}"
    if value >= 0 and cost <= 0 and (value or cost):
        return [
            f"{got}, because {facts}.",
            "Such a row takes no money and does no harm, so it is always funded.",
        ]
    if value <= 0 and cost >= 0:
        is_contested = cost and row.boundary is not None and row.target is None and not row.is_best
        wish = _advice(row) if is_contested else "It would be ranked with a value above 0."
        return [f"{got}, because {facts}: it brings nothing.", wish]
    place = f"a ratio of {figure(value / cost)}"
    if row.group is not None:
        place += f", in the group of ratio {figure(row.group)}"
    if cost < 0:
        place = f"money brought in at a loss; giving units back has {place}"
    return [f"{got}: {facts}, which is {place}.", *_of_ranked(row)]


def _of_ranked(row: Standing) -> list[str]:
    order = row.value / row.cost if row.group is None else row.group
    is_full = row.units == (row.least if row.cost < 0 else row.cap)
    if row.value / row.cost < row.min_ratio:
        return [f"That is below the least ratio of {figure(row.min_ratio)}, so it is not funded."]
    if row.is_best and not row.by_plan:
        why = (
            "have it in full"
            if is_full
            else "do more with the money elsewhere, or cannot pay for more"
        )
        return [f"The best whole units that were found {why}."]
    if row.by_plan:
        # The output need not hold the rows that the plan was fitted to, or any near its cut.
        if is_full:
            return ["The plan funds that in full."]
        is_part = row.least < row.units < row.cap
        return [f"That is {'on' if is_part else 'not above'} the plan's cut.", _advice(row)]
    if row.boundary is None:
        return ["There was enough for every ranked row."]
    stopped = "the money ran out" if row.target is None else "the funding stopped"
    ran_out = f"higher ratios come first, and {stopped} at {figure(row.boundary)}"
    if order > row.boundary:
        return [f"That is funded in full: {ran_out}."]
    why = f"That is too low: {ran_out}."
    if row.group is None and 0 < row.units < row.cap:
        why = "That is on the slope where the money runs out, so it gets part of its cap."
    elif order == row.boundary:
        how = "shared what was left" if row.is_shared else "found nothing left"
        how += ", rounded by lottery" if row.is_whole else ""
        why = f"{stopped.capitalize()} in that group, whose rows {how}."
    if row.target is not None and not is_full:
        # Any advice would move the point at which the target is reached.
        return [why]
    return [why, "Its share covered its whole cap." if is_full else _advice(row)]


def _advice(row: Standing) -> str:
    if row.rule == "bands" and row.tolerance == math.inf:
        return "All ranked rows are in one group, so no other value would have changed its share."
    if row.cap == math.inf:
        return "It has no cap, so it cannot be funded in full."
    if (rival := row.rival) is None:
        return "No value would have funded it in full, since its demand is more than all the money."
    group = f"a group ratio above {figure(rival)}"
    if row.rule in ("labels", "cells"):
        return f"Its label or cell decides its group, which would need {group}."
    if (needed := row.needed(rival)) is None:
        return f"To be funded in full, it would need {group}."
    wish = f"a value of about {figure(needed * row.cost)}"
    if row.value * row.cost > 0:
        wish += f" or a cost of about {figure(row.value / needed)}"
    if not row.follows_ratios(rival):
        return f"It would need {group}; if groups go by ratio, that takes {wish}."
    if row.by_plan:
        return f"To judge by the other rows, {wish} would have funded it in full."
    return f"With the other rows as they are, {wish} would have funded it in full."
