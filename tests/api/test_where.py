"""`where` in `allocate_table` is the same as filtering first."""

import numpy as np
import polars as pl
import pyarrow as pa
import pytest

import evenfill as ef

ROWS = pl.DataFrame(
    {"id": range(5), "m": ["a", "b", None, "a", "a"], "value": [4, None, 9, 1, 5], "cost": 1}
)
KINDS = {
    "polars": lambda rows: rows,
    "lazy": pl.DataFrame.lazy,
    "pandas": pl.DataFrame.to_pandas,
    "arrow": pl.DataFrame.to_arrow,
    "views": lambda rows: rows.to_arrow(compat_level=pl.CompatLevel.newest()),
    "batch": lambda rows: pa.table(rows).to_batches()[0],
}


@pytest.mark.parametrize("where", ["m = 'a'", pl.col("m") == "a"])
@pytest.mark.parametrize("kind", KINDS)
def test_only_the_rows_that_pass_take_part(kind, where):
    given = KINDS[kind](ROWS)
    result = ef.allocate_table(given, budget="50%", where=where)
    assert type(result) is type(given)
    rows = result.collect() if kind == "lazy" else pl.DataFrame(result)
    assert rows["id", "allocation"].rows() == [(0, 0.5), (3, 0), (4, 1)]


def test_pandas_keeps_the_index_of_those_rows():
    given = ROWS.to_pandas().set_axis(list("vwxyy"))
    assert list(ef.allocate_table(given, budget=1, where="m = 'a'").index) == list("vyy")


def test_previous_is_matched_with_those_rows():
    last = ef.allocate_table(ROWS.with_columns(value=5 - pl.col("id")), budget=1)
    options = {"budget": 1, "previous": last, "key": "id", "inertia": 0.5}
    assert ef.allocate_table(ROWS, where="m = 'a'", **options)["allocation"].to_list() == [1, 0, 0]


def test_a_bad_cell_is_placed_in_the_whole_table():
    with pytest.raises(ef.InputError, match="at row 1"):
        ef.allocate_table(ROWS, budget=1, where="id > 0")


@pytest.mark.parametrize("where", ["m = 'a'", "id = 0"])
def test_an_array_beside_the_table_would_not_line_up(where):
    with pytest.raises(ef.InputError, match="key must name columns"):
        ef.allocate_table(ROWS, budget=1, where=where, whole_units=True, key=np.arange(5))
