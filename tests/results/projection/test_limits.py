"""Projections under another limit, and saved ones that rest on another."""

import shutil

import pandas as pd
import pytest
import xarray as xr
from pytest import approx

from tests.results.analysis.support import command
from tests.results.projection.test_changes import two_fleets

ADVICE = ("--pstar", "0.3", "--end", "2022", "--replicates", "1000", "--workers", "1")


@pytest.fixture
def saved(tmp_path):
    store = shutil.copytree(two_fleets(), tmp_path / "store.zarr")
    assert command("project", store, *ADVICE)[0] == 0
    return store


@pytest.mark.parametrize("flags", [("--limit", "F40%"), ("--msst", "0.5")])
def test_an_export_under_other_limits_leaves_the_saved_projections_out(saved, tmp_path, flags):
    for name in ("tables", "all.nc"):
        status, _, warned = command("export", saved, "-o", tmp_path / name, *flags)
        assert status == 0 and "The saved projections are left out: they rest on Fmsy" in warned
    assert not (tmp_path / "tables" / "projections.csv").exists()
    with xr.open_dataset(tmp_path / "all.nc", engine="scipy") as netcdf:
        assert "f_limit" in netcdf and "projections_ofl_landings" not in netcdf


def test_projections_under_another_limit_go_with_that_limit_alone(saved, tmp_path):
    assert command("project", saved, *ADVICE, "--limit", "F40%")[0] == 0
    assert "left out" not in command("export", saved, "-o", tmp_path / "proxy", "--limit", "F40%")[2]
    first = pd.read_csv(tmp_path / "proxy" / "projections.csv").iloc[0]
    assert first["limit"] == "F40%"
    assert [first["ofl_landings"], first["abc_landings"]] == approx([325.9, 321.8], rel=0.002)
    assert "they rest on F40%" in command("export", saved, "-o", tmp_path / "own")[2]
