"""Tables whose cells have no fixed type: CSV, TSV and xlsx."""

from collections.abc import Callable, Collection, Iterator
from datetime import date, datetime
from functools import cached_property
from itertools import groupby
from pathlib import Path

import polars as pl

from evenfill._columns.names import LooseSchema, folded
from evenfill._columns.table import column
from evenfill._columns.terms import private
from evenfill._io.read.files import FileTable, reading
from evenfill._io.read.hive import partitions, with_partitions
from evenfill._io.sheets import NumberFormat
from evenfill._io.storage.paths import Files
from evenfill._io.text.cells import Places
from evenfill._io.text.delimited import Delimited
from evenfill._io.text.grid import Grid
from evenfill._io.text.headings import check_constant
from evenfill._io.text.marks import detect_decimal
from evenfill._io.text.settings import Reading
from evenfill._io.text.spelling import is_filled, looks_numeric, weigh
from evenfill._io.text.spool import parsed
from evenfill._io.text.survey import Survey, decimals_among
from evenfill._io.text.total_row import refusal, settle_totals
from evenfill._io.text.workbook import Sheet

# How many bytes of small files are held in memory, and how many rows settle a column's type.
_ROOM, _FIRST_ROWS = 1 << 24, 10_000


class TextTable(FileTable):
    """Each file has its own layout. A column's numbers are spelled alike in all."""

    is_text = True

    def __init__(self, files: Files, scratch: Path, settings: Reading) -> None:
        self._settings, self._decimal = settings, settings.get("decimal")
        self._grids: dict[str, Grid] = {}
        self._numbers: dict[str, pl.Expr] = {}
        self._commas: set[str] = set()
        self._totals: dict[str, Places] = {}
        usual, room = "\t" if files.format == "tsv" else ",", _ROOM
        for i, path in enumerate(files.paths):
            grid = self._grids[path] = (
                Sheet(path, settings)
                if files.format == "xlsx"
                else Delimited(path, scratch / f"{i}.csv", usual, settings, max(room, 1 << 12))
            )
            room -= int(grid.sample.estimated_size())
            with reading(path):
                self._totals[path] = settle_totals(grid, settings.get("total_row"))
        self._first = self._grids[files.paths[0]]
        self._names = dict.fromkeys(self._first.sample.columns)
        self._own = {path: self._spellings(grid) for path, grid in self._grids.items()}
        self.check_schemas(files.paths)
        self._parsed = self._parsed_columns()
        self.files, self.paths = files, files.paths
        super().__init__(with_partitions(files.paths, partitions(files), self.scan_files))
        hidden = set(map(parsed, self._parsed))
        visible = {name: dtype for name, dtype in self.schema.items() if name not in hidden}
        self.schema = LooseSchema.of(pl.Schema(visible))

    def _spellings(self, grid: Grid) -> dict[str, str]:
        """A file's own name for each column, by the first file's."""
        own = {name: name for name in grid.sample.columns}
        if others := [name for name in own if name not in self._names]:
            first = {folded(name): name for name in self._names}
            for name in others:
                if (usual := first.get(folded(name), name)) not in own:
                    own[usual] = own.pop(name)
        return own

    def _parsed_columns(self) -> dict[str, type[pl.DataType]]:
        """The columns whose numbers a large file has ready."""
        for path, grid in self._grids.items():
            if not grid.is_whole:
                own, ready, survey = self._own[path], grid.frame.collect_schema(), self._survey
                names = [n for n in self._names if n in survey.plain and parsed(own[n]) in ready]
                return {n: pl.Int64 if n in survey.integers else pl.Float64 for n in names}
        return {}

    @cached_property
    def _survey(self) -> Survey:
        survey = Survey(self._names)
        if small := [path for path, grid in self._grids.items() if grid.is_whole]:
            survey.add(self._joined(small))
        for path, grid in self._grids.items():
            if not grid.is_whole:
                survey.merge(grid.survey, self._own[path])
        return survey

    def _joined(self, paths: list[str]) -> pl.DataFrame:
        """Files that are held in memory, under the first file's names."""
        samples = []
        for path in paths:
            rows, own = self._grids[path].sample, self._own[path]
            if rows.columns != list(self._names) or any(a != b for a, b in own.items()):
                rows = pl.DataFrame({name: rows[own[name]] for name in self._names})
            samples.append(rows)
        return pl.concat(samples, rechunk=True)

    def schema_of(self, path: str) -> pl.Schema:
        return pl.Schema(dict.fromkeys(self._own[path], pl.String))

    def scan_file(self, path: str) -> pl.LazyFrame:
        frame, own = self._grids[path].frame, self._own[path]
        ready = frame.collect_schema()
        numbers = (
            column(parsed(own[name]) if parsed(own[name]) in ready else own[name])
            .cast(dtype, strict=False)
            .alias(parsed(name))
            for name, dtype in self._parsed.items()
        )
        renamed = {old: new for new, old in own.items() if old != new}
        names = pl.selectors.by_name(*self._names, *map(parsed, self._parsed))
        return frame.with_columns(numbers).rename(renamed).select(names)

    def scan_files(self, paths: list[str]) -> pl.LazyFrame:
        frames = []
        for is_whole, run in groupby(paths, lambda path: self._grids[path].is_whole):
            if is_whole:
                numbers = (column(n).cast(t).alias(parsed(n)) for n, t in self._parsed.items())
                frames.append(self._joined(list(run)).lazy().with_columns(numbers))
            else:
                frames += map(self.scan_file, run)
        return pl.concat(frames)

    def count(self) -> int:
        return sum(map(self.rows_in, self.paths))

    def rows_in(self, path: str) -> int:
        return self._grids[path].height

    def place_in(self, path: str, row: int, name: str | None = None) -> str:
        return self._grids[path].place_of_kept(row, name and self._own[path].get(name))

    def check_kept(self, keep: Callable[[pl.LazyFrame], pl.LazyFrame]) -> None:
        rows, start, index = [], 0, private("row")
        for path in self.paths:
            rows += (self._totals[path] + start).tolist()
            start += self._grids[path].height
        if rows:
            kept = keep(self.frame.with_row_index(index)).select(pl.col(index).cast(pl.Int64))
            for row in kept.filter(pl.col(index).is_in(rows)).head(1).collect().to_series():
                raise refusal(self.place(row))

    def check_usable(self, name: str) -> None:
        for path, grid in self._grids.items():
            if isinstance(grid, Sheet) and name in self._names:
                grid.check_calculated(self._own[path][name])

    def check_constant(self, role: str, given: str | float) -> None:
        check_constant(self._first, role, given, "header_row" in self._settings)

    def advice(self, row: int | None = None) -> str:
        layout = self._first.layout
        if row is None:
            return layout.advice
        rows = self._first.sample.head(2).rows()
        if row or len(rows) < 2 or any(cell and looks_numeric(cell) for cell in rows[0]):
            return ""
        return f'if that {layout.unit} is a heading, start below it with first_row="N"'

    def as_number(self, name: str) -> pl.Expr | None:
        if name not in self._names:
            return None
        if name not in self._numbers:
            columns = [(grid, self._own[path][name]) for path, grid in self._grids.items()]
            mark = self._decimal or detect_decimal(name, columns)
            if mark == ",":
                self._commas.add(name)
            if name not in (self._survey.integers if mark == "," else self._survey.plain):
                self._numbers[name] = self._first.number(name, mark)
            else:
                self._numbers[name] = self._plain(name)
        return self._numbers[name]

    def _plain(self, name: str, dtype: type[pl.DataType] = pl.Float64) -> pl.Expr:
        cells = column(parsed(name) if name in self._parsed else name)
        return cells.cast(dtype, strict=False).alias(name)

    def as_inferred(self, name: str, exact: bool = True) -> pl.Expr | None:
        if name not in self._names:
            return None
        if exact and name in self._survey.integers and self._has_cells(name):
            self.as_number(name)
            return self._plain(name, pl.Int64)
        text = column(name).str.strip_chars()
        first = self.frame.select(column(name)).head(_FIRST_ROWS).collect()
        # A few labels that look like numbers are no reason to ask about the decimal mark.
        (found,) = weigh([first.to_series()])
        number = self.as_number(name) if found.is_numeric or not found.filled else None
        if number is None:
            number = text.cast(pl.Float64, strict=False)
        integer = text.cast(pl.Int64, strict=False)
        truth = text.str.to_lowercase().replace_strict({"true": True, "false": False}, default=None)
        readings = [integer, number, truth, text.str.to_date("%Y-%m-%d", strict=False)][not exact :]
        counts = [reading.count().alias(str(i)) for i, reading in enumerate(readings)]
        # The first rows settle it, unless they are empty, or integers that fractions may follow.
        for frame in (self.frame.head(_FIRST_ROWS), self.frame):
            *read, filled = frame.select(*counts, is_filled(text).sum()).collect().row(0)
            best = readings[read.index(max(read))] if 2 * max(read) >= filled else None
            if filled and best is not integer:
                break
        return best

    def _has_cells(self, name: str) -> bool:
        return self._first.sample[name].null_count() < self._first.sample.height

    def unreadable(self, name: str, reading: pl.Expr) -> pl.Expr | None:
        is_read = name in self._survey.plain and reading is self._numbers.get(name)
        if name not in self._names or (is_read and name not in self._commas):
            return None
        return reading.is_null() & is_filled(pl.when(reading.is_null()).then(column(name)))

    def untyped(self) -> list[pl.Expr]:
        # Beside the added columns' points, a decimal comma would be read back as thousands.
        return [
            self._numbers[name].alias(name) if name in self._commas else column(name)
            for name in self.schema
        ]

    def typed(self, numbers: Collection[str]) -> list[pl.Expr]:
        survey, may_group = self._survey, self.may_group()
        sheets = [grid for grid in self._grids.values() if isinstance(grid, Sheet)]
        read = {name for name in numbers if name in self._numbers}
        floats = set() if may_group else (survey.plain & survey.short) - survey.integers - read
        names = [name for name in self._names if name in floats]
        decimals = decimals_among(names, self._batches(names))
        columns = {name: column(name) for name in self.schema}
        for name in self._names:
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
            elif name in survey.integers:
                columns[name] = self._plain(name, pl.Int64)
            elif name in read and name in survey.short:
                columns[name] = self._numbers[name].alias(name)
            elif stored == {float} or name in decimals:
                columns[name] = self._plain(name)
        return list(columns.values())

    def number_formats(self) -> dict[str, NumberFormat]:
        sheets = {path: grid for path, grid in self._grids.items() if isinstance(grid, Sheet)}
        found = {path: sheet.number_formats() for path, sheet in sheets.items()}
        kept = {}
        for name in self._names:
            first, *others = [own.get(self._own[p][name]) for p, own in found.items()] or [None]
            if first is not None and all(other == first for other in others):
                kept[name] = first
        return kept

    def numbers_among_text(self) -> dict[str, set[str]]:
        if len(self.paths) == 1 and isinstance(self._first, Sheet):
            return self._first.numbers_among_text()
        return {}

    def _batches(self, names: list[str]) -> Iterator[pl.DataFrame]:
        if names:
            yield from self.frame.select(map(column, names)).collect_batches()

    def may_group(self) -> bool:
        """Whether `1.234`, in a column that only passes through, may be over a thousand."""
        if self._decimal:
            return self._decimal == ","
        return bool(self._commas) or self._first.separator == ";"
