"""From a text file as it was saved to UTF-8 that Polars can scan. A clean file is not copied."""

import codecs
import io
import mmap
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from evenfill._errors import InputError, note
from evenfill._io.storage.endings import check_single, format_in
from evenfill._io.storage.packing import codec_of, unpacked

LONGEST_LINE = 1 << 20
HEAD = 2 * LONGEST_LINE
"""How many of a file's first bytes detection looks at."""

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp850"]
_PAGES += ["cp932", "cp949", "gb18030", "big5", "mac_roman"]
# What other code pages look like when they are taken for the Western one.
_GARBLED = re.compile(r"[^\x00-\x7f]{4}|[a-zA-Z][£¥³¹¿¾¼½¸¯‚„†‡ˆ‰‹›¤¦¨¬][a-zA-Z]|\b[ÿþð]\b|\ufffd")  # noqa: RUF001


def as_utf8(path: str, copy: Path, given: str | None, keep_mark: bool = True) -> Path:
    """The file itself or, failing that, `copy` with the same lines."""
    head, encoding = head_of(path, given)
    if encoding == "utf-8" and not keep_mark and head.startswith(codecs.BOM_UTF8):
        encoding = "utf-8-sig"
    has_old_breaks = re.match(rb"[^\r\n]*+\r[^\n]", head)
    if encoding == "utf-8" and not has_old_breaks and not codec_of(path):
        _check_lines(path)
        return Path(path)
    # A quoted cell may hold any line break, so they change only where Polars would miss them.
    first = re.search(r"\r\n?|\n", head.decode(encoding, "replace"))
    with (
        decoded(path, encoding, None if first and first[0] == "\r" else "") as text,
        copy.open("w", encoding="utf-8", newline="") as target,
    ):
        _copy(text, target, path)
    return copy


def head_of(path: str, given: str | None) -> tuple[bytes, str]:
    """A file's first bytes, and its encoding."""
    with unpacked(path) as file:
        head = file.read(HEAD)
    check_single(head, path)
    encoding = given or _detected(head, path)
    if not given and encoding != "utf-8":
        advice = "" if "utf" in encoding else "; if letters look wrong, name its encoding"
        note(f"{path} is read as {encoding}{advice}")
    return head, encoding


@contextmanager
def decoded(path: str, encoding: str, newline: str | None = "") -> Iterator[IO[str]]:
    """A file's text, to be read from start to end."""
    with unpacked(path) as file, io.TextIOWrapper(file, encoding, newline=newline) as text:
        try:
            yield text
        except UnicodeError as error:
            check_encoding(path, encoding)
            raise _not_in(encoding, path) from error


def _copy(text: IO[str], target: IO[str], path: str) -> None:
    lines = 0
    while block := text.read(LONGEST_LINE):
        block += text.readline(LONGEST_LINE + 1)
        if len(block) - block.rfind("\n", 0, -1) > LONGEST_LINE + 2:
            raise _too_long(lines + block.count("\n", 0, -1) + 1, path)
        lines += block.count("\n")
        target.write(block)


def _check_lines(path: str) -> None:
    """A line over the limit must cross a multiple of the limit, so only those are looked at."""
    if Path(path).stat().st_size <= LONGEST_LINE:
        return
    with Path(path).open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as m:
        for probe in range(0, len(m), LONGEST_LINE):
            start = m.rfind(b"\n", max(probe - LONGEST_LINE - 1, 0), probe) + 1
            if len(m) > (end := start + LONGEST_LINE) and m.find(b"\n", start, end + 1) < 0:
                blocks = (m[i : min(i + HEAD, start)] for i in range(0, start, HEAD))
                raise _too_long(sum(block.count(b"\n") for block in blocks) + 1, path)


def _too_long(line: int, path: str) -> InputError:
    problem = f"line {line} of {path} is longer than the limit of 1 MiB"
    return InputError(problem, "check that it is a table with a line for each row, or give Parquet")


def _not_in(encoding: str, place: str) -> InputError:
    remedy = 'name the encoding, such as with encoding="cp1252"'
    return InputError(f"{place} is not {encoding} text", remedy)


def check_encoding(path: str, encoding: str) -> None:
    """Raise for the first line that cannot be decoded."""
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    with unpacked(path) as file:
        try:
            while block := file.readline(HEAD):
                line += decoder.decode(block).count("\n")
            decoder.decode(b"", final=True)
        except UnicodeError as error:
            raise _not_in(encoding, f"line {line} of {path}") from error


def _detected(head: bytes, path: str) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if kind := format_in(head):
        remedy = f'give it the ending of its true format, or read it with format="{kind}"'
        raise InputError(f"{path} is not a text file", remedy)
    even, odd = head[0:2000:2].count(0), head[1:2000:2].count(0)
    if max(even, odd) > max(len(head[:2000]) / 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(head, len(head) < HEAD)
    if text.isascii() or not (bad := len(re.findall("[\udc80-\udcff]", text))):
        return "utf-8"
    # Mostly sound UTF-8 is damaged, not in a code page.
    if len(re.findall("[^\x00-\x7f]", text)) < 2 * bad:
        if not _GARBLED.search(head.decode("cp1252", "replace")):
            return "cp1252"
        from charset_normalizer import from_bytes

        lines = b"\n".join(line for line in head.splitlines() if not line.isascii())
        if bad >= 8 and (best := from_bytes(lines, cp_isolation=_PAGES).best()):
            return best.encoding
    check_encoding(path, "utf-8")
    raise _not_in("utf-8", path)
