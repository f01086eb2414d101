"""What a lone row got, and why."""

import math
from collections.abc import Callable

from evenfill._analysis.charges import Charges, held, of_row
from evenfill._analysis.run import Run
from evenfill._analysis.standing import Standing
from evenfill._display.text import figure

_FIXED = "No value or cost would change that."


def got(who: str, row: Standing) -> str:
    """The start of a sentence."""
    text = f"{who} got {figure(row.units) if row.units else 'nothing'}"
    text += f" of its cap of {figure(row.cap)}" if row.cap < math.inf else ", and has no cap"
    return text + (f", with a minimum of {figure(row.least)}" if row.least > 0 else "")


def facts(row: Standing) -> str:
    value = f"its value is {figure(row.value)}"
    if row.value != row.given_value:
        value = f"its value of {figure(row.given_value)}, blended with earlier ones, counts as "
        return f"{value}{figure(row.value)}, and its cost is {figure(row.cost)}"
    return f"{value} and its cost {figure(row.cost)}"


def undecided(who: str, row: Standing) -> list[str]:
    """For a row that took no part, whatever the run. Empty for any other."""
    cells = row.value, row.cost, row.given_cap, row.given_least, row.weight
    if any(cell is None or cell != cell for cell in cells):
        return [
            f"{who} got nothing: it was skipped, because a cell is missing.",
            "Fill that in to have it take part.",
        ]
    if row.cap == 0:
        cap = f"{figure(row.given_cap)}, less than a whole unit" if row.given_cap else "0"
        return [f"{who} got nothing, because its cap is {cap}.", _FIXED]
    if row.weight == 0 or row.least == row.cap:
        why = "its weight is 0" if row.weight == 0 else "that leaves nothing to decide"
        return [f"{got(who, row)}: {why}.", _FIXED]
    return []


def sentences(
    who: str, row: Standing, run: Run, charges: Charges | None, advice: Callable[[], str]
) -> list[str]:
    """What the row got, why, and what would have changed that."""
    value, cost, start = row.value, row.cost, got(who, row)

    def wish() -> list[str]:
        return [advice()] if row.units < row.cap else []

    if charges is not None:
        part = 1.0 if row.units >= row.cap else 0.5 if row.units > row.least else 0.0
        return [f"{start}: {facts(row)}.", *of_row(charges, part, run), *wish()]
    if value >= 0 and cost <= 0 and (value or cost):
        return [
            f"{start}, because {facts(row)}.",
            "Such a row takes no money and does no harm, so it is always funded.",
        ]
    if run.favours_held:
        return [
            f"{start}: {facts(row)}.",
            held(run),
            "So rows are not funded by their value and cost alone.",
            *wish(),
        ]
    if value <= 0 and cost >= 0:
        first = f"{start}, because {facts(row)}: it brings nothing."
        return [first, advice() if cost else "It would be ranked with a value above 0."]
    group = "" if row.group is None else f", in the group of ratio {figure(row.group)}"
    if cost < 0:
        loss = f"it brings money in, at a loss of {figure(value / cost)} for each unit of that"
        return [f"{start}: {facts(row)}, so {loss}{group}.", _of_earner(row, run), *wish()]
    if run.is_best:
        group = ""
    place = f"{start}: {facts(row)}, which is a ratio of {figure(value / cost)}{group}."
    return [place, *_of_ranked(row, run), *wish()]


def _of_earner(row: Standing, run: Run) -> str:
    if row.value / row.cost < row.min_ratio:
        return f"That is below the least ratio of {figure(row.min_ratio)}, so its units are taken."
    if run.by_plan or run.is_best:
        return "Its units are taken as far as the money that they bring is worth that loss."
    if row.units == row.least:
        return "That money would not buy enough to make up for the loss."
    if row.units == row.cap:
        return "That money is needed for rows that come before it, or beside it."
    return "Funding stops there, so only a part of that money is needed."


def _of_ranked(row: Standing, run: Run) -> list[str]:
    order = row.value / row.cost if row.group is None else row.group
    is_full = row.units == row.cap
    if row.value / row.cost < row.min_ratio:
        return [f"That is below the least ratio of {figure(row.min_ratio)}, so it is not funded."]
    if run.by_plan:
        # The output need not hold the rows that the plan was fitted to, or any near its cut.
        if is_full:
            return ["The plan funds that in full."]
        return [f"The plan {'funds part of' if row.units > row.least else 'does not fund'} that."]
    if row.cost > row.dearest:
        money = "the money that was spent" if row.budget is None else "the budget can pay"
        return [f"One whole unit of it costs more than {money}."]
    if run.is_best:
        why = "do more with the money elsewhere, or cannot pay for more"
        return [f"The best whole units that were found {'have it in full' if is_full else why}."]
    if row.boundary is None:
        if run.is_whole or run.options["target"] is not None:
            return ["Every row that competes got its cap."]
        if row.min_ratio:
            return [
                f"There was enough for every row with a ratio of {figure(row.min_ratio)} or more."
            ]
        return ["There was enough for every row that is worth funding."]
    stopped = "the money ran out" if run.options["target"] is None else "the funding stopped"
    ran_out = f"higher ratios come first, and {stopped} at {figure(row.boundary)}"
    if order > row.boundary:
        return [f"That is funded in full: {ran_out}."]
    if row.group is None:
        if run.is_whole and order >= min(row.lowest_funded or row.boundary, row.boundary):
            return [f"That is near where {stopped}, and a lottery settled the whole units there."]
        if row.units > row.least:
            return ["That is on the slope where the money runs out, so it gets part of its cap."]
    if order < row.boundary:
        return [f"That is too low: {ran_out}."]
    if row.group is None:
        return [f"Higher ratios come first, and {stopped} before it."]
    count, funded = row.count_in_group()
    there = f"{stopped.capitalize()} in that group"
    if run.is_whole and count > 1:
        return [
            f"{there}, so its {count:,} rows drew lots for whole units, and {funded:,} got some."
        ]
    if run.is_whole:
        return [f"{there}, where it is alone, and it got the whole units that there was room for."]
    if not funded:
        return [f"{there}, whose rows got none of it."]
    covered = ["Its share covered its whole cap."] * is_full
    return [f"{there}, whose rows shared what was left.", *covered]
