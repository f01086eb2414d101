"""The command on good input."""

import json

import polars as pl
import pytest

import evenfill as ef
import instances
from checks import assert_same_bits


@pytest.fixture
def rows(folder):
    rows = instances.frame(instances.uniform, 500)
    rows.write_parquet("in.parquet")
    return rows


def test_flags_reach_the_library(cli, rows):
    flags = "--budget 40% --value cost --cost value --cap 2*cap --where id<300 --tolerance 5%"
    run = cli("allocate", "in.parquet", "-o", "out.csv", *flags.split(), "--json")
    _, cost, value, cap = rows[:300]
    expected = ef.allocate(value, cost, 2 * cap, budget="40%", tolerance=0.05)
    assert (run.status, run.stderr) == (0, "")
    assert json.loads(run.stdout) == expected.to_dict()
    assert {"rows", "budget", "spent", "value", "optimum", "loss"} <= set(json.loads(run.stdout))
    assert_same_bits(pl.read_csv("out.csv")["allocation"], expected.allocation)


def test_summary_alone(cli, rows, folder):
    expected = ef.allocate(*rows.drop("id"), budget=2500)
    status, stdout, stderr = cli("allocate", "in.parquet", "--budget", "2.5k")
    assert (status, stdout.partition("\n\n")[0], stderr) == (0, str(expected), "")
    assert [path.name for path in folder.iterdir()] == ["in.parquet"]


def test_failure_to_write_is_status_1_and_leaves_nothing(cli, rows, folder, monkeypatch):
    def full_disk(_):
        raise OSError("No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    run = cli("allocate", "in.parquet", "-o", "out.parquet", "--budget", 1)
    assert run == (1, "", "error: No space left on device\n")
    assert [path.name for path in folder.iterdir()] == ["in.parquet"]


def test_demo(cli):
    run = cli("demo", "--rows", 2000, "--folder", "shop")
    assert run.status == 0
    assert "funded in full" in run.stdout
    output = pl.read_parquet("shop/coupons.parquet")
    assert output.height == 2000
    assert 0 < output["allocation"].sum() < output["cap"].sum()
