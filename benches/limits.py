"""Several limits at once, against general solvers of linear programmes."""

import math
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import polars as pl
from scipy import sparse

import evenfill as ef
from files import FOLDER, dataset
from harness import peak_memory, report, show_times, side_by_side
from richer import offers

CUSTOMERS, OFFERS, SEGMENTS, ROWS = 100_000, 3, 16, 100_000_000
TOLERANCES = {"the default tolerance": 0.01, "tolerance 0": 0}


def campaign(customers):
    """Beside the budget: messages, staff hours, a floor for the dearest offer, and a return."""
    value, cost, budget = offers(customers, OFFERS)
    hours = np.random.default_rng(1).uniform(0, 2, cost.shape)
    limits = [
        ef.Limit(np.ones(cost.shape), at_most=0.55 * customers),
        ef.Limit(hours, at_most=0.4 * customers),
        ef.Limit(np.ones(cost.shape) * [0, 0, 1], at_least=0.18 * customers),
        ef.Limit(value - 1.2 * cost, at_least=0),
    ]
    return {"value": value, "cost": cost, "budget": budget, "limits": limits}


def floors(customers):
    """Each offer must reach a tenth of each segment."""
    value, cost, budget = offers(customers, OFFERS)
    per = (np.arange(customers)[:, None] % SEGMENTS) * OFFERS + np.arange(OFFERS)
    limit = ef.Limit(1, per=per, at_least=customers / SEGMENTS / 10)
    return {"value": value, "cost": cost, "budget": budget, "limits": [limit]}


def dense(rows=500, count=30):
    """Chu and Beasley's kind of knapsack, in which values follow the amounts."""
    rng = np.random.default_rng(0)
    amounts = rng.integers(1, 1001, (count, rows)).astype(float)
    limits = [ef.Limit(own, at_most=own.sum() / 4) for own in amounts]
    value = amounts.mean(axis=0) + rng.uniform(0, 500, rows)
    return {"value": value, "cost": np.zeros(rows), "budget": None, "limits": limits}


def lines(job):
    """The amounts and the ceiling of each line. A floor is a ceiling on the negated amounts."""
    if job["budget"] is not None:
        yield job["cost"], job["budget"]
    for limit in job["limits"]:
        sign, bound = (-1, limit.at_least) if limit.at_most is None else (1, limit.at_most)
        masks = [1] if limit.per is None else (limit.per == key for key in np.unique(limit.per))
        for mask in masks:
            yield sign * limit.amount * mask, sign * bound


def programme(job):
    """The least of c x, for A x ≤ b and 0 ≤ x ≤ 1: gives c, A and b."""
    value, (amounts, bounds) = job["value"], zip(*lines(job), strict=True)
    matrix = sparse.csr_matrix(np.array([own.ravel() for own in amounts]))
    if value.ndim == 2:
        choices = sparse.kron(sparse.identity(len(value)), np.ones((1, OFFERS)))
        matrix, bounds = sparse.vstack([matrix, choices]), np.r_[bounds, np.ones(len(value))]
    return -value.ravel(), matrix.tocsc(), np.array(bounds)


def highs(method, costs, matrix, bounds):
    from scipy.optimize import linprog

    def solve():
        found = linprog(costs, matrix, bounds, bounds=(0, 1), method=method)
        assert found.success, found.message
        return -found.fun

    return solve


def pdlp(costs, matrix, bounds):
    from ortools.pdlp import solve_log_pb2, solvers_pb2
    from ortools.pdlp.python import pdlp

    from peers import THREADS

    problem = pdlp.QuadraticProgram()
    problem.objective_vector, problem.constraint_matrix = costs, matrix
    problem.constraint_lower_bounds = np.full(len(bounds), -np.inf)
    problem.constraint_upper_bounds = bounds
    problem.variable_lower_bounds = np.zeros(len(costs))
    problem.variable_upper_bounds = np.ones(len(costs))
    settings = solvers_pb2.PrimalDualHybridGradientParams(num_threads=THREADS)

    def solve():
        found = pdlp.primal_dual_hybrid_gradient(problem, settings)
        assert found.solve_log.termination_reason == solve_log_pb2.TERMINATION_REASON_OPTIMAL
        return -costs @ found.primal_solution

    return solve


def _timed(peer, *problem):
    solve, optima = peer(*problem), []
    times = side_by_side({"peer": lambda: optima.append(solve())}, seconds=1, least=1)
    return times["peer"], optima[-1]


def apart(peer, job):
    """A peer's time, once its model is built, and its optimum."""
    # SciPy and OR-Tools each hold a HiGHS, and the two can clash in one process.
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(_timed, peer, *programme(job)).result()


def checked(job, tolerance=0.01):
    """A call to time, and its optimum. Every limit holds, and the prices bound the optimum."""
    run = partial(ef.allocate, **job, tolerance=tolerance)
    result, value = run(), job["value"]
    units, net, bound = result.allocation, value.copy(), 0.0
    for (amount, most), price in zip(lines(job), result.limits["price"], strict=True):
        used = amount * units
        assert math.fsum(used[used != 0]) <= most
        net, bound = net - price * amount, bound + price * most
    parts = units.reshape(len(units), -1)
    assert parts.min() >= 0
    assert parts.sum(axis=1).max() <= 1 + 1e-12
    bound += np.maximum(net.reshape(parts.shape).max(axis=1), 0).sum()
    assert math.isclose(result.optimum, bound, rel_tol=1e-7)
    assert (value * units).sum() >= bound * (1 - tolerance - 1e-7)
    return run, result.optimum


def against_solvers(customers):
    job = campaign(customers)
    ours = {name: checked(job, tolerance) for name, tolerance in TOLERANCES.items()}
    peers = {
        "HiGHS, interior point": apart(partial(highs, "highs-ipm"), job),
        "OR-Tools' PDLP": apart(pdlp, job),
    }
    for (_, optimum), closeness in zip(peers.values(), (1e-7, 1e-4), strict=True):
        assert all(math.isclose(own, optimum, rel_tol=closeness) for _, own in ours.values())
    theirs = {name: seconds for name, (seconds, _) in peers.items()}
    times = side_by_side({name: run for name, (run, _) in ours.items()})
    show_times(f"{customers:,} customers × {OFFERS} offers, four limits", theirs | times)
    for name, seconds in times.items():
        report(f"{name}: speed of the faster solver", min(theirs.values()) / seconds, at_least=100)


def at_scale(customers):
    small, large, keyed = campaign(customers), campaign(10 * customers), floors(10 * customers)
    jobs = {"a tenth of them": small, "four limits": large, f"{SEGMENTS * OFFERS} floors": keyed}
    for name, tolerance in TOLERANCES.items():
        times = side_by_side({own: checked(job, tolerance)[0] for own, job in jobs.items()})
        show_times(f"{10 * customers:,} customers × {OFFERS} offers, {name}", times)
        tenth, whole, floored = times.values()
        report(f"{name}: time per row of a tenth", whole / tenth / 10, at_most=1)
        report(f"{name}: floors, time of four limits", floored / whole, at_most=5)


def many_keys(customers, keys=1000):
    value, cost, budget = offers(customers, OFFERS)
    per = np.arange(customers)[:, None] % keys + np.zeros(OFFERS, int)
    least = 0.7 * customers / keys
    start = time.perf_counter()
    result = ef.allocate(value, cost, budget=budget, limits=[ef.Limit(1, per=per, at_least=least)])
    show_times(f"{customers:,} customers", {f"{keys:,} floors": time.perf_counter() - start})
    assert np.bincount(per.ravel(), result.allocation.ravel()).min() >= least * (1 - 1e-12)
    assert result.loss <= 0.01 * result.optimum


def many_limits():
    job = dense()
    ours = {name: checked(job, tolerance) for name, tolerance in TOLERANCES.items()}
    seconds, optimum = apart(partial(highs, "highs"), job)
    assert all(math.isclose(own, optimum, rel_tol=1e-7) for _, own in ours.values())
    times = side_by_side({name: run for name, (run, _) in ours.items()})
    show_times("500 rows, 30 limits", {"HiGHS": seconds} | times)
    for name in times:
        report(f"{name}: time of HiGHS", times[name] / seconds, at_most=2)


def on_parquet(rows):
    source, output = str(dataset(rows)), str(FOLDER / "output.parquet")
    budget = pl.scan_parquet(source).select((pl.col("cost") * pl.col("cap")).sum() / 2).collect()
    ceilings = {
        "1": 0.285 * rows,
        "id % 7": 0.8 * rows,
        "-CAST(cost > 80 AS DOUBLE)": -0.04 * rows,
        "1.5 * cost - value": 0,
    }
    limits = [f"{amount} <= {most}" for amount, most in ceilings.items()]
    times, peaks = {}, {}
    for name, own in ("one budget", []), ("four limits", limits):
        run = (
            f"s = ef.allocate_dataset({source!r}, {output!r}, budget={budget.item()}, limits={own})"
        )
        check = "assert s.to_dict().get('optimum_proven', True) and s.loss <= 0.01 * s.optimum"
        start = time.perf_counter()
        peaks[name] = peak_memory("import evenfill as ef", f"{run}\n{check}")[1]
        times[name] = time.perf_counter() - start
    for amount, most in (ceilings | {"cost": budget.item()}).items():
        used = pl.scan_parquet(output).select((pl.sql_expr(amount) * pl.col("allocation")).sum())
        assert used.collect(engine="streaming").item() <= most + 1e-9 * rows
    show_times(f"Parquet to Parquet, {rows:,} rows", times)
    report("one budget: peak memory", peaks["one budget"] / 1e6, " MB")
    report("four limits: peak memory", peaks["four limits"] / 1e6, " MB", at_most=600)
    report("time of one budget", times["four limits"] / times["one budget"], at_most=3)


def run(customers=CUSTOMERS, rows=ROWS):
    against_solvers(customers)
    at_scale(customers)
    many_keys(10 * customers // 3)
    many_limits()
    on_parquet(rows)
