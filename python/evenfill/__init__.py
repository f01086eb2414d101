"""Divide a budget over rows of (value, cost, cap): fast, steady from run to run, and exact."""

from importlib import import_module
from typing import TYPE_CHECKING

from evenfill import _moved  # noqa: F401
from evenfill._core import VERSION as __version__
from evenfill._errors import InputError
from evenfill._limits import Limit
from evenfill._results import Allocation, Applied, Audit, Change, Summary
from evenfill._rules import Bands, Cells, Labels, Quantiles, Smooth

if TYPE_CHECKING:
    from evenfill import expr
    from evenfill._analysis.compare import Comparison, compare
    from evenfill._analysis.explain import explain
    from evenfill._analysis.tune import Tuning, tune
    from evenfill._api.arrays import allocate, audit, curve, water_level
    from evenfill._api.dataset import allocate_dataset
    from evenfill._api.fit import fit
    from evenfill._api.many import allocate_many
    from evenfill._api.plan import Plan
    from evenfill._api.report import report
    from evenfill._api.stream import stream
    from evenfill._api.tables import allocate_table
    from evenfill._results.many import Allocations
else:
    # These load NumPy or Polars, so they wait for their first use.
    _HOMES = {
        "_analysis.compare": ["compare", "Comparison"],
        "_analysis.explain": ["explain"],
        "_analysis.tune": ["tune", "Tuning"],
        "_api.arrays": ["allocate", "audit", "curve", "water_level"],
        "_api.dataset": ["allocate_dataset"],
        "_api.fit": ["fit"],
        "_api.many": ["allocate_many", "Allocations"],
        "_api.plan": ["Plan"],
        "_api.report": ["report"],
        "_api.stream": ["stream"],
        "_api.tables": ["allocate_table"],
    }

    def __getattr__(name: str) -> object:
        if name == "expr":
            return import_module("evenfill.expr")
        for home in (home for home, names in _HOMES.items() if name in names):
            found = globals()[name] = getattr(import_module(f"evenfill.{home}"), name)
            return found
        raise AttributeError(f"module 'evenfill' has no attribute {name!r}")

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
    "Limit",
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
