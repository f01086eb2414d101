"""The page, section by section."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import polars as pl
from matplotlib.figure import Figure

import evenfill._report.limits as limits
import evenfill._report.words as words
from evenfill import _core
from evenfill._columns.job import Job
from evenfill._display import figures
from evenfill._display.markup import Html, clipped, facts, joined, table, tag
from evenfill._display.picture import PARTS, Curve, Picture
from evenfill._display.style import COLOURS, CSS
from evenfill._display.text import counted, figure, percent
from evenfill._report.boundary import draws_lots, is_ranking
from evenfill._report.change import change
from evenfill._report.guarantees import guarantees
from evenfill._report.offers import Offers
from evenfill._report.settings import settings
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
    winners: int,
) -> str:
    """The whole document. `winners` are the rows that got something in a lottery."""
    choices = None if offers is None else (offers.served, offers.choices)
    title = words.headline(summary, choices)
    body = [tag("header", *_opening(job, summary, picture, title, choices))]

    def section(name: str, heading: str, *content: str) -> None:
        if content:
            body.append(tag("section", tag("h2", heading), *content, id=name))

    is_allocated = bool(summary.rows) and (
        not summary.failed or summary.failed != summary.instances
    )
    if is_allocated and summary._limits is not None:
        section("limits", "Which limits bind", *limits.section(job, summary._limits))
    if is_allocated and offers is not None:
        section("offers", "Who got which offer", *offers.section())
    if summary.instances:
        section("instances", f"For each {words.each(job)}", *_instances(job, outcomes))
    if summary.change is not None:
        lines = change(job, summary.change, summary._money)
        section("change", "What changed since the last run", facts(lines))
    if not job.settings.limits:
        section("demand", "Where the money went", *_demand(job, summary, picture))
    heading = "The lottery" if draws_lots(job) else "Where it ran out"
    section("boundary", heading, *_boundary(job, summary, picture, winners))
    if curve is not None:
        section("curve", "What another budget would buy", *_curve(job, summary, curve))
    if is_allocated:
        section("guarantees", "What is guaranteed", facts(guarantees(job, summary, picture)))
    section("settings", "Settings", facts(settings(job)))
    body.append(tag("footer", f"Made with evenfill {_core.VERSION}."))
    head = tag("head", _HEAD, tag("title", title), tag("style", Html(CSS)))
    return f"<!doctype html>\n{tag('html', head, tag('body', tag('main', *body)), lang='en')}\n"


def _opening(
    job: Job, summary: Summary, picture: Picture, title: str, choices: tuple[int, int] | None
) -> Iterator[Html]:
    yield tag("p", "Allocation report", class_="kicker")
    yield tag("h1", title)
    tiles = {"Spent": amount(summary.spent), "Value": amount(summary.value)}
    tiles["Loss of value"] = words.loss_part(summary)
    if summary._limits is not None:
        tiles["Limits that bind"] = limits.binding(summary._limits)
    elif picture.price > 0 and summary.level < math.inf:
        tiles["Price"] = figure(summary.price)
    cards = (tag("div", tag("span", name), tag("b", text)) for name, text in tiles.items())
    yield tag("div", *cards, class_="tiles")
    if summary.failed:
        failed = (
            f"For {summary.failed:,} of the {summary.instances:,} keys of {words.each(job)}, the "
            "rows could not be solved and got no allocation. The table below gives the reasons."
        )
        yield tag("p", failed, class_="warning")
    for paragraph in words.outcome(job, summary, picture, choices):
        yield tag("p", paragraph)


def _figure(name: str, draw: Callable[[float], Figure], caption: str) -> Html:
    sizes = (
        tag("div", figures.as_svg(draw, width, f"{name}-{size}"), class_=size)
        for size, width in (("wide", figures.WIDE), ("narrow", figures.NARROW))
    )
    image = tag("div", *sizes, role="img", aria_label=caption)
    return tag("figure", image, tag("figcaption", caption))


def _demand(job: Job, summary: Summary, picture: Picture) -> Iterator[Html]:
    if not (ranked := sum(int(part.rows.sum()) for part in picture.parts)):
        return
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
        caption += f" All rows are pooled, though each {words.each(job)} has its own price."
    if not is_ranking(job):
        caption += " The ratios are the rows' own, with nothing added for what they held."
    middle = "Drew lots" if draws_lots(job) else PARTS[1]
    middle = middle if is_ranking(job) and not job.settings.is_best else "In part"
    yield _figure("demand", partial(figures.demand_figure, picture, middle=middle), caption)
    rows = (
        [
            joined([tag("i", style=f"background:{colour}"), name]),
            f"{int(part.rows.sum()):,}",
            amount(part.demand.sum()),
            amount(part.funded.sum()),
            " to ".join(dict.fromkeys(map(_rough, (part.low.min(), part.high.max())))),
        ]
        for name, colour, part in zip(
            (PARTS[0], middle, PARTS[2]), COLOURS, picture.parts, strict=True
        )
        if len(part.rows)
    )
    yield table(
        ["Outcome", "Steps" if job.choice_roles else "Rows", "Demand", "Funded", "Ratios"],
        rows,
        "worded",
    )
    if job.settings.roles:
        return
    if others := summary.full + summary.shared + summary.left_out - ranked:
        yield tag(
            "p",
            f"Not competing, and so not shown: {counted(others, 'row')}. A row with no value or no "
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


def _rough(ratio: float) -> str:
    return figure(float(f"{ratio:.4g}"))


def _boundary(job: Job, summary: Summary, picture: Picture, winners: int) -> Iterator[Html]:
    if job.settings.is_best or not (is_ranking(job) and len(picture.parts[1].rows)):
        return
    yield tag("p", words.boundary(job, summary, picture, winners))
    # Rows of one cap would make a plain rectangle.
    if not job.choice_roles and picture.caps.low.min() < picture.caps.high.max():
        is_flat = words.has_level(job)
        draw = partial(figures.boundary_figure, picture.caps, summary.level if is_flat else None)
        caption = (
            "The money is poured in like water: each row gets an equal share, or its cap if less."
            if is_flat
            else "Each of these rows' caps, and what rows with such a cap got on average."
        )
        if is_flat and job.settings.whole_units:
            caption += " This is before rounding."
        yield _figure("boundary", draw, caption)


def _curve(job: Job, summary: Summary, curve: Curve) -> Iterator[Html]:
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
        caption += " The lines do not stay close to the last run, as the dot does."
    if job.settings.whole_units:
        caption += " The lines are before rounding to whole units."
    draw = partial(figures.curve_figure, curve, curve.actual, summary.value)
    yield _figure("curve", draw, caption)
    if miss > _ROUGH:
        text = "A few rows outweigh the rest, so the sample is a poor guide: the lines are rough."
        yield tag("p", text, class_="warning")


def _instances(job: Job, outcomes: Outcomes) -> Iterator[Html]:
    frame = outcomes.table()
    keys = frame.columns[: frame.columns.index("rows")]
    # Keys settle ties, so that row order does not choose which instances are shown.
    order = [pl.col("error").is_null(), -pl.col("budget"), *(pl.nth(i) for i in range(len(keys)))]
    shown = frame.lazy().sort(order, nulls_last=True).head(MOST_INSTANCES).collect()
    has_budget = bool(frame["budget"].is_finite().any())
    text = "Those that failed come first. " if outcomes.errors else ""
    text += "The largest budgets are at the top." if has_budget else ""
    has_price = is_ranking(job)
    if has_price:
        text += " The price is the ratio at which funding stops."
    if frame.height > shown.height:
        text += f" Only {shown.height:,} of the {frame.height:,} are shown; a summary"
        text += " file (--summary) lists them all."
    if text:
        yield tag("p", text.strip())
    counts = {"rows": "Rows", "full": "In full", "shared": "In part"}
    if not frame["shared"].sum():
        del counts["shared"]
    names = ["budget"] * has_budget + ["spent", "value", "loss"]
    amounts = {name: name.capitalize() for name in names + ["price"] * has_price}

    def cells(row: dict[str, object]) -> list[str]:
        name = clipped(", ".join("null" if row[k] is None else str(row[k]) for k in keys), 60)
        if row["error"] is not None:
            return [name, f"{row['rows']:,}", clipped(f"Failed: {row['error']}", 300)]
        numbers = (row[column] for column in amounts)
        return [
            name,
            *(f"{row[column]:,}" for column in counts),
            *(amount(n) if isinstance(n, float) and n < math.inf else "–" for n in numbers),
        ]

    heads = [clipped(", ".join(keys), 60), *counts.values(), *amounts.values()]
    yield table(heads, map(cells, shown.iter_rows(named=True)))
