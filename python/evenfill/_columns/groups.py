"""What the core is told of a rule's labels or cells, beyond the rows' own columns."""

import math
import pickle
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from datetime import time, timedelta
from enum import Enum
from functools import lru_cache, partial
from typing import Any, TypedDict

import numpy as np

from evenfill import _core
from evenfill._columns.numbers import Floats, numbers_of
from evenfill._errors import InputError, shown
from evenfill._options import Settings
from evenfill._rules import Cells, Labels, Rule


class Groups(TypedDict, total=False):
    """As `Groups` in `src/prepare/groups.rs`."""

    radii: list[float]
    representatives: list[list[float]]
    labels: list[list[str | None]]
    """The only labels that rows may have: a list of texts for each column."""
    centres: list[list[float]]
    """The only grid cells likewise: a list of coordinates for each attribute."""
    ratios: list[float] | None
    """For each of those, or each representative. Without them, a group's rows give its ratio."""
    of_plan: bool


def groups_of(rule: Rule, width: int, strict: bool = False) -> Groups:
    """For a rule on `width` columns. Unless `strict`, a bad ratio waits for a row to need it."""
    if isinstance(rule, Labels):
        return {} if rule.ratio is None else _given_ratios(rule.ratio, strict)
    if not isinstance(rule, Cells):
        return {}
    if len(rule.radius) not in (1, width):
        problem = f"there are {width} attributes but {len(rule.radius)} radii"
        raise InputError(problem, "give one radius, or one for each attribute")
    radii = list(rule.radius) if len(rule.radius) == width else [rule.radius[0]] * width
    if rule.representatives is None:
        return {"radii": radii}
    if len(axes := axes_of("representatives", rule.representatives)) != width:
        problem = f"there are {width} attributes but the representatives have {len(axes)}"
        raise InputError(problem, "give an m × d array")
    points = np.column_stack(axes)
    ratios = None if rule.ratio is None else _ratios_at(rule.ratio, points).tolist()
    return {"radii": radii, "representatives": points.tolist(), "ratios": ratios}


def preparer_for(settings: Settings, groups: Groups, naming: bool = False) -> _core.Preparer:
    """With `naming`, it remembers the labels that it meets."""
    rule, function = settings.rule, None
    if not isinstance(rule, (Labels, Cells)):
        return plain_preparer(settings.pickled)
    if isinstance(rule, Cells) and rule.ratio is not None and "ratios" not in groups:
        function = partial(_ratios_at, rule.ratio)
    return _core.Preparer(settings.pickled, pickle.dumps(groups), function, naming)


@lru_cache(maxsize=64)
def plain_preparer(options: bytes) -> _core.Preparer:
    """For a rule that needs only the ratios. It has no state, so calls share it."""
    return _core.Preparer(options, pickle.dumps({}), None, False)


def _given_ratios(mapping: Any, strict: bool) -> Groups:
    """A list stands for a mapping from its positions."""
    if not hasattr(mapping, "items") and not isinstance(mapping, list | tuple | np.ndarray):
        raise InputError(f"ratio is {shown(mapping)}", "give a mapping from label to ratio")
    entries = []
    for label, given in mapping.items() if hasattr(mapping, "items") else enumerate(mapping):
        ratio = math.nan
        with suppress(*() if strict else [InputError]):
            ratio = _checked_ratio(given, f"the label {shown(label)}")
        entries.append((list(map(_text, label if isinstance(label, tuple) else [label])), ratio))
    for width, _ in Counter(len(texts) for texts, _ in entries).most_common(1):
        entries = [entry for entry in entries if len(entry[0]) == width]
    labels = zip(*(texts for texts, _ in entries), strict=True)
    return {"labels": list(map(list, labels)), "ratios": [ratio for _, ratio in entries]}


def _text(label: Any) -> str | None:
    """A Python object as text that the core takes for the same key."""
    if isinstance(label, np.datetime64):
        is_day = np.datetime_data(label.dtype)[0] in "YMWD"
        label = label.astype("M8[D]" if is_day else "M8[ns]")
    if isinstance(label, timedelta | np.timedelta64):
        return f"{np.timedelta64(label) // np.timedelta64(1, 'ns')}ns"
    if isinstance(label, bool | np.bool_):
        return str(label).lower()
    if isinstance(label, time):
        return label.isoformat("microseconds")
    if isinstance(label, Enum):
        return _text(label.value)
    return label.hex() if isinstance(label, bytes) else None if label is None else str(label)


def axes_of(name: str, points: Any) -> list[Floats]:
    """The columns of a table or an array of points. A flat list is one column."""
    if hasattr(points, "column_names"):
        columns = points.columns
    elif hasattr(points, "get_columns"):
        columns = points.get_columns()
    else:
        try:
            array = np.asanyarray(points)
        except ValueError as error:
            raise InputError(
                f"the rows of {name} differ in length", "give an n × d array"
            ) from error
        if array.ndim not in (1, 2):
            raise InputError(f"{name} has the shape {array.shape}", "give an n × d array")
        columns = [points] if array.ndim == 1 else list(array.T)
    return [np.asarray(numbers_of(name, column)) for column in columns]


def _ratios_at(function: Callable[[Any], Any], points: Floats) -> Floats:
    """The user's function on all points at once or, if it does not work that way, on each."""
    count, width = points.shape
    if count == 0:
        return np.empty(0)
    # With as many points as coordinates, a result for one point would pass for one for each.
    padded = np.vstack([points, points[:1]]) if count == width else points.copy()
    try:
        ratios = np.asarray(function(padded), dtype=float)
    except (TypeError, ValueError, IndexError):
        ratios = np.empty(0)
    at_once = ratios.shape in ((len(padded),), (len(padded), 1))
    if at_once:
        ratios = ratios.ravel()[:count]
        # A function of one point may take many without error, and mix them up.
        with suppress(TypeError, ValueError, IndexError):
            at_once = np.allclose(function(points[:1].copy()), ratios[0], 1e-9, 0, equal_nan=True)
    if not at_once:
        each = [function(point) for point in points.copy()]
        pairs = zip(each, points.tolist(), strict=True)
        return np.array(
            [_checked_ratio(np.squeeze(ratio)[()], f"the point {at}") for ratio, at in pairs]
        )
    for bad in np.flatnonzero(~(ratios >= 0))[:1]:
        _checked_ratio(ratios[bad], f"the point {points[bad].tolist()}")
    return ratios


def _checked_ratio(ratio: Any, owner: str) -> float:
    is_number = hasattr(ratio, "__float__") and not isinstance(ratio, str) and np.ndim(ratio) == 0
    if is_number and float(ratio) >= 0:
        return float(ratio)
    raise InputError(f"the ratio for {owner} is {shown(ratio)}", "give a number, 0 or more")
