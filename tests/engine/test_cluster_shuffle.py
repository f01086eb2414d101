"""How rows meet on a cluster: in temporary files that go away, and never in the driver."""

import json
import os
import pickle
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

import pytest

import evenfill as ef
import markets
from clusters import assert_as_local, client, temporary_files, write
from evenfill._engine.backends.dask import Dask

pytestmark = pytest.mark.usefixtures("folder")
JOB = {"budget": "40%", "tolerance": 0.2, "key": "id", "by": "market", "previous": "old"}
STEPS = ["dealing", "matching", "ordering", "solving", "writing"]


def write_days(*sizes):
    old, today = markets.two_days(*sizes)
    write(old, "old")
    write(today)


@pytest.fixture
def watch(monkeypatch):
    """Shows a function each step's title and each result that reaches the driver."""
    original = Dask.map

    def start(see):
        def watched(self, title, task, items):
            with closing(original(self, title, task, items)) as results:
                for result in results:
                    see(title, result)
                    yield result

        monkeypatch.setattr(Dask, "map", watched)

    return start


def test_no_rows_reach_the_driver(watch):
    write_days([4000] * 50)
    received = Counter()
    watch(lambda title, result: received.update({title: len(pickle.dumps(result))}))
    rows = ef.allocate_dataset("in", "out/", cluster=client(), whole_units=True, **JOB).rows
    assert list(received) == STEPS
    assert received.total() < rows / 2, received


def test_a_giant_instance_does_not_reach_the_driver(watch):
    write_days([300_000, 5, 70])
    received = Counter()
    watch(lambda title, result: received.update({title: len(pickle.dumps(result))}))
    job = {"budget": "40%", "by": "market", "memory_limit": "10MB"}
    rows = ef.allocate_dataset("in", None, cluster=client(), **job).rows
    assert "solving, pass 1" in received
    # Less than one column, and nearly all of it summaries whose size is fixed.
    assert received.total() < 8 * rows, received


@pytest.mark.parametrize(
    ("flags", "parent"),
    [("-o deep/out/", "deep"), ("", "in"), ("-o deep/out/ --scratch spare", "spare")],
)
def test_where_temporary_files_go(cli, watch, flags, parent):
    write_days()
    for name in "deep", "spare":
        Path(name).mkdir()
    seen = set()
    watch(lambda *_: seen.update(path.parent.name for path in Path().rglob(".shelf.*")))
    line = f"allocate in --budget 40% --by market --previous old --key id --json {flags}".split()
    run = cli(*line, "--cluster", client().scheduler.address)
    assert (run.status, seen, temporary_files()) == (0, {parent}, [])
    assert json.loads(run.stdout) == json.loads(cli(*line).stdout)


def test_a_scratch_folder_that_is_not_there():
    write_days()
    with pytest.raises(ef.InputError, match="temporary files cannot be put in absent"):
        ef.allocate_dataset("in", "out/", cluster=client(), scratch="absent", **JOB)
    assert sorted(path.name for path in Path().iterdir()) == ["in", "old"]


@pytest.mark.parametrize("step", ["dealing", "writing"])
def test_an_interrupt_leaves_nothing(watch, step):
    def interrupt(title, _):
        if title == step:
            raise KeyboardInterrupt

    write_days()
    watch(interrupt)
    with pytest.raises(KeyboardInterrupt):
        ef.allocate_dataset("in", "out/", cluster=client(), **JOB)
    # Tasks that were running must be over before their files are looked for.
    ef.allocate_dataset("in", None, budget=1, cluster=client())
    assert sorted(path.name for path in Path().iterdir()) == ["in", "old"]


def test_a_worker_dies_in_each_step(monkeypatch, tmp_path_factory):
    deaths, original = tmp_path_factory.mktemp("deaths"), Dask.map
    steps = [*STEPS, "solving, pass 1"]

    def deadly(self, title, task, items):
        def fatal(item):
            """The first worker to get here dies, with its work done but not reported."""
            result = task(item)
            with suppress(FileExistsError):
                (deaths / title).touch(exist_ok=False)
                os.kill(os.getpid(), 9)
            return result

        return original(self, title, fatal if title in steps else task, items)

    write_days()
    monkeypatch.setattr(Dask, "map", deadly)
    try:
        assert assert_as_local(memory_limit=1000, whole_units=True, **JOB).change.matched == 450
    finally:
        client().wait_for_workers(2, timeout=60)
    assert {path.name for path in deaths.iterdir()} == set(steps)
