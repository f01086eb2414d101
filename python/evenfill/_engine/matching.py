"""Checks a job's keys, and gives its rows what they had in the previous run."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
import polars as pl

from evenfill._columns.job import Job
from evenfill._columns.terms import private
from evenfill._engine.aligned import Aligner, Rising, UnalignedError
from evenfill._engine.join import Join, Side
from evenfill._engine.restore import Restorer, Scan, stored
from evenfill._engine.shuffle import ROW, Pile, bucket_count, shelf_for
from evenfill._engine.spread import Spread
from evenfill._errors import note
from evenfill._io.previous import NO_ESTIMATES, SPENT, Previous, needed_of, open_previous
from evenfill._io.storage.s3 import StorageOptions
from evenfill._results.tracker import Tracker

# A row of both tables and its match take about this many times the memory of a kept row.
_ROOM_FACTOR = 3

_Matched: TypeAlias = tuple[Tracker, int, list[Scan]]
"""What is known of the rows that are gone, the count of today's, and what each part's had."""


@dataclass(frozen=True)
class _Matching:
    """Today's rows and the previous ones, of whose keys the first `scope` name instances."""

    spread: Spread[Job]
    roles: list[str]
    scope: int
    previous: Previous
    known: set[str]

    def run(self) -> _Matched:
        """Without a shuffle, if the order of the keys allows."""
        with suppress(UnalignedError):
            if self._may_align():
                return self._in_step()
        return self._joined()

    @property
    def _names(self) -> list[str]:
        roles = {"spent", *self.known, *self.spread.whole.settings.recalled}
        return [private(role) for role in sorted(roles)]

    def _may_align(self) -> bool:
        own = _keys(self.roles, self.spread.whole).collect_schema().dtypes()
        theirs = _only([], self.previous).collect_schema().dtypes()
        return own == theirs and not self.spread.executor.is_remote

    def _in_step(self) -> _Matched:
        """Both tables are read once, side by side."""
        spread, tracker = self.spread, Tracker(self.known, matched=0, gone=0)
        old = _only(self._names, self.previous).collect_batches()
        aligner = Aligner(old, len(self.roles), tracker)
        count = bucket_count(spread.executor, spread.whole.selection.most_rows(), _room(spread))

        def store(job: Job) -> Scan:
            frames = aligner.recalled(_keys(self.roles, job).collect_batches())
            return stored(self._names, frames, shelf_for(spread.executor, count))

        scans = list(spread.over_parts("matching", store))
        if not aligner.own.holds:
            _check_keys(spread, self.roles, self.scope)
        return tracker, aligner.rows, scans

    def _joined(self) -> _Matched:
        """Both tables are dealt to buckets by key."""
        executor, room, previous = self.spread.executor, _room(self.spread), self.previous
        sides = [
            Side(self.spread, partial(_keys, self.roles)),
            Side(
                Spread(executor, previous, previous.rebuild),
                partial(_only, self._names),
                "previous",
            ),
        ]
        join = Join(sides, len(self.roles), self.scope, room)
        restorer = Restorer(self._names, join.starts, room, shelf_for(executor, join.count))
        tracker, dealt = Tracker(self.known, matched=0, gone=0), []
        for some, piles in join.map(partial(_pair, join.keys, restorer)):
            tracker.merge(some)
            dealt.append(piles)
        return tracker, join.starts[-1], restorer.scans(executor, dealt)


def match(spread: Spread[Job], storage: StorageOptions | None = None) -> Tracker | None:
    """Attach what they had before to the rows, if there is an output to match them with.

    With any kind of `previous`, gives a tracker that knows of the rows that are gone.
    """
    job = spread.whole
    roles = job.by_roles + job.choice_roles + job.key_roles
    if job.previous is None:
        # Options need a key only if they are equal, which the core checks.
        if job.key_roles and not job.choice_roles and not _rises(spread, roles):
            _check_keys(spread, roles, len(job.by_roles))
        return Tracker(job.known) if job.settings.has_previous else None
    scope, keys = (
        [job.selection.terms[role].field for role in some]
        for some in (job.by_roles, job.choice_roles + job.key_roles)
    )
    needs, prefix = needed_of(job.settings), job.request.prefix
    with open_previous(job.previous, keys, prefix, scope, needs, storage=storage) as previous:
        known = previous.known - {"estimate", *["previous"] * bool(job.settings.limits)}
        if job.settings.blends and "estimate" not in previous.known:
            note(NO_ESTIMATES)
        roles = roles[-len(previous.keys) :]
        tracker, rows, scans = _Matching(
            spread, roles, len(roles) - len(keys), previous, known
        ).run()
    if 2 * (matched := tracker.counts["matched"]) < rows:
        few = f"only {matched:,}" if matched else "none"
        note(f"{few} of the {rows:,} rows' keys match those of previous; check the key")
    spread.attach(scans)
    return tracker


def _room(spread: Spread[Job]) -> int:
    return spread.executor.room_over(_ROOM_FACTOR)


def _rises(spread: Spread[Job], roles: list[str]) -> bool:
    if len(roles) > 1 or spread.executor.is_remote:
        return False
    rising = Rising()
    for keys in _keys(roles, spread.whole).collect_batches():
        rising.add(keys)
        if not rising.holds:
            break
    return rising.holds


def _check_keys(spread: Spread[Job], roles: list[str], scope: int) -> None:
    list(Join([Side(spread, partial(_keys, roles))], len(roles), scope, _room(spread)).map(len))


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
