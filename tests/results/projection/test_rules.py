"""Rules that see the stock, against their formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.stats import norm

import mcbe
from tests.results.projection.support import project
from tests.simulated import projected, quietly, store_of

POINTS = [[0.1, 0], [1, 0.45], [1.5, 0.49]]
SCENARIOS = {
    "limit": {"f": "limit"},
    "ramp": {"f": "limit", "ramp": [[0.1, 0], [1, 1]]},
    "ramp of a catch": {"landings": 10, "ramp": [[0.1, 0.2], [0.6, 1]], "ramp_of": "unfished"},
    "new england": {"preset": "new_england"},
    "ices": {"preset": "ices", "ramp_of": 150},
    "40-10": {"preset": "pacific_40_10"},
    "mid-atlantic": {"preset": "mid_atlantic", "ofl_cv": 1.0},
    "south atlantic": {"preset": "south_atlantic", "pstar": [[0.2, 0.2], [1.2, 0.4]]},
    **{f"cv {cv}": {"pstar": 0.45, "pstar_of": "ofl", "ofl_cv": cv} for cv in (0.6, 1.0, 1.5)},
    "own spread": {"pstar": {2018: 0.2, 2020: 0.4}, "pstar_of": "ofl"},
    "by year": {"landings": {2018: 5}, "pstar": {2019: 0.2, 2021: 0.4}},
    "share of OFL": {"catch": "80% OFL"},
    "rebuild": {"rebuild": {"year": 2022, "target": "msst"}},
    "share of rebuild": {"f": "75% rebuild", "rebuild": {"year": 2022, "target": "msst"}},
    "then rebuild": {
        "landings": {2018: 0},
        "f": {2019: "rebuild"},
        "rebuild": {"year": 2022, "target": "msst"},
    },
    "average risk": {"average_risk": {"probability": 0.3, "years": 3}},
    "phased up": {"f": "50% limit", "phase_in": 3, "interim": {"landings": 1}},
    "phased down": {"f": "10% limit", "phase_in": 4, "interim": {"f": "300% limit"}},
}


@pytest.fixture(scope="module")
def result(ensemble):
    return quietly(project, ensemble, scenarios=SCENARIOS, start=2018, end=2022, workers=1)


@pytest.fixture(scope="module")
def own(ensemble, result):
    """Each replicate's trial."""
    return mcbe.open(ensemble).load().sel(trial=result["replicate_trial"].values)


def managed(result, scenario, name):
    return result[name].sel(scenario=scenario).values[1:]


def last_spawners(result, scenario):
    return result["ssb"].sel(scenario=scenario).values[:-1]


def test_ramps_follow_last_years_spawners(result, own):
    b = last_spawners(result, "ramp") / own["ssb_limit"].values
    assert np.mean(b < 1) > 0.1
    assert_allclose(managed(result, "ramp", "f"), own["f_limit"].values * np.clip((b - 0.1) / 0.9, 0, 1))
    d = last_spawners(result, "ramp of a catch") / own["ssb_unfished"].values
    assert_allclose(
        managed(result, "ramp of a catch", "landings"), 10 * np.clip(0.2 + 1.6 * (d - 0.1), 0.2, 1)
    )


def test_the_first_year_sees_the_assessments_last_spawners(ensemble, own):
    first = project(ensemble, scenarios={"it": {"f": 0.2, "ramp": [[0, 0], [9, 9]]}}, end=2017)["f"][0, 0]
    assert_allclose(first, 0.2 * own["ssb"][:, -1] / own["ssb_limit"])


def test_the_councils_rules_for_f(result, own):
    assert_allclose(managed(result, "new england", "f")[-1], 0.75 * own["f_limit"])
    spawners = last_spawners(result, "ices")
    assert_allclose(managed(result, "ices", "f"), own["f_msy"].values * np.minimum(1, spawners / 150))


def test_the_councils_rules_for_the_catch(result, own):
    ofl, spawners = managed(result, "limit", "landings")[0], last_spawners(result, "limit")[0]
    d = spawners / own["ssb_unfished"].values
    assert np.mean((d > 0.1) & (d < 0.4)) > 0.5
    assert_allclose(managed(result, "40-10", "landings")[0], ofl * np.clip(0.4 / d * (d - 0.1) / 0.3, 0, 1))
    pstar = np.interp(spawners / own["ssb_limit"].values, *np.transpose(POINTS))
    share = np.exp(norm.ppf(pstar) * np.sqrt(np.log(2)))
    assert_allclose(managed(result, "mid-atlantic", "landings")[0], ofl * share)
    assert_allclose(managed(result, "share of OFL", "catch")[0], 0.8 * ofl)


@pytest.mark.parametrize(("cv", "share"), [(0.6, 0.9327), (1.0, 0.9007), (1.5, 0.8725)])
def test_a_lognormal_ofl_gives_the_mid_atlantics_buffers(result, cv, share):
    ratio = managed(result, f"cv {cv}", "abc_landings") / managed(result, f"cv {cv}", "scenario_ofl_landings")
    assert ratio == approx(share, abs=5e-5)


def test_pstar_of_the_ensembles_ofl_is_the_risk_of_its_abc_in_every_year(result):
    first = managed(result, "own spread", "abc_landings")[0]
    assert first == approx(np.quantile(managed(result, "limit", "landings")[0], 0.2), rel=1e-10)
    for name in ("abc_landings_overfishing", "probability_overfishing", "pstar_by_year"):
        assert managed(result, "own spread", name) == approx([0.2, 0.2, 0.4, 0.4, 0.4], abs=0.002)


def test_pstar_by_year_or_by_the_stock_has_the_multiplier_of_all_pairs(ensemble, result, own):
    limits = mcbe.open(ensemble)["f_limit"].values
    pairs, shares = limits / limits[:, None], managed(result, "by year", "f") / own["f_limit"].values
    assert shares[1:, 0] == approx(np.quantile(pairs, [0.2, 0.2, 0.4, 0.4]), rel=1e-3)
    assert np.isnan(managed(result, "by year", "abc_landings")).tolist() == [True] + [False] * 4
    assert_allclose(managed(result, "by year", "landings")[0], 5)
    pstar = np.interp(
        last_spawners(result, "south atlantic")[0] / own["ssb_limit"].values, [0.2, 1.2], [0.2, 0.4]
    )
    assert_allclose(
        managed(result, "south atlantic", "f")[0] / own["f_limit"], np.quantile(pairs, pstar), rtol=2e-3
    )


def test_rebuilding_can_be_a_share_or_follow_another_rule(result):
    f = result["f_rebuild"].to_series()
    assert_allclose(managed(result, "share of rebuild", "f"), 0.75 * f["rebuild"])
    assert f["then rebuild"] > f["rebuild"] > 0
    assert managed(result, "then rebuild", "probability_above_msst")[-1] == 0.5


def test_a_constant_catch_has_its_average_risk(result, own):
    assert (managed(result, "average risk", "f")[:3] > own["f_limit"].values).mean() == approx(0.3, abs=0.001)
    assert_allclose(
        managed(result, "average risk", "landings"), result["constant_catch"].sel(scenario="average risk")
    )


def test_a_phase_in_takes_equal_steps_and_stays_within_the_ofl(ensemble, result, own):
    at_once = project(
        ensemble, scenarios={"it": SCENARIOS["phased up"] | {"phase_in": 1}}, start=2018, end=2018
    )
    target = float(at_once["landings_median"][0, 1])
    assert_allclose(managed(result, "phased up", "landings")[0], 1 + (target - 1) / 3)
    assert_allclose(managed(result, "phased up", "f")[2], 0.5 * own["f_limit"])
    taken, ofl = (
        managed(result, "phased down", name) for name in ("landings_median", "scenario_ofl_landings")
    )
    assert taken[0] == approx(ofl[0]) and (taken <= ofl * (1 + 1e-9)).all()


def test_an_abc_far_riskier_than_pstar_is_warned_of(ensemble):
    from tests.results.projection.test_changes import two_fleets

    usual = projected(two_fleets(), pstar=0.1, end=2021)
    assert usual["abc_landings_overfishing"] > 0.3 and "far more than P* = 0.1" in usual["notes"].item()
    own = projected(two_fleets(), scenarios={"it": {"pstar": 0.1, "pstar_of": "ofl"}}, end=2021)
    assert not own["notes"].item()


def test_the_production_model_follows_the_same_rules():
    store = store_of("amberjack", "amberjack", 20)
    ramp = projected(store, scenarios={"it": {"f": "limit", "ramp": [[0, 0], [9, 1]], "ramp_of": "unfished"}})
    trials = mcbe.open(store).sel(trial=ramp["replicate_trial"].values)
    assert_allclose(ramp["f"][1:], (trials["f_limit"] / trials["k"] / 9).values * ramp["ssb"][:-1])
    with pytest.raises(mcbe.InputError, match=r"it\.natural_mortality: a production model has no M"):
        projected(store, scenarios={"it": {"f": 0, "natural_mortality": {"added": 0.1}}})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"f": 1, "ramp": [[1, 1], [0, 0]]}, "it.ramp: give the points in order"),
        ({"f": 1, "ramp": [0.1, 1]}, "it.ramp: give two or more points"),
        ({"f": 1, "ramp_of": "unfished"}, "ramp_of means nothing without ramp"),
        ({"f": 1, "pstar_of": "ofl"}, "pstar_of means nothing without pstar"),
        ({"pstar": 0.4, "ofl_cv": 1}, 'ofl_cv means nothing without pstar and pstar_of = "ofl"'),
        ({"pstar": {2020: 0.4}, "f": {2020: 0}}, "give exactly one rule"),
        ({"f": "75% rebuild"}, '"rebuild" needs its goal'),
        ({"catch": "80% ABC"}, "is not a catch"),
        ({"preset": "ices"}, "needs ramp_of"),
        ({"preset": "pacific"}, 'did you mean "pacific_40_10"'),
        ({"rebuild": {"year": 2030}, "phase_in": 3}, "a phase-in would miss the goal"),
    ],
)
def test_keys_that_conflict_get_one_message(ensemble, keys, message):
    with pytest.raises(mcbe.InputError, match=message) as caught:
        project(ensemble, scenarios={"it": keys})
    assert len(caught.value.problems) == 1
