"""The rule on underscores that docs/architecture.md states. `make lint` checks the layers."""

import ast
from pathlib import Path

import inpresto

MODULES = sorted(Path(inpresto.__file__).parent.rglob("*.py"))


def private(name):
    return name.startswith("_") and not name.endswith("__")


def test_no_module_has_a_leading_underscore():
    assert MODULES
    assert [path for path in MODULES if private(path.stem)] == []


def test_no_module_imports_an_underscore_name():
    imported = [
        (path.name, alias.name)
        for path in MODULES
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    ]
    assert imported
    assert [pair for pair in imported if private(pair[1])] == []
