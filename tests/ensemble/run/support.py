"""What the tests of runs and stores share. As a program it is a slow driver, there to be killed."""

import functools
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
import xarray as xr

from mcbe._assessment.edits import with_changes
from mcbe._ensemble.run.compute import Compute
from mcbe._ensemble.run.run import run_model
from mcbe._models.loading import load
from mcbe._models.protocol import Model
from mcbe._models.registry import model_for

ROOT = Path(__file__).parents[3]
FIXTURE = ROOT / "tests" / "fixtures" / "format_1"
ASSESSMENT = FIXTURE / "assessment"
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "model")])}
TRIALS = 600
"""Of the undisturbed run: more than two chunks."""


@functools.cache
def small():
    return load(ASSESSMENT)


def with_filters(**filters):
    return with_changes(small(), {"ensemble": {"filters": filters}})


@dataclass
class Troubled:
    """A real model that is slow, or that cannot stand one value of M."""

    model: Model
    trials_per_task: int = 20
    seconds_per_task: float = 0
    bad_m: float = np.nan
    trouble: str = ""

    def __getattr__(self, name):
        if name == "model":
            raise AttributeError(name)  # While unpickling.
        return getattr(self.model, name)

    def fit_trials(self, base, values, hessian):
        time.sleep(self.seconds_per_task)
        if self.bad_m in values[:, self.assessment.inputs.scalars["natural_mortality.m"].slot]:
            if self.trouble == "dies":
                psutil.Process().kill()
            raise ZeroDivisionError("no fish")
        return self.model.fit_trials(base, values, hessian)


def run_troubled(store, trials=TRIALS, compute=None, **trouble):
    run_model(Troubled(model_for(small()), **trouble), store, trials, None, compute or Compute(2))


def tree(store):
    return xr.open_datatree(store, engine="zarr", chunks=None)


def assert_same_bits(store, reference, trials=slice(None), ignore=()):
    """These trials of every array in `store` equal those in `reference`."""
    ours, theirs = tree(store), tree(reference)
    assert set(ours.groups) == set(theirs.groups)
    for group in theirs.groups:
        found, wanted = (
            node[group].to_dataset().isel(trial=trials, missing_dims="ignore") for node in (ours, theirs)
        )
        assert set(found.variables) == set(wanted.variables)
        for name in set(wanted.variables) - set(ignore):
            a, b = found[name].values, wanted[name].values
            same = a.tobytes() == b.tobytes() if a.dtype.kind == "f" else np.array_equal(a, b)
            assert a.shape == b.shape and same, f"{group}/{name} differs"


def done(store):
    """How many trials the store holds, seen without mcbe."""
    if not (store / "zarr.json").exists():
        return 0
    return int(np.count_nonzero(xr.open_zarr(store, chunks=None)["state"]))


def written_chunks(store):
    return len(list(store.glob("state/c.*[0-9]")))


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.05)


def start_python(*arguments, cwd=None, **environment):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return psutil.Popen(
        [sys.executable, *map(str, arguments)], env=ENVIRONMENT | environment, cwd=cwd, **pipes
    )


def start_slow_driver(store, seconds_per_task, cluster="", **options):
    return start_python("-m", "tests.ensemble.run.support", store, seconds_per_task, cluster, **options)


if __name__ == "__main__":
    from tests.ensemble.run import support  # So that workers can import the model's class.

    store, seconds, profile = sys.argv[1:]
    compute = Compute(cluster=profile) if profile else Compute(2)
    support.run_troubled(store, compute=compute, seconds_per_task=float(seconds))
