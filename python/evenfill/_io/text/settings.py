"""What the user may settle about how a file is read."""

import codecs
from typing import Literal, TypedDict

from evenfill._errors import InputError, shown
from evenfill._io.storage.endings import FORMATS

_SEPARATORS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " ", "pipe": "|"}


class Reading(TypedDict, total=False):
    """How to read text files and workbooks. What is left out is detected."""

    format: str
    """The ending that the input would have, such as "csv", where it has none or a wrong one."""
    sheet: str | int
    """A sheet's name or, failing that, its number from 1."""
    decimal: str
    """The decimal mark: "." or ","."""
    separator: str
    """One character, "tab" or "space"."""
    encoding: str
    """Any encoding that Python knows, such as "cp1250"."""
    header_row: int
    """The line or row, from 1, that holds the columns' names, or 0 if none does."""
    first_row: int
    """The line or row, from 1, at which the data starts."""
    last_row: int
    """The line or row, from 1, at which the data ends."""
    total_row: Literal["drop", "keep"]
    """What to do with rows that total others."""


def checked(reading: Reading | None) -> Reading:
    """The settings in their plain spelling, or an error for the first that is wrong."""
    given = (reading or Reading()).copy()

    def need(name: str, holds: bool, remedy: str) -> None:
        if name in given and not holds:
            raise InputError(f"{name.replace('_', ' ')} is {shown(given.get(name))}", remedy)

    for name in given.keys() - Reading.__annotations__.keys():
        known = ", ".join(Reading.__annotations__)
        raise InputError(f"there is no reading option {name!r}", f"the options are {known}")
    if "format" in given:
        given["format"] = str(given["format"]).lower().removeprefix(".")
    formats = "give csv, tsv, jsonl, json, parquet, arrow, xlsx, xlsm, xlsb, xls or ods"
    need("format", f".{given.get('format')}" in FORMATS, formats)
    if "separator" in given:
        given["separator"] = _SEPARATORS.get(given["separator"], given["separator"])
    mark, row = str(given.get("separator")), given.get("header_row")
    need(
        "separator",
        len(mark.encode()) == 1 and mark not in '"\r\n',
        "give one character, tab or space",
    )
    need("decimal", given.get("decimal") in (".", ","), "give a point or a comma")
    need("header_row", isinstance(row, int) and row >= 0, "give a line's number from 1, or 0")
    least = (row or 0) + 1
    for name, line in (("first_row", given.get("first_row")), ("last_row", given.get("last_row"))):
        is_below = isinstance(line, int) and line >= least
        need(name, is_below, f"give a line's number, from {least}")
        least = line or least
    need("total_row", given.get("total_row") in ("drop", "keep"), "give drop or keep")
    try:
        b"a".decode(encoding := given.get("encoding", "utf-8"), "ignore")
        if "encoding" in given:
            given["encoding"] = codecs.lookup(encoding).name
    except (LookupError, TypeError, ValueError):
        need("encoding", False, "give one such as utf-8, utf-16, cp1252 or cp1250")
    return given
