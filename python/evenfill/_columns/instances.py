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

# With stretches of equal keys this long on average, looking up only their first rows pays.
_SHORT_STRETCH = 8


@dataclass(frozen=True)
class Instances:
    """How a batch's rows fall into instances."""

    layout: Codes | tuple[Codes, int]
    """Offsets, or each row's instance and their count."""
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
        frame, coder = key_frame(keys), _core.KeyCoder()
        if (found := coder.stretches(job.preparer, frame, rows // _SHORT_STRETCH, True)) is None:
            codes, firsts = coder.code(frame)
            return cls((codes, len(firsts)), keys, firsts)
        starts, codes, firsts = found
        offsets = np.append(starts, rows)
        if len(firsts) == len(starts):
            return cls(offsets, keys, starts)
        return cls((np.repeat(codes, np.diff(offsets)), len(firsts)), keys, starts[firsts])

    def keys(self) -> list[pl.Series]:
        """A row for each instance."""
        return [name.gather(self.firsts) for name in self.names]

    def codes(self) -> Codes:
        """Each row's instance."""
        return self.layout[0] if isinstance(self.layout, tuple) else codes_of(self.layout)

    def offsets(self) -> Codes | None:
        """Where each instance starts and the last ends, if their rows follow one another."""
        if not isinstance(self.layout, tuple):
            return self.layout
        codes = self.layout[0]
        return np.append(self.firsts, len(codes)) if (codes[1:] >= codes[:-1]).all() else None
