"""Temporary folders that a later run clears away if this one is killed."""

import glob
import secrets
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

ENDING = ".evenfill-partial"
# A folder that has no lock yet is left alone for this many seconds.
_GRACE = 60
# A process that must end waits this many seconds for an object store.
_PATIENCE = 5
_live: set[Path] = set()
_removals: list[Callable[[], object]] = []
publishing = threading.RLock()
"""Held while a draft takes an output's place, so that it is not cleared away just then."""


@contextmanager
def scratch_folder(parent: Path | None = None, stem: str = "tmp") -> Iterator[Path]:
    """A hidden folder in `parent`, or else among the system's temporary files."""
    private, parent = parent is None, parent or Path(tempfile.gettempdir())
    prefix = f".{stem[:50]}."
    for stale in parent.glob(f"{glob.escape(prefix)}{'?' * 12}{ENDING}"):
        _remove_if_abandoned(stale)
    folder = parent / f"{prefix}{secrets.token_hex(6)}{ENDING}"
    folder.mkdir(0o700 if private else 0o777)
    _live.add(folder)
    try:
        with (folder / "new lock").open("wb") as lock:
            if _lock(lock):
                (folder / "new lock").rename(folder / "lock")
            (folder / "files").mkdir()
            yield folder / "files"
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _live.discard(folder)


@contextmanager
def if_abandoned(remove: Callable[[], object]) -> Iterator[None]:
    """Have `abandon` also clear away something that is not on a disk."""
    _removals.append(remove)
    try:
        yield
    finally:
        _removals.remove(remove)


def abandon() -> None:
    """Remove this process's folders, from any thread. It can publish nothing afterwards."""
    publishing.acquire()
    for folder in list(_live):
        shutil.rmtree(folder, ignore_errors=True)

    def attempt(remove: Callable[[], object]) -> None:
        with suppress(Exception):
            remove()

    threads = [threading.Thread(target=attempt, args=[own], daemon=True) for own in _removals[:]]
    end = time.monotonic() + _PATIENCE
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(max(end - time.monotonic(), 0))


def _remove_if_abandoned(folder: Path) -> None:
    with suppress(OSError):
        if (folder / "lock").exists():
            with (folder / "lock").open("rb+") as lock:
                if _lock(lock):
                    shutil.rmtree(folder)
        elif not (folder / "new lock").exists() and time.time() - folder.stat().st_mtime > _GRACE:
            shutil.rmtree(folder)


def _lock(file: IO[bytes]) -> bool:
    """The system drops the lock when its process ends, however that happens."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
