"""`evenfill curve`."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import evenfill as ef

RANDOM = np.random.default_rng(3)
ROWS = pl.DataFrame(
    {
        "value": RANDOM.normal(1, 1, 300),
        "cost": RANDOM.uniform(1, 2, 300),
        "who": np.arange(300) // 3,
    }
)


@pytest.fixture
def curve(cli):
    ROWS.write_parquet("in.parquet")
    return lambda *flags: cli("curve", "in.parquet", *flags)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ([], {}),
        (["--one-of", "who"], {"one_of": "who"}),
        (["--where", "who < 50", "--tolerance", "30%"], {"where": "who < 50", "tolerance": 0.3}),
        (["--min-ratio", 1], {"min_ratio": 1}),
        (["--minimum", 0.01], {"minimum": 0.01}),
        (["--groups", 5], {"rule": ef.Quantiles(5)}),
        (["--limit", "1 <= 20"], {"limits": ["1 <= 20"]}),
    ],
)
def test_each_point_is_what_allocate_reaches(curve, room, flags, options):
    run = curve("--budgets", "10,40%", "--budgets", "1k", "--json", *flags)
    assert run.status == 0, run.stderr
    for budget, point in zip([10, "40%", 1000], json.loads(run.stdout)["points"], strict=True):
        figures = ef.allocate_table(ROWS, budget=budget, return_summary=True, **options)[1]
        assert point == pytest.approx(figures.select(*point).row(0, named=True), nan_ok=True)


def test_a_budget_below_the_minimums_has_no_figures(curve, room):
    run = curve("--budgets", "1,1%,100%", "--minimum", 0.5, "-o", "out.csv")
    assert "too small for what must be funded" in run.stdout
    points = pl.read_csv("out.csv")
    assert points["value"].is_null().to_list() == [True, True, False]
    assert points["budget"].to_list()[:2] == pytest.approx([1, points["budget"][2] / 100])


def test_the_usual_budgets_and_a_plot(curve):
    run = curve("--plot", "curve.svg")
    assert len(run.stdout.splitlines()) == 1 + 21
    assert "<svg" in Path("curve.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--budgets", "10,000"], "without commas"),
        (["--budgets", "-1"], "budget"),
        (["--plot", "curve.txt"], ".png"),
        (["-o", "in.parquet"], "in.parquet"),
    ],
)
def test_refused_with_nothing_written(curve, folder, flags, words):
    run = curve(*flags)
    assert run.status == 2
    assert words in run.stderr
    assert [path.name for path in folder.iterdir()] == ["in.parquet"]
