"""The nine stocks against NOAA's own results. The expected values are read here, not by the import."""

import re

import numpy as np
import pandas as pd
import pytest

import mcbe
from mcbe._models.catch_age.equilibrium import CatchAgeEquilibria
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.loading import load
from tests import stocks
from tests.importers.bam.support import document, read_rdat

each_stock = pytest.mark.parametrize("stock", stocks.STOCKS)
PROXIES = {"cobia": "F40", "gray_triggerfish": "F30", "red_snapper": "F30"}


def noaa_objective(shared, stock):
    header = (shared / "stocks" / stock / "bam.par").read_text(encoding="utf-8")
    return float(re.search(r"value = (\S+)", header)[1])


def our_term(key):
    """mcbe's name for a term of `like` that fits data."""
    _, kind, name = key.replace(".", "_").split("_", 2)
    if name.endswith("RWq"):
        return f"indices.{name.removesuffix('_RWq')}.q_walk"
    names = {"L": "fleets.{}", "D": "fleets.{}_D", "U": "indices.{}"}
    return (names | {"lenc": "compositions.{}_lengths", "agec": "compositions.{}_ages"})[kind].format(name)


@each_stock
def test_at_noaas_parameters_the_results_are_noaas(shared, stock):
    imported, noaa = stocks.imported(shared, stock), read_rdat(shared, stock)
    assert imported.problems == []
    model = CatchAgeModel(load(imported.folder))
    assert set(stocks.bam_parameters(shared, stock)) == set(model.parameter_names)
    ours = model.evaluate(stocks.bam_parameters(shared, stock)).dataset

    assert float(ours["objective"]) == pytest.approx(noaa_objective(shared, stock), abs=1e-4)
    terms = {"lk.SRfit": "recruitment", "lk.priors": "priors", "lk.Nage.init": "initial.deviations"}
    terms |= {"lk.SRend": "recruitment.penalties.0"}
    terms |= {key: our_term(key) for key in noaa["like"].index if re.match(r"lk\.([LDU]|lenc|agec)\.", key)}
    for key, name in terms.items():
        if listed := noaa["like"][key]:
            tolerance = 5e-3 if abs(listed) >= 1e4 else 1e-3
            assert float(ours["unweighted_likelihood"].sel(component=name)) == pytest.approx(
                listed, abs=tolerance
            )
    series = noaa["t.series"].iloc[: ours.sizes["year"]]
    np.testing.assert_allclose(ours["ssb"], series["SSB"], rtol=1e-4)
    np.testing.assert_allclose(ours["f_apical"], series["F.full"], rtol=1e-4)


@each_stock
def test_a_cold_fit_has_noaas_optimum_benchmarks_and_status(shared, stock):
    fit, noaa = stocks.fitted(shared, stock), read_rdat(shared, stock)
    assert fit.converged
    assert fit.objective == pytest.approx(noaa_objective(shared, stock), abs=1e-4)

    ours, parms, grid = fit.dataset, noaa["parms"] | noaa["spr.brps"], noaa["eq.series"]
    step, limit = grid["F.eq"].iloc[1], parms[PROXIES.get(stock, "Fmsy")]
    if parms["Fmsy"] == pytest.approx(grid["F.eq"].iloc[-1]):
        assert np.isnan(ours["f_msy"])
    else:
        assert float(ours["f_msy"]) == pytest.approx(parms["Fmsy"], abs=step)
        assert float(ours["msy"]) == pytest.approx(parms["msy.klb"], rel=1e-3)
    assert float(CatchAgeEquilibria(ours).curves(parms["Fmsy"])["ssb"][0]) == pytest.approx(
        parms["SSBmsy"], rel=1e-3
    )
    assert float(ours["f_limit"]) == pytest.approx(limit, abs=step)
    f_status = parms[f"Fend.{PROXIES.get(stock, 'Fmsy')}.mean"]
    assert float(ours["f_status"]) == pytest.approx(f_status, rel=step / limit + 1e-4)
    at_limit, beyond = np.interp([limit, limit + step], grid["F.eq"], grid["SSB.eq"])
    ssb_status = parms[f"SSBend.MSST{PROXIES.get(stock, '')}"]
    assert float(ours["ssb_status"]) == pytest.approx(ssb_status, rel=1 - beyond / at_limit + 1e-4)


def test_a_parameter_that_nothing_informs_is_named(shared):
    assert any("rGN_D.sigma" in warning for warning in stocks.fitted(shared, "greater_amberjack").warnings)


def test_a_parameter_that_is_declared_unused_has_no_error_and_no_warning(shared):
    fit, name = stocks.fitted(shared, "gag"), "compatibility.unused_parameters.log_q_cpue_cHL"
    assert np.isnan(fit.dataset["standard_error"].sel(parameter=name))
    assert not any(name in warning for warning in fit.warnings)


def test_tilefish_has_admbs_standard_errors(shared):
    listed = pd.read_csv(shared / "stocks/tilefish/bam.std", sep=r"\s+")
    errors = stocks.fitted(shared, "tilefish").dataset["standard_error"].to_series()
    compared = 0
    for name, value in stocks.bam_parameters(shared, "tilefish").items():
        if ".log_f." not in name:  # ADMB has these as a mean and deviations.
            row = listed[~listed["name"].str.contains("_F_") & np.isclose(listed["value"], value, rtol=6e-5)]
            assert errors[name] == pytest.approx(row["std.dev"].item(), rel=0.02), name
            compared += 1
    assert compared == 50


@each_stock
def test_the_edits_are_short(stock):
    edits = stocks.edits_of(stock)
    assert (edits is None) == (stock in ("tilefish", "blueline_tilefish"))
    assert edits is None or len(edits.read_text(encoding="utf-8").splitlines()) <= 30


@pytest.mark.parametrize("stock", ["cobia", "red_porgy", "red_snapper"])
def test_the_dat_gives_the_pools_that_the_edits_give_a_lone_rdat(shared, run_import, stock):
    from_folder = run_import(shared / "stocks" / stock)
    alone = run_import(
        shared / "stocks" / stock / "bam.rdat", stocks.edits_of(stock).read_text(encoding="utf-8")
    )
    assert from_folder.agrees and alone.agrees
    assert document(alone)["compositions"] == document(from_folder)["compositions"]


def test_a_peel_saved_by_r_agrees_alone(shared, run_import):
    imported = run_import(shared / "stocks/tilefish/peel_2017/bam.rdat")
    assert imported.agrees
    listed = read_rdat(shared, "tilefish/peel_2017")["like"]["lk.total"]
    assert mcbe.fit(imported.folder).objective == pytest.approx(listed, abs=1e-3)


def test_the_slips_of_tilefish_are_options_that_can_be_removed(shared, run_import):
    departures = [note.key for note in stocks.imported(shared, "tilefish").notes if note.kind == "departure"]
    assert {"compatibility.composition_weight.sBL_ages", "compatibility.composition_years.sBL_ages"} < {
        *departures
    }
    corrected = run_import(shared / "stocks/tilefish", 'compatibility = "none"')
    objective = next(row for row in corrected.comparisons if row.quantity == "objective")
    assert objective.mcbe == pytest.approx(2399.677, abs=1e-3)
    (problem,) = corrected.problems
    assert problem.startswith("predicted compositions.sBL_ages")


def test_sedar_66_has_the_reports_base_run(shared):
    fit = mcbe.fit(stocks.sedar66(shared))
    assert fit.objective == pytest.approx(2396.972818, abs=1e-5)
    assert float(fit.dataset["msy"]) == pytest.approx(518.4, abs=0.05)
    assert float(fit.dataset["r0"]) == pytest.approx(283_286, abs=1)


def test_sedar_66_has_the_reports_ensemble(shared, tmp_path):
    mcbe.run(stocks.sedar66(shared), tmp_path / "store.zarr", workers=1)
    kept = mcbe.open(tmp_path / "store.zarr")
    assert float((kept["ssb_status"] < 1).mean()) == pytest.approx(0.417, abs=0.03)
    assert float((kept["f_status"] > 1).mean()) == pytest.approx(0.512, abs=0.03)
    published = pd.read_csv(shared / "published/tilefish_2021/benchmarks.csv", index_col="quantity")
    names = {"fmsy": "f_msy", "msy": "msy", "bmsy": "b_msy", "ssbmsy": "ssb_msy", "msst": "msst"}
    for quantity, name in (
        names | {"f_current_over_fmsy": "f_status", "ssb_over_msst": "ssb_status"}
    ).items():
        assert np.median(kept[name]) == pytest.approx(published.loc[quantity, "ensemble_median"], rel=0.06)
