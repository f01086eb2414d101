"""Many instances in memory: `allocate_many`, `by=` and columns of lists."""

import numpy as np
import polars as pl
import pytest

import evenfill as ef
import markets
from checks import assert_same_bits


def assert_as_alone(rows, by="market", budget="funds", name=None, **options):
    output, summaries = ef.allocate_table(
        rows, by=by, budget=budget, rule=name and markets.rule(name), return_summary=True, **options
    )
    results = markets.solved(rows, budget, by, name, **options)
    markets.assert_rows(output, rows, results)
    markets.assert_figures(summaries, results)
    assert summaries.select(by).equals(rows.select(by).unique(maintain_order=True))


@pytest.mark.parametrize("budget", [300, "40%", "funds"])
@pytest.mark.parametrize("name", markets.RULES)
def test_arrays(name, budget):
    rows = markets.table()
    found = ef.allocate_many(
        *rows["value", "cost", "cap"],
        offsets=np.cumsum([0, *markets.SIZES]),
        budget=markets.as_lists(rows)["funds"] if budget == "funds" else budget,
        rule=markets.rule(name, rows),
        return_groups=True,
    )
    results = markets.solved(rows, budget, name=name)
    assert_same_bits(found.allocation, markets.column(results))
    assert_same_bits(found.group_ratio, markets.column(results, "group_ratio"))
    names = [*markets.COUNTS, *markets.FIGURES]
    markets.assert_figures({name: getattr(found, name) for name in names}, results, names)


def test_empty_instances():
    found = ef.allocate_many([3, 1], 1, offsets=[0, 0, 2, 2], budget=[9, 1.5, 9])
    assert found.allocation.tolist() == [1, 0.5]
    assert found.spent.tolist() == [0, 1.5, 0]


@pytest.mark.parametrize("offsets", [[], [1, 3], [0, 2], [0, 4], [0, 2, 1, 3], [0, -1, 3], [0.5]])
def test_bad_offsets(offsets):
    with pytest.raises(ef.InputError, match="offsets"):
        ef.allocate_many([3, 2, 1], 1, offsets=offsets, budget=1)


def test_too_few_budgets():
    with pytest.raises(ef.InputError, match="budget"):
        ef.allocate_many([3, 2, 1], 1, offsets=[0, 1, 2, 3], budget=[1, 2])


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("name", markets.RULES)
def test_rules(name, shuffled):
    assert_as_alone(markets.table(shuffled=shuffled), name=name)


def test_long_runs_of_a_key_that_returns():
    rows = markets.table()
    assert_as_alone(pl.concat([rows[100:], rows[:100]]), share="proportional")


def test_several_keys_with_nulls():
    first = pl.Series([None, "", "a", "ab", None, "a"])
    second = pl.Series([None, None, "bc", "c", "", None])
    rows = markets.table(shuffled=True)
    assert_as_alone(
        rows.with_columns(a=first[rows["market"]], b=second[rows["market"]]), ["a", "b"]
    )


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize(
    "keys",
    [
        pl.Series([None, 0, -1, 2**53, 2**53 + 1, -(2**63)]),
        pl.Series([None, 0.0, float("nan"), -0.0, 1.5, float("inf")]),
        pl.Series([None, True, False] * 2),
        pl.Series([None, *"abcde"], dtype=pl.Categorical),
        pl.Series([None, *range(5)]).cast(pl.Date),
        pl.Series([None, {"a": None}, {"a": 1}] * 2),
    ],
    ids=lambda keys: str(keys.dtype),
)
def test_types_of_key(keys, shuffled):
    rows = markets.table(shuffled=shuffled)
    assert_as_alone(rows.with_columns(market=keys[rows["market"]]), budget="40%")


@pytest.mark.parametrize(("shuffled", "threads"), [(False, 3), (True, 1), (True, 3)])
def test_one_large_instance_among_small_ones(shuffled, threads):
    assert_as_alone(markets.table([1, 9_000, 530_000, *range(1, 40)], shuffled), threads=threads)


@pytest.mark.parametrize("name", markets.RULES)
def test_lists(name):
    rows = markets.table()
    output, summaries = ef.allocate_table(
        markets.as_lists(rows)[1:], budget="funds", rule=markets.rule(name), return_summary=True
    )
    results = markets.solved(rows[1:], name=name)
    assert_same_bits(np.concatenate(output["allocation"].to_list()), markets.column(results))
    markets.assert_figures(summaries, results)


def test_empty_and_null_lists():
    rows = pl.DataFrame({"value": [[], [3, 1], None], "cost": 2, "funds": [1, 3, 1]})
    output, summaries = ef.allocate_table(rows, budget="funds", return_summary=True)
    assert output["allocation"].to_list() == [[], [1, 0.5], []]
    assert summaries["error"].to_list() == [None] * 3


def test_lists_from_an_expression():
    rows = pl.DataFrame({"bids": [[3, 1], [2]], "cost": 1})
    output = ef.allocate_table(rows, value=pl.col("bids"), budget=1.5)
    assert output["allocation"].to_list() == [[1, 0.5], [1]]


def test_lists_of_different_lengths():
    rows = pl.DataFrame({"value": [[1], [3, 1], [2]], "cost": [[1], [1], [1, 1]]})
    with pytest.raises(ef.InputError, match="length at row 1"):
        ef.allocate_table(rows, budget=1)


@pytest.mark.parametrize("size", [1000, 1 << 20])
def test_runs_of_keys_are_found_across_the_threads_stretches(size):
    rows = pl.select(id=pl.int_range(1 << 21) // size, value=1.0, cost=1.0)
    _, summaries = ef.allocate_table(rows, by="id", budget=1, threads=2, return_summary=True)
    assert summaries["rows"].to_list() == rows["id"].rle().struct.field("len").to_list()
