"""One sheet of an xlsx workbook."""

import re
import zipfile
import zlib
from collections.abc import Iterable
from datetime import date, datetime, time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from evenfill._columns.table import column
from evenfill._errors import InputError, first_line, note
from evenfill._io.text.grid import Grid
from evenfill._io.text.layout import ROWS_SEEN, find_header, names_of
from evenfill._io.text.settings import Reading
from evenfill._io.text.spelling import looks_numeric

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

MOST_UNPACKED, MOST_CELLS = 500_000_000, 20_000_000
_SMALLER = "save the sheet as CSV, which is read in batches"


class Sheet(Grid):
    """Cells become text, since one column may hold numbers, text and dates. No digit is lost."""

    def __init__(self, path: str, settings: Reading) -> None:
        title, rows = _load(path, settings.get("sheet"))
        self.name = f"the sheet {title!r} of {path}"
        first = settings.get("header_row", 0) - 1
        if first < 0:
            start = next((i for i, row in enumerate(rows) if any(map(_text, row))), 0)
            top = [[_text(cell) or "" for cell in row] for row in rows[start : start + ROWS_SEEN]]
            if (first := start + find_header(top)) > start:
                note(f"the header of {self.name} is taken from row {first + 1}")
        if first >= len(rows) or not any(header := [_text(cell) or "" for cell in rows[first]]):
            remedy = 'choose a sheet with sheet="NAME", or a row with header_row="N"'
            raise InputError(f"row {first + 1} of {self.name} has no names", remedy)
        self._names = names_of(header, self.name)
        self._rows = [
            i + 1
            for i in range(first + 1, len(rows))
            if any(not isinstance(cell, str) or cell.strip() for cell in rows[i])
        ]
        self._stored: dict[str, pl.Series] = {}
        self.types: dict[str, set[type]] = {}
        columns = []
        for j, name in enumerate(self._names):
            cells = [rows[i - 1][j] for i in self._rows]
            columns.append(texts := pl.Series(name, map(_text, cells), pl.String))
            is_stored = pl.Series([isinstance(c, int | float) for c in cells], dtype=pl.Boolean)
            self._stored[name] = texts.filter(is_stored).unique()
            self.types[name] = {type(cell) for cell in cells if cell != ""}
        self.sample = pl.DataFrame(columns)
        self.frame = self.sample.lazy()
        self.drop_blank_columns(header)

    def written(self, name: str) -> pl.Expr:
        if str not in self.types[name]:
            return column(name).replace_strict({"": ""}, default=None, return_dtype=pl.String)
        return pl.when(~column(name).is_in(self._stored[name].implode())).then(column(name))

    def number(self, name: str, decimal: str | None) -> pl.Expr:
        stored = column(name).cast(pl.Float64, strict=False)
        if str not in self.types[name]:
            return stored
        spelled = super().number(name, decimal)
        return pl.when(self.written(name).is_null()).then(stored).otherwise(spelled)

    def place(self, row: int, name: str | None = None) -> str:
        if name not in self._names:
            return f"row {self._rows[row]} of {self.name}"
        letters, rest = "", self._names.index(name) + 1
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"cell {letters}{self._rows[row]} of {self.name}"


def _text(cell: object) -> str | None:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return (cell.isoformat() if isinstance(cell, date | datetime | time) else str(cell)) or None


def _load(path: str, wanted: str | int | None) -> tuple[str, list[list[object]]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        _check_size(path)
        with Path(path).open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            sheets = [one for one in book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
            titles = [one.name for one in sheets if one.visible == SheetVisibleEnum.Visible]
            listed = ", ".join(map(repr, titles))
            if wanted is not None:
                keys = {str(i + 1): title for i, title in enumerate(titles)}
                keys |= {one.name.strip().casefold(): one.name for one in sheets}
                if (title := keys.get(str(wanted).strip().casefold())) is None:
                    raise InputError(f"{path} has no sheet {wanted!r}", f"its sheets are {listed}")
                titles = [title]
            return _only_table(path, map(book.get_sheet_by_name, titles))
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        problem = f"{path} cannot be read as a workbook ({first_line(error)})"
        raise InputError(problem, "save it again as .xlsx, with no password") from error


def _only_table(path: str, sheets: Iterable["CalamineSheet"]) -> tuple[str, list[list[object]]]:
    """Beside a sheet with columns of numbers, the others are covers and notes."""
    filled, tables = [], []
    for sheet in sheets:
        if sheet.start is None:
            continue
        filled.append(sheet)
        cells = (_text(cell) or "" for row in sheet.to_python(nrows=ROWS_SEEN) for cell in row)
        if sheet.width > 1 and any(map(looks_numeric, cells)):
            tables.append(sheet)
        if len(tables) > 1:
            break
    if not filled:
        raise InputError(f"{path} has no cells to read", 'choose a sheet with sheet="NAME"')
    sheet, *others = tables or filled
    if others:
        problem = f"{path} has several sheets, such as {sheet.name!r} and {others[0].name!r}"
        raise InputError(problem, 'choose one with sheet="NAME"')
    if len(filled) > 1:
        note(f"of the sheets of {path}, only {sheet.name!r} holds a table, so that is read")
    rows: list[list[object]] = [list(row) for row in sheet.to_python(skip_empty_area=False)]
    if _fill_merged(rows, sheet.merged_cell_ranges or []):
        note(f"in {path}, a cell that is merged over several rows counts for each of them")
    return sheet.name, rows


def _fill_merged(rows: list[list[object]], spans: Iterable[Any]) -> bool:
    """Only the top cell of a merge holds its content. Blank rows stay blank."""
    is_used, filled = [any(cell != "" for cell in row) for row in rows], False
    for (top, left), (bottom, _) in spans:
        for i in range(top + 1, min(bottom + 1, len(rows))):
            if left >= len(rows[i]) or rows[i][left] != "" or rows[top][left] == "":
                break
            if is_used[i]:
                rows[i][left], filled = rows[top][left], True
    return filled


def _check_size(path: str) -> None:
    """A sheet is held as a full rectangle, so one far cell could take all memory."""
    with zipfile.ZipFile(path) as archive:
        if (size := sum(part.file_size for part in archive.infolist())) > MOST_UNPACKED:
            problem = f"{path} unpacks to {size:,} bytes, over the limit of {MOST_UNPACKED:,}"
            raise InputError(problem, _SMALLER)
        # Cells that close at once have only a format, and take no room.
        cell = re.compile(rb"""[<:]c\s[^<>]*?\br=["']([A-Z]+)(\d+)["'][^<>]*(?<!/)>""")
        for part in archive.infolist():
            width, height, rest = 0, 0, b""
            with archive.open(part) as file:
                while block := file.read(1 << 22):
                    if found := cell.findall(rest + block):
                        letters, rows = map(set, zip(*found, strict=True))
                        width = max(width, *map(_column_number, letters))
                        height = max(height, *map(int, rows))
                    if width * height > MOST_CELLS:
                        problem = f"a sheet of {path} spans over the limit of {MOST_CELLS:,} cells"
                        raise InputError(problem, f"clear stray cells, or {_SMALLER}")
                    rest = block[-200:]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**i for i, letter in enumerate(reversed(letters)))
