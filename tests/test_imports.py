"""The one rule of the layers that import-linter is told to leave out."""

import ast
from pathlib import Path

import evenfill as ef

PACKAGE = Path(ef.__file__).parent


def taken_from_the_top(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module == "evenfill":
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name == "evenfill")


def test_modules_take_only_the_core_from_the_top_package():
    modules = set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}
    taken = {name: path for path in modules for name in taken_from_the_top(path)}
    assert list(taken) == ["_core"], taken
