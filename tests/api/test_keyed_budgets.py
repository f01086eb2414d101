"""A mapping gives each key of `by` its budget."""

from datetime import date

import polars as pl
import pytest

import evenfill as ef
import interfaces

pytestmark = pytest.mark.usefixtures("folder")

ROWS = pl.DataFrame({"m": list("aabbb"), "value": [4, 3, 2, 1, 5], "cost": 1.0, "cap": 1.0})
BUDGETS = {"b": 2.5, "a": "1"}
WAYS = ["table", "lazy", "dataset", "cluster", "plan", "stream"]


def allocation(way, budget, rows=ROWS, by="m"):
    if way == "stream":
        flow = ef.stream(rows.to_arrow().to_batches(2), by=by, budget=budget)
        return flow.read_all()["allocation"].to_pylist()
    return interfaces.allocation(way, rows, budget=budget, by=by).tolist()


@pytest.mark.parametrize("way", WAYS)
def test_each_key_gets_its_own(way):
    assert allocation(way, BUDGETS) == [1, 0, 1, 0.5, 1]


@pytest.mark.parametrize("way", [way for way in WAYS if way != "cluster"])
@pytest.mark.parametrize(
    ("budget", "words"),
    [({"a": 1}, "no budget for m='b'"), (BUDGETS | {"c": 1}, "'c', which no row has")],
)
def test_no_rows_and_no_money_are_left_out(way, budget, words):
    with pytest.raises(ef.InputError, match=words):
        allocation(way, budget)


@pytest.mark.parametrize("keys", [(7, 8), (True, False), (date(2025, 1, 1), None), (0.5, 2.0)])
def test_keys_of_any_type_alone_or_in_tuples(keys):
    rows = ROWS.with_columns(k=pl.Series([keys[0]] * 2 + [keys[1]] * 3))
    assert allocation("table", {keys[1]: 1, keys[0]: 2}, rows, "k") == [1, 1, 0, 0, 1]
    pairs = {("b", keys[1]): 1, ("a", keys[0]): 2}
    assert allocation("table", pairs, rows, ["m", "k"]) == [1, 1, 0, 0, 1]


def test_a_number_finds_its_text_in_a_file():
    ROWS.with_columns(m=pl.Series([7, 7, 8, 8, 8])).write_csv("in.csv")
    assert ef.allocate_dataset("in.csv", None, by="m", budget={7: 1, 8: 2}).value == 11


@pytest.mark.parametrize(
    ("budget", "by", "words"),
    [
        (BUDGETS, None, "the rows have none"),
        ({}, "m", "no keys"),
        (BUDGETS, ["m", "cost"], "tuples of 2"),
        ({"a": "50%", "b": 1}, "m", "budget for 'a'.*give an amount"),
        ({"a": 1, "b": -1}, "m", "budget for 'b'"),
        ({"a": 1, "b": None}, "m", "budget for 'b'"),
        ({1: 1, "1": 2}, "cost", "key"),
    ],
)
def test_a_mapping_that_cannot_be_meant_is_refused(budget, by, words):
    with pytest.raises(ef.InputError, match=words):
        ef.allocate_table(ROWS, budget=budget, by=by)


def test_on_the_command_line_and_in_a_report(cli, folder):
    ROWS.with_columns(m=pl.Series([7, 7, 8, 8, 8]), cost=1000).write_parquet("in.parquet")
    flags = "--by", "m", "--budget", "8=£2,500, 7=1k", "-o", "out.csv", "--report", "page.html"
    assert cli("allocate", "in.parquet", *flags).status == 0
    assert pl.read_csv("out.csv")["allocation"].to_list() == [1, 0, 1, 0.5, 1]
    assert "As given, for each" in (folder / "page.html").read_text()
