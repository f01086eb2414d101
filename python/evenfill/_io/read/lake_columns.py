"""A lake table's columns, and how to find them in a file that an older schema wrote."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

FIELD_ID = b"PARQUET:field_id"


@dataclass(frozen=True)
class Column:
    """A column of the table, or a field inside one."""

    field: pa.Field
    id: int | None
    """What files know it by, if they have ids."""
    names: tuple[str, ...]
    """What other files know it by."""
    children: tuple["Column", ...] = ()
    """As `inner_fields` lists them."""
    default: Any = None
    """For files that were written before it was added."""

    def among(self, stored: Sequence[pa.Field]) -> int | None:
        """Its place among a file's fields."""
        ids = [(field.metadata or {}).get(FIELD_ID) for field in stored]
        if self.id is not None and any(ids):
            return ids.index(own) if (own := str(self.id).encode()) in ids else None
        if self.names:
            # Spark ignores case, and so may have written any.
            for fold in (str, str.casefold):
                names = [fold(field.name) for field in stored]
                if found := [fold(name) for name in self.names if fold(name) in names]:
                    return names.index(found[0])
        return None

    def filled(self, rows: int, keys: Mapping[str, Any]) -> pa.Array:
        """For a file that lacks it: the cell among its partition's `keys`, or the default."""
        kind, cell = self.field.type, keys.get(self.field.name, self.default)
        if cell is None:
            return pa.nulls(rows, kind)
        plain = getattr(kind, "storage_type", kind)
        return pa.repeat(pa.scalar(getattr(cell, "bytes", cell), plain), rows).cast(kind)

    def conformed(self, cells: pa.Array) -> pa.Array:
        """A file's cells, with the table's names and types. A cast that loses anything fails."""
        kind, inner = self.field.type, self.children
        if not inner:
            if cells.type != kind and isinstance(cells, pa.ExtensionArray):
                cells = cells.storage
            return cells if cells.type == kind else cells.cast(kind)
        if pa.types.is_struct(kind) != pa.types.is_struct(cells.type) or not cells.type.num_fields:
            raise ValueError(f"its column {self.field.name!r} is {cells.type}, not {kind}")
        mask = cells.is_null() if cells.null_count else None
        if pa.types.is_struct(kind):
            places = [own.among(list(cells.type)) for own in inner]
            arrays = [
                own.filled(len(cells), {}) if at is None else own.conformed(cells.field(at))
                for own, at in zip(inner, places, strict=True)
            ]
            return pa.StructArray.from_arrays(arrays, fields=list(kind), mask=mask)
        if not pa.types.is_map(kind):
            cells = cells.cast(pa.large_list(cells.type.value_field))
        # A mask cannot be put on a slice.
        cells = pa.concat_arrays([cells]) if cells.offset else cells
        if pa.types.is_map(kind):
            keys, items = inner[0].conformed(cells.keys), inner[1].conformed(cells.items)
            return pa.MapArray.from_arrays(cells.offsets, keys, items, kind, mask=mask)
        values = inner[0].conformed(cells.values)
        return pa.LargeListArray.from_arrays(cells.offsets, values, kind, mask=mask)


def inner_fields(kind: pa.DataType) -> list[pa.Field]:
    """A struct's fields, a list's element, or a map's key and item."""
    if pa.types.is_map(kind):
        return [kind.key_field, kind.item_field]
    return [kind.field(i) for i in range(kind.num_fields)]


def nested(kind: pa.DataType, inner: Sequence[Column]) -> pa.DataType:
    """The same kind of type, around other fields."""
    fields = [own.field for own in inner]
    if pa.types.is_struct(kind):
        return pa.struct(fields)
    if pa.types.is_map(kind):
        return pa.map_(fields[0].with_nullable(False), fields[1])
    return pa.large_list(fields[0]) if fields else kind
