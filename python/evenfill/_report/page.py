"""The page, section by section."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import polars as pl
from matplotlib.figure import Figure

import evenfill._report.words as words
from evenfill import _core
from evenfill._columns.job import Job
from evenfill._display import figures
from evenfill._display.markup import Html, clipped, facts, joined, table, tag
from evenfill._display.picture import PARTS, Curve, Picture
from evenfill._display.style import COLOURS, CSS
from evenfill._display.text import counted, figure, percent
from evenfill._report.offers import Offers
from evenfill._report.words import amount
from evenfill._results import Summary
from evenfill._results.outcomes import Outcomes

MOST_INSTANCES = 200
# A sample that misses the known optimum by more than this part gets a warning.
_ROUGH = 0.05
# The policy makes the browser itself refuse scripts and the network.
_HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy"'
    """ content="default-src 'none'; style-src 'unsafe-inline'">"""
)


def page(
    job: Job,
    summary: Summary,
    picture: Picture,
    curve: Curve | None,
    outcomes: Outcomes,
    offers: Offers | None,
) -> str:
    """The whole document."""
    title = words.headline(summary)
    body = [tag("header", *_opening(job, summary, picture))]

    def section(name: str, heading: str, *content: str) -> None:
        body.append(tag("section", tag("h2", heading), *content, id=name))

    if summary.rows and offers is not None:
        section("offers", "Who got which offer", *offers.section())
    if summary.rows:
        section("demand", "Where the money went", *_demand(job, summary, picture))
        section("boundary", "Where it ran out", *_boundary(job, summary, picture))
    if summary.instances:
        section("instances", "The instances", *_instances(outcomes))
    if summary.rows:
        section("curve", "What another budget would buy", *_curve(job, summary, curve))
    if summary.change is not None:
        lines = words.change(summary.change, summary._money)
        section("change", "What changed since the previous run", facts(lines))
    section("guarantees", "What is guaranteed", facts(words.guarantees(job, summary, picture)))
    section("settings", "Settings", facts(words.settings(job)))
    body.append(tag("footer", f"Made with evenfill {_core.VERSION}."))
    head = tag("head", _HEAD, tag("title", title), tag("style", Html(CSS)))
    return f"<!doctype html>\n{tag('html', head, tag('body', tag('main', *body)), lang='en')}\n"


def _opening(job: Job, summary: Summary, picture: Picture) -> Iterator[Html]:
    yield tag("p", "Allocation report", class_="kicker")
    yield tag("h1", words.headline(summary))
    tiles = {"Spent": amount(summary.spent), "Value": amount(summary.value)}
    tiles["Loss"] = words.loss_part(summary)
    if summary.instances is None:
        tiles["Price"] = figure(summary.price)
    else:
        tiles["Instances"] = f"{summary.instances:,}"
    cards = (tag("div", tag("span", name), tag("b", text)) for name, text in tiles.items())
    yield tag("div", *cards, class_="tiles")
    if summary.failed:
        failed = f"{counted(summary.failed, 'instance')} could not be solved and got no allocation."
        yield tag("p", f"{failed} The table of instances gives the reasons.", class_="warning")
    for paragraph in words.outcome(job, summary, picture):
        yield tag("p", paragraph)


def _figure(name: str, draw: Callable[[float], Figure], caption: str) -> Html:
    sizes = (
        tag("div", figures.as_svg(draw, width, f"{name}-{size}"), class_=size)
        for size, width in (("wide", figures.WIDE), ("narrow", figures.NARROW))
    )
    image = tag("div", *sizes, role="img", aria_label=caption)
    return tag("figure", image, tag("figcaption", caption))


def _demand(job: Job, summary: Summary, picture: Picture) -> Iterator[Html]:
    ranked = sum(int(part.rows.sum()) for part in picture.parts)
    if ranked:
        caption = (
            "Demand is cost × cap: what a row would cost in full. Better ratios are to the right, "
            "and the bars at the ends include any beyond them."
        )
        if picture.is_uncapped:
            caption += " A row with no cap counts with what it got, or else with one unit."
        if job.choice_roles:
            caption += " Each row here is a step: what an option adds to the next cheaper one."
        elif "minimum" in job.settings.roles:
            caption += " Minimums are paid first, and are not shown."
        if summary.instances is not None:
            caption += " Instances are pooled, and each has its own price."
        yield _figure("demand", partial(figures.demand_figure, picture), caption)
        rows = (
            [
                joined([tag("i", style=f"background:{colour}"), name]),
                f"{int(part.rows.sum()):,}",
                amount(part.demand.sum()),
                amount(part.funded.sum()),
                " to ".join(dict.fromkeys(map(figure, (part.low.min(), part.high.max())))),
            ]
            for name, colour, part in zip(PARTS, COLOURS, picture.parts, strict=True)
            if len(part.rows)
        )
        heads = ("Steps", "Count") if job.choice_roles else ("Ranked rows", "Rows")
        yield table([*heads, "Demand", "Funded", "Ratios"], rows)
        if (
            not job.settings.roles
            and (more := int(picture.parts[1].rows.sum()) - summary.shared) > 0
        ):
            ended = "a full cap or nothing" if job.settings.whole_units else "a full cap"
            text = f"The shared rows include {more:,} that ended with {ended}."
            yield tag("p", text, class_="aside")
    else:
        yield tag("p", "No row competes for the budget.")
    if job.settings.roles:
        return
    if others := summary.full + summary.shared + summary.left_out - ranked:
        yield tag(
            "p",
            f"Not ranked, and so not shown: {counted(others, 'row')}. A row with no value or no "
            "cap gets nothing. One that has value and is free, or that brings money in at no "
            "loss of value, gets its cap.",
            class_="aside",
        )
    funded = sum(float(part.funded.sum()) for part in picture.parts)
    if funded > summary.spent and not math.isclose(funded, summary.spent, rel_tol=1e-6):
        yield tag(
            "p",
            f"Rows of negative cost bring in {amount(funded - summary.spent)}, which is spent too. "
            "Where such a row's value is negative, funding it means handing its units back.",
            class_="aside",
        )


def _boundary(job: Job, summary: Summary, picture: Picture) -> Iterator[Html]:
    yield tag("p", words.boundary(job, summary, picture))
    if len(picture.caps.rows) and not (job.choice_roles or job.settings.is_best):
        is_flat = words.has_level(job)
        draw = partial(figures.boundary_figure, picture.caps, summary.level if is_flat else None)
        caption = (
            "The money is poured in like water, and rises to one level in every row with room."
            if is_flat
            else "Each shared row's cap, and what rows with such a cap got on average."
        )
        if is_flat and job.settings.whole_units:
            caption += " This is before rounding."
        yield _figure("boundary", draw, caption)


def _curve(job: Job, summary: Summary, curve: Curve | None) -> Iterator[Html]:
    if curve is None:
        why = (
            "each instance has its own budget. Make a report on one instance to see its curve."
            if job.is_many
            else "there is no demand, or it is infinite or too large to draw."
        )
        yield tag("p", f"There is no curve to show: {why}")
        return
    if 0 < summary.price < math.inf:
        more = (
            f"At the optimum, one more unit of budget would buy {figure(summary.price)} of value."
        )
        yield tag("p", f"{more} Any gap between the two lines is the loss at that budget.")
    caption, miss = "Value against budget, from all rows.", 0.0
    if curve.sampled is not None:
        miss = abs(curve.estimate - summary.optimum) / (abs(summary.optimum) or math.inf)
        caption = (
            f"The lines are from a sample of {curve.sampled:,} of the {summary.rows:,} rows, "
            f"scaled up. At this budget it is within {percent(miss)} of the true optimum. "
            "The dot is exact."
        )
    if job.settings.has_previous:
        caption += " The lines group the rows afresh, without the previous run."
    if job.settings.whole_units:
        caption += " The lines are before rounding to whole units."
    draw = partial(figures.curve_figure, curve, curve.actual, summary.value)
    yield _figure("curve", draw, caption)
    if miss > _ROUGH:
        text = "A few rows outweigh the rest, so the sample is a poor guide: the lines are rough."
        yield tag("p", text, class_="warning")


def _instances(outcomes: Outcomes) -> Iterator[Html]:
    frame = outcomes.table()
    keys = frame.columns[: frame.columns.index("rows")]
    # Keys settle ties, so that row order does not choose which instances are shown.
    order = [pl.col("error").is_null(), -pl.col("budget"), *(pl.nth(i) for i in range(len(keys)))]
    shown = frame.lazy().sort(order, nulls_last=True).head(MOST_INSTANCES).collect()
    text = "The largest budgets come first"
    text += ", after the instances that failed." if outcomes.errors else "."
    if frame.height > shown.height:
        text += f" Only {shown.height:,} of the {frame.height:,} instances are shown; a summary"
        text += " file (--summary) lists them all."
    yield tag("p", text)
    counts = {"rows": "Rows", "full": "In full", "shared": "In part"}
    amounts = {name: name.capitalize() for name in ("budget", "spent", "value", "loss", "price")}

    def cells(row: dict[str, object]) -> list[str]:
        name = clipped(", ".join("null" if row[k] is None else str(row[k]) for k in keys), 60)
        if row["error"] is not None:
            return [name, f"{row['rows']:,}", clipped(f"Failed: {row['error']}", 300)]
        numbers = (row[column] for column in (*amounts, "level"))
        return [
            name,
            *(f"{row[column]:,}" for column in counts),
            *(amount(n) if isinstance(n, float) and n < math.inf else "–" for n in numbers),
        ]

    heads = [clipped(", ".join(keys), 60), *counts.values(), *amounts.values(), "Level"]
    yield table(heads, map(cells, shown.iter_rows(named=True)))
