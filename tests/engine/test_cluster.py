"""A real scheduler and worker processes, on loopback, give the same bits as a local run."""

import gzip
import socket
from functools import partial

import polars as pl
import pytest

import evenfill as ef
import markets
from clusters import LOOPBACK, assert_as_local, client, read, write

distributed = pytest.importorskip("distributed")

ROWS = markets.table(shuffled=True)


@pytest.mark.parametrize("name", [*markets.RULES, "smooth"])
def test_rules(folder, name):
    write(ROWS)
    assert_as_local(rule=ef.Smooth(0.3) if name == "smooth" else markets.rule(name))


@pytest.mark.parametrize("options", [{}, {"whole_units": True, "key": "id"}], ids=len)
def test_many_passes(folder, room, options):
    write(ROWS.with_columns(pl.col("cap").ceil(), pl.col("cost").abs()))
    assert_as_local(budget="40%", tolerance=1, **options)


@pytest.mark.parametrize("where", ["market > 1 and id % 3 > 0", pl.col("id") < 0], ids=["a", "b"])
def test_hive_where_and_partitions(folder, where):
    ROWS.write_parquet("in", partition_by="market")
    assert_as_local(where=where, partition_by="label")


def test_no_rows(folder):
    write(ROWS.clear())
    assert_as_local()


@pytest.mark.parametrize("name", ["labels", "given", "grid", "centres", "nearest"])
def test_fit(folder, name):
    write(ROWS)
    options = {"budget": 5000, "rule": markets.rule(name)}
    plan = ef.fit("in", cluster=client(), **options)
    assert plan.apply(ROWS).equals(ef.allocate_table(ROWS, **options))


def test_an_address_on_the_command_line(cli):
    write(ROWS)
    common = ["allocate", "in", "--budget", "40%", "--json", "-o"]
    there = cli(*common, "there/", "--cluster", client().scheduler.address)
    assert (there.status, there.stdout) == (0, cli(*common, "here/").stdout)
    assert read("there").equals(read("here"))


@pytest.mark.parametrize(("row", "place"), [(250, "250 of .*0.parquet"), (325, "5 of .*3.parquet")])
def test_the_first_bad_row_is_named(folder, row, place):
    write(markets.changed(markets.changed(ROWS, "cap", row, -1), "cap", 499, -2))
    with pytest.raises(ef.InputError, match=f"is -1.0 at row {place}"):
        ef.allocate_dataset("in", "out/", budget=5, where="cap != 0", cluster=client())
    assert [path.name for path in folder.iterdir()] == ["in"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"source": ROWS}, "cannot do input other than Parquet"),
        ({"output": "out.parquet"}, "end the output's path in /"),
        ({"cluster": 5}, "give an address"),
        ({"value": "value / avg(value)"}, "depends on other rows"),
        ({"where": "id > avg(id)"}, "depends on other rows"),
    ],
)
def test_refusals(folder, options, message):
    write(ROWS)
    request = {"source": "in", "output": "out/", "budget": 5, "cluster": client()}
    with pytest.raises(ef.InputError, match=message):
        ef.allocate_dataset(**request | options)


def test_packed_parquet_is_not_read_from_the_driver_s_copy(folder):
    ROWS.write_parquet("rows.parquet")
    (folder / "rows.parquet.gz").write_bytes(gzip.compress((folder / "rows.parquet").read_bytes()))
    with pytest.raises(ef.InputError, match="unpack it"):
        ef.allocate_dataset("rows.parquet.gz", "out/", budget=5, cluster=client())


def test_another_version_is_refused(folder, monkeypatch):
    write(ROWS)
    monkeypatch.setattr("evenfill._core.VERSION", "0.0.0")
    with pytest.raises(ef.InputError, match="install one version on all"):
        ef.allocate_dataset("in", None, budget=5, cluster=client())


def test_no_workers(folder):
    write(ROWS)
    with (
        distributed.LocalCluster(n_workers=0, **LOOPBACK) as cluster,
        pytest.raises(ef.InputError, match="no workers"),
    ):
        ef.allocate_dataset("in", None, budget=5, cluster=cluster)


@pytest.mark.parametrize("run", [ef.fit, partial(ef.allocate_dataset, output=None)])
def test_a_silent_scheduler_is_told_before_the_input_is_opened(folder, monkeypatch, run):
    monkeypatch.setattr("evenfill._engine.backends.dask._SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(OSError, match=f"scheduler at {address} does not answer"):
            run("absent.parquet", budget=5, cluster=address)
