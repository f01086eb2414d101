"""Tiles and scattered rows give the bits of each instance solved alone."""

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from support import instances
from support.checks import assert_same_bits

import evenfill as ef
from evenfill import _core, _options
from evenfill._api import tables
from evenfill._columns.recent import Recent

ADDED = ["allocation", "allocated_cost", "group_ratio"]


def markets(kind, sizes):
    """Instances of these sizes in order, and the same rows shuffled."""
    table = instances.frame(kind, int(np.sum(sizes)))
    table = table.with_columns(m=np.repeat(np.arange(len(sizes)), sizes), old=pl.col("id") % 2)
    table = table.with_columns(money=(pl.col("cost") * pl.col("cap")).abs().sum().over("m") / 3)
    return table, table.sample(fraction=1, shuffle=True, seed=0)


def assert_same_rows(found, expected):
    for name in ADDED:
        assert_same_bits(found.sort("id")[name], expected[name])


@pytest.mark.parametrize("instructions", _core.instruction_sets())
@pytest.mark.parametrize("kind", instances.ALL, ids=lambda kind: kind.__name__)
def test_ragged_tiles_on_each_instruction_set(kind, instructions, monkeypatch):
    rng = np.random.default_rng(4)
    sizes = np.concatenate([rng.integers(1, most, 150) for most in (3, 10, 70, 280)])
    table, _ = markets(kind, rng.permutation(sizes))
    options = {"by": "m", "budget": "money", "return_summary": True}
    expected = ef.allocate_table(table, min_ratio=1e-320, minimum=pl.lit(0.0), **options)
    # Settings and jobs that are kept would keep their instruction set.
    monkeypatch.setattr(_options, "_cached", _options._checked)
    monkeypatch.setattr(tables, "_RECENT", Recent())
    monkeypatch.setattr(_options, "_INSTRUCTIONS", instructions)
    rows, summary = ef.allocate_table(table, **options)
    assert_same_rows(rows, expected[0])
    assert summary.equals(expected[1])
    monkeypatch.setattr(_options, "_INSTRUCTIONS", "abacus")
    with pytest.raises(ef.InputError, match="abacus"):
        ef.allocate_table(table, **options)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    "options",
    [
        {"budget": "money"},
        {"budget": "30%", "cost": 2, "cap": 1},
        {"budget": "money", "minimum": "cap / 1e6", "weight": "1 + id % 3"},
        {"budget": "money", "previous": "old", "inertia": 0.2},
        {"budget": "money", "whole_units": True, "key": "id", "cap": 2},
    ],
    ids=lambda options: " ".join(options),
)
def test_scattered_rows_in_several_chunks(options, threads):
    sizes = [*np.random.default_rng(5).integers(1, 200, 700), 9_000, 1]
    table, shuffled = markets(instances.uniform, sizes)
    options = options | {"by": "m", "threads": threads, "return_summary": True}
    expected, (rows, summary) = (ef.allocate_table(own, **options) for own in (table, shuffled))
    assert rows["id"].equals(shuffled["id"])
    assert_same_rows(rows, expected[0])
    assert summary["m"].equals(shuffled["m"].unique(maintain_order=True))
    assert summary.sort("m").equals(expected[1])


def test_a_scattered_instance_that_takes_all_threads():
    table, shuffled = markets(instances.ties, [30, 530_000, 2_000])
    options = {"by": "m", "budget": "money"}
    assert_same_rows(ef.allocate_table(shuffled, **options), ef.allocate_table(table, **options))


@pytest.mark.parametrize("name", ["cost", "money"])
def test_a_bad_cell_among_scattered_rows_keeps_its_number(name):
    table, shuffled = markets(instances.uniform, [100] * 800)
    options, bad = {"by": "m", "budget": "money"}, [41_000, 79_999]
    broken = shuffled.with_columns(shuffled[name].scatter(bad, None))
    with pytest.raises(ef.InputError, match=f"{name}.? is null at row (41000|79999)"):
        ef.allocate_table(broken, **options)
    rows, summary = ef.allocate_table(broken, on_error="report", return_summary=True, **options)
    errors = dict(summary.drop_nulls("error").select("m", "error").rows())
    assert len(errors) == 2
    assert all(f"row {row}" in errors[broken["m"][row]] for row in bad)
    is_sound = ~pl.col("m").is_in(list(errors))
    expected = ef.allocate_table(table, **options).with_columns(
        pl.when(is_sound).then(pl.col(ADDED))
    )
    assert_same_rows(rows, expected)


@pytest.mark.parametrize("later", [[9, 7, 8], [None, 9], [-(2**63), 2**63 - 1]], ids=str)
def test_keys_that_stop_rising(later):
    keys = pl.Series([key for key in (1, 2, 5, *later) for _ in range(20)])
    table = instances.frame(instances.uniform, len(keys)).with_columns(m=keys)
    options = {"by": "m", "budget": "40%"}
    expected = ef.allocate_table(table, by=pl.col("m").cast(str), budget="40%")
    streamed = pa.table(ef.stream(table.to_arrow().to_batches(30), **options))
    assert_same_rows(pl.DataFrame(streamed), expected)
    again = pl.concat([table, table[25]]).to_arrow().to_batches(30)
    with pytest.raises(ef.InputError, match=f"m=2.*again at row {len(keys)}"):
        ef.stream(again, **options).read_all()


def test_keys_that_rise_for_long_and_then_come_again():
    table = instances.frame(instances.uniform, 60_000).with_columns(m=pl.col("id") // 2 % 25_000)
    expected = ef.allocate_table(table, by=pl.col("m").cast(str), budget="40%")
    assert_same_rows(ef.allocate_table(table, by="m", budget="40%"), expected)
