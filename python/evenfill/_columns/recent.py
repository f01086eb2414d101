"""Jobs that are asked for again and again. Resolving one takes longer than a small table does."""

import re
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import polars as pl

from evenfill._columns.job import Job
from evenfill._columns.selection import Working
from evenfill._rules import Cells, Labels

_MOST_JOBS, _MOST_ROWS = 64, 1 << 17
_PLAIN = {str, float, int, bool, type(None)}


def as_key(given: Mapping[str, Any]) -> Hashable | None:
    """Keywords that hold no data. 1, 1.0 and True stay three keys."""
    cells = [tuple(own) if type(own) is list and len(own) < 32 else own for own in given.values()]
    kinds = tuple(map(type, cells))
    for own in () if _PLAIN.issuperset(kinds) else cells:
        if type(own) not in _PLAIN and not (type(own) is tuple and {*map(type, own)} == {str}):
            return None
    return *given, *cells, kinds


def _may_get_a_note(key: object) -> bool:
    """Text such as `1,500` gets one each time that it is read."""
    if isinstance(key, tuple):
        return any(map(_may_get_a_note, key))
    return isinstance(key, str) and re.search(r"\d[.,]\d{3}", key) is not None


class Recent:
    """A job is kept once it has been asked for twice. It holds no rows."""

    def __init__(self) -> None:
        self._jobs: dict[Hashable, tuple[Job | None, list[tuple[str, Any]]]] = {}

    def find(self, key: Hashable, table: pl.DataFrame) -> tuple[Job, Working] | None:
        """One that was kept for a table of these columns, and its working columns.

        Its errors may name the wrong place.
        """
        job, dtypes = self._jobs.get((key, *table.columns), (None, []))
        if job is None or table.height > _MOST_ROWS:
            return None
        columns, selection = {}, job.selection
        for name, dtype in dtypes:
            columns[name] = cells = table.get_column(name)
            if cells.dtype != dtype:
                return None
        return job, selection.named(columns) if selection.is_named else selection.evaluate(table)

    def offer(
        self, key: Hashable, table: pl.DataFrame, job: Job, resolve: Callable[[pl.DataFrame], Job]
    ) -> None:
        """`job` has just served `table`, and `resolve` makes the same for another."""
        is_plain = job.request.where is job.previous is job.budgets is None
        has_state = isinstance(job.settings.rule, Labels | Cells)
        if not is_plain or has_state or job.settings.reports or _may_get_a_note(key):
            return
        if len(self._jobs) >= _MOST_JOBS:
            self._jobs = {}
        if (key := (key, *table.columns)) not in self._jobs:
            self._jobs[key] = None, []
            return
        names = {name for term in job.selection.terms.values() for name in term.sources}
        self._jobs[key] = resolve(table.clear()), [(name, table[name].dtype) for name in names]
