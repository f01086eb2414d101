"""A dataset whose instances are finished as they are read: a pipe, or a table of lists."""

from collections.abc import Callable
from typing import Any

import polars as pl

from evenfill._columns.request import Request
from evenfill._engine.stream import Stream
from evenfill._io.read.failures import explained
from evenfill._io.record import record
from evenfill._io.write.content import Content, Streamed
from evenfill._io.write.output import Output
from evenfill._results import Summary
from evenfill._results.outcomes import Outcomes
from evenfill._results.totals import Totals


def allocate_streamed(
    source: Any,
    request: Request,
    output: Output | None,
    listing: Output | None,
    confirm: Callable[[], None] = lambda: None,
) -> Summary:
    """Allocate in one pass. Nothing is published if `confirm` raises after the last row."""
    totals, tables = Totals(), []

    def report(outcomes: Outcomes) -> None:
        totals.add(outcomes.figures)
        if listing is not None:
            tables.append(outcomes.table())

    def summary() -> Summary:
        so_far = totals.summary()
        so_far.change = stream.tracker.change() if stream.tracker else None
        return so_far

    stream = Stream(source, request, report, confirm)
    if listing is not None:
        listing.check_columns(stream.no_outcomes().table().schema)
    if output is None:
        for _ in stream.reader():
            pass
    else:
        # A folder's parts are closed before the totals are known.
        content = Streamed(
            stream.reader(), lambda: record(stream.job, None if output.is_folder else summary())
        )
        output.check_table(content.table)
        with explained(content.table):
            output.write(content)
    if listing is not None:
        listing.write(Content(pl.concat(tables or [stream.no_outcomes().table()]).lazy()))
    return summary()
