"""An output that is a folder of Parquet parts, here or in an object store."""

import re
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, NamedTuple

import pyarrow.parquet as pq

from evenfill._io.storage.part_names import new_run, part_name
from evenfill._io.storage.paths import local
from evenfill._io.storage.publish import WriteError, publish_folder
from evenfill._io.storage.s3 import StorageOptions, Store, is_remote, writing
from evenfill._io.storage.scratch import ENDING, scratch_folder
from evenfill._io.write.content import Content
from evenfill._io.write.parquet import write_parquet
from evenfill._io.write.partitions import Folders, apart_in_any_case, write_partitions

# Object stores copy at most 5 GB in one step.
_PART_BYTES = 1 << 30
# Systems commonly allow 256 open files, and each upload holds some megabytes.
_OPEN_FILES, _OPEN_UPLOADS = 128, 16


class Written(NamedTuple):
    """A part that is yet to be published."""

    path: str
    folders: Folders
    rows: int
    """As its own footer has it."""


@dataclass(frozen=True)
class Draft:
    """Where parts are written before they are published. Workers get a copy."""

    root: str
    partition_by: Sequence[str]
    storage: StorageOptions | None

    def write(self, content: Content) -> list[Written]:
        """Write some rows, and list their parts. A try that fails leaves only unlisted ones."""
        begun: list[tuple[str, Folders]] = []

        @contextmanager
        def new_file(folders: Folders = ()) -> Iterator[IO[bytes]]:
            begun.append((path := f"{self.root}/{secrets.token_hex(8)}", folders))
            with self._store.create(path) if self._store else Path(path).open("wb") as file:
                yield file

        if self.partition_by:
            most_open = _OPEN_UPLOADS if self._store else _OPEN_FILES
            write_partitions(content, self.partition_by, new_file, _PART_BYTES, most_open)
        else:
            write_parquet(content, new_file, _PART_BYTES)
        return [Written(path, folders, self._rows_in(path)) for path, folders in begun]

    @cached_property
    def _store(self) -> Store | None:
        return Store(self.storage) if is_remote(self.root) else None

    def _rows_in(self, path: str) -> int:
        with self._store.open(path) if self._store else Path(path).open("rb") as file:
            return int(pq.read_metadata(file).num_rows)

    def __getstate__(self) -> dict[str, object]:
        return {name: item for name, item in vars(self).items() if name != "_store"}


class Parts(list[Written]):
    """Those that are to be published."""

    def check(self, rows: int) -> None:
        """Raise unless they hold that many rows. Keep an empty one only if there is no other."""
        if (found := sum(part.rows for part in self)) != rows:
            raise WriteError(f"nothing was written: the parts hold {found:,} of {rows:,} rows")
        self[:] = [part for part in self if part.rows] or self[:1]


@contextmanager
def drafting(
    folder: str, partition_by: Sequence[str], storage: StorageOptions | None
) -> Iterator[tuple[Draft, Parts]]:
    """A draft and a list. If the block succeeds, the listed parts replace those in `folder`."""
    parts = Parts()
    if is_remote(folder):
        inside = folder.count("/") == 3
        root = folder + ENDING if inside else re.sub(r"([^/]+)/$", rf".\1{ENDING}", folder)
        store = Store(storage)
        with writing(folder):
            store.remove(root)
            with store.temporary(root):
                yield Draft(root, partition_by, storage), parts
                store.publish(folder, _named(parts))
        return
    path = local(folder).resolve()
    with scratch_folder(path.parent, path.name) as scratch:
        yield Draft(scratch.as_posix(), partition_by, None), parts
        publish_folder(path, _named(parts), scratch)


def _named(parts: Parts) -> dict[str, str]:
    """Each part by its final name: its partition's folders, and its place in the order."""
    run, folders = new_run(), apart_in_any_case(part.folders for part in parts)
    return {
        "/".join([*folders[part.folders], part_name(run, number, len(parts))]): part.path
        for number, part in enumerate(parts, 1)
    }
