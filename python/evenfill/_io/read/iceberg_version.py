"""Which metadata file is an Iceberg table's current one. Only its catalog knows for certain."""

import gzip
import json
import re
from collections import Counter
from typing import Any

from evenfill._errors import InputError
from evenfill._io.storage.lakes import METADATA
from evenfill._io.storage.s3 import Opener

_HINT = "version-hint.text"


def read_metadata(opener: Opener, path: str) -> dict[str, Any]:
    """A metadata file's content."""
    text = opener.read(path)
    return dict(json.loads(gzip.decompress(text) if text.startswith(b"\x1f\x8b") else text))


def current_metadata(opener: Opener, root: str) -> str:
    """The one that the hint names, or else the newest. Any doubt is an error."""
    folder = f"{root}/metadata"
    listed = dict(opener.names_in(folder))
    times = {name: time for name, time in listed.items() if METADATA.search(name)}
    numbers = {name: _number(name) for name in sorted(times)}
    newest = [name for name in numbers if numbers[name] == max(numbers.values())]

    def doubt(reason: str) -> InputError:
        return InputError(
            f"the current version of the Iceberg table {root} is in doubt, since {reason}",
            "give the path of the .metadata.json file that its catalog names",
        )

    if _HINT in listed:
        hint = opener.read(f"{folder}/{_HINT}").decode(errors="replace").strip().rpartition("/")[2]
        named = [
            name
            for name in numbers
            if hint in (name, METADATA.sub("", name))
            or (hint.isdecimal() and numbers[name] == int(hint))
        ]
        if len(named) != 1:
            raise doubt(f"{_HINT} fits {len(named)} files")
        if numbers[named[0]] < 0 or named[0] in newest:
            return f"{folder}/{named[0]}"
        # A file named v7 is committed by getting that name, and the hint may lag behind.
        if not all(name.startswith("v") for name in named + newest):
            raise doubt(f"{newest[0]} is newer than what {_HINT} names")
    if len(newest) != 1:
        raise doubt(f"{' and '.join(newest[:2]) or 'no files'} have the highest number")
    own = read_metadata(opener, f"{folder}/{newest[0]}")
    past = {entry["metadata-file"].rpartition("/")[2] for entry in own.get("metadata-log") or ()}
    # A table that was dropped and made again leaves higher numbers than its successor has.
    counts, oldest = Counter(numbers.values()), min(map(_number, past | {newest[0]}))
    for name in sorted(set(numbers) - past - {newest[0]}):
        number = numbers[name]
        if not 0 <= number < oldest or counts[number] > 1 or times[name] > times[newest[0]]:
            other = read_metadata(opener, f"{folder}/{name}")
            if other.get("table-uuid") != own.get("table-uuid"):
                raise doubt(f"{name} and {newest[0]} are of different tables")
            if other["last-updated-ms"] > own["last-updated-ms"]:
                raise doubt(f"{name} was written after {newest[0]}")
    return f"{folder}/{newest[0]}"


def _number(name: str) -> int:
    """From `v7.metadata.json` or `00007-UUID.metadata.json`; -1 for other names."""
    found = re.match(r"v(\d+)\.|(\d+)-(?![\da-f]{4}-)", name)
    return int(found[1] or found[2]) if found else -1
