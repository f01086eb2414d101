"""The page and the plots for choices, minimums and other stops."""

import html
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import evenfill as ef
import richer

pytest.importorskip("matplotlib")
ROWS = richer.table(200).with_columns(market=pl.col("id") % 2)


@pytest.fixture(autouse=True)
def _undrawn(monkeypatch):
    monkeypatch.setattr("evenfill._display.figures.as_svg", lambda *_: "")


def words(rows=ROWS, **job):
    summary = ef.report(rows, "page.html", output="out.parquet", **job)
    text = re.sub(r"<(svg|style).*?</\1>", "", Path("page.html").read_text("utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split()), summary


@pytest.mark.parametrize("by", [None, "market"])
def test_how_many_got_each_offer(by, folder, room):
    text, _ = words(budget="40%", one_of="customer", whole_units=True, by=by, key="id")
    counts = (
        pl.read_parquet("out.parquet")
        .group_by("offer")
        .agg(pl.len(), (pl.col("allocation") > 0).sum())
    )
    for offer, offered, got in counts.rows():
        assert f"{offer} {offered} {got} " in text


@pytest.mark.parametrize(
    ("job", "wanted"),
    [
        ({"target": 900}, "Funding stops at the target of 900"),
        ({"min_ratio": 1.5, "one_of": "customer"}, "ratio of at least 1.5"),
        (
            {"budget": "80%", "one_of": "customer", "must_choose": True},
            "Exactly one option for each customer",
        ),
        ({"budget": "50%", "minimum": "least"}, "Minimums are paid first"),
        ({"budget": "50%", "weight": "pull", "tolerance": 1}, "times its weight"),
        ({"budget": "50%", "rounding": "best", "key": "id"}, "proven to be the best"),
        ({"budget": 99, "cost": 1, "cap": "inf"}, "A budget of 99"),
    ],
)
def test_the_page_speaks_of_what_was_asked(job, wanted, folder):
    text, _ = words(**job)
    assert wanted in text
    assert not re.search(r"\bnan\b|of inf|e\+1\d\d|nstance|\b[Ll]evel", text), text


def test_the_curve_passes_through_the_allocation(folder, monkeypatch):
    curves = []
    monkeypatch.setattr("evenfill._report.page._curve", lambda *own: curves.append(own[2]) or [])
    _, summary = words(budget="70%", one_of="customer", must_choose=True, minimum="least")
    (curve,) = curves
    assert np.interp(summary.budget, curve.budget, curve.value) == pytest.approx(summary.value)
    assert curve.estimate == pytest.approx(summary.optimum)


def test_results_of_choices_plot():
    job = {"value": [[3, 5], [1, 1.5]], "cost": [1, 2], "budget": 2.5}
    for result in ef.allocate(**job), ef.allocate_many(**job, offsets=[0, 1, 2]):
        assert sum(bar.get_height() for bar in result.plot().axes[0].patches) == pytest.approx(1)


TIED = pl.DataFrame({"id": range(1200), "cost": 1}).with_columns(
    value=pl.when(pl.col("id") < 100).then(9).when(pl.col("id") < 1100).then(5).otherwise(1),
    market=pl.col("id") % 2,
)


@pytest.mark.parametrize(
    "job",
    [
        {},
        {"by": "market", "budget": 200},
        {"one_of": "id"},
        {"rule": ef.Smooth(0.1)},
        {"minimum": 0, "min_ratio": 2},
        {"budget": None, "target": 2400},
    ],
    ids=str,
)
def test_the_lottery_is_shown(job, folder):
    text, _ = words(TIED, **{"budget": 400} | job, whole_units=True, key="id")
    won = int(pl.read_parquet("out.parquet").filter(value=5)["allocation"].sum())
    assert 0 < won < 1000
    assert "Drew lots 1,000 1,000" in text
    assert re.search(f"The lottery .* {won} got something[a-z ]*, and {1000 - won} did not", text)


def test_rows_that_cannot_take_part_draw_no_lots(folder):
    rows = pl.DataFrame(
        {"id": range(6), "value": [1, 1, 1, 50, 1, 0.98], "cap": [1, 1, 1, 1, 0.5, 1]}, strict=False
    )
    rows = rows.with_columns(cost=pl.Series([1, 1, 1, 50, 1, 1]))
    text, _ = words(rows, budget=2, whole_units=True, key="id", tolerance=0.5, min_ratio=0.99)
    assert "2 got something, and 1 did not" in text


HOURS = pl.DataFrame(
    {"value": [9, 8, 3, 2], "cost": 2, "hours": [3, 1, 1, 1], "town": list("nnns")}
)


def test_which_limits_bind(folder):
    limits = [ef.Limit("hours", at_most=3, name="<b>"), "floor: 1 <= cost per town <= 9"]
    text, _ = words(HOURS, budget=9, tolerance=0, limits=limits)
    assert "Limits that bind 2 of 4" in text
    assert "<b> 3 3 at most 3 floor (s) 0.5 at its floor 1 at least 1 and at most 9" in text
    assert "The budget Does not bind" in text
    assert not re.search("ratio|another budget|everything that is worth", text)


def test_limits_of_several_budgets_are_capped_with_those_that_bind_first(folder, monkeypatch):
    monkeypatch.setattr("evenfill._report.limits.MOST_LINES", 1)
    text, _ = words(HOURS, by="town", limits=["staff: hours <= 3"])
    assert "Allowed staff (n) 3 3 at most 3 A price" in text
    assert "Only 1 of the 2 limits" in text


@pytest.mark.parametrize(
    ("job", "wanted"),
    [
        ({"inertia": 0.5}, "count as worth 50% more"),
        ({"max_moved": "1%"}, "At most 1% of the budget is taken"),
        ({"max_moved": 9, "whole_units": True}, "At most 9 is taken"),
        ({"blend": 0.5}, "by the blended estimates"),
    ],
)
def test_staying_put(job, wanted, folder):
    job = job | {"budget": 500, "key": "id"}
    ef.allocate_dataset(ROWS.with_columns(pl.col("value").reverse()), "old.parquet", **job)
    text, summary = words(previous="old.parquet", **job)
    taken, switched = re.search(r"last run Taken ([\d.]+).*? Switched (\d+) row", text).groups()
    assert float(taken) == pytest.approx(summary.change.taken, rel=1e-5)
    assert int(switched) == summary.change.switched
    assert wanted in text
    assert float(taken) <= {"1%": 5, 9: 9}.get(job.get("max_moved"), 500)
    # Neither a bound on the loss nor one price holds for rows that keep what they had.
    for claim in "Near the optimum", "The price, the ratio":
        assert (claim in text) == ("blend" in job)
