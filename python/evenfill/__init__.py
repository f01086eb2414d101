"""Divide a budget over rows of (value, cost, cap): fast, steady from run to run, and exact."""

from importlib import import_module
from typing import TYPE_CHECKING

from evenfill._core import VERSION as __version__
from evenfill._errors import InputError
from evenfill._results import Allocation, Applied, Audit, Change, Summary
from evenfill._rules import Bands, Cells, Labels, Quantiles, Smooth

if TYPE_CHECKING:
    from evenfill import expr
    from evenfill._arrays import allocate, audit, curve, water_level
    from evenfill._datasets.allocate import allocate_dataset
    from evenfill._explain.function import explain
    from evenfill._many import Allocations, allocate_many
    from evenfill._plans.fit import fit
    from evenfill._plans.plan import Plan
    from evenfill._report.function import report
    from evenfill._steady.compare import Comparison, compare
    from evenfill._steady.tune import Tuning, tune
    from evenfill._tables.allocate import allocate_table
    from evenfill._tables.stream import stream
else:
    # These load NumPy or Polars, so they wait for their first use.
    _HOMES = {
        "allocate": "_arrays",
        "Allocations": "_many",
        "allocate_dataset": "_datasets.allocate",
        "allocate_many": "_many",
        "allocate_table": "_tables.allocate",
        "stream": "_tables.stream",
        "audit": "_arrays",
        "explain": "_explain.function",
        "fit": "_plans.fit",
        "Plan": "_plans.plan",
        "report": "_report.function",
        "compare": "_steady.compare",
        "Comparison": "_steady.compare",
        "tune": "_steady.tune",
        "Tuning": "_steady.tune",
        "curve": "_arrays",
        "water_level": "_arrays",
    }

    def __getattr__(name: str) -> object:
        if name == "expr":
            return import_module("evenfill.expr")
        if name not in _HOMES:
            raise AttributeError(f"module 'evenfill' has no attribute {name!r}")
        found = globals()[name] = getattr(import_module(f"evenfill.{_HOMES[name]}"), name)
        return found

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "Allocation",
    "Allocations",
    "Applied",
    "Audit",
    "Bands",
    "Cells",
    "Change",
    "Comparison",
    "InputError",
    "Labels",
    "Plan",
    "Quantiles",
    "Smooth",
    "Summary",
    "Tuning",
    "__version__",
    "allocate",
    "allocate_dataset",
    "allocate_many",
    "allocate_table",
    "audit",
    "compare",
    "curve",
    "explain",
    "expr",
    "fit",
    "report",
    "stream",
    "tune",
    "water_level",
]
