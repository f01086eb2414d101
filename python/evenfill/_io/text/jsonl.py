"""JSON input."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate, islice
from pathlib import Path
from typing import Any

import polars as pl

from evenfill._columns.names import LooseSchema
from evenfill._columns.table import column
from evenfill._errors import InputError, known_as
from evenfill._io.read.files import FileTable, reading
from evenfill._io.read.hive import partitions, with_partitions
from evenfill._io.storage.paths import Files
from evenfill._io.text.decoding import as_utf8, check_encoding, decoded, head_of
from evenfill._io.text.json_array import write_lines
from evenfill._io.text.json_types import may_be_mixed, mixed_keys, write_as_text
from evenfill._io.text.settings import Reading
from evenfill._io.text.spelling import is_filled, number

_REMEDY = "write one whole object on each line, or one array of objects"
# Polars gives every row a cell for every key, and recurses into nested values.
MOST_CELLS, _MOST_CELLS_PER_BYTE, _DEEPEST = 100_000_000, 10, 100
_KEY = r'[{,]\s*"(?:[^"\\]|\\.)*"\s*:'


class JsonLinesTable(FileTable):
    """Files with an object on each line, or with one array of objects."""

    is_text = True

    def __init__(self, files: Files, scratch: Path, settings: Reading) -> None:
        self._decimal = settings.get("decimal")
        self._local: dict[str, Path] = {}
        self._arrays: set[str] = set()
        self._frames = {}
        for i, path in enumerate(files.paths):
            self._local[path] = self._as_lines(path, scratch / f"{i}.jsonl", settings)
            with known_as(self._local[path], path):
                self._frames[path] = self._scan(path, scratch / f"{i}.text.jsonl")
        self.check_schemas(files.paths)
        self.files, self.paths = files, files.paths
        super().__init__(with_partitions(files.paths, partitions(files), self.scan_files))
        self.schema = LooseSchema.of(self.schema)

    def _as_lines(self, path: str, copy: Path, settings: Reading) -> Path:
        head, encoding = head_of(path, settings.get("encoding"))
        if not head.decode(encoding, "replace").lstrip("\ufeff \t\r\n").startswith("["):
            return as_utf8(path, copy, encoding, keep_mark=False)
        self._arrays.add(path)
        with (
            decoded(path, "utf-8-sig" if encoding == "utf-8" else encoding) as text,
            copy.open("w", encoding="utf-8", newline="") as target,
        ):
            write_lines(text, target, path)
        return copy

    def _scan(self, path: str, copy: Path) -> pl.LazyFrame:
        if next(self._lines(path), None) is None:
            raise InputError(f"{path} is empty", _REMEDY)
        self._check_size(path)
        source, schema = _literal(self._local[path]), pl.Schema()
        with suppress(InputError), reading(path):
            # Any line may bring a new key, or a column's first fraction.
            schema = pl.scan_ndjson(source, infer_schema_length=None).collect_schema()
            if not may_be_mixed(source, schema):
                return pl.scan_ndjson(source, schema=schema)
        check_encoding(str(self._local[path]), "utf-8")
        if keys := mixed_keys(self._objects(path), schema):
            with copy.open("w", encoding="utf-8") as target:
                write_as_text(self._objects(path), keys, target)
            source = _literal(copy)
        with known_as(copy, path), reading(path):
            if keys or not schema:
                schema = pl.scan_ndjson(source, infer_schema_length=None).collect_schema()
        return pl.scan_ndjson(source, schema=schema)

    def _check_size(self, path: str) -> None:
        """Without parsing, bound the keys and the depth."""
        keys: set[str] = set()
        rows, objects, size = 0, 0, 0
        with self._local[path].open("rb") as file:
            while block := file.readlines(1 << 22):
                lines = pl.Series(block, dtype=pl.Binary)
                try:
                    text = lines.cast(pl.String)
                except pl.exceptions.PolarsError:
                    return
                found = text.str.extract_all(_KEY).explode(empty_as_null=False)
                keys.update(found.drop_nulls().unique())
                for i in (text.str.count_matches(r"[\[{]") > _DEEPEST).arg_true():
                    if _depth(block[i]) > _DEEPEST:
                        problem = f"{self._place(path, rows + i + 1)} is nested too deep"
                        raise InputError(problem, f"nest at most {_DEEPEST} levels")
                rows, size = rows + len(block), size + sum(map(len, block))
                objects += int(text.str.count_matches("{", literal=True).sum())
                # An object in a list has cells too, but only for the keys of its like.
                cells = len(keys) * max(rows, objects // 20)
                if cells > max(MOST_CELLS, _MOST_CELLS_PER_BYTE * size):
                    problem = f"{path} has {len(keys):,} keys, of which most rows have few"
                    raise InputError(problem, "give each row the same keys, with ids as values")

    def _lines(self, path: str) -> Iterator[tuple[int, bytes]]:
        with self._local[path].open("rb") as file:
            yield from ((i, line) for i, line in enumerate(file, 1) if line.strip())

    def _place(self, path: str, line: int) -> str:
        return f"{'item' if path in self._arrays else 'line'} {line} of {path}"

    def _objects(self, path: str) -> Iterator[dict[str, Any]]:
        decoder = json.JSONDecoder(parse_constant=int)
        for i, line in self._lines(path):
            try:
                row = decoder.decode(line.decode())
            except (ValueError, RecursionError):
                row = None
            if not isinstance(row, dict):
                raise InputError(f"{self._place(path, i)} is not a JSON object", _REMEDY)
            yield row

    def check_files(self) -> None:
        for path in self.paths:
            with known_as(self._local[path], path):
                check_encoding(str(self._local[path]), "utf-8")
            for _ in self._objects(path):
                pass
        super().check_files()

    def scan_file(self, path: str) -> pl.LazyFrame:
        return self._frames[path]

    def place_in(self, path: str, row: int, name: str | None = None) -> str:
        return self._place(path, next(islice(self._lines(path), row, None))[0])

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


def _literal(path: Path) -> str:
    """This reader takes every path for a pattern."""
    return "".join(f"[{c}]" if c in "*?[" else c for c in str(path))


def _depth(line: bytes) -> int:
    signs = re.findall(rb'"(?:[^"\\]|\\.)*+"?|([][{}])', line)
    return max(accumulate(1 if sign in b"[{" else -1 for sign in signs if sign), default=0)
