"""Choices in a dataset: brought together once, and filled ahead of being written.

Where each choice's rows follow one another within one part, the table is read as it is. Otherwise
the working columns are dealt to buckets by choice, and all passes run over those.
"""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._columns.choices import choice_columns, choice_starts, whole_choices
from evenfill._columns.job import Job
from evenfill._columns.keys import key_frame
from evenfill._engine.executor import T
from evenfill._engine.fill import FILLED, Fill
from evenfill._engine.restore import Restorer, stored
from evenfill._engine.shuffle import (
    ROW,
    Bucket,
    bucket_count,
    deal,
    numbered,
    repartition,
    shelf_for,
)
from evenfill._engine.spread import Spread
from evenfill._errors import InputError
from evenfill._results.tracker import Tracker

# A row that is being put in order takes about this many times the memory of a kept row.
_ROOM_FACTOR = 6
_FRAME_ROWS = 1 << 16

Totals = tuple[_core.Ledger, Tracker | None]


class Regrouped(Spread[Job]):
    """A job whose parts are buckets, in which each choice's rows follow one another."""

    def __init__(self, spread: Spread[Job], count: int) -> None:
        vars(self).update(vars(spread))
        job, keys = spread.whole, choice_columns(spread.whole)
        mixed, self.starts = repartition(spread, Job.frames, job.selection.no_rows(), keys, count)
        self._buckets = list(spread.executor.map("grouping", partial(_by_choice, keys), mixed))
        self.count = count

    def over_parts(self, title: str, task: Callable[[Job], T]) -> Iterator[T]:
        try:
            yield from self.over_items(title, partial(_on_bucket, task), self._buckets)
        except InputError as error:
            raise self.whole.explain(error) from None


def together(spread: Spread[Job]) -> Spread[Job]:
    """The same rows, in parts that hold whole choices."""
    job, executor = spread.whole, spread.executor
    if not job.choice_roles:
        return spread
    keys, count = (
        choice_columns(job),
        bucket_count(executor, job.selection.most_rows(), _room(spread)),
    )
    if not _repeats(keys, _firsts_in(job.selection.frame.select(keys).head(_FRAME_ROWS).collect())):
        firsts, _ = repartition(spread, _firsts, job.selection.no_rows()[keys], keys, count)
        if not any(list(executor.map("checking choices", partial(_bucket_repeats, keys), firsts))):
            return spread
    return Regrouped(spread, count)


def _room(spread: Spread[Job]) -> int:
    return spread.executor.room_over(_ROOM_FACTOR)


def _firsts_in(keys: pl.DataFrame) -> pl.DataFrame:
    return keys.filter(choice_starts(keys))


def _firsts(job: Job) -> Iterator[pl.DataFrame]:
    """The key of each stretch of rows of one choice."""
    frames = job.selection.frame.select(choice_columns(job)).collect_batches()
    return map(_firsts_in, whole_choices(job, frames))


def _repeats(keys: list[str], firsts: pl.DataFrame) -> bool:
    return len(_core.KeyCoder().code(key_frame(firsts[keys]))[1]) < firsts.height


def _bucket_repeats(keys: list[str], bucket: Bucket) -> bool:
    return _repeats(keys, bucket.collect())


def _by_choice(keys: list[str], bucket: Bucket) -> Bucket:
    rows = bucket.collect()
    order = np.argsort(_core.KeyCoder().code(key_frame(rows[keys]))[0], kind="stable")
    frames = (rows[order[i : i + _FRAME_ROWS]] for i in range(0, rows.height, _FRAME_ROWS))
    piles = deal(frames, lambda rows: np.zeros(rows.height, np.int64), bucket.shelf)
    return replace(bucket, piles=list(piles.values()))


def _on_bucket(task: Callable[[Job], T], job: Job, bucket: Bucket) -> T:
    (own := copy(job)).stored = bucket.frames
    return task(own)


def fill_ahead(
    spread: Spread[Job], whole: Spread[Job], fill_for: Callable[[Job], Fill]
) -> list[Totals]:
    """Fill the parts of `whole`, and attach the results to the rows of `spread`."""
    executor, room = spread.executor, _room(spread)
    shelf = shelf_for(executor, bucket_count(executor, spread.whole.selection.most_rows(), room))
    names = FILLED[: len(spread.whole.added)]
    if not isinstance(whole, Regrouped):
        keep = partial(stored, names, shelf=shelf)
        scans, totals = zip(
            *whole.over_parts("filling", partial(_fill, fill_for, keep)), strict=True
        )
        spread.attach(scans)
        return list(totals)
    restorer = Restorer(names, whole.starts, room, shelf)
    task = partial(_fill, fill_for, restorer.deal)
    dealt, totals = zip(*whole.over_parts("filling", task), strict=True)
    spread.attach(restorer.scans(executor, dealt))
    return list(totals)


def _fill(
    fill_for: Callable[[Job], Fill], keep: Callable[[Iterator[pl.DataFrame]], T], job: Job
) -> tuple[T, Totals]:
    fill = fill_for(job)

    def frames() -> Iterator[pl.DataFrame]:
        first = 0
        for rows in whole_choices(job, (job.stored or job.selection.batches)()):
            try:
                added = pl.DataFrame(dict(zip(FILLED, fill.added(rows), strict=False)))
            except InputError as error:
                raise error.at(numbered(rows, first)[ROW][error.row or 0]) from None
            yield added.hstack([rows[ROW]]) if ROW in rows.schema else added
            first += rows.height

    return keep(frames()), (fill.ledger, fill.tracker)
