"""One CSV or TSV file. Cells are read as text, so that what passes through stays as written."""

import csv
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import polars as pl

from evenfill._errors import InputError, note
from evenfill._io.read.files import reading
from evenfill._io.text.decoding import HEAD, LONGEST_LINE, as_utf8, check_encoding
from evenfill._io.text.grid import LAST_ROWS, Grid
from evenfill._io.text.layout import (
    SEPARATORS,
    find_header,
    find_separator,
    first_records,
    names_of,
)
from evenfill._io.text.settings import Reading

_TAIL = 1 << 16
_LIMIT_LOCK = threading.RLock()


@contextmanager
def _long_cells() -> Iterator[None]:
    """The limit is the whole process's, so it is put back."""
    with _LIMIT_LOCK:
        limit = csv.field_size_limit(4 * LONGEST_LINE)
        try:
            yield
        finally:
            csv.field_size_limit(limit)


class Delimited(Grid):
    """Polars reads the rows. Python's `csv` looks at the first few, and finds lines for errors."""

    @_long_cells()
    def __init__(self, path: str, copy: Path, usual: str, settings: Reading) -> None:
        self.name = path
        self._local = as_utf8(path, copy, settings.get("encoding"))
        text = self._head()
        declared = re.match(r'"?sep=(.)"?[,;\t]*\r?\n', text, re.IGNORECASE)
        if declared:
            text = "\n" + text[declared.end() :]
        if not text.strip():
            raise InputError(f"{path} is empty", "give a table with a header")
        self.separator = mark = settings.get("separator") or (
            declared[1] if declared else find_separator(text, usual, path)
        )
        if mark != usual and "separator" not in settings:
            note(f"{path} is separated by {SEPARATORS.get(mark, repr(mark))}")
        padded = mark != " " and f'{mark} "' in _unquoted(text, mark)
        records = first_records(text, mark, padded)
        rows = [cells for _, cells in records]
        if line := settings.get("header_row"):
            rest = text.split("\n", line - 1)[line - 1 :]
            records = first_records("".join(rest), mark, padded)
            records = [(end + line - 1, cells) for end, cells in records]
            if not records or not "".join(records[0][1]).strip():
                problem = f"line {line} of {path} has no names"
                raise InputError(problem, 'give the header\'s line with header_row="N"')
        elif skipped := find_header(rows):
            if any("".join(cells).strip() for cells in rows[:skipped]):
                note(f"the header of {path} is taken from line {records[skipped - 1][0] + 1}")
            records = records[skipped:]
        self._skip, header = records[0]
        self._named = len(header)
        if any("".join(cells[len(header) :]).strip() for _, cells in records):
            self.diagnose()
        header += [""] * (max(len(cells) for _, cells in records) - len(header))
        self._schema = dict.fromkeys(names_of(header, path), pl.String)
        starts_short = any(len(cells) < len(header) for _, cells in records[1:2])
        is_plain = "\n" not in "".join(header)
        if '"' in _unquoted(text, mark):
            self._requote(copy.with_suffix(".quoted"), padded)
            is_plain = False
        # Polars 1 takes the width from the first line that it reads, whatever the schema.
        shows_header = pl.__version__.startswith("1.") and starts_short and is_plain
        self.is_whole = self._local.stat().st_size <= HEAD
        self.frame = self._scan(self._local, self._skip - shows_header, shows_header)
        try:
            with reading(path):
                self.sample = (self.frame if self.is_whole else self.frame.head(10_000)).collect()
                self.drop_blank_columns(header)
        except InputError:
            self.diagnose()
            raise

    def _head(self) -> str:
        with self._local.open("rb") as file:
            head = file.read(HEAD)
        whole_lines = head if len(head) < HEAD else head[: head.rfind(b"\n") + 1]
        return whole_lines.decode("utf-8-sig", "replace")

    def _scan(self, source: Path | bytes, skip: int, has_header: bool = False) -> pl.LazyFrame:
        frame = pl.scan_csv(
            source,
            glob=False,
            has_header=has_header,
            schema=self._schema,
            separator=self.separator,
            skip_lines=skip,
            raise_if_empty=False,
            missing_columns="insert",
        )
        # Comparing is cheaper than stripping, and settles nearly every row.
        is_filled = pl.any_horizontal(pl.all() >= "!").fill_null(False)
        rest = pl.when(~is_filled).then(pl.all()).str.strip_chars_start()
        return frame.filter(is_filled | pl.any_horizontal(rest != ""))

    def _requote(self, copy: Path, padded: bool) -> None:
        """Polars loses count of rows at a quote within a bare cell, as in `5" pipe`."""
        with (
            suppress(csv.Error, UnicodeError),
            self._local.open(encoding="utf-8-sig", newline="") as file,
            copy.open("w", encoding="utf-8", newline="") as target,
        ):
            target.writelines("\n" for _ in zip(range(self._skip), file, strict=False))
            rows = csv.reader(file, delimiter=self.separator, skipinitialspace=padded, strict=True)
            csv.writer(target, delimiter=self.separator).writerows(
                [cell or None for cell in row] for row in rows
            )
            self._local = copy

    def _records(self, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
        """The rows that are not blank, each with its first line."""
        with self._local.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            for _ in range(self._skip):
                file.readline()
            reader, line = csv.reader(file, delimiter=self.separator, strict=strict), self._skip + 1
            try:
                for cells in reader:
                    if "".join(cells).strip():
                        yield line, cells
                    line = self._skip + reader.line_num + 1
            except csv.Error as error:
                problem = f"a quote is misplaced or never closed at line {line} of {self.name}"
                raise InputError(
                    problem, "put the cell in quotes, and double those in it"
                ) from error

    @_long_cells()
    def place(self, row: int, name: str | None = None) -> str:
        lines = (line for i, (line, _) in enumerate(self._records()) if i == row)
        return f"line {next(lines, '?')} of {self.name}"

    @_long_cells()
    def diagnose(self) -> None:
        check_encoding(str(self._local), "utf-8")
        for line, cells in self._records(strict=True):
            if "".join(cells[self._named :]).strip():
                raise InputError(
                    f"line {line} of {self.name} has {len(cells)} cells, but the header on line "
                    f"{self._skip} has {self._named}",
                    "put cells that hold the separator in quotes, or set the layout "
                    'with separator="MARK" or with header_row="N"',
                )

    def last_rows(self) -> pl.DataFrame:
        if not self.is_whole:
            with self._local.open("rb") as file:
                file.seek(-_TAIL, 2)
                tail = file.read().partition(b"\n")[2]
            # After an odd number of quotes, the cut fell within a cell.
            while tail.count(b'"') % 2:
                tail = tail.partition(b"\n")[2]
            with suppress(pl.exceptions.PolarsError):
                if (rows := self._scan(tail, 0).collect()).height:
                    return rows.tail(LAST_ROWS)
        return super().last_rows()


def _unquoted(text: str, separator: str) -> str:
    """The text without the cells that are properly quoted."""
    if '"' not in text:
        return ""
    edge = rf"[^{re.escape(separator)}\r\n]"
    return re.sub(rf'(?<!{edge})"(?:[^"]++|"")*+(?:"(?!{edge})|\Z)', "", text)
