"""Generated datasets, kept under target/ from run to run."""

from pathlib import Path

import numpy as np
import polars as pl
from polars.io.plugins import register_io_source

from workloads import uniform

FOLDER = Path(__file__).parent.parent / "target" / "bench-data"
BATCH = 1_000_000


def dataset(rows):
    """A Parquet file of id, value, cost and cap."""
    path = FOLDER / f"uniform-{rows}.parquet"

    def batch(start):
        value, cost, cap, _ = uniform(BATCH, seed=start)
        ids = np.arange(start, start + BATCH)
        return pl.DataFrame({"id": ids, "value": value, "cost": cost, "cap": cap})

    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".draft")
        frame = register_io_source(
            lambda *_: map(batch, range(0, rows, BATCH)), schema=batch(0).schema
        )
        frame.sink_parquet(draft)
        draft.rename(path)
    return path


def wide(rows=200_000, columns=200):
    """Three columns of numbers among many of 100-letter strings, in row groups of 4,096."""
    path = FOLDER / f"wide-{rows}.parquet"
    if not path.exists():
        text = [
            (pl.col("id") + i).hash().cast(pl.String).str.pad_end(100, "x").alias(f"text {i}")
            for i in range(columns - 4)
        ]
        pl.scan_parquet(dataset(BATCH)).head(rows).with_columns(text).sink_parquet(
            path, row_group_size=4096
        )
    return path


def small_files(count=10_000, rows=100):
    """A folder of many files."""
    folder = FOLDER / f"small-{count}"
    if not folder.exists():
        folder.mkdir()
        for number, part in enumerate(
            pl.read_parquet(dataset(BATCH)).head(count * rows).iter_slices(rows)
        ):
            part.write_parquet(folder / f"{number:05}.parquet")
    return folder
