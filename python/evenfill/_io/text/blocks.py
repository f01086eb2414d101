"""The body of a delimited file, parsed once in blocks of text columns."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import polars as pl

from evenfill._errors import InputError
from evenfill._io.text.cells import filled_cells
from evenfill._io.text.decoding import LONGEST_LINE, check_encoding
from evenfill._io.text.records import Dialect, line_at, long_cells

BLOCK = 1 << 22


@dataclass(frozen=True)
class Body:
    """Polars parses the blocks that are regular. At a stray quote it would lose count of rows."""

    name: str
    path: Path
    dialect: Dialect
    span: range
    """The bytes."""
    names: list[str]
    spare: int
    """How many empty cells the first rows have beyond those."""
    header_line: int

    def blocks(self) -> Iterator[pl.DataFrame]:
        """The rows that are not blank. There is at least one block."""
        with self.path.open("rb") as file:
            start = known = file.seek(self.span.start)
            line = 0
            while True:
                block = self._read(file)
                if (rows := self._parsed(block)) is None:
                    line = line or line_at(file, known)
                    file.seek(known)
                    while size := min(BLOCK, start - file.tell()):
                        line += file.read(size).count(b"\n")
                    rows, known = self._by_record(file, line, start + len(block)), start
                yield _without_blanks(rows)
                if (start := file.tell()) >= self.span.stop:
                    return

    def line_of(self, row: int) -> int | None:
        """Where a row starts, of those that `blocks` gives."""
        with long_cells(), self.path.open("rb") as file:
            for line, cells in self.dialect.records(
                file, line_at(file, self.span.start), self.name
            ):
                row -= any(cell >= "!" or cell.strip() for cell in cells)
                if row < 0:
                    return line
        return None

    def _read(self, file: IO[bytes]) -> bytes:
        """Whole lines, and if possible not ending within quotes."""
        parts = [file.read(min(BLOCK, self.span.stop - file.tell()))]
        limit = min(self.span.stop, file.tell() + LONGEST_LINE + 2)
        quotes = parts[0].count(b'"') if b'"' in parts[0] else 0
        while file.tell() < limit and (quotes % 2 or len(parts) == 1):
            parts.append(file.readline())
            quotes += parts[-1].count(b'"')
        return b"".join(parts)

    def _parsed(self, block: bytes) -> pl.DataFrame | None:
        mark, width = self.dialect.separator, len(self.names)
        if b'"' in block and not _is_regular(block, mark):
            return None
        if self.dialect.is_aligned and b'"' not in block:
            block = re.sub(rb"(?m)^ | (?=\r?$)", b"", re.sub(rb"  +", b" ", block))
        elif self.dialect.is_padded:
            return None
        # Polars takes the width from the first line that it reads, whatever the schema.
        first = mark.join(['"x"'] * (width + self.spare)).encode() + b"\n"
        schema = dict.fromkeys(map(str, range(width + self.spare)), pl.String)
        with suppress(pl.exceptions.PolarsError):
            scan = pl.scan_csv(first + block, has_header=False, schema=schema, separator=mark)
            rows = scan.collect(engine="in-memory").slice(1)
            if self.spare:
                if filled_cells(rows[:, width:]).any():
                    return None
                rows = rows[:, :width]
            rows.columns = self.names
            return rows
        return None

    def _by_record(self, file: IO[bytes], first: int, stop: int) -> pl.DataFrame:
        width, flat = len(self.names), list[str]()
        try:
            with long_cells():
                for line, cells in self.dialect.records(file, first, self.name):
                    flat += cells if len(cells) == width else self._fitted(line, cells)
                    if file.tell() >= stop:
                        break
        except UnicodeError:
            check_encoding(str(self.path), "utf-8")
            raise
        columns = {n: [cell or None for cell in flat[j::width]] for j, n in enumerate(self.names)}
        return pl.DataFrame(columns, dict.fromkeys(self.names, pl.String))

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        width = len(self.names)
        if self.dialect.separator == " " and "".join(cells[width:]):
            cells = list(filter(None, cells))
        if "".join(cells[width:]).strip():
            others = f"the header on line {self.header_line} has"
            raise InputError(
                f"line {line} of {self.name} has {len(cells)} cells, but "
                f"{others if self.header_line else 'the first rows have'} {width}",
                "put cells that hold the separator in quotes, or set the layout "
                'with separator="MARK" or with header_row="N"',
            )
        return cells[:width] + [""] * (width - len(cells))


def _is_regular(block: bytes, separator: str) -> bool:
    """Whether all quotes are around whole cells, or doubled within those."""
    mark = rf"\x{ord(separator):02x}"
    cell = rf'(?:"(?:[^"]|"")*"\r?|[^"{mark}\n]*)'
    try:
        text = pl.Series([block.decode()])
    except UnicodeError:
        return False
    return bool(text.str.contains(rf"\A(?:{cell}[{mark}\n])*{cell}\z").item())


def _without_blanks(rows: pl.DataFrame) -> pl.DataFrame:
    # Comparing is cheaper than stripping, and one column settles nearly every row.
    is_filled = rows.to_series().alias("") >= "!"
    if is_filled.all() and not is_filled.has_nulls():
        return rows
    is_filled = is_filled.fill_null(False)
    rest = (~is_filled).arg_true()
    has_more = pl.Series(filled_cells(rows[rest]).sum(axis=0) > 0)
    return rows.filter(is_filled.scatter(rest, has_more))
