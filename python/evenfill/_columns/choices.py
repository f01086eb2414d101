"""The core must see all of a choice at once, wherever a batch happens to end."""

from collections.abc import Iterable, Iterator

import polars as pl

from evenfill._columns.job import Job
from evenfill._columns.terms import private


def choice_columns(job: Job) -> list[str]:
    """The working columns that name a choice among all instances."""
    return [private(role) for role in job.by_roles + job.choice_roles]


def choice_starts(rows: pl.DataFrame) -> pl.Series:
    """Whether each row of some keys differs from the one before."""
    differs = pl.any_horizontal(pl.all().ne_missing(pl.all().shift()))
    return rows.select(differs | (pl.int_range(pl.len()) == 0)).to_series()


def whole_choices(job: Job, frames: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """The same rows, in frames that end where a choice does. Its rows must follow one another."""
    if not job.choice_roles:
        yield from frames
        return
    keys, waiting = choice_columns(job), list[pl.DataFrame]()
    for rows in (rows for rows in frames if rows.height):
        # Most choices are short, so the last one mostly starts among the last few rows.
        for tail in (rows[keys].tail(256), rows[keys]):
            if last := choice_starts(tail).arg_true()[-1]:
                last += rows.height - tail.height
                break
        if last or (waiting and not waiting[-1][keys].tail(1).equals(rows[keys].head(1))):
            yield pl.concat([*waiting, rows.head(last)])
            waiting = []
        waiting.append(rows.slice(last))
    if waiting:
        yield pl.concat(waiting)
