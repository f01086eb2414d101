"""One sheet of a workbook: xlsx, xlsm, xlsb, xls or ods."""

import zipfile
import zlib
from collections.abc import Iterable
from datetime import date, datetime, time
from itertools import filterfalse
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from evenfill._columns.table import column
from evenfill._errors import InputError, first_line, note
from evenfill._io.sheets import SUMMARY_SHEET, SUMMARY_TITLE, NumberFormat
from evenfill._io.text.footnotes import count_footnotes, note_footnotes
from evenfill._io.text.formulas import uncalculated
from evenfill._io.text.grid import Grid
from evenfill._io.text.header import Record, locate
from evenfill._io.text.layout import ROWS_SEEN
from evenfill._io.text.number_formats import number_formats
from evenfill._io.text.settings import Reading
from evenfill._io.text.spelling import looks_numeric
from evenfill._io.text.workbook_size import check_size, too_wide

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_SAVE_AGAIN = 'save it again, with no password, or read what is really text with format="csv"'
_CALCULATE = "open the workbook in a spreadsheet, recalculate it and save it"


class Sheet(Grid):
    """Cells become text, since one column may hold numbers, text and dates. No digit is lost."""

    def __init__(self, path: str, settings: Reading) -> None:
        title, rows = _load(path, settings.get("sheet"))
        self.name = f"the sheet {title!r} of {path}"
        self._source = path, title
        blanks = _blank_uncalculated(path, title, rows)
        rows = rows[: settings.get("last_row")]
        self.layout = layout = locate(_first_records(rows, settings), settings, self.name, "row")
        self._names, header, end = layout.names, layout.header, len(rows)
        if "last_row" not in settings:
            tail = [_texts(row) for row in rows[max(layout.start - 1, end - ROWS_SEEN) :]]
            if count := count_footnotes(tail, len(header)):
                end -= count
                note_footnotes(f"row {end + 1} of {self.name}", tail[-count])
        self._rows = [
            i + 1
            for i in range(layout.start - 1, end)
            if any(not isinstance(cell, str) or cell.strip() for cell in rows[i])
        ]
        places = {row - 1: i for i, row in enumerate(self._rows)} if blanks else {}
        self._uncalculated = [(places[i], j) for i, j in blanks if i in places]
        self._stored: dict[str, pl.Series] = {}
        self.types: dict[str, set[type]] = {}
        self._typed_in: dict[str, pl.Series] = {}
        columns = []
        for j, name in enumerate(self._names):
            cells = [rows[i - 1][j] for i in self._rows]
            columns.append(texts := pl.Series(name, map(_text, cells), pl.String))
            is_stored = pl.Series([isinstance(c, int | float) for c in cells], dtype=pl.Boolean)
            self._stored[name] = texts.filter(is_stored).unique()
            self.types[name] = {type(cell) for cell in cells if cell != ""}
            if len(self.types[name]) > 1 and self.types[name] <= {str, int, float}:
                self._typed_in[name] = texts.filter(~is_stored)
        self.sample = pl.DataFrame(columns)
        self.frame = self.sample.lazy()
        self.drop_blank_columns(header)

    def check_calculated(self, name: str) -> None:
        """Raise if a column that is to be used has a formula with no result."""
        dropped, own = set(self.dropped.tolist()), self._names.index(name)
        for row, place in self._uncalculated:
            if place == own and row not in dropped:
                problem = f"the formula in {self.place(row, name)} was never calculated"
                raise InputError(problem, _CALCULATE)

    def number_formats(self) -> dict[str, NumberFormat]:
        """For the columns that have one."""
        found = number_formats(*self._source, set(self._rows))
        return {name: found[j] for j, name in enumerate(self._names) if j in found}

    def numbers_among_text(self) -> dict[str, set[str]]:
        """For each column that has both, the cells that were numbers and never text."""
        return {name: set(self._stored[name]) - set(own) for name, own in self._typed_in.items()}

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
        return f"cell {_address(self._rows[row] - 1, self._names.index(name))} of {self.name}"


def _address(row: int, place: int) -> str:
    letters, rest = "", place + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"


def _blank_uncalculated(path: str, title: str, rows: list[list[object]]) -> list[tuple[int, int]]:
    """Empty the cells whose formulas have no result, and give their places."""
    blanks, unsure = uncalculated(path, title)
    for i, j in blanks:
        if i < len(rows) and j < len(rows[i]):
            rows[i][j] = ""
    for cells, what in (blanks, "were never calculated"), (unsure, "may be 0 only as uncalculated"):
        if cells:
            note(f"formulas in {path}, from cell {_address(*cells[0])}, {what}: {_CALCULATE}")
    return blanks


def _first_records(rows: list[list[object]], settings: Reading) -> list[Record]:
    """The first rows that hold anything, and those around the ones that the user named."""
    top = next((i for i, row in enumerate(rows) if any(map(_text, row))), 0)
    starts = top, settings.get("header_row", 0) - 3, settings.get("first_row", 0) - 3
    seen = {i for start in starts for i in range(max(start, 0), start + ROWS_SEEN)}
    return [(i + 1, _texts(rows[i])) for i in sorted(seen) if i < len(rows)]


def _texts(row: list[object]) -> list[str]:
    return [_text(cell) or "" for cell in row]


def _text(cell: object) -> str | None:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return (cell.isoformat() if isinstance(cell, date | datetime | time) else str(cell)) or None


def _load(path: str, wanted: str | int | None) -> tuple[str, list[list[object]]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        check_size(path)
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
            found = map(book.get_sheet_by_name, titles)
            return _only_table(path, filterfalse(_is_summary, found) if titles[1:] else found)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        if "Cell limit" in str(error):
            raise too_wide(path) from error
        problem = f"{path} cannot be read as a workbook ({first_line(error)})"
        raise InputError(problem, _SAVE_AGAIN) from error


def _is_summary(sheet: "CalamineSheet") -> bool:
    if sheet.name != SUMMARY_SHEET or sheet.start is None:
        return False
    return sheet.to_python(nrows=1)[0][0] == SUMMARY_TITLE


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
