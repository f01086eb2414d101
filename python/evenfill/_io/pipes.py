"""Input that can be read only once: standard input, and named pipes."""

import shutil
import sys
from contextlib import nullcontext
from pathlib import Path

import pyarrow as pa

from evenfill._errors import InputError
from evenfill._io.read.failures import full_disks
from evenfill._io.read.ipc import read_stream
from evenfill._io.storage.endings import NAME_IT, format_in, format_of
from evenfill._io.storage.packing import is_packed
from evenfill._io.storage.paths import STANDARD, PathLike, local

_STANDARD_NAMES = (STANDARD, "/dev/stdin")


def is_pipe(name: PathLike) -> bool:
    """Whether `name` stands for such an input."""
    try:
        return str(name) in _STANDARD_NAMES or local(name).is_fifo()
    except OSError:
        return False


def title(name: PathLike) -> str:
    """What a message calls it."""
    return "standard input" if name == STANDARD else str(name)


def arrow_stream(name: PathLike, given: str | None) -> pa.RecordBatchReader | None:
    """The batches on standard input, if `name` is that and it holds an Arrow stream."""
    if str(name) not in _STANDARD_NAMES:
        return None
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("standard input is a terminal", "pipe a table in, or give a file")
    if given not in (None, "arrow"):
        return None
    peek = getattr(sys.stdin.buffer, "peek", None)
    head = peek(8) if peek else b""
    # An old stream starts with a length, and a new one with a mark.
    if b"\xff\xff\xff\xff".startswith(head[:4]) or head[2:4] == b"\0\0":
        return read_stream(sys.stdin.buffer, title(name))
    if not (given or format_in(head) or is_packed(head)):
        raise InputError(
            f"{title(name)} is not an Arrow IPC stream, nor of a known format", NAME_IT
        )
    return None


def save(name: PathLike, folder: Path) -> Path:
    """A copy of all that comes through, under any endings that tell its format."""
    endings = "".join(local(name).suffixes[-2:]) if format_of(str(name)) else ""
    copy = folder / f"piped{endings}"
    is_standard = str(name) in _STANDARD_NAMES
    with (
        nullcontext(sys.stdin.buffer) if is_standard else local(name).open("rb") as pipe,
        full_disks(),
        copy.open("wb") as target,
    ):
        shutil.copyfileobj(pipe, target)
        if not target.tell():
            raise InputError(f"{title(name)} is empty", "check the command that feeds it")
    return copy
