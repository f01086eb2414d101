"""Finding the files inside an xlsx workbook."""

import zipfile
from xml.etree.ElementTree import Element, fromstring

_LARGEST_INDEX = 1 << 24


def parsed_part(archive: zipfile.ZipFile, name: str) -> Element:
    """One of the small parts, which describe the others."""
    with archive.open(name) as file:
        return fromstring(file.read(_LARGEST_INDEX))


def sheet_part(archive: zipfile.ZipFile, title: str) -> tuple[zipfile.ZipInfo, bool]:
    """Where the sheet is, and whether the workbook asks to be calculated."""
    book = parsed_part(archive, "xl/workbook.xml")
    links = parsed_part(archive, "xl/_rels/workbook.xml.rels")
    sheet = next(one for one in book.iterfind(".//{*}sheet") if one.get("name") == title)
    key = next(value for name, value in sheet.items() if name.endswith("}id"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    is_stale = any(one.get("fullCalcOnLoad") in ("1", "true") for one in book)
    return archive.getinfo(target[1:] if target.startswith("/") else f"xl/{target}"), is_stale
