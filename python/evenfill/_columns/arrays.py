"""The arguments of a call on arrays, as the core takes them."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from evenfill import _core
from evenfill._columns.groups import axes_of, groups_of, plain_preparer, preparer_for
from evenfill._columns.limits import limit_keys, limit_numbers
from evenfill._columns.numbers import Batch, Codes, Floats, codes_of, is_decimal, numbers_of
from evenfill._columns.wide import Shape, check_labels, flat, flat_keys, shape_of
from evenfill._errors import InputError, shown
from evenfill._limits import Outline, checked_limits
from evenfill._options import NAMES, ROLES, Options, Settings, settings
from evenfill._results import Change
from evenfill._results.tracker import Tracker
from evenfill._rules import Bands, Cells, Labels


class Given:
    """Arrays, and any that the rule holds."""

    __slots__ = ("batch", "before", "preparer", "settings", "shape")

    def __init__(
        self,
        options: Mapping[str, Any],
        value: Any,
        cost: Any,
        cap: Any,
        minimum: Any = None,
        weight: Any = None,
        one_of: Any = None,
        key: Any = None,
        previous: Any = None,
        limits: Any = None,
        kind: Any = Options,
        offsets: Codes | None = None,
        check: Callable[[Settings], None] | None = None,
        singles: bool = False,
    ) -> None:
        """`check` may refuse the settings before the arrays are looked at.

        With `singles`, plain rows of float32 are not converted: the core does so as it reads them.
        """
        shape = None if type(value) is np.ndarray and value.ndim == 1 else shape_of(value)
        roles: tuple[str, ...] = ()
        if not (minimum is weight is one_of is shape is None):
            if one_of is not None and shape is not None:
                raise InputError("each row of an n × K array is a choice", "leave out one_of")
            if shape is not None:
                check_labels(value, {"cost": cost, "cap": cap, "minimum": minimum})
            columns = minimum, weight, shape if one_of is None else one_of
            roles = tuple(role for role, own in zip(ROLES, columns, strict=True) if own is not None)
        self.shape: Shape | None = shape
        limits = () if limits is None else checked_limits(limits)
        outlines = tuple(map(Outline.of, limits)) if limits else ()
        self.settings = checked = settings(options, previous is not None, kind, roles, outlines)
        if check is not None:
            check(checked)
        is_plain = (
            type(checked.rule) is Bands
            and previous is None
            and not (roles or limits or checked.whole_units)
        )
        singles = singles and is_plain and not (checked.blends or checked.is_steered)
        read = self._numbers
        self.batch: Batch = (
            _batch(value, cost, cap, singles)
            if shape is None
            else {
                "value": read("value", value),
                "cost": read("cost", cost),
                "cap": read("cap", cap),
            }
        )
        if is_plain:
            # On a few rows, the tests below would be a tenth of the call.
            self.preparer = plain_preparer(checked.pickled)
            return
        for role, cells in ("minimum", minimum), ("weight", weight):
            self.batch |= {} if cells is None else {role: read(role, cells)}
        self.batch |= {} if one_of is None else _key_columns("one_of", one_of)
        self.batch |= {} if shape is None else {"width": float(shape[1])}
        if checked.whole_units:
            self.batch |= self._lots(key, offsets) | ({"decimal": 1.0} if is_decimal(cost) else {})
        for role, cells in limit_numbers(limits, lambda _: False):
            if isinstance(cells, str):
                problem = f"a limit's {role.split()[0]} is {shown(cells)}, and arrays have no names"
                raise InputError(problem, "give a number or an array, or use allocate_table")
            self.batch[role] = read(role.split()[0], cells)
        self.batch |= dict(limit_keys(limits, self._keys))
        if previous is not None:
            self.before = {
                role: np.atleast_1d(read("previous", cells))
                for role, cells in _recalled(checked, previous).items()
            }
            self.batch |= {
                role: self.before[role] for role in checked.recalled if role in self.before
            }
        self.preparer = preparer_for(checked, groups_of(checked.rule, self._add_tags()))

    @classmethod
    def plain(cls, tolerance: Any, value: Any, cost: Any, cap: Any) -> "Given":
        """For three columns under bands, and nothing else."""
        given = object.__new__(cls)
        (given.settings, given.preparer), given.shape = _for_bands(tolerance), None
        given.batch = _batch(value, cost, cap, True)
        return given

    @classmethod
    def of(
        cls, options: Mapping[str, Any], value: Any, cost: Any, cap: Any, **more: Any
    ) -> "Given":
        """From keywords among which are those of `ROLES`, and the limits."""
        own = {name: option for name, option in options.items() if name not in (*ROLES, "limits")}
        more |= {role: options.get(role) for role in (*ROLES, "limits")}
        return cls(own, value, cost, cap, **more)

    def _numbers(self, name: str, given: Any) -> float | Floats:
        return numbers_of(name, given) if self.shape is None else flat(name, given, self.shape)

    def _keys(self, per: Any) -> list[Any]:
        """The key columns of one limit."""
        from evenfill._columns.keys import key_frame, label_columns

        if isinstance(per, str):
            raise InputError(f"per is {shown(per)}, and arrays have no names", "give an array")
        is_several = isinstance(per, list | tuple) and np.ndim(per[0] if per else 0) > 0
        if is_several and isinstance(per[0], list | tuple) and self.shape is not None:
            is_several = (len(per), len(per[0])) != self.shape
        elif is_several and isinstance(per[0], tuple):
            is_several = False
        columns = per if is_several else [per]
        if self.shape is not None:
            columns = [flat_keys(column, self.shape) for column in columns]
        return [key_frame([own]) for column in columns for own in label_columns(column, "per")]

    def _add_tags(self) -> int:
        """Gives the number of attributes."""
        if isinstance(rule := self.settings.rule, Cells):
            axes = axes_of("attributes", rule.attributes)
            self.batch |= {f"attribute {i}": axis for i, axis in enumerate(axes)}
            return len(axes)
        if isinstance(rule, Labels):
            labels = rule.labels
            is_array = type(labels) is np.ndarray and labels.ndim == 1
            if is_array and labels.dtype.kind in "iub" and rule.ratio is None:
                self.batch["codes"] = np.require(labels, np.int64, ["C", "A"])
            else:
                self.batch |= _key_columns("label", labels)
        return 0

    def _lots(self, key: Any, offsets: Codes | None) -> Batch:
        """What whole units are drawn on. In an n × K array, an option's key is its column."""
        if self.shape is None:
            self.settings.check_key(key)
            return {} if key is None else _key_columns("key", key)
        import polars as pl

        from evenfill._columns.keys import key_frame

        rows, width = self.shape
        if key is None:
            raise InputError("whole units need a key for each row, to draw lots on", "give key=")
        keys = _key_columns("one_of", key)
        for count in {frame.height for frame in keys.values()} - {rows}:
            raise InputError(f"key has {count} rows, and value {rows}", "give one for each choice")
        instances = np.searchsorted([] if offsets is None else offsets, np.arange(rows), "right")
        own = (frame.to_series() for frame in keys.values())
        _core.check_keys(key_frame([pl.Series(instances), *own]), 1)
        owners, places = np.divmod(np.arange(rows * width), width)
        return {role: frame[owners] for role, frame in keys.items()} | _key_columns("key", places)

    def checked_out(self, out: Any, given: Mapping[str, Any]) -> Floats:
        """The caller's own array for the allocation, as a vector. It may be none of the `given`."""
        is_array = type(out) is np.ndarray and out.dtype == np.float64 and out.flags.carray
        if not is_array or (out.ndim != 1 if self.shape is None else out.shape != self.shape):
            raise InputError(
                "out cannot take the allocation",
                "give a writable, contiguous NumPy array of float64, in the shape of the value",
            )
        labels = "labels", getattr(self.settings.rule, "labels", None)
        inputs = self.batch | getattr(self, "before", {})
        for role, cells in *inputs.items(), *given.items(), labels:
            if isinstance(cells, np.ndarray) and np.may_share_memory(cells, out):
                name = "previous" if role in NAMES else role.split()[0]
                raise InputError(f"out shares its memory with {name}", "give an array of its own")
        flat: Floats = out.reshape(-1)
        return flat

    def shaped(self, cells: Any) -> Any:
        """An output, if there is one, in the shape of the value."""
        return cells if self.shape is None or cells is None else cells.reshape(self.shape)


def _batch(value: Any, cost: Any, cap: Any, singles: bool) -> Batch:
    return {
        "value": numbers_of("value", value, singles),
        "cost": numbers_of("cost", cost, singles),
        "cap": numbers_of("cap", cap, singles),
    }


@lru_cache(maxsize=64)
def _for_bands(tolerance: float) -> tuple[Settings, _core.Preparer]:
    checked = settings({"tolerance": tolerance})
    return checked, plain_preparer(checked.pickled)


def _key_columns(role: str, given: Any) -> Batch:
    from evenfill._columns.keys import key_frame, label_columns

    columns = label_columns(given, "labels" if role == "label" else role)
    return {f"{role} {i}": key_frame([column]) for i, column in enumerate(columns)}


def _is_result(previous: Any) -> bool:
    return hasattr(previous, "optimum") and hasattr(previous, "allocation")


def _recalled(checked: Settings, previous: Any) -> dict[str, Any]:
    """What `previous` tells, by role: it is a result, a mapping of its columns, or one column."""
    wants_units, found = checked.is_steered or checked.blends, dict[str, Any]()
    if _is_result(previous):
        found = {role: getattr(previous, name, None) for role, name in NAMES.items()}
    elif isinstance(previous, Mapping):
        found = {role: previous.get(name) for role, name in NAMES.items()}
    elif checked.blends:
        remedy = "give the last result, or a mapping with its allocation and estimate"
        raise InputError("blend needs the last estimates", remedy)
    else:
        return {"held" if wants_units else "previous": previous}
    if wants_units and found["held"] is None:
        raise InputError("previous has no allocation", "give the last result")
    if found["previous"] is None and not wants_units:
        raise InputError(
            "the previous result has no group ratios", "make it with return_groups=True"
        )
    if found["previous"] is None and not checked.is_steered:
        found["previous"] = np.full(np.shape(found["held"]), np.nan)
    return {role: cells for role, cells in found.items() if cells is not None}


def change_since(
    given: Given,
    previous: Any,
    added: list[Any],
    kept: int | None,
    budgets: Any,
    ends: Codes | None = None,
) -> Change:
    """The money is at today's costs. `added` has the allocation and the group ratios."""
    (units, groups), cells = added, given.batch | given.before
    known = given.before.keys() - {"estimate"} - ({"previous"} if given.settings.limits else set())
    known |= {"spent"} if "held" in known else set()
    tracker = Tracker(known, matched=len(units), gone=0) if _is_result(previous) else Tracker(known)
    instances = None if ends is None else codes_of(ends)
    tracker.add(given.settings, cells, [units, None, groups], kept, instances)
    tracker.close(budgets)
    return tracker.change()
