"""`allocate_table` takes each library's table, and gives back the same kind."""

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import evenfill as ef
import markets
from checks import assert_same_bits

KINDS = {
    "polars": (lambda rows: rows, pl.DataFrame),
    "lazy": (pl.DataFrame.lazy, pl.LazyFrame),
    "pandas": (pl.DataFrame.to_pandas, pd.DataFrame),
    "pandas on arrow": (lambda r: r.to_pandas(use_pyarrow_extension_array=True), pd.DataFrame),
    "chunks": (lambda r: pa.Table.from_batches(r.to_arrow().to_batches(33)), pa.Table),
    "sliced batch": (
        lambda rows: pl.concat([rows[:3], rows], rechunk=True).to_arrow().to_batches()[0][3:],
        pa.RecordBatch,
    ),
    "reader": (lambda rows: rows.to_arrow().to_reader(33), pa.Table),
    "duckdb": (lambda rows: duckdb.from_arrow(rows.to_arrow()), pa.Table),
}


def frame(table):
    return table.collect() if isinstance(table, pl.LazyFrame) else pl.DataFrame(table)


@pytest.mark.parametrize(("by", "budget"), [(None, "40%"), ("market", "funds")])
@pytest.mark.parametrize("kind", KINDS)
def test_kinds(kind, by, budget):
    rows, (convert, returned) = markets.table(shuffled=True), KINDS[kind]
    output, summaries = ef.allocate_table(convert(rows), budget=budget, by=by, return_summary=True)
    assert type(output) is returned
    results = markets.solved(rows, budget, by)
    markets.assert_rows(frame(output), rows, results)
    markets.assert_figures(frame(summaries), results)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "sliced batch"])
def test_no_rows(kind):
    rows = markets.table()
    table = rows.to_arrow()[:0] if kind == "chunks" else KINDS[kind][0](rows.clear())
    output, summaries = ef.allocate_table(table, budget="funds", by="market", return_summary=True)
    assert frame(output).shape == (0, rows.width + 3)
    assert frame(summaries).is_empty()


@pytest.mark.parametrize("index", ["label", ["label", "market"]])
def test_pandas_keeps_its_index_and_is_not_changed(index):
    rows = markets.table(shuffled=True)
    table = rows.to_pandas().set_index(index, drop=False).assign(other=object())
    before = table.copy()
    output = ef.allocate_table(table, budget="funds", by="market")
    pd.testing.assert_frame_equal(table, before)
    pd.testing.assert_frame_equal(output.iloc[:, :-3], before)
    assert_same_bits(output["allocation"], markets.column(markets.solved(rows)))


def test_duckdb_decimals_and_sums():
    query = "select i * 1.5 as value, sum(i) as cost from range(1, 4) t(i) group by i order by i"
    output = ef.allocate_table(duckdb.sql(query), budget=2)
    expected = ef.allocate([1.5, 3, 4.5], [1, 2, 3], budget=2)
    assert_same_bits(output["allocation"], expected.allocation)


@pytest.mark.parametrize("dtype", [pl.Int16, pl.Float32, pl.Decimal(12, 3)], ids=str)
@pytest.mark.parametrize("kind", ["polars", "pandas", "chunks"])
def test_numbers_are_widened(kind, dtype):
    rows = markets.table().with_columns(pl.col("value", "cost", "cap", "funds").cast(dtype))
    output = ef.allocate_table(KINDS[kind][0](rows), budget="funds", by="market")
    assert_same_bits(output["allocation"], markets.column(markets.solved(rows)))


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_a_lazy_frame_is_solved_before_it_is_filtered(engine):
    rows = markets.table()
    query = ef.allocate_table(rows.lazy(), budget=900).filter(pl.col("id") >= 200).head(50)
    expected = markets.column(markets.solved(rows, 900, None))[200:250]
    assert_same_bits(query.select("allocation").collect(engine=engine).to_series(), expected)


def test_a_clash_of_names_points_to_prefix():
    once = ef.allocate_table(markets.table(), budget=9)
    with pytest.raises(ef.InputError, match="prefix="):
        ef.allocate_table(once, budget=9)
    twice = ef.allocate_table(once, budget=9, prefix="new_")
    assert_same_bits(twice["new_allocation"], once["allocation"])


@pytest.mark.parametrize("cost", ["cost", "cost * 1"])
def test_an_unused_mixed_column_whose_name_is_part_of_another(cost):
    rows = pd.DataFrame({"value": [3, 2, 1], "cost": 1, "c": [1, "a", 2.5]})
    output = ef.allocate_table(rows, budget=1.5, cost=cost)
    assert output["allocation"].tolist() == [1, 0.5, 0]
    assert output["c"].tolist() == [1, "a", 2.5]
