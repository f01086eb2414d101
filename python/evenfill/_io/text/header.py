"""From a file's first rows and the user's settings to its columns' names and its first data."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import TypeAlias

from evenfill._errors import InputError, note
from evenfill._io.text.layout import ROWS_SEEN, find_header, names_of
from evenfill._io.text.settings import Reading
from evenfill._io.text.spelling import is_word, looks_numeric

Record: TypeAlias = tuple[int, list[str]]
"""A row's last line, and its cells."""


@dataclass(frozen=True)
class Layout:
    """Lines are counted from 1."""

    header: list[str]
    names: list[str]
    line: int
    """The header's, or 0."""
    start: int
    """The first that may hold data."""
    top: list[Record]
    """The rows above the data."""
    unit: str
    """What the file calls a line."""
    advice: str = ""
    """What to try if a column is not found."""


def locate(records: Sequence[Record], settings: Reading, name: str, unit: str) -> Layout:
    """`records` has the first rows, and those around any that `settings` names."""
    given, first = settings.get("header_row"), settings.get("first_row", 1)
    rows = [cells for _, cells in records]
    below = [cells for line, cells in records if line >= first and any(map(str.strip, cells))]
    if not below and (first > 1 or given == 0):
        raise InputError(f"{name} has no rows from {unit} {first} on", "give an earlier one")
    if given == 0:
        header = [""] * max(map(len, below))
        return Layout(header, names_of(header, name), 0, first, [], unit)
    if given:
        at = next((i for i, (line, _) in enumerate(records) if line >= given), len(rows))
    else:
        at = _nearest_header(records, first)
    if at >= len(rows) or not _filled(rows[at]):
        remedy = f'give the header\'s {unit} with header_row="N"'
        raise InputError(f"{unit} {given or 1} of {name} has no names", remedy)
    header, end = (rows[at], at) if given else _joined(rows, at)
    line = records[at][0]
    if header != rows[at]:
        note(f"the names of {name} are put together from the {unit}s down to {records[end][0]}")
    elif not given and any(map(_filled, rows[:at])):
        note(f"the header of {name} is taken from {unit} {records[at - 1][0] + 1}")
    advice = _advice(records, at, unit) if end == at else ""
    is_data = not given and end == at and _is_data(rows, at)
    if is_data and not all(map(_is_year, filter(looks_numeric, header))):
        note(f"{unit} {line} of {name} is taken for the header, though it looks like data")
    names = names_of(header, name, advice)
    start = max(records[end][0] + 1, first)
    top = [record for record in records[: end + 3] if record[0] < start]
    return Layout(header, names, line, start, top, unit, advice)


def _filled(cells: Sequence[str]) -> set[int]:
    return {j for j, cell in enumerate(cells) if cell.strip()}


def _numeric(cells: Sequence[str]) -> set[int]:
    return {j for j, cell in enumerate(cells) if looks_numeric(cell)}


def _is_year(cell: str) -> bool:
    return re.fullmatch(r"\s*(19|20)\d\d\s*", cell) is not None


def _nearest_header(records: Sequence[Record], first: int) -> int:
    """A file may hold several tables, and then the first row says which is meant."""
    rows = [cells for _, cells in records]
    top = next((i for i, cells in enumerate(rows) if _filled(cells)), 0)
    usual = top + find_header(rows[top : top + ROWS_SEEN])
    at = next((i for i, (line, _) in enumerate(records) if line >= first), 0)
    for i in (at, at - 1):
        if i > usual and any(map(_numeric, rows[usual + 1 : i])):
            is_full = len(_filled(rows[i])) >= max(map(len, map(_filled, rows[i : i + 2])))
            if is_full and all(is_word(rows[i][j]) for j in _filled(rows[i])) and any(rows[i]):
                return i
    return usual


def _joined(rows: Sequence[list[str]], at: int) -> tuple[list[str], int]:
    """A header that takes several rows, and its last one."""
    header, end = list(rows[at]), at
    after, *rest = rows[at + 1 : at + 6] or [[]]
    numbers = {j for row in rest for j in _numeric(row)}
    counts = Counter(cell.strip() for cell in header if cell.strip())
    has_repeats = len(counts) < counts.total()
    nameless = _filled(after) - _filled(header)
    if nameless and not _numeric(after):
        words = {j for j in _filled(after) & numbers if is_word(after[j])}
        if words and (has_repeats or 2 * len(words) >= max(len(numbers), 3)):
            header, end = header + [""] * (len(after) - len(header)), at + 1
            for j in _filled(after):
                if j in nameless or header[j].strip().endswith(":"):
                    header[j] = after[j]
    if has_repeats and at and len(_filled(rows[at - 1])) > 1:
        # A heading over several columns is written over the first.
        above: list[str] = rows[at - 1] + [""] * len(header)
        groups = accumulate(above, _carried)
        header = [
            f"{group.strip()} {cell.strip()}".strip() if counts[cell.strip()] > 1 else cell
            for cell, group in zip(header, groups, strict=False)
        ]
    return header, end


def _carried(left: str, cell: str) -> str:
    return cell.strip() or left


def _is_data(rows: Sequence[list[str]], at: int) -> bool:
    """Whether a row has its numbers where the next one has."""
    after = next((row for row in rows[at + 1 :] if _filled(row)), rows[at])
    return bool(own := _numeric(rows[at])) and _numeric(after) - {0} <= own


def _advice(records: Sequence[Record], at: int, unit: str) -> str:
    rows = [cells for _, cells in records]
    if all(len(row) <= 1 for row in rows) and all(" " in row[0].strip() for row in rows if row):
        return 'if spaces separate the cells, say so with separator="space"'
    for line, cells in [*records[at + 1 : at + 4], *reversed(records[max(at - 3, 0) : at])]:
        if sum(map(is_word, cells)) > max(len(_filled(rows[at])) // 2, 1) and not _numeric(cells):
            return f'if {unit} {line} is the header, say so with header_row="{line}"'
    if _is_data(rows, at):
        return (
            f'if {unit} {records[at][0]} is data, say that there is no header with header_row="0"'
        )
    return ""
