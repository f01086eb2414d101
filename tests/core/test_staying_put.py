"""`inertia`, `max_moved` and `blend`, against HiGHS and against their definitions."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog

import evenfill as ef
import richer
from checks import assert_same_bits


def second_day(kind, seed, has_choices=False, whole=False):
    """Rows, what they held, and a budget that may be less than that costs."""
    rng = np.random.default_rng(seed)
    rows = richer.options(kind, 25, 3 if has_choices else 1, seed)
    rows["cap"] = np.floor(rows["cap"] * 2) if whole else rows["cap"]
    one_of, n = rows.pop("one_of"), len(rows["cap"])
    held = rows["cap"] * rng.choice([0, 0, 1, 1, 0.3, 1.5, np.nan], n)
    if has_choices:
        rows["one_of"], is_first = one_of, np.diff(one_of, prepend=-1) > 0
        held = np.where(is_first, np.fmin(held, rows["cap"]), 0)
        held = np.where(held < rows["cap"], 0, held) if whole else held
    budget = np.maximum(rows["cost"], 0) @ rows["cap"] * rng.uniform(0.05, 0.5)
    return rows | {"budget": budget, "previous": np.floor(held) if whole else held}


def within_caps(job):
    return np.minimum(np.nan_to_num(job["previous"]), job["cap"])


def taken(job, units):
    cost, held = np.maximum(job["cost"], 0), within_caps(job)
    return min(math.fsum(cost * held), job["budget"]) - math.fsum(cost * np.minimum(units, held))


def worth(job, units, inertia):
    held, bonus = within_caps(job), inertia * np.abs(job["value"])
    return job["value"] @ units + bonus @ (
        units * held / job["cap"] if "one_of" in job else np.minimum(units, held)
    )


def by_highs(job, inertia=0.0, max_moved=math.inf, limit=None):
    """The most worth, with a variable for what each row keeps and one for what it adds."""
    value, cost, cap, held = job["value"], job["cost"], job["cap"], within_caps(job)
    bonus = inertia * np.abs(value)
    gains = (
        np.tile(value + bonus * held / cap, 2) if "one_of" in job else np.r_[value + bonus, value]
    )
    rows, bounds = [np.tile(cost, 2)], [job["budget"]]
    if max_moved < math.inf:
        rows.append(np.r_[-np.maximum(cost, 0), 0 * cost])
        bounds.append(max_moved - taken(job, 0 * cap))
    if limit is not None:
        rows, bounds = [*rows, np.ones(2 * len(cap))], [*bounds, limit]
    for choice in np.unique(job.get("one_of", [])):
        rows, bounds = [*rows, np.tile((job["one_of"] == choice) / cap, 2)], [*bounds, 1]
    found = linprog(-gains, rows, bounds, bounds=np.c_[0 * gains, np.r_[held, cap - held]])
    return -found.fun if found.success else None


@pytest.mark.parametrize("has_limit", [False, True])
@pytest.mark.parametrize("has_choices", [False, True])
@pytest.mark.parametrize("kind", richer.KINDS)
def test_against_highs(kind, has_choices, has_limit):
    bound = 0
    for seed in range(24):
        job, inertia = second_day(kind, seed, has_choices), [None, 0.2, 1.5][seed % 3]
        most = job["budget"] * [0.2, 0.05, 0, 9][seed % 4] if inertia is None or seed > 11 else None
        limit = job["cap"].sum() / 2 if has_limit else None
        job["limits"] = limit and [ef.Limit(1, at_most=limit)]
        wanted = by_highs(job, inertia or 0, math.inf if most is None else most, limit)
        if wanted is None:
            with pytest.raises(ef.InputError, match="max_moved"):
                ef.allocate(**job, inertia=inertia, max_moved=most)
            continue
        result = ef.allocate(**job, inertia=inertia, max_moved=most, tolerance=0)
        richer.assert_sound(result, **job)
        assert worth(job, result.allocation, inertia or 0) == pytest.approx(wanted, rel=1e-7), seed
        assert result.optimum == pytest.approx(by_highs(job, limit=limit), rel=1e-7)
        assert result.change.taken == max(taken(job, result.allocation), 0)
        if most is not None:
            assert result.change.taken <= (most or 1e-9 * job["budget"]), seed
            bound += result.change.taken > 0.999 * most > 0
    assert bound


@pytest.mark.parametrize("rounding", ["lottery", "best"])
@pytest.mark.parametrize("has_choices", [False, True])
@pytest.mark.parametrize("kind", ["smooth", "signed", "tied"])
def test_whole_units(kind, has_choices, rounding):
    for seed in range(12):
        job = second_day(kind, seed, has_choices, whole=True)
        own = {"whole_units": True, "rounding": rounding, "key": np.arange(len(job["cap"]))}
        steady = {"inertia": 0.3} if seed % 2 else {"max_moved": "20%"}
        result = ef.allocate(**job, **own, **steady)
        richer.assert_sound(result, **job)
        assert np.array_equal(result.allocation, result.allocation.round())
        assert seed % 2 or taken(job, result.allocation) <= 0.2 * job["budget"]
        if seed % 2 and result.proven:
            plain = ef.allocate(**job | {"previous": None}, **own).allocation
            assert worth(job, result.allocation, 0.3) >= worth(job, plain, 0.3) - 1e-9


@pytest.mark.parametrize("steady", [{"inertia": 0.5}, {"max_moved": "1%"}], ids=str)
@pytest.mark.parametrize(
    "options",
    [
        {"tolerance": 0.2},
        {"tolerance": 0.2, "share": "proportional"},
        {"rule": ef.Smooth(0.1)},
        {"rule": ef.Quantiles(groups=9)},
        {"rule": ef.Quantiles(size=50)},
        {"rule": ef.Labels(np.arange(6000) % 70)},
        {"rule": ef.Cells(np.arange(6000.0), 40)},
        {"minimum": 0.01, "weight": np.arange(6000) % 3 + 1},
        {"min_ratio": 0.2},
    ],
    ids=lambda options: " ".join(type(own).__name__ for own in options.values()),
)
def test_every_rule(options, steady):
    rng = np.random.default_rng(0)
    value, cost, cap = rng.uniform(1, 9, (3, 6000))
    job = {"value": value, "cost": cost, "cap": cap, "budget": cost @ cap / 3}
    job["previous"] = ef.allocate(**job | {"value": rng.permutation(value)}).allocation
    result, free = (ef.allocate(**job, **options, **own) for own in (steady, {"inertia": 0}))
    richer.assert_sound(result, **job | options)
    assert result.spent == pytest.approx(job["budget"], rel=1e-9)
    assert result.optimum == pytest.approx(free.optimum, rel=1e-12)
    assert result.change.taken <= (
        0.01 * job["budget"] if "max_moved" in steady else 0.9 * free.change.taken
    )
    if "rule" not in options and "weight" not in options:
        order = rng.permutation(6000)
        moved = {name: cells[order] if np.ndim(cells) else cells for name, cells in job.items()}
        assert_same_bits(
            ef.allocate(**moved, **options, **steady).allocation, result.allocation[order]
        )


def test_inertia_costs_at_most_its_factor():
    for seed in range(20):
        result = ef.allocate(**second_day("smooth", seed), inertia=0.25, tolerance=0)
        assert result.optimum / 1.25 <= result.value <= result.optimum


@pytest.mark.parametrize(
    "options", [{"inertia": 0.1}, {"max_moved": 0}, {"limits": ["1 <= 700"]}], ids=str
)
def test_the_same_rows_stay_where_they_are(options):
    rows = (*np.random.default_rng(0).uniform(1, 9, (2, 2000)), 1)
    first = ef.allocate(*rows, budget=2500, **options)
    second = ef.allocate(*rows, budget=2500, previous=first, **options)
    assert second.change.taken <= 1e-9
    assert second.change.switched == 0


def test_previous_holds_rows_under_limits():
    rng = np.random.default_rng(0)
    (value, cost), job = (
        rng.uniform(1, 9, (2, 5000)),
        {"budget": 6000, "limits": ["1 <= 1700"], "tolerance": 0.1},
    )
    first, noisy = ef.allocate(value, cost, **job), value * rng.lognormal(0, 0.005, 5000)
    held, free = (ef.allocate(noisy, cost, **job, previous=first, inertia=own) for own in (None, 0))
    assert held.change.taken < free.change.taken / 3
    assert held.loss <= 0.1 * held.optimum


def test_blend():
    job = {"cost": 1, "budget": 1, "blend": 0.75, "tolerance": 0}
    first = ef.allocate([8, 4, 1], **job)
    second = ef.allocate([4, 8, 1], **job, previous=first)
    assert first.estimate.tolist() == [8, 4, 1]
    assert (second.estimate.tolist(), second.allocation.tolist()) == ([7, 5, 1], [1, 0, 0])
    assert second.value == second.optimum == 7
    last = {"allocation": [1, 0, np.nan], "estimate": [7, 5, np.nan]}
    assert ef.allocate([4, 8, 9], **job, previous=last).estimate.tolist() == [6.25, 5.75, 9]


def test_rows_that_left_and_a_smaller_budget_do_not_count():
    result = ef.allocate([1, 2, 3, 9], 1, budget=2, previous=[1, 1, 1, np.nan], max_moved=0)
    assert result.allocation.tolist() == [0, 1, 1, 0]
    assert (result.change.taken, result.change.switched, result.change.new) == (0, 1, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inertia": -1}, "inertia is -1: give 0 or more"),
        ({"blend": 1}, "no new value would ever count"),
        ({"max_moved": "lots"}, "max_moved is 'lots'"),
        ({"inertia": 1, "target": 2}, "a target has none"),
        ({"inertia": 1, "previous": [-1, 0]}, "previous is -1.0 at row 0"),
        ({"blend": 0.5, "previous": [1, 0]}, "blend needs the last estimates"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ef.InputError, match=message):
        ef.allocate([1, 2], 1, budget=1, **options)
