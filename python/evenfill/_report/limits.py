"""Which limits bind, and what more room in each is worth."""

import math
from collections.abc import Iterator

from evenfill._columns.job import Job
from evenfill._display.markup import Html, clipped, table, tag
from evenfill._display.text import counted, figure
from evenfill._report.words import amount
from evenfill._results.limits import Line, Standings

MOST_LINES = 200


def binding(standings: Standings) -> str:
    """As a count."""
    return f"{sum(line.charge != 0 for line in standings.lines):,} of {len(standings.lines):,}"


def section(job: Job, standings: Standings) -> Iterator[Html]:
    """The sentences and the table."""
    lines = standings.lines
    yield tag(
        "p",
        "A limit binds if it holds the value back. Its price is the value that one more unit of "
        "room would add: a ceiling raised by 1, or a floor lowered by 1. "
        + ("" if any(line.charge for line in lines) else "Here none binds."),
    )
    # Names settle ties, so that row order does not choose which lines are shown.
    order = sorted(lines, key=lambda own: (not own.charge, own.limit, -abs(own.charge), _name(own)))
    rows = (
        [clipped(_name(line), 100), _price(line), amount(line.used), line.bounds()]
        for line in order[:MOST_LINES]
    )
    yield table(["Limit", "Price", "Used", "Allowed"], rows, "worded")
    aside = "A price is a rate: it holds for small changes, until another row is filled or emptied."
    if any(any(limit.are_parts) for limit in job.settings.limits):
        aside += " The budget's price leaves bounds that are percentages of it where they are."
    if job.settings.whole_units:
        aside += " Prices are for divisible units; whole ones may leave room in a limit that binds."
    if len(lines) > MOST_LINES:
        aside += (
            f" Only {MOST_LINES} of the {counted(len(lines), 'limit')} are shown, those that bind "
            "first; --json lists them all."
        )
    yield tag("p", aside, class_="aside")


def _name(line: Line) -> str:
    name = line.name if line.limit else "The budget"
    places = ", ".join(str(part) for part in (line.instance, line.key) if part is not None)
    return f"{name} ({places})" if places else name


def _price(line: Line) -> str:
    if not line.charge:
        return "Does not bind"
    side = "floor" if line.charge < 0 else "ceiling"
    has_both = math.isfinite(line.low) and math.isfinite(line.high)
    return figure(abs(line.charge)) + (f" at its {side}" if has_both else "")
