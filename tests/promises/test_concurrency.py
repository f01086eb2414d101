"""Many Python threads at once, and a child that is forked after use."""

import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import evenfill as ef
import instances
from checks import assert_same_result

JOBS = [
    (instances.make(instances.every_kind, rows, rows), rule)
    for rows in (50, 3000, 300_000)
    for rule in (ef.Bands(0.01), ef.Bands(0.3), ef.Smooth(0.1), ef.Quantiles(groups=9))
]


def solve(number):
    rows, rule = JOBS[number % len(JOBS)]
    return ef.allocate(*rows, budget="30%", rule=rule, return_groups=True, threads=4)


def test_threads_share_inputs_and_get_the_same_bits():
    expected = list(map(solve, range(len(JOBS))))
    with ThreadPoolExecutor(16) as pool:
        for number, result in enumerate(pool.map(solve, range(5 * len(JOBS)), timeout=120)):
            assert_same_result(result, expected[number % len(JOBS)])


def test_an_input_that_another_thread_writes_to_gives_a_result_or_an_input_error():
    value, cost, cap = instances.make(instances.uniform, 300_000, 0)

    def attempt(_):
        try:
            return ef.allocate(value, cost, cap, budget="50%").rows
        except ef.InputError:
            return len(value)

    with ThreadPoolExecutor(2) as pool:
        futures, rng = [pool.submit(attempt, i) for i in range(30)], np.random.default_rng(0)
        while not futures[-1].done():
            cost[rng.integers(0, len(cost), 1000)] = rng.choice([1e-9, 5.0, 1e9])
        assert {future.result(120) for future in futures} == {len(value)}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_solves_while_the_parent_is_busy():
    expected = solve(8).value

    def child():
        os._exit(0 if solve(8).value == expected else 1)

    with ThreadPoolExecutor(2) as pool:
        busy = pool.map(solve, range(3 * len(JOBS)))
        children = [
            multiprocessing.get_context("fork").Process(target=child, daemon=True) for _ in range(6)
        ]
        for process in children:
            process.start()
        list(busy)
    for process in children:
        process.join(60)
    assert [process.exitcode for process in children] == [0] * 6
