"""Which of the files in a folder are its data. The user is told of all others."""

import re
from collections.abc import Sequence
from pathlib import Path

from evenfill._errors import InputError, note
from evenfill._io.storage.endings import ENDINGS, FORMATS, bystanders, format_of
from evenfill._io.storage.listing import Listing, is_hidden
from evenfill._io.storage.s3 import Opener, is_remote, together

# Hive, Impala and Trino name files so. With another ending, such as `.bak`, it may be a spare.
_BARE = re.compile(r"[^.]+(\.(c?\d+|snappy|zstd|lz4|gzip|deflate))*\.?")
_SIGNATURES = {b"PAR1": "parquet", b"ARROW1": "ipc"}
_BINARY = set(_SIGNATURES.values())


def is_data(name: str) -> bool:
    """In a folder, `.txt` is more likely a note than a table."""
    return not is_hidden(name) and not name.lower().endswith(".txt") and format_of(name) is not None


def data_files(
    name: str, listing: Listing, opener: Opener, format: str | None = None
) -> dict[str, str | None]:
    """Each with its format, if only its first bytes tell that."""
    others = [path for path in listing.files if path not in listing.named]
    unknown = [path for path in others if not is_data(Path(path).name)]
    bare = [path for path in unknown if _BARE.fullmatch(Path(path).name)]
    if format is None:
        signed = dict(zip(bare, together(lambda path: _signed(path, opener), bare), strict=True))
    else:
        signed = dict.fromkeys(bare, FORMATS[f".{format}"])
    unread = {path for path in unknown if not signed.get(path)}
    found = {path: signed.get(path) for path in listing.files if path not in unread}
    if not found:
        where = f"the folder {name}" if listing.folder else name
        first = f", only others such as {unknown[0]}" if unknown else ""
        remedy = "check the path, or name the files with a glob" if unknown else "check the path"
        raise InputError(f"{where} holds no file ending in {ENDINGS}{first}", remedy)
    _tell(sorted(unread), "as no table by its name or its first bytes")
    spare = [path for path in bystanders(found) if path not in listing.named]
    _tell(spare, "as a copy of another file, or of another format than the rest")
    for path in spare:
        del found[path]
    _tell(listing.links, "as a link that would have files read twice")
    if listing.folder and _BINARY & {kind or format_of(path) for path, kind in found.items()}:
        # Beside a binary dataset, these are somebody's extracts and logs.
        aside = [path for path in found if format_of(path) not in (None, "csv", *_BINARY)]
        _tell(aside, f"since the rest of {name} has another format")
        for path in aside:
            del found[path]
    return found


def _signed(path: str, opener: Opener) -> str | None:
    if not is_remote(path) and not Path(path).is_file():
        return None
    try:
        start = opener.read(path, 6)
    except PermissionError as error:
        raise InputError(f"{path} cannot be opened", "check its rights") from error
    return next((kind for sign, kind in _SIGNATURES.items() if start.startswith(sign)), None)


def _tell(paths: Sequence[str], why: str) -> None:
    if paths := list(dict.fromkeys(paths)):
        more = f" and {len(paths) - 1} more" if paths[1:] else ""
        note(f"passed over {paths[0]}{more}, {why}")
