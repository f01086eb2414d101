"""The page and the plots for choices, minimums and other stops."""

import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import evenfill as ef
import richer

pytest.importorskip("matplotlib")
ROWS = richer.table(200).with_columns(market=pl.col("id") % 2)


def words(**job):
    summary = ef.report(ROWS, "page.html", output="out.parquet", **job)
    text = re.sub(r"<(svg|style).*?</\1>", "", Path("page.html").read_text("utf-8"), flags=re.S)
    return " ".join(re.sub(r"<[^>]*>", " ", text).split()), summary


@pytest.mark.parametrize("by", [None, "market"])
def test_how_many_got_each_offer(by, folder, room):
    text, _ = words(budget="40%", one_of="customer", whole_units=True, by=by, key="id")
    counts = (
        pl.read_parquet("out.parquet")
        .group_by("offer")
        .agg(pl.len(), (pl.col("allocation") > 0).sum())
    )
    for offer, offered, got in counts.rows():
        assert f"{offer} {offered} {got} 0 " in text


@pytest.mark.parametrize(
    ("job", "wanted"),
    [
        ({"target": 900}, "Funding stops at the target of 900"),
        ({"min_ratio": 1.5, "one_of": "customer"}, "ratio of at least 1.5"),
        ({"budget": "80%", "one_of": "customer", "must_choose": True}, "Exactly one of"),
        ({"budget": "50%", "minimum": "least"}, "Minimums are paid first"),
        ({"budget": "50%", "weight": "pull", "tolerance": 1}, "times its weight"),
        ({"budget": "50%", "rounding": "best", "key": "id"}, "proven to be the best"),
        ({"budget": 99, "cost": 1, "cap": "inf"}, "A budget of 99"),
    ],
)
def test_the_page_speaks_of_what_was_asked(job, wanted, folder):
    text, _ = words(**job)
    assert wanted in text
    assert not re.search(r"\bnan\b|of inf|e\+1\d\d", text), text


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
