"""A request that can be met, but is seldom what was meant, gets a note that names the remedy."""

import numpy as np
import openpyxl
import polars as pl
import pytest

import evenfill as ef

pytestmark = pytest.mark.filterwarnings("error")

ROWS = pl.DataFrame(
    {"m": list("aabb"), "value": [90, 1, 80, 2], "cost": 1, "asked": [5000, 300, 20, 700]}
)
CALLS = {
    "table": lambda **options: ef.allocate_table(ROWS, **options),
    "lazy": lambda **options: ef.allocate_table(ROWS.lazy(), **options).collect(),
    "dataset": lambda **options: ef.allocate_dataset(ROWS, None, **options),
    "fit": lambda **options: ef.fit(ROWS, **options),
}


@pytest.fixture
def run(cli):
    ROWS.write_csv("in.csv")
    return lambda *flags: cli("allocate", "in.csv", "--budget", 2, *flags)


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"budget": 0}, "the budget is 0"),
        ({"where": "m = 'A'"}, "no row meets the condition"),
        ({"cost": "asked", "cap": "asked"}, "'asked' is both the cost and the cap"),
        ({"rule": ef.Labels("m")}, 'loses 46%.*with by="m"'),
    ],
)
def test_in_python(call, options, words):
    with pytest.warns(UserWarning, match=words) as told:
        CALLS[call](**{"budget": 2} | options)
    assert len(told) == 1


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--tolerance", 5], "means 500%; for 5%, write --tolerance 5%"),
        (["--group-by", "m"], "a budget of its own with --by m"),
        (["--where", "m = 'A'"], "no row meets the condition"),
        (["--budget", 0], "the budget is 0"),
        (["--cost", "asked", "--cap", "asked"], "with --cap 1"),
    ],
)
def test_on_the_command_line(run, flags, words):
    told = run(*flags)
    assert told.status == 0
    assert words in told.stderr
    assert told.stderr.count("note:") == 1


@pytest.mark.parametrize(
    "flags", [[], ["--tolerance", "5%"], ["--tolerance", 0.05], ["--by", "m"], ["--cap", 1]]
)
def test_a_sound_request_gets_no_note(run, flags):
    assert run(*flags)[::2] == (0, "")


def test_arrays_as_both_cost_and_cap():
    frame = ROWS.to_pandas()
    for cost, cap in ((asked := [50, 50, 2, 2]), asked), (frame["asked"], frame["asked"].copy()):
        with pytest.warns(UserWarning, match="both the cost and the cap"):
            ef.allocate(frame["value"], cost, cap, budget=2)
    ef.allocate(frame["value"], ones := np.ones(4), ones, budget=2)
    ef.allocate(frame["value"], frame["asked"], [5000, 300, 20, 1], budget=2)


def test_a_stream_with_one_column_as_cost_and_cap():
    with pytest.warns(UserWarning, match="both the cost and the cap"):
        ef.stream(ROWS, by="m", budget=2, cost="asked", cap="asked")


def test_swapped_arguments_to_apply_get_the_right_line(cli, run):
    assert cli("fit", "in.csv", "--budget", 2, "-o", "plan.json").status == 0
    told = cli("apply", "in.csv", "plan.json", "-o", "out.csv")
    assert told.status == 2
    assert "run evenfill apply plan.json in.csv" in told.stderr


def test_a_fraction_as_the_budget(run):
    assert "for a share, write --budget 40%" in run("--budget", 0.4).stderr
    assert not run("--budget", 0.4, "--cost", 0.1).stderr


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["out.csv"], "put -o before it"),
        (["--where", "m = north"], "single quotes"),
        (["--by", "m", "--budget", "a=1,a=2"], "'a' twice"),
        (["--by", "m", "--budget", "a=1"], "no budget for m='b'"),
        (["--by", "m,cost", "--budget", "a=1"], "--budget-column"),
    ],
)
def test_an_error_names_the_remedy(run, flags, words):
    told = run(*flags)
    assert told.status == 2
    assert words in told.stderr


def test_a_missing_default_column_names_its_flag(cli):
    ROWS.drop("cost").write_csv("in.csv")
    assert "with --cost NAME" in cli("allocate", "in.csv", "--budget", 1).stderr


def test_text_in_a_sheet_whose_point_may_part_thousands(cli):
    book = openpyxl.Workbook()
    for row in ("value", "cost"), (1, "12.000"), (2, 800):
        book.active.append(row)
    book.save("in.xlsx")
    line = "allocate", "in.xlsx", "--budget", "100%"
    assert "'12.000' is read as 12: if the point parts thousands" in cli(*line).stderr
    assert "spent  12,800" in cli(*line, "--decimal", ",").stdout
