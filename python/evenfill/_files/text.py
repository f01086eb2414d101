"""Delimited text input. Cells are read as text, so that what passes through stays as written."""

import csv
from collections.abc import Collection
from itertools import islice
from pathlib import Path

import polars as pl

from evenfill._errors import InputError
from evenfill._files.hive import partitions, with_partitions
from evenfill._files.paths import Files
from evenfill._files.table import Table, column, reading

_MISSING = ["", "na", "n/a", "nan", "null", "none"]
# Spellings that a number gives back: no leading zeros, and no padding after the point.
_INTEGER = r"^(0|-?[1-9]\d{0,18})$"
_DECIMAL = r"^-?(0|[1-9]\d{0,14})(\.(0|\d*[1-9]))?([eE][+-]?\d{1,2})?$"
_TOO_PRECISE = r"[1-9](\.?\d){17}"


class TextTable(Table):
    """CSV files."""

    def __init__(self, files: Files) -> None:
        self.check_schemas(files.paths)
        self._names = list(self.file_schema)
        super().__init__(with_partitions(files.paths, partitions(files), self.scan_files), files)

    def schema_of(self, path: str) -> pl.Schema:
        with reading(path):
            header = pl.scan_csv(path, glob=False, infer_schema=False, has_header=False).head(1)
            names = [name for name in header.collect().row(0) if name]
            for name in names:
                if names.count(name) > 1:
                    raise InputError(f"{path} has two columns called {name!r}", "rename one")
            return self.scan_file(path).collect_schema()

    def scan_file(self, path: str) -> pl.LazyFrame:
        frame = pl.scan_csv(path, glob=False, infer_schema=False)
        return frame.filter(pl.any_horizontal(pl.all().fill_null("") != ""))

    def place_in(self, path: str, row: int) -> str:
        with Path(path).open(encoding="utf-8", errors="replace", newline="") as file:
            records = csv.reader(file)
            next(islice(filter(any, records), row + 1, None), None)
            return f"line {records.line_num} of {path}"

    def as_number(self, name: str) -> pl.Expr | None:
        if name not in self._names:
            return None
        return column(name).str.strip_chars().cast(pl.Float64, strict=False)

    def as_inferred(self, name: str) -> pl.Expr | None:
        if (number := self.as_number(name)) is None:
            return None
        text = column(name).str.strip_chars()
        integer = text.cast(pl.Int64, strict=False)
        truth = text.str.to_lowercase().replace_strict({"true": True, "false": False}, default=None)
        readings = [integer, number, truth, text.str.to_date("%Y-%m-%d", strict=False)]
        counts = [reading.count().alias(str(i)) for i, reading in enumerate(readings)]
        with reading(self.paths[0]):
            *read, filled = self.frame.select(*counts, self._is_filled(name).sum()).collect().row(0)
        return readings[read.index(max(read))] if 2 * max(read) >= filled else None

    def unreadable(self, name: str, reading: pl.Expr) -> pl.Expr | None:
        return reading.is_null() & self._is_filled(name) if name in self._names else None

    def _is_filled(self, name: str) -> pl.Expr:
        return ~column(name).str.strip_chars().str.to_lowercase().is_in(_MISSING).fill_null(True)

    def typed(self, numbers: Collection[str]) -> list[pl.Expr]:
        tests = [
            test.all().alias(f"{i} {j}")
            for i, text in enumerate(map(column, self._names))
            for j, test in enumerate(
                [
                    text.str.contains(_INTEGER)
                    & (text.is_null() | text.cast(pl.Int64, strict=False).is_not_null()),
                    text.str.contains(_DECIMAL),
                    ~text.str.contains(_TOO_PRECISE),
                ]
            )
        ]
        passed = iter(self.frame.select(tests).collect().row(0))
        columns = {name: column(name) for name in self.schema}
        for name in self._names:
            integers, decimals, short = islice(passed, 3)
            if integers:
                columns[name] = column(name).cast(pl.Int64)
            elif short and (decimals or name in numbers):
                columns[name] = column(name).str.strip_chars().cast(pl.Float64, strict=False)
        return list(columns.values())
