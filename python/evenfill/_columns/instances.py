"""How the rows of a batch fall into instances."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._columns.job import Job
from evenfill._columns.keys import key_frame
from evenfill._columns.numbers import Codes, codes_of
from evenfill._errors import InputError


@dataclass(frozen=True)
class Instances:
    """How a batch's rows fall into instances."""

    layout: Codes | _core.Scattered
    """Offsets, if each one's rows follow one another."""
    names: Sequence[pl.Series]
    """Columns that name the instances, in the rows `firsts`."""
    firsts: Codes
    broken: Mapping[int, InputError] = field(default_factory=dict)
    """Instances that are known to be bad already."""

    @classmethod
    def find(cls, job: Job, batch: pl.DataFrame) -> "Instances":
        """Instances in the order in which they first appear. With no keys, there is one."""
        keys, rows = job.keys(batch), batch.height
        if not keys:
            return cls(np.array([0, rows], np.int64), keys, np.zeros(1, np.int64))
        layout, firsts = _core.layout_of(job.preparer, key_frame(keys))
        return cls(layout, keys, firsts)

    def keys(self) -> list[pl.Series]:
        """A row for each instance."""
        return [name.gather(self.firsts) for name in self.names]

    def codes(self) -> Codes:
        """Each row's instance."""
        return codes_of(self.layout) if isinstance(self.layout, np.ndarray) else self.layout.codes()

    def offsets(self) -> Codes | None:
        """Where each instance starts and the last ends, if their rows follow one another."""
        return self.layout if isinstance(self.layout, np.ndarray) else None
