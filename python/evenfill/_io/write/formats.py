"""Writing text and workbooks, and what those cannot hold."""

import math
import re
from datetime import date, datetime, time
from decimal import Decimal
from typing import IO, Any

import polars as pl

from evenfill._columns.table import column
from evenfill._errors import InputError, shown

UNTYPED = ("csv", "tsv")
SHEET_ROWS, SHEET_COLUMNS, CELL_LETTERS = 1_048_575, 16_384, 32_767

_FORMULA = r"^'*[=@+\-\t\r]"
# A sign alone, or before a number as people write them, is harmless.
_SIGNED_NUMBER = r"^[+-][\p{Sc}\d\s.,']*(?:\d[eE][+-]?\d+)?[%\p{Sc}]?$"


def defused(text: pl.Expr) -> pl.Expr:
    """An apostrophe before text that a spreadsheet would run. `restored` undoes it."""
    runs = text.str.contains(_FORMULA) & ~text.str.contains(_SIGNED_NUMBER)
    return pl.when(runs).then("'" + text).otherwise(text)


def restored(text: pl.Expr) -> pl.Expr:
    """Text as it was before `defused`."""
    return text.str.replace(r"^'('*[=@+\-\t\r])", "$1")


def check_fits(kind: str, schema: pl.Schema, rows: int | None = None) -> None:
    """Raise if the format cannot hold the table."""
    for name, dtype in schema.items():
        is_plain = not dtype.is_nested() and dtype not in (pl.Binary, pl.Duration)
        if (kind in (*UNTYPED, "xlsx") and not is_plain) or (
            kind == "jsonl" and "Binary" in str(dtype)
        ):
            problem = f"a {kind.upper()} file cannot hold the column {name!r}, of type {dtype}"
            raise InputError(problem, "write Parquet instead")
    if kind == "xlsx" and ((rows or 0) > SHEET_ROWS or len(schema) + 3 > SHEET_COLUMNS):
        problem = f"a sheet holds at most {SHEET_ROWS:,} rows and {SHEET_COLUMNS:,} columns"
        raise InputError(problem, "write CSV or Parquet instead")


def write_text(frame: pl.LazyFrame, kind: str, file: IO[bytes], packed: bool) -> None:
    """If `packed`, through gzip."""
    text: Any = {"check_extension": False, "compression": "gzip" if packed else "uncompressed"}
    if kind == "jsonl":
        frame.sink_ndjson(file, **text)
    else:
        _safe(frame).sink_csv(file, separator="\t" if kind == "tsv" else ",", **text)


def _safe(frame: pl.LazyFrame) -> pl.LazyFrame:
    schema = frame.collect_schema()
    names = pl.select(defused(pl.lit(pl.Series(schema.names(), dtype=pl.String)))).to_series()
    return frame.select(
        (
            defused(column(own).cast(pl.String))
            if isinstance(dtype, pl.String | pl.Categorical | pl.Enum)
            else column(own)
        ).alias(name)
        for name, (own, dtype) in zip(names, schema.items(), strict=True)
    )


class _AllDigits(float):
    """XlsxWriter would round to 16 digits, which can overspend the budget."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self)


def write_sheet(frame: pl.LazyFrame, path: str) -> None:
    """A workbook of one sheet."""
    import xlsxwriter

    schema = frame.collect_schema()
    with xlsxwriter.Workbook(
        path, {"constant_memory": True, "tmpdir": re.sub(r"[^/\\]*$", "", path)}
    ) as book:
        sheet, row = book.add_worksheet("allocation"), 0
        sheet.freeze_panes(1, 0)
        patterns = {date: "yyyy-mm-dd", datetime: "yyyy-mm-dd hh:mm:ss", time: "hh:mm:ss"}
        styles = {
            kind: book.add_format({"num_format": pattern}) for kind, pattern in patterns.items()
        }
        bold = book.add_format({"bold": True})
        for place, name in enumerate(schema):
            sheet.set_column(place, place, min(max(len(name) + 2, 12), 40))
            sheet.write_string(0, place, name, bold)
        for batch in frame.collect_batches():
            check_fits("xlsx", pl.Schema(), row + batch.height)
            _check_years(batch)
            for cells in batch.iter_rows():
                row += 1
                for place, cell in enumerate(cells):
                    _write_cell(sheet, row, place, cell, styles)


def _check_years(batch: pl.DataFrame) -> None:
    for cells in batch.select(pl.selectors.date() | pl.selectors.datetime()):
        if not cells.dt.year().is_between(1, 9999).all():
            problem = f"the column {cells.name!r} has a year outside 1 to 9999, which a sheet lacks"
            raise InputError(problem, "write CSV or Parquet instead")


def _write_cell(sheet: Any, row: int, place: int, cell: Any, styles: dict[Any, Any]) -> None:
    """What a sheet cannot hold exactly becomes text, which is never a formula or a link."""
    if cell is None:
        return
    if isinstance(cell, bool):
        sheet.write_boolean(row, place, cell)
    elif (isinstance(cell, float) and math.isfinite(cell)) or (
        isinstance(cell, int) and abs(cell) < 10**15
    ):
        sheet.write_number(row, place, _AllDigits(cell) if isinstance(cell, float) else cell)
    elif isinstance(cell, Decimal) and Decimal(repr(float(cell))) == cell:
        sheet.write_number(row, place, _AllDigits(cell))
    elif (
        type(cell) in styles
        and not getattr(cell, "tzinfo", None)
        and getattr(cell, "year", 1901) > 1900
    ):
        sheet.write_datetime(row, place, cell, styles[type(cell)])
    elif len(text := str(cell)) > CELL_LETTERS:
        problem = (
            f"the text {shown(text)} is longer than the {CELL_LETTERS:,} letters that a cell holds"
        )
        raise InputError(problem, "write CSV or Parquet instead")
    elif text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would pass this on as markup.
        sheet.write_rich_string(row, place, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(row, place, text)
