"""Arrow record batches from whatever holds or yields them."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import polars as pl
import pyarrow as pa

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
