"""Matching with no shuffle, where the previous keys come in today's order, or both are sorted."""

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from evenfill._io.previous import SPENT
from evenfill._results.tracker import Tracker


class UnalignedError(Exception):
    """The keys are in some other order."""


class Rising:
    """Whether all keys so far are one column that only rises, and so all differ."""

    def __init__(self) -> None:
        self.holds, self._last = True, pl.Series()

    def add(self, keys: pl.DataFrame) -> None:
        cells = keys.to_series()
        if not self.holds or cells.is_empty():
            return
        # Text such as `7.0` may have to match `7`, which lies elsewhere.
        is_exact = cells.dtype.is_integer() or (
            cells.dtype == pl.String and not cells.str.contains(".0", literal=True).any()
        )
        self.holds = (
            keys.width == 1
            and is_exact
            and not cells.has_nulls()
            and (self._last.is_empty() or self._last[0] < cells[0])
            and (cells[:-1] < cells[1:]).all()
        )
        self._last = cells[-1:]


class Aligner:
    """Walks down both tables at once. The previous one has its keys first."""

    def __init__(self, old: Iterable[pl.DataFrame], width: int, tracker: Tracker) -> None:
        self._old, self._width, self._tracker = iter(old), width, tracker
        self._waiting = pl.DataFrame()
        self.own, self._theirs = Rising(), Rising()
        self._is_merging = False
        self.rows = 0

    def recalled(self, own: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        """For each frame of today's keys, the other columns that those had."""
        for keys in (keys for keys in own if keys.height):
            self.own.add(keys)
            self.rows += keys.height
            while self._waiting.height < keys.height and self._read():
                pass
            theirs = self._waiting.head(keys.height)
            if theirs.height == keys.height and all(map(_same, keys, theirs)):
                self._waiting = self._waiting.slice(keys.height)
                self._tracker.counts.update(matched=keys.height)
                yield theirs[:, self._width :]
            else:
                yield self._merged(keys.to_series())
        while self._waiting.height or self._read():
            self._leave(self._waiting)
            self._waiting = self._waiting.clear()
        self._check_sorted()

    def _read(self) -> bool:
        if (more := next(self._old, None)) is None:
            return False
        self._theirs.add(more[:, : self._width])
        self._check_sorted()
        self._waiting = pl.concat([self._waiting, more]) if self._waiting.width else more
        return True

    def _check_sorted(self) -> None:
        if self._is_merging and not (self.own.holds and self._theirs.holds):
            raise UnalignedError

    def _merged(self, keys: pl.Series) -> pl.DataFrame:
        self._leave(self._waiting.clear())
        found = []
        while True:
            theirs = self._waiting.to_series()
            count = theirs.search_sorted(keys[-1:], "right")[0]
            passed, self._waiting = self._waiting.head(count), self._waiting.slice(count)
            places = keys.search_sorted(theirs.head(count), "left")
            stays = keys.gather(places) == theirs.head(count)
            self._leave(passed.filter(~stays))
            found.append((places.filter(stays).to_numpy(), passed[:, 1:].filter(stays)))
            if self._waiting.height or not self._read():
                break
        matched = np.concatenate([own for own, _ in found])
        rows, sources = pl.concat(own for _, own in found), np.full(len(keys), len(matched))
        sources[matched] = np.arange(len(matched))
        self._tracker.counts.update(matched=len(matched))
        return pl.concat([rows, rows.clear(1)], rechunk=True)[sources]

    def _leave(self, gone: pl.DataFrame) -> None:
        """Only where both are sorted is a row that has been passed sure not to turn up."""
        self._is_merging = True
        self._check_sorted()
        if not gone.width:
            raise UnalignedError
        self._tracker.counts.update(gone=gone.height)
        self._tracker.movement.add(gone[SPENT].to_numpy(), np.zeros(gone.height))


def _same(own: pl.Series, theirs: pl.Series) -> bool:
    return own.equals(theirs, null_equal=True)
