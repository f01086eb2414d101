"""Tags from the caller's labels."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evenfill import _core
from evenfill._columns.numbers import Codes, Floats
from evenfill._errors import InputError, shown
from evenfill._options import Settings
from evenfill._rules import Labels
from evenfill._tagging.tagger import Tagger, checked_ratio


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
        from evenfill._key_text import texts_of

        parts = zip(*map(texts_of, self._firsts), strict=True)
        return [[cell for part in column for cell in part] for column in parts]

    def freeze(self, examples: list[list[Any]], ratios: Floats | None) -> None:
        from evenfill._key_text import KnownKeys

        self._mapping, self.ratios, self._known = None, ratios, len(examples[0]) if examples else 0
        self._frozen = KnownKeys(examples)
        self._firsts = [self._frozen.frame.get_columns()]

    def arrays(self) -> Sequence[Any]:
        labels = self.given
        is_plain = type(labels) is np.ndarray and labels.ndim == 1 and labels.dtype.kind in "iub"
        if is_plain and self._mapping is None:
            return [labels]
        from evenfill._columns.keys import label_columns

        return label_columns(labels)

    def _codes(self, sources: Sequence[Any], first: int) -> Codes:
        if isinstance(sources[0], np.ndarray):
            return np.require(sources[0], np.int64, ["C", "A"])
        from evenfill._columns.keys import key_frame

        strict = None if self._settings.skips or self._lenient else first
        if self._known is not None:
            return self._frozen.codes(sources, strict)
        codes = self._coder.code(key_frame(sources), strict)
        if codes.max(initial=-1) < self._count:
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
