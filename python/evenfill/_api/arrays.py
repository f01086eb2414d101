"""Allocation over arrays."""

from collections.abc import Iterable, Sequence
from operator import is_
from typing import TYPE_CHECKING, Any, Unpack

from evenfill import _core
from evenfill._columns.arrays import Given, change_since
from evenfill._columns.numbers import Floats, Numbers, numbers_of
from evenfill._columns.squared import note_same_cells
from evenfill._columns.steps import pictured
from evenfill._columns.wide import in_shape
from evenfill._errors import InputError, shown
from evenfill._limits import Limit
from evenfill._options import OnMissing, Options, Rounding, Settings, Share
from evenfill._quantities import Quantity, read_budget
from evenfill._results import Allocation, Audit, Summary
from evenfill._results.limits import Standings
from evenfill._rules import DEFAULT_TOLERANCE, Rule

if TYPE_CHECKING:
    import polars as pl


class ArrayOptions(Options, total=False):
    """See `allocate`."""

    minimum: Numbers | None
    weight: Numbers | None
    one_of: Any
    limits: Sequence[Limit | str] | None


def allocate(
    value: Numbers,
    cost: Numbers,
    cap: Numbers = 1.0,
    *,
    budget: Quantity | None = None,
    min_ratio: Quantity | None = None,
    target: Quantity | None = None,
    minimum: Numbers | None = None,
    weight: Numbers | None = None,
    one_of: Any = None,
    must_choose: bool = False,
    limits: Sequence[Limit | str] | None = None,
    tolerance: Quantity = DEFAULT_TOLERANCE,
    rule: Rule | None = None,
    share: Share = "level",
    previous: Numbers | Allocation | None = None,
    inertia: Quantity | None = None,
    max_moved: Quantity | None = None,
    blend: Quantity | None = None,
    return_groups: bool = False,
    whole_units: bool = False,
    rounding: Rounding = "lottery",
    key: Any = None,
    seed: int = 0,
    on_missing: OnMissing = "error",
    threads: int | None = None,
    out: Floats | None = None,
) -> Allocation:
    """Divide `budget` over rows: fund groups in order of ratio, and share within the last one.

    >>> allocate([9, 5, 5.01], cost=1, budget=2, tolerance=0.05).allocation
    array([1. , 0.5, 0.5])

    Args:
        value: Value per unit. Like `cost` and `cap`, it is a NumPy array, a list, an Arrow, Polars
            or pandas column, or one number for all rows. An n × K array is n choices of K options;
            the other columns are then n × K, K or one number, and so is the allocation.
        cost: Cost per unit.
        cap: The most units that a row can take; `inf` for no cap.
        budget: An amount, or a share such as `"40%"` of what all that is worth funding costs.
        min_ratio: Nothing of a lower ratio is funded.
        target: Funding stops once the value reaches this. Of these three, the first reached holds.
        minimum: The units that a row gets first, whatever its value.
        weight: A row of the boundary gets this times the level. With 0, it gets only its minimum.
        one_of: Rows with one key here are options, whose parts of their caps sum to 1 or less.
        must_choose: Whether those parts must add up to 1.
        limits: Floors and ceilings on other sums. With them, the budget may be left out.
        tolerance: How far apart the ratios in a group may be. Short for `rule=Bands(tolerance)`.
        rule: How rows are grouped.
        share: Whether the boundary's rows get equal units ("level") or equal fractions of their
            caps ("proportional").
        previous: The last run's result, if its rows were the same; or a mapping of its columns,
            with NaN for a new row. One array is the last allocation if there are limits, `inertia`
            or `max_moved`, and else the last group ratios. With none of those three, a row stays
            in its group while its ratio is within a factor of `1 + tolerance` of it.
        inertia: Units that a row held count as worth this part of their value more.
        max_moved: The most that is taken from rows: an amount, or a part of the budget.
        blend: Rows are allocated on an `estimate`: this part of their last, and the rest of value.
        return_groups: Whether to give each row's `group_ratio` too. `previous` implies it.
        whole_units: Whether to round caps down, and allocations by a lottery. It needs `key`.
        rounding: With "best", the whole units of most value in place of the lottery.
        key: An integer or a string that is each row's own. Of options, only equal ones need it.
        seed: Another seed draws other winners.
        on_missing: Whether a null or NaN is an "error", or a row to "skip".
        threads: The most threads to use; by default, one per core. It never changes the result.
        out: An array of float64 to take the allocation, which spares a new one. After an error,
            its cells mean nothing.

    Raises:
        InputError: A cell or an option cannot be used.
    """
    stops, units = (min_ratio, target, must_choose), (whole_units, rounding, seed)
    rest = (rule, share, on_missing, threads, *stops, *units, inertia, max_moved, blend)
    # On a few rows, looking at options that have their defaults would be a third of the call.
    is_usual = (
        minimum is weight is one_of is previous is limits is None and type(tolerance) is float
    )
    if is_usual and getattr(value, "ndim", 0) == 1 and all(map(is_, rest, _DEFAULTS)):
        given = Given.plain(tolerance, value, cost, cap)
    else:
        own = zip(_NAMES, rest, _DEFAULTS, strict=True)
        options = {name: option for name, option, default in own if option is not default}
        options |= {} if tolerance is DEFAULT_TOLERANCE else {"tolerance": tolerance}
        columns = value, cost, cap, minimum, weight, one_of, key, previous, limits
        given = Given(options, *columns, singles=True)
    if budget is None:
        given.settings.check_stops(budget)
    batch, shape = given.batch, given.shape
    if type(cap) is not float:
        note_same_cells(batch["cost"], batch["cap"], cost is cap)
    own_out = None
    if out is not None:
        per = {f"per {i}": getattr(limit, "per", None) for i, limit in enumerate(limits or ())}
        numbers = {"value": value, "cost": cost, "cap": cap, "minimum": minimum, "weight": weight}
        own_out = given.checked_out(out, numbers | {"one_of": one_of, "key": key, **per})
    try:
        (figures, rounded, limited), allocation, groups, (kept, skipping) = _core.allocate(
            given.preparer,
            batch,
            read_budget(budget),
            bool(return_groups) or not (previous is blend is None),
            own_out,
        )
    except InputError as error:
        raise in_shape(error, shape) from None
    allocation = allocation if own_out is None else own_out
    result = Allocation(*figures, allocation, groups, pictured(given.settings, batch, skipping))
    if rounded:
        result._note_rounding({rounded})
    if limited:
        result._limits = Standings.of([(None, limited)])
    if blend is not None:
        result.estimate = given.shaped(skipping)
    if previous is not None:
        result.change = change_since(given, previous, [allocation, groups], kept, [result.budget])
    if shape is not None:
        result.allocation, result.group_ratio = given.shaped(allocation), given.shaped(groups)
    if out is not None:
        result.allocation = out
    return result


_NAMES = (
    *("rule", "share", "on_missing", "threads", "min_ratio", "target", "must_choose"),
    *("whole_units", "rounding", "seed", "inertia", "max_moved", "blend"),
)
_DEFAULTS = [(allocate.__kwdefaults__ or {})[name] for name in _NAMES]


def audit(
    value: Numbers,
    cost: Numbers,
    cap: Numbers = 1.0,
    *,
    budget: Quantity,
    **options: Unpack[ArrayOptions],
) -> Audit:
    """What the method guarantees for this allocation. The arguments are those of `allocate`.

    >>> found = audit([1, 1], [1, 3], budget=2, tolerance=float("inf"))
    >>> round(found.loss, 3), found.boundary_bound
    (0.333, 1.0)
    """
    given = Given.of(options, value, cost, cap, check=Settings.check_auditable)
    given.settings.check_stops(budget)
    outcome, found = _core.audit(given.preparer, given.batch, read_budget(budget))
    return Audit.of(Summary._of(outcome).loss, found)


def curve(
    value: Numbers,
    cost: Numbers,
    cap: Numbers = 1.0,
    *,
    budgets: Iterable[Quantity] | None = None,
    **options: Unpack[ArrayOptions],
) -> "pl.DataFrame":
    """The budget, value, optimum and price for each of `budgets`, as a Polars frame.

    The default is 0%, 1%, ..., 100% of what all that is worth funding costs. The other arguments
    are those of `allocate`, whose figures these match to within rounding. They are null for a
    budget that does not pay for the minimums.

    >>> curve([3, 1], cost=1, budgets=[0.5, 1.5])["value"].to_list()
    [1.5, 3.5]
    """
    import polars as pl

    if budgets is None:
        budgets = [f"{part}%" for part in range(101)]
    if isinstance(budgets, Iterable) and not isinstance(budgets, str):
        budgets = list(budgets)
    if not isinstance(budgets, list) or any(budget is None for budget in budgets):
        raise InputError(f"budgets is {shown(budgets)}", "give a list of budgets")
    given = Given.of(options, value, cost, cap, check=lambda own: own.check_divisible("a curve"))
    try:
        points = _core.curve(given.preparer, given.batch, list(map(read_budget, budgets)))
    except InputError as error:
        raise in_shape(error, given.shape) from None
    schema = dict.fromkeys(["budget", "value", "optimum", "price"], pl.Float64)
    return pl.DataFrame(points, schema, orient="row").fill_nan(None)


def water_level(cost: Numbers, cap: Numbers, budget: Quantity) -> float:
    """The level at which `sum(cost * minimum(cap, level))` spends `budget`, and never more.

    Costs must be above 0. If the budget buys everything, the level is the largest cap.

    >>> water_level(cost=[1, 1, 2], cap=[0.25, 1, 1], budget=1.75)
    0.5
    """
    return _core.water_level(numbers_of("cost", cost), numbers_of("cap", cap), read_budget(budget))
