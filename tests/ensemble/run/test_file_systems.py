"""Windows, where an open file cannot be replaced, and clusters' file systems that have no locks."""

import errno
import itertools
import os
import re
import socket
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import pytest
import xarray as xr

import mcbe
from mcbe import _paths
from mcbe._ensemble.store.claim import beside, locked
from mcbe._ensemble.store.edit import editing
from tests.ensemble.run.support import TRIALS, assert_same_bits, run_troubled, small, start_python, tree

KILLED_WITH_THE_LOCK = """
import errno, fcntl, os, pathlib, sys
def flock(*_): raise OSError(errno.ENOLCK, "No locks available")
fcntl.flock = flock
from mcbe._ensemble.store.claim import locked
with locked(pathlib.Path(sys.argv[1])):
    os.kill(os.getpid(), 9)
"""


@pytest.fixture
def refuse(monkeypatch):
    """Plays Windows: a renaming or removal is refused if the given function of its path says so."""
    monkeypatch.setattr(_paths, "_OPEN_FILES_ARE_HELD", True)

    def install(is_held):
        def guarded(action):
            def act(path, *arguments, **options):
                if is_held(path):
                    raise PermissionError(errno.EACCES, "Access is denied", str(path))
                return action(path, *arguments, **options)

            return act

        for name in ("replace", "rename", "unlink"):
            monkeypatch.setattr(Path, name, guarded(getattr(Path, name)))

    return install


def group(value):
    return xr.Dataset({"value": ((), value, {"long_name": "a number"})})


def test_refusals_that_pass_cost_nothing(finished, undisturbed, refuse):
    turns = itertools.cycle([True, True, False])
    refuse(lambda path: "mcbe-lock" not in path.name and path.is_relative_to(finished.parent) and next(turns))
    mcbe.run(small(), finished, workers=1, overwrite=True)
    assert_same_bits(finished, undisturbed, slice(20))
    for value in (1.0, 2.0):
        with editing(finished) as editor:
            editor.replace_group("extra", group(value))
    assert tree(finished)["extra/value"] == 2


def test_a_refusal_that_lasts_leaves_the_old_store_or_group(finished, undisturbed, refuse, monkeypatch):
    with editing(finished) as editor:
        editor.replace_group("extra", group(1.0))
    monkeypatch.setattr(_paths, "_PATIENCE_SECONDS", 0.05)
    refuse(lambda path: path.name == "new")
    with pytest.raises(PermissionError, match="in other programs"):
        mcbe.run(small(), finished, overwrite=True)
    with pytest.raises(PermissionError, match="in other programs"), editing(finished) as editor:
        editor.replace_group("extra", group(2.0))
    assert tree(finished)["extra/value"] == 1
    xr.testing.assert_identical(mcbe.open(finished), mcbe.open(undisturbed))


@pytest.mark.filterwarnings("ignore::mcbe.AssessmentWarning")
def test_a_run_and_a_reader_that_keeps_opening_the_store_both_go_on(store, undisturbed):
    run_troubled(store, 20)
    sizes = []
    with ThreadPoolExecutor(1) as background:
        run = background.submit(run_troubled, store, TRIALS)
        while not run.done():
            sizes.append(mcbe.open(store).sizes["trial"])
            for file in (store / "zarr.json", store / "state" / "c.0"):
                with _paths.patiently(lambda file=file: file.open("rb"), file):
                    wait([run], timeout=0.05)
        run.result()
    assert len(sizes) > 1
    assert_same_bits(store, undisturbed)


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK], ids=["Lustre", "NFS"])
def no_locks(request, monkeypatch):
    def flock(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(pytest.importorskip("fcntl", reason="Windows has other locks"), "flock", flock)


@pytest.mark.filterwarnings("error")
def test_without_locks_there_is_still_one_writer(no_locks, store):
    for _ in range(2):
        with locked(store), pytest.raises(mcbe.InputError, match="another run is writing"), locked(store):
            pass


def test_without_locks_a_dead_runs_marker_is_recovered_or_named(no_locks, store):
    start_python("-c", KILLED_WITH_THE_LOCK, store).communicate()
    marker = beside(store, "holder")
    left = marker.read_text()
    with locked(store):
        assert marker.read_text() != left
    marker.write_text(left.replace(socket.gethostname(), "another-node"))
    with pytest.raises(mcbe.InputError, match=f"delete {re.escape(str(marker))}"), locked(store):
        pass
    marker.unlink()
    with locked(store):
        assert marker.exists()
