"""Tables with one instance per row, whose items are in lists."""

from collections.abc import Mapping

import numpy as np
import polars as pl
import pyarrow as pa

from evenfill._columns.instances import Instances
from evenfill._columns.request import Request
from evenfill._errors import InputError


def has_lists(schema: Mapping[str, pl.DataType], request: Request) -> bool:
    """Whether the value, the cost or the cap is a column of lists."""
    found = False
    for role in ("value", "cost", "cap"):
        field = role if (given := getattr(request, role)) is None else given
        names = (
            field.meta.root_names()
            if isinstance(field, pl.Expr) and field.meta.is_column()
            else [field]
        )
        found |= any(
            isinstance(name, str) and schema.get(name) in (pl.List, pl.Array) for name in names
        )
    if found and request.by is not None:
        raise InputError("with lists, each row is an instance", "leave out by")
    return found


def flattened(
    frame: pl.DataFrame, first: int = 0, reports: bool = False
) -> tuple[pl.DataFrame, Instances]:
    """A row for each item; other columns repeat. Null counts as an empty list."""
    lists = {
        c.name: c.cast(pl.List(c.dtype.inner))
        for c in frame
        if isinstance(c.dtype, pl.List | pl.Array)
    }
    (name, lengths), *others = ((name, c.list.len().fill_null(0)) for name, c in lists.items())
    broken = {}
    for other, own in others:
        for row in (unequal := own != lengths).arg_true():
            problem = f"the lists in {name} and {other} differ in length at row {first + row}"
            broken[row] = InputError(problem, "give one entry per item")
            if not reports:
                raise broken[row]
        if unequal.any():
            blanks = pl.lit(None, lists[other].dtype.inner).repeat_by(lengths)  # type: ignore[attr-defined]
            lists[other] = pl.select(
                pl.when(unequal).then(blanks).otherwise(lists[other]).alias(other)
            ).to_series()
    places = np.arange(frame.height)
    owners = np.repeat(places, lengths.to_numpy())
    items = [
        lists[c.name].explode(empty_as_null=False, keep_nulls=False)
        if c.name in lists
        else c.gather(owners)
        for c in frame
    ]
    offsets = np.append(0, np.cumsum(lengths.to_numpy(), dtype=np.int64))
    return pl.DataFrame(items), Instances(
        offsets, [pl.Series("row", first + places)], places, broken, first
    )


def as_lists(items: pl.Series, instances: Instances) -> pl.Series:
    """The items of `flattened`, back in a list for each row."""
    return pl.Series(items.name, pa.LargeListArray.from_arrays(instances.layout, items.to_arrow()))
