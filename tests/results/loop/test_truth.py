"""The true stocks: without feedback they are the projections', and their data and catches have the stated errors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mcbe
from tests.results.loop.support import (
    CALM,
    LAST,
    TWO_SECTORS,
    base_fit,
    data_seen,
    loop_of,
    run_of,
    two_sectors,
)
from tests.simulated import projected, quietly

CHANGED = {
    "recruitment": {"multiplier": {2024: 0.6}, "autocorrelation": 0.4},
    "natural_mortality": {"added": {2023: 0.2, 2024: 0}},
    "fleets": {"rec_discards": {"effort": 0.5}},
}


def test_perfect_knowledge_at_fmsy_settles_on_msy():
    run = run_of(two_sectors(), {"estimator": "perfect", "f": "Fmsy"}, CALM, years=80, replicates=10)
    trials = quietly(mcbe.open, two_sectors()).sel(trial=run["replicate_trial"].values)
    assert_allclose(run["landings"][:, -1], trials["msy"], rtol=1e-6)
    assert_allclose(run["ssb"][:, -1], trials["ssb_msy"], rtol=1e-6)
    assert_allclose(run["f_status"], 1, rtol=1e-9)
    assert run["value"].sel(metric="overfishing", period="all") == 0
    assert run["value"].sel(metric="landings_over_msy", period="last_10") == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("rule", "own", "truth"),
    [
        ({"f": 0.15}, {"estimator": "perfect"}, CHANGED),
        ({"f": "limit", "ramp": [[0.2, 0], [1.5, 1]]}, {"estimator": "perfect"}, {}),
        ({"pstar": 0.3, "start": 2023}, {"estimator": "perfect"}, {}),
        ({"landings": 180}, {"every": 5}, CHANGED),
        (
            {"catch": {2021: 150, 2026: 200}},
            {"estimator": "shortcut"},
            {"allocation": {"trawl": 0.3, "rec": 0.7}},
        ),
    ],
)
def test_without_feedback_it_is_the_projection(rule, own, truth):
    run = run_of(two_sectors(), rule | own, truth, replicates=6)
    future = projected(two_sectors(), scenarios={"same": rule | truth}, end=LAST + 12, replicates=6)
    assert_array_equal(run["replicate_trial"], future["replicate_trial"])
    for name in ("ssb", "landings", "discards", "f"):
        assert_allclose(run[name].T, future[name], rtol=1e-9)


def test_an_index_has_its_fitted_noise_and_its_drift():
    def logs(**sampling):
        _, seen = data_seen(
            base_fit(), "indices.survey", CALM | {"sampling": sampling}, replicates=60, years=11
        )
        return np.log(seen)

    exact, usual = logs(noise=0), logs()
    cv = mcbe.load(TWO_SECTORS).tables["indices.csv"]["cv"].tail(3).mean()
    assert (usual - exact).std() == pytest.approx(np.sqrt(np.log1p(cv**2)), rel=0.1)
    assert abs((usual - exact).mean()) < 3 * cv / np.sqrt(usual.size)
    assert_allclose(
        logs(size=4) - exact, (usual - exact) * np.sqrt(np.log1p(cv**2 / 4) / np.log1p(cv**2)), rtol=1e-6
    )
    assert_allclose(logs(drift=0.02) - usual, np.tile(np.log(1.02) * np.arange(1, 11), (60, 1)), atol=1e-12)


def test_twice_the_age_samples_halve_their_variance():
    def ages(**sampling):
        truth = CALM | {"sampling": sampling}
        return np.array(data_seen(base_fit(), "compositions.trawl", truth, replicates=60, years=11)[1])

    exact, n = ages(noise=0), mcbe.load(TWO_SECTORS).tables["trawl_ages.csv"]["n"].tail(3).mean()
    for size in (1, 2):
        variance = ((ages(size={"ages": size}) - exact) ** 2).mean()
        assert variance == pytest.approx((exact * (1 - exact)).mean() / (size * n), rel=0.1)


def test_a_series_is_sampled_as_often_as_asked_and_catch_may_go_unreported():
    sampling = {"every": {"indices.survey": 3}, "noise": 0, "reported": {"fleets": {"rec": 0.5}}}
    run, (survey,) = data_seen(base_fit(), "indices.survey", {"sampling": sampling}, replicates=1, years=11)
    trawl, rec = (
        data_seen(base_fit(), f"fleets.{fleet}", {"sampling": sampling}, replicates=1, years=11)[1][0]
        for fleet in ("trawl", "rec")
    )
    assert survey.index.tolist() == [2023, 2026, 2029]
    assert_allclose(trawl + 2 * rec, run["landings"][0, :-1], rtol=1e-9)


def test_the_catch_is_the_advice_times_each_fleets_error():
    scenarios = {
        "over": {"implementation": {"bias": 1.2}},
        "rec over": {"implementation": {"bias": {"rec": 2}}},
        "noisy": {"implementation": {"cv": 0.2}},
    }
    procedures = {"own": {"estimator": "shortcut", "landings": 50}}
    loop = loop_of(base_fit(), procedures, scenarios=scenarios, replicates=400, years=2).isel(procedure=0)
    taken = (loop["landings"] / 50).isel(projected_year=0)
    by_fleet = projected(base_fit(), scenarios={"same": {"landings": 50}}, replicates=400)[
        "fleet_catch_median"
    ]
    rec = float(by_fleet.sel(fleet="rec")[0]) / 50
    assert_allclose(taken.sel(scenario=["base", "over"]).T, np.tile([1, 1.2], (400, 1)), rtol=1e-9)
    assert taken.sel(scenario="rec over").median() == pytest.approx(1 + rec, rel=1e-4)
    assert taken.sel(scenario="noisy").mean() == pytest.approx(1, abs=0.025)
    assert taken.sel(scenario="noisy").std() == pytest.approx(0.2 * np.hypot(rec, 1 - rec), rel=0.12)
