"""Which format a file has: by its name or, failing that, by its first bytes."""

from collections.abc import Collection, Mapping
from pathlib import Path

from evenfill._errors import InputError
from evenfill._io.storage import s3
from evenfill._io.storage.packing import ZIP, codec_of, is_packed, member_name, unpacked

_WRITTEN = {".parquet": "parquet", ".pq": "parquet", ".parq": "parquet", ".csv": "csv"}
_WRITTEN |= dict.fromkeys([".arrow", ".arrows", ".feather", ".ipc"], "ipc")
_WRITTEN |= {".txt": "csv", ".tsv": "tsv", ".tab": "tsv", ".jsonl": "jsonl", ".ndjson": "jsonl"}
_WRITTEN |= {".xlsx": "xlsx"}
FORMATS = _WRITTEN | dict.fromkeys([".xlsm", ".xlsb", ".xls", ".ods"], "xlsx") | {".json": "jsonl"}
"""All workbooks count as "xlsx", and all JSON as "jsonl": their content tells them apart."""
ENDINGS = ".parquet, .csv, .tsv, .xlsx, .jsonl or .arrow"
PACKED = "packed"
"""The format of a file whose name says only that it is compressed."""
_PACKINGS = (".gz", ".bz2", ".xz", ".zst", ".zstd", ".lz4", ".zip")
_MARKS = {b"PAR1": "parquet", b"ARROW1": "ipc", b"\xff\xff\xff\xff": "ipc"}
_MARKS |= {ZIP: "xlsx", b"\xd0\xcf\x11\xe0": "xlsx"}
NAME_IT = 'name it, such as with format="csv"'


def plain_name(path: str) -> str:
    """A name without the ending of its compression."""
    return path[: path.rindex(".")] if path.lower().endswith(_PACKINGS) else path


def _ending(path: str) -> str:
    return Path(plain_name(path)).suffix.lower()


def format_of(path: str) -> str | None:
    """The format that an input's name announces."""
    # Hive puts these two on the names of Parquet files too.
    is_bare = plain_name(path) != path and not path.lower().endswith((".zstd", ".lz4"))
    return FORMATS.get(_ending(path), PACKED if is_bare else None)


def written_format(path: str) -> str | None:
    """The format that an output's name asks for, under any `.gz`, if that is written."""
    return _WRITTEN.get(Path(path.lower().removesuffix(".gz")).suffix)


def format_in(head: bytes) -> str | None:
    """The format that these first bytes announce. Text announces none."""
    return next((kind for mark, kind in _MARKS.items() if head.startswith(mark)), None)


def bystanders(paths: Collection[str]) -> list[str]:
    """Those of a folder's files that are more likely manifests, reports and backups than data."""
    usual = {written_format(path) for path in paths} - {None}
    stems = {_stem(path) for path in paths if written_format(path)}
    aside = []
    for path in paths:
        if not written_format(path) and (kind := format_of(path)):
            is_other = usual and (kind not in usual or _ending(path) == ".json")
            if is_other or _stem(path) in stems:
                aside.append(path)
            stems.add(_stem(path))
    return aside


def _stem(path: str) -> Path:
    plain = Path(plain_name(path))
    return plain.with_suffix("") if _ending(path) in FORMATS else plain


def sniff(path: str, given: str | None = None) -> str:
    """A file's format, unless the user has `given` it."""
    kind = FORMATS[f".{given}"] if given else format_of(path)
    if s3.is_remote(path):
        return kind or "parquet"
    if not Path(path).is_file():
        remedy = "give a pipe as the only input, or save the data to a file first"
        raise InputError(f"{path} is not a regular file", remedy)
    if kind not in (None, PACKED):
        return str(kind)
    inner = member_name(path) if codec_of(path) == "zip" else path
    with unpacked(path) as file:
        head = file.read(512)
    check_single(head, path)
    if kind := format_in(head) or FORMATS.get(_ending(inner)):
        return kind
    if _ending(path) == ".numbers":
        raise InputError(f"the format of {path} is not read", "save it as .xlsx or .csv")
    raise InputError(
        f"the format of {path} is unknown", f"{NAME_IT}, or give a file that ends in {ENDINGS}"
    )


def one_format(formats: Mapping[str, str]) -> str:
    """The only one of `formats`, which come each with a file."""
    if len(formats) > 1:
        one, other, *_ = formats.values()
        raise InputError(f"{one} and {other} differ in format", "give files of one kind")
    return next(iter(formats))


def check_single(head: bytes, path: str) -> None:
    """Raise if a file, once unpacked, starts like another archive."""
    if head[257:263] in (b"ustar\0", b"ustar ") or (is_packed(head) and not head.startswith(ZIP)):
        raise InputError(f"{path} is a tar archive, or is packed twice", "unpack it first")
