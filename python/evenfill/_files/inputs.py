"""Opens whatever the user gives as a dataset."""

import os
from collections.abc import Sequence
from typing import TypeAlias

import polars as pl

from evenfill._files.parquet import ParquetTable
from evenfill._files.paths import PathLike, check_apart, find_files
from evenfill._files.table import Table
from evenfill._files.text import TextTable

Source: TypeAlias = PathLike | Sequence[PathLike] | pl.LazyFrame | pl.DataFrame


def open_table(source: Source, output: PathLike | None = None) -> Table:
    """A table over files, globs and folders, or over a Polars frame. `output` is not among them."""
    if isinstance(source, pl.LazyFrame | pl.DataFrame):
        return Table(source.lazy())
    is_list = isinstance(source, Sequence) and not isinstance(source, str | os.PathLike)
    files = find_files(source if is_list else [source])  # type: ignore[arg-type, list-item]
    if output is not None:
        check_apart(output, files.paths)
    return ParquetTable(files) if files.format == "parquet" else TextTable(files)
