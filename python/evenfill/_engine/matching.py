"""Checks a job's keys, and gives its rows what they had in the previous run."""

from functools import partial

import numpy as np
import polars as pl

from evenfill._columns.job import Job
from evenfill._columns.terms import private
from evenfill._engine.join import Join, Side
from evenfill._engine.restore import Restorer
from evenfill._engine.shuffle import ROW, Pile, shelf_for
from evenfill._engine.spread import Spread
from evenfill._errors import note
from evenfill._io.previous import SPENT, Previous, needed_of, open_previous
from evenfill._io.storage.s3 import StorageOptions
from evenfill._results.tracker import Tracker

# A row of both tables and its match take about this many times the memory of a kept row.
_ROOM_FACTOR = 3


def match(spread: Spread[Job], storage: StorageOptions | None = None) -> Tracker | None:
    """Attach what they had before to the rows, if there is an output to match them with.

    With any kind of `previous`, gives a tracker that knows of the rows that are gone.
    """
    job, executor = spread.whole, spread.executor
    room = max(executor.room // _ROOM_FACTOR, min(executor.room, 1024))
    roles = job.by_roles + job.choice_roles + job.key_roles
    if job.previous is None:
        # Options need a key only if they are equal, which the core checks.
        if job.key_roles and not job.choice_roles:
            own = Side(spread, partial(_keys, roles))
            list(Join([own], len(roles), len(job.by_roles), room).map(len))
        return Tracker(job.known) if job.settings.has_previous else None
    scope, keys = (
        [job.selection.terms[role].field for role in some]
        for some in (job.by_roles, job.choice_roles + job.key_roles)
    )
    needs, prefix = needed_of(job.settings), job.request.prefix
    with open_previous(job.previous, keys, prefix, scope, needs, storage=storage) as previous:
        known = previous.known - {"estimate", *["previous"] * bool(job.settings.limits)}
        names = [private(role) for role in sorted({"spent", *known, *job.settings.recalled})]
        if job.settings.blends and "estimate" not in previous.known:
            note("previous has no estimates, so the blend starts from today's values")
        roles = roles[-len(previous.keys) :]
        sides = [
            Side(spread, partial(_keys, roles)),
            Side(Spread(executor, previous, previous.rebuild), partial(_only, names), "previous"),
        ]
        join = Join(sides, len(roles), len(roles) - len(keys), room)
        shelf, dealt = shelf_for(executor, join.count), []
        restorer = Restorer(names, join.starts, room, shelf)
        tracker = Tracker(known, matched=0, gone=0)
        for some, piles in join.map(partial(_pair, join.keys, restorer)):
            tracker.merge(some)
            dealt.append(piles)
    if 2 * (matched := tracker.counts["matched"]) < join.starts[-1]:
        few = f"only {matched:,}" if matched else "none"
        note(f"{few} of the {join.starts[-1]:,} rows' keys match those of previous; check the key")
    spread.attach(restorer.scans(executor, dealt))
    return tracker


def _keys(roles: list[str], job: Job) -> pl.LazyFrame:
    return job.selection.frame.select(map(private, roles))


def _only(names: list[str], previous: Previous) -> pl.LazyFrame:
    return previous.frame().select(*previous.keys, *names)


def _pair(
    keys: list[str], restorer: Restorer, own: pl.DataFrame, old: pl.DataFrame
) -> tuple[Tracker, dict[int, Pile]]:
    old = old.drop(ROW).with_row_index(place := private("place"))
    pairs = own.join(old, keys, "left", nulls_equal=True, maintain_order="left")
    is_gone = np.ones(old.height, bool)
    is_gone[pairs[place].drop_nulls().to_numpy()] = False
    gone = old[SPENT].filter(is_gone).to_numpy()
    tracker = Tracker(matched=pairs[place].count(), gone=len(gone))
    tracker.movement.add(gone, np.zeros(len(gone)))
    return tracker, restorer.deal([pairs])
