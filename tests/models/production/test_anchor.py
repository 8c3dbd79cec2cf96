"""A simulated stock that stays on the edge of collapse, where a change in MSY is magnified a millionfold."""

import numpy as np
import pandas as pd
import pytest

from mcbe._assessment.overlay import overlay
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._models.loading import build
from mcbe._models.production import starts
from mcbe._models.production.model import ProductionModel
from mcbe._models.production.schema import ProductionSettings
from mcbe_model.production.objective import objective
from tests.models.production.support import integrated

pytestmark = pytest.mark.kernels
MSY, K, Q, YEARS = 150.0, 1000.0, 0.01, np.arange(1950, 2000)
F = np.concatenate([np.linspace(0.05, 0.5, 10), 0.47 + 0.1 * np.sin(np.arange(40) / 2)])


def on_the_edge(noise, edits=None):
    """Made from its F, so the truth is known however sensitive it is to the catches."""
    means, biomass = [], 0.9 * K
    for f in F:
        biomass, mean = integrated(biomass, 4 * MSY / K, K, f)
        means.append(mean)
    index = Q * np.array(means) * np.random.default_rng(2).lognormal(0, noise, len(F))
    document = {
        "format_version": 1,
        "name": "simulated",
        "model": "production",
        "years": [int(YEARS[0]), int(YEARS[-1])],
        "production": {
            "msy": {"start": 300, "lower": 20, "upper": 1000},
            "k": {"start": 3000, "lower": 200, "upper": 20000},
            "b1_over_k": 0.9,
        },
        "fleets": {"all": {}},
        "indices": {"survey": {"q": {"start": 0.1, "lower": 1e-6, "upper": 1e3}}},
    }
    tables = {
        "landings.csv": pd.DataFrame({"fleet": "all", "year": YEARS, "observed": F * means}),
        "indices.csv": pd.DataFrame({"index": "survey", "year": YEARS, "observed": index}),
    }
    return ProductionModel(build(overlay(document, edits or {}, ProductionSettings), tables))


@pytest.mark.parametrize("form", ["least_squares", "least_absolute_values"])
def test_exact_data_give_the_truth(form):
    fit = on_the_edge(0, {"production": {"objective": form}}).fit_base()
    assert fit.converged
    np.testing.assert_allclose(fit.dataset["parameters"], [MSY, K, Q], rtol=1e-5)
    np.testing.assert_allclose(fit.dataset["f_apical"], F, rtol=1e-5)


def test_the_anchored_gradient_matches_finite_differences():
    model = on_the_edge(0.1)
    workspace, search = model.plan.workspace()
    search.x[:3] = model.plan.searched(np.array([MSY, K, Q]))
    model._fit((workspace, search), starts.at(np.zeros((0, 3))))
    assert abs(workspace.anchor.slopes[0]) > 1e6
    x, gradient, spare = search.x[:3] + 0.1, np.zeros(3), np.zeros(3)
    objective(workspace, x, gradient)
    differences = [
        (objective(workspace, x + step, spare) - objective(workspace, x - step, spare)) / 2e-3
        for step in 1e-3 * np.eye(3)
    ]
    np.testing.assert_allclose(gradient, differences, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("name", ["production.msy", "production.k", "indices.survey.q"])
def test_a_standard_error_matches_the_curvature_of_its_profile(name):
    model = on_the_edge(0.1)
    base = model.fit_base()
    assert (base.converged, base.warnings) == (True, ())
    found = base.to_dict()
    estimates, step = found["parameters"], 0.2 * found["standard_error"][name]
    sides = [model.fit_from(estimates | {name: estimates[name] + s}, held=[name]) for s in (-step, step)]
    assert all(side.converged for side in sides)
    rise = np.mean([side.objective for side in sides]) - base.objective
    assert rise / found["likelihood_scale"] == pytest.approx(0.2**2 / 2, rel=0.01)


@pytest.mark.parametrize(("name", "bounds"), [("msy", {"lower": 152}), ("k", {"upper": 900, "start": 800})])
def test_an_optimum_beyond_a_bound_ends_on_it(name, bounds):
    fit = on_the_edge(0, {"production": {name: bounds}}).fit_base()
    assert fit.converged
    assert fit.dataset[name] == next(iter(bounds.values()))


def test_trials_converge_and_depend_on_no_other():
    model = on_the_edge(0.1)
    base = model.fit_base()
    values = Sampler(model, base, 1).draw(range(20))[0]
    together, alone = model.fit_trials(base, values, True), model.fit_trials(base, values[7:8], True)
    assert together["max_gradient"].max() < 1e-4
    assert (together["hessian"] == 1).all()
    for name, array in alone.items():
        np.testing.assert_array_equal(array[0], together[name][7])


def test_a_trial_with_other_catches_stays_in_the_valley():
    """Scaling every catch scales MSY and K alike, and changes nothing else."""
    draw = {
        "input": "fleets.all.observed",
        "multiply": True,
        "distribution": "uniform",
        "lower": 0.7,
        "upper": 1.4,
    }
    model = on_the_edge(0.1, {"ensemble": {"bootstrap": [], "draws": {"scale": draw}}})
    base = model.fit_base()
    values, stored = Sampler(model, base, 1).draw(range(10))
    found = model.fit_trials(base, values, False)
    np.testing.assert_allclose(found["msy"], stored["scale"] * float(base.dataset["msy"]), rtol=1e-5)
    np.testing.assert_allclose(found["ssb_status"], float(base.dataset["ssb_status"]), rtol=1e-5)


@pytest.mark.parametrize("msy", [140, 160])
def test_a_fixed_msy_gives_the_optimum_of_a_held_one(msy):
    held = on_the_edge(0.1).fit_from({"production.msy": msy}, held=["production.msy"])
    fixed = on_the_edge(0.1, {"production": {"msy": msy}}).fit_base()
    assert fixed.converged
    assert fixed.objective == pytest.approx(held.objective)
    assert fixed.dataset["ssb_status"] == pytest.approx(0.47, abs=0.05)  # The simulated truth.


@pytest.mark.parametrize(
    ("name", "lower", "upper"), [("msy", 135, 165), ("k", 800, 1200), ("b1_over_k", 0.5, 1)]
)
def test_a_changed_input_leaves_trials_and_profiles_in_the_valley(name, lower, upper):
    draw = {"input": f"production.{name}", "distribution": "uniform", "lower": lower, "upper": upper}
    edits = {"production": {name: (lower + upper) / 2}, "ensemble": {"bootstrap": [], "draws": {"one": draw}}}
    model = on_the_edge(0.1, edits)
    base = model.fit_base()
    values = Sampler(model, base, 1).draw(range(8))[0]
    found = model.fit_trials(base, values, False)
    np.testing.assert_allclose(found["ssb_status"], 0.47, atol=0.05)
    refits = [model.fit_from(base.to_dict()["parameters"], inputs=row).objective for row in values]
    np.testing.assert_allclose(refits, found["objective"], rtol=1e-5)
