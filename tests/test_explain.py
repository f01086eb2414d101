"""An explanation is true: what it says would fund a row, does."""

import re

import polars as pl
import pytest

import evenfill as ef
import instances

ROWS = (
    instances.frame(instances.uniform, 2000, 3).select("value", "cost", "cap").with_row_index("id")
)
FIGURE = r"([\d,.]*\d)"


@pytest.mark.parametrize("output", ["out.parquet", "out.csv"])
@pytest.mark.parametrize("rule", [ef.Bands(0.1), ef.Quantiles(groups=20), ef.Smooth(0.2)], ids=repr)
def test_the_suggested_value_or_cost_is_about_enough(folder, rule, output):
    ef.allocate_dataset(ROWS, output, budget="30%", rule=rule)
    table = ef.allocate_table(ROWS, budget="30%", rule=rule).filter(pl.col("cap") < 0.1)
    funded = ef.allocate_table(ROWS, budget="30%", rule=rule).filter(
        pl.col("allocation") == pl.col("cap")
    )
    row = table.filter(pl.col("allocation") == 0).row(0, named=True)
    text = ef.explain(output, {"id": row["id"]})
    assert "got nothing" in text
    found = re.search(f"value of about {FIGURE} or a cost of about {FIGURE}", text)
    value, cost = (float(figure.replace(",", "")) for figure in found.groups())
    assert value / row["cost"] < 1.15 * (funded["value"] / funded["cost"]).min()
    for name, cell in {"value": value * 1.01, "cost": cost / 1.01}.items():
        changed = ROWS.clone()
        changed[row["id"], name] = cell
        after = ef.allocate_table(changed, budget="30%", rule=rule)
        assert after["allocation"][row["id"]] == row["cap"]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("best", "funded in full"),
        ("tied", "shared what was left"),
        ("poor", "too low"),
        ("free", "takes no money"),
        ("harm", "brings nothing"),
        ("shut", "cap is 0"),
        ("gap", "skipped"),
        ("rich", "enough for every"),
    ],
)
def test_each_kind_of_row(cli, name, words):
    names = ["best", "tied", "twin", "poor", "free", "harm", "shut", "gap", "rich"]
    columns = {"gain": [9, 5, 5, 1, 1, -1, 9, None, 1], "cost": [1, 1, 1, 1, 0, 1, 1, 1, 1]}
    rows = pl.DataFrame(
        {"name": names, **columns, "cap": [1] * 6 + [0, 1, 1], "town": [0] * 8 + [1]}
    )
    ef.allocate_dataset(rows, "out.parquet", value="gain", by="town", budget=2, on_missing="skip")
    run = cli("explain", "out.parquet", "--key", f"name={name}")
    text = " ".join(run.stdout.split())
    assert words in text
    assert 2 <= len(re.findall(r"\.(?: |$)", text)) <= 3


@pytest.mark.parametrize(
    ("key", "words"),
    [("id=-1", "no row"), ("k=1", "more than one"), ("id", "id=42"), ("nope=1", "no column")],
)
def test_a_key_must_pick_one_row(cli, key, words):
    ef.allocate_dataset(ROWS.with_columns(k=1), "out.parquet", budget=1)
    run = cli("explain", "out.parquet", "--key", key)
    assert (run.status, words in run.stderr) == (2, True)
