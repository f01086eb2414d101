"""A curve is what one allocation for each budget would give."""

import numpy as np
import pytest

import evenfill as ef
import groupings
import instances
import naive

BUDGETS = ["61%", 0, "100%", "0.01%", 7, "25%", "25%", "50%", "99.9%", "300%"]


@pytest.mark.parametrize("share", ["level", "proportional"])
@pytest.mark.parametrize("name", [*groupings.NAMES, 0, 0.2, np.inf])
@pytest.mark.parametrize("kind", [*instances.ORDINARY, instances.magnitudes, instances.every_kind])
def test_points_match_allocate(kind, name, share):
    rows = instances.make(kind, 300)
    rule = groupings.rule(name, *groupings.tags(300)) if isinstance(name, str) else ef.Bands(name)
    points = ef.curve(*rows, budgets=BUDGETS, rule=rule, share=share)
    runs = [ef.allocate(*rows, budget=budget, rule=rule, share=share) for budget in BUDGETS]
    assert points["budget", "price"].rows() == [(run.budget, run.price) for run in runs]
    expected = [(run.value, run.optimum) for run in runs]
    np.testing.assert_allclose(points["value", "optimum"], expected, rtol=1e-11)
    assert (points["value"] <= points["optimum"]).all()


def test_default_budgets_run_evenly_up_to_the_demand():
    rows = instances.make(instances.every_kind, 300)
    np.testing.assert_allclose(ef.curve(*rows)["budget"], np.linspace(0, naive.demand(*rows), 101))


def test_no_budgets():
    assert ef.curve([1], 1, budgets=[]).shape == (0, 4)


@pytest.mark.parametrize("budgets", [[1, -1], [np.nan], [None], "40%", 5])
def test_bad_budgets(budgets):
    with pytest.raises(ef.InputError, match="budget"):
        ef.curve([1], 1, budgets=budgets)
