"""Many instances in arrays."""

from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from evenfill import _core
from evenfill._api.arrays import ArrayOptions
from evenfill._columns.arrays import Given, change_since
from evenfill._columns.numbers import Codes, Floats, Numbers, codes_of, numbers_of
from evenfill._columns.steps import pictured
from evenfill._columns.wide import in_shape
from evenfill._errors import InputError
from evenfill._options import ManyOptions, OnError
from evenfill._quantities import Budget, Quantity, read_budget
from evenfill._results.limits import Standings
from evenfill._results.many import Allocations
from evenfill._results.summary import FIGURES


def allocate_many(
    value: Numbers,
    cost: Numbers,
    cap: Numbers = 1.0,
    *,
    offsets: ArrayLike,
    budget: Quantity | Numbers | None = None,
    previous: "Numbers | Allocations | None" = None,
    return_groups: bool = False,
    key: Any = None,
    on_error: OnError = "raise",
    **options: Unpack[ArrayOptions],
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
    amounts, ends = _amounts(budget), _offsets(offsets)
    more = {"key": key, "previous": previous, "kind": ManyOptions, "offsets": ends}
    given = Given.of({**options, "on_error": on_error}, value, cost, cap, **more)
    (checked := given.settings).check_stops(budget)
    batch, shape = given.batch, given.shape
    if shape is not None and ends[-1:].tolist() != [shape[0]]:
        problem = f"offsets does not end at {shape[0]}, the number of choices"
        raise InputError(problem, "give 0, then where each instance ends, in order")
    ends = ends if shape is None else ends * shape[1]
    wanted = True, False, bool(return_groups) or previous is not None or checked.blends
    (*figures, rounded, limited), failures, (allocation, _, groups), _, (kept, skipping) = (
        _core.allocate_many(given.preparer, batch, ends, amounts, wanted, 0)
    )
    for instance, error in () if checked.reports else failures:
        raise in_shape(error, shape).within(f"instance {instance}")
    errors = {instance: str(in_shape(error, shape)) for instance, error in failures}
    change = None
    if previous is not None:
        change = change_since(
            given, previous, [allocation, groups], kept, figures[FIGURES.index("budget")], ends
        )
    if checked.has_choices and shape is None:
        import polars as pl

        instances = pl.DataFrame([pl.Series(codes_of(ends))])
        batch = batch | {"one_of instance": instances}
    outputs = given.shaped(allocation), given.shaped(groups), errors, change
    rows = pictured(checked, batch, skipping)
    result = Allocations(*figures, *outputs, rows, _rounded=rounded)  # type: ignore[call-arg, arg-type, misc]
    result.estimate = given.shaped(skipping) if checked.blends else None
    result._limits = Standings.of(enumerate(limited)) if checked.limits else None
    return result


def _amounts(budget: Any) -> Budget | Floats:
    amounts = None if budget is None or isinstance(budget, str) else numbers_of("budget", budget)
    return amounts if isinstance(amounts, np.ndarray) else read_budget(budget)


def _offsets(offsets: ArrayLike) -> Codes:
    array = np.asarray(offsets)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(
            "offsets is not a list of integers", "give 0, then where each instance ends"
        )
    return np.require(array, np.int64, ["C", "A"])
