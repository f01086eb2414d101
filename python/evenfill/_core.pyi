"""The Rust core. Private: the package's functions check and convert arguments for it."""

from collections.abc import Callable
from typing import TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Array: TypeAlias = NDArray[np.float64]
_Numbers: TypeAlias = float | _Array
_Columns: TypeAlias = tuple[_Numbers, _Numbers, _Numbers]
_Budget: TypeAlias = tuple[float, bool]
_Outcome: TypeAlias = tuple[
    int, int, int, int, int, float, float, float, float, float, float, float
]

VERSION: str

@final
class Settings:
    """The options of a call, checked."""

    def __new__(
        cls,
        *,
        tolerance: float,
        share: str,
        on_missing: str,
        threads: int | None,
        instructions: str | None,
    ) -> Settings: ...

@final
class Scan:
    """A pass that is under way."""

    def add(self, columns: _Columns) -> None:
        """Take in the next batch."""

@final
class Solved:
    """A solved instance."""

    @property
    def outcome(self) -> _Outcome: ...

@final
class Filler:
    """Allocates batches, from any threads in any order."""

    def __new__(cls, solved: Solved) -> Filler: ...
    def fill(self, columns: _Columns) -> tuple[_Array, _Array, _Array]:
        """Each row's allocation, allocated cost and group ratio."""

    def check(self) -> None:
        """Raise unless the batches filled add up to the instance that was solved."""

def allocate(
    settings: Settings, columns: _Columns, budget: _Budget, return_groups: bool
) -> tuple[_Outcome, _Array, _Array | None]:
    """Solve an instance that is in memory."""

def solve_batches(
    settings: Settings, feed: Callable[[Scan], None], budget: _Budget, room: int
) -> Solved:
    """Solve an instance, keeping at most `room` rows. `feed` adds every batch to each pass."""

def water_level(cost: _Numbers, cap: _Numbers, budget: _Budget) -> float: ...
def instruction_sets() -> list[str]:
    """Those that this processor has, widest first."""
