"""Whether rows hold the sums of others."""

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np
import numpy.typing as npt
import polars as pl

from evenfill._io.text.cells import Flags, Places, stacked

Numbers: TypeAlias = npt.NDArray[np.float64]
"""By row, then column, then decimal mark, which is not yet settled."""

# A total of rounded figures is only near their sum.
ROUNDING, EXACT = 5e-3, 1e-9


def rough_numbers(rows: pl.DataFrame, may_group: bool) -> Numbers:
    """Cells without their signs of currency and the like, and 0 for those that are no numbers."""
    texts = [j for j, dtype in enumerate(rows.dtypes) if dtype == pl.String]
    both = np.empty((rows.width, 2, rows.height))
    for j in set(range(rows.width)) - set(texts):
        both[j] = rows.to_series(j).to_numpy()
    if texts:
        readings = _readings(stacked(map(rows.to_series, texts)), may_group)
        for mark, cells in enumerate(readings):
            both[texts, mark] = cells.to_numpy().reshape(len(texts), rows.height)
    both[~(np.abs(both) < 1e290)] = 0
    return both.transpose(2, 0, 1)


def _readings(cells: pl.Series, may_group: bool) -> tuple[pl.Series, pl.Series]:
    point = comma = cells.cast(pl.Float64, strict=False)
    if may_group or point.null_count() > cells.null_count():
        bare = cells.str.replace_all(r"[^0-9.,]+", "")
        is_negative = cells.str.contains(r"[-−(]").fill_null(False).to_numpy()
        sign = pl.Series(np.where(is_negative, -1.0, 1.0))
        comma, odd = (
            bare.str.replace_many([group, mark], ["", "."]).cast(pl.Float64, strict=False) * sign
            for group, mark in (".,", ",.")
        )
        point = point.zip_with(point.is_not_null(), odd)
    return point, comma


class Match(NamedTuple):
    """For each row, how well it equals the sums of some others."""

    exact: Places
    """In how many columns."""
    near: Places
    is_telling: Flags
    """Whether one of the exact sums has too many digits to be chance."""
    rows: Places


class Sums:
    """The running sums of a file at some of its rows."""

    def __init__(self, batches: Iterable[Numbers], places: Places, height: int) -> None:
        own, before, start = [], [], 0
        self._places, self._height = places, height
        self._all: Numbers = np.zeros(())
        self.largest: Numbers = np.zeros(())
        """Of the other rows."""
        for numbers in batches:
            here = places[(places >= start) & (places < start + len(numbers))] - start
            own.append(numbers[here])
            if len(here):
                numbers = numbers.copy()
                numbers[here] = 0
            through = np.cumsum(numbers, axis=0) if len(here) else numbers
            before.append(through[here] + self._all)
            self._all = self._all + numbers.sum(axis=0)
            self.largest = np.maximum(self.largest, np.abs(numbers).max(axis=0, initial=0))
            start += len(numbers)
        self.own: Numbers = np.concatenate(own)
        self._before: Numbers = np.concatenate(before)

    def matches(self, totals: Flags) -> list[Match]:
        """Each row against all rows but `totals`; those up to the last; those down to the next."""
        count, is_data = len(totals), ~totals
        data = self.own * is_data[:, None, None]
        through = self._before + np.cumsum(data, axis=0)
        everything = self._all + data.sum(axis=0)
        rows_through = self._places + 1 - np.cumsum(totals)
        rows = self._height - totals.sum()
        # Both have an entry for the start of the file, each row, and the end.
        sums = np.concatenate([[0 * everything], through, [everything]])
        counts = np.concatenate([[0], rows_through, [rows]])
        index = np.arange(1, count + 1)
        last = np.maximum.accumulate(np.r_[0, np.where(totals, index, 0)])[:-1]
        ahead = np.r_[np.where(totals, index, count + 1), count + 1]
        following = np.minimum.accumulate(ahead[::-1])[::-1][1:]
        return [
            self._match(everything - data, rows - is_data.astype(np.int64)),
            self._match(through - data - sums[last], rows_through - is_data - counts[last]),
            self._match(sums[following] - through, counts[following] - rows_through),
        ]

    def _match(self, sums: Numbers, rows: Places) -> Match:
        size = np.abs(self.own)
        miss = np.where(size > 0, np.abs(sums - self.own), np.inf)
        is_exact = miss <= EXACT * size + 1e-13 * np.abs(self._all)
        scaled = size / 10 ** (np.floor(np.log10(np.where(size > 0, size, 1))) - 1)
        has_digits = np.abs(scaled - np.round(scaled)) > 1e-6
        near = (miss <= ROUNDING * size).any(axis=2).sum(axis=1)
        is_telling = (is_exact & has_digits).any(axis=(1, 2))
        return Match(is_exact.any(axis=2).sum(axis=1), near, is_telling, rows)
