"""Delimited text, a record at a time: slow, but it copes with stray quotes and knows its lines."""

import csv
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

from evenfill._errors import InputError
from evenfill._io.text.decoding import LONGEST_LINE

_LIMIT_LOCK = threading.RLock()


@contextmanager
def long_cells() -> Iterator[None]:
    """The limit is the whole process's, so it is put back."""
    with _LIMIT_LOCK:
        limit = csv.field_size_limit(4 * LONGEST_LINE)
        try:
            yield
        finally:
            csv.field_size_limit(limit)


@dataclass(frozen=True)
class Dialect:
    """How a file's cells are set apart."""

    separator: str
    is_padded: bool = False
    """Whether the spaces after a separator belong to it."""

    @property
    def is_aligned(self) -> bool:
        """Whether a run of spaces is one separator."""
        return self.is_padded and self.separator == " "

    def records(self, file: IO[bytes], line: int, name: str) -> Iterator[tuple[int, list[str]]]:
        """From where `file` stands, at `line`: each record's first line, and its cells."""
        while True:
            lines = (text.decode() for text in iter(file.readline, b""))
            reader = csv.reader(
                (text.strip(" \r\n") + "\n" for text in lines) if self.is_aligned else lines,
                delimiter=self.separator,
                skipinitialspace=self.is_padded,
                strict=True,
            )
            start, before = file.tell(), line
            try:
                for cells in reader:
                    is_one_line = before + reader.line_num == line + 1
                    if is_one_line and ' "' in "".join(cells) and _has_late_quote(cells):
                        file.seek(start)
                        cells = self._mended(file.readline().decode()) or cells
                    yield line, cells
                    start, line = file.tell(), before + reader.line_num
                return
            except csv.Error as error:
                file.seek(start)
                if (mended := self._mended(file.readline().decode())) is None:
                    problem = f"a quote is misplaced or never closed at line {line} of {name}"
                    remedy = "put the cell in quotes, and double those in it"
                    raise InputError(problem, remedy) from error
                yield line, mended
                line += 1

    def _mended(self, line: str) -> list[str] | None:
        """A line that breaks the usual rules for quotes, in a way that loses none."""
        mark, gap = re.escape(self.separator), "" if self.separator == " " else " *"
        quoted = rf'{gap}"(?:(?P<doubled>(?:[^"]|"")*+)|(?P<escaped>(?:[^"\\]|\\.)*+))"{gap}'
        bare = rf'(?P<bare>(?:(?!")|"[^"{mark}]*")[^{mark}]*)'
        cell = re.compile(rf"(?:{quoted}|{bare})(?P<more>{mark}|\Z)")
        cells, at, line = [], 0, line.rstrip("\r\n")
        while found := cell.match(line, at):
            if found["doubled"] is not None:
                cells.append(found["doubled"].replace('""', '"'))
            elif found["escaped"] is not None:
                cells.append(re.sub(r'\\(["\\])', r"\1", found["escaped"]))
            else:
                cells.append(found["bare"])
            if not found["more"]:
                return cells
            at = found.end()
        return None


def _has_late_quote(cells: list[str]) -> bool:
    return any(cell.startswith(" ") and cell.lstrip(" ").startswith('"') for cell in cells)


def offset_of(file: IO[bytes], line: int) -> int:
    """Where a line starts, or else the file ends."""
    file.seek(0)
    at = file.seek(3 if file.read(3) == b"\xef\xbb\xbf" else 0)
    while line > 1 and (block := file.read(1 << 16)):
        if (breaks := block.count(b"\n")) >= line - 1:
            return at + len(block) - len(block.split(b"\n", line - 1)[-1])
        at, line = at + len(block), line - breaks
    return at


def line_at(file: IO[bytes], offset: int) -> int:
    """The line that holds a byte. The file is left there."""
    file.seek(0)
    sizes = (min(LONGEST_LINE, offset - at) for at in range(0, offset, LONGEST_LINE))
    return 1 + sum(file.read(size).count(b"\n") for size in sizes)
