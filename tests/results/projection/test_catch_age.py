"""The catch-age projection of one fit, against the equations written out in numpy."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mcbe._assessment.edits import with_changes
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.loading import load
from tests.results.projection.support import TESTS, project_fit, simulated

FORMS = ("beverton_holt", "ricker", "mean")


@cache
def invented(form="beverton_holt", first_age=1):
    """Two landing fleets whose fish weigh differently, and one of discards."""
    fit = CatchAgeModel(load(TESTS / "data" / "small")).evaluate({}).dataset.copy(deep=True)
    fit["r0"].attrs["form"] = form
    if first_age == 0:
        fit["reproductive_output"][0] = 0
        fit = fit.assign_coords(age=fit["age"] - 1)
    return fit


def on_the_curve(fit, spawners):
    r0, h, m, output = (
        fit[name].values for name in ("r0", "steepness", "natural_mortality", "reproductive_output")
    )
    alive = np.exp(-np.concatenate([[0], np.cumsum(m[:-1])]))
    alive[-1] /= 1 - np.exp(-m[-1])
    phi0 = (alive * np.exp(-float(fit["spawning_time"]) * m) * output).sum()
    return {
        "beverton_holt": 0.8 * r0 * h * spawners / (0.2 * r0 * phi0 * (1 - h) + (h - 0.2) * spawners),
        "ricker": spawners / phi0 * np.exp(h * (1 - spawners / (r0 * phi0))),
        "mean": r0 + 0 * spawners,
    }[fit["r0"].attrs["form"]]


def written_out(fit, f_by_year):
    numbers, selectivity = fit["next_numbers"].values.copy(), fit["fleet_selectivity"].values
    lands = fit["fleet_kind"].values == "landings"
    years = []
    for f in f_by_year:
        z = fit["natural_mortality"].values + f * selectivity.sum(axis=0)
        ssb = (numbers * np.exp(-float(fit["spawning_time"]) * z) * fit["reproductive_output"].values).sum()
        recruits = float(fit["bias_correction"]) * on_the_curve(fit, ssb)
        if fit["age"][0] == 0:
            numbers[0] = recruits
        caught = numbers * f * selectivity / z * (1 - np.exp(-z))
        year = {"recruits": numbers[0], "ssb": ssb, "biomass": numbers @ fit["weight"].values}
        for weight, count, fleets in (
            ("landings", "landed_numbers", lands),
            ("discards", "discarded_numbers", ~lands),
        ):
            mean_weight = np.average(fit["fleet_weight"].values[fleets], 0, fit["fleet_share"].values[fleets])
            year |= {weight: caught[fleets].sum(axis=0) @ mean_weight, count: caught[fleets].sum()}
        years.append(
            year | {"catch": year["landings"] + year["discards"], "fleet_numbers": caught.sum(axis=1)}
        )
        survivors = numbers * np.exp(-z)
        numbers = np.array([recruits, *survivors[:-2], survivors[-2:].sum()])
    return {name: np.transpose([year[name] for year in years]) for name in years[0]}


@given(st.sampled_from(FORMS), st.integers(0, 1), st.lists(st.floats(0, 3), min_size=1, max_size=12))
def test_any_f_by_year_follows_the_equations(form, first_age, f):
    fit = invented(form, first_age)
    found = project_fit(fit, f)
    for name, expected in written_out(fit, f).items():
        assert_allclose(found[name], expected, rtol=1e-11, atol=1e-200, err_msg=name)


def test_fleets_add_up_to_the_totals_and_keep_their_own_weights_in_proportion():
    fit = invented().copy(deep=True)
    fit["fleet_selectivity"].values[1] = fit["fleet_selectivity"].values[0]
    found = project_fit(fit, [0.3, 0.5])
    gutted, whole, released = found["fleet_catch"]
    assert_allclose(gutted + whole, found["landings"], rtol=1e-13)
    assert_allclose(released, found["discards"], rtol=1e-13)
    assert_allclose(gutted / whole, 0.9, rtol=1e-13)


@pytest.mark.parametrize("first_age", [0, 1])
def test_the_first_year_continues_the_fit(first_age):
    ages = (
        simulated().tables["ages.csv"].rename(columns={str(a): str(a - 1 + first_age) for a in range(1, 9)})
    )
    stock = with_changes(simulated(), {"ages": [first_age, first_age + 7]}, {"ages.csv": ages})
    fit = CatchAgeModel(stock).evaluate({}).dataset
    last_f = float(fit["f_apical"][-1])
    z = fit["natural_mortality"].values + last_f * fit["fleet_selectivity"].values.sum(axis=0)
    survivors = fit["numbers"].values[-1] * np.exp(-z)
    found = project_fit(fit, [last_f])
    parents = found["ssb"][0] if first_age == 0 else float(fit["ssb"][-1])
    numbers = np.array(
        [np.exp(0.4**2 / 2) * on_the_curve(fit, parents), *survivors[:-2], survivors[-2:].sum()]
    )
    assert_allclose(found["recruits"], numbers[0], rtol=1e-12)
    assert_allclose(found["biomass"], numbers @ fit["weight"].values, rtol=1e-12)
    assert project_fit(fit, [last_f], replicates=1000)["recruits"].min() > 0


@given(
    st.sampled_from(FORMS),
    st.integers(0, 1),
    st.sampled_from(["landings", "catch", "landed_numbers"]),
    st.one_of(st.just(0.0), st.floats(1e-6, 30)),
)
def test_a_catch_is_met_exactly_or_else_f_is_capped(form, first_age, kind, multiple):
    fit = invented(form, first_age)
    wanted = multiple * project_fit(fit, [0.2])[kind][0]
    found = project_fit(fit, [wanted] * 15, kind, replicates=200, max_f=4.0)
    capped = found["capped"]
    assert_allclose(found[kind][~capped], wanted, rtol=1e-12)
    assert (found[kind][capped] < wanted).all() and (found["f"][capped] == 4).all()
    assert all((array >= 0).all() for array in found.values()) and found["f"].max() <= 4


@pytest.mark.parametrize(("bias", "rho"), [(np.exp(0.18), 0.0), (np.exp(0.18), 0.7), (1.0, -0.4)])
def test_log_recruits_are_centred_on_the_curve_with_their_sigma_and_autocorrelation(bias, rho):
    fit, last_year = invented().assign(bias_correction=bias, autocorrelation=rho).copy(deep=True), 2005
    fit["last_deviation"].values[...] = 0.3
    found = project_fit(fit, [0.2] * 6, replicates=40_000)
    expected = np.vstack(
        [np.full(40_000, fit["next_numbers"][0] / bias), on_the_curve(fit, found["ssb"][:-1])]
    )
    ratio, years = found["recruits"] / expected, np.arange(6) + 2007 - last_year
    sd = 0.6 * np.sqrt((1 - rho ** (2 * years)) / (1 - rho**2))
    assert_allclose(np.log(ratio).mean(axis=1), rho**years * 0.3, atol=4 * sd.max() / 200)
    assert_allclose(np.log(ratio).std(axis=1), sd, rtol=0.015)
    assert_allclose(np.diagonal(np.corrcoef(np.log(ratio)), 1), rho * sd[:-1] / sd[1:], atol=0.02)


@pytest.mark.parametrize("given", [{"sigma": 0}, {"sigma": 0.3}, {"autocorrelation": 0.5}])
def test_other_noise_keeps_the_mean_of_a_bias_corrected_curve(given):
    fit = invented("mean").copy(deep=True)
    fit["last_deviation"].values[...] = 0
    recruits = project_fit(fit, [0.2] * 4, replicates=40_000, **given)["recruits"][-1]
    assert recruits.mean() == pytest.approx(float(fit["r0"]) * np.exp(0.18), rel=0.015)


def test_recruits_can_be_the_mean_of_chosen_years():
    fit = invented()
    mean = fit["recruits"].values[2:5].mean()
    assert_allclose(project_fit(fit, [0.1, 2, 2], mean_of=(2003, 2005))["recruits"], mean, rtol=1e-13)
    noisy = project_fit(fit, [0.1, 2, 2], replicates=40_000, mean_of=(2003, 2005))["recruits"]
    assert_allclose(noisy.mean(axis=1), mean, rtol=0.013)


@pytest.mark.parametrize("age", [1, 3])
def test_young_ages_vary_in_the_first_year_and_keep_their_mean(age):
    fit = invented()
    at_age = fit["next_numbers"].values * fit["weight"].values
    biomass = project_fit(fit, [0.2], replicates=100_000, vary_to_age=age)["biomass"][0]
    assert biomass.mean() == pytest.approx(at_age.sum(), rel=0.005)
    assert biomass.var() == pytest.approx(np.expm1(0.6**2) * (at_age[:age] ** 2).sum(), rel=0.05)
