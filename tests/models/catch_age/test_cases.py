"""Simulated assessments that once gave a wrong status, or were refused."""

import numpy as np
import pytest

import mcbe
from mcbe._models.assessment import checked
from mcbe._models.catch_age.spawner_recruit import fitted_curve
from tests.simulated import case, fit_of, quietly


def test_recruits_of_age_2_come_from_the_spawners_of_two_years_before():
    fit = fit_of("recruit-age-2")
    found = fit.dataset
    spawners, r0, phi0 = found["ssb"].values[-4:-2], float(found["r0"]), float(found["phi0"][0])
    on_curve = 0.8 * r0 * 0.75 * spawners / (0.2 * r0 * phi0 * 0.25 + 0.55 * spawners)
    assert fit.converged
    np.testing.assert_allclose(found["recruits"][-2:], on_curve * np.exp(0.4**2 / 2))


@pytest.mark.parametrize(("is_true", "f_msy", "status"), [(False, 0.092, 3.28), (True, 0.278, 1.69)])
def test_a_ricker_curve_can_have_its_true_steepness(is_true, f_msy, status):
    found = fit_of("ricker-steepness", recruitment__true_steepness=is_true).dataset
    assert found["f_msy"] == pytest.approx(f_msy, abs=5e-4)
    assert found["f_status"] == pytest.approx(status, abs=5e-3)


def test_check_says_which_steepness_a_ricker_curve_has():
    assert "its true steepness is 0.364" in " ".join(mcbe.check(case("ricker-steepness")).split())


def test_the_curves_bootstrap_takes_an_older_first_age_and_a_true_steepness():
    steepness = {"start": 0.75, "lower": 0.6, "upper": 0.9}
    rules = case("recruit-age-2").settings["recruitment"] | {"steepness": steepness}
    edits = {"recruitment": rules | {"form": "ricker", "true_steepness": True}}
    assessment = case("recruit-age-2").replace(edits)
    base = quietly(mcbe.fit, assessment).dataset
    curve = fitted_curve(checked(assessment).settings, base)
    np.testing.assert_allclose(curve.spawners[:3], base["ssb"].values[[0, 0, 1]])
    np.testing.assert_allclose(0.2 * np.exp(0.8 * curve.bounds[:, 1]), [0.6, 0.9])
