"""Filling all rows into an output, which is published only if they add up to what was solved."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from evenfill import _core
from evenfill._columns.job import Job
from evenfill._engine.choices import fill_ahead, together
from evenfill._engine.fill import Fill
from evenfill._engine.spread import Spread
from evenfill._errors import InputError
from evenfill._io.write.content import Allocated
from evenfill._io.write.folder import Draft, Written, drafting
from evenfill._io.write.output import Output
from evenfill._results.tracker import Tracker


def write(
    spread: Spread[Job],
    fill_for: Callable[[Job], Fill],
    output: Output | None,
    metadata: dict[str, str],
    check: Callable[[_core.Ledger], None] | None = None,
    tracker: Tracker | None = None,
    whole: Spread[Job] | None = None,
) -> _core.Ledger:
    """Gives the totals, and adds each part's change to `tracker`.

    Solved rows have a `check`, and have their choices together in `whole`.
    """
    job, ledger = spread.whole, _core.Ledger()

    def take(own: _core.Ledger, change: Tracker | None) -> None:
        ledger.merge(own)
        if tracker is not None and change is not None:
            tracker.merge(change)

    def confirm() -> None:
        job.table.check_unchanged()
        if check is not None:
            check(ledger)

    def write_file(output: Output, job: Job) -> None:
        def finish() -> None:
            take(fill.ledger, fill.tracker)
            confirm()

        with _writing(fill := fill_for(job), check is not None):
            output.write(Allocated(fill, metadata), finish)

    for totals in (
        fill_ahead(spread, whole or together(spread), fill_for) if job.choice_roles else ()
    ):
        take(*totals)
    if output is None:
        task = partial(_add_up, fill_for)
        for totals in () if job.choice_roles else spread.over_parts("adding up", task):
            take(*totals)
        confirm()
    elif output.is_folder:
        with drafting(output.name, output.partition_by, output.storage) as (draft, parts):
            write_parts = partial(_write_parts, fill_for, check is not None, draft, metadata)
            for own, totals in spread.over_parts("writing", write_parts):
                parts += own
                take(*totals)
            if not parts:
                parts += replace(draft, partition_by=()).write(Allocated(fill_for(job), metadata))
            confirm()
            parts.check(ledger.totals()[0])
    else:
        list(spread.over_parts("writing", partial(write_file, output)))
    return ledger


def _add_up(fill_for: Callable[[Job], Fill], job: Job) -> tuple[_core.Ledger, Tracker | None]:
    (fill := fill_for(job)).add_up()
    return fill.ledger, fill.tracker


def _write_parts(
    fill_for: Callable[[Job], Fill],
    is_solved: bool,
    draft: Draft,
    metadata: dict[str, str],
    job: Job,
) -> tuple[list[Written], tuple[_core.Ledger, Tracker | None]]:
    with _writing(fill := fill_for(job), is_solved):
        return draft.write(Allocated(fill, metadata)), (fill.ledger, fill.tracker)


@contextmanager
def _writing(fill: Fill, is_solved: bool) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if error.row is None:
            raise
        if is_solved:
            raise InputError.changed() from None
        fill.add_up()
        raise
    finally:
        fill.is_stopped = True
