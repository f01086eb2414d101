"""Each short route gives the bits of the general one."""

from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from support import instances
from support.checks import assert_same_bits, assert_same_result

import evenfill as ef
from evenfill._api import tables
from evenfill._engine import instances as solving
from evenfill._engine import matching
from evenfill._results.summary import FIGURES

KINDS = pytest.mark.parametrize("kind", instances.ALL, ids=lambda kind: kind.__name__)


def generally(value, cost, cap, **options):
    """A least ratio that no row is below, and a minimum of 0, rule out every short route."""
    options = {"minimum": np.zeros(len(value))} | options
    return ef.allocate(value, cost, cap, min_ratio=1e-300, **options)


@KINDS
@pytest.mark.parametrize("rows", [1, 300, 2_049, 65_536, 70_000])
def test_one_instance(kind, rows):
    columns = instances.make(kind, rows)
    for budget, tolerance in ("30%", 0.01), (0.4 * abs(columns[1] @ columns[2]), 0):
        options = {"budget": budget, "tolerance": tolerance, "return_groups": True}
        found, expected = ef.allocate(*columns, **options), generally(*columns, **options)
        assert_same_result(found, expected)
        assert_same_bits(found.group_ratio, expected.group_ratio)


@pytest.mark.parametrize("role", ["minimum", "weight", "previous", None])
@pytest.mark.parametrize("odd", [None, 0.0, -0.0, -3.0, 1e-200, 1e100])
def test_the_one_sweep_leaves_odd_rows_to_the_others(role, odd):
    rng = np.random.default_rng(3)
    value, cost, cap = instances.make(instances.uniform, 90_000)
    value -= 20
    for column in (value, cost, cap)[: 2 if odd == -3 else 3] if odd is not None else ():
        column[rng.integers(len(cap), size=5)] = odd
    some = rng.integers(0, 2, len(cap)) * rng.random(len(cap))
    own = {"minimum": cap * some / 9, "weight": some, "previous": some + 0.5}
    options = {"budget": 9e5 + 1e200 * (role == "minimum" and odd == 1e100)}
    options |= {role: own[role]} if role else {}
    # An infinite ratio aside, it is the least ratio alone that rules out the sweep.
    expected = ef.allocate(value, cost, cap, min_ratio=1e-320, **options)
    assert_same_result(ef.allocate(value, cost, cap, **options), expected)


@pytest.mark.parametrize("column", range(3))
@pytest.mark.parametrize(("cell", "dtype"), [(np.nan, "d"), (1e200, "d"), (np.nan, "f")])
def test_the_one_sweep_passes_no_bad_cell(column, cell, dtype):
    columns = [x.astype(dtype) for x in instances.make(instances.uniform, 90_000)]
    columns[column][77_777] = cell
    with pytest.raises(ef.InputError, match="row 77777"):
        ef.allocate(*columns, budget=1e5)


@KINDS
@pytest.mark.parametrize("share", ["level", "proportional"])
def test_many_small_instances(kind, share):
    rng = np.random.default_rng(1)
    sizes = np.concatenate([rng.integers(0, most, 60) for most in (4, 14, 40, 300)])
    offsets = np.append(0, sizes.cumsum())
    columns = instances.make(kind, offsets[-1])
    for budget in "35%", rng.integers(0, 4, len(sizes)) * sizes * 4.0:
        options = {"share": share, "return_groups": True, "tolerance": 0.05}
        found = ef.allocate_many(*columns, offsets=offsets, budget=budget, **options)
        for i, (start, end) in enumerate(pairwise(offsets)):
            own = budget if isinstance(budget, str) else budget[i]
            expected = generally(*(x[start:end] for x in columns), budget=own, **options)
            assert_same_bits(found.allocation[start:end], expected.allocation)
            assert_same_bits(found.group_ratio[start:end], expected.group_ratio)
            for name in FIGURES:
                assert getattr(found, name)[i] == getattr(expected, name), (i, name)


@pytest.mark.parametrize("rows", [50, 5_000, 90_000])
@pytest.mark.parametrize(
    "options", [{}, {"min_ratio": 0.7}, {"on_missing": "skip"}, {"minimum": 0}]
)
def test_float32(rows, options):
    value, cost, cap = (x.astype("f") for x in instances.make(instances.every_kind, rows))
    value[3] = np.nan if "on_missing" in options else 1
    options = options | {"budget": "40%", "return_groups": True}
    expected = ef.allocate(*(x.astype(float) for x in (value, cost, cap)), **options)
    for own in cost, cost.astype(float):
        assert_same_result(found := ef.allocate(value, own, cap, **options), expected)
        assert_same_bits(found.group_ratio, expected.group_ratio)
    assert found.plot().axes


@pytest.mark.parametrize("kind", [instances.uniform, instances.ties])
@pytest.mark.parametrize("budget", ["40%", 7e4])
def test_float32_in_the_one_sweep(kind, budget):
    singles = [x.astype("f") for x in instances.make(kind, 150_003)]
    singles[1][[5, 70_000]] = -1, 0
    expected = generally(*(x.astype(float) for x in singles), budget=budget)
    assert_same_result(ef.allocate(*singles, budget=budget), expected)


@KINDS
@pytest.mark.parametrize("inertia", [0.05, 1, 2.5])
def test_rows_that_held_all_or_nothing_are_not_split(kind, inertia):
    rng, (value, cost, cap) = np.random.default_rng(5), instances.make(kind, 40_003)
    value = value - np.quantile(value, 0.1) * (inertia != 0.05)
    last = ef.allocate(value * rng.normal(1, 0.3, len(cap)), cost, cap, budget="45%").allocation
    odd = rng.choice([1, 0.5, 3, np.nan], len(cap), p=[0.85, 0.05, 0.05, 0.05])
    odd[9_000:12_000] = 0.5
    cases = [
        (cost, cap, {"tolerance": 0}),
        (cost, 1.0, {"share": "proportional", "tolerance": 0.2}),
        (2.0, cap, {"rule": ef.Smooth(0.05)}),
        (cost, cap, {"max_moved": "1%"}),
    ]
    for own_cost, own_cap, options in cases:
        options |= {"budget": "40%", "previous": last * odd, "inertia": inertia}
        found = ef.allocate(value, own_cost, own_cap, **options)
        expected = ef.allocate(value, own_cost, own_cap, min_ratio=1e-320, **options)
        assert_same_result(found, expected)


def test_out_takes_the_allocation():
    value, cost, cap = instances.make(instances.uniform, 600)
    result = ef.allocate(value, cost, cap, budget=900, out=(out := np.full(600, np.nan)))
    assert result.allocation is out
    assert_same_result(result, ef.allocate(value, cost, cap, budget=900))
    wide = ef.allocate(value.reshape(-1, 3), [1, 2, 3], budget=90, out=out.reshape(-1, 3))
    assert_same_bits(
        wide.allocation, ef.allocate(value.reshape(-1, 3), [1, 2, 3], budget=90).allocation
    )
    assert np.shares_memory(wide.allocation, out)
    with pytest.raises(ef.InputError, match="one_of"):
        ef.allocate(value, cost, budget=9, one_of=out, out=out)


def test_out_that_cannot_serve():
    value, last = np.arange(6.0), ef.allocate(np.arange(6.0), 1, budget=2, return_groups=True)
    cases = [np.zeros(5), np.zeros(6, "f"), np.zeros(12)[::2], [0.0] * 6, value, last.allocation]
    for out in [*cases, np.broadcast_to(0.0, 6), np.zeros((2, 3))]:
        with pytest.raises(ef.InputError, match="out"):
            ef.allocate(value, 1, budget=2, previous=last, out=out)
    for view in value[::-1], np.ma.array(value):
        with pytest.raises(ef.InputError, match="out shares its memory with value"):
            ef.allocate(view, 1, budget=2, out=value)
    assert value.tolist() == list(range(6))


@KINDS
def test_a_curve_of_many_rows(kind):
    columns, budgets = (
        instances.make(kind, 30_000),
        [f"{part}%" for part in (0, 1, 37, 38, 99, 100)],
    )
    for budget, point in zip(budgets, ef.curve(*columns, budgets=budgets).rows(), strict=True):
        own = ef.allocate(*columns, budget=budget)
        assert point == pytest.approx((own.budget, own.value, own.optimum, own.price), rel=1e-11)


@KINDS
@pytest.mark.parametrize("tolerance", [0, 0.01, 0.3])
def test_the_optimum_beside_previous_is_the_plain_one(kind, tolerance):
    rng, (value, cost, cap) = np.random.default_rng(4), instances.make(kind, 120_000)
    ratio, reach = np.abs(value / np.where(cost == 0, 1, cost)), 1 + tolerance
    lasts = [ratio * reach**shift for shift in (0.9, -0.9, rng.uniform(-2, 2, len(cap)))]
    lasts.append(np.where(rng.random(len(cap)) < 0.5, np.nan, ratio[::-1]))
    extras = [{}, {"weight": rng.random(len(cap))}, {"minimum": cap / 99}, {"min_ratio": 0.5}]
    for last, extra, budget in zip(lasts, extras, ["50%", "3%", "30%", "97%"], strict=True):
        options = {"budget": budget, "tolerance": tolerance, **extra}
        found = ef.allocate(value, cost, cap, previous=last, **options)
        plain = ef.allocate(value, cost, cap, **options)
        assert found.price == plain.price
        # A value within rounding of the optimum is reported in its place.
        slack = 0 if found.loss and plain.loss else 1e-15
        assert found.optimum == pytest.approx(plain.optimum, rel=slack, abs=0)


def test_integer_keys_draw_the_lots_of_their_text():
    value, cost, cap = instances.make(instances.ties, 80_000)
    options, keys = {"budget": "33%", "whole_units": True, "seed": 5}, np.arange(80_000) - 9
    found = ef.allocate(value, cost, cap, key=keys, **options)
    assert_same_result(found, ef.allocate(value, cost, cap, key=keys.astype(str), **options))


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("options", [{}, {"one_of": "pair"}, {"whole_units": True, "key": "k"}])
def test_by_in_an_expression(shuffled, options):
    table = instances.frame(instances.ties, 3_000).with_columns(
        a=pl.col("id") // 600, b=(pl.col("id") // 30 % 20).cast(str), k=pl.col("id") % 30
    )
    table = table.with_columns(pair=pl.col("k") // 2, money=5.0 + pl.col("a"))
    table = table.sample(fraction=1, shuffle=shuffled, seed=0)
    table = pl.concat([table[:77], table[77:]], rechunk=False)
    for budget in "money", "30%":
        columns = "value", "cost", "cap"
        found = table.select(ef.expr.allocate(*columns, budget=budget, by=["a", "b"], **options))
        each = ef.expr.allocate(*columns, budget=budget, **options).over("a", "b")
        assert found.equals(table.select(each))


def test_by_in_an_expression_with_previous_and_with_faults():
    table = instances.frame(instances.uniform, 200).with_columns(
        m=pl.col("id") % 4, id=pl.col("id") // 4
    )
    last = ef.allocate_table(table.reverse(), budget="60%", by="m", cap=1)
    options = {"budget": "30%", "by": "m", "previous": last, "key": "id", "inertia": 0.5}
    expected = ef.allocate_table(table, cap=1, **options)["allocation"]
    assert table.select(ef.expr.allocate(**options)).to_series().equals(expected)
    with pytest.raises(pl.exceptions.ComputeError, match=r"for .*2.*row 6"):
        table.with_columns(table["cost"].scatter(6, None)).select(
            ef.expr.allocate(budget=1, by="m")
        )
    with pytest.raises(ef.InputError, match="group_by"):
        ef.expr.summary(budget=1, by="m")


def test_a_job_that_is_asked_for_again(monkeypatch):
    table = instances.frame(instances.uniform, 40).with_columns(m=pl.col("id") % 3)
    options = {"value": "value * 2", "by": ["m"]}
    expected = {
        b: ef.allocate_table(table.lazy(), budget=b, **options).collect() for b in (9, 70.5)
    }
    for _ in range(2):
        ef.allocate_table(table, budget=1, **options)
    with monkeypatch.context() as patch:
        patch.setattr(tables, "_allocate", None)
        for budget, rows in expected.items():
            assert ef.allocate_table(table, budget=budget, **options).equals(rows)
    with pytest.raises(ef.InputError, match="budget is -1"):
        ef.allocate_table(table, budget=-1, **options)
    with pytest.raises(ef.InputError, match=r"m=2.*null at row 5"):
        ef.allocate_table(table.with_columns(table["cost"].scatter(5, None)), budget=1, **options)
    with pytest.raises(ef.InputError, match="cost"):
        ef.allocate_table(table.with_columns(cost=pl.lit("x")), budget=1, **options)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"by": "m"},
        {"one_of": "c", "by": "m"},
        {"one_of": "c", "limits": ["cap <= 9"]},
        {"rule": ef.Quantiles(3), "minimum": 0.001, "on_missing": "skip"},
    ],
)
def test_a_plan_serves_a_row_as_it_does_a_table(options, monkeypatch):
    table = instances.frame(instances.every_kind, 90).with_columns(
        c=pl.col("id") // 3, m=(pl.col("id") // 30).cast(str), cap=pl.col("cap") + 0.1
    )
    plan = ef.fit(table, budget=300, **options)
    expected = plan.apply(table)
    if "one_of" in options:
        table, expected = (
            x.group_by("c", "m", maintain_order=True).all() for x in (table, expected)
        )
    first, *rows = table.to_dicts()
    plan.apply(first)
    with pytest.raises(ef.InputError, match="cap"):
        plan.apply(first | {"cap": -1.0})
    monkeypatch.setattr(plan, "_on_table", None)
    assert list(map(plan.apply, rows)) == expected.to_dicts()[1:]


def days(keys):
    rng = np.random.default_rng(2)
    rows = instances.frame(instances.uniform, 3_000).with_columns(id=pl.Series(keys))
    last = ef.allocate_table(rows, budget="40%")
    return rows.with_columns(pl.col("value") * rng.normal(1, 0.02, 3_000)), last


@pytest.mark.parametrize("order", ["sorted", "text", "same", "turns", "floats as text"])
@pytest.mark.parametrize("churn", [False, True])
def test_previous_in_step(order, churn, monkeypatch, tmp_path):
    keys = np.arange(3_000) * 3
    keys = {
        "text": [f"{key:05}" for key in keys],
        "same": np.random.default_rng(0).permutation(keys),
        "turns": np.roll(keys, -5),
        "floats as text": [f"{10_000 + key}.0" for key in keys],
    }.get(order, keys)
    rows, last = days(keys)
    if churn:
        place = pl.int_range(pl.len())
        rows = rows.filter(place % 7 > 0, ~place.is_between(900, 1_800))
        last = last.filter(place % 5 > 0, place < 2_900)
    rows.write_parquet(source := tmp_path / "rows.parquet", row_group_size=100)
    last = pl.concat(last.iter_slices(170), rechunk=False)

    def run():
        options = {"budget": "40%", "previous": last, "key": "id", "inertia": 0.1}
        summary = ef.allocate_dataset(source, tmp_path / "out.parquet", **options)
        return summary.to_dict(), pl.read_parquet(tmp_path / "out.parquet").rows()

    with monkeypatch.context() as patch, pl.Config(streaming_chunk_size=128):
        if order in ("sorted", "text") or not churn:
            patch.setattr(matching._Matching, "_joined", None)
        found = run()
    monkeypatch.setattr(matching._Matching, "_may_align", lambda *_: False)
    assert found == run()


def test_keys_in_step_must_still_differ():
    rows, last = days(np.arange(3_000) % 2_999)
    with pytest.raises(ef.InputError, match="row 2999"):
        ef.allocate_table(rows, budget=1, previous=last, key="id")


@pytest.mark.parametrize("late", [None, 3, 49])
def test_instances_that_follow_one_another(late, monkeypatch, tmp_path):
    rows = instances.frame(instances.ties, 5_000).with_columns(m=(pl.col("id") // 100).cast(str))
    if late is not None:
        rows = pl.concat([rows, rows.filter(m=str(late))[:5]])
    rows.write_parquet(source := tmp_path / "rows.parquet", row_group_size=130)
    monkeypatch.setattr(solving, "_STRETCH_ROWS", 250)
    if late != 3:
        monkeypatch.setattr(solving, "_solve_dealt", None)
    with pl.Config(streaming_chunk_size=130):
        summary = ef.allocate_dataset(source, tmp_path / "out.parquet", budget="30%", by="m")
    assert summary.instances == 50
    assert pl.read_parquet(tmp_path / "out.parquet").equals(
        ef.allocate_table(rows, budget="30%", by="m")
    )


@pytest.mark.parametrize("tolerance", [0, 0.05, np.inf])
def test_a_curve_has_the_price_of_allocate_where_a_row_just_fits(tolerance):
    value, budgets = np.random.default_rng(0).lognormal(size=5_000), [100, 200, 300, 400]
    prices = [ef.allocate(value, 0.1, budget=own, tolerance=tolerance).price for own in budgets]
    assert ef.curve(value, 0.1, budgets=budgets, tolerance=tolerance)["price"].to_list() == prices


def test_a_plan_counts_a_choice_s_options_alike_on_each_call():
    table = pl.DataFrame({"c": [1, 1, 2], "o": ["a", "b", "a"], "value": [3, 3, 1], "cost": 1})
    plan = ef.fit(table, budget=1.5, one_of="c", key="o")
    row = {"c": 1, "o": ["a", "b"], "value": 3.0, "cost": 1.0}
    for _ in range(2):
        assert plan.apply(row)["allocation"] == [0.5, 0.5]
    with pytest.raises(ef.InputError, match="differ in length"):
        plan.apply(row | {"value": [3.0, 2.0, 1.0]})


def test_a_doubtful_amount_gets_its_note_on_each_call():
    table = instances.frame(instances.uniform, 100)
    for _ in range(4):
        with pytest.warns(UserWarning, match="1,500"):
            ef.allocate_table(table, budget="1,500")


@pytest.mark.parametrize("keeps_by", [False, True])
def test_an_expression_matches_previous_as_a_table_does(keeps_by):
    table = instances.frame(instances.uniform, 60)
    table = table.with_columns(m=pl.Series([None, "a", "b"] * 20))
    last = ef.allocate_table(table.reverse(), budget="70%", by="m", cap=1)
    options = {"budget": "30%", "by": "m", "key": "id", "inertia": 2}
    options["previous"] = last if keeps_by else last.drop("m")
    expected = ef.allocate_table(table, cap=1, **options)["allocation"]
    assert table.select(ef.expr.allocate(**options)).to_series().equals(expected)


def test_by_in_an_expression_may_be_a_literal_or_a_series():
    table = instances.frame(instances.uniform, 60).with_columns(m=pl.col("id") % 2, old=1.0)
    options = {"budget": 300, "previous": "old", "whole_units": True, "key": table["id"]}
    expected = table.select(ef.expr.allocate(by="m", **options))
    assert table.select(ef.expr.allocate(by=table["m"], **options)).equals(expected)
    assert table.select(ef.expr.allocate(by=[pl.lit(1), "m"], **options)).equals(expected)
