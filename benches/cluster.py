"""The bytes that a Dask cluster's workers send to the driver, as the rows grow."""

import pickle
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
import polars as pl
from distributed import Client, LocalCluster

import evenfill as ef
from evenfill._engine.backends.dask import Dask
from harness import report

FILE_ROWS, SIZES = 250_000, (1_000_000, 10_000_000)


def sent(client, paths, output):
    """For each pass, the pickled size of each task's result. Dask's own messages are left out."""
    passes, original = [], Dask.map

    def counting(*arguments):
        passes.append([])
        for result in original(*arguments):
            passes[-1].append(len(pickle.dumps(result)))
            yield result

    with patch.object(Dask, "map", counting):
        ef.allocate_dataset(paths, output, budget="50%", cluster=client, progress=False)
    return passes


def run():
    print("\nBytes that reach the driver, from 2 workers")
    rng, totals = np.random.default_rng(0), []
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        paths = [Path(folder, f"{i}.parquet") for i in range(SIZES[-1] // FILE_ROWS)]
        for path in paths:
            value, cost = rng.uniform(1, 100, (2, FILE_ROWS))
            rows = pl.DataFrame({"value": value, "cost": cost, "cap": rng.random(FILE_ROWS)})
            rows.write_parquet(path, compression="uncompressed")
        for size in SIZES:
            passes = sent(client, paths[: size // FILE_ROWS], f"{folder}/output/")
            totals.append(sum(map(sum, passes)))
            for number, sizes in enumerate(passes, 1):
                report(f"{size:,} rows: pass {number}, {len(sizes)} tasks", sum(sizes) / 1e3, " kB")
            report(f"{size:,} rows: in all", totals[-1] / 1e3, " kB")
    report("growth, for 10× the rows", totals[1] / totals[0])
