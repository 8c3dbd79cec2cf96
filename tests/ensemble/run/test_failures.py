"""Whatever stops a run, resuming it gives the bits of an undisturbed one."""

import errno
import itertools
import os
import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import numpy as np
import psutil
import pytest
import xarray as xr

import mcbe
from mcbe._ensemble.run import graph
from mcbe._ensemble.run.client_pool import ClientTask
from mcbe._ensemble.run.compute import Compute
from tests.ensemble.run.support import (
    ASSESSMENT,
    TRIALS,
    assert_same_bits,
    done,
    run_troubled,
    start_python,
    start_slow_driver,
    wait_until,
    written_chunks,
)


def assert_what_is_done_is_right(store, undisturbed):
    finished = np.flatnonzero(xr.open_zarr(store)["state"])
    assert_same_bits(store, undisturbed, finished, ignore=("kept", "reasons"))
    with pytest.warns(
        mcbe.AssessmentWarning, match=f"{TRIALS - finished.size} of its 600 trials are missing"
    ):
        kept = mcbe.open(store)["trial"]
    np.testing.assert_array_equal(kept, np.intersect1d(finished, mcbe.open(undisturbed)["trial"]))


@pytest.mark.parametrize(("step", "files_that_fit"), [("write_bytes", 100), ("replace", 30)])
def test_a_full_disk(store, undisturbed, monkeypatch, step, files_that_fit):
    count, as_usual = itertools.count(), getattr(Path, step)

    def until_full(path, argument):
        if store in path.parents and path.name.startswith("c.") and next(count) >= files_that_fit:
            if step == "write_bytes":
                as_usual(path, argument[: len(argument) // 2])
            raise OSError(errno.ENOSPC, "No space left on device")
        return as_usual(path, argument)

    with monkeypatch.context() as patch, pytest.raises(OSError, match=r"(?s)No space.*To resume"):
        patch.setattr(Path, step, until_full)
        run_troubled(store)
    assert_what_is_done_is_right(store, undisturbed)
    run_troubled(store)
    assert_same_bits(store, undisturbed)


def test_a_slow_models_chunks_are_saved_while_they_fill(store, undisturbed, monkeypatch):
    monkeypatch.setattr(graph, "_CHECKPOINT_SECONDS", 0)
    with ThreadPoolExecutor(1) as background:
        run = background.submit(run_troubled, store, 100, trials_per_task=5, seconds_per_task=0.2)
        wait_until(lambda: run.done() or written_chunks(store))
        assert 0 < done(store) < 100
        run.result()
    assert_same_bits(store, undisturbed, slice(100))


def test_a_driver_killed_at_random_moments(store, undisturbed):
    moments = random.Random(1)
    scratch = store.with_name(f".{store.name}.mcbe-scratch")
    stages = [
        lambda: scratch.exists() or store.exists(),  # A busy machine can miss the moment of creation.
        lambda: written_chunks(store) > 0,
        lambda: any(store.glob("*/c.1.*")),
    ]
    for stage, seconds in zip(stages, (0.3, 0.5, 0.01), strict=True):
        driver = start_slow_driver(store, 0.25)
        try:
            wait_until(stage)
            time.sleep(moments.uniform(0, seconds))
        finally:
            driver.kill()
            driver.communicate()
        if store.exists():
            assert_what_is_done_is_right(store, undisturbed)
    assert 0 < done(store) < TRIALS
    run_troubled(store)
    assert_same_bits(store, undisturbed)
    assert not scratch.exists()
    assert not list(store.rglob("*.partial"))


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send these signals to another process")
@pytest.mark.parametrize("request_to_stop", [signal.SIGINT, signal.SIGTERM])
def test_a_request_to_stop_says_how_to_resume(store, undisturbed, request_to_stop):
    # A shell starts background jobs with SIGINT ignored, and children inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    driver = start_python("-m", "mcbe", "run", ASSESSMENT, "-o", store, "--trials", 40_000, "--workers", 1)
    signal.signal(signal.SIGINT, before)
    try:
        wait_until(lambda: written_chunks(store))
        with pytest.raises(mcbe.InputError, match="another run is writing"):
            run_troubled(store)
    finally:
        driver.send_signal(request_to_stop)
        output, errors = driver.communicate(timeout=60)
    assert (driver.returncode, output) == (1, "")
    assert f"{done(store):,} of 40,000 trials are safe" in errors
    assert "To resume" in errors
    assert "Traceback" not in errors
    with pytest.warns(mcbe.AssessmentWarning, match="none is removed"):
        run_troubled(store)
    assert_same_bits(store, undisturbed, slice(TRIALS))


def test_a_killed_worker(store, undisturbed):
    with ThreadPoolExecutor(1) as background:
        run = background.submit(run_troubled, store, compute=Compute(2, processes=1), seconds_per_task=0.2)
        wait_until(lambda: run.done() or written_chunks(store))
        ours = [
            child for child in psutil.Process().children() if "distributed.cli.dask_worker" in child.cmdline()
        ]
        family = ours[0].children(recursive=True)  # On Windows a launcher stands before each Python.
        (worker,) = [child for child in family if "--multiprocessing-fork" in child.cmdline()]
        worker.kill()
        assert done(store) < TRIALS
        run.result()
    assert_same_bits(store, undisturbed)
    assert not any(nanny.is_running() for nanny in ours)


def test_a_trial_that_kills_its_worker_is_recorded_and_no_other_is_blamed(store, undisturbed):
    bad_m = xr.open_zarr(undisturbed, group="draws")["mortality"].values[2]
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}):  # Each restart takes seconds.
        run_troubled(store, 8, Compute(2, processes=1), bad_m=bad_m, trouble="dies", trials_per_task=2)
    root = xr.open_zarr(store).load()
    assert root["state"].values.tolist() == [1, 1, 2, 1, 1, 1, 1, 1]
    assert root["failure"].values[2] == "it killed its worker"
    assert_same_bits(store, undisturbed, [0, 1, 3, 4, 5, 6, 7])


def test_no_trial_is_blamed_when_workers_die_of_everything(store, monkeypatch):
    monkeypatch.setattr(ClientTask, "killed_workers", lambda _: True)
    with pytest.raises(mcbe.McbeError, match="workers die whatever they run"):
        run_troubled(store, 30, Compute(2, dashboard=True))  # A cluster within this process.
    assert done(store) == 0
