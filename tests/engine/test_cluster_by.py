"""Instances and budget columns on a cluster, whose workers each see only some of their rows."""

import numpy as np
import polars as pl
import pytest

import evenfill as ef
import markets
from clusters import assert_as_local, assert_refused_as_local, assert_same_table, client, write

pytestmark = pytest.mark.usefixtures("folder")
ROWS = markets.table(shuffled=True)
BY = {"by": "market", "budget": "funds"}
MARKET = pl.col("market").replace(3, None)
TEXT = MARKET.cast(pl.String).replace({"0": "", "1": "é/日本"})
KEYS = {
    "integer": MARKET,
    "text": TEXT,
    "categorical": TEXT.cast(pl.Categorical),
    "enum": TEXT.cast(pl.Enum(["5", "4", "2", "é/日本", ""])),
    "binary": TEXT.cast(pl.Binary),
    "float": MARKET.cast(pl.Float64).replace(4, float("nan")) / 4,
    "decimal": MARKET.cast(pl.Decimal(9, 2)),
    "zoned": MARKET.cast(pl.Datetime("ns", "Asia/Kolkata")),
    "only null": pl.lit(None),
    "struct": pl.when(pl.col("market") > 0).then(pl.struct(a=MARKET // 2, b=TEXT)),
    "struct with categories": pl.struct(a=MARKET, b=TEXT.cast(pl.Categorical)),
}


@pytest.fixture
def cramped(monkeypatch):
    """The markets of 150 and 300 rows then take passes by all workers."""
    monkeypatch.setattr("evenfill._engine.memory._MOST_ROOM", 128)


def row_of(market, nth):
    return (ROWS["market"] == market).arg_true()[nth]


@pytest.mark.parametrize("name", [*markets.RULES, "smooth"])
def test_rules(cramped, name):
    write(ROWS)
    rule = ef.Smooth(0.3) if name == "smooth" else markets.rule(name)
    assert assert_as_local(by="market", budget="40%", rule=rule).instances == 6


@pytest.mark.parametrize("name", KEYS)
def test_key_types(name):
    write(ROWS.with_columns(market=KEYS[name]))
    assert assert_as_local(by="market").instances == (1 if name == "only null" else 6)


@pytest.mark.parametrize(
    "wrap",
    [pl.Expr.alias, lambda key, name: pl.struct(key).alias(name)],
    ids=["plain", "in a struct"],
)
def test_keys_of_128_bits(wrap):
    write(ROWS)
    key = wrap(MARKET.cast(pl.Int128) * pl.lit(2**100, pl.Int128), "wide")
    assert assert_as_local(by=key).instances == 6


def test_several_keys_where_and_whole_units(cramped):
    write(ROWS.with_columns(market=TEXT))
    job = {"by": ["market", pl.col("label") > 1], "whole_units": True, "key": "id"}
    assert assert_as_local(budget="40%", where="id % 7 > 0", **job).instances > 6


def test_keys_from_partitions():
    ROWS.write_parquet("in", partition_by="market")
    assert assert_as_local(partition_by="market", **BY).instances == 6


@pytest.mark.parametrize("where", [None, "id < 0"], ids=["empty", "all left out"])
def test_no_rows(where):
    write(ROWS if where else ROWS.clear())
    assert assert_as_local(where=where, **BY).rows == 0


def test_one_giant_among_many_tiny_instances():
    sizes = [*np.random.default_rng(0).integers(1, 4, 3000), 20_000, 2000]
    write(markets.table(sizes, shuffled=True))
    assert assert_as_local(memory_limit="1MB", **BY).instances == len(sizes)


def spoiled():
    """Faults in a small market and two large ones, one of which has two."""
    rows = markets.changed(ROWS, "cap", row_of(5, 200), -1)
    rows = markets.changed(rows, "value", row_of(5, -1), None)
    rows = markets.changed(rows, "funds", row_of(1, -1), 7)
    return markets.changed(rows, "cost", row_of(4, 3), float("inf"))


def test_failed_instances_are_reported(room):
    write(spoiled())
    assert assert_as_local(on_error="report", **BY).failed == 3


def test_the_first_failed_instance_is_named(room):
    write(spoiled())
    assert_refused_as_local(r"the instance market=\d.* of in/\d.parquet", **BY)


@pytest.mark.parametrize("name", ["bands", "labels", "grid"])
def test_fit(cramped, name):
    write(ROWS)
    job = BY | {"rule": markets.rule(name)}
    plan = ef.fit("in", cluster=client(), **job)
    assert_same_table(plan.apply(ROWS), ef.allocate_table(ROWS, **job))


@pytest.mark.parametrize("where", [None, "place >= 350", "place < 0"])
def test_a_budget_column_for_one_instance(where):
    write(ROWS.with_columns(funds=1234.5).with_row_index("place"))
    assert assert_as_local(budget="funds", where=where).budget == (
        0 if where == "place < 0" else 1234.5
    )


@pytest.mark.parametrize("by", [None, pl.col("id") * 0], ids=["one", "by"])
@pytest.mark.parametrize(("first", "amount"), [(350, 9.0), (0, -1.0)])
def test_a_budget_that_varies_between_files(room, by, first, amount):
    funds = pl.when(pl.int_range(pl.len()) < first).then(5.0).otherwise(amount)
    write(ROWS.with_columns(funds=funds))
    place = f"row 0 of in/{4 if first else 0}.parquet"
    assert_refused_as_local(f"funds.* {place}", budget="funds", by=by)
