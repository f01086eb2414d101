"""Finding the row, and the run that it is from."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from evenfill._analysis.choice import choice_sentences
from evenfill._analysis.sentences import sentences
from evenfill._analysis.standing import Standing
from evenfill._columns.frames import as_source
from evenfill._columns.keys import key_text
from evenfill._columns.names import LooseSchema, folded
from evenfill._columns.offers import offer_column
from evenfill._columns.request import Keys, as_fields
from evenfill._columns.selection import Selection
from evenfill._columns.table import Table
from evenfill._columns.terms import NUMBERS, Field, as_amount, private
from evenfill._errors import InputError, shown
from evenfill._io.inputs import open_table
from evenfill._io.read.failures import explained
from evenfill._io.record import read_record
from evenfill._io.storage.s3 import StorageOptions
from evenfill._options import ROLES, Rounding
from evenfill._quantities import Quantity, read_amount


def explain(
    output: Any,
    key: Mapping[str, object],
    *,
    value: Field | None = None,
    cost: Field | None = None,
    cap: Field | None = None,
    by: Keys | None = None,
    minimum: Field | None = None,
    weight: Field | None = None,
    one_of: Keys | None = None,
    must_choose: bool | None = None,
    min_ratio: Quantity | None = None,
    target: Quantity | None = None,
    rounding: Rounding | None = None,
    prefix: str | None = None,
    storage_options: StorageOptions | None = None,
) -> str:
    """A few sentences on one row of an output, given as a table or a path.

    Args:
        key: The columns that pick the row, with its cells in them. They may pick a choice.

    A Parquet output records the other arguments. For any other, give those of the run that were
    not the defaults.
    """
    given = {"value": value, "cost": cost, "cap": cap, "by": by, "prefix": prefix}
    given |= {"minimum": minimum, "weight": weight, "one_of": one_of}
    options = {"must_choose": must_choose, "rounding": rounding} | {
        name: read_amount(name, number)
        for name, number in (("min_ratio", min_ratio), ("target", target))
        if number is not None
    }
    added = [f"{prefix or ''}{name}" for name in ("allocation", "group_ratio")]
    source = as_source(
        output, [*given.values(), "value", "cost", "cap", *key, *added], one_of is not None
    )
    with open_table(source, storage=storage_options) as table, explained(table):
        record = read_record(table.metadata()) or {}
        run = record.get("settings", {})
        run |= {name: field for name, field in (given | options).items() if field is not None}
        run["whole_units"] = run.get("whole_units") or run.get("rounding") == "best"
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
        choice = [private(role) for role in selection.terms if role.startswith("one_of ")]
        picked = frame.filter(is_it)
        picked = picked.unique([*scope, *choice]) if choice else picked
        if (found := picked.head(2).collect()).height != 1:
            noun = "choice" if choice else "row"
            problem = f"{'more than one' if found.height else 'no'} {noun} has {named}"
            raise InputError(
                problem, f"give a key that picks one {noun}, from several columns if need be"
            )

        def alike(names: list[str]) -> pl.LazyFrame:
            return frame.filter(True, *(pl.col(n).eq_missing(pl.lit(found[n])) for n in names))

        if not choice:
            standing = Standing(found, alike(scope), is_it, run)
            return " ".join(sentences(f"The row with {named}", standing))
        rows = alike([*scope, *choice]).with_columns(is_it=is_it).collect()
        summary = {} if scope else record.get("summary") or {}
        return " ".join(choice_sentences(named, rows, alike(scope), run, summary.get("price")))


def _select(
    table: Table, run: dict[str, Any], key: list[str]
) -> tuple[Selection, list[str], list[str]]:
    if not key:
        raise InputError("no key was given", "name a column and the row's cell in it")
    for role in ("value", "cost", "cap", "by", *ROLES):
        parts = run[role] if isinstance(run.get(role), list) else [run.get(role)]
        if any(isinstance(part, dict) for part in parts):
            problem = f"the run's {role} was a Polars expression, which a file cannot hold"
            raise InputError(problem, f'give it again with {role}="..."')
    # The run may have read a text file, whose names match in any case.
    if len(set(map(folded, table.schema))) == len(table.schema):
        table.schema = LooseSchema.of(table.schema)
    prefix = run.get("prefix", "")
    numbers: dict[str, Field] = {
        "value": "value",
        "cost": "cost",
        "cap": "cap" if "cap" in table.schema else 1.0,
    }
    numbers = {role: run.get(role, default) for role, default in numbers.items()}
    numbers |= {role: run[role] for role in NUMBERS if role in ROLES and role in run}
    numbers = {role: as_amount(role, own, table.schema, None) for role, own in numbers.items()}
    numbers |= {"allocation": f"{prefix}allocation", "group": f"{prefix}group_ratio"}
    keys: dict[str, Field] = {f"key {i}": name for i, name in enumerate(key)}
    scope, choice = (
        {
            f"{role} {i}": own
            for i, own in enumerate(as_fields(role, run[role]) if run.get(role) else [])
        }
        for role in ("by", "one_of")
    )
    selection = Selection(table, numbers, keys | scope | choice, None)
    if choice:
        used = [
            name
            for role in numbers
            if role in selection.terms
            for name in selection.terms[role].sources
        ]
        used.append(f"{prefix}allocated_cost")
        named = as_fields("key", run["key"]) if isinstance(run.get("key"), str | list) else []
        if offer := offer_column(table, [*scope.values(), *choice.values()], [*named, *key], used):
            selection = Selection(table, numbers, keys | scope | choice | {"offer": offer}, None)
    return selection, [*map(private, keys)], [*map(private, scope)]
