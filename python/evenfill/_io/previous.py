"""An earlier output, as the columns that a later run needs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import polars as pl

from evenfill._columns.frames import as_source, kind_of
from evenfill._columns.selection import Selection
from evenfill._columns.table import READ_ERRORS, Table
from evenfill._columns.terms import Field, private
from evenfill._errors import InputError
from evenfill._io.inputs import open_table
from evenfill._io.record import read_record
from evenfill._io.storage.s3 import StorageOptions
from evenfill._io.write.formats import UNTYPED, restored

GROUP, UNITS, SPENT = (private(role) for role in ("previous", "units before", "spent before"))
_ROLES = {"previous": "group_ratio", "units before": "allocation", "spent before": "allocated_cost"}


@dataclass(frozen=True)
class Earlier:
    """Its keys, then `GROUP`, `UNITS` and `SPENT`."""

    selection: Selection
    keys: list[str]
    has_spending: bool

    @property
    def frame(self) -> pl.LazyFrame:
        frame, files = (
            self.selection.frame.select(*self.keys, GROUP, UNITS, SPENT),
            self.selection.table.files,
        )
        is_defused = files is not None and files.format in UNTYPED
        return frame.with_columns(restored(pl.col(pl.String))) if is_defused else frame

    def collect(self) -> pl.DataFrame:
        return self.frame.collect()


@contextmanager
def open_earlier(
    source: Any,
    keys: Sequence[Field],
    prefix: str,
    scope: Sequence[Field] = (),
    needs: str = "group_ratio",
    name: str = "previous",
    storage: StorageOptions | None = None,
) -> Iterator[Earlier]:
    """Columns in `scope` go before the keys, if the table has them all."""
    if type(source).__module__.startswith("pandas"):
        kind, ends = kind_of(source), tuple(_ROLES.values())
        fields = {"keys": [*keys, *scope], "added": [n for n in kind.names() if n.endswith(ends)]}
        source = as_source(source, fields)
    with open_table(source, storage=storage) as table:
        try:
            read_record(table.metadata())
            earlier = _select(table, keys, prefix, scope, needs)
        except InputError as error:
            raise error.within(name) from None
        try:
            yield earlier
        except READ_ERRORS:
            table.check_files()
            raise


def _select(
    table: Table, keys: Sequence[Field], prefix: str, scope: Sequence[Field], needs: str
) -> Earlier:
    prefixes = [name.removesuffix(needs) for name in table.schema if name.endswith(needs)]
    if prefix not in prefixes:
        if len(prefixes) != 1:
            problem = f"there are {len(prefixes)} columns that end in {needs!r}"
            raise InputError(
                problem, 'give an output of evenfill, and any prefix with prefix="new_"'
            )
        (prefix,) = prefixes
    numbers = {
        role: prefix + name if prefix + name in table.schema else pl.lit(None)
        for role, name in _ROLES.items()
    }
    roots = [
        root
        for field in scope
        for root in (field.meta.root_names() if isinstance(field, pl.Expr) else [str(field)])
    ]
    fields = [*(scope if all(root in table.schema for root in roots) else ()), *keys]
    roles = {f"key {i}": field for i, field in enumerate(fields)}
    selection = Selection(table, numbers, roles, None)
    return Earlier(
        selection, [private(role) for role in roles], f"{prefix}allocated_cost" in table.schema
    )
