"""Streams of instances: Arrow batches in, Arrow batches out."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from evenfill import _core
from evenfill._columns.frames import Arrow, with_placeholders
from evenfill._columns.instances import Instances
from evenfill._columns.job import Job
from evenfill._columns.keys import key_frame
from evenfill._columns.lists import as_lists, flattened, has_lists
from evenfill._columns.numbers import Codes, Floats
from evenfill._columns.request import Request, needed
from evenfill._columns.separable import check_separable
from evenfill._columns.table import Table
from evenfill._engine.batch import Column, allocate_batch, as_series
from evenfill._errors import InputError
from evenfill._io.read.batches import record_batches
from evenfill._results.outcomes import Outcomes
from evenfill._results.tracker import Tracker

_FLOAT = pa.float64()


class Stream:
    """The state between batches: the instance that is still open, and the keys seen."""

    def __init__(
        self,
        source: Any,
        request: Request,
        report: Callable[[Outcomes], None],
        at_end: Callable[[], None] = lambda: None,
    ) -> None:
        self._schema, self._batches = record_batches(source)
        self._report, self._at_end = report, at_end
        self._names = needed(self._schema.names, request.fields())
        empty = self._frame(pa.RecordBatch.from_pylist([], self._schema))
        self._lists = has_lists(empty.schema, request)
        flat = flattened(empty)[0] if self._lists else empty
        self.job = Job(Table(with_placeholders(flat, self._schema.names)), request)
        self.job.check_names(self._schema.names)
        if not (self._lists or self.job.is_many):
            raise InputError(
                "a stream needs keys to divide it into instances", 'name them with by="market"'
            )
        if self.job.previous is not None:
            raise InputError(
                "a stream cannot be matched with an earlier table",
                "join its columns on first, and name one as previous",
            )
        check_separable(self.job, "a batch", with_budget=True)
        self._seen, self._count = _core.KeyCoder(), 0
        self.tracker = Tracker(self.job.known) if request.settings.has_previous else None
        self._open: list[tuple[pa.RecordBatch, pl.DataFrame]] = []
        self._done = 0

    def reader(self) -> pa.RecordBatchReader:
        """The allocated batches."""
        kind = pa.large_list(pa.float64()) if self._lists else pa.float64()
        schema = pa.schema(
            [*self._schema, *(pa.field(name, kind) for name in self.job.added)],
            self._schema.metadata,
        )
        self._output = schema
        return pa.RecordBatchReader.from_batches(schema, self._allocated())

    def no_outcomes(self) -> Outcomes:
        """The outcomes of no instances, for the types of their columns."""
        working = self.job.selection.no_rows()
        return allocate_batch(
            self.job,
            working,
            Instances(np.zeros(1, np.int64), self.job.keys(working), np.zeros(0, np.int64)),
        )[1]

    def _frame(self, batch: pa.RecordBatch) -> pl.DataFrame:
        return Arrow(batch).columns(self._names)

    def _allocated(self) -> Iterator[pa.RecordBatch]:
        for batch in self._batches:
            if batch.schema != self._schema:
                problem = f"the schema changes after {self._place(0)}"
                raise InputError(problem, "give batches with the same columns and types")
            frame = self._frame(batch)
            if (passing := self.job.selection.passing(frame)) is not None:
                batch, frame = batch.filter(passing.to_arrow()), frame.filter(passing)
            if batch.num_rows:
                yield from self._of_lists(batch, frame) if self._lists else self._take(batch, frame)
        yield from self._close()
        self._at_end()

    def _place(self, row: int) -> str:
        """That of a row of the batch in hand."""
        waiting = sum(working.height for _, working in self._open)
        return self.job.selection.counted(self._done + waiting + row)

    def _of_lists(self, batch: pa.RecordBatch, frame: pl.DataFrame) -> Iterator[pa.RecordBatch]:
        items, instances = flattened(frame, self._done, self.job.settings.reports)
        added = self._solve(self.job.selection.evaluate(items), instances, 0, as_series)
        self._done += batch.num_rows
        yield self._with_added(batch, [as_lists(column, instances).to_arrow() for column in added])

    def _take(self, batch: pa.RecordBatch, frame: pl.DataFrame) -> Iterator[pa.RecordBatch]:
        working = self.job.selection.evaluate(frame)
        starts = self._new_instances(self.job.keys(working))
        if len(starts):
            # The open instance is solved apart, so that the rest of the batch is not copied.
            first, last = int(starts[0]), int(starts[-1])
            if first:
                self._open.append((batch.slice(0, first), working.slice(0, first)))
            yield from self._close()
            if last > first:
                yield from self._finish(
                    [batch.slice(first, last - first)],
                    working.slice(first, last - first),
                    starts - first,
                )
            batch, working = batch.slice(last), working.slice(last)
        self._open.append((batch, working))

    def _new_instances(self, keys: list[pl.Series]) -> Codes:
        """The rows of a batch at which an instance begins."""
        starts, codes = self._seen.stretches(self.job.preparer, key_frame(keys))
        if codes[0] == self._count - 1:
            starts, codes = starts[1:], codes[1:]
        for row in starts[codes != np.arange(self._count, self._count + len(codes))][:1].tolist():
            problem = f"rows turn up again at {self._place(row)}"
            remedy = "keep each instance's rows together, or use a table or a file"
            raise self.job.explain(InputError(problem, remedy), keys, row)
        self._count += len(codes)
        return starts

    def _close(self) -> Iterator[pa.RecordBatch]:
        if self._open:
            batches, parts = zip(*self._open, strict=True)
            self._open, working = [], parts[0].clone()
            for part in parts[1:]:
                working.vstack(part, in_place=True)
            yield from self._finish(batches, working, np.array([0, working.height], np.int64))

    def _finish(
        self, batches: Iterable[pa.RecordBatch], working: pl.DataFrame, offsets: Codes
    ) -> Iterator[pa.RecordBatch]:
        instances = Instances(offsets, self.job.keys(working), offsets[:-1])
        added = self._solve(working, instances, self._done, _as_arrow)
        self._done += working.height
        start = 0
        for batch in batches:
            yield self._with_added(batch, [cells.slice(start, batch.num_rows) for cells in added])
            start += batch.num_rows

    def _solve(
        self, working: pl.DataFrame, instances: Instances, first: int, column: Column
    ) -> list[Any]:
        # Labels mean nothing across instances, and would pile up.
        self.job.preparer.forget()
        added, outcomes = allocate_batch(self.job, working, instances, first, self.tracker, column)
        self._report(outcomes)
        return added

    def _with_added(self, batch: pa.RecordBatch, added: list[pa.Array]) -> pa.RecordBatch:
        return pa.RecordBatch.from_arrays([*batch.columns, *added], schema=self._output)


def _as_arrow(name: str, cells: Floats | None, may_be_nan: bool) -> pa.Array:
    if cells is None or may_be_nan:
        return as_series(name, cells, may_be_nan).to_arrow()
    return pa.Array.from_buffers(_FLOAT, len(cells), [None, pa.py_buffer(cells)])
