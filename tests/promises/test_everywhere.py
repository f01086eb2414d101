"""Each option gives the same bits on every interface, and the manual's table says just that."""

import math
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import evenfill as ef
import interfaces
import richer
from checks import assert_same_bits

ROWS = richer.table().with_columns(
    old_allocation=(pl.col("cap") * (pl.col("offer") == "offer 0")).floor() * (pl.col("cap") < 2.5),
    old_estimate=pl.col("value").reverse() + 0 * pl.col("last"),
    old_group_ratio="last",
)
CHOICES = {"one_of": "customer"}
LIMITS = {"limits": [ef.Limit(1, at_most=130), ef.Limit("pull", per="offer", at_least=12)]}
JOBS = {
    "`tolerance`, `share`": [{"tolerance": 0.4, "share": "proportional"}],
    "`one_of`": [CHOICES, CHOICES | {"minimum": "least"}],
    "`must_choose`": [CHOICES | {"must_choose": True, "budget": "80%"}],
    "`minimum`": [{"minimum": "least"}],
    "`weight`": [{"weight": "pull"}, {"weight": 2, "minimum": "least"}],
    "`cap=inf`": [{"budget": 900}],
    "`min_ratio`": [{"min_ratio": 1.1, "budget": None}, CHOICES | {"min_ratio": 1.1}],
    "`target`": [{"target": 900, "budget": None}, CHOICES | {"target": 550, "budget": "90%"}],
    "`limits`": [LIMITS, CHOICES | LIMITS | {"budget": None}],
}
STEADY = {
    "`inertia`": [{"inertia": 0.5}, CHOICES | LIMITS | {"inertia": 0.5}],
    "`max_moved`": [{"max_moved": "30%"}, CHOICES | {"max_moved": "30%"}],
    "`blend`": [{"blend": 0.7}, CHOICES | {"blend": 0.7, "inertia": 0.2}],
}
JOBS |= {n: [job | {"previous": "old_allocation"} for job in jobs] for n, jobs in STEADY.items()}
WAYS = {
    "": {},
    "`whole_units`": {"whole_units": True, "key": "id"},
    '`rounding="best"`': {"rounding": "best", "key": "id"},
    "`previous`": {"previous": "last"},
}
COLUMNS = {
    "arrays": ["arrays"],
    "many": ["many"],
    "expression": ["expr"],
    "table": ["table", "lazy", "lists", "by"],
    "stream": ["stream"],
    "dataset": ["dataset", "dataset_by"],
    "cluster": ["cluster", "cluster_by"],
    "plan": ["plan", "plan_by"],
}
REFUSED = {(name, "plan"): "sees one row at a time" for name in ("`previous`", *STEADY)}


def run(name, rows, option, job):
    if option == "`cap=inf`":
        is_open = (pl.col("cost") > 1) & (pl.col("value") < pl.col("cost"))
        rows = rows.with_columns(cap=pl.when(is_open).then(math.inf).otherwise("cap"))
    return interfaces.allocation(name, rows, **{"budget": "45%", "tolerance": 0.4} | job)


@pytest.mark.parametrize("column", COLUMNS)
@pytest.mark.parametrize(
    ("option", "way"),
    [(own, way) for own in JOBS for way in WAYS if not (own in STEADY and way == "`previous`")],
)
def test_same_bits(option, way, column, folder, monkeypatch):
    turn = list(JOBS).index(option) + list(WAYS).index(way)
    if turn % 2:
        monkeypatch.setattr("evenfill._engine.memory._MOST_ROOM", 64)
    # The interfaces of one column, and the orders of the rows, take turns.
    order = (
        np.random.default_rng(0).permutation(ROWS.height) if turn % 3 else np.arange(ROWS.height)
    )
    for i, job in enumerate(JOBS[option]):
        job, name = job | WAYS[way], COLUMNS[column][(turn // 2 + i) % len(COLUMNS[column])]
        rows = ROWS
        if "key" in job and "one_of" in job:
            rows = rows.with_columns(least=(pl.col("id") % 50 == 7).cast(float))
        if reason := REFUSED.get((way, column)) or REFUSED.get((option, column)):
            with pytest.raises(ef.InputError, match=reason):
                run(name, rows, option, job)
            continue
        wanted = run("arrays", rows, option, job)
        assert 0 < np.count_nonzero(wanted) < len(wanted) or "minimum" in job
        assert_same_bits(run(name, rows[order], option, job), wanted[order])


def table():
    """What the test above runs, as Markdown."""
    lines = [["option", *COLUMNS], ["---"] * (1 + len(COLUMNS))]
    for name in filter(None, [*JOBS, *WAYS]):
        cells = (f"no: it {why}" if (why := REFUSED.get((name, c))) else "yes" for c in COLUMNS)
        lines.append([name if name in JOBS else f"Each of those with {name}", *cells])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def test_the_manual_has_this_table():
    text = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
    assert re.search(r"\| option \| arrays .*?\n\n", text, re.S)[0] == table() + "\n", table()
