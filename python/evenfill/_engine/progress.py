"""Progress of long runs, on a terminal's standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

# Runs shorter than this many seconds show nothing.
_DELAY = 0.7


class Progress:
    """A bar for each pass over the rows."""

    def __init__(self, rows: int | None, shown: bool) -> None:
        self._rows, self._shown, self._delay = rows, shown, _DELAY

    @contextmanager
    def step(self, title: str, tasks: int | None = None) -> Iterator[Callable[[int], object]]:
        """Gives a function to call with the size of each batch, or with 1 for each of `tasks`."""
        with tqdm(
            desc=title,
            total=tasks or self._rows,
            unit=" tasks" if tasks else " rows",
            unit_scale=not tasks,
            leave=False,
            delay=self._delay,
            disable=None if self._shown else True,
        ) as bar:
            yield bar.update
            self._rows = int(bar.n) or self._rows
            self._delay = max(self._delay - bar.format_dict["elapsed"], 0)
