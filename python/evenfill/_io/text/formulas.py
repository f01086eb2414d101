"""Formulas that a library wrote and no spreadsheet has calculated. Calamine sees only results."""

import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from xml.etree.ElementTree import ParseError

from evenfill._io.text.workbook_parts import sheet_part
from evenfill._io.text.workbook_size import column_number, is_zip

_FORMULA = re.compile(
    rb"[<:]c(\s[^<>]*)>\s*<(?:\w+:)?f\b[^<>]*+(?:(?<=/)>|>[^<]*+</[\w:]+>)"
    rb"\s*(?:<(?:\w+:)?(v|is)\b[^<>]*>([^<]*))?"
)
_PLACE = re.compile(rb"""\br=["']([A-Z]+)(\d{1,9})["']""")
_OVERLAP = 1 << 16


def uncalculated(path: str, title: str) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """The rows and columns, from 0, of the sheet's formulas with no result, and of doubtful ones.

    Some libraries save no result. Others save 0, and ask for a calculation on opening; where they
    have saved real results too, a column of zeros is only doubtful.
    """
    if not is_zip(path):
        return [], []
    with zipfile.ZipFile(path) as archive:
        try:
            part, is_stale = sheet_part(archive, title)
        except (KeyError, StopIteration, ParseError):
            return [], []
        empty, zeros, settled = set(), defaultdict[int, set[int]](set), set()
        for row, place, result in _formulas(archive, part):
            if result is None:
                empty.add((row, place))
            elif is_stale and result == b"0":
                zeros[place].add(row)
            else:
                settled.add(place)
    unsure = sorted((row, place) for place in zeros.keys() - settled for row in zeros[place])
    return (sorted(empty), unsure) if settled else (sorted([*empty, *unsure]), [])


def _formulas(
    archive: zipfile.ZipFile, part: zipfile.ZipInfo
) -> Iterator[tuple[int, int, bytes | None]]:
    """Each one's row, column and saved result."""
    with archive.open(part) as file:
        text = file.read(1 << 22)
        while text:
            more = file.read(1 << 22)
            # A cell that starts near the end is left for the next round.
            end = len(text) - _OVERLAP if more else len(text)
            for match in _FORMULA.finditer(text) if b"<f" in text or b":f" in text else ():
                if match.start() < end and (place := _PLACE.search(match[1])):
                    is_text = match[2] == b"is" or b'"str"' in match[1]
                    result = match[3] or (b"" if is_text else None)
                    yield int(place[2]) - 1, column_number(place[1]) - 1, result
            text = text[end:] + more
