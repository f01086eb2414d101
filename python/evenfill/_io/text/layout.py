"""Where the table is among a file's first rows: its separator, its header and its names."""

import csv
import io
from collections import Counter
from collections.abc import Sequence
from itertools import islice, takewhile

from evenfill._errors import InputError
from evenfill._io.text.spelling import is_word, looks_numeric

Rows = Sequence[Sequence[str]]

ROWS_SEEN = 200
SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}


def first_records(text: str, separator: str, padded: bool = False) -> list[tuple[int, list[str]]]:
    """Some records, each with the number of its last line."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=padded)
    return [(reader.line_num, cells) for cells in islice(reader, ROWS_SEEN)]


def find_separator(text: str, usual: str, path: str, has_header: bool) -> str:
    """The separator that gives most rows one width, and after that the most numbers."""
    scores = {}
    marks = [mark for mark in SEPARATORS if mark in text]
    if marks == [usual]:
        return usual
    for mark in marks:
        rows = [cells for _, cells in first_records(text, mark, True) if "".join(cells).strip()]
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        # Decimal commas split the rows evenly too, but not the header.
        if widths and (2 * widths.total() >= len(rows) or mark == usual):
            header = rows[find_header(rows)]
            cells = [cell for row in rows for cell in row]
            share = sum(map(looks_numeric, cells)) / len(cells)
            is_named = has_header and len(header) > 1 and not any(map(looks_numeric, header))
            is_even = 2 * max(widths.values()) > len(rows)
            # With no header to go by, commas that split the same rows are decimal marks.
            is_rare = not is_named and mark != ","
            scores[mark] = is_even and is_named, max(widths.values()), is_rare, share
    best = [mark for mark in scores if scores[mark] == max(scores.values())]
    if len(best) > 1:
        problem = f"{path} may be separated by {SEPARATORS[best[0]]} or by {SEPARATORS[best[1]]}"
        choice = "tab" if best[1] == "\t" else best[1]
        raise InputError(problem, f'say which, such as with separator="{choice}"')
    return best[0] if best else usual


def find_header(rows: Rows) -> int:
    """The first row that has a name over each column that the rows further down fill."""
    filled = {i: {j for j, cell in enumerate(row) if cell.strip()} for i, row in enumerate(rows)}
    order = [i for i in filled if filled[i]]
    if len(order) < 2:
        return order[0] if order else 0
    numeric = {i: {j for j in filled[i] if looks_numeric(rows[i][j])} for i in order}
    body = [i for i in order[len(order) // 2 :] if numeric[i]] or order[len(order) // 2 :]
    used, numbers = (
        {j for j, n in Counter(j for i in body for j in sets[i]).items() if 2 * n > len(body)}
        for sets in (filled, numeric)
    )
    # A data frame's index has no name.
    needed = used - {min(used)} if len(used) > 2 else used
    for n, (before, i, after) in enumerate(
        zip([None, *order], order, [*order[1:], None], strict=False)
    ):
        if not needed <= filled[i]:
            continue
        if numeric[i] == filled[i] and _counts_up(rows[i]):
            # Columns that are numbered above their names.
            names = next((k for k in order[n + 1 : n + 4] if numeric[k] or used <= filled[k]), i)
            if not numeric[names] and all(is_word(rows[names][j]) for j in used):
                return names
        if before is not None and numbers and numbers <= numeric[i]:
            if numbers <= numeric[before]:
                # No row names all columns, so one that names those of numbers will do.
                above = takewhile(lambda k: not numbers <= numeric[k], order)
                if named := [k for k in above if numbers <= filled[k] and len(filled[k]) > 1]:
                    return named[-1]
            # This is data already, unless it is a header of years under a title.
            return before if len(filled[before]) > 1 or numeric[i] == filled[i] else i
        if after is not None and numbers and used <= filled[after] and not numeric[after]:
            is_remark = numeric[i] or any(cell.strip().endswith(":") for cell in rows[i])
            if is_remark or after > i + 1 or filled[i] < filled[after]:
                continue
        return i
    return order[0]


def _counts_up(row: Sequence[str]) -> bool:
    cells = [cell.strip(" ()[].") for cell in row if cell.strip()]
    return any(cells == [str(first + j) for j in range(len(cells))] for first in (0, 1))


def names_of(header: Sequence[str], path: str, advice: str = "") -> list[str]:
    """The header without padding. A column with no name is called by its number."""
    names = [name.strip().strip("\ufeff\u200b") for name in header]
    taken = Counter(filter(None, names))
    for name, count in taken.items():
        if count > 1:
            advice = advice or 'if that is not the header, give its line with header_row="N"'
            raise InputError(f"{path} has two columns called {name!r}", f"rename one or, {advice}")
    for i, name in enumerate(names):
        if not name:
            name = f"column_{i + 1}"
            while name in taken:
                name += "_"
            names[i] = name
    return names
