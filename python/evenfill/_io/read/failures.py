"""Tracing a library's failure back to the file, the disk or the expression that caused it."""

import errno
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl

from evenfill._columns.table import Table
from evenfill._errors import InputError
from evenfill._io.read.files import READ_ERRORS
from evenfill._io.storage.publish import WriteError
from evenfill._io.storage.service import raise_if_service

# Polars passes on the system's own codes, which on Windows are not those of errno.
_WINDOWS_FULL = (39, 112) if sys.platform == "win32" else ()


@contextmanager
def full_disks() -> Iterator[None]:
    """Polars words a full disk, or a store's failure, as one of its own errors."""
    try:
        yield
    except READ_ERRORS as error:
        raise_if_service(error)
        found = re.search(r"os error (\d+)", str(error))
        code = int(found[1]) if found else getattr(error, "errno", None)
        code = errno.ENOSPC if found and code in _WINDOWS_FULL else code
        if code in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
            raise WriteError(f"nothing was written: {os.strerror(code)}") from error
        raise


@contextmanager
def explained(table: Table) -> Iterator[None]:
    """Around any work on `table`, so that no error of Polars reaches the user."""
    try:
        with full_disks():
            yield
    except (WriteError, BrokenPipeError):
        raise
    except InputError as error:
        raise_if_service(error)
        table.check_unchanged()
        raise
    except READ_ERRORS as error:
        table.check_unchanged()
        table.check_files()
        if isinstance(error, pl.exceptions.PolarsError):
            raise InputError.from_polars(error) from error
        raise
