"""From what the user names to a list of files of one format."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from evenfill._errors import InputError, note
from evenfill._io.storage import s3
from evenfill._io.storage.contents import data_files, is_data
from evenfill._io.storage.endings import format_of, one_format, sniff
from evenfill._io.storage.lakes import METADATA, NAMES, READ, Lakes, folder_of
from evenfill._io.storage.listing import Listing, is_hidden, list_local, list_remote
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


def find_files(
    names: Iterable[PathLike], storage: StorageOptions | None = None, format: str | None = None
) -> Files:
    """Expand files, globs and folders. A lake table counts as one file."""
    given = [str(name) if s3.is_remote(name) else str(local(name)) for name in names]
    lakes, found, folders = Lakes(storage), dict[str, str](), []
    kinds: dict[str, str | None] = {}
    for name in given:
        if isinstance(listing := _listing(name, lakes), str):
            return _lake(name, listing, len(given), storage)
        if list(listing.files) != [name]:
            lakes.check_none(name, _maybe_parquet(listing.files))
        kinds |= (own := data_files(name, listing, lakes.opener, format))
        if listing.folder:
            check_whole(listing.folder, [path.replace(os.sep, "/") for path in own])
        for path in latest_run(list(own)):
            if (real := path if s3.is_remote(path) else os.path.realpath(path)) in found:
                raise InputError(f"{path} is given twice", "name each input once")
            found[real] = path
            folders.append(listing.files[path])
    if not found:
        raise InputError("no input was given", "give a file, a glob or a folder")
    listed = list(found.values())
    if given[1:]:
        # As when a shell has expanded the glob.
        lakes.check_none("the input", _maybe_parquet(listed))
    elif listed == given and (table := lakes.around(map(folder_of, _maybe_parquet(listed)))):
        note(f"{given[0]} is one file of {table[1]}, and any deleted rows in it are read too")
    kind = one_format({kinds[path] or sniff(path, format): path for path in listed})
    return Files(listed, kind, folders, stamps_of(listed, storage), storage)


def _listing(name: str, lakes: Lakes) -> Listing | str:
    """The files that a name stands for, or the kind of lake table that it is."""
    is_remote = s3.is_remote(name)
    if is_remote:
        is_pattern = "*" in name or "?" in name
        is_file = not (is_pattern or name.endswith("/")) and any(stamps_of([name], lakes.storage))
    else:
        is_pattern, is_file = not Path(name).exists(), Path(name).is_file()
    if is_file and METADATA.search(name):
        return "iceberg"
    if not (is_file or is_pattern):
        if kind := lakes.kind_of(name.rstrip("/")):
            return kind
        if table := lakes.around([name]):
            raise InputError(f"{name} is inside {table[1]}", f"give {table[0]} itself")
    if not is_remote:
        return list_local(name)
    return Listing({name: ()}, {name}) if is_file else list_remote(name, lakes)


def _lake(name: str, kind: str, count: int, storage: StorageOptions | None) -> Files:
    if kind not in READ:
        raise InputError(f"{name} is a {NAMES[kind]} table", "export its rows to Parquet")
    if count > 1:
        raise InputError(
            f"the {NAMES[kind]} table {name} is one of several inputs", "give it alone"
        )
    return Files([name.rstrip("/")], kind, [()], [None], storage)


def _maybe_parquet(paths: Iterable[str]) -> list[str]:
    return [path for path in paths if format_of(path) in ("parquet", None)]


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
        is_read = os.fspath(output).endswith("/") or is_data(path.name)
        if below and is_read and not any(map(is_hidden, below)):
            note(f"{output} is inside the input folder, so move it before that is read again")
