"""Recruitment, the first year and the benchmarks against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import mcbe
from mcbe._models.base_fit import base_fit
from mcbe._models.catch_age.equilibrium import CatchAgeEquilibria
from tests.models.catch_age import toy
from tests.models.catch_age.toy import R0, SIGMA, SPAWNING_TIME, YEARS, M

BIAS = np.exp(SIGMA**2 / 2)
CURVES = {
    "beverton_holt": (0.7, lambda s, phi0: 0.8 * R0 * 0.7 * s / (0.2 * R0 * phi0 * 0.3 + 0.5 * s)),
    "ricker": (1.5, lambda s, phi0: s / phi0 * np.exp(1.5 * (1 - s / (R0 * phi0)))),
    "mean": ("none", lambda s, phi0: R0 + 0 * s),
}


def per_recruit(f, first_age=1):
    """Spawners and yield, with the plus group written out as 300 more ages."""
    ages = np.minimum(np.arange(first_age, 310), 10)
    fishing = f * toy.selectivity(ages) / toy.selectivity(10)
    z = M + fishing
    alive = np.exp(z - np.cumsum(z))
    output = 0.5 * toy.maturity(ages) * toy.tonnes(ages) * (ages > 0)
    return alive * np.exp(-SPAWNING_TIME * z) @ output, alive * fishing / z * -np.expm1(-z) @ toy.tonnes(ages)


def settled_recruits(form, f, first_age=1):
    """The fixed point of the bias-corrected curve."""
    phi, phi0 = per_recruit(f, first_age)[0], per_recruit(0, first_age)[0]
    return optimize.brentq(lambda r: BIAS * CURVES[form][1](r * phi, phi0) / r - 1, 1, 1e8, xtol=1e-9)


def recruitment(form, **more):
    return {"recruitment": toy.DOCUMENT["recruitment"] | {"form": form, "steepness": CURVES[form][0], **more}}


@pytest.mark.parametrize("first_age", [0, 1])
@pytest.mark.parametrize("form", CURVES)
def test_a_stock_fished_at_its_initial_f_stays_in_equilibrium(form, first_age):
    f = np.exp(-2)
    found = toy.evaluated(
        recruitment(form), {"ages": [first_age, 10], "initial": {"f": f, "selectivity": "main"}}
    )
    apical = f * toy.selectivity(10)
    recruits, (phi, ypr) = settled_recruits(form, apical, first_age), per_recruit(apical, first_age)
    np.testing.assert_allclose(found["recruits"], recruits)
    np.testing.assert_allclose(found["ssb"], recruits * phi)
    np.testing.assert_allclose(found["predicted"][: len(YEARS)], recruits * ypr)
    np.testing.assert_allclose(found["static_spr"], phi / per_recruit(0, first_age)[0])
    np.testing.assert_allclose(found["next_numbers"], found["numbers"][0])


@pytest.mark.parametrize("first_age", [0, 1])
@pytest.mark.parametrize("form", CURVES)
def test_recruits_follow_their_parents_and_deviations(form, first_age):
    deviations = {2003: 0.4, 2004: -0.6, 2005: 0.2}
    rules = recruitment(form, deviations={"years": [2003, 2005]}, later_years_mean_of=[2004, 2005])
    given = {f"recruitment.deviations.{year}": value for year, value in deviations.items()}
    found = toy.evaluated(rules, {"ages": [first_age, 10]}, parameters=given)
    parents = found["ssb"].values[1 - first_age : len(YEARS) - first_age]
    factors = np.exp([np.log(BIAS), 0.4, -0.6, 0.2, *[-0.2] * 7])
    np.testing.assert_allclose(
        found["recruits"][1:], CURVES[form][1](parents, per_recruit(0, first_age)[0]) * factors
    )


@pytest.mark.parametrize("form", ["beverton_holt", "ricker"])
def test_msy_is_the_exact_maximum(form):
    found = toy.evaluated(recruitment(form))
    best = optimize.minimize_scalar(
        lambda f: -settled_recruits(form, f) * per_recruit(f)[1],
        bounds=(0.01, 0.35),
        options={"xatol": 1e-10},
    )
    assert found["f_msy"] == pytest.approx(best.x, rel=1e-6)
    assert found["msy"] == pytest.approx(-best.fun, rel=1e-10)
    assert found["msst"] == pytest.approx(
        0.75 * settled_recruits(form, best.x) * per_recruit(best.x)[0], rel=1e-6
    )
    assert found["f_status"] == pytest.approx(np.exp(-2) * toy.selectivity(10) / best.x, rel=1e-6)


def test_proxies_meet_their_definitions():
    found = toy.evaluated({"benchmarks": {"limit": "F35%", "msst": "1 - M", "proxy_recruits": [2003, 2008]}})
    f = found["f_proxy"].to_series()

    def slope(at):
        return (per_recruit(at + 1e-6)[1] - per_recruit(at - 1e-6)[1]) / 2e-6

    for percent in (20, 30, 35, 40):
        assert per_recruit(f[f"F{percent}%"])[0] / per_recruit(0)[0] == pytest.approx(percent / 100, rel=1e-9)
    assert slope(f["F0.1"]) / slope(0) == pytest.approx(0.1, rel=1e-6)
    assert slope(f["Fmax"]) / slope(0) == pytest.approx(0, abs=1e-8)
    recruits = found["recruits"].sel(year=slice(2003, 2008)).mean().item()
    assert found["f_limit"] == f["F35%"]
    assert found["msst"] == pytest.approx((1 - M) * recruits * 0.35 * per_recruit(0)[0])
    assert CatchAgeEquilibria(found).reference_point("F50%")["ssb"] == pytest.approx(
        recruits * 0.5 * per_recruit(0)[0]
    )


def test_equilibrium_curves_stop_at_collapse():
    curves = CatchAgeEquilibria(toy.evaluated()).curves([0, 0.2, 9])
    expected = [0, settled_recruits("beverton_holt", 0.2) * per_recruit(0.2)[1], 0]
    np.testing.assert_allclose(curves["landings"], expected)
    assert curves["spr"][0] == 1


def test_steepness_one_is_mean_recruitment():
    steep, mean = toy.evaluated({"recruitment": {"steepness": 1}}), toy.evaluated(recruitment("mean"))
    for name in ("objective", "ssb", "f_msy", "msy", "ssb_status"):
        assert np.isfinite(steep[name]).all()
        np.testing.assert_allclose(steep[name], mean[name])
    assert steep["f_msy"] == pytest.approx(steep["f_proxy"].sel(proxy="Fmax").item())


def test_yield_without_a_maximum_has_no_f_msy():
    late = {"selectivity": {"main": {"a50": 7, "slope": 12}}, "benchmarks": {"limit": "F70%", "max_f": 3}}
    found = toy.evaluated(recruitment("mean"), late)
    assert np.isnan([found[name] for name in ("f_msy", "msy", "ssb_msy")]).all()
    assert np.isfinite([found["f_status"], found["ssb_status"]]).all()


def test_discards_kill_but_are_not_yield():
    fleet = {"kind": "discards", "units": "t", "selectivity": "main", "discard_mortality": 0.5}
    with_discards = toy.evaluated({"fleets": {"waste": fleet | {"log_f": {"start": -2.0}}}})
    assert with_discards["msy"] == pytest.approx(toy.evaluated()["msy"].item() / 2)


def landings(observed, first_year=2001):
    years = np.arange(first_year, first_year + len(observed))
    return {"landings.csv": pd.DataFrame({"fleet": "trawl", "year": years, "observed": observed, "cv": 0.05})}


def test_leading_missing_and_zero_landings():
    tables = landings([30, 40, np.nan, 20, 0, 30, 30, 30, 30], first_year=2004)
    assumed = {"fleets": {"trawl": {"assumed_f": [{"years": [2002, 2003], "mean_of": [2004, 2005]}]}}}
    fit = base_fit(toy.model(assumed, tables=tables))
    f = fit.dataset["f_fleet"].sel(fleet="trawl").to_series()
    assert fit.converged
    assert f[2001] == f[2008] == 0
    assert f[2002] == pytest.approx(np.sqrt(f[2004] * f[2005]))
    assert f[2006] == pytest.approx(np.sqrt(f[2005] * f[2007]))
    assert any("no value for 2006" in warning for warning in fit.warnings)


def test_a_closed_year_does_not_hide_current_fishing():
    found = toy.evaluated(tables=landings([30] * 11 + [0]))
    assert found["f_current"] == pytest.approx(2 / 3 * np.exp(-2) * toy.selectivity(10))
    assert found["f_msy"] == pytest.approx(toy.evaluated()["f_msy"].item())


def beside_young_fish(kind, trawl_log_f=-2.0):
    other = {"kind": kind, "units": "t", "selectivity": "young", "log_f": {"start": -2.0}}
    other |= {"discard_mortality": 0.5} if kind == "discards" else {}
    return {
        "selectivity": {"young": {"form": "logistic", "a50": 0.5, "slope": 2}},
        "fleets": {"trawl": {"log_f": {"start": trawl_log_f}}, "other": other},
        "benchmarks": {"limit": "F40%"},
    }


@pytest.mark.parametrize("kind", ["landings", "discards"])
@pytest.mark.parametrize("last_three", [[0, 30, 30], [30, 0, 30], [30, 30, 0]])
def test_a_fleet_closed_for_a_year_keeps_two_thirds_of_its_part_in_the_benchmarks(kind, last_three):
    table = landings([30] * 9 + last_three)["landings.csv"]
    if kind == "landings":
        table = pd.concat([table, table.assign(fleet="other", observed=10)])
    found = toy.evaluated(beside_young_fish(kind), tables={"landings.csv": table})
    steady = toy.evaluated(beside_young_fish(kind, -2 + np.log(2 / 3)))
    np.testing.assert_allclose(found["fleet_share"], [0.4, 0.6])
    for name in ("f_limit", "yield_limit", "f_msy", "msst"):
        assert found[name] == pytest.approx(steady[name].item())


def test_a_moratorium_with_discards_is_named_as_the_cause_of_no_yield():
    fit = toy.model(beside_young_fish("discards"), tables=landings([30] * 9 + [0] * 3)).fit_base()
    assert fit.dataset["yield_limit"] == 0
    assert any("all from discards" in warning for warning in fit.warnings)


@pytest.mark.parametrize(("factor", "is_warned"), [(1, False), (0.1, True), (10, True), (1 / 25, True)])
def test_length_bins_in_another_unit_get_a_warning(factor, is_warned):
    tables = {"lengths.csv": toy.composition(toy.LENGTH_BINS * factor)}
    model = toy.model(toy.sampled("length"), tables=tables)
    for text in (mcbe.check(model.assessment), " ".join(model.assessment.cautions)):
        assert ("bins in lengths.csv and linf" in text) == is_warned


def test_a_blank_last_year_is_not_taken_for_a_closure_in_silence():
    warnings = toy.assessment(tables=landings([30] * 11 + [np.nan])).cautions
    assert any("no value after 2011" in warning for warning in warnings)
    assert any("no catch in part of 2010-2012" in warning for warning in warnings)


def test_a_proxy_beyond_collapse_gives_no_status_and_says_why():
    fit = toy.model({"recruitment": {"steepness": 0.25}, "benchmarks": {"limit": "F30%"}}).fit_base()
    assert np.isnan(fit.dataset["ssb_status"])
    assert any("collapses at F30%" in warning for warning in fit.warnings)


def doubling(name, **keys):
    return {
        "ensemble": {
            "draws": {"x": {"input": name, "distribution": "uniform", "lower": 1, "upper": 2, **keys}}
        }
    }


VARYING_M = {"natural_mortality": {"form": "table", "column": "varying"}}


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ([VARYING_M, {"natural_mortality": {"m": 0.3, "first_scaling_age": 2}}], "give table_m"),
        (
            [VARYING_M, doubling("at_age.varying", multiply=True, years=[2004, 2008])],
            "one listed year to the next",
        ),
        ([toy.sampled("age"), doubling("compositions.sample.n")], "add multiply"),
    ],
)
def test_what_would_reach_other_years_than_it_names_is_refused(edits, message):
    with pytest.raises(mcbe.InputError, match=message):
        toy.assessment(*edits)
