"""Which columns hold plain numbers throughout, and so need no look at their spelling."""

from collections.abc import Iterable, Mapping

import numpy as np
import polars as pl

from evenfill._io.text.cells import by_column, stacked

# Spellings that a number gives back: no leading zeros, and no padding after the point.
# `2E3` is more likely a code.
_DECIMAL = r"^-?(0|[1-9]\d{0,14})(\.(0|\d*[1-9])(e[+-]?\d\d?)?|(\.\d+)?[eE][+-]\d\d?)?$"
_DIGITS = 17
_TOO_PRECISE = rf"[1-9](\.?[0-9]){{{_DIGITS}}}"
_GLANCE = 16


class Survey:
    """Each set has the columns of which all cells so far, nulls aside, pass a test."""

    def __init__(self, names: Iterable[str]) -> None:
        self._is_new, self.plain = True, set(names)
        """Finite numbers that a cast reads."""
        self.integers = set(self.plain)
        """Those that are written as an Int64 would be."""
        self.short = set(self.plain)
        """Those that have no more digits than a float holds."""

    def add(self, rows: pl.DataFrame) -> dict[str, pl.Series]:
        """Take in some rows. Gives the plain columns as Int64 or Float64."""
        columns, height, found = rows.to_dict(), rows.height, dict[str, pl.Series]()
        if height > _GLANCE * _GLANCE and self._is_new:
            # Most columns that fail do so at once.
            self._is_new = False
            self.add(rows.head(_GLANCE))

        def cells_of(chosen: set[str]) -> tuple[list[str], pl.Series]:
            names = [name for name in columns if name in chosen]
            return names, stacked(columns[name] for name in names)

        names, cells = cells_of(self.integers)
        numbers = cells.cast(pl.Int64, strict=False)
        self.integers -= _unread(names, cells, numbers) | _padded(names, cells, numbers)
        found |= {name: numbers.slice(i * height, height) for i, name in enumerate(names)}

        names, cells = cells_of(self.plain - self.integers)
        numbers = cells.cast(pl.Float64, strict=False)
        self.plain -= _unread(names, cells, numbers) | _failing(names, numbers.is_finite())
        found |= {name: numbers.slice(i * height, height) for i, name in enumerate(names)}

        for is_read in (True, False):
            names, cells = cells_of({n for n in self.short if (n in found) == is_read})
            self.short -= _too_precise(names, cells, [found[n] for n in names if is_read])
        return {name: found[name] for name in columns if name in self.plain}

    def merge(self, other: "Survey", own: Mapping[str, str]) -> None:
        """Take in another file, which has its `own` names for the columns."""
        self.plain = {name for name in self.plain if own[name] in other.plain}
        self.integers = {name for name in self.integers if own[name] in other.integers}
        self.short = {name for name in self.short if own[name] in other.short}


def decimals_among(names: list[str], batches: Iterable[pl.DataFrame]) -> set[str]:
    """The columns of `batches` whose every cell is written as a float would be."""
    left = set(names)
    for rows in batches:
        if not (own := [cells for cells in rows if cells.name in left]):
            break
        left -= _failing([cells.name for cells in own], stacked(own).str.contains(_DECIMAL))
    return left


def _unread(names: list[str], cells: pl.Series, numbers: pl.Series) -> set[str]:
    if numbers.null_count() == cells.null_count():
        return set()
    return _failing(names, numbers.is_not_null() | cells.is_null())


def _padded(names: list[str], cells: pl.Series, integers: pl.Series) -> set[str]:
    """`007`, `+7` and `-0` are longer than need be, which is cheaper to see than a pattern."""
    lengths = cells.str.len_bytes()
    values = (integers.drop_nulls() if integers.has_nulls() else integers).to_numpy()
    sizes = np.abs(values).view(np.uint64)
    powers = (np.uint64(10**digits) for digits in range(1, len(str(sizes.max(initial=0)))))
    needed = len(values) + np.count_nonzero(values < 0)
    if lengths.sum() == needed + sum(np.count_nonzero(sizes >= power) for power in powers):
        return set()
    return _failing(names, cells == integers.cast(pl.String))


def _too_precise(names: list[str], cells: pl.Series, numbers: list[pl.Series]) -> set[str]:
    """The pattern is slow, and floats are often written in full, so lengths rule out most."""
    lengths = cells.str.len_bytes().fill_null(0).to_numpy()
    if not (lengths > _DIGITS).any():
        return set()
    room = np.full(len(cells), _DIGITS, np.uint8)
    if numbers:
        values = np.concatenate([own.to_numpy() for own in numbers])
        sizes, is_negative = np.abs(values), values < 0
        # `.5` has no zero to make room for. An exponent is as long as the point and both zeros.
        has_digit = cells >= "0"
        if (is_negative & (sizes < 1)).any():
            has_digit |= cells.str.starts_with("-0")
        has_zero = has_digit.fill_null(False).to_numpy() & (sizes < 1)
        for has_more in (is_negative, values != np.floor(values), has_zero, sizes < 0.1):
            room += has_more
    is_long = lengths > room
    places = np.flatnonzero(is_long)[cells.filter(is_long).str.contains(_TOO_PRECISE).to_numpy()]
    return {names[j] for j in np.unique(places // (len(cells) // len(names)))}


def _failing(names: list[str], passes: pl.Series) -> set[str]:
    if passes.all():
        return set()
    return {names[j] for j in np.flatnonzero(~by_column(passes, len(names), True).all(axis=1))}
