"""The same problems as general programs, for HiGHS."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp


def solve(value, cost, cap, budget=None, *, target=None, whole=False, **problem):
    """The most value within a budget, or the least spend for a target. None if there is none."""
    value, cost, cap = np.broadcast_arrays(*map(np.ravel, (value, cost, cap)))
    least = np.broadcast_to(problem.get("minimum", 0.0), cap.shape)
    cap, least = (np.floor(cap), np.ceil(least)) if whole else (cap, least)
    top = np.where(np.broadcast_to(problem.get("weight", 1), cap.shape) > 0, cap, least)
    constraints, unit = [], np.ones(len(cap))
    if (one_of := problem.get("one_of")) is not None:
        # An option's variable is the part of its cap that is taken.
        unit, codes = np.where(cap > 0, cap, 1), np.unique(one_of, return_inverse=True)[1]
        sums = sparse.csr_array((np.ones(len(cap)), (codes, np.arange(len(cap)))))
        constraints.append(LinearConstraint(sums, float(problem.get("must_choose", 0)), 1))
    if budget is not None:
        constraints.append(LinearConstraint([cost * unit], ub=budget))
    if target is not None:
        constraints.append(LinearConstraint([value * unit], lb=target))
    for amount, low, high in problem.get("rows", ()):
        constraints.append(LinearConstraint([amount * unit], low, high))
    low = np.ceil(least / unit) if whole else least / unit
    found = milp(
        (-value if target is None else cost) * unit,
        constraints=constraints,
        bounds=Bounds(low, top / unit),
        integrality=int(whole),
        options={"mip_rel_gap": 0, "presolve": not whole},
    )
    if found.status == 2:
        return None
    assert found.success, found.message
    return -found.fun if target is None else found.fun
