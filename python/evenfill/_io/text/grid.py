"""One file whose cells are text."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from evenfill._columns.table import column
from evenfill._columns.terms import private
from evenfill._io.text.cells import Places, filled_cells
from evenfill._io.text.header import Layout
from evenfill._io.text.spelling import number
from evenfill._io.text.spool import Spool
from evenfill._io.text.survey import Survey
from evenfill._io.text.suspects import Suspects

_SAMPLE_ROWS, _SAMPLE_CELLS = 200, 100_000


class Grid:
    """The rows below the header, without those that are blank."""

    name: str
    layout: Layout
    frame: pl.LazyFrame
    """The cells. A large file also has numbers under `parsed` names."""
    sample: pl.DataFrame
    """The first rows."""
    separator = ""
    dropped: Places = np.zeros(0, np.int64)
    """The rows that were left out."""
    spooled: Spool | None = None
    """The rows, if they are too many for memory."""

    @property
    def is_whole(self) -> bool:
        """Whether the sample has all rows."""
        return self.spooled is None

    @property
    def height(self) -> int:
        """The number of rows."""
        return self.spooled.height - len(self.dropped) if self.spooled else self.sample.height

    @cached_property
    def survey(self) -> Survey:
        """Of all rows."""
        survey = Survey(self.sample.columns)
        for rows in self.batches(self.sample.columns):
            survey.add(rows)
        return survey

    @cached_property
    def suspects(self) -> Suspects:
        """The rows that may be totals."""
        suspects = Suspects(self.sample)
        suspects.add(self.sample)
        return suspects

    def place(self, row: int, name: str | None = None) -> str:
        """A row, dropped ones counted, or its cell in `name`, as the user would find it."""
        raise NotImplementedError

    def place_of_kept(self, row: int, name: str | None = None) -> str:
        """The same for a row of `frame`."""
        kept_before = self.dropped - np.arange(len(self.dropped))
        return self.place(row + int(np.searchsorted(kept_before, row, "right")), name)

    def written(self, name: str) -> pl.Expr:
        """A column's cells whose spelling was their author's choice."""
        return column(name)

    def number(self, name: str, decimal: str | None) -> pl.Expr:
        """A column as float64."""
        return number(column(name), decimal)

    def batches(self, names: Sequence[str]) -> Iterator[pl.DataFrame]:
        """Some columns, in order."""
        if self.spooled is None:
            yield _chosen(self.sample, names)
            return
        start = 0
        for rows in self.spooled.batches(names):
            places, start = np.arange(start, start + rows.height), start + rows.height
            yield rows.filter(~np.isin(places, self.dropped)) if len(self.dropped) else rows

    def spool(self, blocks: Iterable[pl.DataFrame], stem: Path) -> None:
        """Keep the rows in temporary files, and learn on the way what would take another pass."""
        self.spooled, height = Spool(stem), 0
        # A block is written while the next is looked at.
        with ThreadPoolExecutor(1) as thread:
            writing = thread.submit(lambda: None)
            for rows in blocks:
                if not height:
                    head = rows.head(min(_SAMPLE_ROWS, _SAMPLE_CELLS // rows.width + 2))
                    # A slice would keep the whole block in memory.
                    self.sample = pl.DataFrame(head.to_dict(as_series=False), head.schema)
                    self.survey, self.suspects = Survey(rows.columns), Suspects(self.sample)
                numbers = self.survey.add(rows)
                self.suspects.add(rows, numbers)
                writing.result()
                writing = thread.submit(self.spooled.add, rows, numbers)
                height += rows.height
            writing.result()
        self.frame = self.spooled.frame()

    def drop_rows(self, rows: Places) -> None:
        """Leave out these rows, which are in order."""
        self.dropped, index = rows, private("row")
        is_kept = ~pl.col(index).cast(pl.Int64).is_in(pl.Series(rows).implode())
        self.frame = self.frame.with_row_index(index).filter(is_kept).drop(index)
        self.sample = self.sample.filter(~np.isin(np.arange(self.sample.height), rows))
        vars(self).pop("survey", None)

    def drop_blank_columns(self, header: Sequence[str]) -> None:
        """Leave out the columns that have neither a name nor a cell."""
        blank = [n for n, own in zip(self.sample.columns, header, strict=True) if not own.strip()]
        for rows in self.batches(blank) if blank else ():
            is_used = filled_cells(_chosen(rows, blank)).any(axis=1)
            if not (blank := [blank[j] for j in np.flatnonzero(~is_used)]):
                return
        if blank:
            self.frame, self.sample = self.frame.drop(blank), self.sample.drop(blank)


def _chosen(rows: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    return rows if rows.columns == names else pl.DataFrame(list(map(rows.get_column, names)))
