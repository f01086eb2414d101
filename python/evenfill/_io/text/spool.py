"""A large file's rows in temporary Arrow files, so that no later pass parses them again."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import polars as pl

from evenfill._columns.table import column
from evenfill._columns.terms import private

_MOST_PARSED = 100


def parsed(name: str) -> str:
    """The name of the working column that has a column's cells as numbers."""
    return private(f"parsed {name}")


class _Part(NamedTuple):
    path: Path
    numbers: dict[str, bool]
    """The parsed columns, and whether they are integers. Those give their text back."""


class Spool:
    """Cells of text, and the numbers of the columns that are plain throughout."""

    def __init__(self, stem: Path) -> None:
        self.height = 0
        self._stem, self._names, self._parts = stem, list[str](), list[_Part]()

    def add(self, rows: pl.DataFrame, numbers: Mapping[str, pl.Series]) -> None:
        """Some rows, with their columns that have been plain so far."""
        self._names = rows.columns
        kept = self._parts[-1].numbers if self._parts else self._names[:_MOST_PARSED]
        own = {name: numbers[name].dtype.is_integer() for name in kept if name in numbers}
        columns = [cells for cells in rows if not own.get(cells.name)]
        columns += [numbers[name].alias(parsed(name)) for name in own]
        path = self._stem.with_suffix(f".{len(self._parts)}.arrow")
        # Given a path, Polars truncates the file, which makes ext4 write it to the disk at once.
        with path.open("xb") as file:
            pl.DataFrame(columns).write_ipc(file, compression="uncompressed")
        self._parts.append(_Part(path, own))
        self.height += rows.height

    def frame(self) -> pl.LazyFrame:
        """The text, then the numbers under their `parsed` names."""
        frames, last = [], self._parts[-1].numbers
        for numbers, run in groupby(self._parts, lambda part: part.numbers):
            frame = pl.scan_ipc([part.path for part in run], glob=False, hive_partitioning=False)
            frame = frame.with_columns(_text(name) for name in numbers if numbers[name])
            frame = frame.with_columns(
                column(parsed(name)).cast(pl.Float64) for name in last if not last[name]
            )
            frames.append(frame.select(pl.selectors.by_name(*self._names, *map(parsed, last))))
        return pl.concat(frames)

    def batches(
        self, names: Sequence[str], as_numbers: Collection[str] = ()
    ) -> Iterator[pl.DataFrame]:
        """Some columns as text. Those in `as_numbers` are numbers where they were parsed."""
        for path, numbers in self._parts:
            cells = {name: _text(name) if numbers.get(name) else column(name) for name in names}
            cells |= {n: column(parsed(n)).alias(n) for n in as_numbers if n in numbers}
            frame = pl.scan_ipc(path, glob=False, hive_partitioning=False)
            yield frame.select(cells.values()).collect(engine="in-memory")


def _text(name: str) -> pl.Expr:
    return column(parsed(name)).cast(pl.String).alias(name)
