"""Listing, moving and deleting in an S3 store. Polars does the reading and the writing."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import polars as pl

from evenfill._errors import InputError, first_line
from evenfill._io.storage.part_names import MARKER, check_whole, is_part
from evenfill._io.storage.publish import WriteError

StorageOptions: TypeAlias = Mapping[str, Any]
"""As Polars takes them."""

_SCHEME = "s3://"
# pyarrow's name for each option, with Polars' names for it.
_OPTIONS = {
    "access_key": ["access_key_id"],
    "secret_key": ["secret_access_key"],
    "session_token": ["session_token", "token"],
    "region": ["region", "default_region"],
    "endpoint_override": ["endpoint_url", "endpoint"],
}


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


class Store:
    """Options that are not given come from the AWS environment variables."""

    def __init__(self, options: StorageOptions | None) -> None:
        from pyarrow import fs

        given = {
            name.removeprefix("AWS_").lower(): item
            for name, item in os.environ.items()
            if name.startswith("AWS_")
        }
        given |= {name.lower().removeprefix("aws_"): item for name, item in (options or {}).items()}
        own: dict[str, Any] = {
            name: given[alias]
            for name, aliases in _OPTIONS.items()
            for alias in reversed(aliases)
            if alias in given
        }
        if str(given.get("skip_signature")).lower() == "true":
            own = {name: own[name] for name in ("region", "endpoint_override") if name in own} | {
                "anonymous": True
            }
        self._fs, self._selector = fs.S3FileSystem(**{"region": "us-east-1"} | own), fs.FileSelector

    def objects(self, folder: str) -> list[str]:
        """The objects under `folder`, in order."""
        found = self._fs.get_file_info(
            self._selector(_key(folder), allow_not_found=True, recursive=True)
        )
        return sorted(_SCHEME + info.path for info in found if info.is_file)

    def expand(self, name: str, is_data: Callable[[str], bool]) -> dict[str, tuple[str, ...]]:
        """The data files that `name` stands for, each with its folders below the fixed part."""
        fixed = re.match(r"[^*?]*(?=/|$)", name)
        root, pattern = (
            (fixed[0] if fixed else name).rstrip("/"),
            name[fixed.end() + 1 :] if fixed else "",
        )
        if not pattern and not name.endswith("/") and self.stamps([name]) != [None]:
            return {name: ()}
        signs = {"**/": "(.*/)?", "*": "[^/]*", "?": "[^/]"}
        wanted = "".join(
            signs.get(part, re.escape(part)) for part in re.split(r"(\*\*/|\*|\?)", pattern)
        )
        found = {}
        with _blamed(root):
            listed = self.objects(root)
        for path in listed:
            *folders, last = (below := path[len(root) + 1 :]).split("/")
            hidden = any(folder.startswith((".", "_")) and "=" not in folder for folder in folders)
            if (
                is_data(last)
                and not hidden
                and (not pattern or re.fullmatch(f"{wanted}(/.*)?", below))
            ):
                found[path] = tuple(folders)
        if not found:
            raise InputError(f"there is no data at {name}", "check the path")
        if not pattern:
            check_whole(root, list(found))
        return found

    def stamps(self, paths: list[str]) -> list[object]:
        """Each object's size and time of writing; None if there is none."""
        with _blamed(paths[0]):
            infos = self._fs.get_file_info([_key(path) for path in paths])
        return [(info.size, info.mtime_ns) if info.is_file else None for info in infos]

    def open(self, path: str) -> Any:
        """An object as a file that can seek."""
        return self._fs.open_input_file(_key(path))

    def create(self, path: str) -> Any:
        """A new object, which appears when it is closed."""
        return self._fs.open_output_stream(_key(path))

    def download(self, path: str, folder: Path) -> str:
        """A local copy, of the same name."""
        folder.mkdir()
        with _blamed(path), self.open(path) as source:
            source.download(str(copy := folder / path.rpartition("/")[2]))
        return str(copy)

    def publish(self, folder: str, parts: Mapping[str, str]) -> None:
        """Copy `parts` to their names in `folder`, and only then delete earlier runs' parts."""
        listed = self.objects(folder)
        # An output in a subfolder is another output.
        earlier = [
            path
            for path in listed
            if is_part(path) and all("=" in name for name in path[len(folder) :].split("/")[:-1])
        ]
        if folder + MARKER in listed:
            self._fs.delete_file(_key(folder + MARKER))
        for name, source in parts.items():
            self._fs.copy_file(_key(source), _key(folder + name))
        for path in earlier:
            self._fs.delete_file(_key(path))
        self._fs.open_output_stream(_key(folder + MARKER)).close()

    def remove(self, folder: str) -> None:
        """Delete a folder of drafts."""
        if self.objects(folder):
            self._fs.delete_dir(_key(folder))


@contextmanager
def writing(path: str) -> Iterator[None]:
    """Blame the store for what its clients raise. Their messages bury the reason."""
    try:
        yield
    except WriteError:
        raise
    except (OSError, pl.exceptions.PolarsError) as error:
        text = str(error)
        if not re.search(r"AWS Error|object.store|Generic S3|Error performing", text):
            raise
        # Polars may have failed to read another object, which is the input's fault.
        if re.search(r"Error performing (GET|HEAD)", text):
            raise
        if re.search(r"ACCESS_DENIED|AccessDenied|403 Forbidden", text):
            reason = "access denied"
        elif re.search(r"NO_SUCH_BUCKET|NoSuchBucket", text):
            reason = "no such bucket"
        else:
            reason = first_line(error)
        raise WriteError(
            f"{path} could not be written ({reason}): check the path and the storage options"
        ) from error


def _key(path: str) -> str:
    return path.removeprefix(_SCHEME).rstrip("/")


@contextmanager
def _blamed(path: str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        problem = f"{path} cannot be reached ({first_line(error)})"
        raise InputError(problem, "check the path and the storage options") from error
