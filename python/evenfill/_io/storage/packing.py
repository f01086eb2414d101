"""The bytes of a file that may be compressed. Its content says whether, and how."""

import io
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from evenfill._errors import InputError, first_line, note

ZIP = b"PK\x03\x04"
_MARKS = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\0": "xz", b"\x28\xb5\x2f\xfd": "zstd", ZIP: "zip"}
_MARKS |= {b"\x04\x22\x4d\x18": "lz4", b"\x50\x2a\x4d\x18": "zstd"}
_MARKS |= {b"BZh%d%b" % (n, rest): "bz2" for n in range(1, 10) for rest in (b"1AY&SY", b"\x17rE8P")}
_WORKBOOK_PARTS = {"[content_types].xml", "xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_BLOCK = 1 << 16
# Deflate cannot pass this ratio. The other codecs can, and would fill the disk from a few bytes.
MOST_RATIO, ANY_RATIO_BELOW = 1100, 100_000_000


def codec_of(path: str) -> str | None:
    """How a file is packed, if it is. A workbook is a zip file too, but is read as it is."""
    try:
        with Path(path).open("rb") as file:
            head = file.read(10)
    except PermissionError as error:
        raise InputError(f"{path} cannot be opened", "check its rights") from error
    codec = next((codec for mark, codec in _MARKS.items() if head.startswith(mark)), None)
    if codec == "zip":
        with _blamed(path), zipfile.ZipFile(path) as archive:
            if _WORKBOOK_PARTS & set(map(str.lower, archive.namelist())):
                return None
    return codec


def is_packed(head: bytes) -> bool:
    """Whether these are the first bytes of something compressed."""
    return head.startswith(tuple(_MARKS))


def member_name(path: str) -> str:
    """The name of the table in a zip file."""
    with _blamed(path), zipfile.ZipFile(path) as archive:
        return _member(archive, path).filename


@contextmanager
def unpacked(path: str) -> Iterator[IO[bytes]]:
    """A file's bytes, to be read from start to end."""
    if (codec := codec_of(path)) is None:
        with Path(path).open("rb") as file:
            yield file
    else:
        with io.BufferedReader(_Blocks(_bounded(path, codec)), _BLOCK) as file:
            yield file


def unpack_to(path: str, copy: str, limit: int | None = None) -> None:
    """Write a file's bytes to `copy`, unless they are more than `limit`."""
    with unpacked(path) as file, Path(copy).open("wb") as target:
        for block in _blocks(file.read):
            target.write(block)
            if limit is not None and target.tell() > limit:
                problem = f"{path} unpacks to over the limit of {limit:,} bytes"
                raise InputError(problem, "save the table as CSV or Parquet")


def check_method(part: zipfile.ZipInfo, path: str) -> None:
    """Python unpacks a zip file's other methods with no bound on memory."""
    if part.flag_bits & 1 or part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        problem = f"{path} has a password, or is packed by another method than deflate"
        raise InputError(problem, "unpack it first")


class _Blocks(io.RawIOBase):
    def __init__(self, blocks: Generator[bytes, None, None]) -> None:
        self._blocks, self._rest = blocks, b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        block = self._rest or next(self._blocks, b"")
        size = min(len(buffer), len(block))
        buffer[:size], self._rest = block[:size], block[size:]
        return size

    def close(self) -> None:
        self._blocks.close()
        super().close()


@contextmanager
def _blamed(path: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        problem = f"{path} cannot be unpacked ({first_line(error)})"
        raise InputError(problem, "it is damaged or cut short; export it again") from error


def _bounded(path: str, codec: str) -> Generator[bytes, None, None]:
    room = limit = max(MOST_RATIO * Path(path).stat().st_size, ANY_RATIO_BELOW)
    with _blamed(path):
        for block in _unpack(path, codec):
            if (room := room - len(block)) < 0:
                problem = f"{path} unpacks to over {limit:,} bytes, the limit for a file so small"
                raise InputError(problem, "if that is as it should be, unpack it first")
            yield block


def _unpack(path: str, codec: str) -> Iterator[bytes]:
    with Path(path).open("rb") as file:
        if codec == "xz":
            yield from _unxz(file)
        elif codec == "zip":
            with zipfile.ZipFile(file) as archive, archive.open(_member(archive, path)) as member:
                yield from _blocks(member.read)
        elif codec == "gzip":
            import gzip

            yield from _blocks(gzip.GzipFile(fileobj=file).read)
        else:
            import pyarrow as pa

            with pa.CompressedInputStream(pa.OSFile(path), codec) as stream:
                yield from _blocks(stream.read)


def _blocks(read: Callable[[int], bytes]) -> Iterator[bytes]:
    return iter(partial(read, _BLOCK), b"")


def _unxz(file: IO[bytes]) -> Iterator[bytes]:
    """`lzma.open` bounds no memory, and passes over a later stream that is damaged."""
    import lzma

    rest = file.read(_BLOCK)
    while rest:
        if not (rest := rest.lstrip(b"\0")):
            rest = file.read(_BLOCK)
            continue
        stream = lzma.LZMADecompressor(lzma.FORMAT_XZ, 1 << 28)
        while not stream.eof:
            if stream.needs_input and not (rest := rest or file.read(_BLOCK)):
                raise EOFError("it ends too early")
            try:
                block, rest = stream.decompress(rest, _BLOCK), b""
            except lzma.LZMAError as error:
                raise ValueError(error) from error
            if block:
                yield block
        rest = stream.unused_data or file.read(_BLOCK)


def _member(archive: zipfile.ZipFile, path: str) -> zipfile.ZipInfo:
    """Hidden files aside, there may be only notes beside the table."""
    files = {
        part: name
        for part in archive.infolist()
        if (name := PurePosixPath(part.filename.lower())).name
        and not (part.is_dir() or name.name.startswith(".") or "__macosx" in name.parts)
    }
    tables = [
        part
        for part, name in files.items()
        if name.suffix not in (".md", ".pdf", ".html")
        and not name.stem.startswith(("readme", "license", "licence"))
    ] or list(files)
    if len(tables) != 1:
        some = " and ".join(repr(part.filename) for part in tables[:2])
        problem = f"{path} holds {f'several files, such as {some}' if some else 'no file'}"
        raise InputError(problem, "unpack it, and give the table or the folder")
    if len(files) > 1:
        note(f"of the files in {path}, only {tables[0].filename!r} is read")
    check_method(tables[0], path)
    return tables[0]
