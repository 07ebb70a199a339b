"""The package's modules import each other one way, in the order that a plugin's wheel runs them."""

import ast
import re

from support import ROOT

PACKAGE = ROOT / "crates/python/python/tickwalk"


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            yield from [node.module] if node.module else (name.name for name in node.names)


def test_each_module_imports_only_those_before_it():
    library = (ROOT / "crates/python/src/lib.rs").read_text(encoding="utf-8")
    order = ["_native", *re.findall(r'"(\w+)"', library.split("&sources!(")[1].split(")")[0])]
    for path in PACKAGE.glob("*.py*"):
        # A plugin's wheel has no use for these.
        if path.stem not in ("__main__", "_stubs"):
            assert set(imported(path)) <= set(order[: order.index(path.stem)]), path.name
