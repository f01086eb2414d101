"""Parquet input."""

import polars as pl

from evenfill._files.paths import Files
from evenfill._files.table import Table, check_same_columns, reading


class ParquetTable(Table):
    """Parquet files, with a column for each key of their hive partitions."""

    def __init__(self, files: Files) -> None:
        check_same_columns(files.paths, map(self._schema_of, files.paths))
        frame = pl.scan_parquet(files.paths, glob=False, hive_partitioning=bool(files.partitions))
        wanted = files.partitions.union(self._schema_of(files.paths[0]))
        with reading(files.paths[0]):
            # Polars also takes keys from folders above the one that the user named.
            strays = [name for name in frame.collect_schema() if name not in wanted]
            super().__init__(frame.drop(strays), files.paths)

    def _schema_of(self, path: str) -> pl.Schema:
        with reading(path):
            return self.scan_file(path).collect_schema()

    def scan_file(self, path: str) -> pl.LazyFrame:
        return pl.scan_parquet(path, glob=False, hive_partitioning=False)

    def count(self) -> int:
        return int(self.frame.select(pl.len()).collect().item())
