"""Pickles name the modules that their classes were in. Those of released versions still load."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_HOMES = {
    "_many": "_api.many",
    "_plans.plan": "_api.plan",
    "_report.picture": "_display.picture",
    "_steady.compare": "_analysis.compare",
    "_steady.tune": "_analysis.tune",
    "_vectors": "_columns.numbers",
}


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if not name[0].isupper():
            raise AttributeError(name)
        return getattr(import_module(f"evenfill.{_HOMES[self.__name__.partition('.')[2]]}"), name)


for _old in ("_plans", "_steady", *_HOMES):
    sys.modules[f"evenfill.{_old}"] = _Moved(f"evenfill.{_old}")
    sys.modules[f"evenfill.{_old}"].__path__ = []
