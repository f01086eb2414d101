"""The Rust core. Private: the package's functions check and convert arguments for it."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias, final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from evenfill._errors import InputError

_Array: TypeAlias = NDArray[np.float64]
_Codes: TypeAlias = NDArray[np.int64]
_Numbers: TypeAlias = float | _Array
_Batch: TypeAlias = Mapping[str, Any]
"""Columns by the roles that `src/prepare/batch.rs` lists. Keys come in Polars frames."""
_Budget: TypeAlias = tuple[float | None, bool]
_Outcome: TypeAlias = tuple[
    tuple[int, int, int, int, int, float, float, float, float, float, float, float], int, Any
]
"""The figures, how the units were rounded, and how any limits ended."""
_Audit: TypeAlias = tuple[
    int, int, float, float, float, bool, float, float | None, float | None, float
]
_Written: TypeAlias = list[_Array]
"""Each row's allocation, allocated cost and group ratio; None for one that was not wanted."""
_Prepared: TypeAlias = tuple[int | None, _Array | None]
"""The rows that kept their previous group; and the values, if they are blended or blanked."""
_Instances: TypeAlias = _Codes | Scattered
"""Offsets, if each one's rows follow one another."""
_Budgets: TypeAlias = _Budget | _Array | None
"""One for all, an amount for each instance, or the batch's own column."""
_Figures: TypeAlias = tuple[Any, ...]
_Failures: TypeAlias = list[tuple[int, InputError]]

VERSION: str

@final
class Preparer:
    """A call's options, and the labels or cells that its batches have had."""

    def __new__(
        cls, options: bytes, groups: bytes, ratios: Callable[[_Array], _Array] | None, naming: bool
    ) -> Preparer: ...
    @property
    def learns_groups(self) -> bool:
        """Whether it numbers labels or cells as it meets them."""

    def learn(self, batch: _Batch) -> None: ...
    def groups(self) -> tuple[list[list[Any]], list[float] | None]:
        """Those met, with a list for each column; and the ratios, unless rows give them."""

    def forget(self) -> None: ...

@final
class Pass:
    """A pass and its summary so far. It can be pickled."""

    def fresh(self, room: int) -> Pass:
        """The same for other rows, of which it may keep `room` unless all are known to fit."""

    def add(self, preparer: Preparer, batch: _Batch) -> None: ...
    def merge(self, other: Pass) -> None: ...

@final
class Batches:
    """An instance over whose batches `run` takes each pass. At most `room` rows are kept."""

    def __new__(cls, preparer: Preparer, run: Callable[[Pass], None], room: int) -> Batches: ...
    def offer_sample(self, batch: _Batch, population: int) -> None: ...
    def solve(self, budget: _Budget, audited: bool) -> tuple[_Outcome, Cuts, _Audit | None]: ...

@final
class Cuts:
    """Solved instances, in order. They can be pickled."""

    @staticmethod
    def failed() -> Cuts: ...
    @staticmethod
    def gathered(parts: list[Cuts], order: _Codes) -> Cuts: ...
    @staticmethod
    def from_plain(options: bytes, cuts: list[dict[str, Any] | None]) -> Cuts: ...
    def to_plain(self) -> list[dict[str, Any] | None]: ...
    def fill(
        self, preparer: Preparer, batch: _Batch, instances: _Codes | None, ledger: Ledger
    ) -> tuple[_Written, _Prepared]: ...
    def check(self, rows: int, ledger: Ledger) -> None:
        """Raise unless that many rows were filled, and add up to what was solved."""

@final
class Ledger:
    """What was given to the rows filled so far, from any threads. It can be pickled."""

    def merge(self, other: Ledger) -> None: ...
    def totals(self) -> tuple[int, int, int, int, int, float, float]: ...

@final
class KeyCoder:
    """Numbers distinct rows of keys from 0, in the order in which they first appear."""

    def code(self, keys: pl.DataFrame) -> list[_Codes]:
        """Each row's number, and the rows at which new ones appear."""

    def stretches(self, preparer: Preparer, keys: pl.DataFrame) -> list[_Codes]:
        """Where stretches of equal rows start, and the number of each."""

@final
class Scattered:
    """Instances whose rows lie among one another."""

    def codes(self) -> _Codes:
        """Each row's instance."""

def layout_of(preparer: Preparer, keys: pl.DataFrame) -> tuple[_Instances, _Codes]:
    """The instances in the order in which they first appear, and the rows at which they do."""

@final
class Catalogue:
    """Keys that were stored as text, with a list for each column."""

    def __new__(cls, texts: list[list[str | None]]) -> Catalogue: ...
    def __len__(self) -> int: ...
    def find(self, keys: pl.DataFrame) -> _Codes:
        """Each row's place among them, or -1."""

@final
class Profile:
    """Histograms of allocated rows, of bounded size. Batches may come from any threads."""

    def add(
        self,
        rows: tuple[_Numbers, _Numbers, _Numbers, bool],
        allocation: _Array,
        shared: NDArray[np.bool_] | None,
    ) -> None:
        """`shared` marks the rows of the boundary; by default, those that are partly funded."""

    def charts(self) -> list[_Array]:
        """Four flat arrays of five figures per bucket, highest keys first.

        For funded, shared and unfunded ranked rows: least and greatest ratio, demand, the part of
        it that was funded, and rows. Then for shared rows: the same by cap in place of ratio.
        """

@final
class Movement:
    """Adds up how spending moved. NaN counts as none. It can be pickled."""

    def add(self, old: _Array, new: _Array) -> None: ...
    def merge(self, other: Movement) -> None: ...
    def totals(self) -> tuple[float, float, int, int]:
        """The money gained and lost, and the rows that gained and lost."""

@final
class Holding:
    """Adds up what rows keep of what they held. It can be pickled."""

    def add(
        self,
        rows: tuple[_Numbers, _Numbers, _Array, bool],
        allocation: _Array,
        instances: _Codes | None,
        groups: tuple[_Array, _Array] | None = None,
        moves: bool = False,
    ) -> int:
        """The rows are their costs, caps and what they held, and whether that is rounded down.

        `groups` has their group ratios, then and now; the result counts those that are the same.
        With `moves`, their spending is added up too.
        """

    def others(self) -> tuple[int, int, Movement]:
        """The rows that are in both runs, those in no group in either, and the money that moved."""

    def merge(self, other: Holding) -> None: ...
    def totals(self, budgets: list[float]) -> tuple[list[float], int]:
        """What was taken in each instance, and the rows that switched."""

@final
class Footer:
    """What a Parquet file says of itself. Its length is its count of row groups."""

    def __new__(cls, file: Any) -> Footer: ...
    def __len__(self) -> int: ...
    @property
    def is_sound(self) -> bool:
        """Whether its chunks can be copied."""

    def metadata(self) -> list[tuple[str, str]]: ...

@final
class Splicer:
    """Writes the columns of `first`, and those `added` by their names and Polars types.

    The columns that `like` names get the types that they have in its file.
    """

    def __new__(
        cls,
        sink: Any,
        first: Footer,
        added: list[tuple[str, str]],
        like: tuple[Footer, list[str]] | None,
        is_only_source: bool,
    ) -> Splicer: ...
    def add(self, source: Footer, group: int, frames: Iterable[pl.DataFrame]) -> None: ...
    @property
    def bytes(self) -> int: ...
    def finish(self, metadata: list[tuple[str, str]]) -> None: ...

def allocate(
    preparer: Preparer,
    batch: _Batch,
    budget: _Budget,
    return_groups: bool,
    out: _Array | None = None,
) -> tuple[_Outcome, _Array, _Array | None, _Prepared]: ...
def allocate_many(
    preparer: Preparer,
    batch: _Batch,
    instances: _Instances,
    budgets: _Budgets,
    wanted: tuple[bool, bool, bool],
    first: int,
) -> tuple[_Figures, _Failures, _Written, bool, _Prepared]:
    """The flag says whether any group ratio is NaN. Errors number the rows from `first`."""

def plan_many(
    preparer: Preparer, batch: _Batch, instances: _Instances, budgets: _Budgets
) -> tuple[_Figures, _Failures, Cuts]: ...
def audit(preparer: Preparer, batch: _Batch, budget: _Budget) -> tuple[_Outcome, _Audit]: ...
def curve(
    preparer: Preparer, batch: _Batch, budgets: list[_Budget]
) -> list[tuple[float, float, float, float]]: ...
def water_level(cost: _Numbers, cap: _Numbers, budget: _Budget) -> float: ...
def check_budget(budget: _Budget) -> None: ...
def check_budgets(amounts: _Array, first: float) -> None:
    """Raise unless all amounts are the valid budget that is on their instance's `first` row."""

def check_keys(keys: pl.DataFrame, scope: int) -> None:
    """Raise for a null or a duplicate. The first `scope` columns name instances; null is one."""

def buckets(keys: pl.DataFrame, count: int) -> _Codes:
    """A number below `count` for each row, which is the same for equal keys on any machine."""

def key_texts(keys: pl.DataFrame) -> list[list[str | None]]:
    """As a plan stores them."""

def steps(preparer: Preparer, batch: _Batch, allocation: _Array) -> list[_Array]:
    """Each row's step as a plain row: its value, cost and cap, and the units that are funded."""

def gains(old: _Array, new: _Array) -> _Array: ...
def allocated_costs(cost: _Numbers, allocation: _Array) -> _Array: ...
def instruction_sets() -> list[str]:
    """Those that this processor has, widest first."""
