"""Writing Parquet.

From Parquet, the input's column chunks are copied as they are, and only the added columns are
encoded. Where rows must be decoded, pyarrow encodes them again. Polars writes what Polars has read.
"""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, suppress
from functools import partial
from typing import IO, Any, TypeAlias

import pyarrow as pa
import pyarrow.parquet as pq

from evenfill import _core
from evenfill._columns.table import column
from evenfill._errors import InputError
from evenfill._io.read.files import reading
from evenfill._io.read.parquet import ParquetTable
from evenfill._io.record import KEY
from evenfill._io.write.content import Allocated, Content, Tap
from evenfill._io.write.metadata import carried, with_arrow_schema

NewFile: TypeAlias = Callable[[], AbstractContextManager[IO[bytes]]]

# Writers hold a few row groups.
_GROUP_BYTES, _GROUP_ROWS = 8 << 20, 1 << 16


def group_rows(content: Content) -> int:
    """Row groups stay small in bytes, however wide the rows."""
    return int(min(max(_GROUP_BYTES / max(content.row_bytes, 1), 64), _GROUP_ROWS))


def write_parquet(content: Content, new_file: NewFile, most_bytes: float | None = None) -> None:
    """Into one file or, with `most_bytes`, into as many as it takes."""
    if isinstance(content, Allocated) and content.has_all_rows and _can_copy(content.source):
        _copy(content, new_file, most_bytes or float("inf"))
    elif content.is_arrow or most_bytes is not None:
        schema, batches = content.batches()
        with ExitStack() as stack:
            writer = stack.enter_context(Encoder(content, schema, new_file))
            for rows in gathered(batches, group_rows(content)):
                if most_bytes is not None and writer.bytes >= most_bytes:
                    stack.close()
                    writer = stack.enter_context(Encoder(content, schema, new_file))
                writer.write(rows)
    else:
        with new_file() as file:
            metadata = content.record()
            content.frame().sink_parquet(
                file, metadata=metadata, row_group_size=group_rows(content)
            )


def gathered(batches: Iterator[pa.RecordBatch], rows: int) -> Iterator[pa.Table]:
    """Tables of at least that many rows, but for the last."""
    waiting, count = [], 0
    for batch in batches:
        waiting.append(batch)
        if (count := count + batch.num_rows) >= rows:
            yield pa.Table.from_batches(waiting)
            waiting, count = [], 0
    if count:
        yield pa.Table.from_batches(waiting)


class Encoder(ExitStack):
    """One file, written by pyarrow."""

    def __init__(self, content: Content, schema: pa.Schema, new_file: NewFile) -> None:
        super().__init__()
        self._content, self._schema, self._new_file, self.bytes = content, schema, new_file, 0

    def __enter__(self) -> "Encoder":
        content, schema, source = self._content, self._schema, self._content.source
        metadata = (schema.metadata or {}) if source is None else carried(source.survey, schema)
        # The record is added last, when it is whole.
        metadata = {key: text for key, text in metadata.items() if key != KEY.encode()}
        with ExitStack() as stack:
            file = stack.enter_context(self._new_file())
            if source is not None and source.opaque:
                for name in source.opaque if source.survey.polars_schema else ():
                    source.check_usable(name)
                draft = stack.enter_context(tempfile.TemporaryFile())
                stack.push(_on_success(partial(_restore_types, draft, file, source)))
                file = draft
            # Spark takes an INT96 for an instant, and a timestamp with no zone for something else.
            is_spark = source is not None and source.survey.is_all_int96
            try:
                writer = pq.ParquetWriter(
                    file,
                    schema.with_metadata(metadata),
                    compression="zstd",
                    use_deprecated_int96_timestamps=is_spark,
                )
            except pa.ArrowNotImplementedError:
                raise _unwritable(schema) from None
            self._writer = stack.enter_context(writer)
            stack.push(_on_success(lambda: writer.add_key_value_metadata(content.record())))
            self.push(stack.pop_all())
        return self

    def write(self, rows: pa.Table) -> None:
        # At a second dictionary pyarrow turns to plain pages, which Polars 1 cannot read if nested.
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            rows = rows.unify_dictionaries()
        self._writer.write_table(rows, 2 * group_rows(self._content))
        try:
            self.bytes += rows.nbytes
        except pa.ArrowTypeError:
            # pyarrow 22 cannot measure string views.
            self.bytes += rows.get_total_buffer_size()


def _on_success(finish: Callable[[], object]) -> Callable[..., None]:
    def leave(failure: object, *_: object) -> None:
        if failure is None:
            finish()

    return leave


def _unwritable(schema: pa.Schema) -> InputError:
    for field in schema:
        try:
            pq.write_table(pa.schema([field]).empty_table(), pa.MockOutputStream())
        except pa.ArrowException:
            break
    problem = f"a Parquet file cannot hold the column {field.name!r}, of type {field.type}"
    return InputError(problem, "write Arrow instead")


def _restore_types(draft: IO[bytes], file: IO[bytes], source: ParquetTable) -> None:
    """Copy the draft, with the input's own types on the columns that pyarrow wrote as bytes."""
    draft.flush()
    own = _core.Footer(draft)
    with reading(source.paths[0]), source.opener.open(source.paths[0]) as first:
        like = _core.Footer(first)
    splicer = _core.Splicer(file, own, [], (like, list(source.opaque)), True)
    for group in range(len(own)):
        splicer.add(own, group, [])
    splicer.finish(own.metadata())


def _can_copy(source: ParquetTable | None) -> bool:
    if source is None or source.survey.stored is None:
        return False
    with source.opener.open(source.paths[0]) as file:
        try:
            return _core.Footer(file).is_sound
        except InputError:
            return False


def _copy(content: Allocated, new_file: NewFile, most_bytes: float) -> None:
    source: Any = content.source
    stored = set(source.survey.stored)
    frame = content.added([column(name) for name in source.schema if name not in stored])
    more = frame.clear().collect().to_arrow().schema
    metadata = carried(source.survey, pa.schema([*source.arrow_schema, *list(more)[-3:]]))
    metadata |= _encoded(content.record())
    metadata = with_arrow_schema(metadata, source.survey, more)
    pairs = [(key.decode(), text.decode()) for key, text in metadata.items()]
    kinds = [(name, str(dtype)) for name, dtype in frame.collect_schema().items()]
    added, splicer = Tap(frame.collect_batches()), None

    def begin(footer: _core.Footer) -> _core.Splicer:
        output.close()
        own = _core.Splicer(
            output.enter_context(new_file()), footer, kinds, None, len(source.paths) == 1
        )
        output.push(_on_success(lambda: own.finish(pairs)))
        return own

    with ExitStack() as output:
        for path, span, rows in source.spans():
            with source.opener.open(path) as file:
                with reading(path):
                    if not (footer := _core.Footer(file)).is_sound:
                        raise ValueError("its writer is known to misplace its columns")
                splicer = splicer or begin(footer)
                for group in (group for group in span if rows[group]):
                    if splicer.bytes >= most_bytes:
                        splicer = begin(footer)
                    splicer.add(footer, group, added.take(rows[group]))
        added.finish()


def _encoded(record: dict[str, str]) -> dict[bytes, bytes]:
    return {key.encode(): text.encode() for key, text in record.items()}
