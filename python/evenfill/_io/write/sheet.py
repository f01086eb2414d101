"""Writing a workbook: the rows, laid out to be read, and a summary of the run."""

import math
import re
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

import polars as pl

from evenfill._errors import InputError, shown
from evenfill._io.record import read_record
from evenfill._io.sheets import SUMMARY_SHEET, SUMMARY_TITLE, NumberFormat
from evenfill._io.write.content import Content
from evenfill._io.write.formats import CELL_LETTERS, check_fits
from evenfill._io.write.summary_sheet import summary_blocks

_MOMENTS: dict[Any, str] = {
    pl.Date: "yyyy-mm-dd",
    pl.Datetime: "yyyy-mm-dd hh:mm:ss",
    pl.Time: "hh:mm:ss",
}
_NARROWEST, _WIDEST, _MARGIN = 8, 60, 2
# The most that a spreadsheet shows of a number with no format.
_GENERAL = 11
# What one of a spreadsheet's own formats may add to a number, and the most that it makes of a date.
_SIGNS, _DATE = 4, 16


class _AllDigits(float):
    """XlsxWriter would round to 16 digits, which can overspend the budget."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self)


def write_sheet(content: Content, path: str) -> None:
    """The rows are on the first sheet, where other programs look for them."""
    import xlsxwriter

    options = {"constant_memory": True, "tmpdir": re.sub(r"[^/\\]*$", "", path)}
    with xlsxwriter.Workbook(path, options) as book:
        _write_rows(book, content)
        if (record := read_record(content.record())) and record["summary"]:
            _write_summary(book, record)


def _write_rows(book: Any, content: Content) -> None:
    frame, kept, mixed = content.frame(), content.number_formats(), content.numbers_among_text()
    sheet, row, schema = book.add_worksheet("allocation"), 0, frame.collect_schema()
    sheet.freeze_panes(1, 0)
    formats = [kept.get(name, _MOMENTS.get(dtype.base_type())) for name, dtype in schema.items()]
    styles = [own and book.add_format({"num_format": own}) for own in formats]
    numbers = [mixed.get(name, ()) for name in schema]
    widths, bold = list(map(len, schema)), book.add_format({"bold": True})
    for place, name in enumerate(schema):
        _write_text(sheet, 0, place, name, bold)
    for batch in frame.collect_batches():
        check_fits("xlsx", pl.Schema(), row + batch.height)
        _check_years(batch)
        widths = list(map(max, widths, map(_width, batch, formats)))
        for cells in batch.iter_rows():
            row += 1
            for place, cell in enumerate(cells):
                own = float(cell) if cell in numbers[place] else cell
                _write_cell(sheet, row, place, own, styles[place])
    for place, width in enumerate(widths):
        sheet.set_column(place, place, min(max(width, _NARROWEST), _WIDEST) + _MARGIN)


def _width(cells: pl.Series, pattern: NumberFormat | None) -> int:
    """In letters. It errs on the wide side, since a number that does not fit is shown as ####."""
    if cells.dtype.is_temporal():
        return (
            _DATE if isinstance(pattern, int) else len(re.sub("mmmm|dddd", " " * 9, pattern or ""))
        )
    if not cells.dtype.is_numeric() or pattern is None:
        longest: Any = cells.cast(pl.String).str.len_chars().max() or 0
        if pattern is not None:
            # Some of the text may be numbers again.
            return int(longest) * 4 // 3 + (
                len(pattern) if isinstance(pattern, str) else _SIGNS + 3
            )
        return min(longest, _GENERAL) if cells.dtype.is_float() else int(longest)
    sizes = cells.cast(pl.Float64).abs()
    largest: Any = sizes.filter(sizes.is_finite()).max() or 0
    if isinstance(pattern, int):
        return len(f"{largest:,.2f}") + _SIGNS
    return len(f"{largest:,.0f}") + len(pattern.split(";")[0].replace("#,##0", "")) + _MARGIN


def _write_summary(book: Any, record: dict[str, Any]) -> None:
    sheet, row = book.add_worksheet(SUMMARY_SHEET), 0
    bold = book.add_format({"bold": True})
    grouped = {int: "#,##0", float: "#,##0.00"}
    styles = {kind: book.add_format({"num_format": own}) for kind, own in grouped.items()}
    sheet.set_column(0, 5, 20)
    _write_text(sheet, 0, 0, SUMMARY_TITLE, bold)
    for headings, *lines in summary_blocks(record):
        row += 2
        for place, heading in enumerate(headings):
            _write_text(sheet, row, place, heading, bold)
        for line in lines:
            row += 1
            for place, cell in enumerate(line):
                is_large = isinstance(cell, int | float) and abs(cell) >= 1000
                own = cell[:CELL_LETTERS] if isinstance(cell, str) else cell
                _write_cell(sheet, row, place, own, styles[type(cell)] if is_large else None)


def _check_years(batch: pl.DataFrame) -> None:
    for cells in batch.select(pl.selectors.date() | pl.selectors.datetime()):
        if not cells.dt.year().is_between(1, 9999).all():
            problem = f"the column {cells.name!r} has a year outside 1 to 9999, which a sheet lacks"
            raise InputError(problem, "write CSV or Parquet instead")


def _write_cell(sheet: Any, row: int, place: int, cell: Any, style: Any = None) -> None:
    """What a sheet cannot hold exactly becomes text, which is never a formula or a link."""
    if cell is None:
        return
    if isinstance(cell, bool):
        sheet.write_boolean(row, place, cell)
    elif (isinstance(cell, float) and math.isfinite(cell)) or (
        isinstance(cell, int) and abs(cell) < 10**15
    ):
        sheet.write_number(row, place, _AllDigits(cell) if isinstance(cell, float) else cell, style)
    elif isinstance(cell, Decimal) and Decimal(repr(float(cell))) == cell:
        sheet.write_number(row, place, _AllDigits(cell), style)
    elif (
        type(cell) in (date, datetime, time)
        and not getattr(cell, "tzinfo", None)
        and getattr(cell, "year", 1901) > 1900
    ):
        sheet.write_datetime(row, place, cell, style)
    else:
        _write_text(sheet, row, place, str(cell))


def _write_text(sheet: Any, row: int, place: int, text: str, *style: Any) -> None:
    if len(text) > CELL_LETTERS:
        problem = (
            f"the text {shown(text)} is longer than the {CELL_LETTERS:,} letters that a cell holds"
        )
        raise InputError(problem, "write CSV or Parquet instead")
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would pass this on as markup.
        sheet.write_rich_string(row, place, text[:1], text[1:2], text[2:], *style)
    else:
        sheet.write_string(row, place, text, *style)
