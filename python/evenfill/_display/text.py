"""Figures as people read them."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import TYPE_CHECKING

from evenfill._errors import escaped

if TYPE_CHECKING:
    import polars as pl


def figure(number: float) -> str:
    """About six significant digits, and two decimals at least."""
    if 1e4 <= abs(number) < 1e15:
        return f"{number:,.2f}".removesuffix(".00")
    return _plain(f"{number:,.6g}")


def percent(fraction: float) -> str:
    """Three significant digits."""
    if abs(fraction) >= 1:
        return f"{100 * fraction:,.0f}%"
    return _plain(f"{100 * fraction:.3g}") + "%"


def _plain(text: str) -> str:
    """Without an exponent, unless there would be too many zeros to count."""
    return f"{Decimal(text):f}" if "e-0" in text else text


def money(number: float, is_part: bool) -> str:
    """An amount, or a part of the budget."""
    return f"{figure(100 * number)}% of the budget" if is_part else figure(number)


def aligned(lines: Mapping[str, str]) -> str:
    """Headings and their texts, in two columns."""
    width = max(map(len, lines))
    below = "\n" + " " * (width + 2)
    return "\n".join(
        f"{name:<{width}}  " + text.replace("\n", below) for name, text in lines.items()
    )


def counted(count: int, noun: str) -> str:
    """A count with its noun, in the plural if need be."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def as_table(frame: "pl.DataFrame") -> str:
    """Columns, aligned on the right. Text is cut short, and cannot move the terminal's cursor."""

    def text(cell: object) -> str:
        plain = "" if cell is None else figure(cell) if isinstance(cell, float) else str(cell)
        plain = escaped(re.sub(r"\s", " ", plain[:41]))
        return plain if len(plain) <= 40 else f"{plain[:37]}..."

    # Python's dates end with the year 9999.
    columns = [c.dt.to_string() if c.dtype.is_temporal() else c for c in frame]
    cells = [list(map(text, row)) for row in [frame.columns, *zip(*columns, strict=True)]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in cells)
