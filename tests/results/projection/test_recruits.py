"""The future continues the past: the level and the spread of projected recruits, and what is said of them."""

import json
import shutil
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pytest import approx

import mcbe
from mcbe._ensemble.store.projections import wrongly_saved
from mcbe._ensemble.store.read import Store
from mcbe._models.catch_age.older_stores import for_projection
from mcbe._models.catch_age.outdated import outdated_trials
from mcbe._models.catch_age.recruit_levels import recruit_cautions
from mcbe._models.catch_age.variables import projection_variables
from mcbe._models.catch_age.year_classes import years_with_deviations
from tests.importers import test_asap
from tests.results.analysis.support import command, scratch
from tests.results.projection.support import project_fit
from tests.results.projection.test_stocks import at_asaps_estimates, at_bams_estimates
from tests.simulated import case, fit_of, projected, quietly, store_of
from tests.stocks import MORE_STOCKS, STOCKS


@cache
def asap_store(name, trials):
    source = Path(__file__).parents[2] / "cases" / name / "stock.dat"
    return store_of(quietly(mcbe.import_assessment, source, scratch() / name).folder, name, trials)


def test_an_asap_imports_recruits_are_centred_on_its_curve():
    store = asap_store("asap-projected-recruits-low", 20)
    last = projected(store, scenarios={"it": {"f": "limit"}}, end=2050, replicates=4000).isel(
        projected_year=-1
    )
    assert last["recruits_median"] == approx(1.01e6, rel=0.08)
    assert last["landings_median"] == approx(1217, rel=0.06)
    assert last["probability_above_msst"] == approx(0.94, abs=0.03)
    assert not last["notes"].item() and "recruits average" not in command("summary", store)[2]


def test_its_msy_has_no_bias_correction_and_that_is_said_under_that_limit():
    _, _, warned = command("summary", asap_store("asap-projected-recruits-low", 20), "--limit", "Fmsy")
    assert "in the benchmarks. The bias correction is 1;" in warned


def test_a_year_class_that_no_data_show_sets_no_trials_sigma():
    store = asap_store("asap-trial-sigma-jumps", 40)
    trials, base = quietly(mcbe.open, store), Store(store).base.dataset
    is_lost = (trials["recruits"].isel(year=-1) < 1).values
    assert is_lost.sum() >= 3
    assert_allclose(trials["sigma_r"][is_lost], np.log(trials["recruits"][is_lost, :-1]).std("year", ddof=1))
    assert_allclose(trials["msy"][is_lost], base["msy"], rtol=0.2)
    unfished = projected(store, scenarios={"it": {"f": 0}}, recruitment={"mean_of": (1996, 2020)}, end=2040)
    assert unfished["probability_above_msst"][-1] == 1
    assert unfished["ssb_quantiles"][-1, 0] == approx(5759, rel=0.05)


def test_the_trials_of_an_older_store_are_mended_for_projections_and_warned_of():
    store = Store(asap_store("asap-trial-sigma-jumps", 40))
    added, new = list(projection_variables(store.assessment.settings)), store.kept
    deviations = new["parameters"][:, new["parameter"].str.startswith("recruitment.deviations").values]
    old = new.drop_vars(added).assign(
        sigma_r=deviations.std("parameter", ddof=1),
        r0=new["r0"].copy(data=np.exp(np.log(new["recruits"]).mean("year").values)),  # Steepness is 1.
    )
    assert old["sigma_r"].max() > 3
    base = store.base.dataset.drop_vars(added)
    mended = for_projection(store.assessment, type("Fit", (), {"dataset": base}), False)(old)
    for name in ("sigma_r", "r0", "last_deviation"):
        assert_allclose(mended[name], new[name], rtol=1e-6, atol=1e-6)
    assert f"In {int((old['sigma_r'] > 2).sum())} of the kept" in next(outdated_trials(store.assessment, old))
    assert not list(outdated_trials(store.assessment, new))


def test_a_sigma_far_below_the_deviations_is_kept_and_warned_of():
    fit = fit_of("sigma-far-below-deviations")
    (caution,) = (text for text in fit.warnings if "recruits average" in text)
    assert fit.dataset["sigma_r"] == 0.4 and "deviation of 1, but sigma is 0.4" in caution
    assert "1,71" in caution.partition(" in the fit")[0] and "1,128," in caution.partition(" in the fit")[2]


def test_deviations_that_stop_early_are_warned_of():
    with pytest.warns(mcbe.AssessmentWarning, match=r"end in 2012.*2013-2018.*years = \[2002, 2018\]"):
        assert "recruitment deviations 2002-2012" in mcbe.check(
            Path(__file__).parents[2] / "cases/deviations-stop-early"
        )
    fit = fit_of("deviations-stop-early", recruitment__deviations__years=[2002, 2018])
    assert [fit.dataset["f_status"], fit.dataset["ssb_status"]] == approx([0.625, 1.84], rel=0.005)
    assert not any("deviations end" in text for text in fit.warnings)


@pytest.mark.parametrize("stock", [*STOCKS, *MORE_STOCKS, *test_asap.STOCKS])
def test_real_stocks_keep_their_mean_recruits_or_say_why_not(shared, stock):
    fit = (
        at_asaps_estimates(shared, stock)
        if stock in test_asap.STOCKS
        else at_bams_estimates(shared, stock)[1]
    )
    years = years_with_deviations(fit) or fit["year"].values[1:]
    fitted, curve = (float(fit[name].sel(year=years).mean()) for name in ("recruits", "expected_recruits"))
    flat = fit.assign(
        r0=fit["r0"].assign_attrs(form="mean")
    )  # Its recruits over R0 are those over any curve.
    level = project_fit(flat, [0.0] * 11, replicates=10_000)["recruits"][1:].mean() / float(fit["r0"])
    is_apart = abs(np.log(level * curve / fitted)) > np.log(1.2)
    assert bool(list(recruit_cautions(fit))) == is_apart == (stock in ("red_snapper", "redfish_2017"))


def as_saved_by_the_release(store, folder, **options):
    copy = shutil.copytree(store, folder / "old.zarr")
    projected(copy, save=True, replicates=10, **options)
    for file in (copy / "zarr.json", copy / "projections" / "zarr.json"):
        text = json.dumps(json.loads(file.read_text(encoding="utf-8")))
        file.write_text(
            text.replace(f'"mcbe_version": "{mcbe.__version__}"', '"mcbe_version": "0.1.0"'), encoding="utf-8"
        )
    return copy


def test_projections_that_the_release_saved_wrongly_are_marked(tmp_path):
    scenarios = {"low": {"f": 0.1}, "by the mean": {"f": 0.1, "recruitment": {"mean_of": [2000, 2020]}}}
    old = as_saved_by_the_release(
        asap_store("asap-projected-recruits-low", 20), tmp_path, scenarios=scenarios
    )
    with pytest.warns(mcbe.AssessmentWarning, match=r"projection of low was made by mcbe 0.1.*about 5\d%"):
        mcbe.open(old)
    assert "projection of low was made" in command("export", old, "-o", tmp_path / "tables")[2]
    assert xr.open_zarr(old, group="projections").sizes["scenario"] == 2


def test_of_a_sound_stocks_old_projections_only_an_allocation_is_marked(tmp_path):
    scenarios = {"plain": {"pstar": 0.3}, "shared": {"pstar": 0.3, "allocation": {"trawl": 0, "rec": 1}}}
    store = store_of(case("allocation-hides-overfishing"), "two fleets", 200)
    (caution,) = wrongly_saved(Store(as_saved_by_the_release(store, tmp_path, scenarios=scenarios)))
    assert "of shared was made" in caution and "another mix of fleets" in caution
    with warnings.catch_warnings(action="error"):
        mcbe.open(store)
