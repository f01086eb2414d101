"""Many instances in arrays."""

from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from evenfill import _core
from evenfill._api.arrays import batch_of, change_since, pictured
from evenfill._columns.numbers import Codes, Floats, Numbers, numbers_of
from evenfill._errors import InputError
from evenfill._options import ManyOptions, OnError, Options, settings
from evenfill._quantities import Quantity, read_budget
from evenfill._results.many import Allocations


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
    checked = settings({**options, "on_error": on_error}, previous is not None, ManyOptions)
    amounts, ends = _amounts(budget), _offsets(offsets)
    preparer, batch = batch_of(checked, value, cost, cap, key, previous)
    wanted = True, False, bool(return_groups) or previous is not None
    figures, failures, (allocation, _, groups), _, (kept, skipping) = _core.allocate_many(
        preparer, batch, ends, amounts, wanted, 0
    )
    for instance, error in () if checked.reports else failures:
        raise error.within(f"instance {instance}")
    errors = {instance: str(error) for instance, error in failures}
    change = None if previous is None else change_since(previous, batch, allocation, kept)
    rows = pictured(checked, batch, skipping)
    return Allocations(*figures, allocation, groups, errors, change, rows)  # type: ignore[call-arg, arg-type]


def _amounts(budget: Any) -> tuple[float, bool] | Floats:
    amounts = None if isinstance(budget, str) else numbers_of("budget", budget)
    return amounts if isinstance(amounts, np.ndarray) else read_budget(budget)


def _offsets(offsets: ArrayLike) -> Codes:
    array = np.asarray(offsets)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(
            "offsets is not a list of integers", "give 0, then where each instance ends"
        )
    return np.require(array, np.int64, ["C", "A"])
