"""Under every option, following `explain`'s advice and solving again gives what it said."""

import math
import re
from datetime import datetime
from itertools import cycle

import numpy as np
import polars as pl
import pytest

import evenfill as ef

COUNT = 48
WHOLE = {"whole_units": True, "key": "id"}
LIMITS = ["1 <= 30", "floors: cost per region >= 25%", "value - 1.2 * cost >= 0"]
AGAIN = {"previous": "old.parquet", "key": "id"}
JOBS = {
    "exact": {"tolerance": 0},
    "bands": {"tolerance": 0.3},
    "a percentage": {"budget": "35%", "tolerance": 0.1},
    "proportional": {"tolerance": 0.5, "share": "proportional"},
    "smooth": {"rule": ef.Smooth(0.4)},
    "quantiles": {"rule": ef.Quantiles(groups=8)},
    "lottery": WHOLE | {"tolerance": 0.5, "seed": 3},
    "a lottery with dear rows": WHOLE | {"budget": 8},
    "a smooth lottery": WHOLE | {"rule": ef.Smooth(0.5)},
    "best": {"rounding": "best", "key": "id"},
    "by": {"by": "region", "budget": 60},
    "a budget column": {"by": "region", "budget": "pot"},
    "a budget for each key": {"by": "region", "budget": {"north": 40, "south": 70}},
    "minimum": {"minimum": "least"},
    "weight": {"weight": "pull", "tolerance": 0.5},
    "choices": {"one_of": "customer", "budget": 70},
    "must choose": {"one_of": "customer", "must_choose": True, "budget": 130},
    "whole choices": WHOLE | {"one_of": "customer", "budget": 70},
    "best choices": {"one_of": "customer", "rounding": "best", "key": "id", "budget": 70},
    "target": {"budget": None, "target": 250},
    "min_ratio": {"budget": None, "min_ratio": 1.5},
    "limits": {"limits": LIMITS},
    "limits alone": {"budget": None, "limits": ["1 per region <= 9"]},
    "limits by": {"by": "region", "budget": 60, "limits": ["1 <= 12"]},
    "whole limits": WHOLE | {"limits": LIMITS},
    "limits on choices": {"one_of": "customer", "budget": 70, "limits": ["1 per region <= 7"]},
    "previous": AGAIN | {"tolerance": 0.3},
    "inertia": AGAIN | {"inertia": 0.4},
    "max_moved": AGAIN | {"max_moved": "5%"},
    "blend": AGAIN | {"blend": 0.7},
    "all at once": AGAIN | {"blend": 0.5, "inertia": 0.2, "limits": LIMITS, "minimum": "least"},
}
ADVICE = re.compile(r"a (value|cost) of about (-?[\d,.]*\d)")


def rows(seed):
    rng = np.random.default_rng(seed)
    signs = rng.choice([1, 1, 1, 1, 1, 1, 1, -1], (2, COUNT))
    return pl.DataFrame(
        {
            "id": range(COUNT),
            "customer": np.arange(COUNT) // 3,
            "region": np.where(np.arange(COUNT) // 3 % 2, "north", "south"),
            "value": rng.uniform(1, 12, COUNT).round(1) * signs[0],
            "cost": rng.uniform(1, 9, COUNT).round(1) * np.where(signs[1] < 0, -0.1, 1),
            "cap": rng.choice([1.0, 1, 2, 3.5], COUNT),
            "least": rng.choice([0, 0, 0, 0.25], COUNT),
            "pull": rng.choice([0, 0.5, 1, 3], COUNT),
            "pot": np.where(np.arange(COUNT) // 3 % 2, 45, 65),
        }
    )


def prepared(name, seed):
    job, table = {"budget": 120} | JOBS[name], rows(seed)
    if "previous" in job:
        noise = np.random.default_rng(seed).lognormal(0, 0.4, COUNT)
        last = table.with_columns(pl.col("value") * noise).tail(-4)
        ef.allocate_dataset(last, "old.parquet", **job | {"previous": None})
    return job, table


def is_full(table, job, row, role, number):
    changed = table.clone()
    changed[row, role] = number
    cap = table["cap"][row]
    is_whole = "whole_units" in job or "rounding" in job
    units = ef.allocate_table(changed, **job)["allocation"][row]
    return units == pytest.approx(math.floor(cap) if is_whole else cap, rel=1e-12)


def check(text, table, job, output, row):
    """How many of its claims were put to the test."""
    advice = [(role, float(x.replace(",", ""))) for role, x in ADVICE.findall(text)]
    for role, number in advice:
        assert (number > table[role][row]) == (role == "value"), text
        assert is_full(table, job, row, role, number), text
    if "No value" in text or "far higher" in text:
        assert not any(is_full(table, job, row, "value", x) for x in (50, 1e4)), text
    units = output["allocation"][row]
    least = table["least"][row] if "minimum" in job else 0
    if re.search("That is (funded in full|too low)|so it is (not )?funded\\.|always funded", text):
        assert (units == least) == bool(re.search("too low|not funded", text)), text
    if found := re.search(r"ran out at ([\d.]*\d)", text):
        peers = output.filter(pl.col("value") > 0, pl.col("cost") > 0, pl.col("allocation") > 0.25)
        peers = peers.filter(region=table["region"][row]) if "by" in job else peers
        lowest = peers["group_ratio"].min()
        assert lowest is None or lowest >= float(found[1]) * (1 - 1e-5), text
    assert not re.search(r"\bnan\b|\binf\b|\de[-+]\d|instance|\blevel\b", text), text
    return len(advice)


def asked(output, seed):
    """Mostly rows that are not full."""
    order = output.sample(fraction=1, shuffle=True, seed=seed)
    is_short = pl.col("allocation") < pl.col("cap").floor()
    return [*order.filter(is_short)["id"][:3], *order.filter(~is_short)["id"][:1]]


@pytest.mark.parametrize("name", JOBS)
def test_advice_holds(folder, name):
    seed = list(JOBS).index(name)
    job, table = prepared(name, seed)
    ef.allocate_dataset(table, "out.parquet", **job)
    output, tested = pl.read_parquet("out.parquet"), 0
    unrecorded = {"previous": job.get("previous")}
    ways = ("out.parquet", unrecorded), (output, {own: job[own] for own in job.keys() - {"key"}})
    for row, (source, told) in zip(asked(output, seed), cycle(ways), strict=False):
        text = ef.explain(source, {"id": row}, **told)
        assert "not known" not in text
        tested += check(text, table, job, output, row) or "than all the money" in text
    assert tested


@pytest.mark.parametrize("name", ["previous", "inertia", "max_moved", "blend", "all at once"])
def test_without_the_last_run_advice_holds_or_is_withheld(folder, name):
    job, table = prepared(name, 1)
    ef.allocate_dataset(table, "out.parquet", **job)
    output = pl.read_parquet("out.parquet")
    texts = {row: ef.explain("out.parquet", {"id": row}) for row in asked(output, 1)}
    tested = sum(check(text, table, job, output, row) for row, text in texts.items())
    assert tested if name == "previous" else "depends on the last run" in str(texts)


@pytest.mark.parametrize("name", ["by", "choices", "limits", "minimum", "inertia", "smooth"])
def test_a_frame_whose_options_are_left_out_is_not_guessed_at(folder, name):
    job, table = prepared(name, 2)
    output = ef.allocate_table(table, **job)
    for row in asked(output, 2):
        assert "Why is not known" in ef.explain(output, {"id": row})


@pytest.mark.parametrize("name", ["exact", "bands"])
def test_what_a_frame_shows_of_its_run_is_used_and_named(folder, name):
    job, table = prepared(name, 3)
    output = ef.allocate_table(table, **job)
    texts = {row: ef.explain(output, {"id": row}) for row in asked(output, 3)}
    assert all("this assumes one budget of" in text for text in texts.values())
    assert sum(check(text, table, job, output, row) for row, text in texts.items())


def test_a_frame_shows_its_lottery():
    table = pl.DataFrame({"id": range(40), "value": 2, "cost": 1})
    output = ef.allocate_table(table, budget=10, **WHOLE)
    text = ef.explain(output, {"id": output.filter(allocation=0)["id"][0]})
    assert "its 40 rows drew lots for whole units, and 10 got some" in text
    assert "assumes one budget of 10 for all rows and whole units by lottery" in text


GRANTS = pl.DataFrame({"id": range(4), "value": [900, 45, 40, 20], "cost": [200, 30, 80, 50]})


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (0, "costs more than the budget can pay. No value would have funded it in full"),
        (1, "That is funded in full: higher ratios come first, and the money ran out at 0.5."),
        (3, "a value of about"),
    ],
)
def test_what_the_budget_can_pay_for_is_not_judged_by_what_was_spent(folder, row, words):
    assert ef.allocate_dataset(GRANTS, "out.parquet", budget=100, tolerance=0, **WHOLE).spent == 30
    assert words in ef.explain("out.parquet", {"id": row})


@pytest.mark.parametrize(
    ("rows", "words"),
    [([0, 1, 3], "depends on the budget"), ([1, 2], "than the 30 that was spent")],
)
def test_a_frame_does_not_show_the_budget_of_whole_units(rows, words):
    output = ef.allocate_table(GRANTS[rows], budget=70 if 0 in rows else 100, **WHOLE)
    assert words in ef.explain(output, {"id": rows[-1]})


def test_costs_that_fit_only_as_decimals(folder):
    (folder / "in.csv").write_text("id,value,cost\n1,9,1.10\n2,9,2.20\n3,1,1\n")
    ef.allocate_dataset("in.csv", "out.parquet", budget=3.3, **WHOLE)
    assert "That is funded in full" in ef.explain("out.parquet", {"id": 2})


def test_too_many_rows_to_solve_again(folder, monkeypatch):
    monkeypatch.setattr("evenfill._analysis.replay.MOST_ROWS", 10)
    for name, words in ("bands", "too many rows to check"), ("limits by", "binds"):
        job, table = prepared(name, 4)
        ef.allocate_dataset(table, "out.parquet", **job)
        output = pl.read_parquet("out.parquet")
        row = output.filter(pl.col("cost") > 0, allocation=0)["id"][0]
        text = ef.explain("out.parquet", {"id": row})
        assert words in text
        check(text, table, job, output, row)
    assert "Why is not known" in ef.explain(output, {"id": row})


def test_the_limits_that_bind_and_their_prices(cli):
    table = pl.DataFrame({"id": range(4), "value": [9, 8, 3, 2], "cost": 2, "hours": [3, 1, 1, 1]})
    table = table.with_columns(
        region=pl.Series(["n", "n", "n", "s"]), least=pl.Series([0, 0, 0, 1])
    )
    limits = ["hours: hours <= 3", "floor: cost per region >= least", "loose: 1 <= 9"]
    flags = [part for limit in limits for part in ("--limit", limit)]
    ef.allocate_dataset(table, "out.csv", budget=9, tolerance=0, limits=limits)
    run = cli("explain", "out.csv", "--key", "id=3", "--budget", 9, "--tolerance", 0, *flags)
    text = " ".join(run.stdout.split())
    assert "The limit 'hours' (at most 3) binds, and one more unit of it is worth 3." in text
    assert "'floor' for 's' (at least 1) binds, and one unit less of it is worth 0.5." in text
    assert "loose" not in text
    assert "The budget" not in text


def test_a_plan_with_limits_is_not_explained_by_ratios(folder):
    ef.fit(rows(0), budget=120, limits=LIMITS).apply_dataset(rows(0), "out.parquet")
    assert "The prices of the plan's limits decided" in ef.explain("out.parquet", {"id": 0})


@pytest.mark.parametrize("cell", [datetime(2025, 1, 1), "7.0", "", None, True], ids=repr)
def test_a_limit_is_found_by_a_key_of_any_type(cell):
    job = {"limits": ["1 per day <= 1.5"]}
    output = ef.allocate_table(GRANTS.with_columns(day=pl.lit(cell)), **job)
    assert "binds, and one more unit of it is worth 45." in ef.explain(output, {"id": 3}, **job)


@pytest.mark.parametrize("slip", [{"budget": "lots"}, {"previous": "absent.parquet"}], ids=str)
def test_what_is_given_must_be_usable(folder, slip):
    output = ef.allocate_table(GRANTS, budget=100)
    with pytest.raises(ef.InputError, match=r"lots|absent"):
        ef.explain(output, {"id": 3}, **{"budget": 100} | slip)
