"""CSV has no types, yet it must behave as the table that it spells."""

from pathlib import Path

import polars as pl
import pytest

import evenfill as ef

pytestmark = pytest.mark.usefixtures("folder")


def allocate(text, **options):
    Path("in.csv").write_bytes(text.encode())
    ef.allocate_dataset("in.csv", "out.parquet", budget=1, **options)
    return pl.read_parquet("out.parquet")


@pytest.mark.parametrize(
    "text",
    ["value,cost\n1,2", "\ufeffvalue,cost\r\n1,2\r\n", "value,cost\n1, 2\n", "value,cost\n1,2\n\n"],
    ids=["no last newline", "from a spreadsheet", "padded", "blank last line"],
)
def test_spelling(text):
    assert allocate(text)["allocation"].to_list() == [0.5]


@pytest.mark.parametrize(
    ("chosen", "other", "where"),
    [
        ("10", "9", "key > 9"),
        ("007", "7", "key = '007'"),
        ("1", "2", "key = '1'"),
        ("9007199254740993", "9007199254740992", "key = 9007199254740993"),
    ],
)
def test_where_picks_the_row(chosen, other, where):
    output = allocate(f"key,value,cost\n{chosen},1,1\n{other},2,1\n", where=where)
    assert output["value"].to_list() == [1]


def test_text_in_a_numeric_condition_is_an_error():
    with pytest.raises(ef.InputError, match="'3O'"):
        allocate("age,value,cost\n20,1,1\n40,1,1\n3O,1,1\n", where="age > 18")


def test_repeated_header_is_an_error():
    with pytest.raises(ef.InputError, match="cost"):
        allocate("value,cost,cost\n1,2,3\n")
