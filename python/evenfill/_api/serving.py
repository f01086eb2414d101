"""A plan on one row or choice, with no frame in between: the same fill, on a batch of one."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._columns.job import Job
from evenfill._columns.numbers import Batch, Codes
from evenfill._errors import InputError

_NUMBERS, _KEYS = {float, int, np.float64}, {int, str}


class Server:
    """For mappings with the names of one that has been allocated the general way."""

    def __init__(
        self,
        job: Job,
        read: Iterable[str],
        cuts: _core.Cuts,
        find: Callable[[list[pl.Series]], Codes],
    ) -> None:
        """`read` has all names that the plan knows, some of which it may have no use for."""
        names = {role: term.sources[0] for role, term in job.selection.terms.items()}
        self._idle = set(read) - set(names.values())
        self._by = [names.pop(role) for role in job.by_roles]
        self._choice = [names.pop(role) for role in job.choice_roles]
        self._numbers, self._constants = list(names.items()), job.selection.constants
        self._preparer, self._added, self._cuts, self._find = job.preparer, job.added, cuts, find
        self._places: dict[tuple[Any, ...], Codes] = {}

    @staticmethod
    def suits(job: Job) -> bool:
        """Whether the job reads only plain columns, and only numbers beside `by` and `one_of`."""
        kinds = {role.split()[0] for role in job.selection.terms}
        return (
            job.selection.is_named
            and not job.settings.whole_units
            and kinds <= {"value", "cost", "cap", "minimum", "weight", "amount", "by", "one_of"}
        )

    def serve(self, cells: Mapping[str, Any]) -> dict[str, Any] | None:
        """None for anything unusual or wrong, which the general way then explains."""
        try:
            batch, width = self._batch(cells)
            places = self._places_of(cells, width or 1) if self._by else None
            added, _ = self._cuts.fill(self._preparer, batch, places, _core.Ledger())
        except (InputError, OverflowError, TypeError):
            return None
        result = dict(cells)
        for name, column in zip(self._added, added, strict=False):
            own = [cell if cell == cell else None for cell in column.tolist()]
            result[name] = own if width else own[0]
        return result

    def _batch(self, cells: Mapping[str, Any]) -> tuple[Batch, int]:
        """And the length of its lists, or 0."""
        batch: Batch = self._constants.copy()
        width = 0
        for role, name in self._numbers:
            cell = cells[name]
            if type(cell) in _NUMBERS:
                batch[role] = float(cell)
            elif self._choice and type(cell) is list and cell and {*map(type, cell)} <= _NUMBERS:
                batch[role], width = np.array(cell, np.float64), len(cell)
            else:
                raise TypeError
        if self._choice:
            if any(type(cells[name]) not in _KEYS for name in self._choice):
                raise TypeError
            for cell in (cells[name] for name in self._idle if type(cells[name]) not in _KEYS):
                if type(cell) is not list or not 0 < len(cell) == width:
                    raise TypeError
            batch["width"] = float(width or 1)
        return batch, width

    def _places_of(self, cells: Mapping[str, Any], rows: int) -> Codes:
        key = tuple(cells[name] for name in self._by)
        if not {*map(type, key)} <= _KEYS:
            raise TypeError
        # Only keys that the plan has are remembered, so this cannot outgrow it.
        if (place := self._places.get(key)) is None:
            place = self._places[key] = self._find([pl.Series([cell]) for cell in key])
        return place if rows == 1 else place.repeat(rows)
