"""The cache of compiled code, the structs, and what the package may import."""

import ast
import copy
import os
import pickle
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import mcbe_model
from mcbe_model.catch_age.mortality import Mortality, survival
from mcbe_model.compiled.jit import OPTIONS, UNTESTED_NUMBA
from mcbe_model.compiled.lanes import lanes
from mcbe_model.vector import Vector

PACKAGE = Path(mcbe_model.__file__).parent
PROGRAM = """
import logging
logging.basicConfig(format="%(message)s")
logging.getLogger("mcbe_model").setLevel(logging.INFO)
{}
from mcbe_model.caller import answer
print(answer())
"""
CALLER = """
from mcbe_model.callee import number
from mcbe_model.compiled.jit import entry
@entry
def answer(): return number()
"""
CALLEE = "from mcbe_model.compiled.jit import kernel\n@kernel\ndef number(): return {}\n"
compiled_only = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="needs compiled code")


@pytest.fixture
def answer(tmp_path):
    """Runs a kernel of a copy of the package in a new process: gives its answer, and whether it compiled."""
    package = shutil.copytree(PACKAGE, tmp_path / "mcbe_model")
    (package / "caller.py").write_text(CALLER)

    def run(number, cache=tmp_path / "cache", first=""):
        (package / "callee.py").write_text(CALLEE.format(number))
        places = {"PYTHONPATH": tmp_path, "NUMBA_CACHE_DIR": cache, "TMPDIR": tmp_path}
        environment = os.environ | {name: str(place) for name, place in places.items()}
        done = subprocess.run(
            [sys.executable, "-B", "-c", PROGRAM.format(first)],
            env=environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return int(done.stdout), "compil" in done.stderr

    return run


@compiled_only
def test_the_cache_serves_again_but_never_after_an_edit_to_a_callee(answer, tmp_path):
    assert [answer(1), answer(1), answer(2)] == [(1, True), (1, False), (2, True)]
    for file in (tmp_path / "cache").rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert [answer(2), answer(2)] == [(2, True), (2, False)]


@compiled_only
def test_a_cache_folder_that_cannot_be_written_is_replaced(answer, tmp_path):
    (tmp_path / "a file").touch()
    assert [answer(1, tmp_path / "a file") for _ in range(2)] == [(1, True), (1, False)]


@compiled_only
def test_an_untested_numba_costs_only_the_cache(answer):
    later = "import numba; numba.__version__ = '1.0.0'; del numba.core.caching.CompileResultCacheImpl"
    assert [answer(1, first=later) for _ in range(2)] == [(1, True), (1, True)]
    assert ",<{}.{}".format(*UNTESTED_NUMBA) in (PACKAGE.parents[1] / "pyproject.toml").read_text()


@numba.njit(**OPTIONS)
def double(vector, length):
    for i in lanes(length):
        vector.value[i] *= 2.0


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda struct: pickle.loads(pickle.dumps(struct))])
def test_a_copied_struct_points_at_its_own_arrays(duplicate):
    original = Vector(value=np.ones(8), adjoint=[])
    copied = duplicate(original)
    double(copied, 8)
    assert (original.value.sum(), copied.value.sum()) == (8, 16)


@compiled_only
def test_bounds_checks_cover_every_lane():
    program = "from tests.kernels.test_compiled import *; double(Vector(value=np.ones(15), adjoint=[]), 15)"
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert "IndexError" in done.stderr


def test_the_model_imports_nothing_of_the_rest():
    imported = set()
    for source in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
    allowed = {"mcbe_model", "numba", "llvmlite", "numpy", "scipy", "platformdirs"}
    assert imported - set(sys.stdlib_module_names) == allowed


@compiled_only
@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
def test_loops_over_ages_are_vector_instructions_with_no_call_to_exp():
    fresh = numba.njit(**OPTIONS)(survival)
    fresh.compile((Mortality._numba_type_, Vector._numba_type_))
    assembly = fresh.inspect_asm(fresh.signatures[0])
    assert re.search(r"\bv?mulpd\b", assembly)
    assert not re.search(r"\bv?(div|mul)sd\b|\bexp\b", assembly)
