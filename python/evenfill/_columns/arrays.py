"""The arguments of a call on arrays, as the core takes them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from evenfill import _core
from evenfill._columns.groups import axes_of, groups_of, plain_preparer, preparer_for
from evenfill._columns.numbers import Batch, Codes, Floats, is_decimal, numbers_of
from evenfill._columns.wide import Shape, flat, shape_of
from evenfill._errors import InputError
from evenfill._options import ROLES, Options, Settings, settings
from evenfill._results import Change
from evenfill._results.tracker import Tracker
from evenfill._rules import Bands, Cells, Labels


class Given:
    """Arrays, and any that the rule holds."""

    __slots__ = ("batch", "preparer", "settings", "shape")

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
        kind: Any = Options,
        offsets: Codes | None = None,
        check: Callable[[Settings], None] | None = None,
    ) -> None:
        """`check` may refuse the settings before the arrays are looked at."""
        shape = None if type(value) is np.ndarray and value.ndim == 1 else shape_of(value)
        roles: tuple[str, ...] = ()
        if not (minimum is weight is one_of is shape is None):
            if one_of is not None and shape is not None:
                raise InputError("each row of an n × K array is a choice", "leave out one_of")
            columns = minimum, weight, shape if one_of is None else one_of
            roles = tuple(role for role, own in zip(ROLES, columns, strict=True) if own is not None)
        self.shape: Shape | None = shape
        self.settings = checked = settings(options, previous is not None, kind, roles)
        if check is not None:
            check(checked)
        read = numbers_of if shape is None else self._numbers
        self.batch: Batch = {
            "value": read("value", value),
            "cost": read("cost", cost),
            "cap": read("cap", cap),
        }
        if type(checked.rule) is Bands and previous is None and not (roles or checked.whole_units):
            # On a few rows, the tests below would be a tenth of the call.
            self.preparer = plain_preparer(checked.pickled)
            return
        for role, cells in ("minimum", minimum), ("weight", weight):
            self.batch |= {} if cells is None else {role: read(role, cells)}
        self.batch |= {} if one_of is None else _key_columns("one_of", one_of)
        self.batch |= {} if shape is None else {"width": float(shape[1])}
        if checked.whole_units:
            self.batch |= self._lots(key, offsets) | ({"decimal": 1.0} if is_decimal(cost) else {})
        if previous is not None:
            if _is_result(previous) and (previous := previous.group_ratio) is None:
                raise InputError(
                    "the previous result has no group ratios", "make it with return_groups=True"
                )
            self.batch["previous"] = np.atleast_1d(read("previous", previous))
        self.preparer = preparer_for(checked, groups_of(checked.rule, self._add_tags()))

    @classmethod
    def of(
        cls, options: Mapping[str, Any], value: Any, cost: Any, cap: Any, **more: Any
    ) -> "Given":
        """From keywords among which are those of `ROLES`."""
        own = {name: option for name, option in options.items() if name not in ROLES}
        more |= {role: options.get(role) for role in ROLES}
        return cls(own, value, cost, cap, **more)

    def _numbers(self, name: str, given: Any) -> float | Floats:
        return numbers_of(name, given) if self.shape is None else flat(name, given, self.shape)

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

    def shaped(self, cells: Any) -> Any:
        """An output, if there is one, in the shape of the value."""
        return cells if self.shape is None or cells is None else cells.reshape(self.shape)


def _key_columns(role: str, given: Any) -> Batch:
    from evenfill._columns.keys import key_frame, label_columns

    columns = label_columns(given, "labels" if role == "label" else role)
    return {f"{role} {i}": key_frame([column]) for i, column in enumerate(columns)}


def _is_result(previous: Any) -> bool:
    return hasattr(previous, "optimum") and hasattr(previous, "allocation")


def change_since(
    previous: Any, batch: Batch, allocation: Floats, groups: Floats | None, kept: int | None
) -> Change:
    """The money is at today's costs, and is known only from a whole result."""
    tracker = Tracker(True, matched=len(allocation), gone=0) if _is_result(previous) else Tracker()
    tracker.add(batch["previous"], groups, kept)
    if tracker.has_spending:
        before, now = (
            _core.allocated_costs(batch["cost"], units.ravel())
            for units in (previous.allocation, allocation)
        )
        tracker.movement.add(before, now)
    return tracker.change()
