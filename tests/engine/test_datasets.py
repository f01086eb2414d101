"""Datasets give what arrays give, however the rows are stored."""

from datetime import date
from decimal import Decimal

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import evenfill as ef
import instances
from checks import assert_same_bits
from evenfill._columns.selection import Selection
from evenfill._results.summary import FIGURES

pytestmark = pytest.mark.usefixtures("folder")
ADDED = ["allocation", "allocated_cost", "group_ratio"]


def assert_as_arrays(source, rows, fields=None, **options):
    """Allocate over `source`, compare with the arrays in `rows`, and return the output."""
    options = {"budget": "40%"} | options
    summary = ef.allocate_dataset(source, "out.parquet", **(fields or {}), **options)
    expected = ef.allocate(rows["value"], rows["cost"], rows["cap"], return_groups=True, **options)
    output = pl.read_parquet("out.parquet")
    assert summary.to_dict() == expected.to_dict()
    assert_same_bits(output["allocation"], expected.allocation)
    assert_same_bits(output["group_ratio"], expected.group_ratio)
    assert not output["group_ratio"].is_nan().any()
    costs = rows["cost"].cast(pl.Float64).fill_null(0) * expected.allocation
    np.testing.assert_array_equal(output["allocated_cost"], costs)
    return output


@pytest.fixture
def rows():
    return instances.frame(instances.every_kind, 3000)


@pytest.mark.usefixtures("room")
@pytest.mark.parametrize(
    "options", [{"tolerance": 0}, {"tolerance": 0.3}, {"share": "proportional"}], ids=str
)
@pytest.mark.parametrize("kind", instances.ALL)
def test_same_bits_as_arrays(kind, options):
    rows = instances.frame(kind, 3000)
    rows.write_parquet("in.parquet", row_group_size=700)
    output = assert_as_arrays("in.parquet", rows, **options)
    assert output.columns == rows.columns + ADDED
    assert_frame_equal(output.drop(ADDED), rows, check_exact=True)


@pytest.mark.usefixtures("room")
@pytest.mark.parametrize("budget", [0, 1234.5, "100%", 1e30])
def test_budgets(rows, budget):
    assert_as_arrays(rows.lazy(), rows, budget=budget)


@pytest.mark.usefixtures("room")
@pytest.mark.parametrize("source", ["parts", "parts/*.parquet"])
def test_split_into_files(folder, rows, source):
    (folder / "parts").mkdir()
    (folder / "parts/_SUCCESS").touch()
    for i, part in enumerate([rows[:1], rows[:0], rows[1:1900], rows[1900:]]):
        part.write_parquet(f"parts/{i}.parquet")
    assert_as_arrays(source, rows)


def test_hive_keys_become_columns(rows):
    rows = rows.with_columns(market=pl.col("id") // 1000)
    for (market,), part in rows.group_by("market"):
        part.drop("market").write_parquet(f"day=1/all/market={market}/0.parquet", mkdir=True)
    assert_frame_equal(assert_as_arrays("day=1/all", rows).drop(ADDED), rows)


def test_hive_keys_of_csv_files_become_columns(folder):
    for market in ("east", "west"):
        (folder / f"all/market={market}").mkdir(parents=True)
        (folder / f"all/market={market}/0.csv").write_text("value,cost\n1,1\n")
    ef.allocate_dataset("all", "out.csv", budget=1)
    assert pl.read_csv("out.csv")["market"].to_list() == ["east", "west"]


def test_csv_in(rows):
    rows.write_csv("in.csv")
    assert_frame_equal(assert_as_arrays("in.csv", rows).drop(ADDED), rows, check_exact=True)


def test_csv_out_keeps_cells_as_written(folder):
    (folder / "in.csv").write_text('zip,name,value,cost\n007,"a, b",1.50,2\n010,,-1,1\n')
    ef.allocate_dataset("in.csv", "out.csv", budget=1, tolerance=0)
    assert (folder / "out.csv").read_text().splitlines()[1:] == [
        '007,"a, b",1.50,2,0.5,1.0,0.75',
        "010,,-1,1,0.0,0.0,",
    ]


@pytest.mark.parametrize("where", ["id % 3 = 0", pl.col("id") % 3 == 0], ids=["sql", "polars"])
def test_where(rows, where):
    assert_as_arrays(rows, rows[::3], {"where": where})


def test_expressions(rows):
    expected = rows.with_columns(value=pl.col("id") / 4, cost=pl.col("cost").abs(), cap=2)
    assert_as_arrays(rows, expected, {"value": "id / 4", "cost": pl.col("cost").abs(), "cap": "2"})


def test_cap_is_one_without_its_column(rows):
    assert_as_arrays(rows.drop("cap"), rows.with_columns(cap=1))


@pytest.mark.parametrize("name", ["unit cost", "*", "^a.*$", "1", "a-b", "价格", ""])
def test_odd_column_name(rows, name):
    pl.DataFrame({"value": rows["value"], name: rows["cost"]}).write_parquet("in [1].parquet")
    output = assert_as_arrays("in [1].parquet", rows.with_columns(cap=1), {"cost": name})
    assert output.columns == ["value", name, *ADDED]


def test_types_pass_through():
    rows = pl.DataFrame(
        {
            "value": pl.Series([0.1, 0.7], dtype=pl.Float32),
            "cost": [Decimal("1.10"), Decimal("2.25")],
            "cap": pl.Series([200, 100], dtype=pl.UInt8),
            "day": [date(2020, 1, 1), None],
            "tags": [["a"], []],
        }
    )
    rows.write_parquet("in.parquet")
    assert_frame_equal(assert_as_arrays("in.parquet", rows).drop(ADDED), rows)


@pytest.mark.usefixtures("room")
def test_skipped_rows_are_written(rows):
    rows = rows.with_columns(cost=pl.when(pl.col("id") % 7 > 0).then("cost"))
    assert_as_arrays(rows, rows, on_missing="skip")


def test_no_rows(rows):
    rows.clear().write_parquet("in.parquet")
    assert assert_as_arrays("in.parquet", rows.clear()).columns == rows.columns + ADDED


def test_prefix_resolves_a_clash(rows):
    rows = rows.with_columns(allocation=0)
    with pytest.raises(ef.InputError, match="prefix="):
        ef.allocate_dataset(rows, "out.parquet", budget=1)
    ef.allocate_dataset(rows, "out.parquet", budget=1, prefix="new_")
    assert pl.read_parquet("out.parquet").columns == rows.columns + [f"new_{n}" for n in ADDED]


def test_folder_above_the_input_does_not_replace_a_column(rows):
    rows.write_parquet("cost=7/all/market=1/0.parquet", mkdir=True)
    assert_as_arrays("cost=7/all", rows)


def test_large_row_groups_are_read_in_batches(folder, room, monkeypatch):
    rows = instances.frame(instances.uniform, 3000, 1).with_columns(
        kind=pl.Series(["a", "b", "c"] * 1000, dtype=pl.Categorical), more=pl.concat_list("cap")
    )
    rows.write_parquet("in.parquet")
    job = {"budget": "40%", "where": "kind <> 'b'"}
    expected = ef.allocate_dataset("in.parquet", "plain.parquet", **job)
    monkeypatch.setattr("evenfill._io.read.parquet_file._BATCH_ROWS", 500)
    assert ef.allocate_dataset("in.parquet", "out.parquet", **job) == expected
    assert pl.read_parquet("out.parquet").equals(pl.read_parquet("plain.parquet"))


@pytest.mark.parametrize(
    ("order", "previous"), [("cap", None), ("cap", "last"), ("value / cost", None)]
)
def test_a_sample_saves_a_pass_unless_the_file_is_sorted(folder, monkeypatch, order, previous):
    rows = instances.frame(instances.uniform, 200_000, 2)
    rows = rows.with_columns(last=1.005 * pl.col("value") / pl.col("cost"))
    rows = rows if order == "cap" else rows.sort(pl.sql_expr(order))
    rows.write_parquet("in.parquet")
    monkeypatch.setattr("evenfill._engine.solve._SLICE_ROWS", 1000)
    passes, batches = [], Selection.batches
    monkeypatch.setattr(Selection, "batches", lambda self: passes.append(1) or batches(self))
    job = {"budget": "30%", "previous": previous}
    summary = ef.allocate_dataset("in.parquet", None, memory_limit="10MB", **job).to_dict()
    last = previous and rows[previous]
    expected = ef.allocate(*rows["value", "cost", "cap"], budget="30%", previous=last)
    assert [summary[name] for name in FIGURES] == [getattr(expected, name) for name in FIGURES]
    assert previous or summary == expected.to_dict()
    # Adding up the change takes a pass of its own.
    assert len(passes) == 1 + bool(previous) if order == "cap" else len(passes) <= 2
