"""Writing Arrow IPC."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import IO

import pyarrow as pa

from evenfill._io.write.content import Content

# The start of an IPC message, which promises 8 bytes that never come.
_BROKEN_OFF = b"\xff\xff\xff\xff\x08\0\0\0"


def write_stream(
    file: IO[bytes],
    schema: pa.Schema,
    batches: Iterable[pa.RecordBatch],
    confirm: Callable[[], None],
) -> None:
    """Each batch is sent on as it comes."""
    writer, begun = pa.ipc.new_stream(file, schema), False
    try:
        for batch in batches:
            writer.write_batch(batch)
            begun = True
            file.flush()
        confirm()
    except BaseException:
        # A stream that just stops passes for a whole one, so this one stops mid-message.
        if begun:
            with suppress(OSError):
                file.write(_BROKEN_OFF)
        raise
    writer.close()
    file.flush()


def write_file(file: IO[bytes], content: Content) -> None:
    """The layout that can be read at any place."""
    if not content.is_arrow:
        content.frame().sink_ipc(file)
        return
    schema, batches = content.batches()
    if "dictionary<" in str(schema.types):
        # A file has one dictionary for a column, where batches each bring their own.
        if content.suits_polars:
            content.frame().sink_ipc(file)
            return
        plain = (
            f.with_type(f.type.value_type) if pa.types.is_dictionary(f.type) else f for f in schema
        )
        schema = pa.schema(plain, schema.metadata)
        batches = (pa.RecordBatch.from_arrays(batch.columns, schema=schema) for batch in batches)
    with pa.ipc.new_file(file, schema) as writer:
        for batch in batches:
            writer.write_batch(batch)
