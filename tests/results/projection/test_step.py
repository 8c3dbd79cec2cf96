"""The yearly step against what it must repeat: a fit's own years, and another program's closed loop."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mcbe
from mcbe._assessment.schema.changes import FutureRecruitment
from mcbe._models.catch_age.projector import CatchAgeProjector
from mcbe._models.production.projector import ProductionProjector
from mcbe._models.projector import AT_AGE, AVERAGE, Control, State, observe
from tests.importers import test_asap
from tests.results.projection.test_catch_age import invented
from tests.results.projection.test_stocks import at_asaps_estimates, at_bams_estimates
from tests.simulated import case, quietly
from tests.stocks import MORE_STOCKS, STOCKS

ONE = np.zeros(1, np.int64)


def with_a_trial_for_each_year(fit, **by_year):
    """The step's own projector has one life history, so each year is a trial of its own."""
    n_years = len(next(iter(by_year.values())))
    trials = fit.drop_dims(["parameter", "component", "observation", "cell"]).expand_dims(trial=n_years)
    return trials.assign({name: trials[name].copy(data=values) for name, values in by_year.items()})


def starting_from(projector, numbers):
    state = projector.start(ONE, None)
    state.numbers[0, : len(numbers)] = numbers
    return state


def in_year(state, year):
    return State(ONE + year, state.numbers, state.spawners)


def assert_replays(fit):
    f_at_age = fit["f_at_age"].transpose("year", ...).values
    trials = with_a_trial_for_each_year(
        fit,
        natural_mortality=fit["m_at_age"].values,
        reproductive_output=fit["output_at_age"].values,
        fleet_selectivity=f_at_age,
    )
    projector = CatchAgeProjector(trials, FutureRecruitment())
    state, years = starting_from(projector, fit["numbers"].values[0]), []
    for year, recruits in enumerate(fit["recruits"].values):
        control = Control("f", 1.0, recruits, recruits_are_given=True)
        state, result = projector.advance(in_year(state, year), control, ["ssb", *AT_AGE])
        years.append(result)
    assert_allclose([year["numbers_at_age"][0] for year in years], fit["numbers"], rtol=1e-10)
    assert_allclose(np.hstack([year["catch_at_age"] for year in years]), fit["catch_at_age"], rtol=1e-10)
    # The first year's fish may spawn under their equilibrium's mortality.
    assert_allclose([year["ssb"][0] for year in years[1:]], fit["ssb"][1:], rtol=1e-10)


@pytest.mark.parametrize("name", ["stray-discards", "recruit-age-2", "die-off-last-year"])
def test_a_fit_is_replayed_from_its_own_f_and_recruits(name):
    assert_replays(quietly(mcbe.fit, case(name)).dataset)


@pytest.mark.parametrize("stock", STOCKS + MORE_STOCKS)
def test_every_bam_stock_is_replayed(shared, stock):
    assert_replays(at_bams_estimates(shared, stock)[1])


@pytest.mark.parametrize("stock", test_asap.STOCKS)
def test_every_asap_stock_is_replayed(shared, stock):
    assert_replays(at_asaps_estimates(shared, stock))


def test_a_production_fit_is_replayed():
    fit = quietly(mcbe.fit, "amberjack").dataset
    projector, biomass = (
        ProductionProjector(fit.expand_dims("trial"), FutureRecruitment()),
        fit["biomass"].values,
    )
    state, years = State(ONE, biomass[None, :1], biomass[None, :1]), []
    for f in fit["f_apical"].values:
        state, year = projector.advance(state, Control("f", f), ["ssb", "catch", *AT_AGE])
        years.append(year)
    assert_allclose(
        [*(year["ssb"][0] for year in years), state.numbers.item()],
        [*biomass, fit["next_biomass"]],
        rtol=1e-10,
    )
    assert_allclose(observe(year, AVERAGE).item() * f, year["catch"], rtol=1e-12)
    assert_allclose(projector.last_landings(), year["catch"], rtol=1e-10)


@pytest.mark.parametrize("replicate", [1, 2, 3])
def test_openmses_closed_loop_is_replayed(shared, replicate):
    ages, years = (
        pd.read_csv(shared / "openmse_red_porgy" / name).query(f"sim == {replicate}")
        for name in ("ages.csv", "years.csv")
    )
    at_age = ages.set_index(["year", "age"]).to_xarray().rename(year="trial").drop_vars("trial")
    ones, curve = ("trial", np.ones(len(years))), {"form": "beverton_holt"}
    stored = {
        **dict.fromkeys(["sigma_r", "autocorrelation", "bias_correction", "f_current"], ones),
        "r0": ("trial", years["R0"], curve),
        "steepness": ("trial", years["h"]),
        "curve_phi0": ("trial", years["phi0"]),
        "spawning_time": ("trial", 0 * ones[1]),
        "f_limit": (*ones, {"limit": "Fmsy"}),
        "proxy_recruits": (*ones, {"max_f": 3}),
        "msy": (*ones, {"units": "t"}),
        **dict.fromkeys(["ssb", "biomass"], (("trial", "year"), ones[1][:, None], {"units": "t"})),
        "natural_mortality": at_age["M"],
        "weight": at_age["weight"],
        "reproductive_output": at_age["fecundity"],
        "next_numbers": at_age["N"],
        "fleet_share": (("trial", "fleet"), ones[1][:, None]),
        "fleet_selectivity": at_age["selectivity"].expand_dims("fleet", 1),
        "fleet_weight": at_age["catch_weight"].expand_dims("fleet", 1),
    }
    trials = xr.Dataset(stored, {"fleet": ["all"], "fleet_kind": ("fleet", ["landings"]), "year": [0]})
    projector = CatchAgeProjector(trials, FutureRecruitment())
    state, results = projector.start(ONE, None), []
    for year, (limit, recruits) in enumerate(zip(years["TAC"], years["recruit_multiplier"], strict=True)):
        control = Control("landings", limit, recruits)
        state, result = projector.advance(in_year(state, year), control, ["ssb", "f", "landings"])
        results.append(result)
    for ours, theirs in (("ssb", "SSB"), ("f", "F"), ("landings", "removals")):
        assert_allclose([result[ours][0] for result in results], years[theirs], rtol=1e-7)


def test_a_state_can_be_resumed_and_a_survey_sees_its_fish():
    fit = invented()
    projector = CatchAgeProjector(fit.expand_dims("trial"), FutureRecruitment())
    kept, _ = projector.advance(projector.start(ONE, None), Control("f", 0.2), [])
    following, year = projector.advance(kept, Control("f", 0.4, 1.3), AT_AGE)
    projector.advance(kept, Control("f", 3.0, 0.1), [])
    assert_array_equal(projector.advance(kept, Control("f", 0.4, 1.3), [])[0].numbers, following.numbers)

    fishing = 0.4 * fit["fleet_selectivity"].values.sum(axis=0)
    assert_allclose(observe(year, 1.0)[0, :3], following.numbers[0, 1:4], rtol=1e-12)
    assert_allclose(observe(year, AVERAGE)[0] * fishing, year["catch_at_age"].sum(axis=(0, 1)), rtol=1e-12)
