"""An explanation is true: what it says would fund a row, does."""

import math
import re

import polars as pl
import pytest

import evenfill as ef
import instances

ROWS = (
    instances.frame(instances.uniform, 2000, 3).select("value", "cost", "cap").with_row_index("id")
)
FIGURE = r"([\d,.]*\d)"


def unrecorded(output, rule):
    """Bands show in the group ratios, so they need not be given."""
    return {} if output.endswith("parquet") or isinstance(rule, ef.Bands) else {"rule": rule}


@pytest.mark.parametrize("output", ["out.parquet", "out.csv"])
@pytest.mark.parametrize("rule", [ef.Bands(0.1), ef.Quantiles(groups=20), ef.Smooth(0.2)], ids=repr)
def test_the_suggested_value_or_cost_is_about_enough(folder, rule, output):
    ef.allocate_dataset(ROWS, output, budget="30%", rule=rule)
    table = ef.allocate_table(ROWS, budget="30%", rule=rule).filter(pl.col("cap") < 0.1)
    funded = ef.allocate_table(ROWS, budget="30%", rule=rule).filter(
        pl.col("allocation") == pl.col("cap")
    )
    row = table.filter(pl.col("allocation") == 0).row(0, named=True)
    text = ef.explain(output, {"id": row["id"]}, **unrecorded(output, rule))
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


def suggested(text):
    return float(re.search(f"value of about {FIGURE}", text)[1].replace(",", ""))


@pytest.mark.parametrize("output", ["out.parquet", "out.csv"])
@pytest.mark.parametrize("rule", [ef.Bands(0), ef.Bands(0.05), ef.Smooth(0.05)], ids=repr)
def test_a_large_row_must_pass_the_rows_whose_money_it_takes(folder, rule, output):
    rows = ROWS.clone()
    rows[0, "value"], rows[0, "cost"], rows[0, "cap"] = 1.0, 50.0, 200.0
    ef.allocate_dataset(rows, output, budget=15_000, rule=rule)
    value = suggested(ef.explain(output, {"id": 0}, **unrecorded(output, rule)))
    for factor, is_full in (1, True), (0.8, False):
        rows[0, "value"] = factor * value
        assert (
            ef.allocate_table(rows, budget=15_000, rule=rule)["allocation"][0] == 200
        ) == is_full


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cap": "cap * 9"}, "more than all the money"),
        ({"tolerance": math.inf}, "in one group"),
        ({"rule": ef.Labels("id")}, "label or cell"),
        ({"cap": "cap / 2", "whole_units": True, "key": "id"}, "0.5, less than a whole unit"),
        ({"value": "1", "cap": "id / 2 + 0.1"}, "covered its whole cap"),
    ],
)
def test_no_value_is_suggested_where_none_would_help(folder, options, words):
    rows = pl.DataFrame({"id": [0, 1, 2], "value": [1, 2, 3], "cost": 1, "cap": 1})
    ef.allocate_dataset(rows, "out.parquet", budget=1.5, **options)
    text = ef.explain("out.parquet", {"id": 0})
    assert words in text
    assert "value of about" not in text


def test_a_plans_output_is_explained_by_the_plan_and_not_by_its_batch(folder):
    plan = ef.fit(ROWS, budget="30%")
    poor, rich = (ROWS.sort(pl.col("value") / pl.col("cost"))[some] for some in ([0, 1], [-1]))
    plan.apply_dataset(pl.concat([poor, rich]), "out.parquet")
    text = ef.explain("out.parquet", {"id": poor["id"][0]})
    assert "ran out" not in text
    row = poor.row(0, named=True) | {"value": suggested(text)}
    assert plan.apply(row)["allocation"] == row["cap"]


def test_columns_are_recorded_as_the_table_spells_them(folder):
    rows = ROWS.rename(str.title)
    rows.write_csv("in.csv")
    ef.allocate_dataset("in.csv", "out.parquet", budget="30%", cost="cost * 1")
    ef.allocate_dataset(ROWS, "plain.parquet", budget="30%", value=pl.col("value"))
    assert ef.explain("out.parquet", {"id": 5}) == ef.explain("plain.parquet", {"id": 5})
    applied = ef.fit("in.csv", budget="30%").apply(rows)
    assert applied["allocation"].equals(pl.read_parquet("out.parquet")["allocation"])


def test_a_polars_expression_must_be_given_again(folder):
    ef.allocate_dataset(ROWS, "out.parquet", budget="30%", value=pl.col("value") * 2)
    with pytest.raises(ef.InputError, match="give it again with value="):
        ef.explain("out.parquet", {"id": 5})
    text = ef.explain("out.parquet", {"id": 5}, value="value * 2")
    assert f"value is {2 * ROWS['value'][5]:.6g}" in text
