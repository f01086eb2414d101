"""Allocation over arrays."""

from evenfill import _core
from evenfill._options import OnMissing, Share, settings
from evenfill._quantities import Quantity, read_budget
from evenfill._results import Allocation
from evenfill._rules import DEFAULT_TOLERANCE, Rule
from evenfill._vectors import Numbers, numbers_of


def allocate(
    value: Numbers,
    cost: Numbers,
    cap: Numbers = 1.0,
    *,
    budget: Quantity,
    tolerance: Quantity = DEFAULT_TOLERANCE,
    rule: Rule | None = None,
    share: Share = "level",
    return_groups: bool = False,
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
        return_groups: Whether to give each row's `group_ratio` too.
        on_missing: Whether a null or NaN is an "error", or a row to "skip".
        threads: The most threads to use; by default, one per core. It never changes the result.

    Raises:
        InputError: A cell or an option cannot be used.
    """
    outcome, allocation, groups = _core.allocate(
        settings(tolerance, rule, share, on_missing, threads),
        (numbers_of("value", value), numbers_of("cost", cost), numbers_of("cap", cap)),
        read_budget(budget),
        bool(return_groups),
    )
    return Allocation(*outcome, allocation, groups)


def water_level(cost: Numbers, cap: Numbers, budget: Quantity) -> float:
    """The level at which `sum(cost * minimum(cap, level))` spends `budget`, and never more.

    Costs must be above 0. If the budget buys everything, the level is the largest cap.

    >>> water_level(cost=[1, 1, 2], cap=[0.25, 1, 1], budget=1.75)
    0.5
    """
    return _core.water_level(numbers_of("cost", cost), numbers_of("cap", cap), read_budget(budget))
