"""Allocation over arrays."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from evenfill import _core
from evenfill._columns.numbers import Codes, Columns, Floats, Numbers, numbers_of
from evenfill._errors import InputError, shown
from evenfill._options import (
    OnMissing,
    Options,
    Settings,
    Share,
    check_divisible,
    check_key,
    settings,
)
from evenfill._quantities import Quantity, read_budget
from evenfill._results import Allocation, Audit, Change, Summary
from evenfill._rules import DEFAULT_TOLERANCE, Cells, Labels, Rule

if TYPE_CHECKING:
    import polars as pl

    from evenfill._tagging import Tagger


def allocate(
    value: Numbers,
    cost: Numbers,
    cap: Numbers = 1.0,
    *,
    budget: Quantity,
    tolerance: Quantity = DEFAULT_TOLERANCE,
    rule: Rule | None = None,
    share: Share = "level",
    previous: Numbers | Allocation | None = None,
    return_groups: bool = False,
    whole_units: bool = False,
    key: Any = None,
    seed: int = 0,
    on_missing: OnMissing = "error",
    threads: int | None = None,
) -> Allocation:
    """Divide `budget` over rows: fund groups in order of ratio, and share within the last one.

    >>> allocate([9, 5, 5.01], cost=1, budget=2, tolerance=0.05).allocation
    array([1. , 0.5, 0.5])

    Args:
        value: Value per unit. Like `cost` and `cap`, it is a NumPy array, a list, an Arrow, Polars
            or pandas column, or one number for all rows.
        cost: Cost per unit.
        cap: The most units that a row can take.
        budget: An amount, or a share of the ranked rows' demand such as `"40%"`.
        tolerance: How far apart the ratios in a group may be. Short for `rule=Bands(tolerance)`.
        rule: How rows are grouped.
        share: Whether the boundary's rows get equal units ("level") or equal fractions of their
            caps ("proportional").
        previous: Each row's group ratio from the last run, with NaN for a new row; or that run's
            result, if its rows were the same. A row stays in that group while its ratio is within
            a factor of `1 + tolerance` of it. Only for `Bands`.
        return_groups: Whether to give each row's `group_ratio` too. `previous` implies it.
        whole_units: Whether to round caps down, and allocations by a lottery. It needs `key`.
        key: An integer or a string that is each row's own.
        seed: Another seed draws other winners.
        on_missing: Whether a null or NaN is an "error", or a row to "skip".
        threads: The most threads to use; by default, one per core. It never changes the result.

    Raises:
        InputError: A cell or an option cannot be used.
    """
    checked = settings(
        tolerance, rule, share, on_missing, threads, whole_units, seed, previous is not None
    )
    columns = columns_of(checked, value, cost, cap, rule, key)
    if previous is None:
        outcome, allocation, groups = _core.allocate(
            checked.core, columns, read_budget(budget), bool(return_groups)
        )
        return Allocation(*outcome, allocation, groups, columns)
    held = Held(checked, columns, previous)
    outcome, allocation, groups = _core.allocate(
        checked.core, held.columns, read_budget(budget), True
    )
    return Allocation(*outcome, allocation, groups, columns, change=held.change(allocation))


class Held:
    """Rows in arrays, grouped with a memory of the last run."""

    def __init__(self, checked: Settings, columns: Columns, previous: Any) -> None:
        self._before = (
            getattr(previous, "allocation", None) if hasattr(previous, "optimum") else None
        )
        if self._before is not None and (previous := previous.group_ratio) is None:
            raise InputError(
                "the previous result has no group ratios", "make it with return_groups=True"
            )
        groups = np.atleast_1d(numbers_of("previous", previous))
        self._rows, self._matched = len(groups), len(groups) - int(np.isnan(groups).sum())
        groups, self._kept = _core.hold(checked.core, columns, groups, 0)
        self.columns = columns._replace(tags=groups)

    def change(self, allocation: Floats) -> Change:
        """The money is at today's costs, and is known only from a whole result."""
        change = Change(self._matched, self._rows - self._matched, kept=self._kept)
        if self._before is None:
            return change
        movement = _core.Movement()
        movement.add(*(_core.allocated_costs(self.columns, z) for z in (self._before, allocation)))
        return Change(self._rows, 0, 0, self._kept, *movement.totals())


def audit(
    value: Numbers,
    cost: Numbers,
    cap: Numbers = 1.0,
    *,
    budget: Quantity,
    **options: Unpack[Options],
) -> Audit:
    """What the method guarantees for this allocation. The arguments are those of `allocate`.

    >>> found = audit([1, 1], [1, 3], budget=2, tolerance=float("inf"))
    >>> round(found.loss, 3), found.boundary_bound
    (0.333, 1.0)
    """
    checked = settings(**options)
    check_divisible(checked, "an audit")
    columns = columns_of(checked, value, cost, cap, options.get("rule"))
    outcome, found = _core.audit(checked.core, columns, read_budget(budget))
    return Audit.of(Summary(*outcome).loss, found)


def curve(
    value: Numbers,
    cost: Numbers,
    cap: Numbers = 1.0,
    *,
    budgets: Iterable[Quantity] | None = None,
    **options: Unpack[Options],
) -> "pl.DataFrame":
    """The budget, value, optimum and price for each of `budgets`, as a Polars frame.

    The default is 0%, 1%, ..., 100% of the ranked rows' demand. The other arguments are those of
    `allocate`, whose figures these match to within rounding.

    >>> curve([3, 1], cost=1, budgets=[0.5, 1.5])["value"].to_list()
    [1.5, 3.5]
    """
    import polars as pl

    if budgets is None:
        budgets = [f"{part}%" for part in range(101)]
    if isinstance(budgets, str) or not isinstance(budgets, Iterable):
        raise InputError(f"budgets is {shown(budgets)}", "give a list of budgets")
    checked = settings(**options)
    check_divisible(checked, "a curve")
    columns = columns_of(checked, value, cost, cap, options.get("rule"))
    points = _core.curve(checked.core, columns, [read_budget(budget) for budget in budgets])
    schema = dict.fromkeys(["budget", "value", "optimum", "price"], pl.Float64)
    return pl.DataFrame(points, schema, orient="row")


def columns_of(
    checked: Settings,
    value: Numbers,
    cost: Numbers,
    cap: Numbers,
    rule: Rule | None,
    key: Any = None,
    tagger: "Tagger | None" = None,
    instances: Codes | None = None,
) -> Columns:
    """Arrays, and any that the rule holds, as the core takes them."""
    columns = Columns(numbers_of("value", value), numbers_of("cost", cost), numbers_of("cap", cap))
    if rule is not None and isinstance(rule, Labels | Cells):
        from evenfill._tagging import tagger_for

        if tagger := tagger or tagger_for(rule, checked):
            columns = tagger.tag(columns, tagger.arrays())
    if checked.whole_units:
        from evenfill._columns.keys import hashes_of_arrays

        check_key(checked, key)
        columns = columns._replace(hashes=hashes_of_arrays(checked, key, instances))
    return columns


def water_level(cost: Numbers, cap: Numbers, budget: Quantity) -> float:
    """The level at which `sum(cost * minimum(cap, level))` spends `budget`, and never more.

    Costs must be above 0. If the budget buys everything, the level is the largest cap.

    >>> water_level(cost=[1, 1, 2], cap=[0.25, 1, 1], budget=1.75)
    0.5
    """
    return _core.water_level(numbers_of("cost", cost), numbers_of("cap", cap), read_budget(budget))
