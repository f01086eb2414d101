"""The demo's second day."""

import re
import sys
from pathlib import Path

import polars as pl
import pytest

import evenfill as ef


def test_the_second_day_moves_less_than_ranking(cli):
    run = cli("demo", "--rows", 5000, "--folder", ".")
    assert run.status == 0
    steady = ef.compare("coupons.parquet", "coupons-day2.parquet", key="id")
    days = map(pl.read_parquet, ["customers.parquet", "customers-day2.parquet"])
    ranked = ef.compare(*(ef.allocate_table(d, budget="30%", tolerance=0) for d in days), key="id")
    assert 5 * steady.moved < ranked.moved

    held, afresh = map(float, re.findall(r"taken +([\d.]+)", run.stdout))
    assert 5 * held < afresh
    campaign = pl.read_parquet("campaign.parquet")
    assert campaign[:, :5].equals(pl.read_parquet("offers-day2.parquet"))
    assert campaign.columns[:5] == ["customer", "region", "offer", "value", "cost"]
    assert set(campaign.group_by("customer").agg(pl.sum("allocation"))["allocation"]) == {0, 1}
    regions = campaign.group_by("region").agg(pl.sum("allocated_cost"))["allocated_cost"]
    assert regions.min() == pytest.approx(0.15 * 2500, rel=0.02)
    assert "<html" in Path("report.html").read_text("utf-8")


def test_without_matplotlib_there_is_advice_in_place_of_a_report(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    runs = [cli("demo", "--rows", 10, "--folder", ".") for _ in range(2)]
    assert all("evenfill[report]" in run.stdout and "first run" in run.stderr for run in runs)
    assert not Path("report.html").exists()


def test_a_report_in_an_earlier_release_s_folder_is_not_the_demo_s(cli):
    Path(".evenfill-demo").touch()
    Path("report.html").write_text("mine")
    assert cli("demo", "--rows", 10, "--folder", ".").status == 2
    assert Path("report.html").read_text() == "mine"
