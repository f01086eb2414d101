"""Finding the row, and the run that it is from."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from evenfill._analysis.sentences import sentences
from evenfill._analysis.standing import ROLES, Standing
from evenfill._columns.frames import as_source
from evenfill._columns.keys import key_text
from evenfill._columns.names import LooseSchema, folded
from evenfill._columns.request import Keys, as_fields
from evenfill._columns.selection import Selection
from evenfill._columns.table import Table
from evenfill._columns.terms import Field, private
from evenfill._errors import InputError, shown
from evenfill._io.inputs import open_table
from evenfill._io.read.failures import explained
from evenfill._io.record import read_record
from evenfill._io.storage.s3 import StorageOptions


def explain(
    output: Any,
    key: Mapping[str, object],
    *,
    value: Field | None = None,
    cost: Field | None = None,
    cap: Field | None = None,
    by: Keys | None = None,
    prefix: str | None = None,
    storage_options: StorageOptions | None = None,
) -> str:
    """A few sentences on one row of an output, given as a table or a path.

    Args:
        key: The columns that pick the row, with its cells in them.

    A Parquet output records the other arguments. For any other, give those of the run that were
    not the defaults.
    """
    given = {"value": value, "cost": cost, "cap": cap, "by": by, "prefix": prefix}
    added = [f"{prefix or ''}{name}" for name in ("allocation", "group_ratio")]
    source = as_source(output, [*given.values(), "value", "cost", "cap", *key, *added])
    with open_table(source, storage=storage_options) as table, explained(table):
        run = (read_record(table.metadata()) or {}).get("settings", {})
        run |= {name: field for name, field in given.items() if field is not None}
        selection, keys, scope = _select(table, run, list(key))
        frame = selection.frame.select(selection.working).with_columns(
            pl.lit(x).alias(private(role)) for role, x in selection.constants.items()
        )
        named = ", ".join(f"{name}={shown(cell)}" for name, cell in key.items())
        # As text, since that is all that a command line has.
        is_it = pl.all_horizontal(
            key_text(pl.col(role)) == key_text(pl.lit(cell))
            for role, cell in zip(keys, key.values(), strict=True)
        ).fill_null(False)
        if (found := frame.filter(is_it).head(2).collect()).height != 1:
            problem = f"{'more than one' if found.height else 'no'} row has {named}"
            raise InputError(
                problem, "give a key that picks one row, from several columns if need be"
            )
        instance = frame.filter(True, *(pl.col(by).eq_missing(pl.lit(found[by])) for by in scope))
        cells = [found[private(role)][0] for role in ROLES]
        standing = Standing(cells, instance, is_it, run)
        return " ".join(sentences(f"The row with {named}", standing))


def _select(
    table: Table, run: dict[str, Any], key: list[str]
) -> tuple[Selection, list[str], list[str]]:
    if not key:
        raise InputError("no key was given", "name a column and the row's cell in it")
    for role in ("value", "cost", "cap", "by"):
        parts = run[role] if isinstance(run.get(role), list) else [run.get(role)]
        if any(isinstance(part, dict) for part in parts):
            problem = f"the run's {role} was a Polars expression, which a file cannot hold"
            raise InputError(problem, f'give it again with {role}="..."')
    # The run may have read a text file, whose names match in any case.
    if len(set(map(folded, table.schema))) == len(table.schema):
        table.schema = LooseSchema.of(table.schema)
    prefix = run.get("prefix", "")
    numbers = {"value": "value", "cost": "cost", "cap": "cap" if "cap" in table.schema else 1.0}
    numbers = {role: run.get(role, default) for role, default in numbers.items()}
    numbers |= {"allocation": f"{prefix}allocation", "group": f"{prefix}group_ratio"}
    keys: dict[str, Field] = {f"key {i}": name for i, name in enumerate(key)}
    scope = {
        f"by {i}": field
        for i, field in enumerate(as_fields("by", run["by"]) if run.get("by") else [])
    }
    return (
        Selection(table, numbers, keys | scope, None),
        [*map(private, keys)],
        [*map(private, scope)],
    )
