"""Putting a finished draft in the place of an earlier output, in one step."""

import ctypes
import os
import shutil
import sys
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from evenfill._errors import InputError
from evenfill._io.storage.part_names import MARKER, is_part
from evenfill._io.storage.scratch import publishing, scratch_folder

_FLUSH_SECONDS = 0.05


class WriteError(OSError):
    """The output could not be written, through no fault of the input."""


def check_writable(path: Path, is_folder: bool = False) -> None:
    """Raise unless a file, or a folder, can be put at `path`."""
    if path.exists() and not (path.is_dir() if is_folder else path.is_file()):
        kind = "a folder" if is_folder else "a regular file"
        raise InputError(
            f"the output {path} is not {kind}", "end a folder's path in /, or choose another"
        )
    if is_folder and (Path.cwd().is_relative_to(path.resolve()) or os.path.ismount(path)):
        raise InputError(
            f"the folder {path} cannot be replaced while it is in use", "name a folder inside it"
        )
    if not path.parent.is_dir():
        raise InputError(f"the output's folder {path.parent} does not exist", "create it first")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"the folder {path.parent} is not writable", "choose another output path")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft in a hidden folder beside `path`, which takes its place if the block succeeds."""
    path = path.resolve()
    with scratch_folder(path.parent, path.name) as folder:
        with _flushing(draft := folder / "draft"):
            yield draft
        _flush(draft)
        if path.exists():
            shutil.copymode(path, draft)
        with publishing:
            draft.replace(path)


@contextmanager
def _flushing(path: Path) -> Iterator[None]:
    """The disk works while the file is written, so the last flush has little left to do."""
    is_done = threading.Event()

    def flush() -> None:
        while not is_done.wait(_FLUSH_SECONDS):
            with suppress(FileNotFoundError):
                _flush(path)

    with ThreadPoolExecutor(1) as thread:
        flushes = thread.submit(flush)
        try:
            yield
        finally:
            is_done.set()
    # The system reports a failed write only once.
    flushes.result()


def publish_folder(path: Path, parts: Mapping[str, str], scratch: Path) -> None:
    """Make `parts` the folder's only ones, under their names. Other people's files stay."""
    new, path = scratch / "whole", path.resolve()
    for name, source in parts.items():
        (new / name).parent.mkdir(parents=True, exist_ok=True)
        _flush(Path(source).rename(new / name))
    with publishing:
        _replace_folder(path, new, scratch)


def _replace_folder(path: Path, new: Path, scratch: Path) -> None:
    if not path.exists():
        (new / MARKER).touch()
        new.rename(path)
        return
    _link_strangers(path, new)
    (new / MARKER).touch()
    if not _exchange(new, path):
        # For a moment there is no output; a kill just then leaves the earlier one under this name.
        aside = path.rename(
            path.with_name(f"{path.name}.{scratch.parent.name.split('.')[-2]}.earlier")
        )
        try:
            new.rename(path)
        except OSError:
            aside.rename(path)
            raise
        aside.rename(new)
    _link_strangers(new, path)


def _link_strangers(old: Path, new: Path) -> None:
    def refuse(error: OSError) -> None:
        # What cannot be listed cannot be carried over, and would go with the earlier output.
        raise WriteError(f"{error.filename} cannot be listed ({error.strerror})")

    for parent, folders, names in os.walk(old, onerror=refuse):
        twin = new / Path(parent).relative_to(old)
        links = [name for name in folders if Path(parent, name).is_symlink()]
        # An output in a subfolder is another output.
        is_own = all("=" in name for name in Path(parent).relative_to(old).parts)
        strangers = [name for name in names + links if not (is_own and is_part(name))]
        if strangers or not (names or folders):
            twin.mkdir(parents=True, exist_ok=True)
        for name in strangers:
            if not os.path.lexists(twin / name):
                try:
                    os.link(Path(parent, name), twin / name, follow_symlinks=False)
                except OSError:
                    shutil.copy2(Path(parent, name), twin / name, follow_symlinks=False)
    # Last, and from the inside out, since a mode may forbid writing.
    for parent, _, _ in os.walk(old, topdown=False):
        if (twin := new / Path(parent).relative_to(old)).is_dir():
            shutil.copymode(parent, twin)


def _exchange(one: Path, other: Path) -> bool:
    """Swap two folders at once, where the system can."""
    if sys.platform == "win32":
        return False
    system, names = ctypes.CDLL(None), (os.fsencode(one), os.fsencode(other))
    here, swap = -100, 2
    if hasattr(system, "renameat2"):
        return bool(system.renameat2(here, names[0], here, names[1], swap) == 0)
    return hasattr(system, "renamex_np") and system.renamex_np(*names, swap) == 0


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())
