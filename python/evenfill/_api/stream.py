"""`stream`."""

from collections.abc import Callable
from typing import Any, Unpack

import pyarrow as pa

from evenfill._api.keywords import spelled_out
from evenfill._columns.budgets import Budgets, Met
from evenfill._columns.request import Keys, Request, TableOptions
from evenfill._columns.slips import note_same_column
from evenfill._columns.terms import Field
from evenfill._engine.stream import Stream
from evenfill._results.outcomes import Outcomes


@spelled_out
def stream(
    batches: Any,
    *,
    by: Keys | None = None,
    budget: Budgets | None = None,
    value: Field = "value",
    cost: Field = "cost",
    cap: Field | None = None,
    on_summary: Callable[[pa.Table], object] | None = None,
    **options: Unpack[TableOptions],
) -> pa.RecordBatchReader:
    """Allocate instances as their rows arrive. The source is read only as the result is.

    An instance's rows must follow one another, and may span batches. Its rows come out once the
    next instance begins. A key that turns up again later is an error.

    Args:
        batches: Any Arrow stream, or an iterable of record batches or tables. The first of an
            iterable is read at once, for its schema.
        by: The columns whose keys divide the rows into instances; None for columns of lists.
        on_summary: Is called with the summaries of finished instances, before their rows come out.

    The other arguments are those of `allocate_table`.
    """
    request = Request.of(
        TableOptions, budget=budget, value=value, cost=cost, cap=cap, by=by, **options
    )

    def report(outcomes: Outcomes) -> None:
        met.add(outcomes)
        if on_summary is not None:
            on_summary(outcomes.table().to_arrow())

    def finish() -> None:
        met.check()

    flow = Stream(batches, request, report, finish)
    met = Met(flow.job.budgets)
    note_same_column(flow.job)
    return flow.reader()
