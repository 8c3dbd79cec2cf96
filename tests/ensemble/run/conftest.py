import shutil

import pytest

from tests.ensemble.run.support import TRIALS, run_troubled


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """A finished store. Tests must leave it as it is."""
    store = tmp_path_factory.mktemp("undisturbed") / "store.zarr"
    run_troubled(store, TRIALS)
    return store


@pytest.fixture
def store(tmp_path):
    """A path with nothing at it, and a space in it."""
    return tmp_path / "my store.zarr"


@pytest.fixture
def finished(undisturbed, store):
    return shutil.copytree(undisturbed, store)
