"""Hive partitions: `key=value` folders as columns."""

from collections.abc import Callable, Sequence
from itertools import groupby
from urllib.parse import unquote

import polars as pl

from evenfill._errors import InputError
from evenfill._io.storage.paths import Files

NULL_KEY = "__HIVE_DEFAULT_PARTITION__"


def partitions(files: Files) -> pl.DataFrame:
    """A row for each file. A key is a number or a date only if that keeps its spelling."""
    keys = [dict(part.split("=", 1) for part in parts if "=" in part) for parts in files.folders]
    for path, own in zip(files.paths, keys, strict=True):
        if list(own) != list(keys[0]):
            problem = f"{files.paths[0]} and {path} are not partitioned by the same keys"
            raise InputError(problem, "give files of one dataset")
    columns = []
    for key in keys[0]:
        text = pl.Series(key, [unquote(own[key]) for own in keys]).replace(NULL_KEY, None)
        readings = text.cast(pl.Int64, strict=False), text.str.to_date("%Y-%m-%d", strict=False)
        columns.append(next((r for r in readings if r.cast(pl.String).equals(text)), text))
    return pl.DataFrame(columns)


def with_partitions(
    paths: Sequence[str], keys: pl.DataFrame, scan: Callable[[list[str]], pl.LazyFrame]
) -> pl.LazyFrame:
    """The files one after another, with the keys that they do not hold themselves."""
    if not keys.width:
        return scan(list(paths))
    frames = []
    for row, run in groupby(zip(paths, keys.rows(), strict=True), key=lambda pair: pair[1]):
        frame = scan([path for path, _ in run])
        own = frame.collect_schema()
        cells = zip(keys.schema.items(), row, strict=True)
        frames.append(
            frame.with_columns(pl.lit(x, t).alias(k) for (k, t), x in cells if k not in own)
        )
    return pl.concat(frames)
