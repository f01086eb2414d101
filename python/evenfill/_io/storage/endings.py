"""Which format a file has."""

from pathlib import Path

from evenfill._errors import InputError
from evenfill._io.storage import s3

FORMATS = {".parquet": "parquet", ".pq": "parquet", ".parq": "parquet", ".csv": "csv"}
FORMATS |= dict.fromkeys([".arrow", ".arrows", ".feather", ".ipc"], "ipc")
FORMATS |= {".txt": "csv", ".tsv": "tsv", ".tab": "tsv", ".jsonl": "jsonl", ".ndjson": "jsonl"}
FORMATS |= {".xlsx": "xlsx"}
ENDINGS = ".parquet, .csv, .tsv, .xlsx, .jsonl or .arrow"


def format_of(path: str) -> str | None:
    """The format that a file's name announces, under any `.gz`."""
    return FORMATS.get(Path(path.lower().removesuffix(".gz")).suffix)


def sniff(path: str) -> str:
    if s3.is_remote(path):
        return format_of(path) or "parquet"
    if not Path(path).is_file():
        raise InputError(f"{path} is not a regular file", "save the data to a file first")
    if announced := format_of(path):
        return announced
    with Path(path).open("rb") as file:
        if file.read(4) == b"PAR1":
            return "parquet"
    if Path(path).suffix.lower() in (".xls", ".xlsb", ".xlsm", ".ods", ".numbers"):
        raise InputError(f"the format of {path} is not read", "save it as .xlsx or .csv")
    raise InputError(f"the format of {path} is unknown", f"give a file that ends in {ENDINGS}")
