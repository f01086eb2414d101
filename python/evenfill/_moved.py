"""Pickles name the modules that their classes were in. Those of released versions still load."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, cast

_HOMES = {
    "_many": "_results.many",
    "_plans.plan": "_api.plan",
    "_report.picture": "_display.picture",
    "_steady.compare": "_analysis.compare",
    "_steady.tune": "_analysis.tune",
    "_vectors": "_moved",
}


class Columns:
    """What a result kept of its rows, to plot them. Today that is a plain tuple."""

    def __new__(cls, value: Any, cost: Any, cap: Any, _: Any, hashes: Any) -> Any:
        return value, cost, cap, hashes is not None


class _Finder:
    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        is_old = package == "evenfill" and old in (*_HOMES, "_plans", "_steady")
        return ModuleSpec(name, cast(Any, self), is_package=True) if is_old else None

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if home := _HOMES.get(module.__name__.partition(".")[2]):
            found = vars(import_module(f"evenfill.{home}"))
            vars(module).update({name: found[name] for name in found if name[0].isupper()})


sys.meta_path.append(_Finder())
