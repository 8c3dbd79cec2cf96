import shutil

import pytest

import mcbe
from tests.results.projection.support import simulated


@pytest.fixture(scope="session")
def ensemble(tmp_path_factory):
    """A store of the simulated stock, whose last year is 2016. Tests must leave it as it is."""
    store = tmp_path_factory.mktemp("projection") / "store.zarr"
    mcbe.run(simulated(), store, trials=200, workers=2, progress=False)
    return store


@pytest.fixture
def store(ensemble, tmp_path):
    return shutil.copytree(ensemble, tmp_path / "my store.zarr")
