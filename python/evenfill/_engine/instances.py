"""Many instances, with their rows in any order.

Where each instance's rows follow one another, it is solved as it goes by. Otherwise the working
columns are dealt to buckets by their instances' keys. A task solves a bucket's
instances a memory's worth at a time, and one that is too large for that in passes. Only an instance
that would keep one worker busy long after the others is left for all of them to pass over.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._columns.instances import Instances
from evenfill._columns.job import Job
from evenfill._columns.keys import key_frame
from evenfill._columns.numbers import Codes
from evenfill._columns.terms import private
from evenfill._engine.batch import reasons
from evenfill._engine.choices import Regrouped
from evenfill._engine.passes import Rows, Task, solve_in_passes
from evenfill._engine.shuffle import ROW, Bucket, bucket_count, chunks, numbered, repartition
from evenfill._engine.spread import Spread
from evenfill._errors import InputError
from evenfill._results.outcomes import Outcomes
from evenfill._results.summary import LIMITED

# Rows of several instances take about this many times the memory of a kept row.
_ROOM_FACTOR = 6
# Instances that follow one another are solved this many rows at a time.
_STRETCH_ROWS = 1 << 18
# One that is still open is copied each time, so a longer one is dealt instead.
_LONGEST = 1 << 20


@dataclass(frozen=True)
class _Solved:
    """Some instances."""

    names: pl.DataFrame
    """Each one's keys and first `ROW`."""
    figures: tuple[Any, ...]
    failures: list[tuple[int, InputError]]
    cuts: _core.Cuts


_Found: TypeAlias = _Solved | InputError
"""An error is one that stops all instances. It waits, since another bucket may hold an earlier."""


@dataclass(frozen=True)
class _Large:
    """An instance that is yet to be solved."""

    name: pl.DataFrame
    rows: int
    is_alone: bool
    """Whether its bucket holds no other."""


def solve_instances(spread: Spread[Job]) -> tuple[Outcomes, _core.Cuts]:
    """The instances in the order in which they first appear."""
    job, executor = spread.whole, spread.executor
    room = executor.room_over(_ROOM_FACTOR)
    found = None
    if not (executor.is_remote or isinstance(spread, Regrouped)):
        (found,) = spread.over_parts("solving", partial(_solve_in_order, room))
    found = found or _solve_dealt(spread, room)
    if errors := [some for some in found if isinstance(some, InputError)]:
        raise min(errors, key=lambda error: error.row or 0)
    return _gathered(job, [some for some in found if isinstance(some, _Solved)])


def _solve_in_order(room: int, job: Job) -> list[_Found] | None:
    """None as soon as an instance turns up again, or outgrows the room."""
    seen, count, first = _core.KeyCoder(), 0, 0
    found: list[_Found] = []
    last = job.selection.no_rows()
    for more in chunks(job.frames(), min(room, _STRETCH_ROWS), rechunk=False):
        rows = numbered(pl.concat([last, more], rechunk=True), first)
        instances = Instances.find(job, rows)
        offsets = instances.offsets()
        if offsets is None or offsets[-1] - offsets[-2] > min(room, _LONGEST):
            return None
        # The last instance may go on.
        done, last = instances.firsts[:-1], rows.slice(offsets[-2]).drop(ROW)
        first += int(offsets[-2])
        codes, _ = seen.code(key_frame(instances.keys()))
        if (codes != np.arange(count, count + len(codes))).any():
            return None
        count += len(done)
        if len(done):
            own = Instances(offsets[:-1], instances.names, done)
            found.append(_solve_in_memory(job, rows.head(offsets[-2]), own))
    return [*found, _solve_in_memory(job, numbered(last, first))] if last.height else None


def _solve_dealt(spread: Spread[Job], room: int) -> list[_Found]:
    job, executor = spread.whole, spread.executor
    rows, empty = job.selection.most_rows(), job.selection.no_rows()
    empty = numbered(empty, 0) if isinstance(spread, Regrouped) else empty
    # Hashes spread instances unevenly, so buckets are to be half full.
    count = bucket_count(executor, rows, room if rows <= room else max(room // 2, 1))
    buckets, starts = repartition(spread, Job.frames, empty, _key_columns(job), count)
    share = starts[-1] // (2 * executor.threads) if executor.is_remote else starts[-1]
    task, found = partial(_solve_bucket, room, max(room, share)), []
    for bucket, results in zip(
        buckets, list(spread.over_items("solving", task, buckets)), strict=True
    ):
        for some in results:
            if isinstance(some, _Large):
                everywhere = Rows(partial(_over_piles, spread, bucket, some), len(bucket.piles))
                some = _solve_large(job, some, everywhere, room)
            found.append(some)
    return found


def _key_columns(job: Job) -> list[str]:
    return [private(role) for role in job.by_roles]


def _solve_bucket(room: int, most: int, job: Job, bucket: Bucket) -> list[_Found | _Large]:
    if bucket.rows <= room:
        job.on_rows(bucket.rows)
        return [_solve_in_memory(job, bucket.collect())]
    coder, keys, firsts, sizes = _core.KeyCoder(), _key_columns(job), [], np.zeros(0, np.int64)
    earliest = np.zeros(0, np.int64)
    for rows in bucket.frames():
        codes, new = coder.code(key_frame(rows[keys]))
        firsts.append(rows[new].select(keys))
        earliest = _earliest(np.append(earliest, rows[ROW].gather(new)), job, rows, codes)
        sizes = np.append(sizes, np.zeros(len(new), np.int64))
        sizes += np.bincount(codes, minlength=len(sizes))
    names, is_large = pl.concat(firsts).hstack([pl.Series(ROW, earliest)]), sizes > room
    results: list[_Found | _Large] = []
    # Small instances are solved in turns, none of which has more than twice the room.
    turns = np.where(is_large, -1, np.cumsum(np.where(is_large, 0, sizes)) // room)
    for turn in np.unique(turns[~is_large]):
        rows = pl.concat(_frames_of(job, bucket, names.filter(turns == turn)), rechunk=True)
        results.append(_solve_in_memory(job, rows))
        job.on_rows(rows.height)
    for index in np.flatnonzero(is_large).tolist():
        large = _Large(names[index], int(sizes[index]), len(sizes) == 1)
        here = Rows(partial(_here, job, bucket, large))
        results.append(large if large.rows > most else _solve_large(job, large, here, room))
    return results


def _earliest(firsts: Codes, job: Job, rows: pl.DataFrame, codes: Codes) -> Codes:
    """Each instance's first `ROW`. Bringing choices together may have put another ahead of it."""
    if job.choice_roles:
        np.minimum.at(firsts, codes, rows[ROW].to_numpy())
    return firsts


def _frames_of(job: Job, bucket: Bucket, names: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """The rows of some of a bucket's instances."""
    coder, keys = _core.KeyCoder(), _key_columns(job)
    coder.code(key_frame(names[keys]))
    for rows in bucket.frames():
        is_own = coder.code(key_frame(rows[keys]))[0] < names.height
        yield rows if is_own.all() else rows.filter(is_own)


def _here(job: Job, bucket: Bucket, large: _Large, _: str, task: Task) -> list[Any]:
    return [_on_pile(task, large, job, bucket)]


def _over_piles(
    spread: Spread[Job], bucket: Bucket, large: _Large, title: str, task: Task
) -> Iterator[Any]:
    return spread.over_items(title, partial(_on_pile, task, large), bucket.by_pile())


def _on_pile(task: Task, large: _Large, job: Job, bucket: Bucket) -> Any:
    return task(job, bucket.frames() if large.is_alone else _frames_of(job, bucket, large.name))


def _solve_in_memory(job: Job, rows: pl.DataFrame, instances: Instances | None = None) -> _Found:
    if instances is None:
        rows = rows.sort(ROW) if job.choice_roles and not rows[ROW].is_sorted() else rows
        instances = Instances.find(job, rows)
    try:
        figures, failures, cuts = _core.plan_many(
            job.preparer, job.batch(rows), instances.layout, job.budget
        )
    except InputError as error:
        return error.at(rows[ROW][error.row or 0])
    placed = [(i, error.at(rows[ROW][error.row or 0])) for i, error in failures]
    names = pl.DataFrame(
        [rows[name].gather(instances.firsts) for name in (*_key_columns(job), ROW)]
    )
    return _Solved(names, figures, placed, cuts)


def _solve_large(job: Job, large: _Large, rows: Rows, room: int) -> _Found:
    try:
        _, figures, cuts = solve_in_passes(job, rows, room)
    except InputError as error:
        if not error.is_infeasible and (error.cell is None or error.cell.fault == "Previous"):
            return error
        blank = tuple(np.array([figure]) for figure in [large.rows, *[0] * 4, *[np.nan] * 7, 0])
        return _Solved(large.name, (*blank, []), [(0, error)], _core.Cuts.failed())
    return _Solved(large.name, figures, [], cuts)


def _gathered(job: Job, found: list[_Solved]) -> tuple[Outcomes, _core.Cuts]:
    names = pl.concat([some.names for some in found])
    order = np.argsort(names[ROW].to_numpy())
    places, failures, first = np.argsort(order), [], 0
    for some in found:
        failures += [(int(places[first + i]), error) for i, error in some.failures]
        first += some.names.height
    keys = job.keys(names[order])
    errors = reasons(job, sorted(failures, key=lambda pair: pair[0]), keys, look=True)
    arrays = zip(*(some.figures[:LIMITED] for some in found), strict=True)
    figures: list[Any] = [np.concatenate(all_)[order] for all_ in arrays]
    limited = [own for some in found for own in some.figures[LIMITED] or [None] * some.names.height]
    figures.append([limited[place] for place in order] if job.settings.limits else [])
    cuts = _core.Cuts.gathered([some.cuts for some in found], order)
    return Outcomes(lambda: keys, figures, errors, job.settings), cuts
