"""A previous output, as the columns that the next run needs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import polars as pl

from evenfill._columns.frames import as_source
from evenfill._columns.selection import Selection
from evenfill._columns.table import Table
from evenfill._columns.terms import Field, private
from evenfill._errors import InputError
from evenfill._io.inputs import open_table
from evenfill._io.read.files import READ_ERRORS, FileTable
from evenfill._io.record import read_record
from evenfill._io.storage.s3 import StorageOptions
from evenfill._io.write.formats import UNTYPED, restored
from evenfill._options import NAMES, Settings

GROUP, UNITS, SPENT = (private(role) for role in ("previous", "held", "spent"))
NO_ESTIMATES = "previous has no estimates, so the blend starts from today's values"
_ROLES = NAMES | {"spent": "allocated_cost"}


def needed_of(settings: Settings) -> str:
    """The column that an output must have to be the previous one."""
    return NAMES["held" if settings.is_steered or settings.blends else "previous"]


class Previous:
    """An output's keys, and the columns that were added under `prefix`."""

    def __init__(self, table: Table, keys: Sequence[Field], prefix: str) -> None:
        # A column of that name may be the user's own, unless it follows the ones that were added.
        names = table.schema.names()
        ours = set(names[names.index(first) :] if (first := f"{prefix}allocation") in names else ())
        known = {
            role
            for role, name in _ROLES.items()
            if prefix + name in (ours if role == "estimate" else table.schema)
        }
        numbers = {
            role: prefix + name if role in known else pl.lit(None) for role, name in _ROLES.items()
        }
        roles = {f"key {i}": field for i, field in enumerate(keys)}
        self.selection = Selection(table, numbers, roles, None)
        self.keys = [private(role) for role in roles]
        self.known = known
        self.rebuild = partial(Previous, keys=keys, prefix=prefix)

    def frame(self) -> pl.LazyFrame:
        """The keys, then a working column for each role. One that is not known is null."""
        selection, table = self.selection, self.selection.table
        frame = selection.frame.select(*self.keys, *map(private, _ROLES))
        is_defused = isinstance(table, FileTable) and table.files.format in UNTYPED
        return frame.with_columns(restored(pl.col(pl.String))) if is_defused else frame


@contextmanager
def open_previous(
    source: Any,
    keys: Sequence[Field],
    prefix: str,
    scope: Sequence[Field] = (),
    needs: str = "group_ratio",
    name: str = "previous",
    storage: StorageOptions | None = None,
) -> Iterator[Previous]:
    """Columns in `scope` go before the keys, if the table has them all."""
    if type(source).__module__.startswith("pandas"):
        added = [own for own in map(str, source.columns) if own.endswith(tuple(_ROLES.values()))]
        source = as_source(source, [*keys, *scope, *added])
    with open_table(source, storage=storage) as table:
        try:
            read_record(table.metadata())
            roots = (
                root
                for field in scope
                for root in (field.meta.root_names() if isinstance(field, pl.Expr) else [field])
            )
            fields = [*(scope if all(root in table.schema for root in roots) else ()), *keys]
            previous = Previous(table, fields, _prefix_in(table, prefix, needs))
            for role in _ROLES:
                previous.selection.check_readable(previous.selection.terms[role])
        except InputError as error:
            raise error.within(name) from None
        try:
            yield previous
        except READ_ERRORS:
            table.check_files()
            raise


def _prefix_in(table: Table, wanted: str, needs: str) -> str:
    prefixes = [name.removesuffix(needs) for name in table.schema if name.endswith(needs)]
    if wanted in prefixes:
        return wanted
    if len(prefixes) != 1:
        problem = f"there are {len(prefixes)} columns that end in {needs!r}"
        raise InputError(problem, 'give an output of evenfill, and any prefix with prefix="new_"')
    return prefixes[0]
