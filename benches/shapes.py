"""Each format in each shape, at a usual size and at ten times that, in a fresh process (Linux).

A run fails if its time grows faster than its cells, or if its peak is above `memory_limit`.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from harness import MISSED, report

LIMIT_MB, GROWTH = 500, 10
# Linear growth, and half as much again for caches and noise.
MOST_GROWTH = 1.5 * GROWTH
# A run that blows up is stopped here. Threads reserve far more addresses than they use.
ADDRESSES, SECONDS = 12 << 30, 120
# Files, rows in each, columns and letters in a text, as functions of the size.
SHAPES = {
    "wide": lambda size: (1, 100, 500 * size, 4),
    "long": lambda size: (1, 300_000 * size, 4, 8),
    "many files": lambda size: (100 * size, 10, 4, 8),
    "long strings": lambda size: (1, 2_000, 4, 3_000 * size),
}
WRITERS = {
    "parquet": pl.DataFrame.write_parquet,
    "arrow": pl.DataFrame.write_ipc,
    "csv": pl.DataFrame.write_csv,
    "jsonl": pl.DataFrame.write_ndjson,
    "xlsx": pl.DataFrame.write_excel,
}
PROGRAM = """
import resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, ({addresses}, {addresses}))
from evenfill import allocate_dataset
# Late imports would hide the growth.
allocate_dataset(sys.argv[3], sys.argv[2], budget=1)
start = time.process_time()
summary = allocate_dataset(sys.argv[1], sys.argv[2], budget="50%", memory_limit="{limit}MB")
peak = next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line)
print(summary.rows, time.process_time() - start, int(peak) * 1024 / 1e6)
"""


def table(rows, columns, letters):
    rng = np.random.default_rng(0)
    own = dict(zip(("value", "cost"), rng.uniform(1, 100, (2, rows)).round(4), strict=True))
    numbers = {f"x{i}": rng.integers(0, 1000, rows) for i in range(columns - 3)}
    texts = rng.integers(97, 123, (rows, letters), np.uint8).view(f"S{letters}").ravel()
    return pl.DataFrame(own | numbers | {"name": pl.Series(texts).cast(pl.String)})


def measure(kind, shape, size):
    """Processor seconds and peak megabytes."""
    files, rows, columns, letters = SHAPES[shape](size)
    # A sheet is held in memory, and workbooks are smaller.
    rows //= 30 if (kind, shape) == ("xlsx", "long") else 1
    with tempfile.TemporaryDirectory() as folder:
        (source := Path(folder, "in")).mkdir()
        WRITERS[kind](table(rows, columns, letters), first := source / f"0.{kind}")
        for number in range(1, files):
            (source / f"{number}.{kind}").write_bytes(first.read_bytes())
        program = PROGRAM.format(addresses=ADDRESSES, limit=LIMIT_MB)
        WRITERS[kind](table(3, 4, 1), tiny := Path(folder, f"tiny.{kind}"))
        command = [sys.executable, "-c", program, source, Path(folder, "out.parquet"), tiny]
        done = subprocess.run(command, capture_output=True, check=True, timeout=SECONDS)
    count, seconds, megabytes = map(float, done.stdout.split())
    assert count == files * rows
    return seconds, megabytes


def run():
    print(f"\nShapes: growth for {GROWTH}× the size, and the peak at that size")
    for kind in WRITERS:
        for shape in SHAPES:
            try:
                (small, _), (large, peak) = (measure(kind, shape, size) for size in (1, GROWTH))
            except subprocess.SubprocessError as error:
                print(f"  {kind}, {shape}: FAILED {(error.stderr or b'')[-200:]}")
                MISSED.append(f"{kind}, {shape}")
                continue
            report(f"{kind}, {shape}: time ({large:.1f} s)", large / small, at_most=MOST_GROWTH)
            report(f"{kind}, {shape}: peak", peak, " MB", at_most=LIMIT_MB)
