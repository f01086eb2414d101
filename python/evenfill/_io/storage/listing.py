"""The files that a folder or a glob stands for, on a disk or in S3."""

import glob
import os
import re
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from evenfill._errors import InputError
from evenfill._io.storage.lakes import Lakes
from evenfill._io.storage.scratch import ENDING


@dataclass
class Listing:
    """All but hidden files, in order."""

    files: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Each with its folders below the fixed part of the name."""
    named: set[str] = field(default_factory=set)
    """Those that the user picked out. The others only lie in a folder."""
    links: list[str] = field(default_factory=list)
    """Links to folders that were not followed, since they would repeat files."""
    folder: str | None = None
    """Set if the name is that of one folder."""


def is_hidden(name: str) -> bool:
    """By convention such names are not data. `~$` marks Excel's lock, which Windows hides."""
    return name.startswith((".", "_", "~$"))


def _is_skipped(folder: str, pattern: str = "") -> bool:
    """A partition's key may start like a hidden name, and a pattern may ask for one."""
    asked = (part for part in pattern.split("/") if is_hidden(part))
    is_key = "=" in folder and not folder.endswith(ENDING)
    return is_hidden(folder) and not is_key and not any(fnmatchcase(folder, p) for p in asked)


def list_local(name: str) -> Listing:
    """For a file, a folder or a glob."""
    path, found = Path(name), Listing()
    if path.is_dir():
        root, paths, found.folder = path, _walk(path, found.links), path.as_posix()
    elif path.exists():
        root, paths, found.named = path.parent, [path], {str(path)}
    elif not glob.has_magic(name):
        raise InputError(f"{name} does not exist", "check the path")
    else:
        root, paths = next(p for p in path.parents if not glob.has_magic(str(p))), []
        pattern = path.relative_to(root).as_posix()
        for match in map(Path, sorted(glob.glob(name, recursive=True))):  # noqa: PTH207
            below = (match if match.is_dir() else match.parent).parts[len(root.parts) :]
            if any(_is_skipped(folder, pattern) for folder in below):
                continue
            if match.is_dir():
                paths += _walk(match, found.links)
            elif not match.name.startswith(("_", "~$")):
                paths.append(match)
                found.named.add(str(match))
        if not paths:
            raise InputError(f"no file matches {name}", "check the pattern")
    found.files = {str(own): own.parent.parts[len(root.parts) :] for own in paths}
    return found


def _walk(folder: Path, links: list[str]) -> list[Path]:
    """Links to folders are followed, but for those that go in `links`."""

    def refuse(error: OSError) -> None:
        raise InputError(
            f"{error.filename} cannot be listed ({error.strerror})", "check its rights"
        )

    paths, trees = [], [folder.resolve()]
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        folders[:] = sorted(name for name in folders if not _is_skipped(name))
        for link in [own for name in folders if (own := Path(parent, name)).is_symlink()]:
            target = link.resolve()
            if any(target.is_relative_to(tree) or tree.is_relative_to(target) for tree in trees):
                folders.remove(link.name)
                links.append(str(link))
            else:
                trees.append(target)
        paths += [Path(parent, name) for name in names if not is_hidden(name)]
    return sorted(paths)


def list_remote(name: str, lakes: Lakes) -> Listing:
    """For a prefix or a glob."""
    fixed = re.match(r"[^*?]*(?=/|$)", name)
    assert fixed is not None
    root, pattern = fixed[0].rstrip("/"), name[fixed.end() + 1 :].rstrip("/")
    signs = {"**/": "(?:.*/)?", "*": "[^/]*", "?": "[^/]"}
    parts = re.split(r"(\*\*/|\*|\?)", pattern)
    wanted = re.compile("".join(signs.get(part, re.escape(part)) for part in parts) + "(/.*)?")
    sizes = {path: about["size"] for path, about in lakes.opener.store.listing(root)}
    lakes.learn(root, sizes)
    parents = {path.rpartition("/")[0] for path in sizes}
    found = Listing(folder=None if pattern else root)
    for path in sorted(sizes):
        *folders, last = (below := path[len(root) + 1 :]).split("/")
        # Some tools mark a folder with an empty object.
        is_mark = not sizes[path] and (path in parents or "." not in last or "=" in last)
        if is_mark or is_hidden(last) or any(_is_skipped(own, pattern) for own in folders):
            continue
        match = wanted.fullmatch(below) if pattern else None
        if match or not pattern:
            found.files[path] = tuple(folders)
        if match and match[1] is None and not pattern.endswith("*"):
            found.named.add(path)
    if not found.files:
        raise InputError(f"there is no data at {name}", "check the path")
    return found
