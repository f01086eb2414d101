"""The column that names the options of a choice. It is only ever used to speak of them."""

from collections.abc import Collection, Sequence

import polars as pl

from evenfill._columns.job import Job
from evenfill._columns.table import Table, column
from evenfill._columns.terms import NUMBERS

# So many choices, and so many of a table's columns, are looked at.
_CHOICES, _COLUMNS = 50, 60


def offer_of(job: Job) -> str | None:
    """That column for a job."""
    terms, key = job.selection.terms, job.fields["key"]
    choice = [terms[role].field for role in job.by_roles + job.choice_roles]
    used = [name for role in NUMBERS if role in terms for name in terms[role].sources]
    return offer_column(job.table, choice, key if isinstance(key, list) else [key], used)


def offer_column(
    table: Table, choice: Sequence[object], key: Sequence[object], used: Collection[str]
) -> str | None:
    """The first column that differs within each choice, and least between them. A key is preferred.

    `choice` names a choice, and `used` are the columns that the numbers come from.
    """
    if not (own := [name for name in choice if isinstance(name, str) and name in table.schema]):
        return None
    kinds = (pl.String, pl.Categorical, pl.Enum, pl.Boolean)
    names = [name for name in key if isinstance(name, str) and name in table.schema]
    names += [name for name, dtype in table.schema.items() if dtype in kinds or dtype.is_integer()]
    if not (names := [n for n in dict.fromkeys(names) if n not in (*own, *used)][:_COLUMNS]):
        return None
    rows, choices = table.frame.select(map(column, [*own, *names])), list(map(column, own))
    some = rows.select(choices).head(_CHOICES).collect().lazy()
    rows = rows.join(some, choices, "semi").head(100_000).collect().lazy()
    is_distinct = [(column(name).n_unique() == pl.len()).alias(name) for name in names]
    found = rows.group_by(choices).agg(is_distinct).collect()
    counts = rows.select(column(name).n_unique() for name in names).collect()
    names = [name for name in names if found[name].all()]
    return min(names, key=lambda name: counts[name][0], default=None)
