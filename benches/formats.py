"""Reading and writing, against Polars' own copy with three like columns added."""

import math
from functools import partial

import polars as pl

import evenfill as ef
from files import FOLDER, dataset
from harness import report, show_times, side_by_side
from peers import flushed_copy, like_columns

# Each replaces its own earlier output, so that neither waits for the other's unwritten pages.
OUTPUT, COPY = FOLDER / "formats-output.parquet", FOLDER / "formats-copy.parquet"
BYTES = FOLDER / "formats-bytes.parquet"


def race(title, source, scan, at_most, **options):
    funded = pl.when(pl.col("value") > pl.col("cost")).then("cap").otherwise(0)
    copy = like_columns(scan(source), funded)
    contenders = {
        "Polars' copy": lambda: copy.sink_parquet(COPY),
        "The same, flushed as evenfill's is": lambda: copy.sink_parquet(COPY, sync_on_close="all"),
        "evenfill": partial(
            ef.allocate_dataset, source, OUTPUT, budget="50%", progress=False, **options
        ),
        "evenfill's output, copied as bytes and flushed": partial(flushed_copy, OUTPUT, BYTES),
    }
    show_times(title, times := side_by_side(contenders))
    sums = pl.sum("allocated_cost"), (pl.col("cost") * pl.col("cap")).sum() / 2
    assert math.isclose(*pl.scan_parquet(OUTPUT).select(sums).collect().row(0), rel_tol=1e-9)
    report(f"{title}: against Polars", times["evenfill"] / times["Polars' copy"], at_most=at_most)
    report("its bound: the bytes alone", [*times.values()][-1] / times["Polars' copy"])


def run():
    narrow = dataset(10_000_000)
    wide, text = FOLDER / "30-columns.parquet", FOLDER / "plain.csv"
    markets, last = FOLDER / "markets.parquet", FOLDER / "last.parquet"
    if not text.exists():
        rows = pl.scan_parquet(narrow).head(3_000_000)
        more = ((pl.col("value") * (i + 2)).alias(f"x{i}") for i in range(26))
        rows.with_columns(more).sink_parquet(wide)
        rows.sink_csv(text)
    race("Parquet, 10M rows of 4 columns", narrow, pl.scan_parquet, at_most=1)
    race("Parquet, 3M rows of 30 columns", wide, pl.scan_parquet, at_most=0.4)
    pl.scan_parquet(narrow).with_columns(pl.col("id") // 100).sink_parquet(markets)
    race("Parquet, 100,000 instances of 100 rows", markets, pl.scan_parquet, at_most=1.3, by="id")
    ef.allocate_dataset(narrow, last, budget="49%", progress=False)
    race("Parquet, with previous by key", narrow, pl.scan_parquet, 2, previous=last, key="id")
    race("CSV to Parquet, 3M rows", text, pl.scan_csv, at_most=2.5)
