"""One CSV or TSV file. Cells are read as text, so that what passes through stays as written."""

import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import IO

import polars as pl

from evenfill._errors import InputError, note
from evenfill._io.text.blocks import Body
from evenfill._io.text.decoding import HEAD, as_utf8
from evenfill._io.text.footnotes import count_footnotes, note_footnotes
from evenfill._io.text.grid import Grid
from evenfill._io.text.header import Record, locate
from evenfill._io.text.layout import ROWS_SEEN, SEPARATORS, find_separator, first_records
from evenfill._io.text.records import Dialect, line_at, long_cells, offset_of
from evenfill._io.text.settings import Reading

_TAIL = 1 << 16
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\r?\n', re.IGNORECASE)


class Delimited(Grid):
    """Python's `csv` looks at the first and last rows. Those between are parsed once."""

    def __init__(self, path: str, copy: Path, usual: str, settings: Reading, room: int) -> None:
        """A file of more than `room` bytes is not held in memory, but in files beside `copy`."""
        self.name = path
        local = as_utf8(path, copy, settings.get("encoding"))
        with long_cells(), local.open("rb") as file:
            last = settings.get("last_row")
            self._stop = offset_of(file, last + 1) if last else local.stat().st_size
            self._dialect = self._find_dialect(file, usual, settings)
            self.separator = self._dialect.separator
            records = self._first_records(file, settings)
            self.layout = layout = locate(records, settings, path, "line")
            width, start = len(layout.names), min(offset_of(file, layout.start), self._stop)
            if not last:
                self._cut_footnotes(file, start)
        below = (cells for line, cells in records if line >= layout.start)
        spare = max((len(c) - width for c in below if c[width:] and not any(c[width:])), default=0)
        span = range(start, self._stop)
        self._body = Body(path, local, self._dialect, span, layout.names, spare, layout.line)
        if len(span) <= min(room, HEAD):
            self.sample = pl.concat(self._body.blocks())
            self.frame = self.sample.lazy()
        else:
            self.spool(_ahead(self._body.blocks()), copy)
        self.drop_blank_columns(layout.header)

    def _text(self, file: IO[bytes], line: int) -> str:
        """Some whole lines, from this one on."""
        start = file.seek(offset_of(file, line))
        head = file.read(max(min(HEAD, self._stop - start), 0))
        whole_lines = head if len(head) < HEAD else head[: head.rfind(b"\n") + 1]
        text = whole_lines.decode("utf-8", "replace")
        declared = _DECLARED.match(text) if line == 1 else None
        return "\n" + text[declared.end() :] if declared else text

    def _find_dialect(self, file: IO[bytes], usual: str, settings: Reading) -> Dialect:
        if not (text := self._text(file, 1)).strip():
            raise InputError(f"{self.name} is empty", "give a table with a header")
        file.seek(offset_of(file, 1))
        declared = _DECLARED.match(file.readline(1 << 10).decode("utf-8", "replace"))
        has_header = settings.get("header_row") != 0
        if not has_header:
            text = self._text(file, settings.get("first_row", 1))
        mark = settings.get("separator") or (
            declared[1] if declared else find_separator(text, usual, self.name, has_header)
        )
        if mark != usual and "separator" not in settings:
            note(f"{self.name} is separated by {SEPARATORS.get(mark, repr(mark))}")
        if mark != " ":
            return Dialect(mark, f'{mark} "' in text and f'{mark} "' in _unquoted(text, mark))
        # Two spaces are around an empty cell only if that gives all rows one width.
        text = self._text(file, line) if (line := settings.get("header_row")) else text
        rows = [cells for _, cells in first_records(text, mark) if any(cells)] or [[""]]
        is_even = len(set(map(len, rows))) == 1 and all(rows[0][1:])
        is_indented = not rows[0][0] and not (has_header and all(row[0] for row in rows[1:]))
        return Dialect(mark, is_indented or not is_even)

    def _first_records(self, file: IO[bytes], settings: Reading) -> list[Record]:
        """Those at the top, and around the lines that the user named."""
        first, header = settings.get("first_row", 1), settings.get("header_row") or 1
        records: list[Record] = []
        for line in sorted({1, header, first, first - 2 if first > ROWS_SEEN else 1}):
            text = self._text(file, line)
            if self._dialect.is_aligned:
                text = re.sub(r"(?m)(?<! ) +(?=\r?$)", "", text)
            found = first_records(text, self.separator, self._dialect.is_padded)
            records = [record for record in records if record[0] < line]
            records += [(end + line - 1, cells) for end, cells in found]
        return records

    def _cut_footnotes(self, file: IO[bytes], start: int) -> None:
        at = file.seek(max(start, self._stop - _TAIL))
        if at > start:
            file.readline()
            lines, at = file.readlines(), self._stop
            # After an odd number of quotes, the cut fell within a cell.
            quotes, size = 0, 0
            for text in reversed(lines[-ROWS_SEEN:]):
                quotes, size = quotes + text.count(b'"'), size + len(text)
                at = at if quotes % 2 else self._stop - size
            file.seek(at)
        rows, offsets = [], [at]
        # What is malformed gets its error when the body is parsed.
        with suppress(InputError, UnicodeError):
            for _, cells in self._dialect.records(file, 1, self.name):
                rows.append(cells)
                offsets.append(file.tell())
            if count := count_footnotes(rows, len(self.layout.names)):
                self._stop = offsets[-count - 1]
                note_footnotes(f"line {line_at(file, self._stop)} of {self.name}", rows[-count])

    def place(self, row: int, name: str | None = None) -> str:
        return f"line {self._body.line_of(row) or '?'} of {self.name}"


def _ahead(blocks: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """The next block is parsed while this one is looked at."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, blocks, None)
        while (rows := coming.result()) is not None:
            coming = thread.submit(next, blocks, None)
            yield rows


def _unquoted(text: str, separator: str) -> str:
    """The text without the cells that are properly quoted."""
    edge = rf"[^{re.escape(separator)}\r\n]"
    return re.sub(rf'(?<!{edge})"(?:[^"]++|"")*+(?:"(?!{edge})|\Z)', "", text)
