"""Delimited text input. Cells are read as text, so that what is passed through stays as written."""

from collections.abc import Collection
from functools import cached_property

import polars as pl

from evenfill._files.paths import Files
from evenfill._files.table import Table, check_same_columns, column, reading

_MISSING = ["", "na", "n/a", "nan", "null", "none"]
# Whether a column looks like numbers is judged on this many rows.
_HEAD = 1000
# Spellings that a number gives back: no leading zeros, and no padding after the point.
_INTEGER = r"^(0|-?[1-9]\d{0,17})$"
_DECIMAL = r"^-?(0|[1-9]\d{0,14})(\.(0|\d{0,20}[1-9]))?([eE][+-]?\d{1,2})?$"


class TextTable(Table):
    """CSV files."""

    def __init__(self, files: Files) -> None:
        frames = [self.scan_file(path) for path in files.paths]
        check_same_columns(files.paths, map(self._schema_of, files.paths))
        names = [column(name) for name in frames[0].collect_schema()]
        super().__init__(pl.concat([frame.select(names) for frame in frames]), files.paths)

    def _schema_of(self, path: str) -> pl.Schema:
        with reading(path):
            return self.scan_file(path).collect_schema()

    def scan_file(self, path: str) -> pl.LazyFrame:
        return pl.scan_csv(path, glob=False, infer_schema=False)

    def place_in(self, path: str, row: int) -> str:
        return f"line {row + 2} of {path}"

    @cached_property
    def _head(self) -> pl.DataFrame:
        with reading(self.paths[0]):
            return self.frame.head(_HEAD).collect()

    def as_number(self, name: str, required: bool) -> pl.Expr | None:
        text = column(name).str.strip_chars()
        number = text.cast(pl.Float64, strict=False)
        looks_numeric = (number.is_not_null().sum() >= self.unreadable(name).sum()) & ~(
            text.str.contains(r"^0\d").any()
        )
        return number if required or self._head.select(looks_numeric).item() else None

    def unreadable(self, name: str) -> pl.Expr:
        text = column(name).str.strip_chars()
        is_missing = text.str.to_lowercase().is_in(_MISSING).fill_null(True)
        return text.cast(pl.Float64, strict=False).is_null() & ~is_missing

    def typed(self, numbers: Collection[str]) -> list[pl.Expr]:
        names = list(self.schema)
        tests = [
            column(name).str.contains(pattern).all().alias(f"{i} {pattern}")
            for i, name in enumerate(names)
            for pattern in (_INTEGER, _DECIMAL)
        ]
        passed = self.frame.select(tests).collect().row(0)
        columns = []
        for name, integers, decimals in zip(names, passed[::2], passed[1::2], strict=True):
            if integers:
                columns.append(column(name).cast(pl.Int64))
            elif decimals or name in numbers:
                columns.append(column(name).str.strip_chars().cast(pl.Float64, strict=False))
            else:
                columns.append(column(name))
        return columns
