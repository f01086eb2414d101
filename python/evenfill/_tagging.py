"""Labels and attributes become tags on the rows: a code, or a group ratio where that is known."""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from evenfill import _core
from evenfill._errors import InputError, shown
from evenfill._options import Settings
from evenfill._rules import Cells, Labels, Rule
from evenfill._vectors import Codes, Columns, Floats, numbers_of


class Tagger:
    """Tags batches, with codes that stay the same from one to the next."""

    role: str

    def __init__(self, rule: Labels | Cells, given: Any, settings: Settings, lenient: bool) -> None:
        self.given = given
        self.ratios: Floats | None = None if rule.ratio is None else np.empty(0)
        """The group ratio for each code, as far as it is known."""
        self._settings, self._lenient = settings, lenient
        self._strict = tagger_for(rule, settings) if lenient else None
        self._last: tuple[Sequence[Any], int] = (), 0
        self._lock = threading.Lock()
        self._known: int | None = None

    def examples(self) -> list[list[Any]]:
        """For each of the rule's columns, a cell for each code so far: text, or a cell's centre."""
        raise NotImplementedError

    def freeze(self, examples: list[list[Any]], ratios: Floats | None) -> None:
        """Take on another tagger's codes and ratios. A new label or cell is then an error."""
        raise NotImplementedError

    def blame(self, error: InputError) -> InputError:
        """The true fault, if `error` is about a row of the last batch that was marked as bad."""
        sources, first = self._last
        if self._strict is not None and error.column == "value" and error.row is not None:
            row = error.row - first
            try:
                self._strict.tag(
                    Columns(1.0, 1.0, 1.0), [cells[row : row + 1] for cells in sources], error.row
                )
            except InputError as fault:
                return fault
        return error

    def arrays(self) -> Sequence[Any]:
        """What the rule was given, taken as the rows' own data."""
        raise NotImplementedError

    def _codes(self, sources: Sequence[Any], first: int) -> Codes:
        """Each row's code. Extends `ratios` if the rule gives them."""
        raise NotImplementedError

    def _missing(self, sources: Sequence[Any]) -> NDArray[np.bool_]:
        raise NotImplementedError

    def tag(self, columns: Columns, sources: Sequence[Any], first: int = 0) -> Columns:
        """The rows with their tags. They are numbered from `first` in errors."""
        value, cost, cap, *_ = columns
        with self._lock:
            codes, ratios = self._codes(sources, first), self.ratios
        if any(np.shape(column) not in ((), codes.shape) for column in (value, cost, cap)):
            return columns._replace(tags=codes)  # The core reports the lengths.
        self._last = sources, first
        if self._known is not None and codes.max(initial=-1) >= self._known:
            absent = self._missing(sources) | np.isnan(value) | np.isnan(cost) | np.isnan(cap)
            for row in np.flatnonzero((codes >= self._known) & ~absent)[:1].tolist():
                named = ", ".join(shown(source[row]) for source in sources)
                problem = f"the plan has no group for {named} at row {first + row}"
                raise InputError(
                    problem, "fit it again on rows that include that group", "labels", first + row
                )
        skips, tags = self._settings.skips, cast(Codes | Floats, codes)
        missing: Any = self._missing(sources) if skips or self._lenient else np.False_
        bad: Any = np.False_ if skips else missing
        if isinstance(self, CellTagger):
            bad, tags = bad | (codes < 0) & ~missing, np.maximum(codes, 0)
        if ratios is not None:
            tags = ratios.take(codes, mode="clip") if len(ratios) else np.zeros(len(codes))
            if np.isnan(ratios).any():
                bad = bad | np.isnan(tags) & ~(
                    missing | np.isnan(value) | np.isnan(cost) | np.isnan(cap)
                )
        for row in () if self._lenient else np.flatnonzero(bad)[:1].tolist():
            cells = [source[row] for source in sources]
            label = shown(cells[0] if len(cells) == 1 else tuple(cells))
            problem = f"ratio has no entry for the label {label} at row {first + row}"
            raise InputError(problem, "add one, or leave ratio out", "labels", first + row)
        if missing.any() or bad.any():
            value = np.where(bad, math.inf, np.where(missing, math.nan, value))
        return columns._replace(value=value, tags=tags)


class LabelTagger(Tagger):
    role = "label"

    def __init__(self, rule: Labels, settings: Settings, lenient: bool = False) -> None:
        super().__init__(rule, rule.labels, settings, lenient)
        self._mapping = None if rule.ratio is None else as_mapping(rule.ratio)
        self._by_text = {
            str(key).lower(): key for key in self._mapping or () if not isinstance(key, str)
        }
        self._coder = _core.LabelCoder()
        self._firsts: list[list[Any]] = []
        self._count = 0

    def examples(self) -> list[list[Any]]:
        from evenfill._keys import texts_of

        parts = zip(*map(texts_of, self._firsts), strict=True)
        return [[cell for part in column for cell in part] for column in parts]

    def freeze(self, examples: list[list[Any]], ratios: Floats | None) -> None:
        from evenfill._keys import text_frame

        self._mapping, self.ratios, self._known = None, ratios, len(examples[0]) if examples else 0
        keys = text_frame(examples)
        self._firsts = [keys.get_columns()]
        self._coder.code(keys, None)

    def arrays(self) -> Sequence[Any]:
        labels = self.given
        is_plain = type(labels) is np.ndarray and labels.ndim == 1 and labels.dtype.kind in "iub"
        if is_plain and self._mapping is None:
            return [labels]
        from evenfill._keys import label_columns

        return label_columns(labels)

    def _codes(self, sources: Sequence[Any], first: int) -> Codes:
        if isinstance(sources[0], np.ndarray):
            return np.require(sources[0], np.int64, ["C", "A"])
        from evenfill._keys import key_frame, texts_of

        keys = key_frame(sources if self._known is None else texts_of(sources))
        codes = self._coder.code(keys, None if self._settings.skips or self._lenient else first)
        if self._known is not None or codes.max(initial=-1) < self._count:
            return codes
        rows = first_rows(codes, self._count)
        self._firsts.append([source.gather(rows) for source in sources])
        self._count += len(rows)
        if self._mapping is not None and self.ratios is not None:
            labels = zip(*self._firsts[-1], strict=True)
            found = [self._ratio(self._mapping, cells) for cells in labels]
            self.ratios = np.append(self.ratios, found)
        return codes

    def _ratio(self, mapping: Mapping[Any, Any], cells: tuple[Any, ...]) -> float:
        """NaN for a label that has no entry."""
        label = cells[0] if len(cells) == 1 else cells
        label = tuple(label.values()) if isinstance(label, dict) else label
        # Labels from a CSV file are text, whatever they look like.
        for key in (label, self._by_text.get(label.lower() if isinstance(label, str) else "\0")):
            if key is not None and key in mapping:
                return checked_ratio(mapping[key], f"the label {shown(key)}")
        return math.nan

    def _missing(self, sources: Sequence[Any]) -> NDArray[np.bool_]:
        if isinstance(sources[0], np.ndarray):
            return np.zeros(len(sources[0]), bool)
        flags = [(s.fill_nan(None) if s.dtype.is_float() else s).is_null() for s in sources]
        return np.asarray(np.any(flags, axis=0))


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


def tagger_for(rule: Rule | None, settings: Settings, lenient: bool = False) -> Tagger | None:
    """None for a rule that needs nothing but the ratios.

    A `lenient` tagger does not raise for a bad row, but marks it with an infinite value, which
    fails its instance alone.
    """
    if isinstance(rule, Labels):
        return LabelTagger(rule, settings, lenient)
    return CellTagger(rule, settings, lenient) if isinstance(rule, Cells) else None


def first_rows(codes: Codes, known: int) -> Codes:
    """Where each code from `known` on first appears, given that they appear in order."""
    last, size = codes.max(initial=-1), 1 << 16
    while size < len(codes) and codes[:size].max() < last:
        size *= 2
    seen = np.maximum.accumulate(np.maximum(codes[:size], known - 1))
    return np.flatnonzero(np.diff(seen, prepend=known - 1))


def as_mapping(ratio: Any) -> Mapping[Any, Any]:
    """A list stands for a mapping from its positions."""
    if hasattr(ratio, "items"):
        return {_plain_key(key): item for key, item in ratio.items()}
    if isinstance(ratio, list | tuple | np.ndarray):
        return dict(enumerate(ratio))
    raise InputError(f"ratio is {shown(ratio)}", "give a mapping from label to ratio")


def _plain_key(key: Any) -> Any:
    """NumPy's dates do not hash like Python's, which are what Polars gives."""
    if isinstance(key, np.datetime64):
        return (key if np.datetime_data(key.dtype)[0] in "YMWD" else key.astype("M8[us]")).item()
    return key


def checked_ratio(ratio: Any, owner: str) -> float:
    """A group ratio that the user gave."""
    if (
        hasattr(ratio, "__float__")
        and not isinstance(ratio, str)
        and np.ndim(ratio) == 0
        and float(ratio) >= 0
    ):
        return float(ratio)
    raise InputError(f"the ratio for {owner} is {shown(ratio)}", "give a number, 0 or more")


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
