"""`inertia`, `max_moved` and `blend` give the same bits wherever `previous` is taken."""

import json
import math
from functools import cache
from itertools import product

import numpy as np
import polars as pl
import pytest

import clusters
import evenfill as ef
import richer
from checks import assert_same_bits

STAYING = {
    "inertia": {"inertia": 0.3},
    "max_moved": {"max_moved": "2%"},
    "blend": {"blend": 0.6},
    "all": {"inertia": 0.05, "max_moved": "1%", "blend": 0.4},
}
CHOICES, WHOLE, LIMIT = {"one_of": "customer"}, {"whole_units": True}, "cost per region >= 31%"
PROBLEMS = {
    "plain": {},
    "choices": CHOICES,
    "limits": {"limits": [LIMIT]},
    "whole": WHOLE,
    "best": {"rounding": "best"},
    "everything": CHOICES | WHOLE | {"limits": [LIMIT]},
}
BY_COLUMN = ["many", "expr", "table", "lists", "stream", "dataset", "cluster"]
BY_KEY = ["expr", "table", "lazy", "dataset", "cluster", "command"]
WAYS = [(name, "column") for name in BY_COLUMN] + [(name, "key") for name in BY_KEY]
ADDED = ["allocation", "group_ratio", "estimate"]


def days():
    """Some customers go, some come, and values, costs and caps all move."""
    rows, rng = richer.table(150).drop("least", "pull", "last"), np.random.default_rng(1)
    owner = pl.col("customer").rle_id()
    # With many refunds, nearly all rows would be funded on both days.
    cost = pl.when(pl.col("cost") < -0.3).then(-pl.col("cost")).otherwise("cost")
    rows = rows.with_columns(cost=cost, market=owner % 2, region=owner % 3)
    moved = rows.with_columns(
        pl.col("value") * rng.lognormal(0, 0.5, rows.height),
        pl.col("cost") * rng.choice([0.75, 1, 1, 1.25], rows.height),
        pl.col("cap") + (pl.col("cap") > 1) * rng.choice([0, 0, 0, -0.5, -1], rows.height),
    )
    today = moved.filter(owner >= 10)
    return rows.filter(owner < 140), today[rng.permutation(today.height)]


FIRST, SECOND = days()


def as_arrays(rows, job):
    own = {role: rows[job[role]] for role in ("key", "one_of") if role in job}
    if "limits" in job:
        own["limits"] = [ef.Limit(rows["cost"], at_least="31%", per=rows["region"])]
    if "old_allocation" in rows.columns:
        own["previous"] = {n: rows[f"old_{n}"] for n in ADDED if f"old_{n}" in rows.columns}
    return job | own


def added(result):
    found = {name: getattr(result, name) for name in ADDED}
    return pl.DataFrame({n: c for n, c in found.items() if c is not None}, nan_to_null=True)


def one_by_one(rows, job, by):
    """The rows with what `ef.allocate` adds to each instance, and the change in each."""
    parts, changes = [], []
    for part in rows.partition_by(by) if by else [rows]:
        columns = part["value", "cost", "cap"]
        result = ef.allocate(*columns, **as_arrays(part, job), return_groups=True)
        parts.append(part.hstack(added(result)))
        changes.append(result.change)
    return pl.concat(parts), changes


@cache
def case(staying, problem, by):
    """The options, the first output, the second input with that beside it, and what is due."""
    job = {"budget": "45%", "tolerance": 0.1, "key": "id"} | PROBLEMS[problem]
    old, _ = one_by_one(FIRST, job | STAYING[staying], by)
    last = old.select("id", pl.selectors.by_name(ADDED, require_all=False).name.prefix("old_"))
    today = SECOND.join(last, "id", "left", maintain_order="left")
    wanted, changes = one_by_one(today, job | STAYING[staying], by)
    without, _ = one_by_one(today, job | {"inertia": 0}, by)
    assert not without["allocation"].equals(wanted["allocation"])
    return job | STAYING[staying], old, today, wanted.sort("id"), changes


def flags(job):
    for name, given in job.items():
        flag = "--limit" if name == "limits" else f"--{name.replace('_', '-')}"
        yield from [flag] if given is True else [flag, given[0] if name == "limits" else given]


def run(name, rows, job, by, cli):
    """The output, and the change if the interface tells it."""
    if name in ("many", "lists", "stream"):
        rows = rows.sort(by, maintain_order=True) if by else rows
        by = by or pl.lit(0).alias("all")
    match name:
        case "many":
            sizes = rows.with_columns(key=by)["key"].rle().struct["len"]
            options = as_arrays(rows, job) | {"offsets": [0, *sizes.cum_sum()]}
            result = ef.allocate_many(*rows["value", "cost", "cap"], **options)
            return rows.hstack(added(result)), result.change.to_dict()
        case "expr":
            rest = {option: given for option, given in job.items() if option != "budget"}
            terms = [ef.expr.allocate(cap="cap", **job)]
            terms += [ef.expr.estimate(cap="cap", **rest)] if "blend" in job else []
            return rows.with_columns(term.over(by) if by else term for term in terms), None
        case "table":
            return ef.allocate_table(rows, by=by, **job), None
        case "lazy":
            return ef.allocate_table(rows.lazy(), by=by, **job).collect(), None
        case "lists":
            lists = rows.group_by(instance=by).agg(pl.all()).drop("instance")
            return ef.allocate_table(lists, **job).explode(pl.all(), empty_as_null=False), None
        case "stream":
            batches = rows.with_columns(instance=by).to_arrow().to_batches(70)
            return pl.from_arrow(ef.stream(batches, by="instance", **job).read_all()), None
        case "dataset":
            change = ef.allocate_dataset(rows, "out.parquet", by=by, **job).change
            return pl.read_parquet("out.parquet"), change.to_dict()
        case "cluster":
            clusters.write(rows)
            summary = ef.allocate_dataset("in", "out/", by=by, cluster=clusters.client(), **job)
            return clusters.read("out"), summary.change.to_dict()
    rows.write_csv("in.csv")
    job = job | ({"by": by} if by else {})
    done = cli("allocate", "in.csv", "-o", "out.parquet", "--json", *flags(job))
    assert done.status == 0, done.stderr
    return pl.read_parquet("out.parquet"), json.loads(done.stdout)["change"]


# A cluster is slow, so it tries each option alone only on plain rows.
CASES = [
    pytest.param(staying, problem, way, id="-".join([staying, problem, *way]))
    for staying, problem, way in product(STAYING, PROBLEMS, WAYS)
    if way[0] != "cluster" or staying == "all" or problem == "plain"
]


@pytest.mark.parametrize(("staying", "problem", "way"), CASES)
def test_same_bits(staying, problem, way, cli, monkeypatch):
    # One instance and several, and much room and little, take turns.
    turn = list(STAYING).index(staying) + list(PROBLEMS).index(problem) + WAYS.index(way)
    by = "market" if turn % 2 else None
    if turn % 4 < 2:
        monkeypatch.setattr("evenfill._engine.memory._MOST_ROOM", 64)
    job, old, today, wanted, changes = case(staying, problem, by)
    name, matching = way
    if matching == "key":
        old.write_parquet("old.parquet")
        today, job = SECOND, job | {"previous": "old.parquet"}
    else:
        job = job | {"previous": "old_allocation"}
    found, change = run(name, today, job, by, cli)
    assert ("estimate" in found.columns) == ("blend" in job)
    for column in set(ADDED) & set(found.columns):
        assert_same_bits(found.sort("id")[column], wanted[column])
    if change is not None:
        assert change["taken"] == math.fsum(own.taken for own in changes)
        for count in "switched", "matched", "new":
            assert change[count] == sum(getattr(own, count) for own in changes)


@pytest.mark.parametrize("name", sorted({*BY_COLUMN, *BY_KEY} - {"many", "command"}))
@pytest.mark.parametrize("problem", ["plain", "everything"])
def test_with_no_previous_every_row_is_new(problem, name, cli):
    job, old, *_ = case("all", problem, "market")
    if name in ("dataset", "cluster"):
        job = job | {"previous": "out.parquet" if name == "dataset" else "out/"}
        clusters.write(FIRST)
        cluster = clusters.client() if name == "cluster" else None
        with pytest.warns(UserWarning, match="first run"):
            summary = ef.allocate_dataset(
                "in", job["previous"], by="market", cluster=cluster, **job
            )
        assert summary.change is None
        found = clusters.read("out") if cluster else pl.read_parquet("out.parquet")
    else:
        found, _ = run(name, FIRST, job, "market", cli)
    for column in "allocation", "estimate":
        assert_same_bits(found.sort("id")[column], old.sort("id")[column])


@pytest.mark.parametrize("output", ["out.csv", "out.xlsx", "out.jsonl", "out/"])
def test_day_one_is_the_same_command(output, cli):
    job, _, _, wanted, _ = case("all", "choices", None)
    for day, rows in enumerate([FIRST, SECOND]):
        rows.write_parquet("in.parquet")
        done = cli("allocate", "in.parquet", "-o", output, "--previous", output, *flags(job))
        assert done.status == 0, done.stderr
        assert ("first run" in done.stderr) == (day == 0)
        assert done.stdout.startswith("taken") == (day == 1)
    ef.allocate_dataset(output, "read.parquet", budget=1, prefix="again_")
    found = pl.read_parquet("read.parquet").sort("id")
    # A workbook holds 16 digits.
    slack = 1e-12 if output.endswith("xlsx") else 0
    for column in "allocation", "estimate":
        np.testing.assert_allclose(found[column].cast(float), wanted[column], slack, slack)


def test_any_other_missing_previous_is_an_error(cli, folder):
    FIRST.write_parquet("in.parquet")
    job = {"budget": "45%", "inertia": 0.3, "key": "id", "previous": "old.parquet"}
    for output in "out.parquet", None:
        with pytest.raises(ef.InputError, match=r"old\.parquet"):
            ef.allocate_dataset("in.parquet", output, **job)
    with pytest.raises(ef.InputError, match=r"old\.parquet"):
        ef.allocate_table(FIRST, **job)
    assert cli("allocate", "in.parquet", "-o", "out.parquet", *flags(job)).status == 2
    assert not (folder / "out.parquet").exists()


def test_day_one_asks_for_the_key_that_day_two_will_need(folder):
    with pytest.raises(ef.InputError, match="key"):
        ef.allocate_dataset(FIRST, "out.csv", budget=5, previous="out.csv")


@pytest.mark.parametrize("name", ["expr", "table", "dataset"])
def test_a_blend_can_start_from_an_output_without_estimates(name, cli):
    job = {"budget": "45%", "key": "id", "inertia": 0.3}
    # The user's own column of that name is no estimate of ours.
    old = ef.allocate_table(FIRST.with_columns(estimate=1000), **job)
    wanted = ef.allocate_table(SECOND, previous=old, **job)
    with pytest.warns(UserWarning, match="no estimates"):
        found, _ = run(name, SECOND, job | {"previous": old, "blend": 0.5}, None, cli)
    assert_same_bits(found["allocation"], wanted["allocation"])
    assert_same_bits(found["estimate"], SECOND["value"])


@pytest.mark.parametrize("by", [None, "market"])
def test_pandas_prefixes_and_skipped_rows(by, folder, room):
    job = {"budget": "45%", "key": "id", "on_missing": "skip"} | STAYING["all"]
    first, second = (
        rows.with_columns(value=pl.when(pl.col("id") % step > 0).then("value"))
        for rows, step in ((FIRST, 11), (SECOND, 13))
    )
    old = ef.allocate_table(first.to_pandas(), by=by, prefix="old_", **job)
    last = pl.from_pandas(old[["id", "old_allocation", "old_estimate"]])
    wanted, _ = one_by_one(second.join(last, "id", "left"), job, by)
    ef.allocate_dataset(second, "out.parquet", by=by, previous=old, **job)
    table = pl.from_pandas(ef.allocate_table(second.to_pandas(), by=by, previous=old, **job))
    for found in table, pl.read_parquet("out.parquet"):
        for column in ADDED:
            assert_same_bits(found.sort("id")[column], wanted.sort("id")[column])


def test_a_failed_instance_holds_nothing_and_its_bad_value_is_not_blended(folder, room):
    job = {"budget": "45%", "key": "id", "by": "market", "on_error": "report"} | STAYING["all"]
    broken = FIRST.with_columns(value=pl.when(market=1).then(math.inf).otherwise("value"))
    ef.allocate_dataset(broken, "out.parquet", **job)
    assert pl.read_parquet("out.parquet").equals(ef.allocate_table(broken, **job))
    ef.allocate_dataset(SECOND, "out.parquet", previous="out.parquet", **job)
    afresh = ef.allocate_table(SECOND.filter(market=1), **job)
    assert pl.read_parquet("out.parquet").filter(market=1).equals(afresh)
