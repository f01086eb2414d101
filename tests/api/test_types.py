"""What a caller's type checker and editor see."""

import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import evenfill as ef

CALLER = """
from typing import Any, Self, assert_type

import polars as pl

import evenfill as ef

class Pandas:
    def assign(self, **columns: Any) -> Self:
        return self

def use(rows: pl.DataFrame, lazy: pl.LazyFrame, other: Pandas, plan: ef.Plan) -> None:
    assert_type(ef.allocate_table(rows, budget=1, whole_units=True, key="id"), pl.DataFrame)
    assert_type(ef.allocate_table(lazy, budget={"a": 1}, by="m", where="x > 0"), pl.LazyFrame)
    assert_type(ef.allocate_table(other, budget="40%"), Pandas)
    pair = ef.allocate_table(rows, budget=1, return_summary=True)
    assert_type(pair, tuple[pl.DataFrame, pl.DataFrame])
    assert_type(plan.apply(rows), pl.DataFrame)
    assert_type(plan.apply(other), Pandas)
    assert_type(plan.apply(lazy, return_summary=True), tuple[pl.LazyFrame, ef.Applied])
    assert_type(plan.apply({"value": 1}), dict[str, Any])
    # Strict mode reports an ignore that is not needed.
    ef.allocate_table(rows, bugdet=1)  # type: ignore[call-overload]
    ef.allocate_table(rows, budget=1, share="even")  # type: ignore[call-overload]
"""


def test_a_table_comes_back_in_its_own_type(tmp_path):
    (caller := tmp_path / "caller.py").write_text(CALLER)
    # From the root and with the same options as there, mypy can use its cache.
    line = [sys.executable, "-m", "mypy", "--strict", caller]
    run = subprocess.run(line, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.parametrize("function", [ef.allocate_table, ef.allocate_dataset, ef.fit, ef.stream])
def test_a_signature_shows_the_keywords_with_the_defaults_of_allocate(function):
    own, usual = (inspect.signature(one).parameters for one in (function, ef.allocate))
    for name in usual.keys() - {"value", "cost", "cap", "return_groups", "out"}:
        assert own[name].default == usual[name].default, name
