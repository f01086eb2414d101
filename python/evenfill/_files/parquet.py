"""Parquet input."""

import polars as pl

from evenfill._files.hive import partitions, with_partitions
from evenfill._files.paths import Files
from evenfill._files.table import Table, reading


class ParquetTable(Table):
    """Parquet files, with a column for each key of their hive partitions."""

    def __init__(self, files: Files) -> None:
        self.check_schemas(files.paths)
        keys = partitions(files)
        with reading(files.paths[0]):
            # Polars skips partitions that a condition rules out, but takes keys from whole paths.
            if keys.width and all(path.count("=") == keys.width for path in files.paths):
                frame = pl.scan_parquet(
                    files.paths, glob=False, hive_partitioning=True, hive_schema=keys.schema
                )
            else:
                frame = with_partitions(files.paths, keys, self.scan_file)
            super().__init__(frame, files.paths)

    def scan_file(self, path: str | list[str]) -> pl.LazyFrame:
        return pl.scan_parquet(path, glob=False, hive_partitioning=False)

    def count(self) -> int:
        return int(self.frame.select(pl.len()).collect().item())
