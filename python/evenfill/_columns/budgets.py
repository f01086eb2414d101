"""A budget for each key of `by`, given as a mapping."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._columns.keys import instance_name, key_frame, series_of
from evenfill._columns.numbers import Floats
from evenfill._errors import InputError, shown
from evenfill._quantities import Quantity, read_budget
from evenfill._results.outcomes import Outcomes

Budgets: TypeAlias = Quantity | pl.Expr | Mapping[Any, Quantity]
"""One budget for all instances, a column of them, or one for each key."""


class KeyedBudgets:
    """Keys are matched as text, like those of a plan, so 7 finds the `7` of a CSV file."""

    def __init__(self, given: Mapping[Any, Quantity], width: int, decimal: str | None) -> None:
        """`width` is the number of columns in `by`."""
        if not width:
            raise InputError(
                "the budget has keys, but the rows have none", 'name them with by="market"'
            )
        if not given:
            raise InputError("the budget has no keys", "give an amount for each key of by")
        self._names = list(given)
        keys = [key if isinstance(key, tuple) else (key,) for key in given]
        for name, key in zip(given, keys, strict=True):
            if len(key) != width:
                raise InputError(
                    f"the budget has the key {shown(name)}, which does not fit by",
                    f"give tuples of {width}" if width > 1 else "give single keys",
                )
        frame = key_frame(series_of("a key of the budget", own) for own in zip(*keys, strict=True))
        self._keys = _core.Catalogue(_core.key_texts(frame))
        self._amounts = np.array([_amount(key, own, decimal) for key, own in given.items()])

    def of(self, keys: Sequence[pl.Series]) -> Floats:
        """Each row's budget."""
        places = self._keys.find(key_frame(keys))
        for row in np.flatnonzero(places < 0)[:1].tolist():
            known = ", ".join(map(shown, self._names[:10])) + ", ..." * (len(self._names) > 10)
            raise InputError(
                f"there is no budget for {instance_name(keys, row)}",
                f"give it one, or 0; the budget's keys are {known}",
            )
        return self._amounts[places]

    def met_by(self, keys: Sequence[pl.Series]) -> set[int]:
        """The places of these instances among the keys."""
        return set(self._keys.find(key_frame(keys)).tolist())

    def check_all_met(self, met: set[int]) -> None:
        """Raise for money that no row could get."""
        for place, name in enumerate(self._names):
            if place not in met:
                raise InputError(
                    f"the budget has the key {shown(name)}, which no row has",
                    "check its spelling, or leave it out",
                )


class Met:
    """Which keys of a mapping of budgets a stream has come to."""

    def __init__(self, budgets: KeyedBudgets | None) -> None:
        self._budgets, self._places = budgets, set[int]()

    def add(self, outcomes: Outcomes) -> None:
        if self._budgets is not None:
            self._places |= self._budgets.met_by(outcomes.keys())

    def check(self) -> None:
        """Raise for any that it has not."""
        if self._budgets is not None:
            self._budgets.check_all_met(self._places)


def _amount(key: object, given: Quantity, decimal: str | None) -> float:
    try:
        amount, is_part = read_budget(given, decimal)
        if is_part or amount is None:
            raise InputError(f"budget is {shown(given)}", "give an amount, such as 5000")
        _core.check_budget((amount, False))
    except InputError as error:
        raise error.within(f"the budget for {shown(key)}") from None
    return amount
