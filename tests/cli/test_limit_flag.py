"""`--limit`, as people type it."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

ROWS = """id,region,value,cost,staff hours,quota
a,north,9,2,3,
b,north,8,2,1,
c,south,3,2,1,1.5
d,south,2,2,1,1.5
"""
CASES = {
    "--limit '1 <= 2.5'": [1, 1, 0.5, 0],
    "--limit '1≤2.5' --budget 3": [1, 0.5, 0, 0],
    "--limit 'staff hours <= 3' --budget 5": [0.5, 1, 0.5, 0],
    "--limit '\"staff hours\" * 1000 <= 3k' --budget 5": [0.5, 1, 0.5, 0],
    "--limit '1000 <= 2500'": [1, 1, 0.5, 0],
    "--limit '25% <= cost per region <= 90%' --budget 4": [1, 0.5, 0.5, 0],
    "--limit 'COST PER Region >= 25%' --budget 50%": [1, 0.5, 0.5, 0],
    "--limit 'places: 1 per region = quota' --budget 4": [0.5, 0, 1, 0.5],
    "--limit '1 per region,id >= 0.25' --limit '1 <= 2'": [1, 0.5, 0.25, 0.25],
    "--limit 'value - 3.5 * cost >= 0'": [1, 1, 0.75, 0],
    "--limit \"cost * (region = 'south') >= 1\" --budget 4": [1, 0.5, 0.5, 0],
    "--limit 'case when value <= 3 then 1 else 0 end >= 1' --budget 4": [1, 0, 1, 0],
    "--limit '2 * quota / 2 <= 1 per region <= 2' --budget 4": [0.5, 0, 1, 0.5],
    "--limit '1 <= 1.5' --by region": [1, 0.5, 1, 0.5],
    "--limit '1 per region >= 1' --budget 4.1 --whole-units --key id": [1, 0, 1, 0],
    "--limit 'staff hours <= 3' --rounding best --key id": [0, 1, 1, 1],
    "--limit 'staff hours <= 2' --one-of region": [0, 1, 1, 0],
    "--limit '1 <= 2' --minimum 0.25": [1, 0.5, 0.25, 0.25],
}


@pytest.fixture(autouse=True)
def _rows(folder):
    Path("in.csv").write_text(ROWS)


@pytest.mark.parametrize("typed", CASES)
def test_allocate_and_then_by_a_plan(typed, cli):
    flags = [*shlex.split(typed), "--tolerance", "0"]
    for command in (
        ["allocate", "in.csv", "-o", "a.csv", *flags],
        ["fit", "in.csv", "-o", "plan.json", *flags],
        ["apply", "plan.json", "in.csv", "-o", "b.csv"],
    ):
        run = cli(*command)
        assert (run.status, run.stderr) == (0, "")
    assert pl.read_csv("a.csv")["allocation"].to_list() == pytest.approx(CASES[typed], abs=1e-7)
    assert Path("a.csv").read_text() == Path("b.csv").read_text()


JOB = shlex.split("in.csv --budget 4 --limit 'floors: cost per region >= 25%' --limit '1 <= 3'")


def test_the_summary_says_what_binds(cli):
    text = " ".join(cli("allocate", *JOB).stdout.split())
    assert "budget: 4, with at most 4; it binds, and one more unit of room is worth 4" in text
    assert "floors: binds for 1 of 2 keys; most of all for south, where one more" in text
    assert "1 <= 3: 2, with at most 3; it does not bind" in text


@pytest.mark.parametrize("command", [["allocate", "-o", "out.parquet"], ["fit", "-o", "plan.json"]])
def test_json(command, cli):
    summary = json.loads(cli(*command, *JOB, "--json").stdout)
    assert summary["optimum_proven"] is True
    assert [list(line.values()) for line in summary["limits"]] == [
        pytest.approx(line, abs=1e-6)
        for line in (
            ["budget", None, None, 4, 4, 4],
            ["floors", "north", 1, None, 3, 0],
            ["floors", "south", 1, None, 1, 2.5],
            ["1 <= 3", None, None, 3, 2, 0],
        )
    ]


@pytest.mark.parametrize("ending", ["parquet", "jsonl"])
def test_summaries_in_formats_that_have_lists(ending, cli):
    flags = ["--by", "region", "--limit", "few: 1 <= 1.5", "--summary", f"each.{ending}"]
    run = cli("allocate", "in.csv", "-o", "out.csv", "--json", *flags)
    assert (run.status, run.stderr) == (0, "")
    assert [line["instance"] for line in json.loads(run.stdout)["limits"]] == ["north", "south"]
    each = (pl.read_parquet if ending == "parquet" else pl.read_ndjson)(f"each.{ending}")
    (line,) = each["limits"][1]
    assert (line["name"], line["price"]) == ("few", pytest.approx(2))


def test_summaries_in_a_flat_format(cli):
    flags = ["--by", "region", "--limit", "1 <= 1.5", "--summary", "each.csv", "--tolerance", "0"]
    assert cli("allocate", "in.csv", *flags).status == 0
    assert pl.read_csv("each.csv")["value"].to_list() == pytest.approx([13, 4])


def test_a_column_may_be_called_a_sum(cli):
    Path("in.csv").write_text(ROWS.replace("staff hours", "sum(hours)"))
    for amount in "sum(hours)", '1 * "sum(hours)"':
        run = cli("allocate", "in.csv", "--limit", f"{amount} <= 3", "--json")
        assert json.loads(run.stdout)["optimum"] == pytest.approx(14)


def test_a_pipe(cli):
    command = [sys.executable, "-m", "evenfill", "allocate", "-", "-o", "out.csv", "--json"]
    flags = ["--by", "region", "--limit", "1 <= 1.5"]
    rows = pl.read_csv("in.csv").write_ipc_stream(None).getvalue()
    piped = subprocess.run([*command, *flags], input=rows, capture_output=True, check=True)
    assert json.loads(piped.stdout) == json.loads(
        cli("allocate", "in.csv", "--json", *flags).stdout
    )


def test_decimal_commas(cli):
    Path("in.csv").write_text("value;cost;most\n9,5;1;1,5\n8,5;1;1,5\n")
    for bound in "1,5", "most":
        flags = ["--decimal", ",", "--limit", f"1 <= {bound}", "-o", "out.parquet"]
        assert cli("allocate", "in.csv", *flags).status == 0
        assert pl.read_parquet("out.parquet")["allocation"].to_list() == pytest.approx([1, 0.5])


def test_a_second_day(cli):
    flags = ["in.csv", "-o", "out.parquet", "--previous", "out.parquet", "--key", "id", "--json"]
    flags += ["--limit", "1 <= 1", "--inertia", "0.3"]
    assert cli("allocate", *flags).status == 0
    Path("in.csv").write_text(ROWS.replace("b,north,8", "b,north,10"))
    assert json.loads(cli("allocate", *flags).stdout)["change"]["switched"] == 0
    assert pl.read_parquet("out.parquet")["allocation"].to_list() == [1, 0, 0, 0]


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("--limit cost", "has no <=, >= or ="),
        ("--limit 'cost < 3'", "has no <=, >= or ="),
        ("--limit '<= 3'", "lacks a part"),
        ("--limit '1 <= cost >= 3'", "signs of the limit"),
        ("--limit 'huors <= 3'", "no column 'huors' for amount"),
        ("--limit '1 per regoin <= 3'", "did you mean 'region'"),
        ("--limit '1 <= qouta'", "did you mean 'quota'"),
        ("--limit 'sum(cost) <= 3'", "the sum is implied"),
        ("--limit 'COUNT(*) per region <= 1'", "the sum is implied"),
        ("--limit 'avg(value) >= 5'", "for a mean"),
        ("--limit 'region <= 3'", "line 2 of in.csv"),
        ("--limit 'quota <= 3'", "line 2 of in.csv"),
        ("--limit '1 per region <= staff hours'", "line 3 of in.csv"),
        ("--limit 'value >= 3 * cost'", "as in 'value - 1.5 * cost >= 0'"),
        ("--limit '100 <= cost'", "is not summed"),
        ("--limit '10% <= cost' --budget 4", "amount is '10%'"),
        ("--limit '1 <= value <= 2 <= 3'", "do not make one range"),
        ("--limit 'value >= 1 and value <= 2'", "give each limit apart"),
        ("--limit 'cost <= 10%'", "percentage of the budget, and there is none"),
        ("--limit '3 <= cost <= 2'", "a floor of 3 and a ceiling of 2"),
        ("--limit '1 >= 5'", "cannot hold"),
        ("--limit 'floors: cost per region >= 3' --budget 4", "the budget is 2 short"),
        ("--limit '1 = 1.5' --whole-units --key id", "no allocation in whole units"),
        ("--limit '1 <= 2' --group-by region", "no one ratio"),
        ("--limit '1 <= 2' --target 3", "a target is one more of them"),
        ("--limit '1 <= 2' --audit", "plain rows under one budget"),
    ],
)
def test_refusals(typed, words, cli, folder):
    run = cli("allocate", "in.csv", "-o", "out.csv", *shlex.split(typed))
    assert (run.status, (folder / "out.csv").exists()) == (2, False)
    assert words in run.stderr
