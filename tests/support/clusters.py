"""One Dask cluster on loopback for all tests, and runs on it held against local ones."""

import re
from contextlib import ExitStack
from functools import cache
from itertools import pairwise
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import evenfill as ef

LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    "threads_per_worker": 1,
}
running = ExitStack()


@cache
def client():
    """Two worker processes, started at the first call and stopped when `running` is closed."""
    distributed = pytest.importorskip("distributed")
    # A LocalCluster closes a worker for good if it is away some seconds after an earlier death.
    patience = {"distributed.deploy.lost-worker-timeout": "1 day"}
    running.enter_context(pytest.importorskip("dask").config.set(patience))
    cluster = running.enter_context(distributed.LocalCluster(n_workers=2, **LOOPBACK))
    return running.enter_context(distributed.Client(cluster, set_as_default=False))


def write(rows, folder="in"):
    """One file that is split by row groups, an empty one, and small ones that share a task.

    Of 500 rows, the files start at rows 0, 300, 300, 320 and 350.
    """
    Path(folder).mkdir(exist_ok=True)
    edges = [rows.height * percent // 100 for percent in (0, 60, 60, 64, 70, 100)]
    for number, (start, end) in enumerate(pairwise(edges)):
        path = f"{folder}/{number}.parquet"
        rows[start:end].write_parquet(path, row_group_size=max(rows.height // 5, 1))


def read(folder):
    return pl.concat(map(pl.read_parquet, sorted(Path(folder).rglob("*.parquet"))))


def temporary_files():
    return sorted(map(str, Path().rglob(".*")))


def assert_same_table(actual, expected):
    assert_frame_equal(actual, expected, check_exact=True)


def assert_as_local(**options):
    """From `in`, the same figures, rows and table of summaries. Gives the figures."""
    options = {"budget": 5000} | options
    there = ef.allocate_dataset(
        "in", "there/", summary="there.parquet", cluster=client(), **options
    )
    assert temporary_files() == []
    # With room for all rows, a local run deals nothing to files and needs no passes.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("evenfill._engine.memory._MOST_ROOM", 1 << 40)
        options.pop("memory_limit", None)
        here = ef.allocate_dataset("in", "here/", summary="here.parquet", **options)
    assert there.to_dict() == here.to_dict()
    assert_same_table(read("there"), read("here"))
    assert_same_table(pl.read_parquet("there.parquet"), pl.read_parquet("here.parquet"))
    return there


def assert_refused_as_local(words, output="out/", **options):
    """From `in`, the same message, and no file made."""
    options, before, messages = {"budget": 5000} | options, sorted(Path().rglob("*")), []
    for cluster in client(), None:
        with pytest.MonkeyPatch.context() as patch:
            if cluster is None:
                patch.setattr("evenfill._engine.memory._MOST_ROOM", 1 << 40)
            with pytest.raises(ef.InputError) as caught:
                ef.allocate_dataset("in", output, cluster=cluster, **options)
        # Workers are given whole paths.
        messages.append(str(caught.value).replace(f"{Path.cwd()}/", ""))
        assert sorted(Path().rglob("*")) == before
    assert messages[0] == messages[1]
    assert re.search(words, messages[0]), messages[0]
