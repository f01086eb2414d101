"""An S3 store. Every request of a run is made here, by obstore."""

import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeVar, cast

from evenfill._errors import InputError
from evenfill._io.storage.part_names import MARKER, is_part
from evenfill._io.storage.s3_files import Download, Upload
from evenfill._io.storage.s3_settings import StorageOptions as StorageOptions
from evenfill._io.storage.s3_settings import client_for, settings_of
from evenfill._io.storage.scratch import if_abandoned
from evenfill._io.storage.service import asking
from evenfill._io.storage.service import writing as writing

T = TypeVar("T")
_SCHEME = "s3://"
_REQUESTS_AT_ONCE = 8


def is_remote(name: object) -> bool:
    """Whether `name` is an S3 address. Any other address is an error."""
    if not isinstance(name, str) or not re.match(r"[A-Za-z][\w+.-]+://", name):
        return False
    if not name.startswith(_SCHEME):
        raise InputError(
            f"{name.partition(':')[0]}:// paths cannot be read or written",
            "give a local or s3:// path",
        )
    return True


def together(request: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
    """Several requests at once. After a failure, no more are begun."""
    pool = ThreadPoolExecutor(_REQUESTS_AT_ONCE)
    try:
        return list(pool.map(request, items))
    finally:
        pool.shutdown(cancel_futures=True)


class Store:
    """Options that are not given come from the AWS environment variables and profiles."""

    def __init__(self, options: StorageOptions | None) -> None:
        self._settings = settings_of(options)

    def _at(self, path: str) -> tuple[Any, str]:
        """The bucket's client, and the key."""
        bucket, _, key = path.removeprefix(_SCHEME).partition("/")
        if not re.fullmatch(r"[\w.:-]+", bucket):
            raise InputError(f"{path} names no bucket", "give s3://BUCKET/PATH")
        return client_for(bucket, self._settings, os.getpid()), key.rstrip("/")

    def listing(self, folder: str, verb: str = "read") -> Iterator[tuple[str, dict[str, Any]]]:
        """Each object under `folder`, with its `size` and `last_modified`."""
        client, key = self._at(folder)
        bucket = "/".join(folder.split("/")[:3])
        with suppress(FileNotFoundError), asking(folder, verb):
            for page in client.list(key or None, chunk_size=1000):
                # Some tools mark a folder with an empty object.
                yield from ((f"{bucket}/{own['path']}", own) for own in page if own["path"] != key)

    def objects(self, folder: str, verb: str = "read") -> list[str]:
        """The objects under `folder`, in order."""
        return sorted(path for path, _ in self.listing(folder, verb))

    def stamps(self, paths: list[str]) -> list[object]:
        """Each object's size, time of writing and tag; None if there is none."""

        def stamp(path: str) -> object:
            client, key = self._at(path)
            with suppress(FileNotFoundError), asking(path):
                if key:
                    about = client.head(key)
                    return about["size"], about["last_modified"], about["e_tag"]
            return None

        return together(stamp, paths)

    def open(self, path: str) -> Any:
        """An object as a file of pyarrow's that can seek."""
        import pyarrow as pa

        try:
            return pa.PythonFile(Download(*self._at(path), path), "r")
        except FileNotFoundError as error:
            raise InputError(f"{path} does not exist", "check the path") from error

    @contextmanager
    def create(self, path: str) -> Iterator[IO[bytes]]:
        """A new object, which appears only if the block succeeds."""
        upload = Upload(*self._at(path), path)
        try:
            with if_abandoned(upload.discard):
                yield cast(IO[bytes], upload)
        except BaseException as error:
            upload.discard()
            if upload.failure is not None and isinstance(error, Exception):
                raise upload.failure from None
            raise
        upload.commit()

    def download(self, path: str, folder: Path) -> str:
        """A local copy, of the same name."""
        folder.mkdir(parents=True, exist_ok=True)
        copy = folder / path.rpartition("/")[2]
        with self.open(path) as source, copy.open("wb") as file:
            shutil.copyfileobj(source, file, 16 << 20)
        return str(copy)

    def publish(self, folder: str, parts: Mapping[str, str]) -> None:
        """Copy `parts` to their names in `folder`, and only then delete earlier runs' parts."""
        listed = self.objects(folder, "written")
        # An output in a subfolder is another output.
        earlier = [
            path
            for path in listed
            if is_part(path) and all("=" in name for name in path[len(folder) :].split("/")[:-1])
        ]

        def copy(name: str) -> None:
            (client, source), (_, key) = self._at(parts[name]), self._at(folder + name)
            with asking(folder + name, "written"):
                client.copy(source, key)

        if folder + MARKER in listed:
            self._delete(folder + MARKER)
        together(copy, parts)
        together(self._delete, earlier)
        with self.create(folder + MARKER):
            pass

    def remove(self, folder: str) -> None:
        """Delete a folder of drafts."""
        together(self._delete, self.objects(folder, "written"))

    @contextmanager
    def temporary(self, folder: str) -> Iterator[None]:
        """Remove `folder` after the block, or when a signal ends the process."""
        with if_abandoned(partial(self.remove, folder)):
            try:
                yield
            finally:
                # This must not hide the first failure.
                with suppress(OSError):
                    self.remove(folder)

    def _delete(self, path: str) -> None:
        client, key = self._at(path)
        with asking(path, "written"):
            client.delete(key)


class Opener:
    """Opens paths of either kind. A run that has only local ones needs no settings for S3."""

    def __init__(self, options: StorageOptions | None) -> None:
        self._options = options
        self._store: Store | None = None

    @property
    def store(self) -> Store:
        self._store = self._store or Store(self._options)
        return self._store

    def open(self, path: str) -> Any:
        """A file of pyarrow's that can seek."""
        import pyarrow as pa

        return self.store.open(path) if is_remote(path) else pa.OSFile(path)

    def read(self, path: str, size: int | None = None) -> bytes:
        """All of a file, or its start."""
        with self.open(path) as file:
            return bytes(file.read(size))

    def names_in(self, folder: str) -> Iterator[tuple[str, float]]:
        """The name of each file in a folder, if there is one, and its time of writing."""
        if is_remote(folder):
            for path, about in self.store.listing(folder):
                yield path[len(folder) + 1 :], about["last_modified"].timestamp()
            return
        with suppress(FileNotFoundError, NotADirectoryError), os.scandir(folder) as entries:
            for entry in entries:
                with suppress(FileNotFoundError):
                    yield entry.name, entry.stat().st_mtime
