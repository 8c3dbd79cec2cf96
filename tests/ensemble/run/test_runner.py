"""The runner serves any job, and not only an ensemble."""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest
import xarray as xr

import mcbe
from mcbe._ensemble.run.clusters import connect_to_cluster
from mcbe._ensemble.run.compute import Compute
from mcbe._ensemble.run.runner import run_job
from mcbe._ensemble.store.blueprint import Blueprint
from mcbe._ensemble.store.rows import RowStore
from mcbe._models.protocol import Layout, Variable

POWERS = np.arange(1, 4)
BLUEPRINT = Blueprint(
    "a table of powers",
    "replicate",
    {
        "": Layout(
            {"raised": Variable(("power", "replicate", "sign"), "the number, raised and signed")},
            {
                "power": (Variable(("power",), "power", dtype="int64"), POWERS),
                "sign": (Variable(("sign",), "sign", dtype="int64"), np.array([1, -1])),
            },
        )
    },
    batch_size=4,
    origin={"seed": 1},
    groups={"notes": xr.Dataset({"pi": ((), 3.14, {"long_name": "pi"})})},
)


@dataclass
class Powers:
    full_disk_at: int = -1
    asked: list[int] = field(default_factory=list)
    batch_size: int = 4

    def prepare(self):
        pass

    def compute(self, numbers):
        if self.full_disk_at in numbers:
            raise OSError("full")
        if 5 in numbers:
            raise ValueError("not five")
        self.asked += numbers.tolist()
        return {"raised": (numbers[:, None] ** POWERS)[..., None] * [1, -1]}

    def inputs(self, numbers):
        return {}


def assert_whole(store, count):
    stored = xr.open_zarr(store, chunks=None)
    wanted = (stored["replicate"] ** stored["power"] * stored["sign"]).where(stored["replicate"] != 5)
    assert stored["raised"].dims == ("power", "replicate", "sign")
    assert stored["replicate"].values.tolist() == list(range(count))
    xr.testing.assert_equal(stored["raised"], wanted.transpose(*stored["raised"].dims))
    assert stored["failure"].values[5] == "ValueError: not five"
    assert np.flatnonzero(stored["state"] != 1).tolist() == [5]
    xr.testing.assert_identical(RowStore(store).group(), stored)


def test_a_job_is_stopped_resumed_and_extended(store):
    with pytest.raises(OSError, match=r"of 30 replicates are safe"):
        run_job(Powers(full_disk_at=17), BLUEPRINT, store, 30, Compute(1))
    done, job = np.flatnonzero(RowStore(store).state), Powers()
    run_job(job, BLUEPRINT, store, 41, Compute(2))
    assert done.size and sorted({*done, *job.asked, 5}) == list(range(41)) and not set(done) & set(job.asked)
    assert_whole(store, 41)
    assert RowStore(store).group("notes")["pi"] == 3.14


def test_runs_share_a_cluster(tmp_path):
    with connect_to_cluster(Compute(2)) as pool:
        for name in "ab":
            run_job(Powers(), BLUEPRINT, tmp_path / name, 9, Compute(connected=pool))
            assert_whole(tmp_path / name, 9)


def test_a_store_is_never_mixed_with_other_work(store, finished):
    with pytest.raises(mcbe.InputError, match="holds an ensemble; give the store of a table of powers"):
        run_job(Powers(), BLUEPRINT, finished, 9, Compute(1))
    run_job(Powers(), BLUEPRINT, store, 9, Compute(1), overwrite=True)
    with pytest.raises(mcbe.InputError, match="made with seed 1, not 2"):
        run_job(Powers(), replace(BLUEPRINT, origin={"seed": 2}), store, 12, Compute(1))
    with pytest.raises(mcbe.InputError, match="holds a table of powers; give the store of an ensemble"):
        mcbe.open(store)
    (store / "raised" / "c.0.0.0").unlink()
    with pytest.raises(mcbe.InputError, match=r"raised/c\.0\.0\.0.*missing"):
        RowStore(store)
