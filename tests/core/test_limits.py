"""Limits against HiGHS, on small hard instances and on large ones of each shape."""

import math
import re

import numpy as np
import pytest

import evenfill as ef
import limited
from checks import assert_same_bits


def solved(job, **options):
    """None if the limits conflict. Any other refusal is a failure."""
    try:
        return ef.allocate(**job, **options)
    except ef.InputError as error:
        assert re.search("cannot( both| all)? hold", error.problem), error  # noqa: PT017
        assert "loosen one" not in error.remedy  # noqa: PT017
        return None


def assert_near_optimum(job, result, wanted, tolerance):
    limited.assert_holds(job, result)
    worths = np.abs(job["value"]).ravel()
    slack = 1e-7 * max(abs(wanted), 1e-3 * worths @ result.allocation.ravel(), 1e-5 * worths.max())
    assert abs(result.optimum - wanted) <= slack
    assert 0 <= result.loss <= tolerance * abs(result.optimum) + slack


@pytest.mark.parametrize(("most", "count"), [(4, 100), (30, 200), (400, 25)])
@pytest.mark.parametrize("kind", limited.KINDS)
def test_small_instances(kind, most, count):
    conflicts = 0
    for seed in range(count):
        job, tolerance = limited.problem(kind, seed, most), [0, 0.01, 0.3][seed % 3]
        wanted, result = limited.optimum(job), solved(job, tolerance=tolerance)
        assert (wanted is None) == (result is None), seed
        if result is not None:
            assert_near_optimum(job, result, wanted, tolerance)
        conflicts += result is None
    assert conflicts < count / 2
    assert conflicts or kind == "tight" or count < 100


@pytest.mark.parametrize("seed", range(40))
def test_the_prices_prove_the_optimum(seed):
    job = limited.problem("smooth", seed, 200)
    if (result := solved(job)) and all(low < high for _, low, high in limited.lines(job)):
        assert limited.bound(job, result.limits) == pytest.approx(result.optimum, rel=1e-7)
    else:
        assert result or limited.optimum(job) is None


def large(shape, n=12_000):
    """More distinct choices than a sample holds, unless the shape says otherwise."""
    rng = np.random.default_rng(0)
    one_of, offer = np.divmod(np.arange(3 * n), 3)
    cost = (offer + 1) * rng.uniform(0.5, 1.5, n)[one_of]
    value = np.sqrt(cost) * rng.lognormal(0, 0.5, 3 * n)
    region, hours = rng.integers(0, 4, n)[one_of], rng.uniform(0, 2, 3 * n)
    if shape in ("few distinct rows", "one large class"):
        like = 3 * (one_of % 16 if shape[0] == "f" else one_of * (one_of % 2)) + offer
        value, cost, hours, region = (cells[like] for cells in (value, cost, hours, region))
    value = {"one ratio": 2 * cost, "heavy tails": value * (1 + rng.pareto(1.1, 3 * n))}.get(
        shape, value
    )
    budget = cost.sum() / 8
    limits = [ef.Limit(1, at_most=0.45 * n), ef.Limit(hours, at_most=0.3 * n)]
    limits += {
        "no room": [ef.Limit(cost, per=region, at_least=budget / 4)],
        "equalities": [ef.Limit(1, per=offer, at_least=n / 10, at_most=n / 10)],
        "many keys": [ef.Limit(1, per=one_of % 300 * 3 + offer, at_least=3)],
        "a rare key": [ef.Limit(1, per=(one_of < 3) & (offer == 2), at_least=2.5)],
        "conflict": [ef.Limit(1, per=offer, at_least=n / 6)],
    }.get(shape, [ef.Limit(value - 1.1 * cost, at_least=0)])
    return {
        "value": value,
        "cost": cost,
        "cap": 1.0,
        "one_of": one_of,
        "budget": budget,
        "limits": limits,
    }


SHAPES = ["smooth", "few distinct rows", "one large class", "one ratio", "heavy tails"]
SHAPES += ["no room", "equalities", "many keys", "a rare key"]


def reordered(job, order):
    def moved(cells):
        return cells[order] if np.ndim(cells) else cells

    limits = [ef.Limit(**{n: moved(c) for n, c in vars(own).items()}) for own in job["limits"]]
    return {name: moved(cells) for name, cells in job.items() if name != "limits"} | {
        "limits": limits
    }


@pytest.mark.parametrize("tolerance", [0, 0.05])
@pytest.mark.parametrize("shape", SHAPES)
def test_large_instances(shape, tolerance):
    job = large(shape)
    result = ef.allocate(**job, tolerance=tolerance)
    limited.assert_holds(job, result, is_tight=shape == "no room")
    assert result.spent <= job["budget"]
    assert result.loss <= tolerance * result.optimum
    if shape != "equalities":
        assert limited.bound(job, result.limits) == pytest.approx(result.optimum, rel=1e-7)
    order = np.random.default_rng(1).permutation(len(job["value"]))
    again = ef.allocate(**reordered(job, order), tolerance=tolerance, threads=1)
    assert_same_bits(again.allocation, result.allocation[order])
    assert again.limits.equals(result.limits)


@pytest.mark.parametrize("shape", ["smooth", "few distinct rows", "equalities"])
def test_larger_than_a_sample_against_highs(shape):
    job = large(shape, 4000)
    assert_near_optimum(job, ef.allocate(**job), limited.optimum(job), 0.01)


def test_a_large_conflict_is_named():
    job = large("conflict")
    with pytest.raises(
        ef.InputError, match="'units' and 'units per key' cannot both hold"
    ) as raised:
        ef.allocate(**job | {"budget": None, "limits": job["limits"][::2]})
    assert raised.value.remedy == "the ceiling of 'units' is 600 too low"


@pytest.mark.parametrize("kind", ["smooth", "tied", "signed"])
def test_a_conflict_is_as_small_as_can_be_and_gives_enough(kind):
    found = 0
    for job in (limited.problem(kind, seed, 12) for seed in range(150)):
        names = ["the budget"] * ("budget" in job) + [f"'n{i}'" for i in range(len(job["limits"]))]
        limits = [ef.Limit(**vars(own) | {"name": f"n{i}"}) for i, own in enumerate(job["limits"])]

        def only(kept, job=job, limits=limits):
            own = [limit for limit in limits if f"'{limit.name}'" in kept]
            return job | {
                "limits": own,
                "budget": job.get("budget") if "the budget" in kept else None,
            }

        if limited.optimum(job) is not None:
            continue
        with pytest.raises(ef.InputError) as raised:
            ef.allocate(**only(names))
        named = {name for name in names if name in raised.value.problem.partition(" cannot")[0]}
        assert limited.optimum(only(named)) is None
        assert all(limited.optimum(only(named - {name})) is not None for name in named)
        if short := re.search(r"the budget is (\S+) short", raised.value.remedy):
            by = float(short[1].replace(",", ""))
            assert limited.optimum(only(named) | {"budget": job["budget"] + by}) is not None
            assert limited.optimum(only(named) | {"budget": job["budget"] + 0.99 * by}) is None
            found += 1
    assert found


def test_equal_rows_are_treated_equally_and_near_ones_share():
    job = {"cost": 1, "limits": [ef.Limit(1, at_most=2)]}
    assert ef.allocate([9, 5, 5, 1], **job, tolerance=0).allocation.tolist() == [1, 0.5, 0.5, 0]
    assert 0.4 < ef.allocate([9, 5.01, 5, 1], **job, tolerance=0.05).allocation[2] < 0.5
    assert ef.allocate([9, 5.01, 5, 1], **job, tolerance=0).allocation.tolist() == [1, 1, 0, 0]


def test_rows_of_no_value_are_funded_only_for_a_floor():
    rows = {"value": [3, 0, 0, -1], "cost": 1, "budget": 10}
    assert ef.allocate(**rows, limits=["1 <= 9"]).allocation.tolist() == [1, 0, 0, 0]
    assert ef.allocate(**rows, limits=["1 >= 2"]).allocation == pytest.approx([1, 0.5, 0.5, 0])


@pytest.mark.parametrize("cap", [math.inf, 1e15])
def test_no_cap(cap):
    limits = [
        ef.Limit([1, 2], at_most=14),
        ef.Limit([3, -1], at_least=0),
        ef.Limit([1, -1], at_most=2),
    ]
    result = ef.allocate([3, 4], 0, cap, limits=limits, tolerance=0)
    assert result.allocation == pytest.approx([6, 4], rel=1e-12)
    assert result.limits["price"].to_list() == pytest.approx([7 / 3, 0, 2 / 3])


def test_no_cap_and_nothing_to_stop_it():
    with pytest.raises(ef.InputError, match="cap is inf at row 1: the row would get all of it"):
        ef.allocate([3, 4], 0, math.inf, limits=[ef.Limit([1, 0], at_most=1)])


@pytest.mark.parametrize("rounding", ["lottery", "best"])
@pytest.mark.parametrize("kind", ["smooth", "tied", "signed", "redundant", "tight"])
def test_whole_units(kind, rounding):
    proven = 0
    for seed in range(60):
        job = limited.problem(kind, seed, 16, whole=True)
        wanted, key = limited.optimum(job, whole=True), np.arange(len(job["value"]))
        try:
            result = ef.allocate(**job, whole_units=True, rounding=rounding, key=key)
        except ef.InputError as error:
            assert wanted is None, (seed, error)  # noqa: PT017
            continue
        limited.assert_holds(job, result)
        assert np.array_equal(result.allocation, result.allocation.round())
        assert "one_of" not in job or np.isin(result.allocation / job["cap"], [0, 1]).all()
        assert result.value <= wanted + 1e-9
        assert not result.proven or result.value == pytest.approx(wanted, abs=1e-7), seed
        proven += bool(result.proven)
    assert (proven > 40) == (rounding == "best")


@pytest.mark.parametrize("rounding", ["lottery", "best"])
@pytest.mark.parametrize("shape", ["smooth", "few distinct rows", "equalities", "many keys"])
def test_many_whole_units(shape, rounding):
    job = large(shape, 6000)
    result = ef.allocate(**job, whole_units=True, rounding=rounding)
    limited.assert_holds(job, result)
    assert np.isin(result.allocation, [0, 1]).all()
    assert result.loss <= 0.002 * result.optimum
    order = np.random.default_rng(1).permutation(len(job["value"]))
    again = ef.allocate(**reordered(job, order), whole_units=True, rounding=rounding)
    assert_same_bits(again.allocation, result.allocation[order])


def test_equal_rows_have_equal_chances():
    job = {"cost": 1, "limits": ["1 = 2"], "whole_units": True, "key": range(5)}
    wins = sum(ef.allocate([1] * 5, **job, seed=seed).allocation for seed in range(500))
    assert wins.sum() == 1000
    assert np.all(abs(wins - 200) < 45)


def test_whole_units_that_cannot_be():
    with pytest.raises(ef.InputError, match="no allocation in whole units was found"):
        ef.allocate([1, 2], 1, limits=["1 = 1.5"], whole_units=True, key=[0, 1])


def coupons(customers, day):
    """Three offers each, at costs in cents, with a twentieth of the customers new each day."""
    rng = np.random.default_rng(1)
    response, part = rng.normal(1, 1, (2 * customers, 1)), rng.uniform(0.2, 1, (2 * customers, 1))
    ids, sizes = np.arange(customers) + day * customers // 20, np.array([2.0, 5.0, 10.0])
    noise = np.random.default_rng(day).lognormal(0, 0.1, (customers, 3))
    region = ids[:, None] % 12 + np.zeros(3, int)
    cost = np.round(sizes * part[ids], 2)
    limits = [
        ef.Limit(cost, per=region, at_least=0.09 * customers, at_most=0.165 * customers),
        ef.Limit(1, at_most=customers // 3),
    ]
    value = response[ids] * sizes**0.7 * noise * (1 + region / 6)
    job = {"value": value, "cost": cost, "limits": limits}
    return job | {"budget": 1.5 * customers}, ids


@pytest.mark.parametrize("customers", [300, 1000, 3000])
def test_a_daily_campaign_in_whole_units_is_never_refused(customers):
    held = None
    for day in range(5):
        job, ids = coupons(customers, day)
        result = ef.allocate(**job, key=ids, whole_units=True, previous=held, max_moved="0.5%")
        units, (regions, messages) = result.allocation, job["limits"]
        assert set(units.ravel()) == set(units.sum(axis=1)) == {0, 1}
        for region in range(12):
            spent = math.fsum((job["cost"] * units)[regions.per == region])
            assert regions.at_least <= spent <= regions.at_most
        assert units.sum() <= messages.at_most
        assert math.fsum((job["cost"] * units).ravel()) <= job["budget"]
        assert day == 0 or result.change.taken <= 0.005 * job["budget"]
        new = np.full((customers // 20, 3), np.nan)
        held = np.vstack([result.allocation[len(new) :], new])


@pytest.mark.parametrize("customers", [4000, 5000, 6000])
def test_all_that_was_held_can_be_kept(customers):
    (first, _), (second, _) = coupons(customers, 0), coupons(customers, 1)
    held = ef.allocate(**first).allocation
    held = np.vstack([held[customers // 20 :], np.full((customers // 20, 3), np.nan)])
    result = ef.allocate(**second | {"limits": None}, previous=held, max_moved=0)
    assert result.change.taken <= 1e-9 * second["budget"]


def test_the_best_whole_units_are_no_worse_than_the_lottery():
    rng = np.random.default_rng(0)
    value, cost = rng.integers(1, 20, (2, 20_000))
    limit = ef.Limit(cost, per=rng.integers(0, 25, 20_000), at_most="4%")
    job = {"value": value, "cost": cost, "budget": 60_003, "limits": [limit], "key": range(20_000)}
    best = ef.allocate(**job, rounding="best")
    assert best.value == value @ best.allocation >= ef.allocate(**job, whole_units=True).value
