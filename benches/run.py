"""Run the benchmarks that are named, or all of them. Exits with 1 if a target is missed."""

import importlib
import sys

import harness
from evenfill import _core
from peers import THREADS

SUITES = [
    "arrays",
    "production",
    "rules",
    "richer",
    "limits",
    "startup",
    "instances",
    "steadiness",
    "datasets",
    "formats",
    "shapes",
]
# These redraw figures in docs/ or take long, so they run only when named.
ON_REQUEST = ["memory", "cluster", "experiments", "who_changes"]

if __name__ == "__main__":
    names = sys.argv[1:] or SUITES
    if unknown := set(names) - {*SUITES, *ON_REQUEST}:
        sys.exit(
            f"no benchmark is called {unknown.pop()}; choose from {', '.join(SUITES + ON_REQUEST)}"
        )
    print(f"{THREADS} threads, {_core.instruction_sets()[0]}")
    for name in names:
        importlib.import_module(name).run()
    if harness.MISSED:
        sys.exit("\nmissed: " + "; ".join(harness.MISSED))
