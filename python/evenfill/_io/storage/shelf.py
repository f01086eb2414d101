"""Temporary files that tasks leave for one another, on a disk or in an object store."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from evenfill._errors import InputError
from evenfill._io.storage.paths import local
from evenfill._io.storage.s3 import StorageOptions, Store, is_remote
from evenfill._io.storage.scratch import ENDING, scratch_folder


@dataclass(frozen=True)
class Shelf:
    """A folder. Names are never used twice, so what a failed task leaves is never read."""

    root: str
    storage: StorageOptions | None = None

    def create(self) -> tuple[str, Any]:
        """A new file's path, and a context manager that gives the file to write."""
        path = f"{self.root}/{secrets.token_hex(8)}"
        if is_remote(path):
            return path, Store(self.storage).create(path)
        try:
            return path, pa.OSFile(path, "wb")
        except FileNotFoundError as error:
            remedy = 'name a folder that all machines share with scratch="PATH"'
            raise InputError(f"a worker cannot see {self.root}", remedy) from error

    def open(self, path: str) -> Any:
        """A file that can seek."""
        return Store(self.storage).open(path) if is_remote(path) else pa.OSFile(path)


@contextmanager
def private_shelf() -> Iterator[Shelf]:
    """Among the system's temporary files."""
    with scratch_folder() as folder:
        yield Shelf(folder.as_posix())


@contextmanager
def shared_shelf(parent: str, storage: StorageOptions | None) -> Iterator[Shelf]:
    """Hidden in the folder `parent`, which all machines see."""
    if is_remote(parent):
        root = f"{parent.rstrip('/')}/.shelf.{secrets.token_hex(6)}{ENDING}"
        with Store(storage).temporary(root):
            yield Shelf(root, storage)
        return
    if not ((path := local(parent).resolve()).is_dir() and os.access(path, os.W_OK)):
        remedy = 'name a folder that all machines can write to with scratch="PATH"'
        raise InputError(f"temporary files cannot be put in {parent}", remedy)
    with scratch_folder(path, "shelf") as folder:
        yield Shelf(folder.as_posix())
