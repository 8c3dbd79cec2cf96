"""The same quantity is the same number in every output."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mcbe
from mcbe._formats.rdat import parse_rdat
from mcbe._formats.text import Text
from mcbe._wording import format_number, format_percent
from tests.simulated import quietly

QUANTITIES = ("f_status", "ssb_status", "f_limit", "msst", "f_current")


def table(crossing, name):
    return pd.read_csv(crossing["csv"].path / f"{name}.csv")


def test_status_is_the_ratio_of_what_it_names(crossing):
    for fits in (crossing.kept, crossing.base):
        assert fits["f_limit"].attrs["limit"] == crossing.limit
        assert_allclose(fits["f_status"], fits["f_current"] / fits["f_limit"])
        if crossing.has_ages:  # A production model's status is that of the next 1 January.
            assert_allclose(fits["ssb_status"], fits["ssb"].isel(year=-1) / fits["msst"])
    assert crossing.kept.sizes["trial"] > 20 and crossing.kept["f_status"].std() > 0


def test_the_summary_is_that_of_the_kept_trials(crossing):
    summary, kept = crossing["summary"].json, crossing.kept
    assert (summary["method"], summary["limit"]) == (crossing.method, crossing.limit)
    assert summary["p_overfishing"] == np.mean(kept["f_status"].values > 1)
    assert summary["p_overfished"] == np.mean(kept["ssb_status"].values < 1)
    for name in QUANTITIES:
        row = summary["benchmarks"][name]
        assert_allclose([row["base"], row["median"]], [crossing.base[name], np.median(kept[name])])


def test_every_output_has_the_summarys_figures_and_errors(each_once):
    summary = each_once["summary"].json
    (compared,) = each_once["compare"].json.values()
    status, chances = table(each_once, "status").set_index("quantity"), table(each_once, "probabilities")
    for name in ("f_status", "ssb_status", "msst"):
        for column in ("median", "median_error", "p95", "p95_error"):
            wanted = summary["benchmarks"][name][column]
            assert_allclose([compared[f"{name}_{column}"], status.at[name, column]], wanted, err_msg=name)
        assert format_number(summary["benchmarks"][name]["median"], 3) in each_once["report"].text
    for event, row in chances.set_index("status").loc[["overfished", "overfishing"]].iterrows():
        for end, column in (("", "probability"), ("_error", "error")):
            assert_allclose([compared[f"p_{event}{end}"], row[column]], summary[f"p_{event}{end}"])
        assert row["probability"] in (0, 1) or format_percent(row["probability"]) in each_once["report"].text


def test_the_exports_hold_the_stores_trials_and_base_fit(each_once):
    trials, fit = table(each_once, "trials").query("kept"), each_once["fit"].json
    with xr.open_dataset(each_once["netcdf"].path, engine="scipy") as netcdf:
        for name in QUANTITIES:
            assert_allclose(trials[name], each_once.kept[name], rtol=1e-12)
            assert_allclose(netcdf[name][netcdf["kept"] == 1], each_once.kept[name], rtol=0)
            assert_allclose([fit[name], netcdf[f"base_{name}"]], float(each_once.base[name]))


def test_catch_advice_is_the_same_in_every_output(each_once):
    printed, exported = pd.DataFrame(each_once["project"].json), table(each_once, "projections")
    with xr.open_dataset(each_once["netcdf"].path, engine="scipy") as netcdf:
        for name in ("ofl_landings", "abc_landings", "ssb_median", "probability_overfishing"):
            assert_allclose(exported[name], printed[name].astype(float), rtol=1e-12)
            assert_allclose(netcdf[f"projections_{name}"].values.ravel(), printed[name].astype(float))
    assert format_number(printed["ssb_median"].iloc[-1]) in each_once["report"].text


def test_files_for_other_programs_hold_the_same_fits(each_once):
    if not each_once.has_ages:
        return
    trial = xr.open_zarr(each_once.store).isel(trial=1)
    for name, fit in (("rdat", each_once.base), ("trial rdat", trial)) if each_once.can("rdat") else ():
        rdat = parse_rdat(Text.read(each_once[name].path))
        assert_allclose(rdat["t.series"]["SSB"].dropna(), fit["ssb"], rtol=1e-6)
        for theirs, ours in {"msst": "msst", "Fend.mean": "f_current", "SSBend.MSST": "ssb_status"}.items():
            assert rdat["parms"][theirs] == pytest.approx(float(fit[ours]), rel=1e-6), (name, theirs)
    numbers = np.loadtxt(each_once["agepro"].path)
    assert_allclose(numbers[:, 1:], each_once.kept["next_numbers"][:, 1:], rtol=1e-9)


def test_a_trial_that_is_taken_out_fits_to_its_stored_optimum(each_once):
    trial = xr.open_zarr(each_once.store).isel(trial=0)
    refitted = quietly(mcbe.fit, each_once["trial"].path).dataset
    assert float(refitted["objective"]) == pytest.approx(float(trial["objective"]), abs=1e-3)
    if each_once.method != "posterior":  # A posterior's trial is a draw around that optimum.
        assert float(refitted["f_status"]) == pytest.approx(float(trial["f_status"]), rel=1e-2)
