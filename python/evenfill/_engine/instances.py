"""Many instances, with their rows in any order, solved a memory's worth at a time.

One pass numbers the instances and counts their rows. If those do not all fit in memory, a second
pass deals the working columns out to a file for each round: some whole instances that do fit, or
one that does not.
"""

import threading
from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._columns.job import Job
from evenfill._columns.keys import key_frame
from evenfill._columns.numbers import Codes
from evenfill._columns.terms import private
from evenfill._engine.batch import Outcomes, reasons
from evenfill._engine.passes import Batches, solve_single
from evenfill._engine.shuffle import Parts
from evenfill._errors import InputError
from evenfill._io.storage.scratch import scratch_folder
from evenfill._results import FIGURES
from evenfill._tagging import first_rows

_INSTANCE, _ROW = private("instance"), private("row")
# Rounds whose files are written in one pass; systems commonly allow 256 or more open files.
_OPEN_FILES = 128


class Register:
    """The instances that have been seen, numbered in that order."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._coder = _core.LabelCoder()
        self._lock = threading.Lock()
        self._firsts: list[list[pl.Series]] = []
        self.count = 0

    def codes(self, batch: pl.DataFrame) -> Codes:
        """Each row's instance."""
        keys = self._job.keys(batch)
        with self._lock:
            codes = self._coder.code(key_frame(keys), None)
            if not self._firsts or codes.max(initial=-1) >= self.count:
                new = first_rows(codes, self.count)
                self._firsts.append([key.gather(new).shrink_to_fit() for key in keys])
                self.count += len(new)
        return codes

    def keys(self) -> list[pl.Series]:
        """A row for each instance."""
        return [pl.concat(parts) for parts in zip(*self._firsts, strict=True)]


def solve_many(job: Job, batches: Batches, room: int) -> tuple[Register, Outcomes, _core.Solved]:
    """Solve each instance, with at most about `room` rows in memory."""
    register = Register(job)

    def numbered() -> Iterator[pl.DataFrame]:
        rows = 0
        for batch in batches():
            places = np.arange(rows, rows + batch.height)
            yield batch.with_columns(
                pl.Series(_INSTANCE, register.codes(batch)), pl.Series(_ROW, places)
            )
            rows += batch.height

    empty = job.selection.frame.select(job.selection.working).clear().collect()
    held = [
        empty.with_columns(pl.Series(name, register.codes(empty)) for name in (_INSTANCE, _ROW))
    ]
    sizes, rows = np.zeros(0, np.int64), 0
    for batch in numbered():
        if register.count > len(sizes):
            sizes = np.append(sizes, np.zeros(register.count, np.int64))
        np.add.at(sizes, batch[_INSTANCE].to_numpy(), 1)
        rows += batch.height
        held = [*held, batch] if rows <= room else []

    solver = _Solver(job, register.keys(), room)
    if held:
        solver.solve_in_memory(pl.concat(held, rechunk=True), register.count)
        return register, solver.outcomes(), solver.solved
    sizes = sizes[: register.count]
    ends = _round_ends(sizes, room)
    for start in range(0, len(ends), _OPEN_FILES):
        with scratch_folder() as folder:
            some = ends[start : start + _OPEN_FILES]
            with Parts(folder / "rounds") as parts:
                for batch in numbered():
                    batch = batch.filter(pl.col(_INSTANCE).is_between(solver.count, some[-1] - 1))
                    parts.deal(
                        batch,
                        np.searchsorted(some, batch[_INSTANCE].to_numpy(), "right").astype(
                            np.uint8
                        ),
                    )
            for number, end in enumerate(some):
                if (rows := int(sizes[solver.count : end].sum())) > room:
                    solver.solve_in_passes(partial(parts.read, number), rows)
                elif frames := list(parts.read(number)):
                    solver.solve_in_memory(pl.concat(frames, rechunk=True), end - solver.count)
                else:
                    raise InputError.changed()
                parts.remove(number)
    return register, solver.outcomes(), solver.solved


def _round_ends(sizes: Codes, room: int) -> list[int]:
    through, ends = np.append(0, np.cumsum(sizes)), [0]
    while ends[-1] < len(sizes):
        ends.append(
            max(int(np.searchsorted(through, through[ends[-1]] + room, "right")) - 1, ends[-1] + 1)
        )
    return ends[1:]


class _Solver:
    """Gathers the results of rounds, which come in the order of their instances."""

    def __init__(self, job: Job, keys: list[pl.Series], room: int) -> None:
        self._job, self._keys, self._room = job, keys, room
        self.solved, self.count = _core.Solved(0), 0
        self._figures: list[tuple[np.ndarray, ...]] = []
        self._errors: dict[int, str] = {}

    def solve_in_memory(self, rows: pl.DataFrame, count: int) -> None:
        job, layout = self._job, (rows[_INSTANCE].to_numpy() - self.count, count)
        try:
            columns = job.columns(rows)
        except InputError as error:
            if error.row is None:
                raise
            instance = rows[_INSTANCE][error.row]
            raise job.explain(error.at(rows[_ROW][error.row]), self._keys, instance) from None
        figures, failures, solved = _core.fit_many(
            job.settings.core, columns, layout, job.budgets(rows)
        )
        placed = [
            (i, e if e.row is None else job.blame(e).at(rows[_ROW][e.row])) for i, e in failures
        ]
        self._add(figures, placed, solved)

    def solve_in_passes(self, batches: Batches, rows: int) -> None:
        try:
            summary, solved = solve_single(self._job, batches, self._room)
        except InputError as error:
            if (row := error.row) is None:
                raise
            fault = self._job.blame(error)
            for batch in batches():
                if row < batch.height:
                    break
                row -= batch.height
            blank = (np.array([figure]) for figure in [rows, *[0] * 4, *[np.nan] * 7])
            self._add(tuple(blank), [(0, fault.at(batch[_ROW][row]))], _core.Solved(1))
        else:
            self._add(tuple(np.array([getattr(summary, name)]) for name in FIGURES), [], solved)

    def _add(
        self,
        figures: tuple[np.ndarray, ...],
        failures: list[tuple[int, InputError]],
        solved: _core.Solved,
    ) -> None:
        failures = [(self.count + instance, error) for instance, error in failures]
        self._errors |= reasons(self._job, failures, self._keys, look=True)
        self._figures.append(figures)
        self.solved.extend(solved)
        self.count += len(figures[0])

    def outcomes(self) -> Outcomes:
        return Outcomes(
            lambda: self._keys,
            [np.concatenate(parts) for parts in zip(*self._figures, strict=True)],
            self._errors,
        )
