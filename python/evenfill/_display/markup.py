"""Pieces of HTML. Whatever is not `Html` already is escaped, so text is safe by default."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

_LONGEST = 1000


class Html(str):
    """Markup that is safe as it is."""

    __slots__ = ()


def clipped(text: str, most: int = _LONGEST) -> str:
    """Text of bounded length, without the control characters that could disguise it."""
    text = "".join(letter if letter.isprintable() else " " for letter in text[: most + 1])
    return text if len(text) <= most else f"{text[: most - 1]}…"


def joined(parts: Iterable[str]) -> Html:
    return Html("".join(p if isinstance(p, Html) else escape(clipped(p)) for p in parts))


def tag(name: str, *children: str, **attributes: str) -> Html:
    """An element. `class_` stands for `class`, and `aria_label` for `aria-label`."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(text)}"' for key, text in attributes.items()
    )
    return Html(f"<{name}{pairs}>{joined(children)}</{name}>")


def facts(lines: Mapping[str, str]) -> Html:
    """Headings and their texts."""
    return tag("dl", *(joined([tag("dt", k), tag("dd", text)]) for k, text in lines.items()))


def table(heads: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "") -> Html:
    """A table that scrolls sideways on a narrow screen. A short row's last cell fills it.

    The `kind` "worded" wraps its cells instead.
    """

    def line(row: Sequence[str]) -> Html:
        rest = len(heads) - len(row)
        wide = {"colspan": str(rest + 1), "class_": "note"} if rest else {}
        cells = [*(tag("td", cell) for cell in row[1:-1]), tag("td", row[-1], **wide)]
        return tag("tr", tag("th", row[0], scope="row"), *cells)

    head = tag("thead", tag("tr", *(tag("th", head, scope="col") for head in heads)))
    whole = tag("table", head, tag("tbody", *map(line, rows)))
    return tag("div", whole, class_=f"scroll {kind}".strip(), tabindex="0")
