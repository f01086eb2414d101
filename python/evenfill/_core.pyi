"""The Rust core. Private: the package's functions check and convert arguments for it."""

from collections.abc import Callable
from typing import Any, TypeAlias, final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from evenfill._errors import InputError

_Array: TypeAlias = NDArray[np.float64]
_Codes: TypeAlias = NDArray[np.int64]
_Numbers: TypeAlias = float | _Array
_Columns: TypeAlias = tuple[
    _Numbers, _Numbers, _Numbers, _Array | _Codes | None, NDArray[np.uint64] | None
]
_Budget: TypeAlias = tuple[float, bool]
_Outcome: TypeAlias = tuple[
    int, int, int, int, int, float, float, float, float, float, float, float
]
_Audit: TypeAlias = tuple[
    int, int, float, float, float, bool, float, float | None, float | None, float
]
_Written: TypeAlias = list[_Array]
"""Each row's allocation, allocated cost and group ratio; None for one that was not wanted."""
_Instances: TypeAlias = _Codes | tuple[_Codes, int]
"""Offsets, or each row's instance and the count of instances."""
_Budgets: TypeAlias = _Budget | tuple[_Array, bool]
"""One for all, or amounts and whether they are by row rather than by instance."""
_Figures: TypeAlias = tuple[NDArray[Any], ...]
_Failures: TypeAlias = list[tuple[int, InputError]]

VERSION: str

@final
class Settings:
    """The options of a call, checked."""

    def __new__(cls, pickled: bytes) -> Settings: ...

@final
class Scan:
    """A pass that is under way."""

    def add(self, columns: _Columns) -> None:
        """Take in the next batch."""

    def __new__(cls, settings: Settings, request: bytes) -> Scan: ...
    def request(self, room: int) -> bytes:
        """The pass, for a worker that may keep `room` rows unless all are known to fit."""

    def result(self) -> bytes: ...
    def merge(self, result: bytes) -> None: ...

@final
class Solved:
    """Solved instances, in order. A new one holds `failed` instances that were not solved."""

    def __new__(cls, failed: int) -> Solved: ...
    def to_plain(self) -> list[dict[str, Any] | None]: ...
    @staticmethod
    def from_plain(settings: Settings, fits: list[dict[str, Any] | None]) -> Solved: ...
    def extend(self, other: Solved) -> None: ...

@final
class Batches:
    """An instance that `feed` adds, batch by batch, to each pass. At most `room` rows are kept."""

    def __new__(cls, settings: Settings, feed: Callable[[Scan], None], room: int) -> Batches: ...
    def offer_sample(self, columns: _Columns, population: int) -> None: ...
    def solve(
        self, budget: _Budget, labelled: bool, audited: bool
    ) -> tuple[_Outcome, Solved, _Audit | None]: ...

@final
class LabelCoder:
    """Numbers distinct rows of keys from 0, in the order in which they first appear."""

    def code(self, keys: pl.DataFrame, refuse_nulls: int | None) -> _Codes:
        """With `refuse_nulls`, a null is an error, in rows numbered from there."""

    def runs(
        self, settings: Settings, keys: pl.DataFrame, most: int, last_use: bool
    ) -> list[_Codes] | None:
        """Where runs of equal rows start, and their codes, unless there are far over `most`.

        If this is a new coder's `last_use`, it need not remember the keys.
        """

@final
class CellCoder:
    """Numbers grid cells likewise, or finds each row's nearest representative."""

    def __new__(
        cls, radii: list[float], representatives: list[float] | None, lenient: bool
    ) -> CellCoder: ...
    def code(self, settings: Settings, attributes: list[_Array], first: int) -> _Codes: ...
    def centres(self, start: int) -> _Array:
        """The centres of the grid cells from number `start` on, one after another."""

@final
class Filler:
    """Allocates batches, from any threads in any order."""

    def __new__(cls, settings: Settings, solved: Solved) -> Filler: ...
    def fill(self, columns: _Columns, instances: _Codes | None) -> _Written: ...
    def result(self) -> bytes: ...
    def merge(self, result: bytes) -> None: ...
    def totals(self) -> tuple[int, int, int, int, int, float, float]: ...
    def check(self, rows: int) -> None:
        """Raise unless that many rows were filled, and add up to what was solved."""

def allocate_many(
    settings: Settings,
    columns: _Columns,
    instances: _Instances,
    budgets: _Budgets,
    wanted: tuple[bool, bool, bool],
) -> tuple[_Figures, _Failures, _Written, bool]:
    """The last item says whether any group ratio that was written is NaN."""

def fit_many(
    settings: Settings, columns: _Columns, instances: _Instances, budgets: _Budgets
) -> tuple[_Figures, _Failures, Solved]: ...
def check_budget(budget: _Budget) -> None: ...
def check_budgets(amounts: _Array) -> None:
    """Raise unless all amounts are one valid budget."""

@final
class Profile:
    """Histograms of allocated rows, of bounded size. Batches may come from any threads."""

    def add(self, columns: _Columns, allocation: _Array, shared: NDArray[np.bool_] | None) -> None:
        """`shared` marks the rows of the boundary; by default, those that are partly funded."""

    def charts(self) -> list[_Array]:
        """Four flat arrays of five figures per bucket, highest keys first.

        For funded, shared and unfunded ranked rows: least and greatest ratio, demand, the part of
        it that was funded, and rows. Then for shared rows: the same by cap in place of ratio.
        """

@final
class Movement:
    """Adds up how spending moved. NaN counts as none."""

    def add(self, old: _Array, new: _Array) -> None: ...
    def totals(self) -> tuple[float, float, int, int]:
        """The money gained and lost, and the rows that gained and lost."""

def gains(old: _Array, new: _Array) -> _Array: ...
def allocated_costs(columns: _Columns, allocation: _Array) -> _Array: ...
def hash_keys(settings: Settings, keys: pl.DataFrame) -> NDArray[np.uint64]: ...
def hold(settings: Settings, columns: _Columns, previous: _Array, first: int) -> tuple[_Array, int]:
    """Each row's group ratio, and how many kept their previous one."""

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
