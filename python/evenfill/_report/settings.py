"""What was asked for, in words."""

import math

from evenfill._columns.job import Job
from evenfill._display.text import counted, figure, money, percent
from evenfill._report.words import each, named
from evenfill._rules import Cells, Labels, Quantiles, Smooth


def _rule(job: Job) -> str:
    rule = job.settings.rule
    if isinstance(rule, Labels | Cells):
        ratios = "" if rule.ratio is None else ", with given group ratios"
        if isinstance(rule, Labels):
            return f"Labels from {named(rule.labels)}{ratios}"
        return f"Cells of radius {named(rule.radius)} over {named(rule.attributes)}{ratios}"
    if isinstance(rule, Quantiles):
        size = counted(rule.groups, "group") if rule.groups else counted(rule.size or 0, "row")
        return f"Quantiles: {size}{' of equal demand' if rule.groups else ' to a group'}"
    width = percent(rule.tolerance) if rule.tolerance < math.inf else "infinity"
    if job.settings.limits:
        return f"Close cases share, within a tolerance of {width} of the value"
    aim = (
        "shares rise over that range"
        if isinstance(rule, Smooth)
        else "a group's ratios are that close"
    )
    return f"{type(rule).__name__}, with a tolerance of {width}: {aim}"


def _budget(job: Job) -> str:
    if job.budgets is not None:
        budget = "As given"
    elif job.budget is None:
        budget = f"From {named(job.request.budget)}"
    elif (size := job.budget[0]) is None:
        return "None"
    elif job.budget[1]:
        budget = f"{figure(100 * size)}% of the cost of all that is worth funding"
    else:
        budget = figure(size)
    return budget + (f", for each {each(job)}" if job.is_many else "")


def settings(job: Job) -> dict[str, str]:
    """By heading."""
    plain, lines = job.settings.options, {"Budget": _budget(job)}
    for name, heading in ("target", "Target"), ("min_ratio", "Least ratio"):
        lines |= {} if plain[name] is None else {heading: figure(plain[name])}
    headings = {"one_of": "Choices", "by": "Separately for each", "where": "Only rows where"}
    for role, field in job.fields.items():
        if field is not None:
            lines[headings.get(role, role.capitalize())] = named(field)
    if job.choice_roles:
        most = "Exactly" if plain["must_choose"] else "At most"
        lines["Choices"] = f"{most} one option for each {each(job, 'one_of')}"
    if not job.settings.is_best:
        lines["Rule"] = _rule(job)
    if not (isinstance(job.settings.rule, Smooth) or job.settings.is_best):
        is_level = plain["share"] == "level" and not (job.choice_roles or job.settings.limits)
        lines["Sharing"] = "Equal units, up to each cap" if is_level else "In parts of the caps"
        if "weight" in job.settings.roles:
            lines["Sharing"] = "By weight, up to each cap"
    for name, heading in ("inertia", "Inertia"), ("blend", "Blend"):
        lines |= {} if plain[name] is None else {heading: percent(plain[name])}
    if plain["max_moved"] is not None:
        lines["Most taken"] = money(*plain["max_moved"])
    lines["Units"] = (
        f"Whole, by lottery with the seed {plain['seed']}" if plain["whole_units"] else "Divisible"
    )
    if job.settings.is_best:
        lines["Units"] = "Whole, and the best that fit"
    lines["Missing numbers"] = "Skipped" if plain["on_missing"] == "skip" else "Refused"
    return lines
