"""What tagging by labels and by cells have in common."""

import math
import threading
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from evenfill._columns.numbers import Codes, Columns, Floats
from evenfill._errors import InputError, shown
from evenfill._options import Settings
from evenfill._rules import Cells, Labels


class Tagger:
    """Tags batches, with codes that stay the same from one to the next."""

    role: str

    def __init__(self, rule: Labels | Cells, given: Any, settings: Settings, lenient: bool) -> None:
        self.given = given
        self.ratios: Floats | None = None if rule.ratio is None else np.empty(0)
        """The group ratio for each code, as far as it is known."""
        self._settings, self._lenient = settings, lenient
        self._strict = cast(Any, type(self))(rule, settings) if lenient else None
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
        if self.role == "attribute":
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
            # Their tags must not depend on which codes were known when they were read.
            tags = np.where(bad | missing, 0, tags)
        return columns._replace(value=value, tags=tags)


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
