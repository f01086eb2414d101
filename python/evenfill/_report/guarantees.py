"""What holds for a run, in sentences."""

import math

from evenfill._columns.job import Job
from evenfill._display.picture import Picture
from evenfill._display.text import counted, figure, money
from evenfill._report.boundary import is_ranking
from evenfill._report.words import amount, each
from evenfill._results import Audit, Summary


def guarantees(job: Job, summary: Summary, picture: Picture) -> dict[str, str]:
    """By heading. Only those that hold for this run."""
    settings = job.settings
    equal = "Equal rows get equal allocations."
    if settings.whole_units:
        equal = "Equal rows have equal chances, by lots drawn on their keys."
    if settings.has_previous:
        equal += " Rows are equal only if the last run left them equal too."
    if job.is_many:
        equal += f" That holds within each {each(job)}."
    own = f", and no {each(job)} exceeds its own budget" if job.is_many else ""
    spent = f"{amount(summary.spent)} of {amount(summary.budget)} is spent{own}. "
    has_budget = summary.budget < math.inf
    lines = {
        "Within budget" if has_budget else "Within caps": spent * has_budget
        + "No row gets more than its cap.",
        "Equal treatment": f"{equal} The order of the rows decides nothing.",
    }
    if settings.limits:
        lines["Within the limits"] = "Every limit holds."
    if settings.has_previous and (most := settings.options["max_moved"]) is not None:
        within = f" in each {each(job)}" if job.is_many else ""
        lines["Staying put"] = f"At most {money(*most)} is taken from rows{within}."
    tolerance = getattr(settings.rule, "tolerance", math.inf)
    if tolerance < math.inf and is_ranking(job) and not settings.whole_units:
        # A row that keeps its previous group can be a whole band further from its centre.
        least = (1 + tolerance) ** (-2 if "previous" in settings.recalled else -1)
        lines["Near the optimum"] = (
            "Where values and costs are positive, this rule buys at least "
            f"{math.floor(1e4 * least) / 100:g}% of the optimum, whatever the rows."
        )
    if summary.audit is not None and not picture.is_uncapped:
        return lines | _audited(summary.audit)
    return lines


def _audited(audit: Audit) -> dict[str, str]:
    lines = {
        "Loss": f"{amount(audit.loss)} of value is lost. On these rows, the rule could not have "
        f"lost more than {amount(audit.loss_bound)}."
    }
    if audit.boundary_loss is None or not audit.groups:
        return lines
    lines["Order"] = f"There {'is' if audit.groups == 1 else 'are'} " + (
        f"{counted(audit.groups, 'group')}. No row has a better ratio than one in an earlier group."
        if audit.order_compatible
        else f"{counted(audit.groups, 'group')}, and their ratios overlap: a row can have a ratio "
        f"up to {figure(audit.overlap)} above that of a row in an earlier group."
    )
    if audit.notes.keys() & {"lipschitz", "safe_perturbation"} or not audit.boundary_rows:
        return lines
    # With enough rows the range is too small to mean anything, or to be read.
    if (safe := audit.safe_perturbation or 0) >= 1e-4:
        lines["Stability"] = (
            f"If one cost changes by less than {figure(safe)}, at most "
            f"{figure(audit.sharp_lipschitz or 0)} units move for each unit of that change. This "
            "holds while rows stay in their groups; a row that changes group can jump."
        )
    return lines
