"""From what the user names to a list of files of one format."""

import glob
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from evenfill._errors import InputError, note
from evenfill._io.storage import s3
from evenfill._io.storage.endings import ENDINGS, format_of, sniff
from evenfill._io.storage.part_names import check_whole, latest_run
from evenfill._io.storage.s3 import StorageOptions

PathLike: TypeAlias = str | os.PathLike[str]

STANDARD = "-"
"""Stands for standard input or output."""


def local(name: PathLike) -> Path:
    """A path with `~` filled in. A name such as `~draft.csv` stays as it is."""
    return Path(os.path.expanduser(name))  # noqa: PTH111


@dataclass(frozen=True)
class Files:
    """Files of one format, in the order in which they are read."""

    paths: list[str]
    format: str
    folders: list[tuple[str, ...]]
    """For each file, its folders below what the user named."""
    stamps: list[object]
    """For each file, something that changes when it is written to."""
    storage: StorageOptions | None = None

    def for_workers(self, some: slice = slice(None)) -> "Files":
        """Some of the files, under paths that mean the same in any working directory."""
        paths = [p if s3.is_remote(p) else str(Path(p).absolute()) for p in self.paths[some]]
        return Files(paths, self.format, self.folders[some], self.stamps[some], self.storage)


def find_files(names: Iterable[PathLike], storage: StorageOptions | None = None) -> Files:
    """Expand files, globs and folders."""
    found: dict[str, str] = {}
    folders = []
    for name in names:
        if s3.is_remote(name):
            located = s3.Store(storage).expand(str(name), _is_data)
        else:
            root, paths = _expand(str(local(name)))
            located = {str(path): path.parent.parts[len(root.parts) :] for path in paths}
        if not glob.has_magic(str(name)) and {"parquet", "ipc"} & set(map(format_of, located)):
            # Beside a binary dataset, these are somebody's extracts and logs.
            aside = [path for path in located if format_of(path) in ("tsv", "xlsx", "jsonl")]
            if aside:
                more = f" and {len(aside) - 1} more" if aside[1:] else ""
                note(f"passed over {aside[0]}{more}, since the rest of {name} has another format")
            for path in aside:
                del located[path]
        for path in latest_run(list(located)):
            if (real := path if s3.is_remote(path) else os.path.realpath(path)) in found:
                raise InputError(f"{path} is given twice", "name each input once")
            found[real] = path
            folders.append(located[path])
    if not found:
        raise InputError("no input was given", "give a file, a glob or a folder")
    formats = {sniff(path): path for path in found.values()}
    if len(formats) > 1:
        one, other, *_ = formats.values()
        raise InputError(f"{one} and {other} differ in format", "give files of one kind")
    listed = list(found.values())
    return Files(listed, next(iter(formats)), folders, stamps_of(listed, storage), storage)


def stamps_of(paths: list[str], storage: StorageOptions | None) -> list[object]:
    """Each file's size and time of writing; None for one that is gone."""
    remote = [path for path in paths if s3.is_remote(path)]
    stamps = dict(zip(remote, s3.Store(storage).stamps(remote), strict=True)) if remote else {}
    for path in paths:
        with suppress(OSError):
            if path not in stamps:
                status = Path(path).stat()
                stamps[path] = status.st_size, status.st_mtime_ns, status.st_ino
    return [stamps.get(path) for path in paths]


def _is_data(name: str) -> bool:
    """In a folder, `.txt` is more likely a note than a table, and `~$` marks Excel's lock."""
    aside = _is_hidden(name) or name.startswith("~$") or name.lower().endswith(".txt")
    return not aside and format_of(name) is not None


def _expand(name: str) -> tuple[Path, list[Path]]:
    """The fixed part of the name, and the files that it stands for."""
    path = Path(name)
    if path.is_dir():
        return path, _data_files(path)
    if path.exists():
        return path.parent, [path]
    if not glob.has_magic(name):
        raise InputError(f"{name} does not exist", "check the path")
    root = next(parent for parent in path.parents if not glob.has_magic(str(parent)))
    matches = [Path(match) for match in sorted(glob.glob(name, recursive=True))]  # noqa: PTH207
    paths = [file for m in matches for file in (_walk(m) if m.is_dir() else [m])]
    paths = [file for file in paths if not file.name.startswith("_")]
    if not paths:
        raise InputError(f"no file matches {name}", "check the pattern")
    return root, list(dict.fromkeys(paths))


def _data_files(folder: Path) -> list[Path]:
    if paths := _walk(folder):
        check_whole(folder.as_posix(), [path.as_posix() for path in paths])
        return paths
    raise InputError(f"the folder {folder} holds no file ending in {ENDINGS}", "check the path")


def _walk(folder: Path) -> list[Path]:
    """By convention, names that start with a dot or an underscore are not data."""

    def refuse(error: OSError) -> None:
        raise InputError(
            f"{error.filename} cannot be listed ({error.strerror})", "check its rights"
        )

    paths = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not _is_hidden(name) or "=" in name]
        paths += [Path(parent, name) for name in names if _is_data(name)]
    return sorted(paths)


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "_"))


def check_apart(output: PathLike, inputs: Iterable[str]) -> None:
    """Raise if writing `output` would replace one of `inputs`."""
    name, path = os.fspath(output), local(output)
    if s3.is_remote(name):
        clash = any(one == name or (name.endswith("/") and one.startswith(name)) for one in inputs)
    else:
        here = (Path(one).resolve() for one in inputs if not s3.is_remote(one))
        clash = path.exists() and any(
            path.samefile(one) or path.resolve() in one.parents for one in here
        )
    if clash:
        raise InputError(f"the output {name} is also an input", "choose another output path")


def note_if_inside(output: PathLike, names: Iterable[PathLike]) -> None:
    """Say so if the next run on the same input would take `output` for part of it."""
    path = local(output).resolve()
    for folder in (local(name).resolve() for name in names if not s3.is_remote(name)):
        below = path.relative_to(folder).parts if folder in path.parents else ()
        is_read = os.fspath(output).endswith("/") or _is_data(path.name)
        if below and is_read and not any(map(_is_hidden, below)):
            note(f"{output} is inside the input folder, so move it before that is read again")
