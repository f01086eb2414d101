"""The names of an output folder's parts, which tell what evenfill wrote, and in which run."""

import re
import secrets
import time
from collections import Counter, defaultdict

from evenfill._errors import InputError

MARKER = "_SUCCESS"
_PART = re.compile(r"(?:^|[/\\])part-(\d{6})-of-(\d{6})\.evenfill-([0-9a-f]{16})\.parquet$")


def new_run() -> str:
    """A name that sorts after those of earlier runs."""
    return f"{time.time_ns() // 10**6:012x}{secrets.token_hex(2)}"


def part_name(run: str, number: int, count: int) -> str:
    """Parts are numbered from 1."""
    return f"part-{number:06}-of-{count:06}.evenfill-{run}.parquet"


def is_part(path: str) -> bool:
    """Whether evenfill wrote this file."""
    return _PART.search(path) is not None


def check_whole(folder: str, paths: list[str]) -> None:
    """Raise if `paths`, all that a folder holds, are only some of an output's parts."""
    if "=" in folder.rpartition("/")[2]:
        return
    runs = Counter(
        (_root(match), match[3], int(match[2])) for path in paths if (match := _PART.search(path))
    )
    whole = {root for (root, _, count), found in runs.items() if found == count}
    for (root, _, count), found in runs.items():
        if root not in whole:
            raise InputError(
                f"the output {root} has {found} of its {count} parts",
                "write it again, or name the parts with a glob",
            )


def _root(part: re.Match[str]) -> str:
    """The output that a part belongs to: its path without the partitions' folders."""
    return re.sub(r"(/[^/]*=[^/]*)+$", "", part.string[: part.start()])


def latest_run(paths: list[str]) -> list[str]:
    """Where a run into an object store was cut short, just the last whole run's parts.

    Parts of several runs that lie in different folders are different outputs, and all stay.
    """
    runs: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    counts = {}
    for path in paths:
        if (match := _PART.search(path)) and "://" in path:
            runs[_root(match)][match[3]].append(path)
            counts[match[3]] = int(match[2])
    dropped: set[str] = set()
    for root, parts in runs.items():
        whole = [run for run in parts if len(parts[run]) == counts[run]]
        if len(parts) > 1 and not whole:
            raise InputError(f"{root} holds parts of several runs, and none is whole", "run again")
        dropped.update(path for run in parts if whole and run != max(whole) for path in parts[run])
    return [path for path in paths if path not in dropped]
