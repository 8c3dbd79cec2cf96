"""Imports point one way, as data flows."""

import ast
import graphlib
from collections import defaultdict
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "mcbe"


def test_no_parts_of_mcbe_import_each_other():
    uses = defaultdict(set)
    for source in PACKAGE.rglob("*.py"):
        part = source.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("mcbe."):
                uses[part] |= {node.module.split(".")[1]} - {part}
    order = list(graphlib.TopologicalSorter(uses).static_order())
    stages = ["_assessment", "_models", "_trials", "_store", "_analysis", "_figures", "_report", "_cli"]
    assert sorted(stages, key=order.index) == stages
