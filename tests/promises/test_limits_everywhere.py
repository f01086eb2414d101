"""Limits give the bits, the table and the errors of `ef.allocate`, however the rows arrive."""

import json
import math
import pickle
import time
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import clusters
import evenfill as ef
import interfaces
from checks import assert_same_bits
from evenfill._engine.progress import Progress

FIXTURES = Path(__file__).parents[1] / "fixtures" / "format-2"


def offers(customers, seed=0):
    """Three offers to each customer, with every part of a limit as a column."""
    rng, n = np.random.default_rng(seed), 3 * customers
    customer, offer = np.divmod(np.arange(n), 3)
    cost = (offer + 1) * rng.uniform(0.5, 1.5, customers)[customer]
    return pl.DataFrame(
        {
            "id": np.arange(n),
            "customer": customer,
            "offer": offer,
            "region": np.array(["east", "north", "south"])[rng.integers(0, 3, customers)[customer]],
            "value": np.sqrt(cost) * rng.lognormal(0, 0.5, n),
            "cost": cost,
            "cap": 1.0,
            "hours": rng.uniform(0, 2, n),
            "least": ((customer % 40 == 7) & (offer == 0)) * 1.0,
            "last": np.where(customer % 9, (customer % 5 == offer) * 1.0, np.nan),
        }
    ).with_columns(quota=pl.when(pl.col("offer") > 0).then(customers // 30 + pl.col("offer")))


def limits(customers):
    return [
        ef.Limit(1, at_most=customers * 0.45, name="messages"),
        ef.Limit("hours", at_most=customers * 0.3, name="staff"),
        ef.Limit(1, per=["region", "offer"], at_least="quota", name="quotas"),
        ef.Limit("value - 1.1 * cost", at_least=0, name="return"),
    ]


ROWS, LIMITS = offers(200), limits(200)
SHARES = ef.Limit("cost", per="region", at_least="30%", at_most="35%", name="shares")
JOB = {"budget": 150, "one_of": "customer", "limits": [*LIMITS, SHARES]}
JOBS = {
    "choices": JOB,
    "lone rows": JOB | {"one_of": None, "tolerance": 0},
    "no budget": JOB | {"budget": None, "limits": LIMITS},
    "a percentage": JOB | {"budget": "30%", "tolerance": 0.2},
    "minimums": JOB | {"minimum": "least"},
    "must choose": JOB | {"budget": 330, "must_choose": True, "limits": [LIMITS[2], SHARES]},
    "previous": JOB | {"previous": "last", "tolerance": 0.1},
    "whole units": JOB | {"whole_units": True, "key": "id"},
}


def shuffled(rows):
    return rows.sample(fraction=1, shuffle=True, seed=0)


def in_arrays(rows, **job):
    return ef.allocate(*rows["value", "cost", "cap"], **interfaces.in_arrays(rows, job))


# Each kind meets every interface in memory, and the slower ones in turn.
SLOW = ["dataset", "cluster_by", "plan", "cluster", "plan_by", "dataset_by"]
CASES = [(kind, name) for kind in JOBS for name in interfaces.NAMES if name not in SLOW]
CASES += [(kind, name) for i, kind in enumerate(JOBS) for name in SLOW[i % 3 :: 3]]


@pytest.mark.parametrize(("kind", "name"), CASES)
def test_same_bits(kind, name, folder, monkeypatch):
    turn, job = list(JOBS).index(kind) + interfaces.NAMES.index(name), JOBS[kind]
    if turn % 2:
        monkeypatch.setattr("evenfill._engine.memory._MOST_ROOM", 256)
    rows, wanted = shuffled(ROWS) if turn % 3 else ROWS, in_arrays(ROWS, **job)
    assert wanted.limits["price"][1:].sum() > 0
    assert_same_bits(interfaces.allocation(name, rows, **job), wanted.allocation[rows["id"]])


@pytest.mark.parametrize("kind", ["choices", "no budget", "whole units"])
def test_every_result_has_the_same_table(kind, folder):
    job, rows = JOBS[kind], shuffled(ROWS)
    wanted = in_arrays(ROWS, **job)
    clusters.write(rows)
    ef.fit("in", **job).save("plan.json")
    plan = pickle.loads(pickle.dumps(ef.Plan.load("plan.json")))
    for summary in clusters.assert_as_local(**job), plan.summary:
        clusters.assert_same_table(summary.limits, wanted.limits)
        assert summary.to_dict() == wanted.to_dict()
        assert str(summary) == str(wanted)
    for table in rows, rows.lazy(), rows.to_pandas(), rows.to_arrow():
        summary = ef.allocate_table(table, return_summary=True, **job)[1]
        summary = pl.DataFrame(summary.collect() if isinstance(summary, pl.LazyFrame) else summary)
        clusters.assert_same_table(summary["limits"][0].struct.unnest(), wanted.limits)
    figures = rows.select(ef.expr.summary(cap="cap", **job)).to_series()[0]
    assert (figures["value"], figures["optimum"]) == (wanted.value, wanted.optimum)


def test_the_table_is_true_of_the_rows():
    output, summary = ef.allocate_table(ROWS, return_summary=True, **JOB)
    table = summary["limits"][0].struct.unnest()
    quotas = table.filter(name="quotas")
    assert quotas.height == 9
    for key, floor, used in quotas["key", "at_least", "used"].rows():
        own = output.filter(pl.format("{}, {}", "region", "offer") == key)
        assert (floor, used) == (own["quota"][0], math.fsum(own["allocation"]))
        assert used >= (floor or 0)
    for key, low, high, used in table.filter(name="shares")[:, 1:5].rows():
        assert (low, high) == (0.3 * 150, 0.35 * 150)
        assert low <= used == math.fsum(output.filter(region=key)["allocated_cost"]) <= high


MARKETS = {"b": offers(200, 1), "a": offers(260, 2), "c": ROWS}
BUDGETS = {"b": 150, "a": 170, "c": 160}
ALL_MARKETS = pl.concat(
    rows.with_columns(market=pl.lit(name), money=BUDGETS[name]) for name, rows in MARKETS.items()
)


@pytest.mark.parametrize("is_mixed", [False, True])
def test_each_instance_has_limits_of_its_own(is_mixed, folder, monkeypatch):
    # One instance is too large for this, and is solved in passes.
    monkeypatch.setattr("evenfill._engine.memory._MOST_ROOM", 700)
    wanted = {
        name: in_arrays(own, **JOB | {"budget": BUDGETS[name]}) for name, own in MARKETS.items()
    }
    rows = ALL_MARKETS.with_columns(wanted=np.concatenate([w.allocation for w in wanted.values()]))
    rows, job = shuffled(rows) if is_mixed else rows, JOB | {"by": "market", "budget": "money"}
    clusters.write(rows)
    summary, plan = clusters.assert_as_local(**job), ef.fit("in", **job)
    output, summaries = ef.allocate_table(rows, return_summary=True, **job)
    assert_same_bits(output["allocation"], rows["wanted"])
    clusters.assert_same_table(clusters.read("here"), output)
    clusters.assert_same_table(pl.read_parquet("here.parquet"), summaries)
    plan.save("plan.json")
    clusters.assert_same_table(ef.Plan.load("plan.json").apply(rows), output)
    clusters.assert_same_table(ef.Plan.load("plan.json").summary.limits, summary.limits)
    for name, own in wanted.items():
        listed = summaries.filter(market=name)["limits"][0].struct.unnest()
        clusters.assert_same_table(listed, own.limits)
        clusters.assert_same_table(summary.limits.filter(instance=name)[:, 1:], own.limits)


def test_many_instances_in_arrays_and_in_a_stream():
    job = JOB | {"by": "market", "budget": "money"}
    output, summaries = ef.allocate_table(ALL_MARKETS, return_summary=True, **job)
    many = ef.allocate_many(
        *ALL_MARKETS["value", "cost"],
        offsets=[0, 600, 1380, 1980],
        **interfaces.in_arrays(ALL_MARKETS, JOB | {"budget": list(BUDGETS.values())}),
    )
    assert_same_bits(many.allocation, output["allocation"])
    clusters.assert_same_table(
        many.limits.filter(instance=1)[:, 1:], summaries["limits"][1].struct.unnest()
    )
    streamed = ef.stream(ALL_MARKETS.to_arrow().to_batches(250), **job).read_all()
    assert_same_bits(streamed["allocation"], output["allocation"])
    shares = ef.expr.allocate(**JOB | {"budget": "money"}).over("market")
    assert_same_bits(ALL_MARKETS.select(shares).to_series(), output["allocation"])


def test_the_summary_of_lists(folder, monkeypatch):
    lists = ALL_MARKETS.group_by("market", maintain_order=True).agg(pl.exclude("market"))
    wanted = ef.allocate_table(lists, return_summary=True, **JOB)[1]["limits"]
    found = ef.allocate_dataset(lists, None, **JOB).limits
    assert found["instance"].n_unique() == 3
    assert found[:, 1:].to_dicts() == [line for own in wanted.to_list() for line in own]
    monkeypatch.setattr("evenfill._results.limits._MOST_GATHERED", found.height - 1)
    with pytest.warns(UserWarning, match="leaves out the limits"):
        assert ef.allocate_dataset(lists, None, **JOB).limits is None


@pytest.mark.parametrize("most", [700, 7000])
def test_a_conflict_in_one_instance(most, folder, monkeypatch):
    monkeypatch.setattr("evenfill._engine.memory._MOST_ROOM", most)
    rows = ALL_MARKETS.with_columns(pl.col("money").replace(170, 20))
    job = {"by": "market", "budget": "money", "one_of": "customer", "limits": [LIMITS[2]]}
    clusters.write(rows)
    clusters.assert_refused_as_local("market='a', the budget and 'quotas' cannot both", **job)
    summary = clusters.assert_as_local(on_error="report", **job)
    assert (summary.failed, set(summary.limits["instance"])) == (1, {"b", "c"})
    output, summaries = ef.allocate_table(rows, on_error="report", return_summary=True, **job)
    clusters.assert_same_table(pl.read_parquet("here.parquet"), summaries)
    clusters.assert_same_table(clusters.read("here"), output)
    assert output["allocation"].is_null().equals(output["market"] == "a")
    assert summaries["limits"].is_null().to_list() == [False, True, False]


@pytest.mark.parametrize("name", interfaces.NAMES)
def test_a_conflict_is_named(name, folder):
    floors = ef.Limit("cost", per="region", at_least=60, name="floors")
    words = "the budget and 'floors' cannot both hold; 'floors' need 180: the budget is 30 short"
    with pytest.raises((ef.InputError, pl.exceptions.ComputeError), match=words):
        interfaces.allocation(name, ROWS, **JOB | {"limits": [ef.Limit(1, at_most=190), floors]})
    assert not list(folder.glob("out*"))


@pytest.fixture
def passes(monkeypatch):
    """The titles of the passes over a dataset's rows."""
    titles, step = [], Progress.step
    monkeypatch.setattr(Progress, "step", lambda *own: titles.append(own[1]) or step(*own))
    return titles


@pytest.mark.parametrize(("tolerance", "one_of"), [(0, None), (0.01, "customer")])
def test_more_rows_than_a_sample_in_six_passes(tolerance, one_of, folder, passes, monkeypatch):
    rows = offers(40_000)
    job = {"budget": 30_000, "one_of": one_of, "limits": limits(40_000), "tolerance": tolerance}
    wanted = in_arrays(shuffled(rows), threads=1, **job)
    clusters.write(rows)
    monkeypatch.setattr("evenfill._engine.memory._MOST_ROOM", 20_000)
    summary = ef.allocate_dataset("in", "out.parquet", **job)
    # Whether choices lie together is seen beforehand, from their keys alone.
    assert 3 <= len(set(passes) - {"dealing", "checking choices"}) <= 6, passes
    assert summary.to_dict() == wanted.to_dict()
    assert_same_bits(shuffled(pl.read_parquet("out.parquet"))["allocation"], wanted.allocation)
    assert clusters.assert_as_local(**job).to_dict() == wanted.to_dict()


@pytest.mark.parametrize("ending", ["parquet", "csv"])
def test_an_earlier_output_as_previous(ending, folder):
    job = JOB | {"key": "id", "tolerance": 0.1}
    ef.allocate_dataset(ROWS[30:], f"first.{ending}", **job)
    held = np.r_[[np.nan] * 30, ef.allocate_table(ROWS[30:], **job)["allocation"]]
    today = ROWS.with_columns(pl.col("value") * (1 + pl.col("id") % 7 / 200), last=held)
    wanted = in_arrays(today, previous="last", **job)
    assert not np.array_equal(wanted.allocation, in_arrays(today, **job).allocation)
    for name in "table", "lazy", "expr":
        assert_same_bits(
            interfaces.allocation(name, today, previous=f"first.{ending}", **job), wanted.allocation
        )
    clusters.write(today)
    change = clusters.assert_as_local(previous=f"first.{ending}", **job).change
    assert_same_bits(clusters.read("here")["allocation"], wanted.allocation)
    assert (change.new, change.taken) == (30, wanted.change.taken)


@pytest.mark.parametrize("kind", ["choices", "whole units", "must choose"])
def test_a_plan_decides_one_customer_alone(kind, folder):
    ef.fit(ROWS, **JOBS[kind]).save("plan.json")
    plan, wanted = ef.Plan.load("plan.json"), ef.allocate_table(ROWS, **JOBS[kind])
    is_shared = (pl.col("allocation") % 1 > 0).any().over("customer")
    for own in wanted.filter(is_shared | (pl.col("customer") < 25)).partition_by("customer"):
        asked = own.drop("quota", "allocation", "allocated_cost", "group_ratio").to_dict(
            as_series=False
        )
        asked["region"] = asked["region"][0]
        assert plan.apply(asked)["allocation"] == own["allocation"].to_list()
    with pytest.raises(ef.InputError, match="west"):
        plan.apply(asked | {"region": "west"})
    with pytest.raises(ef.InputError, match=r"hours|region"):
        plan.apply({name: asked[name] for name in asked.keys() - {"hours", "region"}})


@pytest.mark.parametrize(
    "dtype",
    [pl.Int8, pl.Float32, pl.String, pl.Categorical, pl.Date, pl.Datetime("ms"), pl.Duration("ms")],
)
def test_a_plan_knows_keys_of_any_type(dtype, folder):
    keys = pl.col("offer").cast(pl.String if dtype == pl.Categorical else int).cast(dtype)
    rows = ROWS[:30].with_columns(kind=keys)
    job = {"budget": 20, "limits": ["1 per kind >= 3"]}
    ef.fit(rows, **job).save("plan.json")
    plan, wanted = ef.Plan.load("plan.json"), ef.allocate_table(rows, **job)["allocation"]
    assert [plan.apply(row)["allocation"] for row in rows.to_dicts()] == wanted.to_list()


def test_polars_expressions_as_parts(folder):
    amount, per = pl.col("hours") * 2, pl.col("id") % 2
    own = {"budget": 150, "limits": [ef.Limit(amount, per=per, at_most=pl.lit(40) + per)]}
    rows = ROWS.with_columns(twice=amount, half=per, most=40 + per)
    wanted = interfaces.allocation("table", rows, budget=150, limits=["twice per half <= most"])
    for name in "table", "expr", "dataset", "stream", "cluster":
        assert_same_bits(interfaces.allocation(name, ROWS, **own), wanted)
    assert_same_bits((plan := ef.fit(ROWS, **own)).apply(ROWS)["allocation"], wanted)
    with pytest.raises(ef.InputError, match="cannot store the expression"):
        plan.save("plan.json")


def test_a_plan_refuses_an_amount_that_depends_on_other_rows():
    with pytest.raises(ef.InputError, match="depends on other rows"):
        ef.fit(ROWS, budget=150, limits=[ef.Limit(pl.col("hours").rank(), at_most=900)])


@pytest.mark.parametrize("name", ["table", "expr", "dataset"])
@pytest.mark.parametrize(
    "amount",
    [
        "sum(cost)",
        pl.col("cost").sum(),
        pl.col("value").sum() / pl.col("cost").sum(),
        pl.mean("cost"),
        pl.len(),
    ],
    ids=["text", "sum", "return", "mean", "count"],
)
def test_a_total_is_no_amount(amount, name, folder):
    with pytest.raises(ef.InputError, match="the sum is implied"):
        interfaces.allocation(name, ROWS, limits=[ef.Limit(amount, at_most=100)])


@pytest.mark.parametrize("name", ["arrays", "table", "dataset", "dataset_by", "cluster", "plan"])
def test_too_many_are_refused_at_once(name, folder):
    rows = offers(20_000)
    if name == "cluster":
        clusters.client()
    start = time.process_time()
    with pytest.raises(ef.InputError, match="31 limits over all rows, and 30 are the most"):
        interfaces.allocation(name, rows, limits=[ef.Limit(1, at_most=i) for i in range(31)])
    with pytest.raises(ef.InputError, match="1,000 keys"):
        interfaces.allocation(name, rows, limits=[ef.Limit(1, per="customer", at_most=1)])
    assert time.process_time() - start < 5


@pytest.mark.parametrize(
    ("column", "cell", "words"),
    [
        ("hours", None, r"hours.* is null at row 7 of in/4.parquet"),
        ("hours", math.inf, r"hours.* is inf at row 7 of in/4.parquet"),
        ("quota", 1, r"quota.* is 1.0, unlike on an earlier row, at row 7 of in/4.parquet"),
    ],
)
@pytest.mark.parametrize("by", [None, "cap"])
def test_a_bad_cell_is_placed(column, cell, words, by, folder):
    rows = ROWS.with_columns(region=pl.lit("east"))
    rows[427, column] = cell
    clusters.write(rows)
    clusters.assert_refused_as_local(words, **JOB | {"limits": LIMITS, "by": by})
    with pytest.raises(ef.InputError, match=words.split(" at row")[0] + " at row 427"):
        ef.allocate_table(rows, **JOB | {"limits": LIMITS, "by": by})


@pytest.mark.parametrize(
    ("amount", "bound", "words"), [(None, 1, "amount is null"), (1, math.nan, "at_most is NaN")]
)
def test_a_limit_needs_its_parts(amount, bound, words):
    with pytest.raises(ef.InputError, match=words):
        ef.Limit(amount, at_most=bound)


@pytest.mark.parametrize("name", ["table", "expr"])
def test_two_sums_are_not_compared(name):
    with pytest.raises(ef.InputError, match="is not summed"):
        interfaces.allocation(name, ROWS.with_columns(cost=2), limits=["value >= 1.5 * cost"])


def test_a_missing_amount_can_be_skipped(folder):
    rows = ROWS.with_columns(pl.when(pl.col("id") % 11 > 0).then("hours"))
    wanted = ef.allocate_table(rows.drop_nulls("hours"), **JOB)["allocation"]
    for name in "table", "expr", "dataset", "plan":
        found = interfaces.allocation(name, rows, on_missing="skip", **JOB)
        assert_same_bits(found[rows["hours"].is_not_null()], wanted)
        assert not found[::11].any()


# The fixtures stand for files that users keep, so they are never written again.
KEPT = pl.DataFrame(
    {"id": range(6), "pair": [1, 1, 2, 2, 3, 3], "region": ["north"] * 4 + ["south"] * 2}
    | {"value": [54, 56, 21, 40, 5, 9], "cost": [6, 7, 3, 4, 2, 4]}
)
KEPT_JOB = {"budget": 10, "one_of": "pair", "limits": ["floors: cost per region >= 10%"]}


def test_a_stored_plan():
    plan = ef.Plan.load(FIXTURES / "limits.json")
    assert plan.apply(KEPT)["allocation"].to_list() == pytest.approx([5 / 6, 0, 0, 1, 0.5, 0])
    assert plan.summary.limits["price"].to_list() == pytest.approx([9, 0, 6.5])
    whole = ef.Plan.load(FIXTURES / "limits-whole.json")
    assert whole.apply(KEPT)["allocation"].to_list() == [1, 0, 0, 0, 0, 1]


def test_a_stored_output():
    path, today = (
        FIXTURES / "limits.parquet",
        KEPT.with_columns(value=pl.Series([54, 56, 21, 35, 5, 9])),
    )
    record = json.loads(pl.read_parquet_metadata(path)["evenfill"])
    assert [line[1:3] for line in record["limits"]][1:] == [
        ["floors", "north"],
        ["floors", "south"],
    ]
    held = ef.allocate_table(today, previous=path, key="id", inertia=0.5, **KEPT_JOB)
    assert held["allocation"].to_list() == pytest.approx(
        pl.read_parquet(path)["allocation"].to_list()
    )
    assert ef.allocate_table(today, **KEPT_JOB)["allocation"][3] < 0.9
    assert "floors" in str(ef.explain(path, {"pair": 3}))
