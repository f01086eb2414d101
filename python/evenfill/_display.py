"""Figures as people read them."""

from collections.abc import Mapping


def figure(number: float) -> str:
    """About six significant digits, and two decimals at least."""
    if 1e4 <= abs(number) < 1e15:
        return f"{number:,.2f}".removesuffix(".00")
    return f"{number:,.6g}"


def percent(fraction: float) -> str:
    """Three significant digits."""
    return f"{100 * fraction:,.0f}%" if abs(fraction) >= 1 else f"{100 * fraction:.3g}%"


def aligned(lines: Mapping[str, str]) -> str:
    """Headings and their texts, in two columns."""
    width = max(map(len, lines))
    return "\n".join(f"{heading:<{width}}  {text}" for heading, text in lines.items())


def counted(count: int, noun: str) -> str:
    """A count with its noun, in the plural if need be."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
