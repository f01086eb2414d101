"""Arrow record batches from whatever holds or yields them, and a Polars frame from those."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import polars as pl
import pyarrow as pa
from polars.io.plugins import register_io_source

from evenfill._errors import InputError


def record_batches(source: Any) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
    """The schema and the batches of an Arrow stream, or of an iterable of such things."""
    if isinstance(source, pl.LazyFrame):
        empty = pl.DataFrame(schema=source.collect_schema())
        source = itertools.chain([empty], source.collect_batches())
    if isinstance(source, pa.RecordBatch):
        return source.schema, iter([source])
    if isinstance(source, pl.DataFrame):
        source = source.to_arrow()
    if hasattr(source, "__arrow_c_stream__"):
        # A reader is used as it is, so that its exceptions stay what they were.
        reader = (
            source
            if isinstance(source, pa.RecordBatchReader)
            else pa.RecordBatchReader.from_stream(source)
        )
        return reader.schema, iter(reader)
    if isinstance(source, str | bytes) or not isinstance(source, Iterable):
        raise InputError(f"the stream holds a {type(source).__name__}", "give Arrow record batches")
    parts = map(record_batches, source)
    for schema, first in parts:
        return schema, itertools.chain(first, (batch for _, more in parts for batch in more))
    raise InputError("the stream is empty, so it has no schema", "give a pyarrow.RecordBatchReader")


def polars_schema(schema: pa.Schema) -> pl.Schema:
    """Polars panics at some types that it lacks, so those are refused first."""
    for field in schema:
        if re.search(r"_interval\b|union<|run_end_encoded<|list_view<|decimal256", str(field.type)):
            problem = f"the column {field.name!r} has the type {field.type}, which Polars lacks"
            raise InputError(problem, "cast it or leave it out, or use allocate_table")
    return pl.DataFrame(schema.empty_table()).schema


def sink_batches(reader: pa.RecordBatchReader, sink: Callable[[pl.LazyFrame], object]) -> None:
    """Run `sink` on a frame that reads `reader`."""
    sink_frames(polars_schema(reader.schema), map(pl.DataFrame, reader), sink)


def sink_frames(
    schema: pl.Schema, source: Iterable[pl.DataFrame], sink: Callable[[pl.LazyFrame], object]
) -> None:
    """Run `sink` on a frame that reads `source`. What the source raises is raised as it is."""
    failures = []

    def frames(*_: object) -> Iterator[pl.DataFrame]:
        try:
            yield from source
        except Exception as error:
            failures.append(error)
            raise

    try:
        sink(register_io_source(frames, schema=schema))
    finally:
        for failure in failures:
            raise failure from None
