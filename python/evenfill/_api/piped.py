"""A dataset whose instances are finished as they are read: a pipe, or a table of lists."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import polars as pl

from evenfill._columns.budgets import Met
from evenfill._columns.names import note_lookalikes
from evenfill._columns.request import Request
from evenfill._columns.slips import note_slips
from evenfill._engine.stream import Stream
from evenfill._io.read.failures import explained
from evenfill._io.record import record
from evenfill._io.write.content import Content, Streamed
from evenfill._io.write.output import Output
from evenfill._results import FIGURES, Summary
from evenfill._results.limits import Gathering
from evenfill._results.outcomes import Outcomes
from evenfill._results.totals import Totals

# A pipe may have no end, so only its first instances' keys are compared.
_MOST_COMPARED = 100_000


def allocate_streamed(
    source: Any,
    request: Request,
    output: Output | None,
    listing: Output | None,
    confirm: Callable[[], None] = lambda: None,
) -> Summary:
    """Allocate in one pass. Nothing is published if `confirm` raises after the last row."""
    totals, tables = Totals(), list[pl.DataFrame]()
    first_keys: list[Sequence[pl.Series]] = []
    room, limits = _MOST_COMPARED, Gathering()

    def report(outcomes: Outcomes) -> None:
        nonlocal room
        totals.add(outcomes.figures)
        met.add(outcomes)
        limits.add(outcomes.standings)
        if room > 0 and request.by is not None:
            keys = outcomes.keys()
            first_keys.append([key.head(room) for key in keys])
            room -= len(outcomes.figures[0])
        if listing is not None:
            tables.append(outcomes.table(listing.has_lists))

    def summary() -> Summary:
        so_far = totals.summary()
        so_far.change = stream.tracker.change() if stream.tracker else None
        so_far._limits = limits.standings
        return so_far

    def finish() -> None:
        met.check()
        confirm()

    stream = Stream(source, request, report, finish)
    met = Met(stream.job.budgets)
    if listing is not None:
        listing.check_columns(stream.no_outcomes().table(listing.has_lists).schema)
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
    note_lookalikes([pl.concat(parts) for parts in zip(*first_keys, strict=True)])
    whole = summary()
    note_slips(stream.job, [np.array([getattr(whole, name)]) for name in FIGURES])
    if listing is not None:
        listing.write(
            Content(pl.concat(tables or [stream.no_outcomes().table(listing.has_lists)]).lazy())
        )
    return whole
