"""Results in a notebook. Styles are inline, and text takes the colour of the notebook's theme."""

from collections.abc import Mapping, Sequence

from evenfill._display.markup import tag
from evenfill._display.style import COLOURS

_CELL = "text-align:left;vertical-align:top;padding:3px 14px 3px 0"


def card(lines: Mapping[str, str], counts: Sequence[int]) -> str:
    """Headings and their texts, under a bar of the rows funded in full, shared and left out."""
    pieces = [
        tag("div", title=f"{count:,} {name}", style=f"flex:{count} 0 3px;background:{colour}")
        for count, name, colour in zip(
            counts, ("funded in full", "shared", "left out"), COLOURS, strict=False
        )
        if count
    ]
    bar = tag("div", *pieces, style="display:flex;gap:1px;height:10px;margin:4px 0 8px")
    rows = (
        tag(
            "tr",
            tag("th", heading, style=_CELL),
            tag("td", *(tag("div", own) for own in text.split("\n")), style=_CELL),
        )
        for heading, text in lines.items()
    )
    whole = tag("div", bar if pieces else "", tag("table", *rows), style="display:inline-block")
    return str(whole)
