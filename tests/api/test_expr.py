"""Polars expressions give the bits of `ef.allocate`."""

import numpy as np
import polars as pl
import pytest

import evenfill as ef
import markets
from checks import assert_same_bits

COLUMNS = ("value", "cost", "cap")


@pytest.fixture(params=["in-memory", "streaming"])
def run(request):
    return lambda query: query.collect(engine=request.param)


def share(budget="funds", **options):
    return ef.expr.allocate(*COLUMNS, budget=budget, **options)


@pytest.mark.parametrize("name", markets.RULES)
def test_rules_in_every_context(run, name):
    rows, rule = markets.table(shuffled=True), markets.rule(name)
    whole = run(rows.lazy().select(share("40%", rule=rule)))
    assert_same_bits(whole["allocation"], markets.column(markets.solved(rows, "40%", None, name)))

    results = markets.solved(rows, name=name)
    ratio = ef.expr.group_ratio(*COLUMNS, rule=rule)
    over = run(rows.lazy().with_columns(share(rule=rule).over("market"), ratio.over("market")))
    assert_same_bits(over["allocation"], markets.column(results))
    assert_same_bits(over["group_ratio"], markets.column(results, "group_ratio"))

    summary = ef.expr.summary(*COLUMNS, budget="funds", rule=rule)
    groups = run(rows.lazy().group_by("market", maintain_order=True).agg(share(rule=rule), summary))
    for found, (_, result) in zip(groups["allocation"], results, strict=True):
        assert_same_bits(found, result.allocation)
    markets.assert_figures(groups["summary"].struct.unnest(), results, markets.FIGURES)


@pytest.mark.parametrize(
    ("budget", "same"),
    [
        (0, 0),
        (500, 500),
        (np.float32(2.5), 2.5),
        ("2k", 2000),
        ("40%", "40%"),
        (pl.lit(500), 500),
        (pl.col("funds"), "funds"),
        (pl.col("funds").max(), "funds"),
        (pl.len() * 20.5 + pl.col("market"), "funds"),
    ],
)
def test_budgets(run, budget, same):
    rows = markets.table(shuffled=True)
    found = run(rows.lazy().select(share(budget).over("market")))
    assert_same_bits(found["allocation"], markets.column(markets.solved(rows, same)))


def test_columns_that_are_sliced_and_chunked_differently(run):
    rows = markets.changed(markets.table(), "value", 77, None)

    def chunked(column, size):
        pieces = [column[start : start + size] for start in range(0, len(column), size)]
        return pl.concat(pieces, rechunk=False)

    pieces = pl.DataFrame(map(chunked, rows[COLUMNS], (13, 70, 499))).slice(5, 480)
    assert pieces["value"].n_chunks() > 1
    expected = markets.column(markets.solved(rows[5:485], 900, None, on_missing="skip"))
    assert_same_bits(pieces.select(share(900, on_missing="skip"))["allocation"], expected)
    found = run(pieces.lazy().select(share(900, on_missing="skip")))
    assert_same_bits(found["allocation"], expected)


def test_later_filters_and_slices_are_not_pushed_down(run):
    rows = markets.table()
    expected = markets.column(markets.solved(rows, 900, None))
    query = rows.lazy().with_columns(share(900))
    assert_same_bits(run(query.filter(pl.col("id") >= 200))["allocation"], expected[200:])
    assert_same_bits(run(query.head(99))["allocation"], expected[:99])


@pytest.mark.parametrize("budget", [5, "40%", "funds"])
def test_no_rows(run, budget):
    query = markets.table().clear().lazy()
    for expression in (share(budget), share(budget).over("market")):
        found = run(query.select(expression))
        assert (found.height, found.dtypes) == (0, [pl.Float64])


def test_groups_that_a_filter_empties(run):
    rows, kept = markets.table(), pl.col("market") % 2 == 1
    columns = [pl.col(name).filter(kept) for name in COLUMNS]
    groups = rows.lazy().group_by("market", maintain_order=True)
    found = run(
        groups.agg(ef.expr.allocate(*columns, budget=99), ef.expr.summary(*columns, budget=99))
    )
    assert found["allocation"].gather_every(2).to_list() == [[], [], []]
    assert found["summary"].struct["spent"].gather_every(2).to_list() == [0, 0, 0]
    expected = markets.column(markets.solved(rows.filter(kept), 99))
    assert_same_bits(np.concatenate(found["allocation"].to_list()), expected)


@pytest.mark.parametrize("name", markets.RULES)
def test_lists(run, name):
    rows, rule = markets.table(), markets.rule(name)
    lists = markets.as_lists(rows)
    query = pl.concat([lists[1:3], lists[3:]], rechunk=False).lazy()
    if name == "centres":
        with pytest.raises(pl.exceptions.InvalidOperationError, match="List"):
            run(query.select(share(rule=rule)))
        return
    results = markets.solved(rows[1:], name=name)
    found = run(query.select(share(rule=rule)))["allocation"]
    assert_same_bits(np.concatenate(found.to_list()), markets.column(results))


def test_a_summary_of_lists_points_to_tables(run):
    lists = markets.as_lists(markets.table()).lazy()
    with pytest.raises(pl.exceptions.ComputeError, match="allocate_table"):
        run(lists.select(ef.expr.summary(*COLUMNS, budget="funds")))


@pytest.mark.parametrize("dtype", [pl.Int16, pl.Int64, pl.Float32, pl.Decimal(12, 3)], ids=str)
def test_numbers_are_widened(run, dtype):
    rows = markets.table().with_columns(pl.col(*COLUMNS, "funds").cast(dtype))
    found = run(rows.lazy().select(share().over("market")))
    assert_same_bits(found["allocation"], markets.column(markets.solved(rows)))


@pytest.mark.parametrize(
    ("name", "cell", "words"),
    [("value", None, "value.*row 4"), ("cap", -1, "cap.*row 4"), ("funds", 1, "budget")],
)
def test_bad_rows_are_counted_within_their_group(run, name, cell, words):
    rows = markets.changed(markets.table(), name, 5, cell)
    with pytest.raises(pl.exceptions.ComputeError, match=words):
        run(rows.lazy().select(share().over("market")))


@pytest.mark.parametrize("options", [{"budget": -1}, {"share": "even"}, {"tolerance": -1}])
def test_bad_options_raise_at_once(options):
    with pytest.raises(ef.InputError, match=next(iter(options))):
        share(**options)
