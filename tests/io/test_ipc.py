"""The command reads and writes Arrow IPC, in files and through pipes."""

import json
import subprocess
import sys

import polars as pl
import pyarrow as pa
import pytest

import markets

pytestmark = pytest.mark.usefixtures("folder")
BY = ["--by", "market", "--budget-column", "funds"]


def encoded(rows, new=pa.ipc.new_stream):
    sink, table = pa.BufferOutputStream(), rows.to_arrow()
    with new(sink, table.schema) as writer:
        writer.write_table(table, 64)
    return sink.getvalue().to_pybytes()


def piped(data, *flags):
    command = [sys.executable, "-m", "evenfill", "allocate", "-", "-o", "-", *flags]
    return subprocess.run(command, input=data, capture_output=True)


@pytest.mark.parametrize("new", [pa.ipc.new_file, pa.ipc.new_stream])
def test_files(cli, folder, new):
    rows = markets.table(shuffled=True)
    (folder / "in.arrow").write_bytes(encoded(rows, new))
    run = cli("allocate", "in.arrow", "-o", "out.arrow", *BY)
    assert run.status == 0, run.stderr
    output = pa.ipc.open_file((folder / "out.arrow").read_bytes()).read_all()
    markets.assert_rows(pl.DataFrame(output), rows, markets.solved(rows))


@pytest.mark.parametrize(
    ("flags", "budget", "by"), [(BY, "funds", "market"), (["--budget", "40%"], "40%", None)]
)
def test_pipes(flags, budget, by):
    rows = markets.table()
    run = piped(encoded(rows), *flags, "--json", "--summary", "each.parquet")
    assert run.returncode == 0, run.stderr
    results = markets.solved(rows, budget, by)
    markets.assert_rows(pl.DataFrame(pa.ipc.open_stream(run.stdout).read_all()), rows, results)
    markets.assert_figures(pl.read_parquet("each.parquet"), results)
    assert json.loads(run.stderr)["rows"] == rows.height


@pytest.mark.parametrize("fault", ["bad row", "cut short"])
def test_a_failed_stream_cannot_be_taken_for_whole(fault):
    rows = markets.table()
    bad = markets.changed(rows, "cap", 499, -1)
    run = piped(encoded(bad) if fault == "bad row" else encoded(rows)[:-500], *BY)
    assert run.returncode == 2, run.stderr
    assert b"Traceback" not in run.stderr
    with pytest.raises((pa.ArrowInvalid, OSError)):
        pa.ipc.open_stream(run.stdout).read_all()


@pytest.mark.parametrize("flags", ["--previous last", "--previous old.parquet --key id"])
def test_a_piped_run_of_many_instances_reports_its_change(cli, flags):
    old, today = markets.two_days()
    last = old.select("id", last="group_ratio")
    today = today.join(last, "id", "left").sort("market", "id")
    old.write_parquet("old.parquet")
    today.write_parquet("in.parquet")
    flags = [*BY, *flags.split(), "--tolerance", "20%", "--json"]
    run = piped(encoded(today), *flags)
    assert run.returncode == 0, run.stderr
    wanted = json.loads(cli("allocate", "in.parquet", "-o", "out.parquet", *flags).stdout)
    assert json.loads(run.stderr) == wanted
    assert 0 < wanted["change"]["kept"] < wanted["change"]["matched"] < today.height
    output = pl.DataFrame(pa.ipc.open_stream(run.stdout).read_all())
    assert output.equals(pl.read_parquet("out.parquet"))
