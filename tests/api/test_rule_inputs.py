"""What the rules accept, skip and refuse."""

import math
from datetime import date, datetime
from decimal import Decimal
from enum import Enum

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import evenfill as ef
import groupings
from checks import assert_same_bits

VALUE = [8.0, 1.0, 4.0, 3.0]
TEXT = ["b", "a", "b", "a"]
DAYS = [date(2024, 1, 2), date(2024, 1, 1)] * 2
Tier = Enum("Tier", {"B": "b", "A": "a"}, type=str)
COLUMNS = {
    "list": TEXT,
    "numpy text": np.array(TEXT),
    "numpy bytes": np.array(TEXT, "S"),
    "objects": np.array(TEXT, object),
    "pandas text": pd.Series(TEXT, index=[9, 3, 1, 0]),
    "categorical": pd.Categorical(TEXT, ["z", "b", "a"]),
    "categorical series": pd.Series(TEXT, dtype="category"),
    "integer categories": pd.Series([7, 3, 7, 3], dtype="category"),
    "cut": pd.cut([9, 1, 8, 2], 2),
    "cut series": pd.cut(pd.Series([9, 1, 8, 2]), 2),
    "index": pd.Index(TEXT),
    "pandas array": pd.array([7, 3, 7, 3], "Int64"),
    "periods": pd.Series(pd.PeriodIndex(DAYS, freq="D")),
    "timestamps": pd.Series(pd.to_datetime(DAYS, utc=True)),
    "polars enum": pl.Series(TEXT, dtype=pl.Enum(["a", "b"])),
    "arrow chunks": pa.chunked_array([pa.array(p).dictionary_encode() for p in (["b"], TEXT[1:])]),
    "dates": DAYS,
    "datetimes": [datetime(2024, 1, 1, 5), datetime(2024, 1, 1, 6)] * 2,
    "numpy days": np.array(DAYS, "datetime64[D]"),
    "numpy months": np.array(["2024-02", "2024-01"] * 2, "datetime64[M]"),
    "numpy seconds": np.array(DAYS, "datetime64[s]"),
    "floats": np.array([0.0, 0.1, -0.0, 0.1]),
    "whole and broken": [1, 1.5, 1, 1.5],
    "decimals": [Decimal("1.5"), Decimal("1.25")] * 2,
    "booleans": np.array([True, False] * 2),
    "huge": np.array([2**64 - 1, 2**64 - 2] * 2, np.uint64),
    "huge list": [2**64 - 1, 2**64 - 2] * 2,
    "negative": np.array([-128, 127] * 2, np.int8),
    "members": [Tier.B, Tier.A] * 2,
}


def run(rule, value=VALUE, **options):
    return ef.allocate(value, 1, budget=3, rule=rule, return_groups=True, **options)


@pytest.mark.parametrize("name", COLUMNS)
def test_kinds_of_label(name):
    assert run(ef.Labels(COLUMNS[name])).group_ratio.tolist() == [6, 2, 6, 2]


@pytest.mark.parametrize("name", [name for name in COLUMNS if name != "arrow chunks"])
def test_kinds_of_label_as_keys_of_ratio(name):
    labels = COLUMNS[name]
    rule = ef.Labels(labels, dict(zip(labels, [1, 5, 1, 5], strict=True)))
    assert run(rule).allocation.tolist() == [0.5, 1, 0.5, 1]


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize(
    "labels",
    [
        [1, None, 1, 2],
        np.array([1, np.nan, 1, 2]),
        np.ma.array([1, 1, 1, 2], mask=[0, 1, 0, 0]),
        pd.Series([1, None, 1, 2], dtype="Int64"),
        pd.Categorical([1, None, 1, 2]),
        [1, pd.NA, 1, 2],
        pa.array(["1", None, "1", "2"]),
    ],
    ids=["list", "nan", "masked", "nullable", "categorical", "NA", "arrow"],
)
def test_a_null_label_is_an_error_or_skipped(labels, given):
    rule = ef.Labels(labels, {1: 6, 2: 3} if given else None)
    with pytest.raises(ef.InputError, match=r"label.*row 1"):
        run(rule)
    result = run(rule, on_missing="skip")
    assert (result.skipped, result.allocation.tolist()) == (1, [1, 0, 1, 1])
    assert_same_bits(result.group_ratio, [6, np.nan, 6, 3])


@pytest.mark.parametrize("ratio", [None, lambda at: at[:, 0]])
@pytest.mark.parametrize("sites", [None, [3, 7]])
def test_a_nan_attribute_is_an_error_or_skipped(sites, ratio):
    rule = ef.Cells([7, np.nan, 7, 3], 1, sites, ratio)
    with pytest.raises(ef.InputError, match=r"attribute.*row 1"):
        run(rule)
    result = run(rule, on_missing="skip")
    assert (result.skipped, result.allocation.tolist()) == (1, [1, 0, 1, 1])


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda: ef.Labels(TEXT, {"b": 1}), "'a' at row 1"),
        (lambda: ef.Labels(TEXT, {"a": 1, "b": math.nan}), "'b'"),
        (lambda: ef.Labels(TEXT, {"a": 1, "b": -1}), "'b'"),
        (lambda: ef.Labels(TEXT[:3]), "4.*3|3.*4"),
        (lambda: ef.Labels(np.array([1])), "4.*1|1.*4"),
        (lambda: ef.Labels([], {}), "4.*0|0.*4"),
        (lambda: ef.Labels("region"), "column"),
        (lambda: ef.Cells([1, 2, 3], 1), "4.*3|3.*4"),
        (lambda: ef.Cells(VALUE, 0), "radius"),
        (lambda: ef.Cells(VALUE, -1), "radius"),
        (lambda: ef.Cells(VALUE, math.nan), "radius"),
        (lambda: ef.Cells(VALUE, [1, 2]), "radii"),
        (lambda: ef.Cells([1, 2, math.inf, 4], 1), "row 2"),
        (lambda: ef.Cells(TEXT, 1), "attributes"),
        (lambda: ef.Cells(np.empty((4, 0)), 1), "attributes"),
        (lambda: ef.Cells(VALUE, 1, [2, 8]), "row 2"),
        (lambda: ef.Cells(VALUE, 1, []), "representatives"),
        (lambda: ef.Cells(VALUE, 1, [[1, 2]]), "representatives"),
        (lambda: ef.Cells(VALUE, 1, ratio=lambda at: -at), "ratio"),
        (lambda: ef.Cells([0, 0, 0, 3e-170], 1e-170, [0]), "row 3"),
        (lambda: ef.Quantiles(), "groups or size"),
        (lambda: ef.Quantiles(2, 2), "groups or size"),
        (lambda: ef.Quantiles(groups=0), "groups"),
        (lambda: ef.Quantiles(size=2.5), "size"),
    ],
)
def test_errors_say_what_is_wrong(rule, message):
    with pytest.raises(ef.InputError, match=message):
        run(rule())


@pytest.mark.parametrize("name", groupings.NAMES)
def test_no_rows(name):
    rule = groupings.rule(name, *groupings.tags(0))
    assert run(rule, []).allocation.size == 0
    assert ef.audit([], [], budget=1, rule=rule).loss_bound == 0
    assert ef.curve([], [], budgets=[1], rule=rule).row(0) == (1, 0, 0, 0)


def test_a_row_exactly_at_the_radius_is_covered():
    rule = ef.Cells([[3, 4], [0, 0], [4, 3], [-5, 0]], 5, [[0, 0]])
    assert run(rule).group_ratio.tolist() == [4] * 4


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table])
def test_attributes_from_a_table(table):
    rule = ef.Cells(table({"x": [1, 1, 1, 1], "y": [0.5, -0.5, 0.7, -0.7]}), 1)
    assert run(rule).group_ratio.tolist() == [6, 2, 6, 2]


@pytest.mark.parametrize("rule", [ef.Labels([0, 1]), ef.Quantiles(size=1), ef.Cells([0, 9], 1)])
def test_tiny_rows_keep_their_order(rule):
    result = ef.allocate([1e-200, 1], [1e-202, 1], [1e-150, 1], budget=0.5, rule=rule)
    assert result.allocation.tolist() == [1e-150, 0.5]


def test_large_integer_categories_stay_apart_beside_a_null():
    labels = pd.Categorical([2**60, None, 2**60 + 1, 2**60 + 1])
    assert_same_bits(run(ef.Labels(labels), on_missing="skip").group_ratio, [8, np.nan, 3.5, 3.5])


def test_a_skipped_row_needs_no_ratio():
    rule = ef.Labels(["a", "b"], {"a": 1})
    assert run(rule, [8, np.nan], on_missing="skip").allocation.tolist() == [1, 0]
