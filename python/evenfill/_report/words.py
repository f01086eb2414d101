"""The outcome, the guarantees and the settings, in sentences."""

import math
from typing import Any

from evenfill._columns.job import Job
from evenfill._display.markup import clipped
from evenfill._display.picture import Picture
from evenfill._display.text import counted, figure, percent
from evenfill._results import Audit, Change, Summary
from evenfill._rules import Cells, Labels, Quantiles, Smooth


def amount(number: float) -> str:
    """Without the decimals that a large amount does not need."""
    return f"{number:,.0f}" if 1e5 <= abs(number) < 1e15 else figure(number + 0.0)


def loss_part(summary: Summary) -> str:
    """The loss as a part of the optimum, where there is one to divide by."""
    if summary.loss and summary.optimum:
        return percent(summary.loss / abs(summary.optimum))
    return amount(summary.loss) if summary.loss else "None"


def headline(summary: Summary) -> str:
    if not summary.rows:
        return "There were no rows to fund"
    if summary.failed and summary.failed == summary.instances:
        return "No instance could be solved"
    within = "" if summary.instances is None else f" in {counted(summary.instances, 'instance')}"
    funded = f"{summary.full + summary.shared:,} of {counted(summary.rows, 'row')}"
    money = "A budget" if summary.budget < math.inf else "Spending"
    return f"{money} of {amount(summary._money)} funds {funded}{within}"


def outcome(job: Job, summary: Summary, picture: Picture) -> list[str]:
    """Paragraphs: who got what, why, and what that cost."""
    if not summary.rows:
        return ["The input has no rows, or none that meet the condition. Nothing was spent."]
    who = (
        f"{counted(summary.full, 'row')} got the full cap, {summary.shared:,} got part of it, "
        f"and {summary.left_out:,} got nothing."
    )
    if summary.skipped:
        who += f" A missing number made the run skip {counted(summary.skipped, 'row')}."
    if picture.demand > 0 and not (picture.is_uncapped or job.settings.roles):
        who += f" Funding every ranked row in full would cost {amount(picture.demand)}."
    worth = f"The allocation buys a value of {amount(summary.value)}"
    if summary.loss > 0:
        cause = "sharing and rounding" if job.settings.whole_units else "sharing"
        cause = "keeping to whole units" if job.settings.is_best else cause
        worth += (
            f". Strict ranking, the optimum, would buy {amount(summary.optimum)}, so {cause} "
            f"gives up {amount(summary.loss)}."
        )
    else:
        worth += ", which is the most that this budget can buy."
    if summary.proven is not None:
        best = "proven to be the best" if summary.proven else "the best that a limited search found"
        worth += f" These whole units are {best}."
    elif summary.could_buy_more:
        worth += (
            f" The lottery leaves {amount(summary.budget - summary.spent)}, which could buy a row "
            "that got nothing: --rounding best spends it well."
        )
    return [who, f"{_method(job)} {_cut(job, summary, picture)}", worth]


def _method(job: Job) -> str:
    ranked = "Rows are ranked by their ratio: the value that they bring for each unit of cost."
    if job.choice_roles:
        ranked = (
            "A choice goes up from one option to the next in steps. Those are ranked by their "
            "ratio: the value that they add for each unit of cost."
        )
    if job.settings.is_best:
        return f"{ranked} Near the price, a search picks the whole units that fit best."
    if isinstance(job.settings.rule, Smooth):
        return f"{ranked} Near the price, the higher a row's ratio, the more of its cap it gets."
    alike = "Rows of similar ratio form a group."
    if isinstance(job.settings.rule, Labels | Cells):
        alike = "Rows that are alike in the chosen columns form a group, which has one ratio."
    return f"{ranked} {alike} Groups are funded from the top, and the last one shares what is left."


def _cut(job: Job, summary: Summary, picture: Picture) -> str:
    target, least = (job.settings.options[name] for name in ("target", "min_ratio"))
    if summary.instances is not None:
        return "Each instance has its own budget, so rows compete only within it."
    if target is not None and summary.value >= target:
        ratio = figure(summary.price)
        return f"Funding stops at the target of {amount(target)}, at a ratio of {ratio}."
    if summary.level == math.inf and least is not None:
        return f"Here everything with a ratio of at least {figure(least)} is funded."
    if summary.level == math.inf:
        left = summary._money - summary.spent
        over = f", and {amount(left)} is left over" if left > 0 else ""
        return f"Here the budget buys everything that is worth having{over}."
    if not any(part.funded.any() for part in picture.parts):
        return "Here the money does not reach any ranked row."
    return f"The price, the ratio at which the money runs out, is {figure(summary.price)}."


def has_level(job: Job) -> bool:
    """Whether the shared rows are filled to one number of units."""
    is_flat = job.settings.options["share"] == "level" and not isinstance(job.settings.rule, Smooth)
    return is_flat and not (job.is_many or job.settings.roles)


def boundary(job: Job, summary: Summary, picture: Picture) -> str:
    """How the last of the money was divided."""
    shared = picture.parts[1]
    if job.settings.is_best and summary.level != math.inf:
        return "Nothing is shared: near the price, the whole units of most value are picked."
    if not (rows := int(shared.rows.sum())):
        if summary.level == math.inf:
            return "There is no boundary: the money did not run out."
        return "Nothing was shared: each ranked row got its cap or nothing."
    noun = "step" if job.choice_roles else "row"
    text = (
        f"The money runs out among {counted(rows, noun)}, with a demand of "
        f"{amount(shared.demand.sum())}. There was {amount(shared.funded.sum())} left for that."
    )
    if job.is_many:
        text += " These are the partly funded rows of all instances; each instance has its level."
    elif isinstance(job.settings.rule, Smooth):
        text += f" A row at the price gets {percent(summary.level)} of its cap."
    elif job.choice_roles:
        text += f" Each step is funded to {percent(summary.level)}."
    elif "weight" in job.settings.roles:
        text += f" Each row gets {figure(summary.level)} times its weight, or its cap if less."
    elif job.settings.roles and job.settings.options["share"] == "level":
        text += f" Each row gets {figure(summary.level)} more than its minimum, or its cap if less."
    elif has_level(job):
        units = "1 unit" if summary.level == 1 else f"{figure(summary.level)} units"
        text += f" Each row gets {units}, the level, or its cap if less."
    else:
        text += f" Each row gets {percent(summary.level)} of its cap."
    if job.settings.whole_units:
        return f"{text} A lottery on the rows' keys then rounds each to a whole number."
    if not job.settings.roles and (covered := rows - summary.shared) > 0:
        text += f" The level covers the whole cap of {counted(covered, 'row')}."
    return text


def guarantees(job: Job, summary: Summary, picture: Picture) -> dict[str, str]:
    """By heading. One that does not apply says why."""
    equal = "Equal rows get equal allocations."
    if job.settings.whole_units:
        equal = "Equal rows have equal chances, by lots drawn on their keys."
    if job.settings.has_previous:
        equal += " A row's previous group counts as part of the row."
    each = ", and no instance exceeds its own" if job.is_many else ""
    of = f" of {amount(summary.budget)}" if summary.budget < math.inf else ""
    lines = {
        "Within budget": f"{amount(summary.spent)}{of} is spent{each}. "
        "No row gets more than its cap.",
        "Equal treatment": f"{equal} The order of the rows decides nothing.",
    }
    tolerance = getattr(job.settings.rule, "tolerance", math.inf)
    if tolerance < math.inf and not job.settings.whole_units:
        # A row that keeps its previous group can be a whole band further from its centre.
        least = (1 + tolerance) ** (-2 if job.settings.has_previous else -1)
        lines["Near the optimum"] = (
            "Where values and costs are positive, this rule buys at least "
            f"{math.floor(1e4 * least) / 100:g}% of the optimum, whatever the rows."
        )
    if summary.audit is not None and not picture.is_uncapped:
        return lines | _audited(summary.audit)
    why = (
        "They hold for divisible units, and this run rounds to whole ones."
        if job.settings.whole_units
        else "They are about plain rows with finite caps, under one budget."
        if picture.is_uncapped or not job.settings.is_plain
        else "They are worked out for one instance at a time: make a report on one to see them."
    )
    return lines | {"Loss and stability": f"The audit's bounds do not apply. {why}"}


def _audited(audit: Audit) -> dict[str, str]:
    lines = {
        "Loss": f"{amount(audit.loss)} of value is lost. On these rows, the rule could not have "
        f"lost more than {amount(audit.loss_bound)}."
    }
    if audit.boundary_loss is None:
        return lines | {"Stability": "The bound does not apply: the smooth rule has no groups."}
    lines["Order"] = f"There {'is' if audit.groups == 1 else 'are'} " + (
        f"{counted(audit.groups, 'group')}. No row has a better ratio than one in an earlier group."
        if audit.order_compatible
        else f"{counted(audit.groups, 'group')}, and their ratios overlap: a row can have a ratio "
        f"up to {figure(audit.overlap)} above that of a row in an earlier group."
    )
    if note := audit.notes.get("lipschitz") or audit.notes.get("safe_perturbation"):
        stability = f"No bound is promised here: {note.partition(': ')[2]}."
    elif not audit.boundary_rows:
        stability = "There is no boundary, so a small enough change in one cost moves nothing."
    else:
        stability = (
            f"If one cost changes by less than {figure(audit.safe_perturbation or 0)}, at most "
            f"{figure(audit.sharp_lipschitz or 0)} units move for each unit of that change. This "
            "holds while rows stay in their groups; a row that changes group can jump."
        )
    return lines | {"Stability": stability}


def change(found: Change, budget: float) -> dict[str, str]:
    """What differs from the previous run, by heading."""
    gone = "" if found.gone is None else f", {found.gone:,} gone"
    lines = {"Rows": f"{found.matched:,} in both runs, {found.new:,} new{gone}."}
    if found.kept is not None:
        lines["Kept their group"] = f"{counted(found.kept, 'row')}."
    if found.moved is None:
        return lines | {"Changed hands": "Not known: only the previous group ratios were given."}
    part = f", or {percent(found.moved / budget)} of the budget," if budget > 0 else ""
    return lines | {
        "Changed hands": f"{amount(found.moved)}{part} went from some rows to others.",
        "Gained": f"{counted(found.rows_gained or 0, 'row')}, {amount(found.gained or 0)} in all.",
        "Lost": f"{counted(found.rows_lost or 0, 'row')}, {amount(found.lost or 0)} in all.",
    }


def _named(field: Any) -> str:
    if isinstance(field, list | tuple):
        return clipped(", ".join(map(_named, field[:20])), 300)
    return figure(field) if isinstance(field, float) else clipped(str(field), 300)


def _rule(job: Job) -> str:
    rule = job.settings.rule
    if isinstance(rule, Labels | Cells):
        ratios = "" if rule.ratio is None else ", with given group ratios"
        if isinstance(rule, Labels):
            return f"Labels from {_named(rule.labels)}{ratios}"
        return f"Cells of radius {_named(rule.radius)} over {_named(rule.attributes)}{ratios}"
    if isinstance(rule, Quantiles):
        size = counted(rule.groups, "group") if rule.groups else counted(rule.size or 0, "row")
        return f"Quantiles: {size}{' of equal demand' if rule.groups else ' to a group'}"
    width = percent(rule.tolerance) if rule.tolerance < math.inf else "infinity"
    return f"{type(rule).__name__}, with a tolerance of {width}"


def settings(job: Job) -> dict[str, str]:
    """What was asked for, by heading."""
    plain = job.settings.options
    if job.budgets is not None:
        budget = "One for each key"
    elif job.budget is None:
        budget = f"From {job.selection.terms['budget'].label}"
    else:
        size, is_part = job.budget
        budget = "None"
        if size is not None:
            budget = f"{figure(100 * size)}% of the demand" if is_part else figure(size)
    lines = {"Budget": budget + (", for each instance" if job.is_many else "")}
    for name, heading in ("target", "Target"), ("min_ratio", "Least ratio"):
        lines |= {} if plain[name] is None else {heading: figure(plain[name])}
    choices = "Exactly one of" if plain["must_choose"] else "At most one of"
    headings = {"one_of": choices, "by": "Instances by", "where": "Only rows where"}
    for role, field in job.fields.items():
        if field is not None:
            lines[headings.get(role, role.capitalize())] = _named(field)
    lines["Rule"] = _rule(job) + (", keeping previous groups" if job.settings.has_previous else "")
    if not isinstance(job.settings.rule, Smooth):
        is_level = plain["share"] == "level"
        is_level &= not job.choice_roles
        lines["Sharing"] = "Equal units, up to each cap" if is_level else "Equal parts of the caps"
        if "weight" in job.settings.roles:
            lines["Sharing"] = "By weight, up to each cap"
    lines["Units"] = (
        f"Whole, with the seed {plain['seed']}" if plain["whole_units"] else "Divisible"
    )
    if job.settings.is_best:
        lines["Units"] = "Whole, and the best that fit"
    lines["Missing numbers"] = "Skipped" if plain["on_missing"] == "skip" else "Refused"
    return lines
