"""Remarks below a table. A row of data that lacks its numbers is not one."""

import re
from collections.abc import Sequence

from evenfill._errors import note, shown
from evenfill._io.text.spelling import looks_numeric

_WORDS = (
    r"(?:data )?sources?|(?:foot)?notes?|n\.?b\.?|remarks?|quellen?|hinweise?|anmerkung(?:en)?"
    r"|stand|fuentes?|notas?|fonte|bron|källa|kilde|źródło|zdroj|источник|примечание|出典|注|来源"
)
_HEADED = re.compile(
    rf"(?:{_WORDS})\s*\d*\s*[:\uff1a]|©|copyright\b"
    r"|(?:generated|exported|downloaded|printed|created|last updated)(?::| on\b| at\b| by\b)",
    re.IGNORECASE,
)
_MARKED = re.compile(r"[*†‡¹²³]|[(\[]?\w[)\]]\s|#\s")


def count_footnotes(rows: Sequence[Sequence[str]], width: int) -> int:
    """How many of a table's last rows, blank ones included, are below its data."""
    count, end = 0, len(rows)
    while end and (not "".join(rows[end - 1]).strip() or _is_remark(rows[end - 1], width)):
        end -= 1
    if not end or width < 2:
        return 0
    data = [row for row in rows[max(end - 5, 0) : end] if "".join(row).strip()]
    has_gap = False
    for i in range(end, len(rows)):
        row = rows[i]
        if (j := next((j for j, cell in enumerate(row) if cell.strip()), None)) is None:
            has_gap = True
            continue
        text, is_short = row[j].strip(), len(row) < width
        words = len(" ".join(row).split())
        among_numbers = not j and all(looks_numeric(own[0]) for own in data)
        longest = max(len(own[j].split()) if own[j:] else 0 for own in data)
        is_sentence = words >= max(longest + 3, 5)
        signs = has_gap + is_short + is_sentence + (among_numbers and words > 1)
        signs += has_gap and words > longest + 1
        is_marked = _MARKED.match(text) and (signs or words > 1)
        if _HEADED.match(text) or is_marked or signs >= 2:
            count = len(rows) - i
            break
    return count


def note_footnotes(place: str, first: Sequence[str]) -> None:
    """Say what was left out."""
    text = next(cell for cell in first if cell.strip())
    note(f"from {place} on ({shown(text)}), the rows are footnotes, and are left out")


def _is_remark(row: Sequence[str], width: int) -> bool:
    first, *rest = (cell.strip() for cell in row if cell.strip())
    if _HEADED.match(first) and (len(row) != width or not any(map(looks_numeric, rest))):
        return True
    if any(map(looks_numeric, [first, *rest])):
        return False
    # A comma in a sentence is followed by a space.
    return not rest or (len(row) != width and all(cell[:1] == " " for cell in row[1:] if cell))
