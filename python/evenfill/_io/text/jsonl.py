"""JSON Lines input."""

import json
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import polars as pl

from evenfill._columns.names import LooseSchema
from evenfill._columns.table import column
from evenfill._errors import InputError
from evenfill._io.read.files import FileTable, reading
from evenfill._io.read.hive import partitions, with_partitions
from evenfill._io.storage.paths import Files
from evenfill._io.text.decoding import as_utf8, check_encoding
from evenfill._io.text.settings import Reading
from evenfill._io.text.spelling import is_filled, number


class JsonLinesTable(FileTable):
    """Files with an object on each line."""

    def __init__(self, files: Files, scratch: Path, settings: Reading) -> None:
        self._decimal = settings.get("decimal")
        self._local = {
            path: as_utf8(path, scratch / f"{i}.jsonl", settings.get("encoding"), keep_mark=False)
            for i, path in enumerate(files.paths)
        }
        self._frames = {path: self._scan(path) for path in files.paths}
        self.check_schemas(files.paths)
        self.files, self.paths = files, files.paths
        super().__init__(with_partitions(files.paths, partitions(files), self.scan_files))
        self.schema = LooseSchema.of(self.schema)

    def _scan(self, path: str) -> pl.LazyFrame:
        if next(self._lines(path), None) is None:
            raise InputError(f"{path} is empty", "write one object on each line")
        # This reader takes every path for a pattern.
        source = "".join(f"[{c}]" if c in "*?[" else c for c in str(self._local[path]))
        try:
            with reading(path):
                # Any line may bring a new key, or a column's first fraction.
                schema = pl.scan_ndjson(source, infer_schema_length=None).collect_schema()
        except InputError:
            self._diagnose(path)
            raise
        return pl.scan_ndjson(source, schema=schema)

    def _lines(self, path: str) -> Iterator[tuple[int, bytes]]:
        with self._local[path].open("rb") as file:
            yield from ((i, line) for i, line in enumerate(file, 1) if line.strip())

    def _diagnose(self, path: str) -> None:
        check_encoding(str(self._local[path]), "utf-8")
        for i, line in self._lines(path):
            try:
                is_object = isinstance(json.loads(line, parse_constant=int), dict)
            except (ValueError, RecursionError):
                is_object = False
            if not is_object:
                problem = f"line {i} of {path} is not a JSON object"
                raise InputError(problem, "write one whole object on each line")

    def check_files(self) -> None:
        for path in self.paths:
            self._diagnose(path)
        super().check_files()

    def scan_file(self, path: str) -> pl.LazyFrame:
        return self._frames[path]

    def place_in(self, path: str, row: int, name: str | None = None) -> str:
        return f"line {next(islice(self._lines(path), row, None))[0]} of {path}"

    def as_number(self, name: str) -> pl.Expr | None:
        if self.schema[name] != pl.String:
            return None
        # Bare numbers among quoted ones have a point, whatever the quoted ones have.
        return pl.coalesce(number(column(name), None), number(column(name), self._decimal))

    def as_inferred(self, name: str, exact: bool = True) -> pl.Expr | None:
        if (cells := self.as_number(name)) is None:
            return None
        whole = column(name).str.strip_chars().cast(pl.Int64, strict=False)
        counts = self.frame.select(a=cells.count(), b=whole.count(), c=column(name).count())
        numbers, integers, filled = counts.collect().row(0)
        if 2 * numbers <= filled:
            return None
        return whole if exact and integers == numbers else cells

    def unreadable(self, name: str, reading: pl.Expr) -> pl.Expr | None:
        return reading.is_null() & is_filled(column(name))
