"""How the rows of a batch fall into instances."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._columns.job import Job
from evenfill._columns.keys import key_frame
from evenfill._columns.numbers import Codes, codes_of
from evenfill._columns.selection import Working, height
from evenfill._errors import InputError

_FIRST = np.zeros(1, np.int64)


class Instances(NamedTuple):
    """How a batch's rows fall into instances."""

    layout: Codes | _core.Scattered
    """Offsets, if each one's rows follow one another."""
    names: Sequence[pl.Series]
    """Columns that name the instances, in the rows `firsts`."""
    firsts: Codes
    broken: Mapping[int, InputError] = {}
    """Instances that are known to be bad already."""
    first_list: int | None = None
    """If each is the lists of one row: the number of the first of those rows."""

    @classmethod
    def find(cls, job: Job, rows: Working) -> "Instances":
        """Instances in the order in which they first appear. With no keys, there is one."""
        if not job.is_many:
            return cls(np.array([0, height(rows)], np.int64), (), _FIRST)
        keys = job.keys(rows)
        layout, firsts = _core.layout_of(job.preparer, key_frame(keys))
        return cls(layout, keys, firsts)

    def keys(self) -> list[pl.Series]:
        """A row for each instance."""
        return [name.gather(self.firsts) for name in self.names]

    def place(self, error: InputError) -> str:
        """Where a bad cell is if it is in a list, and else nothing."""
        if self.first_list is None or error.row is None or (offsets := self.offsets()) is None:
            return ""
        own = int(np.searchsorted(offsets, error.row, "right")) - 1
        return f"item {error.row - offsets[own]} of row {self.first_list + own}"

    def codes(self) -> Codes:
        """Each row's instance."""
        return codes_of(self.layout) if isinstance(self.layout, np.ndarray) else self.layout.codes()

    def offsets(self) -> Codes | None:
        """Where each instance starts and the last ends, if their rows follow one another."""
        return self.layout if isinstance(self.layout, np.ndarray) else None
