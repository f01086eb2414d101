"""Who runs tasks. The engine asks only to map over parts, and for a shelf that all tasks see."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from functools import cached_property
from typing import Any, TypeVar

from evenfill._columns.table import Part, Table
from evenfill._engine.progress import Progress
from evenfill._io.storage.shelf import Shelf

T = TypeVar("T")


class Executor(ExitStack):
    """A back end. Leaving it removes its temporary files."""

    is_remote = False
    """Whether tasks run in other processes, so that they and their results are pickled."""
    threads = 1
    """How many tasks run at once."""

    def __init__(self, room: int, progress: Progress, shelf: AbstractContextManager[Shelf]) -> None:
        super().__init__()
        self.room = room
        """The most rows that one process may keep in a pass."""
        self.progress, self._shelf = progress, shelf

    def room_over(self, factor: int) -> int:
        """The room for rows that each take `factor` times the memory of a kept one."""
        return max(self.room // factor, min(self.room, 1024))

    @cached_property
    def shelf(self) -> Shelf:
        """Made at its first use: most runs need none, and may have nowhere to put one."""
        return self.enter_context(self._shelf)

    def split(self, table: Table) -> list[Part] | None:
        """The table's parts in order, or None if only this process can read it."""
        raise NotImplementedError

    def map(self, title: str, task: Callable[[Any], T], items: Sequence[Any]) -> Iterator[T]:
        """The results in the items' order, which makes the first bad row the one reported."""
        raise NotImplementedError

    def advance(self, rows: int) -> None:
        """Note that a task in this process has been through some more rows."""
