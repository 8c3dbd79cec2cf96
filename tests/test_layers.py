"""Imports point one way, as data flows, and a model is known only through what it declares."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = [
    {"_errors", "_paths", "_plain", "_wording"},
    {"_formats"},
    {"_assessment"},
    {"_models"},
    {"_ensemble"},
    {"_results"},
    {"_importers"},
    {"_present"},
    {"__init__", "analysis", "figures"},
    {"_cli"},
    {"__main__"},
]
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts}
MODELS = ("catch_age", "production", "bam", "template")
BUILT_ON_CATCH_AGE = (["_models", "bam"], ["_models", "template"])


def named_modules(source):
    """Every import at any depth, and the modules that are named in text, to be imported later."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Constant) and re.fullmatch(r"mcbe\._[\w.:]+", str(node.value)):
            yield node.value.partition(":")[0]


def faults(module, source):
    own = module.split(".")[1:]
    for name in named_modules(source):
        package, part, folder, *_ = [*name.split("."), "", ""]
        if package == "mcbe" and LEVEL.get(part, 0) > LEVEL[own[0]]:
            yield f"{module} reaches up to {name}"
        model = {"mcbe": folder if part == "_models" else "", "mcbe_model": part}.get(package)
        is_allowed = own[:2] in (["_models", model], *BUILT_ON_CATCH_AGE) or own[0] == "_importers"
        is_declaration = own == ["_models", "registry"] and name.endswith(".kind")
        if model in MODELS and not (is_allowed or is_declaration):
            yield f"{module} reaches into {name}"


def sources(folder, root):
    return {
        ".".join(file.relative_to(root).with_suffix("").parts): file.read_text(encoding="utf-8")
        for file in folder.rglob("*.py")
    }


def test_layers_import_downwards_and_leave_the_models_alone():
    found = sources(ROOT / "mcbe", ROOT)
    assert len(found) > 100
    assert [fault for module, source in found.items() for fault in faults(module, source)] == []


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("mcbe._assessment.load", "def later():\n    from mcbe._models.registry import kind_of"),
        ("mcbe._present.summary", "def later():\n    from mcbe._models import catch_age"),
        ("mcbe._results.analysis.limits", "import mcbe_model.catch_age.trials"),
        ("mcbe._models.production.model", "NAME = 'mcbe._models.catch_age.model:CatchAgeModel'"),
    ],
)
def test_a_stray_import_is_noticed(module, source):
    assert len(list(faults(module, source))) == 1


def test_the_kernels_know_nothing_of_files_tables_or_dask():
    used = {
        name.partition(".")[0]
        for source in sources(ROOT / "model", ROOT).values()
        for name in named_modules(source)
    }
    assert not used & {"mcbe", "dask", "distributed", "xarray", "zarr", "pandas"}
