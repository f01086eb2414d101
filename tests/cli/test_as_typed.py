"""Amounts, names and keys as people type them, and messages that they can act on."""

import json
import shlex
import unicodedata
from pathlib import Path

import polars as pl
import pytest

import evenfill as ef
from evenfill._quantities import read_budget

ROWS = pl.DataFrame({"value": [3, 2], "cost": [1e7, 1e7]})


@pytest.mark.parametrize(
    ("text", "amount"),
    {
        "€25k": 25e3,
        "2.345,75": 2345.75,
        "2,345.75 USD": 2345.75,
        "$2.5M": 2.5e6,
        "2,5M": 2.5e6,
        "1,200,000": 1.2e6,
        "1.200.000": 1.2e6,
        "12\u202f500 kr": 12500,
        "12'500": 12500,
        "1,20,000": 120000,
        "0,125": 0.125,
        "2.125": 2.125,
        "12,5 %": 2.5e6,
    }.items(),
)
def test_spellings(text, amount):
    assert ef.allocate([3, 2], [1e7, 1e7], budget=text).budget == amount


@pytest.mark.parametrize("text", ["1,2,3", "$5€", "$5%", "12,34,5", "5 5", "1,125%", "5m", ","])
def test_what_is_no_amount(text):
    with pytest.raises(ef.InputError):
        read_budget(text)


@pytest.mark.filterwarnings("ignore:.*is read as")
@pytest.mark.parametrize(
    ("text", "decimal", "amount", "is_noted"),
    [
        ("25,000", None, 25000, True),
        ("25.000", None, 25, True),
        ("25,000", ".", 25000, False),
        ("25,000", ",", 25, False),
        ("25.000", ",", 25000, True),
        ("2.5", ",", 2.5, False),
    ],
)
def test_two_readings(cli, text, decimal, amount, is_noted):
    ROWS.write_parquet("in.parquet")
    flags = ["--decimal", decimal] if decimal else []
    run = cli("allocate", "in.parquet", "--budget", text, "--json", *flags)
    assert json.loads(run.stdout)["budget"] == amount
    assert ("is read as" in run.stderr) == is_noted


def test_beside_decimal_commas(cli):
    Path("in.csv").write_text("value;cost\n1,5;2\n")
    run = cli("allocate", "in.csv", "--budget", "2,125")
    assert run.status == 2
    assert "--decimal ," in run.stderr
    assert "if you mean 2125" in cli("allocate", "in.csv", "--budget", "2.125").stderr


def test_pounds_are_grouped_by_commas(cli):
    Path("in.csv").write_text('value,cost\n2,"£7,000"\n1,"£2,500"\n', "utf-8")
    run = cli("allocate", "in.csv", "--budget", "100%", "--json")
    assert json.loads(run.stdout)["spent"] == 9500
    assert "is read as 7000" in run.stderr


def test_constants_are_amounts_too():
    summary = ef.allocate_dataset(ROWS, None, budget="100%", cost="£1,250.50", cap="2k")
    assert summary.spent == 2 * 1250.5 * 2000


def followed(cli, *arguments):
    """The value of the run that takes the error's advice."""
    refused = cli("allocate", *arguments, "--budget", 1)
    assert refused.status == 2
    advice = shlex.split(refused.stderr.rpartition(" with ")[2])
    return json.loads(cli("allocate", *arguments, *advice, "--budget", 1, "--json").stdout)["value"]


def test_remedy_for_numbers_as_text(cli):
    pl.DataFrame({"net gain": ["2.5", "1"], "cost": 1}).write_parquet("in.parquet")
    assert followed(cli, "in.parquet", "--value", "net gain") == 2.5


@pytest.mark.parametrize("name", ["Est.Rate", "est rate", "Rate (%)", "Est.Gain"])
def test_remedy_for_odd_names(cli, name):
    Path("in.csv").write_text(f"Gain,{name},cost\n6,0.5,1\n1,1,1\n")
    assert followed(cli, "in.csv", "--value", f"Gain * {name}") == 3


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical])
def test_unicode_forms_get_a_note(dtype):
    towns = pl.Series([unicodedata.normalize(form, "Málaga") for form in ("NFC", "NFD")])
    with pytest.warns(UserWarning, match="each has a budget of its own"):
        ef.allocate_dataset(ROWS.with_columns(town=towns.cast(dtype)), None, budget=1, by="town")


@pytest.mark.filterwarnings("ignore:.*keys match")
@pytest.mark.parametrize("output", ["old.csv", "old.parquet"])
@pytest.mark.parametrize(
    ("old", "new", "matched"),
    [
        (["31", "32"], ["31.0", "32.00"], 2),
        (["31.0", "x"], ["31", "x"], 2),
        (["7", "8"], ["007", "8"], 1),
        (["1", "1.0", "2", "x"], ["1.0", "1", "2.0"], 3),
        (["1", "x"], ["1.0", "1"], 1),
        ([str(2**60), "x"], [f"{2**60 + 1}.0", "x"], 1),
    ],
)
def test_ids_that_went_through_floats(folder, room, output, old, new, matched):
    for name, ids in (("a.csv", old), ("b.csv", new)):
        pl.DataFrame({"id": ids, "value": 1, "cost": 1}).write_csv(name)
    ef.allocate_dataset("a.csv", output, budget=1)
    change = ef.allocate_dataset("b.csv", None, budget=1, previous=output, key="id").change
    assert change.matched == matched


def test_nothing_commands_the_terminal(cli):
    name, by = "v\x1b]0;x\x07", "\x9b2Jk"
    Path("\x1bc.csv").write_text(f'{by},{name},cost\nb\x1bc,"2,000.5",1\nB\x1bc,1,1\n', "utf-8")
    run = ["allocate", "\x1bc.csv", "--budget", 1, "--value", name]
    runs = [
        cli(*run, "--by", by),
        cli(*run, "--cost", by),
        cli(*run, "-o", "out.parquet"),
        cli("explain", "out.parquet", "--key", f"{by}=b\x1bc"),
        cli("compare", "out.parquet", "out.parquet", "--key", by),
    ]
    assert [run.status for run in runs] == [0, 2, 0, 0, 0]
    assert all((run.stdout + run.stderr).replace("\n", "").isprintable() for run in runs)
