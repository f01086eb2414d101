"""What survives a kill, an interrupt, a full disk, and input that changes or is read only once."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from polars.testing import assert_frame_equal

import evenfill as ef
import evenfill._api.conduct

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and limits")

VALUE, COST = np.random.default_rng(3).uniform(1, 9, (2, 20_000))
TABLE = pl.DataFrame({"value": VALUE, "cost": COST})
# Holds the last batch of the writing pass for ever, so that a signal always comes in mid-write.
STALL = """
import os, threading
from evenfill._engine.fill import Fill
added, seen = Fill.added, []
def stall(self, batch):
    seen.append(batch.height)
    if sum(seen) == 20_000:
        os.write(1, b"writing\\n")
        threading.Event().wait()
    return added(self, batch)
Fill.added = stall
"""
FULL = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))"


@pytest.fixture(autouse=True)
def source(folder, monkeypatch):
    Path("tmp").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder / "tmp"))
    TABLE.write_parquet("in.parquet", row_group_size=2000, compression="uncompressed")


def start(prelude, output, source="in.parquet"):
    code = f"{prelude}\nfrom evenfill._cli import main\nmain()"
    return subprocess.Popen(
        [sys.executable, "-c", code, "allocate", source, "-o", output, "--budget", "40%"],
        env=os.environ | {"TMPDIR": str(Path("tmp").resolve())},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )


def finish(process, data=None):
    try:
        return process.communicate(data, timeout=60)[1].decode()
    finally:
        process.kill()


def contents():
    return {path: path.read_bytes() for path in Path().glob("out*") if path.is_file()} | {
        path: path.read_bytes() for path in Path().glob("out/*")
    }


def earlier(output):
    ef.allocate_dataset("in.parquet", output, budget=7)
    return contents()


def drafts():
    return list(Path().rglob("*.evenfill-partial"))


def piped():
    sink, table = pa.BufferOutputStream(), TABLE.to_arrow()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table, 1000)
    return sink.getvalue().to_pybytes()


@pytest.mark.parametrize("output", ["out.parquet", "out/"])
def test_kill(output):
    earlier(output)
    with start(STALL, output) as process:
        try:
            assert process.stdout.readline() == b"writing\n"
            # A run beside a live one leaves its draft alone.
            before = earlier(output)
        finally:
            process.kill()
    assert contents() == before
    assert list(Path().glob(".out*"))
    ef.allocate_dataset("in.parquet", output, budget="40%")
    assert_frame_equal(pl.read_parquet(output), ef.allocate_table(TABLE, budget="40%"))
    assert not drafts()


@pytest.mark.parametrize(
    ("output", "number"), [("out.parquet", signal.SIGINT), ("out/", signal.SIGTERM)]
)
def test_interrupt(output, number):
    before = earlier(output)
    # A shell starts background jobs with SIGINT ignored.
    listen = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    process = start(listen + STALL, output)
    assert process.stdout.readline() == b"writing\n"
    process.send_signal(number)
    assert finish(process).strip() == "Aborted!"
    assert process.returncode == 1
    assert contents() == before
    assert not drafts()


@pytest.mark.parametrize("output", ["out.parquet", "out.csv", "out.arrow", "out.arrows", "out/"])
def test_full_disk(output):
    before = earlier(output)
    process = start(FULL, output)
    assert finish(process) == "error: nothing was written: File too large\n"
    assert process.returncode == 1
    assert contents() == before
    assert not drafts()


def test_full_disk_while_spooling():
    process = start(FULL, "out.parquet", "-")
    (line,) = finish(process, piped()).splitlines()
    assert "File too large" in line
    assert process.returncode == 1
    assert not contents()
    assert not drafts()


@pytest.mark.parametrize("output", ["out.parquet", "out/"])
@pytest.mark.parametrize("is_disguised", [False, True])
def test_input_that_changes(monkeypatch, output, is_disguised):
    before, path, run = earlier(output), Path("in.parquet"), evenfill._api.conduct.write

    def change_first(*arguments):
        status, best = path.stat(), np.argmax(VALUE / COST)
        old, new = COST[best].tobytes(), (COST[best] * 1.001).tobytes()
        path.write_bytes(path.read_bytes().replace(old, new))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns + (not is_disguised) * 10**9))
        assert path.stat().st_size == status.st_size
        run(*arguments)

    monkeypatch.setattr("evenfill._api.conduct.write", change_first)
    with pytest.raises(ef.InputError, match="changed while"):
        ef.allocate_dataset(path, output, budget="40%")
    assert contents() == before
    assert not drafts()


@pytest.mark.parametrize("kind", ["reader", "generator"])
def test_source_read_once(room, kind):
    reader = pa.ipc.open_stream(piped())
    source = reader if kind == "reader" else (batch for batch in reader)
    ef.allocate_dataset(source, "out.parquet", budget="40%")
    assert_frame_equal(pl.read_parquet("out.parquet"), ef.allocate_table(TABLE, budget="40%"))


def test_source_that_fails():
    def batches():
        yield TABLE
        raise RuntimeError("the query failed")

    before = earlier("out/")
    with pytest.raises(RuntimeError, match="the query failed"):
        ef.allocate_dataset(batches(), "out/", budget=5)
    assert contents() == before


def test_standard_input():
    assert finish(start("", "out/", "-"), piped()) == ""
    assert_frame_equal(pl.read_parquet("out/"), ef.allocate_table(TABLE, budget="40%"))
    assert not drafts()
