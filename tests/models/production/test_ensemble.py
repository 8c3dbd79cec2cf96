"""The bootstrap, and the way from a run to its intervals, projections and report."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mcbe
from mcbe._assessment.edits import with_changes
from mcbe._ensemble.store.read import Store
from mcbe._ensemble.trials.pilot import with_pilot
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._models.loading import load
from mcbe._models.production import starts
from mcbe._models.production.model import ProductionModel
from mcbe._results.analysis.intervals import bias_corrected, intervals
from tests.models.production.support import integrated, simulated, trajectory

ABSOLUTE = {"production": {"objective": "least_absolute_values"}}
pytestmark = pytest.mark.filterwarnings("ignore::mcbe.AssessmentWarning")


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("amberjack") / "store.zarr"
    mcbe.run("amberjack", path, trials=2000, progress=False)
    return path


@pytest.mark.parametrize(("edits", "power"), [({}, 0.5), (ABSOLUTE, 1)])
def test_trials_draw_from_the_pool_of_weighted_and_inflated_residuals(edits, power):
    weights = {"indices": {"start": {"multiplier": 4}, "end": {"multiplier": 0}}}
    model = ProductionModel(simulated(edits | weights, noise=0.2))
    base = model.fit_base()
    sampler = Sampler(model, base, 1)
    values, stored = sampler.draw(range(40))
    observed, predicted = base.dataset["observed"].values, base.dataset["predicted"].values
    drawn = stored["indices"].reshape(40, -1)
    drawn = drawn[:, ~np.isnan(drawn[0])]
    scale = np.repeat([4**power, 1], [24, 23])
    pool = np.log(observed / predicted)[:47] * scale * np.sqrt(47 / (47 - 6))
    distances = np.abs((np.log(drawn / predicted)[:, :47] * scale)[..., None] - pool)
    assert distances.min(axis=2).max() < 1e-12
    assert distances[:, :24].min(axis=(0, 1)).max() < 1e-12  # One index draws every residual of both.
    np.testing.assert_array_equal(drawn[:, 47:], np.tile(observed[47:], (40, 1)))
    np.testing.assert_array_equal(sampler.restore(stored), values)


@pytest.mark.parametrize(
    "edits", [{}, ABSOLUTE, {"production": {"b1_over_k": {"start": 0.85, "lower": 0.01, "upper": 10}}}]
)
def test_warm_trials_reach_the_optima_of_a_global_search(edits):
    model = ProductionModel(with_changes(load("amberjack"), edits))
    base = model.fit_base()
    values = Sampler(model, base, 1).draw(range(15))[0]
    warm = model.fit_trials(with_pilot(model, base), values, False)
    cold = model.fit_trials(replace(base, start=starts.spread(model.plan)), values, False)
    assert warm["max_gradient"].max() < 1e-4
    # A global search now and then prefers a stock that renews itself monthly and still cannot supply the catch.
    takes_catch = cold["f_apical"].max(axis=1) < model.plan.settings.production.max_f
    assert takes_catch.sum() >= 14
    np.testing.assert_allclose(warm["objective"][takes_catch], cold["objective"][takes_catch], atol=1e-4)


def test_a_fit_that_overflows_does_not_spoil_the_next():
    model = ProductionModel(simulated(noise=0.2))
    workspace, start = model.plan.workspace(), starts.at(np.zeros((1, 6)))
    workspace[1].direction[:] = np.nan
    assert model._fit(workspace, start).objective[0] == model.fit_from({}).objective


def test_a_trial_depends_on_no_other_and_follows_its_draws():
    draws = {
        "first": {"input": "production.b1_over_k", "distribution": "uniform", "lower": 0.7, "upper": 0.9},
        "catch": {"input": ["fleets.old.observed", "fleets.new.observed"], "multiply": True}
        | {"distribution": "uniform", "lower": 1, "upper": 2},
    }
    model = ProductionModel(
        simulated({"production": {"b1_over_k": 0.8}, "ensemble": {"draws": draws}}, noise=0.1)
    )
    base = model.fit_base()
    values, stored = Sampler(model, base, 1).draw(range(6))
    together, alone = model.fit_trials(base, values, True), model.fit_trials(base, values[4:5], True)
    for name, array in alone.items():
        np.testing.assert_array_equal(array[0], together[name][4])
    assert (together["hessian"] == 1).all()
    np.testing.assert_allclose(together["biomass"][:, 0], stored["first"] * together["k"])
    catches = np.nansum(stored["landings"], axis=1)
    np.testing.assert_allclose(together["f_apical"] * together["mean_biomass"], catches)


def test_bias_correction_undoes_a_shift_on_any_scale():
    sample = np.exp(stats.norm.ppf(np.linspace(0, 1, 20_001)[1:-1], loc=0.3))
    expected = np.exp(stats.norm.ppf([0.1, 0.9], loc=-0.3))
    np.testing.assert_allclose(bias_corrected(sample, 1.0, [0.1, 0.9]), expected, rtol=2e-3)
    assert np.isnan(bias_corrected(sample, 1e-9, [0.1, 0.9])).all()


def test_the_published_limits_are_within_their_sampling_error_of_ours(store, shared):
    """The report's limits come from 600 trials, so they should pass for those of 600 of ours."""
    published = pd.read_csv(shared / "published/amberjack_2008/production_results.csv", index_col="quantity")
    names = {"k": "k", "msy": "msy", "f_msy": "fmsy", "ssb_status": "b_over_bmsy", "f_status": "f_over_fmsy"}
    opened, random = Store(store), np.random.default_rng(1)
    table = intervals(opened.kept, opened.base.dataset)
    columns = ["lower_80", "lower_50", "upper_50", "upper_80"]
    for ours, theirs in names.items():
        sample, estimate = opened.kept[ours].values, table.at[ours, "base"]
        limits = [
            bias_corrected(random.choice(sample, 600), estimate, [0.1, 0.25, 0.75, 0.9]) for _ in range(2000)
        ]
        low, high = np.quantile(limits, [0.005, 0.995], axis=0)
        assert table.loc[ours, columns].between(low, high).all(), ours
        agrees = published.loc[theirs, columns].between(low, high)
        # One limit of the twenty does not agree; docs/production.md has it.
        assert agrees.drop("lower_80" if ours == "msy" else []).all(), ours


def test_a_written_trial_refits_to_the_stored_one(store, tmp_path):
    trial = mcbe.open(store).isel(trial=3)
    mcbe.write_trial(store, int(trial["trial"]), tmp_path / "trial")
    np.testing.assert_allclose(
        mcbe.fit(tmp_path / "trial").dataset["parameters"], trial["parameters"], rtol=1e-4
    )


def test_projections_follow_the_differential_equation(store):
    scenarios = {"limit": {"f": "Fmsy"}, "quota": {"landings": 2e6}, "greed": {"landings": 3e7}}
    found = mcbe.project(store, scenarios=scenarios, end=2010, replicates=50, save=False, progress=False)
    trial = mcbe.open(store).sel(trial=int(found["replicate_trial"][7]))
    biomass, r, k = (float(trial[name]) for name in ("next_biomass", "r", "k"))
    replicate = found.isel(replicate=7)
    expected = trajectory(biomass, r, k, [2e6] * 4)
    np.testing.assert_allclose(replicate["ssb"].sel(scenario="quota"), expected["start"])
    np.testing.assert_allclose(replicate["f"].sel(scenario="quota"), expected["f"])
    assert replicate["landings"].sel(scenario="limit")[0] == pytest.approx(
        r / 2 * integrated(biomass, r, k, r / 2)[1]
    )
    assert found["share_capped"].sel(scenario="greed")[-1] > 0.5
    assert not found["discards"].any()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"recruitment": {"sigma": 0.5}}, "has no recruits"),
        ({"scenarios": {"a": {"f": "F40%"}}}, "F40% is not found"),
        ({"scenarios": {"a": {"landed_numbers": 5}}}, "no landed_numbers"),
    ],
)
def test_projections_refuse_what_needs_ages(store, settings, message):
    with pytest.raises(mcbe.InputError, match=message):
        mcbe.project(store, **settings, save=False, progress=False)


def test_the_summary_and_the_report_give_the_intervals_and_speak_of_biomass(store, tmp_path):
    summary = mcbe.summary(store)
    msy = summary.to_dict()["bias_corrected"]["msy"]
    assert msy["lower_80"] < msy["lower_50"] < msy["base"] < msy["upper_50"] < msy["upper_80"]

    mcbe.project(store, pstar=0.3, end=2010, replicates=100, progress=False)
    page = mcbe.report(store, tmp_path / "report.html").read_text(encoding="utf-8")
    for text in (repr(summary), page):
        assert f"{msy['upper_80']:,.0f}" in text
        assert "spawners" not in text.lower()
