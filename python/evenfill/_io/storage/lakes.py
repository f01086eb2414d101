"""Recognising lake tables. Their folders also hold removed rows, so only a log says what is in."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from evenfill._errors import InputError
from evenfill._io.storage.s3 import Opener, StorageOptions, is_remote, together
from evenfill._io.storage.service import ServiceError

NAMES = {"delta": "Delta", "iceberg": "Iceberg", "hudi": "Hudi"}
READ = ("delta", "iceberg")
METADATA = re.compile(r"\.metadata\.json(\.gz)?$")
"""The ending of an Iceberg table's metadata files."""
# A table that keeps both kinds of log is a Delta table.
_SIGNS = {
    "delta": ("_delta_log", r".+"),
    "hudi": (".hoodie", r"hoodie\.properties"),
    "iceberg": ("metadata", rf"version-hint\.text|(v\d+|[\da-f-]{{36,}})(\.gz)?{METADATA.pattern}"),
}
_LISTED = re.compile(
    "(.*?)/(?:{})".format("|".join(f"{re.escape(f)}/(?:{name})" for f, name in _SIGNS.values()))
)


class Lakes:
    """Asks about each folder once."""

    def __init__(self, storage: StorageOptions | None) -> None:
        self.storage, self.opener = storage, Opener(storage)
        self._kinds: dict[str, str | None] = {}

    def kind_of(self, folder: str) -> str | None:
        """The kind of table that a folder is, if any."""
        if folder not in self._kinds:
            signs = _SIGNS.items()
            found = (kind for kind, (own, name) in signs if self._holds(f"{folder}/{own}", name))
            self._kinds[folder] = next(found, None)
        return self._kinds[folder]

    def _holds(self, folder: str, pattern: str) -> bool:
        try:
            return any(re.fullmatch(pattern, name) for name, _ in self.opener.names_in(folder))
        except PermissionError:
            return folder.endswith("_delta_log") and os.path.isdir(folder)  # noqa: PTH112
        except ServiceError as error:
            # Rights often cover one prefix, and nothing above it.
            if error.status in (401, 403):
                return False
            raise

    def learn(self, root: str, objects: Iterable[str]) -> None:
        """Spare requests about the folders in a listing of all that is under `root`."""
        objects = list(objects)
        tables = {found[1] for path in objects if (found := _LISTED.fullmatch(path))}
        for parent in {path.rpartition("/")[0] for path in objects}:
            for folder in _upwards(parent):
                if len(folder) >= len(root) and folder not in tables:
                    self._kinds[folder] = None

    def around(self, folders: Iterable[str]) -> tuple[str, str] | None:
        """A table that is or holds one of `folders`, and its name for the user."""
        asked = list(dict.fromkeys(above for own in set(folders) for above in _upwards(own)))
        together(self.kind_of, [own for own in asked if is_remote(own) and own not in self._kinds])
        for folder in sorted(asked):
            if kind := self.kind_of(folder):
                return folder, f"the {NAMES[kind]} table {folder}"
        return None

    def check_none(self, name: str, paths: Iterable[str]) -> None:
        """Raise if any of the files that `name` stands for is a table's."""
        if table := self.around(map(folder_of, paths)):
            raise InputError(
                f"{name} takes in files of {table[1]}, which may hold removed rows",
                f'give {table[0]} itself, and pick rows with where="..."',
            )


def _upwards(folder: str) -> list[str]:
    if is_remote(folder):
        parts = folder.rstrip("/").split("/")
        return ["/".join(parts[:end]) for end in range(len(parts), 2, -1)]
    path = Path(os.path.realpath(folder))
    return [str(own) for own in (path, *path.parents)]


def folder_of(path: str) -> str:
    """Where a file lies or, if it is a link, where its target does."""
    return path.rpartition("/")[0] if is_remote(path) else str(Path(os.path.realpath(path)).parent)


def check_outside(output: str, storage: StorageOptions | None) -> None:
    """Raise if `output` is in a table's folder, whose clean-up would take it for an orphan."""
    is_folder = output.endswith(("/", os.sep))
    if table := Lakes(storage).around([output if is_folder else folder_of(output)]):
        raise InputError(
            f"the output {output} would go into {table[1]}", "choose a path outside that folder"
        )


def plain_path(address: str) -> str:
    """A path from an address in a table's log, in the spellings of Hadoop too."""
    address = re.sub(r"^s3[an]://", "s3://", address)
    return re.sub(r"^file:(?://)?(?:/(?=[A-Za-z]:))?", "", address)
