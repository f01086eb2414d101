"""Parquet to Parquet, each contender in a fresh process."""

import math
import time

import polars as pl

from files import FOLDER, dataset
from harness import peak_memory, report, show_times
from peers import duckdb_query

ROWS = 100_000_000


def run(rows=ROWS):
    source, output = str(dataset(rows)), str(FOLDER / "output.parquet")
    scan = pl.scan_parquet(source)
    budget = scan.select((pl.col("cost") * pl.col("cap")).sum() / 2).collect().item()
    rows_with_allocation = duckdb_query(repr(source), budget)
    query = f"""
        copy (
            select *, cost * allocation as allocated_cost, value / cost as group_ratio
            from ({rows_with_allocation})
        ) to '{output}' (format parquet, compression zstd)"""

    def with_polars(allocation):
        setup = "import polars as pl; from peers import like_columns, polars_recipe"
        return (
            setup,
            f"like_columns(pl.scan_parquet({source!r}), {allocation}).sink_parquet({output!r})",
        )

    contenders = {
        "evenfill": (
            "import evenfill as ef",
            f"ef.allocate_dataset({source!r}, {output!r}, budget={budget})",
        ),
        "Polars' copy": with_polars(
            "pl.when(pl.col('value') > pl.col('cost')).then('cap').otherwise(0)"
        ),
        "Polars' sorting recipe": with_polars(f"polars_recipe({budget})"),
        "DuckDB's window query": (
            "import duckdb; duckdb.sql('set enable_progress_bar = false')",
            f"duckdb.sql({query!r})",
        ),
    }
    times, peaks, values = {}, {}, {}
    for name, program in contenders.items():
        start = time.perf_counter()
        peaks[name] = peak_memory(*program)[1]
        times[name] = time.perf_counter() - start
        sums = pl.sum("allocated_cost"), (pl.col("value") * pl.col("allocation")).sum()
        spent, values[name] = pl.scan_parquet(output).select(sums).collect().row(0)
        assert name == "Polars' copy" or math.isclose(spent, budget, rel_tol=1e-9)
    show_times(f"Parquet to Parquet, {rows:,} rows", times)
    for name, peak in peaks.items():
        report(f"{name}: peak memory", peak / 1e6, " MB")
    report("time of Polars' copy", times["evenfill"] / times["Polars' copy"], at_most=1.3)
    for name in list(contenders)[2:]:
        assert values[name] / 1.01 <= values["evenfill"] <= values[name]
        report(f"faster than {name}", times[name] / times["evenfill"], at_least=1)
        report(f"less memory than {name}", peaks[name] / peaks["evenfill"], at_least=1)
