"""`key=value` folders: dealing rows to them, and their names."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

import polars as pl
import pyarrow as pa

from evenfill._errors import InputError, shown
from evenfill._io.read.arrow import ArrowTable
from evenfill._io.read.hive import NULL_KEY
from evenfill._io.write.content import Content, taken
from evenfill._io.write.parquet import Encoder, gathered

Folders = tuple[str, ...]

# Rows are dealt this many bytes at a time, so that each partition gets row groups of some size.
_DEALT_BYTES = 32 << 20
_LONGEST_NAME = 255
# Readers take these for a path or a pattern, or Windows refuses them.
_UNSAFE = frozenset(b' %/:=*?[]\\"<>|#')


def check_key(name: str, dtype: pl.DataType) -> None:
    """Raise unless the column can name folders."""
    if not name or set(name) & set("/\\="):
        raise InputError(f"the column {name!r} cannot name a folder", "rename it first")
    if dtype.is_nested() or dtype in (pl.Duration, pl.Binary, pl.Object):
        problem = f"the column {name!r} has the type {dtype}, which cannot name a folder"
        raise InputError(problem, "lay the output out by text, numbers or dates")


def write_partitions(
    content: Content,
    keys: Sequence[str],
    new_file: Callable[[Folders], Any],
    most_bytes: float,
    most_open: int,
) -> None:
    """A partition's files are begun in the order of its rows."""
    schema, batches = content.batches()
    own = ArrowTable(pa.schema(map(schema.field, keys)))
    writers: dict[Folders, Encoder] = {}
    with ExitStack() as stack:
        for rows in gathered(batches, max(int(_DEALT_BYTES / content.row_bytes), 64)):
            texts = own.in_polars(rows, list(keys)).cast(pl.String)
            for folders, places in _dealt(texts):
                writer = writers.pop(folders, None)
                if writer is not None and writer.bytes >= most_bytes:
                    writer.close()
                    writer = None
                if len(writers) >= most_open:
                    writers.pop(next(reversed(writers))).close()
                writers[folders] = writer or stack.enter_context(
                    Encoder(content, schema, partial(new_file, folders))
                )
                writers[folders].write(taken(rows, places))


def _dealt(texts: pl.DataFrame) -> Iterator[tuple[Folders, pa.Array]]:
    names, numbered = texts.columns, texts.rename(lambda name: f"key {name}").with_row_index()
    groups = numbered.group_by(numbered.columns[1:], maintain_order=True).agg("index")
    for cells, places in zip(groups.drop("index").iter_rows(), groups["index"], strict=True):
        yield tuple(map(_folder, names, cells)), places.to_arrow()


def _folder(name: str, text: str | None) -> str:
    if text is None or text == NULL_KEY:
        return f"{name}={NULL_KEY if text is None else '%5F' + text[1:]}"
    is_plain = (32 < byte < 127 and byte not in _UNSAFE for byte in text.encode())
    letters = zip(text.encode(), is_plain, strict=True)
    folder = name + "=" + "".join(chr(x) if plain else f"%{x:02X}" for x, plain in letters)
    if len(folder.encode()) > _LONGEST_NAME:
        problem = f"the key {shown(text)} of {name} is too long for a folder's name"
        raise InputError(problem, "lay the output out by a shorter key")
    return folder


def apart_in_any_case(all_folders: Iterable[Folders]) -> dict[Folders, Folders]:
    """`North` and `north` are one folder on macOS and Windows, so the first becomes `%4Eorth`."""
    spellings: dict[str, set[str]] = {}
    distinct = set(all_folders)
    for name in (name for folders in distinct for name in folders):
        spellings.setdefault(name.lower(), set()).add(name)

    def apart(folder: str) -> str:
        if len(spellings[folder.lower()]) == 1:
            return folder
        name, _, text = folder.partition("=")
        return (
            name
            + "="
            + re.sub(r"%..|[A-Z]", lambda m: m[0] if m[0][1:] else f"%{ord(m[0]):02X}", text)
        )

    return {folders: tuple(map(apart, folders)) for folders in distinct}
