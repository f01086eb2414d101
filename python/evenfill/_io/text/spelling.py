"""Numbers as people spell them: `1.234,5`, `$1,200`, `12%`, `(40)`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from evenfill._io.text.cells import stacked

_MISSING = ["", "na", "n/a", "#n/a", "nan", "null", "none"]
# A formula that failed, as a workbook has it when it is saved as text.
_MISSING += ["#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"]
_CODES = "USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR"
_CURRENCY = rf"(?:US|[RACS]|AU|CA|NZ|HK)?\p{{Sc}}|{_CODES}|zł|Kč|kr\.?"
_GAP = r"[\s'\u2019]"
# Roughly, for telling a header from data.
_ROUGH = re.compile(rf"(?:{_CODES}|[^\w])*\d[\d\s.,'\u2019]*(?:[eE][+-]?\d+)?(?:{_CODES}|[^\w])*")


def looks_numeric(cell: str) -> bool:
    """Whether a cell is a number in some spelling."""
    return len(cell) < 60 and _ROUGH.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    """Whether a cell is neither a number nor a sign that one is missing."""
    return cell.strip(" -").lower() not in _MISSING and not looks_numeric(cell)


def is_filled(text: pl.Expr) -> pl.Expr:
    """Where a cell says more than that it is missing."""
    return ~text.str.strip_chars().str.to_lowercase().is_in(_MISSING).fill_null(True)


def number(text: pl.Expr, decimal: str | None) -> pl.Expr:
    """Text as float64, or null. With no `decimal`, it is a point, but `1,234` is not read."""
    if decimal == ",":
        return _spelled(text, decimal)
    plain = text.str.strip_chars().cast(pl.Float64, strict=False)
    # Patterns skip nulls, so plain numbers cost little more than the cast.
    rest: pl.Expr = pl.when(plain.is_null()).then(text)
    if decimal is None:
        rest = rest.str.replace(r"^[^.,]*,[^.,]*$", "")
    return pl.coalesce(plain, _spelled(rest, "."))


def _spelled(text: pl.Expr, decimal: str) -> pl.Expr:
    point = re.escape(decimal)
    group = {",": rf"(?:\.|{_GAP})", ".": rf"(?:,|{_GAP})"}[decimal]
    # Groups of two before the last are India's lakhs and crores.
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})"
    digits = rf"(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?"
    sign = rf"(?:(?:{_CURRENCY})\s*)?"
    amount = rf"{sign}{digits}\s*(?:%\s*|{sign})"
    forms = rf"{sign}[+\-−–]?\s*{amount}|{sign}\(\s*{amount}\)\s*{sign}|{amount}-"
    # The accounting format writes zero as a dash beside the currency.
    is_zero = text.str.contains(rf"^\s*(?:(?:{_CURRENCY})\s*-|-\s*(?:{_CURRENCY}))\s*$")
    # Testing for a pattern is many times cheaper than extracting it.
    is_amount = text.str.contains(rf"^\s*(?:{forms})\s*$")
    bare: pl.Expr = pl.when(is_amount).then(text).when(is_zero).then(pl.lit("0"))
    bare = bare.str.replace_all(rf"{_CURRENCY}|{group}|\)", "")
    bare = bare.str.replace_many(["(", "−", "–", "%", ","], ["-", "-", "-", "e-2", "."])
    return bare.str.replace(r"^(.*)-$", "-$1").cast(pl.Float64, strict=False)


class Evidence(NamedTuple):
    """What a column's cells say about the decimal mark."""

    filled: int = 0
    numbers: int = 0
    points: int = 0
    """Cells that are numbers only with a decimal point."""
    commas: int = 0
    doubtful: str | None = None
    """A cell that is another number with each mark; one with a comma if there is any."""
    adorned: str | None = None
    """A number that is more than digits and a decimal mark."""
    currencies: Sequence[str] = ()

    @property
    def is_numeric(self) -> bool:
        """Whether most cells are numbers."""
        return 2 * self.numbers >= self.filled > 0

    @property
    def vouched(self) -> str | None:
        """The mark that the cells settle. With both, the rarer is an error at its own line."""
        if not self.points and not self.commas:
            return None
        return "," if self.commas > self.points else "."

    def merged(self, later: "Evidence") -> "Evidence":
        """With the evidence of further rows."""
        doubts = [cell for cell in (self.doubtful, later.doubtful) if cell]
        return Evidence(
            self.filled + later.filled,
            self.numbers + later.numbers,
            self.points + later.points,
            self.commas + later.commas,
            min(doubts, key=lambda cell: "," not in cell, default=None),
            self.adorned or later.adorned,
            sorted({*self.currencies, *later.currencies}),
        )


def weigh(columns: Sequence[pl.Series]) -> list[Evidence]:
    """The evidence in each column. One query serves all, however many they are."""
    if not columns:
        return []
    owners = pl.Series(np.repeat(np.arange(len(columns)), [len(cells) for cells in columns]))
    cells = pl.DataFrame({"owner": owners, "text": stacked(columns)}).drop_nulls()
    is_plain = cells["text"].str.contains(r"^-?[0-9]{1,99}(?:\.[0-9]+)?$")
    text, point, comma = pl.col("text"), pl.col("point"), pl.col("comma")
    found = [Evidence()] * len(columns)
    is_doubtful = text.str.contains(r"^-?[1-9][0-9]{0,2}\.[0-9]{3}$")
    plain = cells.filter(is_plain).lazy().with_columns(doubt=is_doubtful)
    plain = plain.group_by("owner").agg(
        filled=pl.len(),
        numbers=pl.len(),
        points=(text.str.contains(".", literal=True) & ~pl.col("doubt")).sum(),
        commas=0,
        doubtful=text.filter("doubt").first(),
    )
    for owner, *own in plain.collect(engine="in-memory").rows():
        found[owner] = Evidence(*own)
    if is_plain.all():
        return found
    # Amounts repeat, and each spelling need be read only once.
    odd = cells.filter(~is_plain).group_by("owner", "text", maintain_order=True).len()
    is_number, count = point.is_finite().fill_null(False) | comma.is_not_null(), pl.col("len")
    is_bare = text.str.contains(r"^\s*[+-]?\d*[.,]?\d*([eE][+-]?\d+)?\s*$")
    rest = odd.lazy().with_columns(point=number(text, "."), comma=number(text, ","))
    rest = rest.with_columns(
        filled=count * is_filled(text),
        numbers=count * is_number,
        points=count * (point.is_finite() & comma.is_null()),
        commas=count * (comma.is_not_null() & point.is_null()),
        with_comma=pl.when((point != comma) & text.str.contains(",")).then(text),
        doubtful=pl.when(point != comma).then(text),
        adorned=pl.when(is_number & ~is_bare).then(text),
        sign=pl.when(is_number).then(text).str.extract(r"(\p{Sc})"),
    )
    rest = rest.group_by("owner").agg(
        pl.col("filled", "numbers", "points", "commas").sum(),
        pl.coalesce(pl.col(name).drop_nulls().first() for name in ("with_comma", "doubtful")),
        pl.col("adorned").drop_nulls().first(),
        pl.col("sign").drop_nulls().unique(),
    )
    for owner, *own in rest.collect(engine="in-memory").rows():
        found[owner] = found[owner].merged(Evidence(*own))
    return found
