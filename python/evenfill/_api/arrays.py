"""Allocation over arrays."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from evenfill import _core
from evenfill._columns.groups import axes_of, groups_of, plain_preparer, preparer_for
from evenfill._columns.numbers import Batch, Floats, Numbers, numbers_of
from evenfill._errors import InputError, shown
from evenfill._options import OnMissing, Options, Settings, Share, settings
from evenfill._quantities import Quantity, read_budget
from evenfill._results import Allocation, Audit, Change, Summary
from evenfill._results.tracker import Tracker
from evenfill._rules import DEFAULT_TOLERANCE, Bands, Cells, Labels, Rule

if TYPE_CHECKING:
    import polars as pl

    from evenfill._display.picture import Rows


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
    options = {
        "tolerance": tolerance,
        "rule": rule,
        "share": share,
        "on_missing": on_missing,
        "whole_units": whole_units,
        "seed": seed,
        "threads": threads,
    }
    checked = settings(options, has_previous := previous is not None)
    preparer, batch = batch_of(checked, value, cost, cap, key, previous)
    outcome, allocation, groups, (kept, skipping) = _core.allocate(
        preparer, batch, read_budget(budget), has_previous or bool(return_groups)
    )
    result = Allocation(*outcome, allocation, groups, pictured(checked, batch, skipping))
    if has_previous:
        result.change = change_since(previous, batch, allocation, kept)
    return result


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
    (checked := settings(options)).check_divisible("an audit")
    outcome, found = _core.audit(*batch_of(checked, value, cost, cap), read_budget(budget))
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
    (checked := settings(options)).check_divisible("a curve")
    points = _core.curve(*batch_of(checked, value, cost, cap), list(map(read_budget, budgets)))
    schema = dict.fromkeys(["budget", "value", "optimum", "price"], pl.Float64)
    return pl.DataFrame(points, schema, orient="row")


def water_level(cost: Numbers, cap: Numbers, budget: Quantity) -> float:
    """The level at which `sum(cost * minimum(cap, level))` spends `budget`, and never more.

    Costs must be above 0. If the budget buys everything, the level is the largest cap.

    >>> water_level(cost=[1, 1, 2], cap=[0.25, 1, 1], budget=1.75)
    0.5
    """
    return _core.water_level(numbers_of("cost", cost), numbers_of("cap", cap), read_budget(budget))


def batch_of(
    checked: Settings, value: Any, cost: Any, cap: Any, key: Any = None, previous: Any = None
) -> tuple[_core.Preparer, Batch]:
    """Arrays, and any that the rule holds, as the core takes them."""
    batch: Batch = {
        "value": numbers_of("value", value),
        "cost": numbers_of("cost", cost),
        "cap": numbers_of("cap", cap),
    }
    rule, axes = checked.rule, []
    if type(rule) is Bands and previous is None and not checked.whole_units:
        # On a few rows, the tests below would be a tenth of the call.
        return plain_preparer(checked.pickled), batch
    if isinstance(rule, Cells):
        axes = axes_of("attributes", rule.attributes)
        batch |= {f"attribute {i}": axis for i, axis in enumerate(axes)}
    elif isinstance(rule, Labels):
        labels = rule.labels
        is_plain = type(labels) is np.ndarray and labels.ndim == 1 and labels.dtype.kind in "iub"
        if is_plain and rule.ratio is None:
            batch["codes"] = np.require(labels, np.int64, ["C", "A"])
        else:
            batch |= _key_columns("label", labels)
    if checked.whole_units:
        checked.check_key(key)
        batch |= _key_columns("key", key)
    if previous is not None:
        if _is_result(previous) and (previous := previous.group_ratio) is None:
            raise InputError(
                "the previous result has no group ratios", "make it with return_groups=True"
            )
        batch["previous"] = np.atleast_1d(numbers_of("previous", previous))
    return preparer_for(checked, groups_of(rule, len(axes))), batch


def _key_columns(role: str, given: Any) -> Batch:
    from evenfill._columns.keys import key_frame, label_columns

    columns = label_columns(given, "labels" if role == "label" else role)
    return {f"{role} {i}": key_frame([column]) for i, column in enumerate(columns)}


def _is_result(previous: Any) -> bool:
    return hasattr(previous, "optimum") and hasattr(previous, "allocation")


def change_since(previous: Any, batch: Batch, allocation: Floats, kept: int) -> Change:
    """The money is at today's costs, and is known only from a whole result."""
    tracker = Tracker(True, matched=len(allocation), gone=0) if _is_result(previous) else Tracker()
    tracker.add(batch["previous"], kept)
    if tracker.has_spending:
        before, now = (
            _core.allocated_costs(batch["cost"], z) for z in (previous.allocation, allocation)
        )
        tracker.movement.add(before, now)
    return tracker.change()


def pictured(checked: Settings, batch: Batch, skipping: Floats | None) -> "Rows":
    """What a result keeps to plot itself. `skipping` is the value, with NaN for skipped rows."""
    value = batch["value"] if skipping is None else skipping
    return value, batch["cost"], batch["cap"], checked.whole_units
