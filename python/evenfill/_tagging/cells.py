"""Tags from attributes: grid cells, or the nearest representative."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evenfill import _core
from evenfill._columns.numbers import Codes, Floats, numbers_of
from evenfill._errors import InputError
from evenfill._options import Settings
from evenfill._rules import Cells
from evenfill._tagging.tagger import Tagger, checked_ratio


class CellTagger(Tagger):
    role = "attribute"

    def __init__(self, rule: Cells, settings: Settings, lenient: bool = False) -> None:
        super().__init__(rule, rule.attributes, settings, lenient)
        self._rule = rule
        self._coder: _core.CellCoder | None = None

    def examples(self) -> list[list[Any]]:
        if self._coder is None or self._rule.representatives is not None:
            return []
        return list(self._coder.centres(0).reshape(-1, self._width).T.tolist())

    def freeze(self, examples: list[list[Any]], ratios: Floats | None) -> None:
        self._rule = Cells(self.given, self._rule.radius, self._rule.representatives)
        if examples:
            self._codes([np.array(axis, float) for axis in examples], 0)
        self.ratios = ratios
        if self._rule.representatives is None:
            self._known = len(examples[0]) if examples else 0

    def arrays(self) -> Sequence[Any]:
        return _axes("attributes", self.given)

    def _codes(self, sources: Sequence[Any], first: int) -> Codes:
        rule, width = self._rule, len(sources)
        if self._coder is None:
            radii, points = geometry(rule, width)
            self._width = width
            self._coder = _core.CellCoder(
                radii, None if points is None else points.ravel().tolist(), self._lenient
            )
            if points is not None and rule.ratio is not None:
                self.ratios = ratios_at(rule.ratio, points)
        codes = self._coder.code(self._settings.core, [np.asarray(axis) for axis in sources], first)
        if rule.ratio is not None and rule.representatives is None and self.ratios is not None:
            centres = self._coder.centres(len(self.ratios)).reshape(-1, width)
            self.ratios = np.append(self.ratios, ratios_at(rule.ratio, centres))
        return codes

    def _missing(self, sources: Sequence[Any]) -> NDArray[np.bool_]:
        return np.asarray(np.any([np.isnan(np.asarray(axis)) for axis in sources], axis=0))


def _axes(name: str, points: Any) -> list[Floats]:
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


def geometry(rule: Cells, width: int) -> tuple[list[float], Floats | None]:
    """A radius for each of `width` attributes, and any representatives as an m × d array."""
    if len(rule.radius) not in (1, width):
        problem = f"there are {width} attributes but {len(rule.radius)} radii"
        raise InputError(problem, "give one radius, or one for each attribute")
    radii = list(rule.radius) if len(rule.radius) == width else [rule.radius[0]] * width
    if rule.representatives is None:
        return radii, None
    axes = _axes("representatives", rule.representatives)
    if len(axes) != width:
        problem = f"there are {width} attributes but the representatives have {len(axes)}"
        raise InputError(problem, "give an m × d array")
    return radii, np.column_stack(axes)


def ratios_at(function: Callable[[Any], Any], points: Floats) -> Floats:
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
            [checked_ratio(np.squeeze(ratio)[()], f"the point {at}") for ratio, at in pairs]
        )
    for bad in np.flatnonzero(~(ratios >= 0))[:1]:
        checked_ratio(ratios[bad], f"the point {points[bad].tolist()}")
    return ratios
