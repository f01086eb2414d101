"""How the columns of an xlsx sheet show their numbers. Calamine sees only the numbers."""

import re
import zipfile
from collections import Counter, defaultdict
from collections.abc import Container, Iterator
from xml.etree.ElementTree import ParseError

from evenfill._io.sheets import NumberFormat, with_cents
from evenfill._io.text.workbook_parts import parsed_part, sheet_part
from evenfill._io.text.workbook_size import column_number, is_zip

_STYLED_NUMBER = re.compile(
    rb"""<(?:\w+:)?c(?=\s)(?=[^<>]*\sr=["']([A-Z]{1,3})(\d{1,7})["'])"""
    rb"""(?=[^<>]*\ss=["'](\d{1,9})["'])(?![^<>]*\st=["'][^nd])[^<>]*+(?<!/)>"""
)
_GENERAL, _TEXT, _LAST_BUILT_IN = 0, 49, 81
_UNITS = {1: "", 2: "", 3: "", 4: "", 9: "%", 10: "%"}


def number_formats(path: str, title: str, rows: Container[int]) -> dict[int, NumberFormat]:
    """The usual format of each column, from 0, in these rows, from 1."""
    if not is_zip(path):
        return {}
    with zipfile.ZipFile(path) as archive:
        try:
            part, styles = sheet_part(archive, title)[0], _styles(archive)
        except (KeyError, ValueError, StopIteration, ParseError):
            return {}
        cells = _cells(archive, part)
        counts = Counter((letters, style) for letters, row, style in cells if int(row) in rows)
    columns = defaultdict[int, Counter[NumberFormat]](Counter)
    for (letters, style), count in counts.items():
        if (own := styles.get(int(style))) is not None:
            columns[column_number(letters) - 1][own] += count
    # One format for a column of dollars and euros would mislabel some of them.
    return {
        place: own.most_common(1)[0][0]
        for place, own in columns.items()
        if len(set(map(_unit, own))) == 1
    }


def _unit(pattern: NumberFormat) -> NumberFormat:
    """What is left of a format without its digits."""
    if isinstance(pattern, str):
        return re.sub(r"[#0?,.]", "", pattern)
    return _UNITS.get(pattern, with_cents(pattern) or pattern)


def _styles(archive: zipfile.ZipFile) -> dict[int, NumberFormat]:
    """The format of each style that has one."""
    sheet = parsed_part(archive, "xl/styles.xml")
    patterns: dict[int, NumberFormat] = {
        key: key for key in range(_LAST_BUILT_IN + 1) if key not in (_GENERAL, _TEXT)
    }
    for own in sheet.iterfind("{*}numFmts/{*}numFmt"):
        if (code := own.attrib["formatCode"]).lower() not in ("", "general", "@"):
            patterns[int(own.attrib["numFmtId"])] = code
    keys = (int(style.get("numFmtId", 0)) for style in sheet.iterfind("{*}cellXfs/{*}xf"))
    return {style: patterns[key] for style, key in enumerate(keys) if key in patterns}


def _cells(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[tuple[bytes, bytes, bytes]]:
    """The column, the row and the style of each number that has a style."""
    with archive.open(part) as file:
        rest = b""
        while block := file.read(1 << 22):
            # The last tag may be cut in two, so it is left for the next round.
            text, mark, tail = (rest + block).rpartition(b"<")
            yield from _STYLED_NUMBER.findall(text)
            rest = mark + tail[: 1 << 12]
