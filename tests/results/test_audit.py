"""The audit's figures against their definitions, and its guarantees against what happens."""

import math
from itertools import combinations

import numpy as np
import pytest

import evenfill as ef
import groupings
import instances
import naive

KINDS = [instances.log_normal, instances.ties, instances.zero_caps, instances.every_kind]


def by_definition(value, cost, cap, budget, order):
    allocation = naive.allocate(value, cost, cap, budget, group_ratio=order)
    ranked, ratio = ~np.isnan(order), naive.ratios(value, cost)
    v, w = np.abs(value), np.abs(cost)
    moved = np.where(cost < 0, cap - allocation, allocation)
    money = budget + math.fsum((w * cap)[cost < 0])
    groups = [order == key for key in np.unique(order[ranked & (cap > 0)])[::-1]]
    ends = np.cumsum([w[group] @ cap[group] for group in groups])
    gaps = [ratio[a].min() - ratio[b].max() for a, b in combinations(groups, 2)]
    margin = min(gaps, default=math.inf)
    most = max(cap[ranked].max(), cap[~ranked].max(initial=0))

    def loss(rows, money):
        return naive.best(v[rows], w[rows], cap[rows], money) - v[rows] @ moved[rows]

    found = dict.fromkeys(["boundary_rows", "boundary_loss", "boundary_bound", "loss_bound"], 0)
    found |= dict.fromkeys(["lipschitz", "sharp_lipschitz", "safe_perturbation"], 0)
    found |= {"loss": loss(ranked, money), "groups": len(groups)}
    found |= {"overlap": max(-margin, 0), "order_compatible": margin >= 0}
    if groups and money < ends[-1]:
        place = np.searchsorted(ends, money, "right")
        rows, share = groups[place], money - np.append(0, ends)[place]
        middle, spread = (v[rows].max() + v[rows].min()) / 2, np.ptp(v[rows]) / 2
        factor = np.ptp(w[rows]) / (w[rows].max() + w[rows].min())
        harmonic = cap[rows].sum() * (middle * factor + spread)
        found |= {
            "boundary_rows": rows.sum(),
            "boundary_loss": loss(rows, share),
            "boundary_bound": harmonic,
            "loss_bound": min(harmonic, share * np.ptp(ratio[rows])) + found["overlap"] * money,
            "lipschitz": rows.sum() * max(most, 1) / w[ranked].min(),
            "sharp_lipschitz": most / w[rows].min(),
        }
    if margin > 0:
        least = w[ranked].min()
        found["safe_perturbation"] = min(
            least**2 / (v[ranked].max() / margin + least),
            np.abs(ends - money).min(initial=math.inf) / max(most, 1),
            w[~ranked & (cap > 0)].min(initial=math.inf),
        )
    return found


@pytest.mark.parametrize("name", [*groupings.NAMES, "bands"])
@pytest.mark.parametrize("kind", KINDS)
def test_every_field(kind, name):
    for seed, n in enumerate([6, 25, 70]):
        value, cost, cap = rows = instances.make(kind, n, seed)
        if name == "bands":
            rule, order = ef.Bands(0.5), naive.bands(value, cost, 0.5)
        else:
            rule, order = groupings.rule(name, *groupings.tags(n)), groupings.order(name, *rows)
        for part in (0, 0.371, 1.5):
            budget = part * naive.demand(value, cost, cap)
            found = ef.audit(*rows, budget=budget, rule=rule).to_dict()
            del found["notes"]
            expected = by_definition(*rows, budget, order)
            if groupings.groups_tie(name, rows, order):
                expected["safe_perturbation"] = 0
            assert found == pytest.approx(expected, 1e-9, 1e-9)


@pytest.mark.parametrize("share", ["level", "proportional"])
@pytest.mark.parametrize("name", groupings.NAMES)
@pytest.mark.parametrize("kind", [*KINDS, instances.magnitudes])
def test_bounds_hold(kind, name, share):
    for seed in range(0, 8, 2):
        rows = instances.make(kind, 3 + 9 * seed, seed)
        rule = groupings.rule(name, *groupings.tags(3 + 9 * seed))
        options = {"budget": f"{5 + 12 * seed}%", "rule": rule, "share": share}
        found, result = ef.audit(*rows, **options), ef.allocate(*rows, **options)
        rounding = 1e-12 * np.abs(rows[0]) @ result.allocation
        assert found.loss == result.loss <= found.loss_bound + rounding
        assert 0 <= found.boundary_loss <= min(found.boundary_bound, found.loss) + rounding


@pytest.mark.parametrize("kind", KINDS)
def test_a_safe_change_moves_no_more_than_the_modulus(kind):
    tried = 0
    for seed in range(25):
        value, cost, cap = instances.make(kind, 8, seed)
        rule = ef.Labels(naive.quantiles(value, cost, cap, size=3))
        before = ef.allocate(value, cost, cap, budget="43%", rule=rule)
        options = {"budget": before.budget, "rule": rule}
        found = ef.audit(value, cost, cap, **options)
        step = 0.999 * found.safe_perturbation
        if not 0 < step < math.inf:
            continue
        tried += 1
        for change in step * np.vstack([np.eye(8), -np.eye(8)]):
            after = ef.allocate(value, cost + change, cap, **options)
            moved = np.abs(after.allocation - before.allocation).sum()
            assert moved <= found.sharp_lipschitz * step + 1e-12
            assert ef.audit(value, cost + change, cap, **options).order_compatible
        assert found.sharp_lipschitz <= found.lipschitz
    assert tried >= 5


def test_says_where_a_guarantee_does_not_apply():
    found = ef.audit([9, 1, 4], 1, budget=1, rule=ef.Labels([0, 0, 1]), share="proportional")
    assert (found.lipschitz, found.overlap, found.safe_perturbation) == (None, 3, 0)
    assert repr(found).count("does not apply") == 2
