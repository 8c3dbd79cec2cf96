"""Autocorrelated recruits, the overfishing limits, catches by fleet, and rebuilding."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.optimize import fsolve

import mcbe
from tests.results.analysis.support import command
from tests.simulated import case, projected, store_of

AT_THE_LIMIT = {"limit": {"f": "limit"}}


@cache
def store(name, trials=20):
    return store_of(case(name), name, trials)


def test_recruits_go_on_from_the_last_deviation():
    first = projected(store("ar1-forgets-last-year"), scenarios=AT_THE_LIMIT, replicates=20_000).isel(
        projected_year=0
    )
    assert float(first["recruits_base"]) == approx(178_000, rel=0.01)
    assert float(first["recruits_median"]) == approx(
        149_000, rel=0.1
    )  # The trials scatter around the base fit.


def test_sigma_is_that_of_the_innovations_as_in_the_likelihood():
    flat = case("ar1-sigma-mismatch").replace({"ensemble.bootstrap": []})
    found = projected(store_of(flat, "ar1", 1), scenarios=AT_THE_LIMIT, end=2060, replicates=20_000)
    logs = np.log(found["recruits"].values)
    assert logs[-1].std() == approx(0.35 / np.sqrt(1 - 0.8**2), rel=0.02)
    assert (logs[-1] - 0.8 * logs[-2]).std() == approx(0.35, rel=0.02)
    assert logs[-1].mean() == approx(np.log(float(found["recruits_base"][-1])) - 0.35**2 / 2, abs=0.02)


def test_each_scenario_has_the_ofl_of_the_stock_that_it_leaves():
    alone = store_of(
        case("ofl-ignores-scenario").replace({"ensemble": {"bootstrap": [], "draws": "none"}}), "ofl alone", 1
    )

    def last_ofl(f):
        found = projected(alone, scenarios={"it": {"f": f}}, recruitment={"sigma": 0}, replicates=1)
        return [
            float(found[name].sel(projected_year=2030)) for name in ("scenario_ofl_landings", "ofl_landings")
        ]

    assert last_ofl("current") == approx([27, 104], abs=0.6)
    assert last_ofl("limit") == approx([104, 104], abs=0.6)


def test_an_abc_above_the_ofl_is_explained_and_has_its_own_risk():
    path = store("ofl-ignores-scenario", 100)
    found = projected(path, pstar=0.3)
    assert "the ABC is above the OFL from 2028" in found["notes"].item()
    assert (found["abc_landings"] < found["scenario_ofl_landings"]).all()
    # In the first year no earlier catch matters: overfishing is a catch above the replicate's own at the limit.
    own = projected(path, scenarios=AT_THE_LIMIT)["landings"][0]
    assert float(found["abc_landings_overfishing"][0]) == float((found["abc_landings"][0] > own).mean())


def test_the_production_model_has_its_own_ofl_too():
    found = projected(store_of("amberjack", "amberjack", 20), scenarios=AT_THE_LIMIT, replicates=20)
    assert_allclose(found["scenario_ofl_landings"], found["landings_median"])


def test_interim_landings_can_be_given_by_fleet():
    found = projected(store("catch-by-fleet"), scenarios=AT_THE_LIMIT).isel(projected_year=0)
    assert_allclose(found["fleet_catch_quantiles"], [[150] * 5, [20] * 5], rtol=1e-9)
    assert_allclose(found["landings"], 170, rtol=1e-9)


def test_catches_by_fleet_follow_baranovs_equation():
    base = mcbe.fit(case("catch-by-fleet")).dataset
    numbers, selectivity, weight = (
        base[name].values for name in ("next_numbers", "fleet_selectivity", "fleet_weight")
    )

    def catches(effort):
        f = effort[:, None] * selectivity
        z = 0.25 + f.sum(axis=0)
        return (f / z * numbers * (1 - np.exp(-z)) * weight).sum(axis=1)

    effort = fsolve(lambda effort: catches(effort) - [150, 20], [0.2, 0.2], xtol=1e-12)
    found = projected(store("catch-by-fleet"), scenarios=AT_THE_LIMIT)
    assert float(found["f_base"][0]) == approx((effort @ selectivity).max(), rel=1e-8)


def test_an_allocation_shares_out_the_landings_that_current_f_gives():
    path, shares = store("catch-by-fleet"), {"trawl": 0.25, "rec": 0.75}
    usual, found = (
        projected(path, scenarios={"it": {"f": "current"}}, **given).sel(projected_year=2022)
        for given in ({}, {"allocation": shares})
    )
    assert_allclose(found["landings"], usual["landings"], rtol=1e-9)
    assert_allclose(found["fleet_catch_base"] / found["landings_base"], [0.25, 0.75], rtol=1e-9)


def test_a_fleet_that_cannot_take_its_catch_is_capped():
    found = projected(store("catch-by-fleet"), scenarios={"greedy": {"landings": {"trawl": 1e6, "rec": 1}}})
    assert found["capped"][1:].all() and "cannot supply the catch" in found["notes"].item()


@pytest.mark.parametrize(
    ("flag", "value", "message"),
    [
        ("--interim-landings", "trawl=150", "gives nothing for rec"),
        ("--interim-landings", "trawl=150,rek=3", 'did you mean "rec"'),
        ("--allocation", "trawl=60,rec=40", "the shares sum to 100"),
    ],
)
def test_faults_in_catches_by_fleet_are_named(flag, value, message):
    status, _, error = command("project", store("catch-by-fleet"), "--no-save", flag, value)
    assert status == 2 and message in error


def test_check_knows_the_fleets_of_a_projection():
    with pytest.raises(
        mcbe.InputError, match=r'projection\.interim.landings: there is no fleet of landings "rek"'
    ):
        case("catch-by-fleet").replace({"projection.interim.landings.rek": 3})


@pytest.mark.parametrize(("year", "binding"), [(2027, "target"), (2060, "limit")])
def test_the_largest_constant_catch_that_rebuilds(year, binding):
    path = store("ofl-ignores-scenario", 100)
    catch = float(
        projected(path, scenarios={"it": {"rebuild": {"year": year, "by": "landings"}}})["catch_rebuild"]
    )
    limits = mcbe.open(path)["f_limit"]

    def is_met(landings):
        found = projected(path, scenarios={"it": {"landings": landings}}, end=year)
        ratio = (found["f"] / limits.sel(trial=found["replicate_trial"]).values).median("replicate")
        return {"target": bool(found["probability_rebuilt"][-1] >= 0.5), "limit": bool(ratio.max() <= 1)}

    assert all(is_met(catch).values()) and not is_met(1.001 * catch)[binding]


def test_the_time_to_rebuild_without_fishing():
    path = store("ofl-ignores-scenario", 100)
    unfished = projected(path, scenarios={"it": {"f": 0}}, end=2050, start=2023)
    year = int(unfished["projected_year"][unfished["probability_rebuilt"] >= 0.7][0])
    found = projected(path, scenarios={"it": {"f": "current"}}, rebuild_probability=0.7, start=2023, end=2024)
    assert float(found["years_to_rebuild_at_f0"]) == year - 2023 > 1 and np.isnan(found["year_rebuilt"])
