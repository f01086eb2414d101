"""What is to be written, in each of the forms that some format takes best."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

import numpy as np
import polars as pl
import pyarrow as pa

from evenfill._columns.job import Job
from evenfill._errors import InputError
from evenfill._io.read.arrow import ArrowTable
from evenfill._io.read.files import FileTable
from evenfill._io.read.parquet import ParquetTable
from evenfill._io.sheets import NumberFormat, with_cents


class Content:
    """A Polars frame."""

    is_arrow = False
    """Whether `batches` keeps more of the columns' types than `frame` does."""
    source: ParquetTable | None = None
    """The files whose columns these are."""
    suits_polars = True
    row_bytes = 16.0
    rows_given = 0
    """How many rows `batches` has given."""

    def __init__(self, frame: pl.LazyFrame) -> None:
        self._frame = frame

    def frame(self, has_types: bool = True) -> pl.LazyFrame:
        return self._frame

    def batches(self) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
        # Arrow has no integers of 128 bits.
        wide = pl.selectors.by_dtype(pl.Int128, pl.UInt128).cast(pl.Decimal(38, 0))
        frame = self.frame().with_columns(wide)
        batches = (b for rows in frame.collect_batches() for b in rows.to_arrow().to_batches())
        return frame.clear().collect().to_arrow().schema, self._counted(batches)

    def _counted(self, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            self.rows_given += batch.num_rows
            yield batch

    def record(self) -> dict[str, str]:
        """evenfill's own metadata. It may be fuller after the last row."""
        return {}

    def number_formats(self) -> dict[str, NumberFormat]:
        """For the columns that came from a workbook with one."""
        return {}

    def numbers_among_text(self) -> dict[str, set[str]]:
        """The cells of columns of text that a workbook held as numbers."""
        return {}


class Streamed(Content):
    """Arrow batches that can be read once."""

    is_arrow = True

    def __init__(self, reader: pa.RecordBatchReader, record: Callable[[], dict[str, str]]) -> None:
        self._reader, self._record = reader, record
        self.table = _Once(reader)
        self.suits_polars, self.row_bytes = self.table.suits_polars, self.table.row_bytes()

    def frame(self, has_types: bool = True) -> pl.LazyFrame:
        return self.table.frame.select(self.table.untyped())

    def batches(self) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
        return self._reader.schema, self._counted(self._reader)

    def record(self) -> dict[str, str]:
        return self._record()


class _Once(ArrowTable):
    def __init__(self, reader: pa.RecordBatchReader) -> None:
        self._reader = reader
        super().__init__(reader.schema)

    def batches(self, names: list[str]) -> Iterator[pa.RecordBatch]:
        yield from self._reader


class _Fill(Protocol):
    """Gives a job's rows their added columns."""

    job: Job

    def frame(self, own: list[pl.Expr]) -> pl.LazyFrame: ...


class Allocated(Content):
    """A job's table, with the added columns."""

    def __init__(self, fill: _Fill, record: dict[str, str]) -> None:
        self._fill, self._record, self._job = fill, record, fill.job
        table = fill.job.table
        self.is_arrow, self.row_bytes = isinstance(table, ArrowTable), table.row_bytes()
        self.source = table if isinstance(table, ParquetTable) else None
        self.suits_polars = not isinstance(table, ArrowTable) or table.suits_polars
        self.has_all_rows = fill.job.request.where is None

    def frame(self, has_types: bool = True) -> pl.LazyFrame:
        table, numbers = self._job.table, self._job.selection.numbers
        return self._fill.frame(table.typed(numbers) if has_types else table.untyped())

    def added(self, own: list[pl.Expr]) -> pl.LazyFrame:
        """Only these of the table's columns, and the added ones."""
        return self._fill.frame(own)

    def batches(self) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
        if not isinstance(table := self._job.table, ArrowTable):
            return super().batches()
        schema = pa.schema(
            [*table.arrow_schema, *(pa.field(name, pa.float64()) for name in self._job.added)],
            table.arrow_schema.metadata,
        )

        def batches() -> Iterator[pa.RecordBatch]:
            added = Tap(self.added([]).collect_batches())
            marks = Tap(self._job.selection.marks())
            for batch in table.batches(table.arrow_schema.names):
                if batch.num_rows and not self.has_all_rows:
                    batch = taken(
                        batch,
                        pl.concat(marks.take(batch.num_rows)).to_series().arg_true().to_arrow(),
                    )
                if batch.num_rows:
                    more = pl.concat(added.take(batch.num_rows), rechunk=True)
                    columns = [*batch.columns, *(cells.to_arrow() for cells in more)]
                    yield pa.RecordBatch.from_arrays(columns, schema=schema)
            added.finish()

        return schema, batches()

    def record(self) -> dict[str, str]:
        return self._record

    def number_formats(self) -> dict[str, NumberFormat]:
        job = self._job
        kept = job.table.number_formats() if isinstance(job.table, FileTable) else {}
        # Where a unit costs 1, it is the cap that is a sum of money.
        money = job.fields["cap" if str(job.fields["cost"]) in ("1", "1.0") else "cost"]
        if isinstance(money, str) and money in kept and (finer := with_cents(kept[money])):
            kept[job.added[1]] = finer
        return kept

    def numbers_among_text(self) -> dict[str, set[str]]:
        table = self._job.table
        return table.numbers_among_text() if isinstance(table, FileTable) else {}


def taken(rows: Any, places: pa.Array) -> Any:
    """Some rows of a batch or a table."""
    return type(rows).from_arrays(
        [_taken(cells, places) for cells in rows.columns], schema=rows.schema
    )


def _taken(cells: Any, places: pa.Array) -> Any:
    if cells.type in (pa.string_view(), pa.binary_view()):
        plain = pa.large_string() if cells.type == pa.string_view() else pa.large_binary()
        return cells.cast(plain).take(places).cast(cells.type)
    try:
        return cells.take(places)
    except pa.ArrowNotImplementedError:
        # pyarrow cannot take from views or from what holds them, but it can slice anything.
        cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
        rows = places.to_numpy()
        stretches = np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1) if len(rows) else []
        return pa.concat_arrays([cells[:0], *(cells.slice(s[0], len(s)) for s in stretches)])


class Tap:
    """Frames, in pieces of the lengths that are asked for."""

    def __init__(self, frames: Iterable[pl.DataFrame]) -> None:
        self._frames, self._rest = iter(frames), pl.DataFrame()

    def take(self, rows: int) -> Iterator[pl.DataFrame]:
        while rows:
            if not self._rest.height:
                if (more := next(self._frames, None)) is None:
                    raise InputError.changed()
                self._rest = more
            piece, self._rest = self._rest.head(rows), self._rest.slice(rows)
            rows -= piece.height
            yield piece

    def finish(self) -> None:
        """Raise unless all rows have been taken."""
        if self._rest.height or any(rows.height for rows in self._frames):
            raise InputError.changed()
