"""Tables that arrive as Arrow batches. Polars sees only the columns that are used.

Polars lacks some of Arrow's types, and drops what others say about themselves. So the columns that
only pass through go to an output of Parquet or Arrow without it.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from typing import Any

import polars as pl
import pyarrow as pa
from polars.io.plugins import register_io_source

from evenfill._columns.table import Table, column
from evenfill._errors import InputError

_LACKING = re.compile(r"_interval\b|union<|run_end_encoded<|list_view<|decimal256")
_UUID = r"^(.{8})(.{4})(.{4})(.{4})"


class ArrowTable(Table):
    """Subclasses give `batches`."""

    def __init__(self, schema: pa.Schema, opaque: Mapping[str, str] | None = None) -> None:
        """`opaque` has the columns whose Arrow types do not say what they are, and what that is."""
        for name, count in Counter(schema.names).most_common(1):
            if count > 1:
                raise InputError(f"the table has two columns called {name!r}", "rename one")
        self.arrow_schema, self.opaque = schema, dict(opaque or {})
        self._failure: Exception | None = None
        dtypes = {
            field.name: None if field.name in self.opaque else dtype_of(field) for field in schema
        }
        self._lacking = {
            n: str(schema.field(n).type) for n in dtypes if dtypes[n] is None
        } | self.opaque
        self.suits_polars = not self._lacking and all(_for_polars(t) == t for t in schema.types)
        """Whether Polars keeps the types of all columns."""
        own = {name: pl.Null() if dtype is None else dtype for name, dtype in dtypes.items()}
        super().__init__(register_io_source(self._frames, schema=own))

    def batches(self, names: list[str]) -> Iterator[pa.RecordBatch]:
        """All rows of some columns, of which there may be none."""
        raise NotImplementedError

    def in_polars(self, batch: pa.RecordBatch, names: list[str]) -> pl.DataFrame:
        """Columns that Polars lacks are null: `check_usable` keeps them from being used."""
        columns = []
        for name in names:
            if name in self._lacking:
                columns.append(pl.Series(name, dtype=pl.Null).extend_constant(None, batch.num_rows))
                continue
            cells = batch.column(name)
            if (kind := _for_polars(cells.type)) != cells.type:
                cells = cells.cast(kind)
            columns.append(pl.Series(name, cells).cast(self.schema[name]))
        return (
            pl.DataFrame(dict(zip(names, columns, strict=True)))
            if columns
            else pl.DataFrame(height=batch.num_rows)
        )

    def _frames(
        self, names: list[str] | None, wanted: pl.Expr | None, most: int | None, _: object
    ) -> Iterator[pl.DataFrame]:
        names = list(self.schema) if names is None else names
        try:
            for batch in self.batches([name for name in names if name not in self._lacking]):
                frame = self.in_polars(batch.slice(0, most), names)
                yield frame if wanted is None else frame.filter(wanted)
                if most is not None and (most := most - frame.height) <= 0:
                    return
        except (InputError, OSError) as failure:
            # Polars passes on only its text.
            self._failure = failure
            raise

    def check_files(self) -> None:
        if self._failure is not None:
            raise self._failure

    def check_usable(self, name: str) -> None:
        if name in self._lacking:
            raise InputError(
                f"the column {name!r} has the type {self._lacking[name]}",
                "it can only be copied, so do not use it, and write the format that it came in",
            )

    def untyped(self) -> list[pl.Expr]:
        return self.typed(())

    def typed(self, numbers: Collection[str]) -> list[pl.Expr]:
        columns = []
        for field in self.arrow_schema:
            self.check_usable(field.name)
            cells = column(field.name)
            if getattr(field.type, "extension_name", None) == "arrow.uuid":
                cells = cells.bin.encode("hex").str.replace(_UUID, "${1}-${2}-${3}-${4}-")
            columns.append(cells)
        return columns


def with_keys(batch: pa.RecordBatch, keys: dict[str, Any], schema: pa.Schema) -> pa.RecordBatch:
    """One file's rows as `schema` has them, with the `keys` of the file's partition."""
    columns = [
        pa.repeat(pa.scalar(keys[field.name], field.type), batch.num_rows)
        if field.name in keys
        else batch.column(field.name)
        for field in schema
    ]
    return pa.RecordBatch.from_arrays(columns, schema=schema) if columns else batch


def dtypes_of(schema: pa.Schema) -> dict[str, object]:
    """To compare files by. Types that Polars takes for one, such as kinds of string, are one."""
    return {field.name: dtype_of(field) or field.type for field in schema}


def dtype_of(field: pa.Field) -> pl.DataType | None:
    """None if Polars lacks it. It would panic at some of those."""
    if _LACKING.search(str(kind := _for_polars(field.type))):
        return None
    # Polars keeps the categories of its own types in the metadata, and refuses others' extensions.
    own = {key: text for key, text in (field.metadata or {}).items() if key.startswith(b"_PL")}
    return _dtype(kind, tuple(own.items()))


@lru_cache(maxsize=256)
def _dtype(kind: pa.DataType, metadata: tuple[tuple[bytes, bytes], ...]) -> pl.DataType | None:
    empty = pa.schema([pa.field("cells", kind, metadata=dict(metadata))]).empty_table()
    try:
        return pl.DataFrame(empty).dtypes[0]
    except (pl.exceptions.PolarsError, pa.ArrowException):
        return None


@lru_cache(maxsize=256)
def _has_zone(zone: str) -> bool:
    """Polars 1 panics if it first meets an unknown zone in Arrow data."""
    try:
        pl.Series(dtype=pl.Datetime("us", "UTC")).dt.convert_time_zone(zone)
    except pl.exceptions.PolarsError:
        return False
    return True


def _for_polars(kind: pa.DataType) -> pa.DataType:
    """The same values, without extensions, and with any time zone that Polars lacks as UTC."""

    def plain(field: pa.Field) -> pa.Field:
        return pa.field(field.name, _for_polars(field.type), field.nullable)

    if isinstance(kind, pa.BaseExtensionType):
        is_truth = kind.extension_name == "arrow.bool8"
        return pa.bool_() if is_truth else _for_polars(kind.storage_type)
    if pa.types.is_timestamp(kind) and kind.tz and not _has_zone(kind.tz):
        return pa.timestamp(kind.unit, "UTC")
    if not kind.num_fields or all(
        _for_polars(own := kind.field(i).type) == own for i in range(kind.num_fields)
    ):
        return kind
    if pa.types.is_struct(kind):
        return pa.struct(map(plain, kind))
    if pa.types.is_map(kind):
        return pa.map_(plain(kind.key_field), plain(kind.item_field))
    return pa.large_list(plain(kind.field(0))) if hasattr(kind, "value_field") else kind
