"""Writing text, and what text and workbooks cannot hold."""

from typing import IO, Any

import polars as pl

from evenfill._columns.table import column
from evenfill._errors import InputError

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
