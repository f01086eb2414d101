"""The report, the main picture, and results in a notebook."""

import html
import math
import os
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import evenfill as ef
from evenfill._report import curve, page

pytestmark = pytest.mark.usefixtures("folder")

SMALL = pl.DataFrame(
    {"id": range(5), "value": [9, 5.01, 5, 5, 1], "cost": 1.0, "cap": [1, 2, 2, 0.25, 1]},
    strict=False,
)
HOSTILE = '<script>alert(1)</script><img src=x>"$\\frac{$&'


def rows(count):
    rng = np.random.default_rng(7)
    numbers = {name: rng.uniform(1, 9, count) for name in ("value", "cost", "cap")}
    return pl.DataFrame({"id": np.arange(count), **numbers})


def made(source, **job):
    """The summary and the page."""
    summary = ef.report(source, "out.html", **job)
    return summary, Path("out.html").read_text(encoding="utf-8")


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", markup)).split())


def bars(figure):
    return {c.get_label(): sum(b.get_height() for b in c) for c in figure.axes[0].containers}


@pytest.fixture
def drawn(monkeypatch):
    """Draws nothing, which saves most of the time, and notes what would have been drawn."""
    found = {}
    monkeypatch.setattr(
        page.figures, "as_svg", lambda draw, _, name: found.update({name.split("-")[0]: draw}) or ""
    )
    return found


def test_the_page_tells_the_outcome(drawn):
    summary, markup = made(SMALL, budget=2.25, tolerance=0.05)
    text = text_of(markup)
    assert "A budget of 2.25 funds 4 of 5 rows" in text
    assert "2 rows got the full cap, 2 got part of it, and 1 got nothing" in text
    assert "among 3 rows, which would cost 4.25 in full and got 1.25" in text
    assert "Each row gets 0.5 units" in text
    assert "That covers the whole cap of 1 row." in text
    assert f"could not have lost more than {summary.audit.loss_bound:.6g}" in text
    assert "at least 95.23% of the optimum" in text
    assert "Bands, with a tolerance of 5%" in text
    parts = {"Funded in full": 1, "Shared: funded": 1.25, "Shared: not funded": 3, "Left out": 1}
    assert bars(summary.plot()) == pytest.approx({k: v / 6.25 for k, v in parts.items()})
    caps, got = (step.get_data().values for step in drawn["boundary"](8).axes[0].patches)
    assert (caps.tolist(), got.tolist()) == ([0.25, 2], [0.25, 0.5])


CASES = {
    "no rows": (SMALL.clear(), {}, "There were no rows"),
    "no instances": (SMALL.clear(), {"by": "id"}, "There were no rows"),
    "no budget": (SMALL, {"budget": 0}, "none of the rows that compete is funded"),
    "everything": (SMALL, {"budget": 100}, "93.75 is left over"),
    "equal ratios": (SMALL, {"value": 3}, "among 5 rows"),
    "none ranked": (SMALL, {"value": -1}, "No row competes"),
    "negative": (
        pl.DataFrame({"value": [4, -2, 1, -1, 3], "cost": [2, -1, -1, 1, 9]}),
        {},
        "negative cost bring in 2",
    ),
    "extremes": (
        pl.DataFrame({"value": [1e150, 1e-300, 2.0], "cost": [1e-300, 1e150, 4.0]}),
        {},
        "Left out 1 1e+150 0 0",
    ),
    "infinite price": (
        pl.DataFrame({"value": [1e150], "cost": [1e-300]}),
        {"budget": "50%"},
        "among 1 row",
    ),
    "missing": (
        pl.DataFrame({"value": [None, 1.0], "cost": 4}),
        {"on_missing": "skip"},
        "skip 1 row",
    ),
    "smooth": (SMALL, {"rule": ef.Smooth(0.05)}, "A row at the price gets"),
    "whole": (SMALL, {"whole_units": True, "key": "id"}, "Whole, by lottery"),
    "labels": (SMALL, {"rule": ef.Labels(pl.col("id") % 2)}, "their ratios overlap"),
    "cells": (SMALL, {"rule": ef.Cells("value", 1)}, "Cells of radius 1 over value"),
    "quantiles": (SMALL, {"rule": ef.Quantiles(size=2)}, "2 rows to a group"),
    "proportional": (SMALL, {"share": "proportional"}, "Each row gets 23.5% of its cap"),
    "budget column": (SMALL, {"budget": pl.col("cost")}, "Budget From cost Value"),
    "expression": (SMALL, {"value": pl.col("value") * 2 + 1}, "Value (value * 2) + 1 Cost"),
    "tiny": (SMALL, {"value": "value / 300000"}, "is 0.0000167."),
}


@pytest.mark.parametrize("case", CASES)
def test_odd_cases(case, drawn):
    source, job, expected = CASES[case]
    summary, markup = made(source, **{"budget": 2} | job)
    assert expected in text_of(markup)
    assert not re.search(r"\bnan\b|nstance|\b[Ll]evel|oundary|col\(|\de-0", text_of(markup))
    assert not re.search("</h2></section>|not apply|no curve", markup)
    for draw in drawn.values():
        assert np.isfinite(draw(8).axes[0].axis()).all()
    if case in ("extremes", "infinite price"):
        assert summary.plot()._repr_png_().startswith(b"\x89PNG")


def test_what_changed(drawn):
    job = {"budget": 2, "tolerance": 0.05}
    ef.report(SMALL, "old.html", output="old.parquet", **job)
    summary, markup = made(SMALL.slice(1), **job, previous="old.parquet", key="id")
    assert summary.change.moved == pytest.approx(1)
    assert "4 in both runs, 0 new, 1 gone" in text_of(markup)
    assert "since the last run Taken 0 was taken from rows" in text_of(markup)
    assert "1, or 50% of the budget, went from some rows to others" in text_of(markup)


def test_instances_are_capped_with_failures_first(drawn):
    frame = rows(900).with_columns(
        market=pl.col("id") // 3, cap=pl.when(pl.col("id") == 899).then(-1).otherwise("cap")
    )
    _, markup = made(frame, budget="50%", by="market", on_error="report")
    table = markup.partition('id="instances"')[2].partition("</section>")[0]
    assert "Only 200 of the 300 are" in table
    names = re.findall(r'<th scope="row">(\d+)', table)
    demands = frame.group_by("market").agg(d=(pl.col("cost") * pl.col("cap")).sum())
    assert len(names) == 200
    assert names[:2] == ["299", str(demands.top_k(1, by="d")["market"][0])]
    assert "Failed: " in table


def test_the_curve_is_that_of_all_rows(drawn):
    frame = pl.concat([rows(50)] * 3)
    made(frame, budget="40%", tolerance=1.0)
    found = drawn["curve"].args[0]
    expected = ef.curve(*frame.drop("id"), budgets=found.budget, tolerance=1.0)
    assert found.sampled is None
    assert found.value == pytest.approx(expected["value"].to_numpy())
    assert found.optimum == pytest.approx(expected["optimum"].to_numpy())


@pytest.mark.parametrize("distinct", [20_000, 40])
def test_a_sample_is_scaled_up_and_ignores_order(distinct, drawn, monkeypatch):
    monkeypatch.setattr(curve, "MOST_ROWS", 2000)
    frame, curves = pl.concat([rows(distinct)] * (20_000 // distinct)), []
    for order in frame, frame.sample(fraction=1, shuffle=True, seed=1):
        _, markup = made(order, budget="40%")
        curves.append(drawn["curve"].args[0])
    assert ("a sample of 2,000 of the 20,000 rows" in markup) == (distinct > 2000)
    assert curves[0].value.tolist() == curves[1].value.tolist()
    exact = ef.curve(*frame.drop("id"), budgets=curves[0].budget)["value"].to_numpy()
    assert curves[0].value == pytest.approx(exact, rel=0.06 if distinct > 2000 else 1e-9)


def test_pandas_keeps_its_columns_in_an_output(drawn):
    frame = pd.DataFrame({"name": ["a", "b"], "value": [2, 1], "cost": 1})
    assert made(frame, budget=1)[0].value == 2
    made(frame, budget=1, output="out.parquet")
    assert pl.read_parquet("out.parquet")["name"].to_list() == ["a", "b"]


@pytest.mark.parametrize(
    ("path", "job", "message"),
    [
        ("absent/out.html", {}, "does not exist"),
        ("out.csv", {}, r"end its name in \.html"),
        ("out.html", {"cluster": object()}, "cannot be made on a cluster"),
    ],
)
def test_refusals_come_before_any_work(path, job, message, folder):
    with pytest.raises(ef.InputError, match=message):
        ef.report(SMALL, path, budget=1, output="out.parquet", **job)
    assert not list(folder.iterdir())


def test_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"a report needs evenfill\[report\]"):
        made(SMALL, budget=1)
    result = ef.allocate([2, 1], 1, budget=1)
    with pytest.raises(ImportError, match=r"a plot needs evenfill\[report\]"):
        result.plot()


def test_a_failed_run_keeps_the_earlier_page(folder):
    (folder / "out.html").write_text("earlier")
    with pytest.raises(ef.InputError):
        made(SMALL, budget=1, value=math.inf)
    assert [path.read_text() for path in folder.iterdir()] == ["earlier"]


def test_results_plot():
    result = ef.allocate([9, 5, 1], 1, [1, 2, 1], budget=2)
    parts = ["Funded in full", "Shared: funded", "Shared: not funded", "Left out"]
    assert bars(pickle.loads(pickle.dumps(result)).plot()) == pytest.approx(
        dict.fromkeys(parts, 0.25)
    )
    assert "_columns" not in result.to_dict()
    many = ef.allocate_many([3, 1, 4, 2], 1, offsets=[0, 2, 4], budget=1)
    assert bars(many.plot()) == pytest.approx({"Funded in full": 0.5, "Left out": 0.5})
    with pytest.raises(ef.InputError, match="nothing to plot"):
        ef.allocate_dataset(SMALL, None, budget=1).plot()


def test_a_notebook_needs_no_matplotlib_and_a_plot_no_pyplot():
    script = """if True:
        import sys, evenfill as ef
        assert not any("_report" in name for name in sys.modules)
        result = ef.allocate([9, 5, 1], 1, budget=1.5)
        assert "1 funded in full, 1 shared" in result._repr_html_()
        assert "<table>" in ef.audit([9, 5, 1], 1, budget=1.5)._repr_html_()
        assert "matplotlib" not in sys.modules
        result.plot()
        assert "matplotlib.pyplot" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_users_text_is_escaped(drawn):
    frame = SMALL.rename({"value": HOSTILE}).with_columns(pl.lit(HOSTILE).alias(f"{HOSTILE}2"))
    _, markup = made(frame, budget=2, value=HOSTILE, by=f"{HOSTILE}2")
    assert not re.search("<script|<img", markup)
    assert text_of(markup).count(HOSTILE) >= 4


# The page forbids scripts, so another page frames it at two widths and measures it.
PROBE = """<body><iframe src="out.html" width="1100"></iframe>
<iframe src="out.html" width="375"></iframe><script>
onload = () => document.body.textContent = [...document.querySelectorAll("iframe")].map(frame => {
  const root = frame.contentDocument.documentElement;
  const shown = [...root.querySelectorAll("svg")].filter(svg => svg.clientHeight > 100);
  return [shown.map(svg => svg.parentNode.className), root.scrollWidth <= root.clientWidth];
}).join(" ")</script>"""


def test_the_page_is_small_and_offline_and_fits_a_browser(folder):
    _, markup = made(rows(100_000), budget="40%", tolerance=0.5)
    assert len(markup.encode()) < 400_000
    assert not re.search(r'<script|https?:|src=|href="[^#]|url\([^#]|@import', markup)
    ids = re.findall(r' id="([^"]*)"', markup)
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:href="|url\()#([^")]*)', markup)) <= set(ids)

    browser = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if browser is None and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    assert browser, "CI must install Chromium"
    (folder / "probe.html").write_text(PROBE)
    flags = [
        "--headless",
        "--no-sandbox",  # Containers run tests as root, where Chromium's sandbox cannot start.
        "--disable-gpu",
        "--disable-background-networking",
        "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--allow-file-access-from-files",
        f"--user-data-dir={folder / 'profile'}",
    ]
    command = [browser, *flags, "--dump-dom", (folder / "probe.html").as_uri()]
    seen = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    assert text_of(seen) == "wide,wide,wide,true narrow,narrow,narrow,true"
