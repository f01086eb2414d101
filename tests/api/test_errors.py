"""Bad arrays and options."""

import math
import pickle

import numpy as np
import polars as pl
import pytest

import evenfill as ef

NAMES = ["value", "cost", "cap"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("cell", "text"), [(math.nan, "NaN"), (-math.inf, "-inf"), (2e150, r"2e\+?150"), ("a", "'a'")]
)
def test_message_names_column_row_content_and_remedy(name, cell, text):
    columns = {other: [1, 1, 1] for other in NAMES} | {name: [1, cell, cell]}
    with pytest.raises(ef.InputError, match=rf"{name} is .*{text}.* row 1: \w+") as caught:
        ef.allocate(**columns, budget=1)
    assert (caught.value.column, caught.value.row) == (name, 1)


def test_first_bad_row_is_named_whichever_thread_meets_it():
    value, cap = np.ones((2, 400_000))
    value[200_001:], cap[199_999] = np.nan, -1
    with pytest.raises(ef.InputError, match="cap is -1") as caught:
        ef.allocate(value, 1, cap, budget=1, threads=4)
    assert caught.value.row == 199_999


def test_skipping_does_not_excuse_infinity():
    with pytest.raises(ef.InputError, match="row 1"):
        ef.allocate([math.nan, math.inf], 1, budget=1, on_missing="skip")


@pytest.mark.parametrize(
    ("name", "given"),
    [
        *(("budget", x) for x in (-1, math.nan, math.inf, "-5%", "lots", None, True, [1])),
        *(("tolerance", x) for x in (-0.1, math.nan, "wide")),
        *(("threads", x) for x in (0, 1.5)),
        *(("cost", x) for x in ([1, 2, 3], [1], [[1, 2]], [1j, 2], pl.Series(["1", "2"]))),
        ("share", "equal"),
        ("on_missing", "drop"),
        ("rule", 0.05),
    ],
)
def test_bad_argument_is_named(name, given):
    with pytest.raises(ef.InputError, match=name):
        ef.allocate(**{"value": [1, 2], "cost": [1, 2], "budget": 1, name: given})


def test_tolerance_and_rule_exclude_each_other():
    with pytest.raises(ValueError, match="both"):
        ef.allocate([1], [1], budget=1, tolerance=0.2, rule=ef.Bands(0.1))


def test_error_survives_pickling():
    error = ef.InputError("cost is NaN at row 3", "fill it in", "cost", 3)
    copy = pickle.loads(pickle.dumps(error))
    assert (str(copy), vars(copy)) == (str(error), vars(error))
