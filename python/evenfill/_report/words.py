"""The outcome, in sentences."""

import math
import re
from typing import Any

import polars as pl

from evenfill._columns.job import Job
from evenfill._display.markup import clipped
from evenfill._display.picture import Picture
from evenfill._display.text import counted, figure, money, percent
from evenfill._report.boundary import favours_held, is_ranking
from evenfill._results import Summary
from evenfill._rules import Cells, Labels, Smooth

# A loss below this part of the optimum is the solver's rounding.
_DUST = 1e-6


def amount(number: float) -> str:
    """Without the decimals that a large amount does not need."""
    return f"{number:,.0f}" if 1e5 <= abs(number) < 1e15 else figure(number + 0.0)


def _is_lossless(summary: Summary) -> bool:
    return summary.loss <= _DUST * abs(summary.optimum)


def loss_part(summary: Summary) -> str:
    """The loss as a part of the optimum, where there is one to divide by."""
    if _is_lossless(summary):
        return f"< {percent(_DUST)}" if summary.loss else "None"
    return percent(summary.loss / abs(summary.optimum)) if summary.optimum else amount(summary.loss)


def headline(summary: Summary, choices: tuple[int, int] | None) -> str:
    """`choices` are how many got an option, and how many there are."""
    if not summary.rows:
        return "There were no rows to fund"
    if summary.failed and summary.failed == summary.instances:
        return "No rows could be allocated"
    funded = f"{summary.full + summary.shared:,} of {counted(summary.rows, 'row')}"
    if choices is not None:
        funded = f"an option in {choices[0]:,} of {counted(choices[1], 'choice')}"
    if summary.budget == math.inf:
        return f"Spending of {amount(summary.spent)} funds {funded}"
    if (budgets := (summary.instances or 1) - (summary.failed or 0)) > 1:
        return f"{budgets:,} budgets, of {amount(summary.budget)} in all, fund {funded}"
    return f"A budget of {amount(summary.budget)} funds {funded}"


def each(job: Job, role: str = "by") -> str:
    """What a key of `by` or `one_of` is called."""
    given = job.fields[role]
    names = given if isinstance(given, list) else [given]
    return clipped(" and ".join(map(named, names)), 60)


def outcome(
    job: Job, summary: Summary, picture: Picture, choices: tuple[int, int] | None
) -> list[str]:
    """Paragraphs: who got what, why, and what that cost."""
    if not summary.rows:
        return ["The input has no rows, or none that meet the condition. Nothing was spent."]
    if summary.failed and summary.failed == summary.instances:
        return []
    who = (
        f"A row's cap is the most units that it can get. {counted(summary.full, 'row')} got the "
        f"full cap, {summary.shared:,} got part of it, and {summary.left_out:,} got nothing."
    )
    if choices is not None:
        (served, count), extent = choices, ", in full or in part" * (not job.settings.whole_units)
        who = (
            f"Rows with the same {each(job, 'one_of')} are the options of one choice. Of "
            f"{counted(count, 'choice')}, {served:,} got an option{extent}, and "
            f"{count - served:,} got none."
        )
    if summary.skipped:
        who += f" A missing number made the run skip {counted(summary.skipped, 'row')}."
    if picture.demand > 0 and not (
        picture.is_uncapped or job.settings.roles or job.settings.limits
    ):
        who += f" Funding every row that competes, in full, would cost {amount(picture.demand)}."
    how = (_method(job), _steadiness(job), _cut(job, summary, picture))
    return [who, " ".join(filter(None, how)), _worth(job, summary)]


def _worth(job: Job, summary: Summary) -> str:
    settings = job.settings
    worth = f"The allocation buys a value of {amount(summary.value)}"
    if settings.blends and settings.has_previous:
        worth += " by the blended estimates"
    means = "this money" if job.is_many or summary.budget == math.inf else "this budget"
    most = f"the most that {means} can buy{' within the limits' * bool(settings.limits)}"
    if settings.limits and summary.budget == math.inf:
        most = "the most that the limits allow"
    if summary._limits is not None and not summary._limits.is_proven:
        worth += (
            f". The optimum, {most}, could not be proven: it is at most {amount(summary.optimum)}."
        )
    elif _is_lossless(summary):
        worth += f", which is {'all but ' * (summary.loss > 0)}{most}."
    else:
        causes = ["staying close to the last run"] * favours_held(job)
        causes += ["sharing"] * (not settings.is_best) + ["whole units"] * settings.whole_units
        worth += (
            f". The optimum, {most}{' in divisible units' * settings.whole_units}, is "
            f"{amount(summary.optimum)}. The loss of {amount(summary.loss)} comes from "
            f"{' and '.join(causes)}."
        )
    if summary.proven is not None:
        best = "proven to be the best" if summary.proven else "the best that a limited search found"
        worth += f" These whole units are {best}{' for that aim' * favours_held(job)}."
    elif summary.could_buy_more and not settings.limits and summary.budget < math.inf:
        worth += (
            f" The lottery leaves {amount(summary.budget - summary.spent)}, which could buy a row "
            "that got nothing: --rounding best spends it well."
        )
    return worth


def _method(job: Job) -> str:
    settings = job.settings
    if settings.limits:
        pick = "Each choice takes its option of most worth" if job.choice_roles else "It is funded"
        pick += "" if settings.options["must_choose"] else " if that is above 0"
        close = "Close cases share."
        if settings.is_best:
            close = "A search then picks the whole units that fit best."
        elif settings.whole_units:
            close = "Close cases draw lots, and units are then changed until every limit holds."
        return (
            "Each limit has a price, and a row's worth is its value less the price of the room "
            f"that it takes. {pick}. {close}"
        )
    ranked = "Rows are ranked by their ratio: the value that they bring for each unit of cost."
    if job.choice_roles:
        ranked = (
            "A choice goes up from one option to the next in steps. Those are ranked by their "
            "ratio: the value that they add for each unit of cost."
        )
    if settings.is_best:
        return f"{ranked} Where the money runs out, a search picks the whole units that fit best."
    if isinstance(settings.rule, Smooth):
        slope = "Where the money runs out, the higher a row's ratio, the more of its cap it gets."
        return f"{ranked} {slope}{' A lottery then makes the units whole.' * settings.whole_units}"
    alike = f"{'Steps' if job.choice_roles else 'Rows'} of similar ratio form a group."
    if isinstance(settings.rule, Labels | Cells):
        alike = "Rows that are alike in the chosen columns form a group, which has one ratio."
    last = "draws lots for" if settings.whole_units else "shares"
    return f"{ranked} {alike} Groups are funded from the top, and the last one {last} what is left."


def _steadiness(job: Job) -> str:
    if not job.settings.has_previous:
        return ""
    options, told = job.settings.options, []
    if options["blend"]:
        told.append(
            f"Each value is blended with the last run's estimate, which has a weight of "
            f"{percent(options['blend'])}."
        )
    if options["inertia"]:
        told.append(f"Units that a row held count as worth {percent(options['inertia'])} more.")
    if options["max_moved"] is not None:
        told.append(
            f"At most {money(*options['max_moved'])} may be taken from rows, so one can keep its "
            "units ahead of a better one."
        )
    if not job.settings.is_steered:
        told.append("A row stays in its last group while its ratio is close to that.")
    return " ".join(told)


def _cut(job: Job, summary: Summary, picture: Picture) -> str:
    target, least = (job.settings.options[name] for name in ("target", "min_ratio"))
    if summary.instances is not None:
        return f"Each {each(job)} is allocated on its own, so rows compete only within it."
    if not is_ranking(job):
        return ""
    if not picture.demand:
        return "No row competes for the budget."
    if target is not None and summary.value >= target:
        ratio = figure(summary.price)
        return f"Funding stops at the target of {amount(target)}, at a ratio of {ratio}: the price."
    if summary.level == math.inf and summary.price > 0:
        return (
            "Here the budget buys all that is worth having, but for units that cost more than it."
        )
    if summary.level == math.inf and least is not None:
        return f"Here everything with a ratio of at least {figure(least)} is funded."
    if summary.level == math.inf:
        left = summary._money - summary.spent
        over = f", and {amount(left)} is left over" if left > 0 else ""
        return f"Here the budget buys everything that is worth having{over}."
    price = f"The price, the ratio at which the money runs out, is {figure(summary.price)}."
    if not any(part.funded.any() for part in picture.parts):
        return f"{price} Here none of the rows that compete is funded."
    return price


def has_level(job: Job) -> bool:
    """Whether the shared rows are filled to one number of units."""
    is_flat = job.settings.options["share"] == "level" and not isinstance(job.settings.rule, Smooth)
    return is_flat and not (job.is_many or job.settings.roles)


def boundary(job: Job, summary: Summary, picture: Picture, winners: int) -> str:
    """How the last of the money was divided. `winners` got something in a lottery."""
    shared = picture.parts[1]
    rows, noun = int(shared.rows.sum()), "step" if job.choice_roles else "row"
    stop = "The money runs out" if job.settings.options["target"] is None else "Funding stops"
    text = (
        f"{stop} among {counted(rows, noun)}, which would cost {amount(shared.demand.sum())} in "
        f"full and got {amount(shared.funded.sum())}. "
    )
    text += "Before rounding, " * job.settings.whole_units * (not job.is_many)
    share = _share(job, summary)
    text += share if text.endswith(", ") else share[0].upper() + share[1:]
    if job.settings.whole_units:
        beyond = " beyond their minimums" * ("minimum" in job.settings.roles)
        drew = "choices'" if job.choice_roles else "rows'"
        return (
            f"{text} A lottery on the {drew} keys rounds each share up or down to whole units: "
            f"{winners:,} got something{beyond}, and {rows - winners:,} did not. The same keys and "
            "seed draw the same lots."
        )
    if not (job.settings.roles or job.is_many) and (covered := rows - summary.shared) > 0:
        text += f" That covers the whole cap of {counted(covered, 'row')}."
    return text


def _share(job: Job, summary: Summary) -> str:
    if job.is_many:
        return f"that is in total: each {each(job)} shares what is left of its own money."
    level, is_flat = figure(summary.level), job.settings.options["share"] == "level"
    if isinstance(job.settings.rule, Smooth):
        return f"a row at the price gets {percent(summary.level)} of its cap."
    if job.choice_roles:
        return f"each step is funded to {percent(summary.level)}."
    if "weight" in job.settings.roles:
        return f"each row gets {level} times its weight, or its cap if less."
    if job.settings.roles and is_flat:
        return f"each row gets {level} more than its minimum, or its cap if less."
    if is_flat:
        return f"each row gets {level} unit{'s' * (summary.level != 1)}, or its cap if less."
    return f"each row gets {percent(summary.level)} of its cap."


def named(field: Any) -> str:
    """A column, an expression or a number, as it might be written in SQL."""
    if isinstance(field, list | tuple):
        return clipped(", ".join(map(named, field[:20])), 300)
    if isinstance(field, pl.Expr):
        text = re.sub(r'col\("(.*?)"\)|dyn \w+: ', lambda found: found[1] or "", str(field))
        text = text.replace("([", "(").replace("])", ")")
        text = text[1:-1] if text[0] + text[-1] == "[]" and "[" not in text[1:] else text
        return clipped(re.sub(r"(?<!\w)\(([\w. ]+)\)", r"\1", text), 300)
    return figure(field) if isinstance(field, float) else clipped(str(field), 300)
