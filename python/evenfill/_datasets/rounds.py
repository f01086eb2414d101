"""Many instances, with their rows in any order, solved a memory's worth at a time.

One pass numbers the instances and counts their rows. If those do not all fit in memory, a second
pass deals the working columns out to a file for each round: some whole instances that do fit, or
one that does not.
"""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa

from evenfill import _core
from evenfill._datasets.single import Batches, solve_single
from evenfill._errors import InputError
from evenfill._keys import key_frame
from evenfill._results import FIGURES
from evenfill._tables.instances import Outcomes, reasons
from evenfill._tables.job import Job
from evenfill._tables.terms import private
from evenfill._tagging import first_rows
from evenfill._vectors import Codes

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

    empty = job.selection.frame.select(map(private, job.selection.terms)).clear().collect()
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
        with tempfile.TemporaryDirectory(prefix="evenfill-") as folder:
            some = ends[start : start + _OPEN_FILES]
            paths = _deal(numbered(), solver.count, some, Path(folder))
            for path, end in zip(paths, some, strict=True):
                if (rows := int(sizes[solver.count : end].sum())) > room:
                    solver.solve_in_passes(partial(_read, path), rows)
                else:
                    solver.solve_in_memory(pl.read_ipc_stream(path).rechunk(), end - solver.count)
                path.unlink()
    return register, solver.outcomes(), solver.solved


def _round_ends(sizes: Codes, room: int) -> list[int]:
    through, ends = np.append(0, np.cumsum(sizes)), [0]
    while ends[-1] < len(sizes):
        ends.append(
            max(int(np.searchsorted(through, through[ends[-1]] + room, "right")) - 1, ends[-1] + 1)
        )
    return ends[1:]


def _deal(batches: Iterator[pl.DataFrame], start: int, ends: list[int], folder: Path) -> list[Path]:
    """Write the rows of the instances from `start` on to a file for each of `ends`."""
    paths = [folder / f"{end}.arrows" for end in ends]
    with ExitStack() as stack:
        writers: dict[int, pa.ipc.RecordBatchStreamWriter] = {}
        for batch in batches:
            batch = batch.filter(pl.col(_INSTANCE).is_between(start, ends[-1], closed="left"))
            rounds = pl.Series(
                private("round"), np.searchsorted(ends, batch[_INSTANCE].to_numpy(), "right")
            )
            parts = batch.with_columns(rounds).partition_by(
                rounds.name, as_dict=True, include_key=False
            )
            for (number,), part in parts.items():
                table = part.to_arrow()
                if number not in writers:
                    writers[number] = stack.enter_context(
                        pa.ipc.new_stream(paths[number], table.schema)
                    )
                writers[number].write_table(table)
    if len(writers) < len(paths):
        raise InputError.changed()
    return paths


def _read(path: Path) -> Iterator[pl.DataFrame]:
    with pa.ipc.open_stream(pa.OSFile(str(path))) as reader:
        yield from map(pl.DataFrame, reader)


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
        placed = [(i, e if e.row is None else e.at(rows[_ROW][e.row])) for i, e in failures]
        self._add(figures, placed, solved)

    def solve_in_passes(self, batches: Batches, rows: int) -> None:
        try:
            summary, solved = solve_single(self._job, batches, self._room)
        except InputError as error:
            if (row := error.row) is None:
                raise
            for batch in batches():
                if row < batch.height:
                    break
                row -= batch.height
            blank = (np.array([figure]) for figure in [rows, *[0] * 4, *[np.nan] * 7])
            self._add(tuple(blank), [(0, error.at(batch[_ROW][row]))], _core.Solved(1))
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
