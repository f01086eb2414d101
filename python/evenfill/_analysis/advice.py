"""What would have funded a row in full. A figure is tried by solving again before it is given."""

import math

from evenfill._analysis.replay import Replay
from evenfill._analysis.run import Run
from evenfill._analysis.standing import Standing
from evenfill._display.text import figure
from evenfill._rules import Bands, Cells, Labels

# The rise in value is sought between these powers of two of the row's scale, to about 2% of it.
_LEAST, _MOST, _HALVINGS = -10.0, 20.0, 9


def advice(row: Standing, run: Run, replay: Replay | None, obstacle: str) -> str:
    """`obstacle` says why there is no `replay`, or why it can only check a first guess."""
    if isinstance(run.rule, Labels | Cells):
        if (rival := row.rival) is None:
            return "Its label or cell decides its group."
        return (
            "Its label or cell decides its group, "
            f"which would need a group ratio above {figure(rival)}."
        )
    if row.cap == math.inf:
        return "It has no cap, so it cannot be funded in full."
    if run.is_whole and not (run.knows_budget or run.by_plan):
        return "In whole units, what would have funded it in full depends on the budget: give that."
    guesses = _guesses(row, run)
    if replay is None and guesses and (run.by_plan or not run.had_previous):
        judged = f"To judge by the other rows, {_wish(guesses)} would have funded it in full"
        return f"{judged}." if run.by_plan else f"{judged}; {obstacle}."
    if replay is not None:
        found = {role: number for role, number in guesses.items() if replay.funds(role, number)}
        if "value" not in found and not obstacle and (value := _sought(row, replay)) is not None:
            found = {"value": value} | found
        if found:
            return f"With the other rows as they are, {_wish(found)} would have funded it in full."
    if replay is None or obstacle:
        return f"What would have funded it in full is not known: {obstacle}."
    return _hopeless(row, replay)


def _wish(numbers: dict[str, float]) -> str:
    return " or ".join(f"a {role} of about {figure(x)}" for role, x in numbers.items())


def _as_shown(number: float) -> float:
    return float(figure(number).replace(",", ""))


def _guesses(row: Standing, run: Run) -> dict[str, float]:
    """A value and a cost from the ranking alone, where that is all that decides."""
    is_ranking = not (run.limits or run.favours_held or run.is_best or "one_of" in run.fields)
    if not is_ranking or (run.blends and run.had_previous) or row.cost <= 0:
        return {}
    needed = None if row.rival is None else row.needed(row.rival)
    if needed is None or not row.value < needed * row.cost < math.inf:
        return {}
    guesses = {"value": _as_shown(needed * row.cost)}
    return guesses | ({"cost": _as_shown(row.value / needed)} if row.value > 0 else {})


def _sought(row: Standing, replay: Replay) -> float | None:
    """About the least value that is enough."""
    scale = max(abs(row.given_value), abs(row.cost) * row.usual_ratio) or 1.0

    def value(power: float) -> float:
        rise = scale * 2**power
        digits = 2 - math.floor(math.log10(rise))
        return _as_shown(round(row.given_value + rise, digits))

    if not 1e-100 < scale < 1e100:
        return None
    # A vast value is tried last: it may reach a target with only a part of the row.
    high = next((own for own in (0.0, 3.0, _MOST) if replay.funds("value", value(own))), None)
    if high is None:
        return None
    low = _LEAST
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_enough = value(middle) > row.given_value and replay.funds("value", value(middle))
        low, high = (low, middle) if is_enough else (middle, high)
    return value(high)


def _hopeless(row: Standing, replay: Replay) -> str:
    run, demand = replay.run, row.cost * row.cap
    if demand > (budget := replay.summary.budget):
        if not run.knows_budget:
            return (
                f"In full it would cost {figure(demand)}, which is more than the {figure(budget)} "
                "that was spent. Give the budget to learn whether any value would do."
            )
        return (
            f"No value would have funded it in full: that would cost {figure(demand)}, "
            f"which is more than all the money, {figure(budget)}."
        )
    if run.rule == Bands(math.inf) and not (run.limits or run.is_best) and row.value > 0:
        return "All rows that compete are in one group, so a higher value would not be enough."
    return "Even a far higher value would not have funded it in full."
