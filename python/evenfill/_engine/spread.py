"""Work on a table, spread over its parts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

import polars as pl

from evenfill._columns.job import Job
from evenfill._columns.selection import Selection
from evenfill._columns.table import Part, Table
from evenfill._engine.executor import Executor, T
from evenfill._errors import InputError
from evenfill._io.read.failures import explained


class Selected(Protocol):
    """What tasks work on: a job, or a previous output."""

    selection: Selection


S = TypeVar("S", bound=Selected)


class Spread(Generic[S]):
    """A task in another process gets `rebuild` of its own part; one in this gets `whole`."""

    def __init__(self, executor: Executor, whole: S, rebuild: Callable[[Table], S]) -> None:
        self.executor, self.whole, self.rebuild = executor, whole, rebuild
        self._parts = executor.split(whole.selection.table)
        self.count = 1 if self._parts is None else len(self._parts)
        self._attached: list[list[Callable[[], pl.LazyFrame]]] = [[] for _ in range(self.count)]

    def over_parts(self, title: str, task: Callable[[S], T]) -> Iterator[T]:
        """The task on each part. An error about a cell comes back with its file and row."""
        if self._parts is not None:
            items = list(zip(self._parts, self._attached, strict=True))
            return self.executor.map(title, partial(_on_part, self.rebuild, task), items)
        here = partial(_explaining, task)
        if self.executor.is_remote:
            return iter([here(self.whole)])
        return self.executor.map(title, here, [self.whole])

    def over_items(
        self, title: str, task: Callable[[S, Any], T], items: Sequence[Any]
    ) -> Iterator[T]:
        """The task on items that bring their own rows."""
        if self._parts is None:
            return self.executor.map(title, partial(task, self.whole), items)
        return self.executor.map(
            title, partial(_on_item, self.rebuild, self._parts[0], task), items
        )

    def attach(self, columns: Sequence[Callable[[], pl.LazyFrame]]) -> None:
        """Give each part's rows some more working columns."""
        self.whole.selection.attach(pl.concat([scan() for scan in columns]))
        self._attached = [[*own, more] for own, more in zip(self._attached, columns, strict=True)]


def spread_job(executor: Executor, job: Job) -> Spread[Job]:
    """A previous output has its own tasks, so the job's need only know that there is one."""
    job.on_rows = executor.advance
    request = job.request if job.previous is None else replace(job.request, previous=...)
    return Spread(executor, job, partial(Job, request=request, groups=job.groups))


def _explaining(task: Callable[[S], T], subject: S) -> T:
    try:
        return task(subject)
    except InputError as error:
        raise subject.selection.explain(error) from None


def _on_part(
    rebuild: Callable[[Table], S],
    task: Callable[[S], T],
    item: tuple[Part, list[Callable[[], pl.LazyFrame]]],
) -> T:
    part, attached = item
    with part() as table, explained(table):
        subject = rebuild(table)
        for scan in attached:
            subject.selection.attach(scan())
        try:
            return _explaining(task, subject)
        except InputError as error:
            # The message names the file and its row. A number within the part would mislead.
            raise InputError(error.problem, error.remedy, error.column) from None


def _on_item(
    rebuild: Callable[[Table], S], part: Part, task: Callable[[S, Any], T], item: Any
) -> T:
    with part() as table:
        return task(rebuild(table), item)
