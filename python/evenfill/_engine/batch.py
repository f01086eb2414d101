"""The instances in a batch: finding them, solving them, and the table of their summaries."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from evenfill import _core
from evenfill._columns.job import Job
from evenfill._columns.keys import key_frame
from evenfill._columns.numbers import Codes
from evenfill._errors import InputError
from evenfill._results import FIGURES
from evenfill._tagging import first_rows

# With runs of equal keys this long on average, looking up only their first rows pays.
_SHORT_RUN = 8
_MOST_LOOKS = 10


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
        frame, coder = key_frame(keys), _core.LabelCoder()
        if (runs := coder.runs(job.settings.core, frame, rows // _SHORT_RUN, True)) is None:
            firsts = first_rows(codes := coder.code(frame, None), 0)
            return cls((codes, len(firsts)), keys, firsts)
        starts, codes = runs
        firsts, offsets = starts[first_rows(codes, 0)], np.append(starts, rows)
        is_in_order = len(firsts) == len(starts)
        return cls(
            offsets if is_in_order else (np.repeat(codes, np.diff(offsets)), len(firsts)),
            keys,
            firsts,
        )

    def keys(self) -> list[pl.Series]:
        """A row for each instance."""
        return [name.gather(self.firsts) for name in self.names]

    def of_row(self, row: int) -> int:
        """The instance that a row is in."""
        if isinstance(self.layout, tuple):
            return int(self.layout[0][row])
        return int(np.searchsorted(self.layout, row, side="right")) - 1


@dataclass(frozen=True)
class Outcomes:
    """What became of some instances."""

    keys: Callable[[], Sequence[pl.Series]]
    figures: Sequence[NDArray[Any]]
    """An array for each of `FIGURES`."""
    errors: dict[int, str]

    def table(self) -> pl.DataFrame:
        """A row for each instance: its keys, its figures, and why it failed if it did."""
        taken, keys = {*FIGURES, "error"}, []
        for key in self.keys():
            while key.name in taken:
                key = key.alias(f"by_{key.name}")
            taken.add(key.name)
            keys.append(key)
        figures = [
            pl.Series(*pair, nan_to_null=True) for pair in zip(FIGURES, self.figures, strict=True)
        ]
        errors = pl.Series("error", dtype=pl.String).extend_constant(None, len(figures[0]))
        if self.errors:
            errors = errors.scatter(list(self.errors), list(self.errors.values()))
        return pl.DataFrame([*keys, *figures, errors])


def reasons(
    job: Job, failures: list[tuple[int, InputError]], keys: Sequence[pl.Series], look: bool
) -> dict[int, str]:
    """Why each instance failed, unless the job is to stop at the first."""
    if failures and not job.reports:
        raise job.explain(failures[0][1], keys, failures[0][0], look) from None
    # Finding the text of a cell means reading the file again, so only the first few get that.
    looks = _MOST_LOOKS if look and job.selection.numbers else 0
    return {
        instance: str(job.explain(error, look=i < looks))
        for i, (instance, error) in enumerate(failures)
    }


def allocate_batch(
    job: Job, batch: pl.DataFrame, instances: Instances, first: int | None = None
) -> tuple[list[pl.Series], Outcomes]:
    """The added columns and the outcomes. `first` numbers a batch that is not the whole table."""
    look, first = first is None, first or 0
    try:
        columns = job.columns(batch, first)
    except InputError as error:
        instance = instances.of_row(error.row - first) if error.row is not None else None
        raise job.explain(
            error, () if instance is None else instances.keys(), instance or 0, look
        ) from None
    figures, failures, added, has_gaps = _core.allocate_many(
        job.settings.core, columns, instances.layout, job.budgets(batch), (True, True, True)
    )
    failures = [
        (i, error if error.row is None else job.blame(error.at(first + error.row)))
        for i, error in failures
    ]
    for instance in instances.broken:
        added_rows = slice(instances.layout[instance], instances.layout[instance + 1])
        for cells in added:
            cells[added_rows] = np.nan
        for figure in figures[1:]:
            figure[instance] = np.nan if figure.dtype.kind == "f" else 0
    failures = sorted({**dict(failures), **instances.broken}.items())
    outcomes = Outcomes(
        instances.keys, figures, reasons(job, failures, instances.keys(), look) if failures else {}
    )
    return added_columns(job, added, bool(failures), has_gaps or bool(failures)), outcomes


def added_columns(
    job: Job, added: Sequence[NDArray[np.float64]], any_failed: bool, has_gaps: bool = True
) -> list[pl.Series]:
    """The core's outputs as columns, with null for NaN."""
    columns = zip(job.added, added, (any_failed, any_failed, has_gaps), strict=True)
    return [pl.Series(name, cells, nan_to_null=may_be_nan) for name, cells, may_be_nan in columns]
