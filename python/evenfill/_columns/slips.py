"""Notes on requests that can be met, but that are seldom what was meant."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from evenfill._columns.job import Job
from evenfill._columns.squared import note_squared
from evenfill._errors import note, shown
from evenfill._results.summary import FIGURES
from evenfill._rules import Bands, Cells, Labels, Quantiles, Rule, Smooth

# Programs choose coarse groups on purpose, so they hear only of a loss that few would accept.
_GRAVE_LOSS = 0.4
_ROWS, _FULL, _SHARED, _VALUE, _OPTIMUM = map(
    FIGURES.index, ("rows", "full", "shared", "value", "optimum")
)


def note_slips(job: Job, figures: Sequence[Any]) -> None:
    """All notes for a solved job. `figures` has an array for each of `FIGURES`."""
    note_same_column(job)
    # The rows are counted only if that may matter, since a small call must stay quick.
    if job.request.where is not None:
        note_no_rows(job, figures[_ROWS].sum())
    is_zero = job.budget is not None and job.budget[0] == 0
    if is_zero and figures[_ROWS].any() and not (figures[_FULL].any() or figures[_SHARED].any()):
        note('the budget is 0, so no row gets anything: give an amount, or a share such as "40%"')
    settings = job.settings
    if _is_coarse(settings.rule) and not (settings.whole_units or settings.is_steered):
        value, optimum = (own[own == own].sum() for own in (figures[_VALUE], figures[_OPTIMUM]))
        note_loss(value, optimum, _GRAVE_LOSS, settings.rule, settings.options)


def note_same_column(job: Job) -> None:
    """For one column as both the cost and the cap."""
    cost, cap = job.fields["cost"], job.fields["cap"]
    if type(cost) is type(cap) is str and cost == cap and cost in job.table.schema:
        note_squared(f"the column {shown(cost)}", '"1"')


def note_no_rows(job: Job, rows: int | None) -> None:
    """`rows` is how many took part."""
    if rows == 0 and (where := job.request.where) is not None:
        condition = shown(where) if isinstance(where, str) else "in where"
        note(f"no row meets the condition {condition}: check the spelling and case of any text")


def note_loss(
    value: float, optimum: float, least: float, rule: Rule, options: Mapping[str, Any]
) -> None:
    """For a loss of at least the part `least` of the optimum, if some option would lessen it."""
    if not (
        0 < optimum < math.inf and (part := (float(optimum) - float(value)) / optimum) >= least
    ):
        return
    if remedy := _remedy(rule, options):
        note(f"this allocation loses {part:.0%} of the value that the budget could buy: {remedy}")


def _is_coarse(rule: Rule) -> bool:
    """Whether it may put very unequal rows together. No one gives `inf` by mistake."""
    return not isinstance(rule, Bands | Smooth) or 1 <= rule.tolerance < math.inf


def _remedy(rule: Rule, options: Mapping[str, Any]) -> str:
    if isinstance(rule, Labels):
        name = (
            rule.labels[0]
            if isinstance(rule.labels, list) and len(rule.labels) == 1
            else rule.labels
        )
        by = f'by="{name}"' if isinstance(name, str) and '"' not in name else "by="
        return (
            "rows with one label are treated as equals, however much they differ; "
            f"give each label a budget of its own with {by} instead"
        )
    if isinstance(rule, Cells):
        return "rows in one cell are treated as equals; give a smaller radius"
    if isinstance(rule, Quantiles):
        return "rows in one group are treated as equals; ask for more and smaller groups"
    if rule.tolerance >= 1:
        return f"the tolerance is {rule.tolerance:.0%}; give a smaller one, such as 5%"
    if options.get("inertia") is not None or options.get("max_moved") is not None:
        return "rows are held close to the last run; lower the inertia, or let more be moved"
    if options.get("rounding") == "best":
        return ""
    if options.get("whole_units"):
        return 'the optimum may divide units; see if whole ones can do better with rounding="best"'
    return "give a smaller tolerance; 0 is exact" if rule.tolerance else ""
