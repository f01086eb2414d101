"""`tune`: the table of tolerances and the recommendation."""

import json

import polars as pl
import pytest

import evenfill as ef
import instances
import markets

ROWS, JOB = instances.frame(instances.uniform, 4000), {"budget": "40%", "noise": "2%", "runs": 4}


def test_recommends_the_least_tolerance_that_is_steady():
    found = ef.tune(ROWS, **JOB)
    ranking, table = found.table.row(0, named=True), found.table
    assert (ranking["tolerance"], ranking["loss"]) == (0, pytest.approx(0, abs=1e-12))
    assert 0.005 < ranking["moved"] < 0.03
    assert (table["loss"] <= table["tolerance"] + 1e-12).all()
    steady = table.filter(pl.col("moved_with_previous") <= ranking["moved"] / 10)
    assert found.tolerance == steady["tolerance"].min() > 0
    assert found.reason in repr(found)
    assert "sample" not in repr(found)


def test_only_the_seed_changes_the_result():
    first = ef.tune(ROWS, **JOB).to_dict()
    assert ef.tune(*ROWS["value", "cost", "cap"], **JOB).to_dict() == first
    assert ef.tune(ROWS.to_pandas(), **JOB).to_dict() == first
    assert ef.tune(ROWS, seed=1, **JOB).to_dict() != first


def test_a_sample_is_declared_and_gets_its_share_of_the_budget(monkeypatch):
    job = JOB | {"budget": 0.4 * (ROWS["cost"] * ROWS["cap"]).sum(), "tolerances": [0.1]}
    whole = ef.tune(ROWS, **job)
    monkeypatch.setattr("evenfill._analysis.simulation._MOST_ROWS", 1500)
    found = ef.tune(ROWS, **job)
    assert f"sample of {found.sampled:,} of the 4,000 rows" in repr(found)
    assert found.table["moved"][0] == pytest.approx(whole.table["moved"][0], rel=0.5)


@pytest.mark.parametrize(("rows", "budget"), [(ROWS, 0), (ROWS, "100%"), (ROWS.clear(), 5)])
def test_nothing_to_steady(rows, budget):
    assert ef.tune(rows, **JOB | {"budget": budget}).tolerance == 0


@pytest.mark.parametrize(
    ("name", "given"),
    [("noise", 0), ("noise", 2), ("runs", 1), ("budget", -1), ("tolerances", [-1])],
)
def test_bad_options(name, given):
    with pytest.raises(ef.InputError, match=name.removesuffix("s")):
        ef.tune(ROWS, **JOB | {name: given})


def test_missing_cells_are_shown_or_skipped():
    rows = markets.changed(ROWS, "cost", 17, None)
    with pytest.raises(ef.InputError, match="row 17"):
        ef.tune(rows, **JOB)
    assert ef.tune(rows, on_missing="skip", **JOB).table["moved"][0] > 0


def test_the_command(cli):
    ROWS.write_parquet("in.parquet")
    line = "tune in.parquet --budget 40% --noise 2% --runs 4 --tolerances 5%,1%"
    wanted = ef.tune(ROWS, tolerances=[0.01, 0.05], **JOB)
    assert json.loads(cli(*line.split(), "--json").stdout) == wanted.to_dict()
    assert repr(wanted) in cli(*line.split()).stdout


def test_one_tolerance_as_text_is_not_read_digit_by_digit():
    with pytest.raises(ef.InputError, match="tolerances"):
        ef.tune(ROWS, tolerances="0.05", **JOB)
