"""A plan gives each row, on its own, what `allocate` gave it among all the others."""

import json
import math
import pickle
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq
import pytest

import evenfill as ef
import markets
from checks import assert_same_bits

FIXTURES = Path(__file__).parents[1] / "fixtures" / "format-1"
ROWS = markets.table(shuffled=True)
SMALL = pl.DataFrame({"id": [1, 2, 3, 4], "value": [4, 2, 2, 1], "cost": 1, "label": list("abbc")})
ADDED = ["allocation", "allocated_cost", "group_ratio"]


def rule_of(name):
    return ef.Smooth(0.3) if name == "smooth" else markets.rule(name)


def reloaded(plan):
    plan.save("plan.json")
    return ef.Plan.load("plan.json")


def assert_same_added(actual, expected):
    for name in ADDED:
        assert_same_bits(actual[name], expected[name])


@pytest.mark.parametrize("by", [None, "market"])
@pytest.mark.parametrize("whole", [{}, {"whole_units": True, "key": "id", "seed": 5}], ids=len)
@pytest.mark.parametrize("name", [*markets.RULES, "smooth"])
def test_same_bits_as_allocate(folder, room, name, whole, by):
    rows = ROWS.with_columns(pl.col("cap").ceil(), pl.col("cost").abs()) if whole else ROWS
    options = {"budget": "funds" if by else 5000, "by": by, "rule": rule_of(name), **whole}
    expected = ef.allocate_table(rows, **options)
    plan = ef.fit(rows, **options)
    for copy in plan, reloaded(plan), pickle.loads(pickle.dumps(plan)):
        assert_same_added(copy.apply(rows.reverse()), expected.reverse())
        assert copy.summary.to_dict() == plan.summary.to_dict()
    for row in 0, 77, 499:
        assert plan.apply(rows.row(row, named=True)) == expected.row(row, named=True)


@pytest.mark.parametrize("budget", [0, 5000, 1e12])
@pytest.mark.parametrize("share", ["level", "proportional"])
@pytest.mark.parametrize("tolerance", [0, 0.2, math.inf])
def test_extremes_are_saved_as_strict_json(folder, budget, share, tolerance):
    options = {"budget": budget, "share": share, "tolerance": tolerance}
    output, applied = reloaded(ef.fit(ROWS, **options)).apply(ROWS, return_summary=True)
    expected = ef.allocate(*ROWS["value", "cost", "cap"], **options)
    assert_same_bits(output["allocation"], expected.allocation)
    assert applied.to_dict().items() <= expected.to_dict().items()
    json.loads(Path("plan.json").read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize("name", ["bands", "labels", "given", "grid", "nearest"])
def test_skipped_rows(folder, name):
    rows = markets.changed(markets.changed(ROWS, "label", 0, None), "x", 1, None)
    rows = markets.changed(rows, "value", 2, None)
    options = {"budget": 5000, "rule": rule_of(name), "on_missing": "skip"}
    plan = reloaded(ef.fit(rows, **options))
    assert_same_added(plan.apply(rows), ef.allocate_table(rows, **options))


@pytest.mark.parametrize("kind", ["lazy", "to_pandas", "to_arrow"])
def test_each_kind_of_table(kind):
    table = getattr(SMALL, kind)()
    plan = ef.fit(table, budget=2)
    for output in plan.apply(table), plan.apply(table, return_summary=True)[0]:
        assert type(output) is type(table)
        frame = output.collect() if kind == "lazy" else pl.DataFrame(output)
        assert frame["allocation"].to_list() == [1, 0.5, 0.5, 0]


def test_a_lazy_query_goes_on():
    query = ef.fit(SMALL, budget=2).apply(SMALL.lazy())
    assert query.filter(allocation=0.5).select("id").collect()["id"].to_list() == [2, 3]


@pytest.mark.parametrize("name", markets.RULES)
def test_no_rows(folder, name):
    assert ef.fit(ROWS, budget=9, rule=rule_of(name)).apply(ROWS.clear()).columns[-3:] == ADDED
    assert reloaded(ef.fit(ROWS.clear(), budget=9, rule=rule_of(name))).summary.rows == 0


def test_apply_reports_overspending():
    _, applied = ef.fit(SMALL, budget=2).apply(pl.concat([SMALL] * 3), return_summary=True)
    assert (applied.rows, applied.spent, applied.value, applied.budget) == (12, 6, 18, 2)
    assert "exceeded" in repr(applied)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rule": ef.Labels("label")}, "no group for 'z'"),
        ({"rule": ef.Labels("label", dict.fromkeys("abc", 1))}, "no group for 'z'"),
        ({"rule": ef.Cells("id", 0.5)}, "no group for 9"),
        ({"by": "label"}, "no instance label='z'"),
    ],
)
def test_unseen_groups_and_instances(options, message):
    plan = ef.fit(SMALL, budget=1, **options)
    for _ in range(2):
        with pytest.raises(ef.InputError, match=message):
            plan.apply({"id": 9, "value": 1, "cost": 1, "label": "z"})
    assert_same_added(plan.apply(SMALL), ef.allocate_table(SMALL, budget=1, **options))


def test_an_unseen_label_with_a_given_ratio(folder):
    rule = ef.Labels("label", {"a": 4, "b": 2, "c": 1, "z": 3})
    plan = reloaded(ef.fit(SMALL, budget=2, rule=rule))
    assert plan.apply({"value": 1, "cost": 1, "label": "z"})["allocation"] == 1


def test_a_group_that_had_no_rows_in_an_instance():
    plan = ef.fit(SMALL, budget=0.5, by="id", rule=ef.Labels("label"))
    for row in {"id": 1, "label": "c"}, {"id": 4, "label": "a"}:
        assert plan.apply(row | {"value": 9, "cost": 1})["allocation"] == 0


def test_a_representative_that_had_no_rows():
    plan = ef.fit(SMALL, budget=2, rule=ef.Cells("id", 2, [2, 50]))
    assert plan.apply({"id": 50, "value": 9, "cost": 1})["allocation"] == 0


def test_a_failed_instance():
    rows = markets.changed(SMALL, "value", 0, None)
    options = {"budget": 1, "by": "label", "on_error": "report"}
    plan = ef.fit(rows, **options)
    assert_same_added(plan.apply(rows), ef.allocate_table(rows, **options))


def test_bad_rows_and_requests(folder):
    plan = ef.fit(SMALL, budget=2)
    with pytest.raises(ef.InputError, match="null at row 2"):
        plan.apply(markets.changed(SMALL, "cost", 2, None))
    with pytest.raises(ef.InputError, match="cost"):
        plan.apply({"value": 1})
    with pytest.raises(ef.InputError, match="cannot use previous"):
        ef.fit(SMALL, budget=2, previous="value")
    with pytest.raises(ef.InputError, match="cannot store the expression"):
        ef.fit(SMALL, budget=2, value=pl.col("value") * 2).save("plan.json")
    assert not list(folder.iterdir())


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text.replace('"format": 1', '"format": 99'), "format version 99.*upgrade"),
        (lambda text: text.replace("0.5", "0.6"), "damaged.*checksum"),
        (lambda text: text[:200], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: "[1]", "not a plan"),
    ],
)
def test_damaged_files(folder, damage, message):
    Path("plan.json").write_text(damage((FIXTURES / "bands.json").read_text()))
    with pytest.raises(ef.InputError, match=message):
        ef.Plan.load("plan.json")


@pytest.mark.parametrize(
    "flags", [[], ["--group-by", "label", "--by", "market"], ["--where", "id > 9", "--value", "id"]]
)
def test_commands(cli, flags):
    ROWS.write_csv("rows.csv")
    ROWS.write_parquet("rows.parquet")
    flags = ["--budget", "40%", *flags]
    assert cli("fit", "rows.csv", "-o", "plan.json", *flags).status == 0
    applied = cli("apply", "plan.json", "rows.parquet", "-o", "a.parquet", "--json")
    solved = cli("allocate", "rows.parquet", "-o", "b.parquet", "--json", *flags)
    assert pl.read_parquet("a.parquet").equals(pl.read_parquet("b.parquet"))
    spent = json.loads(solved.stdout)["spent"]
    assert json.loads(applied.stdout)["spent"] == pytest.approx(spent, rel=1e-15)
    assert cli("apply", "absent.json", "rows.csv").status == 2
    assert cli("fit", "rows.csv", "-o", "rows.csv", *flags).status == 2


def test_apply_names_the_file_and_row(cli):
    ef.fit(SMALL, budget=2, rule=ef.Labels("label")).save("plan.json")
    markets.changed(SMALL, "label", 3, "z").write_parquet("new.parquet")
    run = cli("apply", "plan.json", "new.parquet", "-o", "out.parquet")
    assert run.status == 2
    assert "no group for 'z' at row 3 of new.parquet" in run.stderr
    assert not Path("out.parquet").exists()


def test_parquet_metadata(folder):
    summary = ef.allocate_dataset(SMALL, "out.parquet", budget=2, tolerance=0.05)
    record = json.loads(pq.read_metadata("out.parquet").metadata[b"evenfill"])
    assert (record["format"], record["summary"]) == (1, summary.to_dict())
    assert record["settings"]["rule"] == {"name": "bands", "tolerance": 0.05}
    later = {"evenfill": json.dumps(record | {"format": 2})}
    pl.read_parquet("out.parquet").write_parquet("later.parquet", metadata=later)
    with pytest.raises(ef.InputError, match="format version 2"):
        ef.allocate_table(SMALL, budget=2, previous="later.parquet", key="id")


# The fixtures stand for files that users keep, so they are never written again.
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("bands", [1, 0.5, 0.5, 0]),
        ("labels", [1, 0.5, 0.5, 0]),
        ("cells", [1, 0.5, 0.5, 0]),
        ("quantiles", [2 / 3, 2 / 3, 2 / 3, 0]),
        ("smooth", [1, 0.5, 0.5, 0]),
        ("by", [0.5, 0.25, 0.25, 0.5]),
    ],
)
def test_plans_of_format_1(name, expected):
    output = ef.Plan.load(FIXTURES / f"{name}.json").apply(SMALL)
    assert output["allocation"].to_list() == pytest.approx(expected, abs=1e-12)


def test_an_output_of_format_1_as_previous():
    rows = SMALL.with_columns(value=pl.Series([4.0, 2.1, 1.9, 1.0]))
    options = {"budget": 2, "tolerance": 0.1}
    held = ef.allocate_table(rows, previous=FIXTURES / "output.parquet", key="id", **options)
    assert held["allocation"].to_list() == [1, 0.5, 0.5, 0]
    assert ef.allocate_table(rows, **options)["allocation"].to_list() == [1, 1, 0, 0]


@pytest.mark.parametrize(
    "dtype", [pl.Date, pl.Datetime("ms"), pl.Datetime("ns", "UTC"), pl.Duration("ms"), pl.Float32]
)
def test_a_single_row_keeps_the_types_of_its_keys(folder, dtype):
    keys = pl.col("id") / 10 if dtype == pl.Float32 else pl.col("id") * 1000
    rows = ROWS.head(20).select(value=2, cost=1, k=keys.cast(dtype))
    for options in {"by": "k"}, {"rule": ef.Labels("k")}, {"key": "k", "whole_units": True}:
        plan = reloaded(ef.fit(rows, budget="50%", **options))
        expected = ef.allocate_table(rows, budget="50%", **options)
        assert [plan.apply(row) for row in rows.to_dicts()] == expected.to_dicts()


def test_a_single_row_with_other_cells():
    plan = ef.fit(SMALL, budget=1, value=1, cost=1)
    assert plan.apply({"other": object()})["allocation"] == 0.25
    with pytest.raises(ef.InputError, match="already has a column 'allocation'"):
        plan.apply({"allocation": 1})


@pytest.mark.parametrize(
    "options",
    [{"value": "value / avg(value)"}, {"cost": pl.col("id").rank()}, {"where": "id > avg(id)"}],
)
def test_expressions_over_other_rows_are_refused(options):
    with pytest.raises(ef.InputError, match="depends on other rows"):
        ef.fit(SMALL, budget=2, **options)


@pytest.mark.parametrize(
    "value",
    [
        "case when id in (1, 2) then value else 1 end",
        "coalesce(ln(value), 0) + length(label)",
        pl.col("label").replace_strict({"a": 1, "b": 2, "c": 3}),
        pl.col("value").fill_null(0).clip(0, 3),
    ],
)
def test_expressions_of_one_row(value):
    expected = ef.allocate_table(SMALL, budget=2, value=value)
    assert ef.fit(SMALL, budget=2, value=value).apply(SMALL).equals(expected)


@pytest.mark.parametrize("radius", [float("inf"), 0.5])
def test_cells_of_any_size_know_their_own_rows(folder, radius):
    rows = pl.DataFrame({"value": [3, 2, 1], "cost": 1, "at": [1.7e18, 1.7e18 + 256, -4.0]})
    options = {"budget": 1.5, "rule": ef.Cells("at", radius)}
    ef.fit(rows, **options).save("plan.json")
    assert ef.Plan.load("plan.json").apply(rows).equals(ef.allocate_table(rows, **options))


@pytest.mark.parametrize("job", [{"by": "wait"}, {"rule": ef.Labels("wait")}], ids=["by", "labels"])
@pytest.mark.parametrize(("fitted", "applied"), [("ms", "us"), ("us", "ms"), ("ms", "ns")])
def test_durations_in_another_unit(folder, job, fitted, applied):
    """A millisecond in one unit has as many ticks as a second in the next."""
    wait = pl.Series([1, 1, 1000, 1000, 10**6, 10**6]).cast(pl.Duration("ms"))
    rows = pl.DataFrame({"wait": wait, "value": [9, 8, 2, 1, 5, 4], "cost": 1})
    plan = reloaded(ef.fit(rows.cast({"wait": pl.Duration(fitted)}), budget="40%", **job))
    output = plan.apply(rows.cast({"wait": pl.Duration(applied)}))
    assert_same_added(output, ef.allocate_table(rows, budget="40%", **job))


@pytest.mark.parametrize(
    ("name", "expected"),
    [("choices", [0, 1, 0.5, 0.5]), ("bounds", [0.74375, 0.9875, 1, 1]), ("best", [0, 1, 1, 0])],
)
def test_plans_of_format_2_still_load(name, expected):
    rows = pl.DataFrame(
        {"id": range(4), "pair": [1, 1, 2, 2], "value": [54, 56, 21, 22], "cost": [6, 7, 3, 4]}
    )
    plan = ef.Plan.load(FIXTURES.parent / "format-2" / f"{name}.json")
    assert plan.apply(rows)["allocation"].to_list() == pytest.approx(expected)


def test_a_plan_has_the_oldest_format_that_holds_it(folder):
    rows = pl.DataFrame({"id": range(3), "value": [9, 2, 1], "cost": [5, 1, 1]})
    for format_, job in (1, {}), (2, {"minimum": 0}), (2, {"whole_units": True, "key": "id"}):
        ef.fit(rows, budget=3, **job).save("plan.json")
        assert json.loads(Path("plan.json").read_text())["format"] == format_


def test_a_plan_decides_one_customer_alone():
    rows = pl.DataFrame({"c": [1, 1, 2, 2], "value": [3.0, 5, 1, 1.5], "cost": [1, 2, 1, 2]})
    plan = ef.fit(rows, budget=3, one_of="c")
    assert plan.apply({"c": 9, "value": [2, 2.1], "cost": [1, 2]})["allocation"] == [1, 0]
    assert plan.apply(rows.lazy()).head(1).collect()["allocation"].to_list() == [0]
