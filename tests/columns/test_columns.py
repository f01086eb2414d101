"""The kinds of column that `allocate` takes."""

import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import evenfill as ef
import instances
from checks import assert_same_bits, assert_same_result


def decimals(cells):
    return [None if cell is None else Decimal(cell) for cell in cells]


NULLABLE = {
    "list": list,
    "decimals": decimals,
    "masked": lambda x: np.ma.masked_equal([cell or 0 for cell in x], 0),
    "pandas": lambda x: pd.Series(x, index=range(len(x), 0, -1)),
    "pandas nullable": lambda x: pd.Series(x, dtype="Int64"),
    "pandas arrow": lambda x: pd.Series(x, dtype="int32[pyarrow]"),
    "polars": pl.Series,
    "polars decimal": lambda x: pl.Series(decimals(x), dtype=pl.Decimal(10, 2)),
    "arrow": pa.array,
    "arrow chunks": lambda x: pa.chunked_array([x[:1], x[1:]]),
    "arrow slice": lambda x: pa.array([7.0, *x])[1:],
}
KINDS = NULLABLE | {
    "tuple": tuple,
    "arrow decimal256": lambda x: pa.array(x, pa.decimal256(50, 2)),
    "uint8": lambda x: np.array(x, np.uint8),
    "float32": lambda x: np.array(x, np.float32),
    "big-endian": lambda x: np.array(x, ">f8"),
    "strided": lambda x: np.repeat(np.array(x, float), 2)[::2],
    "unaligned": lambda x: np.frombuffer(b"\0" + np.array(x, float).tobytes(), offset=1),
}


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_kind_is_widened(kind):
    columns = [200, 30, 7], [100, 20, 9], [3, 40, 2]
    expected = ef.allocate(*np.array(columns, float), budget=500)
    assert_same_result(ef.allocate(*map(kind, columns), budget=500), expected)


@pytest.mark.parametrize("kind", NULLABLE.values(), ids=NULLABLE)
def test_null_is_found(kind):
    with pytest.raises(ef.InputError, match=r"cost .* row 1"):
        ef.allocate([1, 2, 3], kind([1, None, 3]), budget=1)


@pytest.mark.parametrize("column", range(3))
@pytest.mark.parametrize("scalar", [2, np.float32(2), Decimal(2), np.array(2.0)], ids=repr)
def test_scalar_is_broadcast(column, scalar):
    rows = list(instances.make(instances.uniform, 5000))
    rows[column] = np.full(5000, 2.0)
    expected = ef.allocate(*rows, budget="30%")
    rows[column] = scalar
    assert_same_result(ef.allocate(*rows, budget="30%"), expected)


def test_inputs_are_unchanged():
    rows = np.array(instances.make(instances.every_kind, 5000))
    rows[0, ::9] = np.nan
    before = rows.copy()
    ef.allocate(*rows, budget="30%", on_missing="skip")
    assert_same_bits(rows, before)


def test_float64_is_not_copied():
    rows = instances.make(instances.uniform, 200_000)
    allocate = ef.allocate
    tracemalloc.start()
    try:
        allocate(*rows, budget="50%")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 1.5 * rows[0].nbytes
