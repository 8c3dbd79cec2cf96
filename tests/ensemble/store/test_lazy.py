"""mcbe's reader gives what xarray's own gives."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from mcbe._ensemble.store.chunks import ChunkedArray
from mcbe._ensemble.store.format import RUN_GROUPS
from mcbe._ensemble.store.read import Store
from tests.ensemble.run.support import TRIALS


@pytest.mark.parametrize("group", RUN_GROUPS)
def test_every_group_is_the_one_that_zarr_opens(undisturbed, group):
    ours, theirs = (
        Store(undisturbed).group(group),
        xr.open_zarr(undisturbed, group=group or None, chunks=None),
    )
    xr.testing.assert_identical(ours, theirs)
    assert list(ours) == list(theirs)
    assert all(ours[name].values.dtype == theirs[name].values.dtype for name in theirs.variables)


def selections(size):
    position = st.integers(-size, size - 1)
    # xarray itself fails on a backward slice that is empty.
    slices = st.slices(size).filter(lambda k: (k.step or 1) > 0 or range(size)[k])
    return position | slices | st.lists(position, max_size=6).map(lambda k: np.array(k, dtype=int))


@pytest.fixture(scope="module")
def both(undisturbed):
    return Store(undisturbed).group("")["ssb"], xr.open_zarr(undisturbed, chunks=None)["ssb"].load()


@given(trial=selections(TRIALS), year=selections(5))
def test_any_selection_is_that_of_the_whole_array(both, trial, year):
    lazy, whole = both
    xr.testing.assert_identical(lazy.isel(trial=trial, year=year).load(), whole.isel(trial=trial, year=year))


def test_only_the_chunks_that_are_asked_for_are_read(undisturbed, monkeypatch):
    ssb, asked, read = Store(undisturbed).trials["ssb"], [], ChunkedArray.read
    monkeypatch.setattr(
        ChunkedArray, "read", lambda self, k: asked.append((self.folder.name, k)) or read(self, k)
    )
    ssb.isel(trial=[0, 1, TRIALS - 1]).load()
    assert asked == [("ssb", 0), ("ssb", (TRIALS - 1) // ssb.encoding["chunks"][0])]
