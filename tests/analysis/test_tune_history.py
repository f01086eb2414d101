"""`tune` on real runs: its figures are those of running each setting, and its advice is sound."""

import json
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import evenfill as ef
import instances
import markets

JOB = {"budget": "40%", "key": "id"}


def history(noise=0.15, runs=6, n=600, walk=0.0):
    """Each run loses 10 rows, gains 10, and has its own order."""
    rows, rng = instances.frame(instances.uniform, n + 10 * runs), np.random.default_rng(4)
    rows = rows.with_columns(market=pl.col("id") // 2 % 3, customer=pl.col("id") // 2)
    days = []
    for day in range(runs):
        rows = rows.with_columns(pl.col("value") * rng.lognormal(0, walk, rows.height))
        noisy = pl.col("value") * rng.lognormal(0, noise, n)
        days.append(rows.slice(10 * day, n).with_columns(noisy)[rng.permutation(n)])
    return days


DAYS = history()


def by_hand(job, options):
    """The four figures, from a loop over `allocate_dataset`."""
    means, found = pl.concat(DAYS).group_by("id").agg(mean=pl.mean("value")), []
    for day, rows in enumerate(DAYS):
        rows = rows.join(means, "id", maintain_order="left")
        previous = "out.parquet" if day else None
        own = ef.allocate_dataset(rows, "out.parquet", previous=previous, **job, **options)
        if day:
            output = pl.read_parquet("out.parquet")
            losses = [
                1
                - output[value].dot(output["allocation"])
                / ef.allocate_dataset(rows, None, value=value, **job).optimum
                for value in ("mean", "value")
            ]
            found.append([own.change.taken / own.budget, own.change.switched, *losses])
    return np.mean(found, axis=0)


@pytest.mark.parametrize(
    ("job", "setting", "options"),
    [
        ({"tolerance": 0.3}, "previous alone", {}),
        ({"by": "market"}, "inertia=0.2, blend=0.7", {"inertia": 0.2, "blend": 0.7}),
        ({"by": "market", "budget": {0: 900, 1: 50, 2: 0}}, "blend=0.7", {"blend": 0.7}),
        ({"one_of": "customer"}, 'max_moved="2%"', {"max_moved": "2%"}),
        ({"whole_units": True, "cap": 2}, "inertia=0.5", {"inertia": 0.5}),
        ({"limits": ["cost per market >= 33%"]}, "inertia=0.1", {"inertia": 0.1}),
    ],
)
def test_the_figures_are_those_of_running_a_setting(job, setting, options, folder):
    table = ef.tune(history=DAYS, **JOB | job).table
    found = table.filter(setting=setting)["taken", "switched", "loss", "loss_if_real"].row(0)
    assert found == pytest.approx(by_hand(JOB | job, options), rel=1e-9)


def test_ranking_is_exact_and_afresh():
    ranking = ef.tune(history=DAYS, **JOB).table.row(0, named=True)
    outputs = [ef.allocate_table(day, budget="40%", tolerance=0) for day in DAYS]
    changes = [ef.compare(*pair, key="id") for pair in pairwise(outputs)]
    assert ranking["taken"] == pytest.approx(np.mean([c.taken / c.spent_new for c in changes]))
    assert ranking["switched"] == np.mean([change.switched for change in changes])
    assert ranking["loss_if_real"] == pytest.approx(0, abs=1e-12)


def test_the_advice_is_steady_and_loses_no_more_than_ranking():
    found = ef.tune(history=DAYS, **JOB)
    ranking, chosen = found.table[0], found.table.filter(**found.options)[0]
    steady = found.table.filter(pl.col("taken") <= ranking["taken"].item() / 10)
    assert chosen["loss"].item() == steady["loss"].min() < ranking["loss"].item()
    assert f"Recommended: {chosen['setting'].item()} (--" in repr(found)


def test_large_real_changes_are_not_frozen_out():
    found = ef.tune(history=history(noise=0, walk=0.9), **JOB)
    steady = found.table.filter(pl.col("taken") <= found.table["taken"][0] / 10)
    assert steady["loss_if_real"].min() > 0.05
    assert found.table.filter(**found.options)["loss_if_real"][0] <= 0.05


def test_nothing_to_steady():
    found = ef.tune(history=[DAYS[0], DAYS[0].reverse()], **JOB)
    assert found.options is None
    assert "Recommended: ranking" in repr(found)
    found.plot()


def test_a_setting_with_no_solution_is_shown_as_that():
    first = pl.DataFrame({"id": [1, 2], "value": [2, 1], "cost": 1, "floor": [1, 0]})
    days = [first, first.with_columns(floor=pl.Series([0, 1]))]
    found = ef.tune(history=days, budget=1, key="id", limits=["floor >= 0.5"])
    assert found.table["taken"].is_null().equals(found.table["max_moved"].is_not_null())
    assert "no solution" in repr(found)
    json.dumps(found.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"history": DAYS[:1]}, "two or more"),
        ({"history": DAYS[0]}, "two or more"),
        ({"key": None}, "key"),
        ({"noise": "2%"}, "nothing is simulated"),
        ({"history": None}, "no runs"),
        ({"history": None, "source": DAYS[0], "noise": "2%"}, "take no key"),
        ({"key": "market"}, r"duplicate.*run 1"),
        ({"history": [DAYS[0], DAYS[1].with_columns(pl.col("id") + 1000)]}, "no key of run 2"),
        ({"history": [DAYS[0], markets.changed(DAYS[1], "cost", 17, None)]}, r"run 2.*row 17"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(ef.InputError, match=words):
        ef.tune(**JOB | {"history": DAYS} | changes)


def test_missing_cells_may_be_skipped():
    is_known = pl.col("id") % 50 != 17
    days = [day.with_columns(value=pl.when(is_known).then("value")) for day in DAYS]
    table = ef.tune(history=days, on_missing="skip", **JOB).table
    without = ef.tune(history=[day.filter(is_known) for day in DAYS], **JOB).table
    assert_frame_equal(table, without)


def test_the_command_reads_any_formats_and_draws(cli, folder):
    names = ["a.csv", "b.parquet", "c.csv"]
    for name, day in zip(names, DAYS, strict=False):
        getattr(day, f"write_{name[2:]}")(name)
    line = "tune", "--history", *names, "--key", "id", "--budget", "40%", "--by", "market"
    wanted = ef.tune(history=[day.to_pandas() for day in DAYS[:3]], by="market", **JOB)
    assert json.loads(cli(*line, "--json").stdout) == wanted.to_dict()
    assert repr(wanted) in cli(*line, "--plot", "tune.svg").stdout
    assert "recommended" in (folder / "tune.svg").read_text("utf-8")
    assert cli("tune", "a.csv", "--budget", "40%", "--noise", "2%", "--plot", "a.png").status == 0
    assert (folder / "a.png").exists()
