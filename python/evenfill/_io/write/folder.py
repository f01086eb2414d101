"""An output that is a folder of Parquet parts, here or in an object store."""

import re
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from evenfill._io.storage.part_names import new_run, part_name
from evenfill._io.storage.paths import local
from evenfill._io.storage.publish import publish_folder
from evenfill._io.storage.s3 import StorageOptions, Store, is_remote, writing
from evenfill._io.storage.scratch import scratch_folder

# Object stores copy at most 5 GB in one step.
_PART_BYTES = 1 << 30


@dataclass(frozen=True)
class Draft:
    """Where parts are written before they are published. Workers get a copy."""

    root: str
    partition_by: Sequence[str]
    storage: StorageOptions | None

    def write(self, frame: pl.LazyFrame, **parquet: Any) -> list[str]:
        """Write some rows, and list their parts. A try that fails leaves only unlisted ones."""
        folder = f"{self.root}/{secrets.token_hex(6)}"
        keys: dict[str, Any] = (
            {"key": list(self.partition_by), "include_key": True} if self.partition_by else {}
        )
        layout = pl.PartitionBy(f"{folder}/", approximate_bytes_per_file=_PART_BYTES, **keys)
        frame.sink_parquet(layout, mkdir=True, **parquet, **self._options())
        if is_remote(folder):
            return Store(self.storage).objects(folder)
        return sorted(path.as_posix() for path in Path(folder).rglob("*.parquet"))

    def write_empty(self, like: pl.LazyFrame, **parquet: Any) -> list[str]:
        """One part with no rows, so that the folder still has a schema."""
        path = f"{self.root}/{secrets.token_hex(6)}/empty.parquet"
        like.clear().sink_parquet(path, mkdir=True, **parquet, **self._options())
        return [path]

    def _options(self) -> dict[str, Any]:
        return (
            {"storage_options": dict(self.storage)} if self.storage and is_remote(self.root) else {}
        )


@contextmanager
def drafting(
    folder: str, partition_by: Sequence[str], storage: StorageOptions | None
) -> Iterator[tuple[Draft, list[str]]]:
    """A draft and a list. If the block succeeds, the listed parts replace those in `folder`."""
    parts: list[str] = []
    if is_remote(folder):
        inside = folder.count("/") == 3
        root = (
            folder + ".evenfill-partial"
            if inside
            else re.sub(r"([^/]+)/$", r".\1.evenfill-partial", folder)
        )
        store = Store(storage)
        with writing(folder):
            store.remove(root)
            try:
                yield Draft(root, partition_by, storage), parts
                store.publish(folder, _named(parts, root))
            finally:
                # This must not hide the first failure, and the next run tries again.
                with suppress(OSError):
                    store.remove(root)
        return
    path = local(folder).resolve()
    with scratch_folder(path.parent, path.name) as scratch:
        yield Draft(scratch.as_posix(), partition_by, None), parts
        publish_folder(path, _named(parts, scratch.as_posix()), scratch)


def _named(parts: list[str], root: str) -> dict[str, str]:
    """Each part by its final name: its partition's folders, and its place in the order."""
    run = new_run()
    named = {}
    for number, path in enumerate(parts, 1):
        # Polars leaves a star in a key as it is, and then takes it for a glob when it reads.
        folders = path[len(root) + 1 :].replace("*", "%2A").split("/")[1:-1]
        named["/".join([*folders, part_name(run, number, len(parts))])] = path
    return named
