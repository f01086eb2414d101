"""Tasks in this process, one after another. Polars and the core bring the threads."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from evenfill._columns.table import Table
from evenfill._engine.executor import Executor, T
from evenfill._engine.progress import Progress
from evenfill._io.storage.shelf import private_shelf


class Local(Executor):
    """A table is one part, so a pass keeps its summary in place."""

    def __init__(self, room: int = 1 << 62, progress: Progress | None = None) -> None:
        super().__init__(room, progress or Progress(None, False), private_shelf())
        self._advance: Callable[[int], object] = int

    def split(self, table: Table) -> None:
        return None

    def map(self, title: str, task: Callable[[Any], T], items: Sequence[Any]) -> Iterator[T]:
        with self.progress.step(title) as self._advance:
            yield from map(task, items)

    def advance(self, rows: int) -> None:
        self._advance(rows)
