import json
import shutil

import numpy as np
import pytest
import xarray as xr
from scipy import integrate, signal, stats

import mcbe
from mcbe._assessment.edits import with_changes, with_method
from mcbe._assessment.overlay import DELETE
from mcbe._ensemble.store.read import Store
from mcbe._ensemble.trials.chains import WATCHED, Tuning, _PilotChains, autocorrelation_time
from mcbe._ensemble.trials.fitter import Fitter
from mcbe._ensemble.trials.pilot import pilot_values, with_pilot
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._models.loading import load
from mcbe._models.registry import model_for
from mcbe._present.parts import Caution, Chart
from mcbe._present.report.method import method
from mcbe._results.analysis.chains import chain_checks, telling_bounds
from tests.ensemble.run.support import assert_same_bits, small
from tests.models.production import support as production
from tests.simulated import projected, quietly

PLAIN = {"ensemble.method": "posterior", "ensemble.draws": DELETE, "ensemble.filters": DELETE}
TRIALS = 120


def run(assessment, store, trials=TRIALS, workers=1):
    return quietly(mcbe.run, assessment, store, trials, method="posterior", workers=workers, progress=False)


def prepared(assessment):
    model = model_for(assessment)
    base = with_pilot(model, model.fit_base())
    return Fitter(model, base, 1, False), Sampler(model, base, 1)


def sampled(fitter, sampler, trials):
    return fitter.fit(trials, sampler.draw(trials)[0])


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    run(small(), path := tmp_path_factory.mktemp("posterior") / "posterior.zarr")
    return path


def test_trials_draw_the_same_inputs_as_a_bootstrap_but_keep_the_observed_data(store, tmp_path):
    mcbe.run(small(), other := tmp_path / "bootstrap.zarr", 20, workers=1, progress=False)
    ours, theirs = (xr.open_zarr(path, group="draws").isel(trial=slice(20)) for path in (store, other))
    assert ours["mortality"].values.tolist() == theirs["mortality"].values.tolist()
    assert (ours["indices"].values[:, 0] == small().tables["indices.csv"]["observed"].to_numpy()).all()
    assert mcbe.compare([other, store])["method"].tolist() == ["bootstrap", "posterior"]


def test_a_trials_results_are_the_models_at_its_parameters_and_its_objective_the_optimums(store, tmp_path):
    trial = xr.open_zarr(store).isel(trial=7).load()
    mcbe.write_trial(store, 7, tmp_path / "trial")
    model = model_for(load(tmp_path / "trial"))
    there = model.evaluate(trial["parameters"].to_series().to_dict()).dataset
    for name in ("ssb", "f_status", "msy", "next_numbers"):
        assert trial[name].values == pytest.approx(there[name].values, rel=1e-9)
    along = trial["chain"].sel(chain_result="objective").values
    assert along[[0, 2]] == pytest.approx([model.fit_base().objective, float(there["objective"])])
    assert along[0] == trial["objective"] < along[1:].min()


def test_other_workers_and_a_resumed_run_give_the_same_bits(store, tmp_path):
    run(small(), other := tmp_path / "other.zarr", trials=33, workers=2)
    run(small(), other, workers=2)
    assert_same_bits(other, store)
    with pytest.raises(mcbe.InputError, match="chain_length unset, not 30"):
        run(with_changes(small(), {"ensemble.chain_length": 30}), other, 2 * TRIALS)


def test_it_is_summarised_filtered_and_projected_like_any_other(store, tmp_path):
    summary = mcbe.summary(store)
    chains = json.loads(json.dumps(summary.to_dict()))["chains"]
    assert chains["long_enough"] and set(chains["checks"]) == set(WATCHED)
    assert chains["divergences"] == xr.open_zarr(store)["divergences"].sum() < 0.01 * chains["transitions"]
    assert "diverged" in repr(summary) and not [text for text in summary.warnings if "chain" in text]
    assert summary.trials["kept"] == (xr.open_zarr(store)["m"] < 0.28).sum()
    future = projected(shutil.copytree(store, tmp_path / "copy.zarr"), pstar=0.4, replicates=200)
    assert np.isfinite(future["f"]).all()


def test_without_draws_it_is_as_wide_as_the_hessian_and_trials_that_share_a_chain_are_unrelated():
    fitter, sampler = prepared(with_changes(small(), PLAIN))
    found = sampled(fitter, sampler, range(400))
    errors = fitter.base.dataset["standard_error"].values
    assert found["parameters"].std(axis=0) == pytest.approx(errors, rel=0.2)
    assert Tuning.of(fitter.base).trials_of_a_chain > 1
    for name in ("f_status", "ssb_status", "msy"):
        assert abs(np.corrcoef(found[name][1:], found[name][:-1])[0, 1]) < 3 / np.sqrt(400)
    some = [3, 24, 25, 26, 390]
    again = sampled(fitter, sampler, some)
    assert all(np.array_equal(again[name], found[name][some]) for name in ("chain", "evaluations", "ssb"))


def test_a_trial_that_cannot_be_fitted_fails_alone():
    fitter, sampler = prepared(with_method(small(), "posterior"))
    values = sampler.draw(range(3))[0]
    whole = fitter.fit(range(3), values)
    values[1, fitter.model.assessment.inputs.scalars["natural_mortality.m"].slot] = np.nan
    found = fitter.fit(range(3), values)
    assert [bool(reason) for reason in found["failure"]] == [False, True, False]
    assert found["chain"][::2].tobytes() == whole["chain"][::2].tobytes()


def test_chains_that_are_too_short_or_diverge_are_warned_of(tmp_path):
    run(with_changes(small(), {"ensemble.chain_length": 2}), short := tmp_path / "short.zarr")
    assert "too short for objective" in " ".join(mcbe.summary(short).warnings)
    parts = method(Store(short)).parts
    assert [part.text[:25] for part in parts if isinstance(part, Caution)] == ["The chains were too short"]
    assert sum(isinstance(part, Chart) for part in parts) == 1
    # With little data on the stock, the chains meet the cliff where the catches would wipe it out.
    edits = {"ensemble": {"target_acceptance": 0.5, "chain_length": 20}}
    run(production.simulated(edits, noise=0.8), rough := tmp_path / "rough.zarr", 60)
    summary = mcbe.summary(rough)
    assert "transitions diverged" in " ".join(summary.warnings) and summary.bias_corrected.empty


def test_the_pilot_shortens_the_steps_of_chains_that_diverge():
    model = model_for(with_method(load("sedar89"), "posterior"))
    base = model.fit_base()
    inputs = pilot_values(model, base)[:12]
    pilot = _PilotChains(model, inputs, model.fit_trials(base, inputs, False))
    longest, mended, before = pilot.longest_step(), 0, 0
    for trial, posterior in pilot.starts(6, 0):
        uniforms = np.random.default_rng(trial).random((40, posterior.n_uniforms))
        mended += posterior.chain(0.1, 20, uniforms, longest).diverged[20:].sum()
        before += posterior.chain(0.1, 20, uniforms).diverged[20:].sum()
    assert mended < 0.5 * before


def test_a_bound_is_named_only_if_it_cuts_off_the_posterior_of_status(store):
    trials = xr.open_zarr(store).load()
    assert telling_bounds(trials) == []
    for name, is_telling in (("fleets.trawl.log_f.2015", True), ("recruitment.deviations.2003", False)):
        cut = trials["parameters"].sel(parameter=name).quantile(0.1).item()
        lower = trials["lower_bound"].where(trials["parameter"] != name, cut)
        above = trials.isel(trial=(trials["parameters"].sel(parameter=name) > cut).values)
        assert telling_bounds(above.assign_coords(lower_bound=lower)) == [name] * is_telling


@pytest.mark.parametrize("objective", ["least_squares", "least_absolute_values"])
def test_a_production_model_integrates_out_the_scale_of_its_errors(objective):
    """Only one q is estimated, so the posterior is an integral over that and the scale."""
    stock = {"msy": production.MSY, "k": production.K, "b1_over_k": production.B1_OVER_K}
    edits = {f"production.{key}": value for key, value in (stock | {"objective": objective}).items()}
    edits |= {"indices.mean.q": 1, "indices.mean.multiplier": 0, "indices.end": DELETE}
    whole = production.simulated(noise=0.3)
    indices = whole.tables["indices.csv"].query("index != 'end' and year < 1996")
    # No result depends on q, so the pilot cannot tell how far apart its draws must lie to be independent.
    edits |= {"ensemble.method": "posterior", "ensemble.chain_length": 12}
    assessment = with_changes(whole, edits, {"indices.csv": indices})
    log_q = np.log(sampled(*prepared(assessment), range(1500))["parameters"][:, 0])

    ratios = np.log(
        indices.query("index == 'start'")["observed"].to_numpy() / production.TRUTH["start"].values[:6]
    )
    grid, scales = ratios.mean() + np.linspace(-2, 2, 801), np.logspace(-2, 1.5, 200)
    errors = stats.norm if objective == "least_squares" else stats.laplace
    density = errors.pdf(ratios[:, None, None], grid[:, None], scales).prod(axis=0).sum(axis=1)
    below = integrate.cumulative_trapezoid(density, grid, initial=0)
    assert stats.kstest(log_q, lambda x: np.interp(x, grid, below / below[-1])).pvalue > 0.01


def test_the_autocorrelation_time_of_an_autoregression():
    chains = signal.lfilter([1], [1, -0.8], np.random.default_rng(1).normal(size=(20, 5000)))
    assert autocorrelation_time(chains) == pytest.approx((1 + 0.8) / (1 - 0.8), rel=0.1)


@pytest.mark.parametrize(
    ("fault", "shift", "scale", "memory"),
    [(None, 0, 1, 0), ("shift", 0.4, 1, 0), ("widening", 0, 1.5, 0), ("memory", 0, 1, 0.7)],
)
def test_each_check_of_the_chains_finds_its_own_fault(fault, shift, scale, memory):
    optimum, halfway, new = np.random.default_rng(1).normal(size=(3, 2000))
    end = shift + scale * (memory * halfway + np.sqrt(1 - memory**2) * new)
    points = np.exp(5 * optimum + np.array([0 * end, halfway, end]))
    chain = xr.DataArray([points], {"chain_result": ["f_status"]}, ("chain_result", "chain_point", "trial"))
    row = chain_checks(xr.Dataset({"chain": chain})).loc["f_status"]
    assert row[["shift", "widening", "memory"]].tolist() == pytest.approx(
        [shift, scale - 1, memory], abs=0.07
    )
    assert row["long_enough"] == (fault is None)
