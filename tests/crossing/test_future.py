"""The future continues the past, and settles on the benchmarks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mcbe
from tests.crossing.test_limits import fresh_run_of
from tests.simulated import projected, quietly


def unfished_per_recruit(base):
    if "phi0" in base:
        return float(base["phi0"][-1])
    m = base["natural_mortality"].values
    alive = np.exp(m - m.cumsum()) / np.append(np.ones(len(m) - 1), 1 - np.exp(-m[-1]))
    return alive * np.exp(-float(base["spawning_time"]) * m) @ base["reproductive_output"].values


def beverton_holt(base, spawners):
    r0, h, phi0 = (
        float(base["r0"]),
        float(base["steepness"]),
        unfished_per_recruit(base),
    )
    return 0.8 * r0 * h * spawners / (0.2 * phi0 * r0 * (1 - h) + (h - 0.2) * spawners)


def test_projected_recruits_stand_to_the_curve_as_the_fitted_ones_do(crossing):
    if not crossing.has_ages:
        return
    future, base = (
        projected(crossing.store, scenarios={"as now": {"f": "current"}}, replicates=400),
        crossing.base,
    )
    expected = (
        beverton_holt(base, base["ssb"].shift(year=1)) if crossing.is_template else base["expected_recruits"]
    )
    fitted = (base["recruits"] / expected).values[1:]
    ratios = future["recruits"].values[1:] / beverton_holt(base, future["ssb"].values[:-1])
    assert ratios.mean() == pytest.approx(fitted.mean(), rel=0.2) or "recruits" in future.attrs["warnings"]
    # Each trial has its own curve, so its first year is judged against the stored prediction of that curve.
    own = crossing.kept.sel(trial=future["replicate_trial"].values)
    on_the_curve = own["next_numbers"].values[:, 0] / own["bias_correction"].values
    deviations = np.log(future["recruits"].values[0] / on_the_curve) / own["sigma_r"].values
    assert abs(deviations.mean()) < 3 / np.sqrt(deviations.size)
    assert deviations.std() == pytest.approx(1, abs=0.15)


def test_without_noise_each_trial_settles_on_its_benchmarks(each_once):
    options = {"recruitment": {"sigma": 0}} if each_once.has_ages else {}
    last_year = int(each_once.kept["year"][-1]) + 200
    if not each_once.has_ages:  # Its gap closes as exp(−Fmsy·t), and some trials have a tiny Fmsy.
        last_year += 800
    future = projected(
        each_once.store, scenarios={"msy": {"f": "Fmsy"}}, end=last_year, replicates=30, **options
    )
    own = each_once.kept.sel(trial=future["replicate_trial"].values)
    assert_allclose(future["landings"][-1], own["msy"], rtol=1e-4)
    assert_allclose(future["ssb"][-1], own["ssb_msy"], rtol=1e-4)


def test_the_ofl_is_the_catch_at_the_stores_own_limit_and_the_abc_is_below_it(each_once):
    first = {row["scenario"]: row for row in reversed(each_once["project"].json)}
    at_limit, pstar = first["f_limit"], first["pstar_0.3"]
    assert at_limit["f_median"] == pytest.approx(float(each_once.kept["f_limit"].median()), rel=0.02)
    assert at_limit["landings_median"] == pytest.approx(pstar["ofl_landings"])
    assert pstar["abc_landings"] <= pstar["ofl_landings"] * (1 + 1e-9)
    assert first["f_current"]["f_median"] == pytest.approx(
        float(each_once.kept["f_current"].median()), rel=0.05
    )


def test_a_projection_under_another_limit_equals_a_fresh_runs(each_once):
    if not each_once.has_ages:
        halved = projected(each_once.store, pstar=0.3, msst=0.5, replicates=60)
        own = each_once.kept["b_msy"].sel(trial=halved["replicate_trial"].values).values
        assert_allclose(halved["probability_above_msst"], (halved["ssb"] >= own / 2).mean("replicate"))
        return
    fresh = fresh_run_of(each_once)
    restated = projected(each_once.store, pstar=0.3, limit=fresh.limit, replicates=60)
    own = projected(fresh.store, pstar=0.3, replicates=60)
    for name in ("ofl_catch", "abc_landings", "probability_above_msst"):
        assert_allclose(restated[name], own[name], rtol=1e-3, err_msg=name)


def test_rules_see_the_stock_and_a_pstar_of_the_ofl_is_its_risk(each_once):
    scenarios = {"ramp": {"f": "limit", "ramp": [[0, 0], [5, 1]]}, "abc": {"pstar": 0.2, "pstar_of": "ofl"}}
    options = {"replicates": 200, "save": False, "progress": False, "workers": 1}
    ramp, abc = (
        quietly(mcbe.project, each_once.store, scenarios=scenarios, **options).isel(scenario=k)
        for k in (0, 1)
    )
    own = each_once.kept.sel(trial=ramp["replicate_trial"].values)
    share = np.minimum(ramp["ssb"].values[:-1] / own["ssb_limit"].values / 5, 1)
    assert_allclose(ramp["f"][1:], share * own["f_limit"].values)
    assert abc["probability_overfishing"][0] == pytest.approx(0.2, abs=0.04)


def test_a_changed_fishery_keeps_what_it_does_not_change(each_once):
    if not each_once.has_ages:
        with pytest.raises(mcbe.InputError, match="projects only the total of its fleets"):
            projected(each_once.store, scenarios={"it": {"f": 0, "fleets": {"all": {"effort": 0.5}}}})
        return
    kept = each_once.kept
    first, *others = kept["fleet"].values[kept["fleet_kind"].values == "landings"].tolist()
    curve = np.linspace(0.1, 1, kept.sizes["age"])
    keys = {"f": "current", "fleets": {first: {"effort": 0.5, "selectivity": curve.tolist()}}}
    future = projected(each_once.store, scenarios={"it": keys | {"recruitment": {"sigma": 0}}}, replicates=1)
    own = kept.sel(trial=future["replicate_trial"].item())
    f = own["fleet_selectivity"] * own["f_current"]
    caught = future["fleet_numbers_median"].isel(projected_year=0)
    if "released_share" in own or not others:
        assert np.isfinite(future["ofl_landings"]).all() and caught.sel(fleet=first) > 0
        return
    f.loc[first] = 0.5 * float(own["f_current"] * own["f_sum"] * own["fleet_share"].loc[first]) * curve
    f = f.where(own.get("fleet_follows", "") != first, f / 2)
    z = own["natural_mortality"] + f.sum("fleet")
    assert_allclose(caught, (f / z * own["next_numbers"] * (1 - np.exp(-z))).sum("age"), rtol=1e-9)


def test_interim_advice_starts_from_the_saved_abc(each_once):
    abc = next(row["abc_landings"] for row in each_once["project"].json if row["scenario"] == "pstar_0.3")
    base, year = each_once.base, int(each_once.kept["year"][-1]) + 1
    last = base.isel(observation=np.flatnonzero(base["observation_kind"] == "index")[-1])
    values, index = {year: float(last["predicted"])}, last["observation_series"].item()
    with pytest.warns(mcbe.AssessmentWarning, match="stray.csv"):
        advice = mcbe.interim(each_once.store, values, index, method="buffered")
    assert advice["landings"].to_dict() == pytest.approx({year + 1: abc})
