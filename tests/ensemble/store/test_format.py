import json
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from hypothesis import given
from hypothesis import strategies as st

import mcbe
import mcbe.analysis
from mcbe._ensemble.store.arrays import write_array
from mcbe._ensemble.store.create import chunk_length
from mcbe._ensemble.store.filters import reasons
from mcbe._ensemble.store.read import Store
from mcbe._models.protocol import Variable
from tests.ensemble.run.support import ASSESSMENT, FIXTURE, TRIALS, small, tree

SCALARS = "state kept objective max_gradient r0 steepness f_msy msy ssb_msy b_msy msst f_current f_limit"


@pytest.fixture
def released(store):
    shutil.unpack_archive(FIXTURE / "store.zip", store)
    return store


def test_plain_xarray_reads_the_documented_variables_without_a_warning(undisturbed):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        root, groups = xr.open_zarr(undisturbed).load(), tree(undisturbed).load()
    assert root.attrs["format_version"] == 1
    assert root["trial"].values.tolist() == list(range(TRIALS))
    assert {root[name].dims for name in [*SCALARS.split(), "f_status", "ssb_status"]} == {("trial",)}
    assert {root[name].dims for name in ("ssb", "biomass", "recruits", "f_apical")} == {("trial", "year")}
    assert (root["state"].dtype, root["kept"].dtype) == (np.int8, bool)
    assert all("long_name" in array.attrs for node in groups.subtree for array in node.variables.values())
    assert float(groups["base"]["objective"]) == mcbe.fit(small()).objective
    np.testing.assert_array_equal(groups["draws"]["mortality"], root["m"])


def test_metadata_is_strict_json(undisturbed):
    for file in undisturbed.rglob("zarr.json"):
        json.loads(file.read_text(encoding="utf-8"), parse_constant=pytest.fail)
    assert zarr.open_group(undisturbed, mode="r").metadata.zarr_format == 3


@given(arrays=st.integers(20, 150), trials_per_task=st.integers(1, 1000))
def test_a_usual_ensemble_has_under_2000_files_whatever_the_model(arrays, trials_per_task):
    length = chunk_length(arrays, trials_per_task)
    assert [chunk_length(arrays, trials_per_task, n) for n in (1, 40_000, 10**6)] == [
        length,
        4 * length,
        4 * length,
    ]
    others = 300  # The base fit, the coordinates and the assessment.
    assert length % trials_per_task == 0
    assert arrays * (1 + np.ceil(4000 / length)) + others < 2000


def test_open_is_lazy_and_gives_the_kept_trials(undisturbed):
    kept, root = mcbe.open(undisturbed), xr.open_zarr(undisturbed)
    assert kept["ssb"].chunks
    assert 0 < kept.sizes["trial"] < TRIALS
    xr.testing.assert_equal(kept, root.isel(trial=root["kept"].values))
    assert float(kept["f_status"].median()) == np.median(kept["f_status"].values)


def test_a_damaged_chunk_is_an_error_and_not_a_number(finished):
    chunk = finished / "msy" / "c.0"
    content = bytearray(chunk.read_bytes())
    content[len(content) // 2] ^= 1
    chunk.write_bytes(content)
    with pytest.raises(mcbe.InputError, match=r"msy.c\.0: this file is damaged"):
        mcbe.open(finished)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_store_that_xarray_saved_again_is_read_but_not_changed(undisturbed, tmp_path):
    copy = tmp_path / "copy.zarr"
    xr.open_datatree(undisturbed, engine="zarr").load().to_zarr(copy)
    assert mcbe.summary(copy).to_dict() == mcbe.summary(undisturbed).to_dict()
    with pytest.raises(mcbe.InputError, match="another program has saved this again"):
        mcbe.analysis.refilter(copy, None)


def test_a_format_1_store_opens(released):
    wanted = pd.read_csv(FIXTURE / "kept.csv", index_col="trial")
    pd.testing.assert_frame_equal(mcbe.open(released)[list(wanted)].to_pandas(), wanted, rtol=1e-14, atol=0)
    opened = Store(released)
    assert opened.assessment.name == "Simulated stock"
    assert opened.base.converged
    assert reasons(opened.rejections()).tolist() == opened.trials["reasons"].values.tolist()


def test_a_format_1_assessment_and_trial_fit_as_they_did(released, tmp_path):
    assert mcbe.fit(ASSESSMENT).objective == pytest.approx(Store(released).base.objective, abs=1e-6)
    mcbe.write_trial(released, 3, tmp_path / "trial")
    stored = float(xr.open_zarr(released)["objective"][3])
    assert mcbe.fit(tmp_path / "trial").objective == pytest.approx(stored, abs=1e-6)


@pytest.mark.parametrize(
    "use",
    [
        mcbe.open,
        lambda store: mcbe.run(small(), store),
        lambda store: mcbe.run(small(), store, overwrite=True),
    ],
)
def test_a_newer_format_is_refused(released, use):
    zarr.open_group(released, mode="r+").attrs["format_version"] = 2
    with pytest.raises(mcbe.InputError, match=r"has format 2.*install a newer mcbe"):
        use(released)


def test_what_is_no_store_is_refused(tmp_path):
    zarr.create_group(tmp_path / "other.zarr", attributes={"format_version": 1})
    for path in (tmp_path, tmp_path / "other.zarr", tmp_path / "other.zarr" / "zarr.json"):
        with pytest.raises(mcbe.InputError, match="not an mcbe store"):
            mcbe.open(path)
    with pytest.raises(mcbe.InputError, match="no store here"):
        mcbe.open(tmp_path / "absent")


@pytest.mark.parametrize(
    ("dtype", "values"),
    [
        ("float64", np.arange(6.0).reshape(2, 3).T),
        ("float64", np.zeros((2, 0))),
        ("float64", np.array(1.5)),
        ("int8", np.array([1, 0, 2])),
        ("int64", np.array([2**40])),
        ("bool", np.array([True, False])),
        ("str", np.array([["é", ""], ["b", "c"]])),
        ("str", np.array("alone")),
    ],
)
def test_an_array_is_laid_down_as_zarr_would(tmp_path, dtype, values):
    dims = ("a", "b")[: values.ndim]
    write_array(tmp_path, "ours", Variable(dims, "a name", "t", dtype), values)
    ours = zarr.open_array(tmp_path / "ours", mode="r")
    theirs = zarr.create_array(
        tmp_path / "theirs",
        shape=values.shape,
        chunks=tuple(max(length, 1) for length in values.shape),
        dtype=str if dtype == "str" else dtype,
        fill_value=np.nan if dtype == "float64" else None,
        compressors=zarr.codecs.ZstdCodec(level=1, checksum=True),
        chunk_key_encoding={"name": "default", "separator": "."},
        dimension_names=dims or None,
        attributes={"long_name": "a name", "units": "t"},
    )
    assert repr(ours.metadata.to_dict()) == repr(theirs.metadata.to_dict())
    assert np.asarray(ours[...]).tolist() == values.tolist()
