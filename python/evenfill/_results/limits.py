"""How the limits ended."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from evenfill._display.text import figure
from evenfill._errors import note

if TYPE_CHECKING:
    import polars as pl

COLUMNS = ("name", "key", "at_least", "at_most", "used", "price")
Found: TypeAlias = tuple[bool, list[tuple[int, str, str | None, float, float, float, float]]]
"""One instance's limits as the core gives them, after whether its optimum is proven."""
# A pipe may have no end, so its summary cannot hold the lines of every instance.
_MOST_GATHERED = 100_000


class Line(NamedTuple):
    """A limit over all rows, or one key of one."""

    limit: int
    """Counted with the budget first."""
    name: str
    key: str | None
    low: float
    high: float
    used: float
    charge: float
    """The price, but below 0 at a floor."""
    instance: str | int | None = None

    def cells(self) -> dict[str, Any]:
        """Those of the table of limits."""
        low, high = (bound if math.isfinite(bound) else None for bound in (self.low, self.high))
        cells = dict(
            zip(COLUMNS, (*self[1:3], low, high, self.used, abs(self.charge)), strict=True)
        )
        return cells if self.instance is None else {"instance": self.instance} | cells

    def bounds(self) -> str:
        """In words."""
        if self.low == self.high:
            return f"exactly {figure(self.low)}"
        sides = ("at least", self.low), ("at most", self.high)
        return (
            " and ".join(f"{side} {figure(x)}" for side, x in sides if math.isfinite(x))
            or "no bound"
        )


class Standings(NamedTuple):
    """The lines of one instance, or of several."""

    lines: list[Line]
    is_proven: bool

    @classmethod
    def of(cls, instances: Iterable[tuple[str | int | None, Found | None]]) -> Standings:
        """From each instance's name, and its limits unless it failed."""
        solved = [(name, found) for name, found in instances if found is not None]
        lines = [Line(*line, name) for name, (_, own) in solved for line in own]
        return cls(lines, are_proven(found for _, found in solved))

    @classmethod
    def stored(cls, lines: Iterable[Any], is_proven: bool = True) -> Standings:
        """From JSON, which has infinite bounds as text."""
        return cls([Line(*own[:3], *map(float, own[3:7]), own[7]) for own in lines], is_proven)  # type: ignore[call-arg]

    def table(self) -> pl.DataFrame:
        import polars as pl

        cells = [line.cells() for line in self.lines]
        first = {"instance": type(cells[0]["instance"])} if cells and "instance" in cells[0] else {}
        return pl.DataFrame(cells, first | schema())

    def told(self) -> list[str]:
        """A line for each limit."""
        by_limit = groupby(sorted(self.lines, key=lambda line: line.limit), lambda line: line.limit)
        return [_told(list(lines)) for _, lines in by_limit]


class Gathering:
    """The lines of instances that end one after another: all of them, or else none."""

    def __init__(self) -> None:
        self.standings: Standings | None = None
        self._is_over = False

    def add(self, find: Callable[[], Standings | None]) -> None:
        if self._is_over or (more := find()) is None:
            return
        lines, is_proven = self.standings or Standings([], True)
        lines += more.lines
        self._is_over = len(lines) > _MOST_GATHERED
        self.standings = None if self._is_over else Standings(lines, is_proven and more.is_proven)
        if self._is_over:
            note(
                "the summary leaves out the limits, as there are too many: "
                'list them with summary="each.parquet"'
            )


def are_proven(instances: Iterable[Found | None]) -> bool:
    """Whether the prices prove each optimum. If not, the user is told."""
    if not (is_proven := all(found[0] for found in instances if found is not None)):
        note(
            "the limits hold, but the prices could not prove the optimum: it is only an upper bound"
        )
    return is_proven


def schema() -> dict[str, Any]:
    """That of the table of one instance's limits."""
    import polars as pl

    return {name: pl.String if name in COLUMNS[:2] else pl.Float64 for name in COLUMNS}


def _told(lines: list[Line]) -> str:
    top = max(lines, key=lambda line: abs(line.charge))
    worth = f"one more unit of room is worth {figure(abs(top.charge))}"
    if top.key is None and top.instance is None:
        return f"{top.name}: {figure(top.used)}, with {top.bounds()}; " + (
            f"it binds, and {worth}" if top.charge else "it does not bind"
        )
    count, noun = (
        sum(line.charge != 0 for line in lines),
        "keys" if top.key is not None else "instances",
    )
    place = ", ".join(str(part) for part in (top.instance, top.key) if part is not None)
    most = f"; most of all for {place}, where {worth}" if count else ""
    return f"{top.name}: binds for {count:,} of {len(lines):,} {noun}{most}"
