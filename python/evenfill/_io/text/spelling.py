"""Numbers as people spell them: `1.234,5`, `$1,200`, `12%`, `(40)`."""

import re
from typing import NamedTuple

import polars as pl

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
    text = text.str.replace(rf"^\s*(?:(?:{_CURRENCY})\s*-|-\s*(?:{_CURRENCY}))\s*$", "0")
    # One chain, so that no step is worked out twice.
    bare = text.str.extract(rf"^\s*({forms})\s*$").str.replace_all(rf"{_CURRENCY}|{group}|\)", "")
    bare = bare.str.replace_many(["(", "−", "–", "%", ","], ["-", "-", "-", "e-2", "."])
    return bare.str.replace(r"^(.*)-$", "-$1").cast(pl.Float64, strict=False)


class Evidence(NamedTuple):
    """What a column's cells say about the decimal mark."""

    filled: int
    numbers: int
    points: int
    """Cells that are numbers only with a decimal point."""
    commas: int
    doubtful: str | None
    """A cell that is another number with each mark; one with a comma if there is any."""
    adorned: str | None
    """A number that is more than digits and a decimal mark."""
    currencies: list[str]

    @property
    def is_numeric(self) -> bool:
        """Whether most cells are numbers."""
        return 2 * self.numbers >= self.filled > 0


def weigh(frame: pl.LazyFrame, cells: pl.Expr) -> Evidence:
    """The evidence in one column."""
    text, point, comma = pl.col("text"), pl.col("point"), pl.col("comma")
    frame = frame.select(text=cells).with_columns(point=number(text, "."), comma=number(text, ","))
    is_number = point.is_finite().fill_null(False) | comma.is_not_null()
    found = frame.select(
        filled=is_filled(text).sum(),
        numbers=is_number.sum(),
        points=(point.is_finite() & comma.is_null()).sum(),
        commas=(comma.is_not_null() & point.is_null()).sum(),
        doubtful=pl.coalesce(
            text.filter((point != comma) & text.str.contains(",")).first(),
            text.filter(point != comma).first(),
        ),
        adorned=text.filter(
            is_number & ~text.str.contains(r"^\s*[+-]?\d*[.,]?\d*([eE][+-]?\d+)?\s*$")
        ).first(),
        currencies=text.filter(is_number).str.extract(r"(\p{Sc})").drop_nulls().unique().implode(),
    )
    return Evidence(*found.collect().row(0))
