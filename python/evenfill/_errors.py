"""The one exception for bad input, and the wording of messages."""

import re
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

# Controls, and the marks that turn the direction of text.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_originals: dict[str, str] = {}


class Cell(NamedTuple):
    """What is wrong with one cell, wherever it is."""

    fault: str
    """Its name in the core's `Fault`."""
    what: str
    content: str


class InputError(ValueError):
    """The input or an option cannot be used. The message names the place and the remedy.

    Where one cell is at fault, `column` is the part that it plays (such as "cost") and `row` is its
    position, counted from 0.
    """

    __module__ = "evenfill"
    cell: Cell | None = None
    """Set until the row has been given its place in the user's input."""
    is_infeasible = False
    """Whether the instance is sound, but no allocation meets all that was asked."""

    def __init__(
        self, problem: str, remedy: str = "", column: str | None = None, row: int | None = None
    ) -> None:
        problem, remedy = _told(problem), _told(remedy)
        super().__init__(problem, remedy, column, row)
        self.problem = problem
        self.remedy = remedy
        self.column = column
        self.row = row

    @classmethod
    def of_cell(
        cls, cell: tuple[str, str, str], remedy: str, column: str, row: int
    ) -> "InputError":
        """As the core reports it."""
        error = cls(f"{cell[1]} at row {row}", remedy, column, row)
        error.cell = Cell(*cell)
        return error

    @classmethod
    def infeasible(cls, text: str) -> "InputError":
        """As the core reports it."""
        problem, _, remedy = text.partition(": ")
        error = cls(problem, remedy)
        error.is_infeasible = True
        return error

    @classmethod
    def from_polars(cls, error: BaseException) -> "InputError":
        """For an expression that fails on the data."""
        problem = f"the input cannot be evaluated ({first_line(error)})"
        return cls(problem, "check the expressions against the data")

    @classmethod
    def changed(cls) -> "InputError":
        """For passes that saw different rows."""
        return cls(
            "the input changed while it was being read", "run again once nothing is writing to it"
        )

    def within(self, instance: str) -> "InputError":
        """The same error, naming the instance that it is in."""
        return InputError(f"in {instance}, {self.problem}", self.remedy, self.column, self.row)

    def at(self, row: int) -> "InputError":
        """The same error about a cell, where that cell's row has another number."""
        if self.cell is None:
            return self
        return InputError.of_cell(self.cell, self.remedy, self.column or "", row)

    def placed(self, place: str) -> "InputError":
        """The same error about a cell, with its row as the user would find it."""
        problem = f"{self.cell.what} at {place}" if self.cell else self.problem
        return InputError(problem, self.remedy, self.column, self.row)

    def __str__(self) -> str:
        return f"{self.problem}: {self.remedy}" if self.remedy else self.problem


def escaped(line: str) -> str:
    """Text that cannot command a terminal. All that is printed passes through here."""
    return _UNSAFE.sub(lambda match: repr(match[0])[1:-1], line)


@contextmanager
def known_as(copy: object, name: str) -> Iterator[None]:
    """Have errors and notes call a temporary copy by the name of the user's own file."""
    _originals[str(copy)] = name
    try:
        yield
    finally:
        _originals.pop(str(copy), None)


def _told(message: str) -> str:
    # The latest comes first, since it may be a copy of a copy.
    for copy, name in reversed(_originals.copy().items()):
        message = message.replace(copy, name)
    return escaped(message)


def shown(content: object) -> str:
    """A cell as it appears in a message: short, on one line, with text in quotes."""
    text = (
        "null" if content is None else repr(content) if isinstance(content, str) else str(content)
    )
    text = text if text.isprintable() else repr(text)
    return text if len(text) <= 60 else f"{text[:57]}..."


def first_line(error: BaseException) -> str:
    """The gist of a library's error."""
    return next(iter(str(error).strip().splitlines()), type(error).__name__)[:300]


def missing_extra(what: str, extra: str) -> ImportError:
    """The error for an optional part that is not installed."""
    command = f'pip install ".[{extra}]"'
    return ImportError(f"{what} needs evenfill[{extra}]: in a clone of evenfill, run {command}")


def note(message: str) -> None:
    """Tell the user what was detected. The command prints it on standard error."""
    warnings.warn(_told(message), stacklevel=2)


def check_keywords(given: Iterable[str], known: Collection[str]) -> None:
    """Raise as Python would for a function with just these keywords."""
    for name in (name for name in given if name not in known):
        raise TypeError(f"got an unexpected keyword argument {name!r}")


def key_needed() -> InputError:
    """For rows that are to be matched, and have no key."""
    return InputError(
        "the rows of previous must be matched with these", 'name the key with key="id"'
    )
