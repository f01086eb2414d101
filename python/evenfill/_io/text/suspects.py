"""The rows that may be totals, by their labels, their gaps or their size."""

import re
from collections.abc import Mapping
from enum import IntEnum

import numpy as np
import polars as pl

from evenfill._io.text.cells import Places, by_column, nameless, stacked
from evenfill._io.text.spelling import is_word, looks_numeric

_PLAIN = (
    r"total(?:s|e|es|i|t|en)?|totaux|totais|totaal|sum|summe|summa|suma|soma|somme|gesamt"
    r"|insgesamt|razem|ogółem|łącznie|celkem|spolu|součet|összesen|yhteensä|i alt|toplam|ukupno"
    r"|итого?|всего|всього|разом|σύνολο|jumlah|tổng(?: cộng)?|รวม|المجموع|الإجمالي|סה.כ|कुल"
)
_EASTERN = r"合计|合計|总计|總計|総計|小计|小計|集計|汇总|합계|총계|소계"
_CERTAIN = (
    r"(?:grand|sub|sous|overall|gran)[ -]?(?:totals?|totale|totaal)|(?:eind|tussen|del)tota+l"
    r"|total(?:e|es)? (?:général|general|geral|generale|complessivo)|(?:genel|ara) toplam"
    r"|(?:gesamt|zwischen|teil|end)(?:summe|ergebnis)|(?:del|total)summa|suma (?:końcowa|częściowa)"
    rf"|(?:общий|промежуточный) итог|celkový součet|mezisoučet|végösszeg|{_EASTERN}"
)
_WEAK = r"all|alle|overall|tous|todos|ensemble|ergebnis|result|combined"
_STATISTIC = r"average|avg|mean|median|min(?:imum)?|max(?:imum)?|count|mittelwert|moyenne"
_BREAK = r"(?:\s*:|\s+[-–—]+\s)"
# Every label has one of these, which are far cheaper to look for than the forms.
_HINT = (
    r"(?i)tota|sum|som|gesamt|razem|spolu|celk|i alt|toplam|ukupno|jumlah|all|tous|todos|ensemble"
    r"|ergebnis|result|combined|av|me[ad]|min|max|count|mittel|moyenne|sszeg|sszesen|yhteens"
    r"|[^\x00-\xff]"
)


class Label(IntEnum):
    """How a cell says that its row is a total. The higher, the surer."""

    NONE = 0
    STATISTIC = 1
    """`Average`, which goes with a total beside it."""
    WEAK = 2
    """`All regions`, which only sums make a total."""
    PREFIX = 3
    """`Total North`, or a firm's name."""
    SUFFIX = 4
    BARE = 5
    """`Total`, which may yet be a category."""
    CERTAIN = 6


_FORMS = {
    Label.CERTAIN: rf"^\W*(?:{_CERTAIN})\b|\b(?:{_CERTAIN})\W*$|(?:{_EASTERN})\W*$"
    rf"|^\W*(?:{_PLAIN})(?:{_BREAK}\s*[^\d\s]|\s*:\W*$)|\w{_BREAK}\s*(?:{_PLAIN})\W*$",
    Label.BARE: rf"^\W*(?:{_PLAIN})\W*(?:\([^()]*\)\s*)?$",
    Label.SUFFIX: rf"\b(?:{_PLAIN})\W*$|\w ergebnis$",
    Label.PREFIX: rf"^\W*(?:{_PLAIN})\b",
    Label.WEAK: rf"^\W*(?:{_WEAK})\b|\b(?:{_WEAK})\W*$",
    Label.STATISTIC: rf"^\W*(?:{_STATISTIC})\W*$",
}
_ANY = "(?i)" + "|".join(_FORMS.values()).replace(r"\b", "")
_MOST_COLUMNS, _LONGEST = 24, 120
LAST_ROWS = 5
Cells = tuple[str | None, ...]


class Suspects:
    """Takes in a file's rows in order, and keeps little."""

    def __init__(self, sample: pl.DataFrame) -> None:
        self.numeric: list[str] = []
        """Some columns of numbers, by the first rows."""
        texts: list[str] = []
        for j, cells in enumerate(sample.head(30)):
            if len(self.numeric) < _MOST_COLUMNS or (len(texts) < 3 and j < 100):
                own = [cell for cell in cells.to_list() if cell]
                numbers = sum(map(looks_numeric, own))
                if not numbers or numbers < sum(map(is_word, own)):
                    texts.append(cells.name)
                elif len(self.numeric) < _MOST_COLUMNS:
                    self.numeric.append(cells.name)
        self.texts = texts[:3]
        """The columns that name the rows."""
        self.height = 0
        self.labels: list[pl.DataFrame] = []
        """Each has `row`, `column`, `text` and `label`."""
        self.gaps: dict[str, list[Places]] = {}
        """The rows at which those columns, and the first, are empty."""
        self._named = list(dict.fromkeys([*sample.columns[:1], *self.texts]))
        self.peaks: dict[tuple[str, bool], tuple[float, int, Cells]] = {}
        """Each column's largest number, and its longest cell, with its row and those numbers."""
        self.last: list[Cells] = []

    def add(self, rows: pl.DataFrame, numbers: Mapping[str, pl.Series] | None = None) -> None:
        """Only a large file gives its plain columns as `numbers`, and has `peaks` and `last`."""
        if rows.is_empty():
            return
        plain, columns = numbers or {}, nameless(rows)
        self._add_labels({n: cells for n, cells in columns.items() if n not in plain}, rows.height)
        for name in self._named:
            cells = columns[name]
            if cells.has_nulls() or (name not in plain and (cells < ".").any()):
                is_gap = cells.is_null() if name in plain else _is_gap(cells)
                places = is_gap.arg_true().to_numpy().astype(np.int64)
                self.gaps.setdefault(name, []).append(places + self.height)
        if numbers is not None and self.numeric:
            self._add_peaks(pl.DataFrame([rows[name] for name in self.numeric]), numbers)
        self.height += rows.height

    def _add_peaks(self, rows: pl.DataFrame, numbers: Mapping[str, pl.Series]) -> None:
        for name in self.numeric:
            own = numbers.get(name)
            sizes = rows[name].alias("").str.len_bytes() if own is None else own.abs()
            if (row := sizes.arg_max()) is not None:
                key = name, own is None
                if key not in self.peaks or sizes[row] >= self.peaks[key][0]:
                    self.peaks[key] = sizes[row], row + self.height, rows.row(row)
        self.last = (self.last + rows.tail(LAST_ROWS).rows())[-LAST_ROWS:]

    def _add_labels(self, columns: dict[str, pl.Series], height: int) -> None:
        if height > 1000:
            columns = {n: cells for n, cells in columns.items() if not _is_harmless_category(cells)}
        cells = stacked(columns.values())
        if not (has_hint := cells.str.contains(_HINT)).any():
            return
        places = np.flatnonzero(by_column(has_hint, 1, False))
        texts = cells.gather(places)
        distinct = texts.filter(texts.str.len_bytes() <= _LONGEST).unique()
        distinct = distinct.filter(distinct.str.contains(_ANY))
        if not (found := {text: form for text in distinct if (form := _form(text))}):
            return
        own = {
            "row": pl.Series(places % height + self.height),
            "column": pl.Series(list(columns)).gather(places // height),
            # It serves only to count repeats, and would keep its whole block in memory.
            "text": texts.hash(),
            "label": texts.replace_strict(found, default=0, return_dtype=pl.Int8),
        }
        self.labels.append(pl.DataFrame(own).filter(pl.col("label") > 0))


def _is_gap(cells: pl.Series) -> pl.Series:
    return cells.str.strip_chars(" -").fill_null("") == ""


def _is_harmless_category(cells: pl.Series) -> bool:
    return cells.head(400).n_unique() < 200 and not cells.unique().str.contains(_HINT).any()


def _form(text: str) -> int:
    found = (label for label, form in _FORMS.items() if re.search(form, text, re.IGNORECASE))
    return int(next(found, Label.NONE))
