"""Many instances in arrays."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evenfill import _core
from evenfill._api.arrays import Held, columns_of
from evenfill._columns.numbers import Codes, Columns, Floats, Numbers, numbers_of
from evenfill._errors import InputError
from evenfill._options import OnError, Options, is_reporting, settings
from evenfill._quantities import Quantity, read_budget
from evenfill._results import FIGURES, Change, Summary
from evenfill._results.totals import Totals
from evenfill._tagging import tagger_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(slots=True, repr=False, eq=False)
class Allocations:
    """The fields of an `Allocation`, with an array of one figure for each instance."""

    rows: NDArray[np.int64]
    full: NDArray[np.int64]
    shared: NDArray[np.int64]
    left_out: NDArray[np.int64]
    skipped: NDArray[np.int64]
    budget: Floats
    spent: Floats
    value: Floats
    optimum: Floats
    loss: Floats
    price: Floats
    level: Floats
    allocation: Floats
    """Units for each row; NaN in an instance that failed."""
    group_ratio: Floats | None
    errors: dict[int, str]
    """Under `on_error="report"`, why instances failed, by their numbers. Their figures are NaN."""
    change: Change | None
    _columns: Columns

    def plot(self) -> "Figure":
        """Demand along the ratio, for all instances together. It reads the input columns again."""
        from evenfill._display.picture import Picture

        return Picture.of_rows(self._columns, self.allocation, math.nan).plot()

    def _totals(self) -> Summary:
        totals = Totals()
        totals.add([getattr(self, name) for name in FIGURES])
        return totals.summary()

    def __repr__(self) -> str:
        return repr(self._totals())

    def _repr_html_(self) -> str:
        return self._totals()._repr_html_()


def allocate_many(
    value: Numbers,
    cost: Numbers,
    cap: Numbers = 1.0,
    *,
    offsets: ArrayLike,
    budget: Quantity | Numbers,
    previous: "Numbers | Allocations | None" = None,
    return_groups: bool = False,
    key: Any = None,
    on_error: OnError = "raise",
    **options: Unpack[Options],
) -> Allocations:
    """Solve many instances in one call. Each gets the bits that `allocate` would give it.

    >>> allocate_many([3, 1, 2, 2], cost=1, offsets=[0, 2, 4], budget=[1.5, 1]).allocation
    array([1. , 0.5, 0.5, 0.5])

    Args:
        offsets: Instance `i` has the rows from `offsets[i]` up to `offsets[i + 1]`.
        budget: An amount for each instance, or one amount or percentage that each of them gets.
        on_error: Whether a bad instance is to "raise", or to "report" while the others are solved.

    The other arguments are those of `allocate`.
    """
    checked, reporting = settings(**options, sticky=previous is not None), is_reporting(on_error)
    amounts = read_budget(budget) if isinstance(budget, str) else _amounts(budget)
    tagger = tagger_for(options.get("rule"), checked, reporting)
    columns = columns_of(
        checked, value, cost, cap, options.get("rule"), key, tagger, ends := _offsets(offsets)
    )
    held = None if previous is None else Held(checked, columns, previous)
    figures, failures, (allocation, _, groups), _ = _core.allocate_many(
        checked.core,
        held.columns if held else columns,
        ends,
        amounts,
        (True, False, bool(return_groups or held)),
    )
    if failures and not reporting:
        instance, error = failures[0]
        raise error.within(f"instance {instance}")
    errors = {
        instance: str(tagger.blame(error) if tagger else error) for instance, error in failures
    }
    change = held and held.change(allocation)
    return Allocations(*figures, allocation, groups, errors, change, columns)  # type: ignore[call-arg, arg-type]


def _amounts(budget: Any) -> tuple[float, bool] | tuple[Floats, bool]:
    amounts = numbers_of("budget", budget)
    return (amounts, False) if isinstance(amounts, np.ndarray) else read_budget(budget)


def _offsets(offsets: ArrayLike) -> Codes:
    array = np.asarray(offsets)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(
            "offsets is not a list of integers", "give 0, then where each instance ends"
        )
    return np.require(array, np.int64, ["C", "A"])
