"""A sheet is held as a full rectangle, so a small workbook could take all memory."""

import re
import subprocess
import sys
import zipfile
from pathlib import Path

from evenfill._errors import InputError
from evenfill._io.storage.packing import ZIP, check_method
from evenfill._io.text import workbook_trial

MOST_UNPACKED, MOST_CELLS = 500_000_000, 20_000_000
_SMALLER = "save the sheet as CSV, which is read in batches"
# An xlsx file of this many bytes of XML cannot ask for much, once its cells' places are checked.
_HARMLESS = 100_000
_LEAST_MEMORY, _MEMORY_PER_BYTE = 1_000_000_000, 12
_LEAST_SECONDS, _BYTES_PER_SECOND = 30, 200_000
# Cells that close at once have only a format, and take no room.
_CELL = re.compile(rb"""[<:]c\s[^<>]*?\br=["']([A-Z]+)(\d+)["'][^<>]*(?<!/)>""")
_UNPLACED = re.compile(rb"""[<:]c(?=[\s>])(?![^<>]*\br=["'][A-Z]{1,3}\d{1,7}["'])""")


def is_zip(path: str) -> bool:
    """All workbooks but xls are."""
    with Path(path).open("rb") as file:
        return file.read(len(ZIP)) == ZIP


def check_size(path: str) -> None:
    """Raise for a workbook that is over a limit, before it is opened in this process."""
    size, is_harmless = Path(path).stat().st_size, False
    if is_zip(path):
        with zipfile.ZipFile(path) as archive:
            _check_bytes(size := sum(part.file_size for part in archive.infolist()), path)
            are_placed = [_check_part(archive, part, path) for part in archive.infolist()]
            names = set(map(str.lower, archive.namelist()))
        is_xml = "xl/workbook.xml" in names and not names & {"xl/workbook.bin", "content.xml"}
        is_harmless = is_xml and all(are_placed) and size < _HARMLESS
    _check_bytes(size, path)
    if not is_harmless and sys.executable and not getattr(sys, "frozen", False):
        _check_by_trial(path, size)


def _check_bytes(size: int, path: str) -> None:
    if size > MOST_UNPACKED:
        problem = f"{path} unpacks to {size:,} bytes, over the limit of {MOST_UNPACKED:,}"
        raise InputError(problem, _SMALLER)


def too_wide(path: str) -> InputError:
    """The error for a sheet of too many cells."""
    problem = f"a sheet of {path} spans over the limit of {MOST_CELLS:,} cells"
    return InputError(problem, f"clear stray cells, or {_SMALLER}")


def _check_part(archive: zipfile.ZipFile, part: zipfile.ZipInfo, path: str) -> bool:
    """Gives whether all of its cells say where they are."""
    check_method(part, path)
    width, height, rest, is_placed = 0, 0, b"", part.file_size < _HARMLESS
    with archive.open(part) as file:
        while block := file.read(1 << 22):
            if found := _CELL.findall(rest + block):
                letters, rows = map(set, zip(*found, strict=True))
                width = max(width, *map(column_number, letters))
                height = max(height, *(int(row[:12]) for row in rows))
            if width * height > MOST_CELLS:
                raise too_wide(path)
            is_placed, rest = is_placed and not _UNPLACED.search(block), block[-200:]
    return is_placed


def _check_by_trial(path: str, size: int) -> None:
    memory = _LEAST_MEMORY + _MEMORY_PER_BYTE * size
    command = [sys.executable, "-I", "-S", workbook_trial.__file__, path, memory, MOST_CELLS]
    try:
        status = subprocess.run(
            list(map(str, [*command, *sys.path])),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_LEAST_SECONDS + size / _BYTES_PER_SECOND,
        ).returncode
    except subprocess.TimeoutExpired:
        raise InputError(f"{path} takes too long to open", _SMALLER) from None
    if status == workbook_trial.TOO_WIDE:
        raise too_wide(path)
    if status == workbook_trial.DAMAGED:
        raise InputError(f"{path} cannot be read as a workbook", "it is damaged; save it again")
    # Python ends with 1 or 2 if the trial cannot start, which says nothing about the file.
    if status not in (0, 1, 2):
        problem = f"{path} is damaged, or needs over the limit of {memory:,} bytes of memory"
        raise InputError(problem, f"clear stray cells, or {_SMALLER}")


def column_number(letters: bytes) -> int:
    """A is 1."""
    return sum((letter - ord("A") + 1) * 26**i for i, letter in enumerate(reversed(letters[:9])))
