"""Tables whose cells have no fixed type: CSV, TSV and xlsx."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from itertools import islice
from pathlib import Path

import polars as pl

from evenfill._columns.names import LooseSchema, folded
from evenfill._columns.table import column
from evenfill._errors import InputError, note, shown
from evenfill._io.read.files import FileTable, reading
from evenfill._io.read.hive import partitions, with_partitions
from evenfill._io.storage.paths import Files
from evenfill._io.text.delimited import Delimited
from evenfill._io.text.grid import Grid
from evenfill._io.text.settings import Reading
from evenfill._io.text.spelling import is_filled, weigh
from evenfill._io.text.spelling import number as spelled_number
from evenfill._io.text.total_row import settle_total
from evenfill._io.text.workbook import Sheet

# Spellings that a number gives back: no leading zeros, and no padding after the point.
# `2E3` is more likely a code.
_INTEGER = r"^(0|-?[1-9]\d{0,18})$"
_DECIMAL = r"^-?(0|[1-9]\d{0,14})(\.(0|\d*[1-9])(e[+-]?\d\d?)?|(\.\d+)?[eE][+-]\d\d?)?$"
_TOO_PRECISE = r"[1-9](\.?\d){17}"


class TextTable(FileTable):
    """Each file has its own layout. A column's numbers are spelled alike in all."""

    def __init__(self, files: Files, scratch: Path, settings: Reading) -> None:
        self._decimal = settings.get("decimal")
        self._grids: dict[str, Grid] = {}
        self._numbers: dict[str, pl.Expr] = {}
        self._commas: set[str] = set()
        usual = "\t" if files.format == "tsv" else ","
        for i, path in enumerate(files.paths):
            grid = self._grids[path] = (
                Sheet(path, settings)
                if files.format == "xlsx"
                else Delimited(path, scratch / f"{i}.csv", usual, settings)
            )
            with self._blamed(path):
                settle_total(grid, settings.get("total_row"))
        self._first = self._grids[files.paths[0]]
        self._names = self._first.sample.columns
        self.check_schemas(files.paths)
        self.files, self.paths = files, files.paths
        super().__init__(with_partitions(files.paths, partitions(files), self.scan_files))
        self.schema = LooseSchema.of(self.schema)

    @contextmanager
    def _blamed(self, path: str) -> Iterator[None]:
        with reading(path):
            try:
                yield
            except pl.exceptions.PolarsError:
                for grid in self._grids.values():
                    grid.diagnose()
                raise

    def check_files(self) -> None:
        try:
            super().check_files()
        except InputError:
            for grid in self._grids.values():
                grid.diagnose()
            raise

    def scan_file(self, path: str) -> pl.LazyFrame:
        grid, first = self._grids[path], {folded(name): name for name in self._names}
        own = grid.sample.columns
        spelled = {n: first.get(folded(n), n) for n in own if n not in self._names}
        return grid.frame.rename({old: new for old, new in spelled.items() if new not in own})

    def place_in(self, path: str, row: int, name: str | None = None) -> str:
        grid = self._grids[path]
        return grid.place(row + len(grid.dropped) * (row >= grid.dropped.start), name)

    def as_number(self, name: str) -> pl.Expr | None:
        if name not in self._names:
            return None
        if name not in self._numbers:
            mark = self._decimal or self._detect_decimal(name)
            self._numbers[name] = self._first.number(name, mark)
            if mark == ",":
                self._commas.add(name)
        return self._numbers[name]

    def _detect_decimal(self, name: str) -> str | None:
        marks: dict[str | None, str] = {}
        notes = []
        for path, grid in self._grids.items():
            own = [n for n in grid.sample.columns if folded(n) == folded(name)]
            with self._blamed(path):
                mark, found = grid.decimal_of(name if name in own else own[0])
            if mark or found.doubtful:
                marks[mark or "."] = path
            if len(found.currencies) > 1:
                problem = f"{name} in {path} mixes {' and '.join(sorted(found.currencies))}"
                raise InputError(problem, "give all amounts in one currency")
            if example := found.adorned or found.doubtful:
                read = pl.select(spelled_number(pl.lit(example), mark)).item()
                if read is not None and (found.adorned or "," in example or mark == ","):
                    notes.append(f"{shown(example)} is read as {read:.15g}")
        if len(marks) > 1:
            problem = f"{name} has decimal points in {marks['.']} but commas in {marks[',']}"
            raise InputError(problem, "save the files with the same settings")
        mark = next(iter(marks), None)
        if told := ["the decimal mark is a comma"] * (mark == ",") + notes[:1]:
            note(f"in {name}, {', and '.join(told)}")
        return mark

    def as_inferred(self, name: str, exact: bool = True) -> pl.Expr | None:
        if name not in self._names:
            return None
        text = column(name).str.strip_chars()
        # A few labels that look like numbers are no reason to ask about the decimal mark.
        found = weigh(self._first.sample.lazy(), text)
        number = self.as_number(name) if found.is_numeric or not found.filled else None
        if number is None:
            number = text.cast(pl.Float64, strict=False)
        integer = text.cast(pl.Int64, strict=False)
        truth = text.str.to_lowercase().replace_strict({"true": True, "false": False}, default=None)
        readings = [integer, number, truth, text.str.to_date("%Y-%m-%d", strict=False)][not exact :]
        counts = [reading.count().alias(str(i)) for i, reading in enumerate(readings)]
        # The first rows settle it, unless they are empty, or integers that fractions may follow.
        for frame in (self._first.sample.lazy(), self.frame):
            with self._blamed(self.paths[0]):
                *read, filled = frame.select(*counts, is_filled(text).sum()).collect().row(0)
            best = readings[read.index(max(read))] if 2 * max(read) >= filled else None
            if filled and best is not integer:
                break
        return best

    def unreadable(self, name: str, reading: pl.Expr) -> pl.Expr | None:
        return reading.is_null() & is_filled(column(name)) if name in self._names else None

    def untyped(self) -> list[pl.Expr]:
        # Beside the added columns' points, a decimal comma would be read back as thousands.
        return [
            self._numbers[name].alias(name) if name in self._commas else column(name)
            for name in self.schema
        ]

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
            sheets = [grid for grid in self._grids.values() if isinstance(grid, Sheet)]
            stored = {kind for sheet in sheets for kind in sheet.types.get(name, [str])}
            if stored == {bool}:
                columns[name] = column(name) == "true"
            elif stored == {date}:
                columns[name] = column(name).str.to_date("%Y-%m-%d")
            elif stored and stored <= {date, datetime}:
                moment = column(name).str.replace(r"^([^T]*)$", "${1}T00:00:00")
                columns[name] = moment.str.to_datetime("%Y-%m-%dT%H:%M:%S%.f")
            elif stored == {str} and name not in numbers:
                continue
            elif integers:
                columns[name] = column(name).cast(pl.Int64)
            elif short and name in numbers and name in self._numbers:
                columns[name] = self._numbers[name].alias(name)
            elif stored == {float} or (short and decimals and not self._may_group()):
                columns[name] = column(name).cast(pl.Float64, strict=False)
        return list(columns.values())

    def _may_group(self) -> bool:
        """Whether `1.234`, in a column that only passes through, may be over a thousand."""
        if self._decimal:
            return self._decimal == ","
        return bool(self._commas) or self._first.separator == ";"
