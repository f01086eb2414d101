"""The Rust core. Private: the package's functions check and convert arguments for it."""

from collections.abc import Callable
from typing import TypeAlias, final

import numpy as np
import polars as pl
from numpy.typing import NDArray

_Array: TypeAlias = NDArray[np.float64]
_Codes: TypeAlias = NDArray[np.int64]
_Numbers: TypeAlias = float | _Array
_Columns: TypeAlias = tuple[_Numbers, _Numbers, _Numbers, _Array | _Codes | None]
_Budget: TypeAlias = tuple[float, bool]
_Outcome: TypeAlias = tuple[
    int, int, int, int, int, float, float, float, float, float, float, float
]
_Audit: TypeAlias = tuple[
    int, int, float, float, float, bool, float, float | None, float | None, float
]

VERSION: str

@final
class Settings:
    """The options of a call, checked."""

    def __new__(
        cls,
        *,
        rule: tuple[str, float],
        share: str,
        on_missing: str,
        threads: int | None,
        instructions: str | None,
    ) -> Settings: ...
    @property
    def skips(self) -> bool:
        """Whether rows with a missing cell are skipped."""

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
class Batches:
    """An instance that `feed` adds, batch by batch, to each pass. At most `room` rows are kept."""

    def __new__(cls, settings: Settings, feed: Callable[[Scan], None], room: int) -> Batches: ...
    def label_ratios(self) -> _Array:
        """Value over demand for each label."""

    def solve(self, budget: _Budget) -> Solved: ...
    def audit(self, solved: Solved) -> _Audit: ...

@final
class LabelCoder:
    """Numbers distinct rows of keys from 0, in the order in which they first appear."""

    def code(self, keys: pl.DataFrame, refuse_nulls: int | None) -> _Codes:
        """With `refuse_nulls`, a null is an error, in rows numbered from there."""

@final
class CellCoder:
    """Numbers grid cells likewise, or finds each row's nearest representative."""

    def __new__(cls, radii: list[float], representatives: list[float] | None) -> CellCoder: ...
    def code(self, settings: Settings, attributes: list[_Array], first: int) -> _Codes: ...
    def centres(self, start: int) -> _Array:
        """The centres of the grid cells from number `start` on, one after another."""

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

def audit(settings: Settings, columns: _Columns, budget: _Budget) -> tuple[_Outcome, _Audit]: ...
def curve(
    settings: Settings, columns: _Columns, budgets: list[_Budget]
) -> list[tuple[float, float, float, float]]: ...
def water_level(cost: _Numbers, cap: _Numbers, budget: _Budget) -> float: ...
def instruction_sets() -> list[str]:
    """Those that this processor has, widest first."""
