"""Keys as text, which is how they are matched across types, files and plans."""

import threading
from collections.abc import Sequence

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._columns.numbers import Codes

_WHOLE = r"^(?:-(0)|(-?\d+))\.0+$"
_MOMENT = r"^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(?:(\.\d*[1-9])0*|\.0+)?(?:([+-]\d\d):?(\d\d))?$"


def plain(cells: pl.Expr) -> pl.Expr:
    """A key without what its type or its file added: `7.0` is `7`, and a time has no spare zeros.

    It needs no knowledge of the type, which an expression lacks.
    """
    text = cells.cast(pl.String).str.replace(_WHOLE, "${1}${2}")
    return text.str.replace(_MOMENT, "${1} ${2}${3}${4}${5}")


def plain_text(column: pl.Series) -> pl.Series:
    """`plain`, for a column at hand. NaN is null."""
    column = column.fill_nan(None) if column.dtype.is_float() else column
    return column.to_frame().select(plain(pl.first())).to_series()


def texts_of(columns: Sequence[pl.Series]) -> list[pl.Series]:
    """Keys as a plan stores them: those that differ have texts that differ."""
    texts = []
    for column in columns:
        if column.dtype == pl.Struct:
            texts += texts_of(column.struct.unnest().get_columns())
        elif column.dtype.is_float():
            texts.append(column.cast(pl.String).str.strip_suffix(".0").replace("-0", "0"))
        elif column.dtype == pl.Binary:
            texts.append(column.bin.encode("hex"))
        else:
            is_span = column.dtype == pl.Duration
            texts.append((column.to_physical() if is_span else column).cast(pl.String))
    return texts


class KnownKeys:
    """The keys that a plan has stored, a list for each column, numbered in their order."""

    def __init__(self, texts: Sequence[Sequence[str | None]]) -> None:
        self.frame = _frame([pl.Series(cells, dtype=pl.String) for cells in texts])
        self._coder, self._lock = _core.LabelCoder(), threading.Lock()
        self._coder.code(self.frame, None)

    def codes(self, keys: Sequence[pl.Series], first: int | None = None) -> Codes:
        """Each row's number, or a higher one than any if its key is unknown.

        With `first`, the first row's number, a null is an error.
        """
        texts = _frame(texts_of(keys))
        with self._lock:
            codes = np.array(self._coder.code(texts, first))
        unknown = np.flatnonzero(codes >= self.frame.height)
        if len(unknown) and texts.width == self.frame.width:
            # They may have been fitted in another type, or read from another kind of file.
            known = _frame(list(map(plain_text, self.frame))).with_row_index()
            found = _frame(list(map(plain_text, texts[unknown]))).join(
                known.unique(texts.columns, keep="none"),
                texts.columns,
                "left",
                nulls_equal=True,
                maintain_order="left",
            )
            codes[unknown] = found["index"].fill_null(self.frame.height).to_numpy()
        return codes


def _frame(columns: Sequence[pl.Series]) -> pl.DataFrame:
    return pl.DataFrame([column.alias(str(i)) for i, column in enumerate(columns)])
