"""What managers do with an estimate: between assessments, under a cap, by a tuned rule, or by a user's function."""

import gc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mcbe
from mcbe._models.projector import State
from mcbe._results.loop.sampling import Records
from tests.results.loop.support import ASSESSED, CALM, LAST, base_fit, loop_of, new_path, run_of, two_sectors
from tests.simulated import projected, quietly, store_of


def advice_of(run):
    return run["advice"].dropna("projected_year").values


def test_the_first_advice_is_the_base_fits_projection():
    for rule in ({"pstar": 0.3}, {"preset": "pacific_40_10"}, {"preset": "mid_atlantic", "ofl_cv": 0.6}):
        run = run_of(two_sectors(), rule | {"every": 4, "lag": 3}, years=6, replicates=2)
        future = projected(two_sectors(), scenarios={"same": rule}, start=2023, end=2026, replicates=40)
        assert_allclose(advice_of(run), np.tile(future["landings_base"][2:], (2, 1)), rtol=1e-9)


def test_rules_that_rest_on_the_ensemble_take_its_answer():
    pooled, rebuild = {"pstar": 0.3, "pstar_of": "ofl"}, {"rebuild": {"year": 2028, "probability": 0.9}}
    rules = {"pooled": pooled, "rebuild": rebuild, "ofl": {"f": "limit"}}
    loop = loop_of(two_sectors(), {k: rule | {"estimator": "perfect"} for k, rule in rules.items()}).isel(
        scenario=0
    )
    first = loop["advice"].isel(projected_year=0)
    multiplier = projected(two_sectors(), scenarios={"same": pooled})["pstar_multiplier"]
    assert_allclose(first.sel(procedure="pooled") / first.sel(procedure="ofl"), multiplier, rtol=1e-9)
    f_rebuild = projected(two_sectors(), scenarios={"same": rebuild})["f_rebuild"]
    assert_allclose(loop["f"].sel(procedure="rebuild"), float(f_rebuild), rtol=1e-6)


def test_between_assessments_the_catch_is_held_or_follows_the_index():
    surveys = {}

    def watching(known):
        surveys[known.year] = known.data("indices.survey")
        return known.proposed

    by_index = {"between": "index", "index_reference": "observed", "lags": {"indices": 1}, "advise": watching}
    held, steered = (
        advice_of(run_of(two_sectors(), ASSESSED | keys, replicates=1))[0]
        for keys in ({"between": "hold"}, by_index)
    )
    assert_array_equal(held, np.repeat(held[::4], 4)[:11])
    for k, year in enumerate(range(2022, 2033)):
        survey, first = surveys[year], k - k % 4
        ratio = survey.tail(3).mean() / survey[LAST + first] if k % 4 else 1
        assert survey.index[-1] == year - 1 and steered[k] == pytest.approx(steered[first] * ratio, rel=1e-12)


def test_an_index_without_noise_steers_by_its_fitted_value():
    keys = {
        "between": "index",
        "index_method": "buffered",
        "index_buffer": 0,
        "lags": {"indices": 1},
        "every": 3,
    }
    exact = {"sampling": {"noise": 0}} | CALM
    fitted, observed = (
        advice_of(run_of(base_fit(), ASSESSED | keys | {"index_reference": of}, exact, replicates=1))[0]
        for of in ("fitted", "observed")
    )
    # Only the real assessment's last value is off its fit, and later assessments find the truth.
    assert abs(fitted[1] / observed[1] - 1) > 0.01
    assert fitted[7] / fitted[6] == pytest.approx(observed[7] / observed[6], rel=0.02)


def test_a_cap_limits_the_change_but_holds_no_catch_above_the_ofl():
    perfect, crash = {"estimator": "perfect"}, {"natural_mortality": {"added": {2025: 1.5, 2026: 0}}}
    capped = run_of(two_sectors(), perfect | {"f": "50% limit", "cap": 0.05}, crash)
    steps = advice_of(capped)[:, 1:] / advice_of(capped)[:, :-1]
    assert steps.max() == pytest.approx(1.05) and capped["f_status"].max() < 1 + 1e-9
    assert_allclose(capped["f_status"].values[:, 1:][steps < 0.95 - 1e-9], 1, rtol=1e-9)
    assert steps.min() < 0.9


def test_a_phase_in_takes_equal_steps():
    run = run_of(
        base_fit(), {"estimator": "perfect", "landings": 40, "phase_in": 4, "lag": 2}, CALM, replicates=1
    )
    landings = run["landings"].values[0]
    assert_allclose(landings[:6], [*np.linspace(landings[0], 40, 5), 40], rtol=1e-9)


def test_a_shortcut_has_the_stated_error():
    error = {"cv": 0.3, "autocorrelation": 0.6, "bias": 1.2}
    run = run_of(base_fit(), {"estimator": "shortcut", "every": 1, "f": 0.1, "error": error}, replicates=300)
    ratios = (run["estimated_ssb"] / run["true_ssb"]).values
    assert ratios.mean() == pytest.approx(1.2, rel=0.03) and ratios.std() / 1.2 == pytest.approx(
        0.3, rel=0.07
    )
    assert np.corrcoef(np.log(ratios[:, 1:]).ravel(), np.log(ratios[:, :-1]).ravel())[0, 1] == pytest.approx(
        0.6, abs=0.05
    )
    assert np.corrcoef(ratios.ravel(), run["f"].values.ravel())[0, 1] > 0.9


def test_tuning_meets_the_risk():
    tune = {"key": "f", "within": [0.3, 1.5], "risk": 0.2, "replicates": 100}
    run = run_of(
        two_sectors(), {"estimator": "shortcut", "f": "limit", "tune": tune}, replicates=100, years=5
    )
    assert 0.18 < run["value"].sel(metric="overfishing", period="all") <= 0.2
    assert "f was tuned to 0." in run["rule"].item()
    with pytest.raises(mcbe.InputError, match=r"tune.within: the risk is .* give another range"):
        run_of(
            two_sectors(),
            {"estimator": "shortcut", "f": "limit", "tune": tune | {"within": [0, 0.1]}},
            years=2,
        )


def reachable(thing):
    """Every object that can be reached from this one, short of classes and modules."""
    seen, waiting = {}, [thing]
    while waiting:
        if id(each := waiting.pop()) not in seen and not isinstance(each, type | type(np)):
            seen[id(each)] = each
            waiting += [*gc.get_referents(each), *([each.base] if isinstance(each, np.ndarray) else [])]
    return seen.values()


def test_a_function_sets_the_catch_from_released_data_and_cannot_reach_the_truth():
    shown = []

    def advise(known):
        shown.append(known)
        return 0.5 * known.estimates["yield_limit"] + len(known.past_advice)

    run = run_of(two_sectors(), {"advise": advise, "every": 4, "lag": 2}, replicates=1, years=7)
    last = shown[-1]
    assert_allclose(run["landings"][0, 1:], [advise(known) for known in shown[:]], rtol=1e-9)
    assert last.estimates["year"] == 2024 and last.estimates["ssb"] == run["estimated_ssb"].sel(
        assessment_year=2024
    )
    assert last.data("compositions.trawl").index[-1] == last.data("fleets.rec").index[-1] == 2025
    assert not any(isinstance(each, State | Records) or callable(each) for each in reachable(last))


@pytest.mark.parametrize(
    ("function", "said"), [(lambda known: -1, "advised -1 for 2021"), (lambda known: 1 / 0, "ZeroDiv")]
)
def test_a_function_that_fails_stops_the_results(function, said):
    with pytest.raises(
        mcbe.McbeError, match=f"2 replicates could not be run, and none is ever dropped.*{said}"
    ):
        run_of(two_sectors(), function, replicates=2, years=2)


def test_a_store_is_not_resumed_with_another_function():
    def constant(catch):
        return lambda known: catch

    path = new_path()
    for catch in (10, 10):
        assert (loop_of(two_sectors(), {"own": constant(catch)}, path, years=2)["advice"] == 10).all()
    with pytest.raises(mcbe.InputError, match="made with other functions"):
        loop_of(two_sectors(), {"own": constant(20)}, path, years=2)


def test_a_template_is_a_truth_but_is_not_refitted():
    store = store_of(quietly(mcbe.load, "template"), "loop_template", 4)
    loop = loop_of(store, None, years=6)
    assert set(loop["estimator"].values) == {"perfect", "shortcut"} and loop["ssb_status"].notnull().all()
    assert_allclose(loop["f_status"].sel(procedure="perfect"), 1, rtol=1e-9)
    with pytest.raises(mcbe.InputError, match=r"procedures.own: the template model .* cannot be refitted"):
        run_of(store, ASSESSED)
