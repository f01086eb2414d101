"""A key is the same key in another type, or after a trip through a text file."""

from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import permutations
from uuid import UUID

import pandas as pd
import polars as pl
import pytest

import evenfill as ef

MOMENTS = pl.Series([datetime(2025, 1, 1, 12, 0, i, 1000 * i) for i in range(4)])
ZONED = MOMENTS.dt.replace_time_zone("Europe/Paris")
PAIRS = {
    "whole floats": (["0.0", "1.0", "2.0", "3.0"], [-0.0, 1.0, 2.0, 3.0]),
    "floats and integers": (["0.0", "1.0", "2.0", "3.0"], [0, 1, 2, 3]),
    "decimals": ([Decimal(f"{i}.00") for i in range(4)], [0, 1, 2, 3]),
    "time units": (MOMENTS.dt.cast_time_unit("ms"), MOMENTS.dt.cast_time_unit("ns")),
    "written times": (MOMENTS.dt.to_string("%Y-%m-%dT%H:%M:%S%.6f"), MOMENTS),
    "written zones": (ZONED.dt.to_string("%Y-%m-%dT%H:%M:%S%.6f%z"), ZONED),
}


def tables(ids):
    return [pl.DataFrame({"id": cells, "value": [4, 3, 2, 1], "cost": 1}) for cells in ids]


@pytest.fixture(params=[(name, step) for name in PAIRS for step in (1, -1)], ids=str)
def pair(request):
    name, step = request.param
    return tables(PAIRS[name][::step])


def test_previous_matches(pair):
    old = ef.allocate_table(pair[0], budget=2)
    assert ef.allocate_dataset(pair[1], None, budget=2, previous=old, key="id").change.kept == 4
    moved = pair[1].with_columns(pl.col("value") * 1.009)
    held = ef.expr.group_ratio(previous=old, key="id")
    assert moved.select(held).to_series().equals(old["group_ratio"])


def test_a_plan_knows_its_instances_and_labels(pair):
    for options in {"by": "id", "budget": 0.5}, {"rule": ef.Labels("id"), "budget": 2.5}:
        expected = ef.allocate_table(pair[0], **options)["allocation"]
        assert ef.fit(pair[0], **options).apply(pair[1])["allocation"].equals(expected)


def test_the_lottery_draws_alike(pair):
    for seed in range(6):
        options = {"budget": 2, "whole_units": True, "key": "id", "seed": seed}
        expected = ef.allocate_table(pair[0], value=1, **options)["allocation"]
        assert ef.allocate_table(pair[1], value=1, **options)["allocation"].equals(expected)
        shares = ef.expr.allocate(pl.col("cost"), **options)
        assert pair[1].select(shares).to_series().equals(expected)


@pytest.mark.parametrize(
    ("ids", "matched"),
    [
        ((["1.50", "2.25", "007", "x"], [1.5, 2.25, 7.0, 8.0]), 2),
        ((["1.1", "1.10", "1", "1.0"], ["1.10", "1.1", "1.0", "2"]), 3),
        ((ZONED, ZONED.dt.convert_time_zone("Asia/Tokyo")), 4),
    ],
)
def test_text_is_read_as_numbers_only_beside_numbers(ids, matched):
    old, new = (ef.allocate_table(table, budget=2) for table in tables(ids))
    assert ef.compare(old, new, key="id").matched == matched


def test_a_pandas_index_serves_as_a_column(folder):
    index = pd.Index([UUID(int=i) for i in range(3)], name="id")
    rows = pd.DataFrame({"value": [3, 2, 1], "cost": 1}, index)
    old = ef.allocate_table(rows, budget=2)
    assert old.index.equals(index)
    summary = ef.allocate_dataset(rows[::-1], "out.parquet", budget=2, previous=old, key="id")
    assert (summary.change.kept, summary.change.moved) == (3, 0)
    assert pl.read_parquet("out.parquet")["id"].to_list() == list(map(str, index[::-1]))


def test_a_long_key_that_begins_like_a_time():
    rows = pl.DataFrame({"id": ["2020-01-01 00:00:00" + "x" * 70_000, "b"], "value": 1, "cost": 1})
    assert ef.allocate_table(rows, budget=1, whole_units=True, key="id")["allocation"].sum() == 1


@pytest.mark.parametrize("types", [*permutations([pl.Date, pl.Datetime("ms"), pl.String], 2)])
def test_a_date_matches_its_midnight(types):
    table = pl.DataFrame({"day": date(2025, 1, 31), "id": [1, 2], "value": [5.0, 4.0], "cost": 1})
    then, now = (table.cast({"day": dtype}) for dtype in types)
    job = {"by": "day", "budget": 1}
    last, expected = ef.allocate_table(then, **job), [1, 0]
    assert ef.fit(then, **job).apply(now)["allocation"].to_list() == expected
    keyed = ef.allocate_table(now, by="day", budget={then["day"][0]: 1})
    assert keyed["allocation"].to_list() == expected
    now = now.with_columns(value=pl.Series([4.9, 5.0]))
    job |= {"previous": last, "key": "id", "inertia": 0.5}
    assert ef.allocate_table(now, **job)["allocation"].to_list() == expected
    assert now.select(ef.expr.allocate(**job)).to_series().to_list() == expected


def test_a_date_matches_no_other_time():
    table = pl.DataFrame({"day": [date(2025, 1, 31)], "value": 1, "cost": 1})
    plan = ef.fit(table, by="day", budget=1)
    for moment in datetime(2025, 1, 31, 0, 0, 1), datetime(2025, 1, 31, tzinfo=UTC):
        with pytest.raises(ef.InputError, match="no instance"):
            plan.apply(table.with_columns(day=moment))
