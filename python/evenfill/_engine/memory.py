"""From a limit on memory to the most rows that a step may hold."""

import ctypes
import re
import sys

from evenfill._errors import InputError, shown

DEFAULT_LIMIT = "500MB"
# Python, Polars and the batches in flight, on two threads.
_FIXED_BYTES = 340_000_000
# A kept row, and its part of what selection copies from those.
_ROW_BYTES = 40
_LEAST_ROOM, _MOST_ROOM = 256, 1 << 40
_UNITS = {"": 0, "k": 1, "m": 2, "g": 3, "t": 4}


def room_for(limit: float | str) -> int:
    """`limit` is in bytes, or is text such as "2GB" or "512MiB"."""
    match = re.fullmatch(
        r"(\d[\d_]{0,20}(?:\.\d+)?(?:e\+?\d\d?)?)\s*([kmgt]?)(i?)b?",
        str(limit).lower().strip(),
        re.ASCII,
    )
    if match is None or not (number := float(match[1].replace("_", ""))):
        raise InputError(f"memory_limit is {shown(limit)}", "give a size such as 500MB or 2GB")
    size = number * (1024 if match[3] else 1000) ** _UNITS[match[2]]
    return min(max(int(max(size - _FIXED_BYTES, size / 10) / _ROW_BYTES), _LEAST_ROOM), _MOST_ROOM)


def release() -> None:
    """Hand freed memory back. glibc would keep it, and Polars has an allocator of its own."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
