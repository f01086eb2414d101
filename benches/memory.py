"""Peak memory on datasets, each in a fresh process. It needs about 30 GB of disk."""

import time

from files import FOLDER, dataset, small_files, wide
from harness import peak_memory, report

SMALL, LARGE = 20_000_000, 200_000_000
OUTPUT = str(FOLDER / "memory-output.parquet")


def peak(source, output=OUTPUT, arguments=""):
    """In megabytes, with the seconds that the run took."""
    start = time.perf_counter()
    run = f"s = ef.allocate_dataset({str(source)!r}, {output!r}, budget='50%', {arguments})"
    check = "assert s.budget * (1 - 1e-12) <= s.spent <= s.budget * (1 + 1e-15)"
    _, most = peak_memory("import evenfill as ef, polars as pl", f"{run}\n{check}")
    return most / 1e6, time.perf_counter() - start


def whatever_the_data():
    print("\nPeak memory, Parquet to Parquet")
    cases = {
        "uniform": "",
        "all in the boundary": "tolerance='inf'",
        "all ratios equal": "value='2 * cost'",
        "sorted": "value='cost * (1 + id / 1e8)'",
    }
    for name, arguments in cases.items():
        small, large = (peak(dataset(rows), OUTPUT, arguments)[0] for rows in (SMALL, LARGE))
        report(f"{name}: {LARGE:,} rows", large, " MB", at_most=500)
        report(f"{name}: against {SMALL:,} rows", large / small, at_most=1.3)


def state_that_grows():
    print("\nState that grows")
    source, items = dataset(SMALL // 2), 2_000_000
    for name, argument in {
        "label": "rule=ef.Labels('id % {}')",
        "instance": "by='id % {}'",
    }.items():
        few, many = (peak(source, None, argument.format(count))[0] for count in (100, items))
        report(f"bytes per {name}", (many - few) * 1e6 / items, "")
    setup = "import evenfill as ef, numpy as np, pyarrow as pa"
    batches = (
        f"(pa.record_batch({{'id': np.arange(i, i + 10_000)}}) for i in range(0, {items}, 10_000))"
    )
    before, most = peak_memory(
        f"{setup}; reader = ef.stream({batches}, by='id', budget=1, value=1, cost=2); next(reader)",
        "sum(map(len, reader))",
    )
    report("bytes per key that a stream has seen", (most - before) / items, "")


def with_previous():
    source = dataset(LARGE // 2)
    peak(source)
    megabytes, seconds = peak(source, OUTPUT, f"previous={OUTPUT!r}, key='id'")
    report(f"previous, {LARGE // 2:,} rows ({seconds:.0f} s)", megabytes, " MB", at_most=2000)


def awkward_shapes():
    for name, source in {
        "200 columns of long strings": wide(),
        "10,000 small files": small_files(),
    }.items():
        megabytes, seconds = peak(source)
        report(f"{name} ({seconds:.0f} s)", megabytes, " MB")


def run():
    whatever_the_data()
    state_that_grows()
    with_previous()
    awkward_shapes()
