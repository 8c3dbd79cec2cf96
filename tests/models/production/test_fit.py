"""Base fits: published estimates, known truths and other optimisers."""

import numpy as np
import pytest
from scipy import optimize

import mcbe
from mcbe._assessment.edits import with_changes
from mcbe._models.loading import load
from mcbe._models.production.model import ProductionModel
from tests.models.production.support import B1_OVER_K, MSY, TRUTH, K, Q, simulated

ABSOLUTE = {"production": {"objective": "least_absolute_values"}}
TRUE_PARAMETERS = [MSY, K, B1_OVER_K, *Q.values()]


def fitted(assessment):
    fit = ProductionModel(assessment).fit_base()
    assert fit.converged
    return fit


def residuals(model, logs):
    data = model.evaluate(dict(zip(model.parameter_names, np.exp(logs), strict=True))).dataset
    return np.log(data["observed"].values / data["predicted"].values)


def jacobian(model, logs):
    steps = 1e-6 * np.eye(len(logs))
    return np.column_stack([(residuals(model, logs + h) - residuals(model, logs - h)) / 2e-6 for h in steps])


def test_amberjack_gives_the_published_estimates():
    found = mcbe.fit("amberjack").to_dict()
    published = {"msy": 1.505e6, "f_msy": 0.03805, "ssb_status": 0.909, "f_status": 1.074, "k": 7.909e7}
    published |= {"b_msy": 3.954e7, "msst": 3.954e7, "equilibrium_yield": 1.492e6}
    assert {name: found[name] for name in published} == pytest.approx(published, rel=5e-4)
    assert (found["converged"], found["n_parameters"], found["warnings"]) == (True, 6, [])


@pytest.mark.parametrize("edits", [{}, ABSOLUTE])
def test_exact_data_give_the_truth(edits):
    data = fitted(simulated(edits)).dataset
    np.testing.assert_allclose(data["parameters"], TRUE_PARAMETERS, rtol=1e-5)
    for name, column in (("biomass", "start"), ("mean_biomass", "mean"), ("f_apical", "f")):
        np.testing.assert_allclose(data[name], TRUTH[column], rtol=1e-5)
    assert data["ssb_status"] == pytest.approx(TRUTH["end"].iloc[-1] / (K / 2), rel=1e-5)
    assert data["f_status"] == pytest.approx(TRUTH["f"].iloc[-1] / (2 * MSY / K), rel=1e-5)


def test_absolute_values_ignore_an_outlier_and_report_their_exact_sum():
    fit = fitted(simulated(ABSOLUTE, outlier=20))
    np.testing.assert_allclose(fit.dataset["parameters"], TRUE_PARAMETERS, rtol=1e-4)
    assert fit.objective == pytest.approx(np.log(20), abs=1e-4)
    assert fit.dataset["standard_error"].isnull().all()


def test_no_step_lowers_the_absolute_values_by_a_linear_programme():
    model = ProductionModel(simulated(ABSOLUTE, noise=0.2))
    fit = model.fit_base()
    logs = np.log(fit.dataset["parameters"].values)
    found, slopes = residuals(model, logs), jacobian(model, logs)
    n, p = slopes.shape
    best = optimize.linprog(
        np.r_[np.zeros(p), np.ones(2 * n)],
        A_eq=np.hstack([slopes, -np.eye(n), np.eye(n)]),
        b_eq=-found,
        bounds=[(-0.1, 0.1)] * p + [(0, None)] * (2 * n),
    )
    assert fit.converged
    assert fit.objective == pytest.approx(np.abs(found).sum())
    assert 0 <= fit.objective - best.fun < 1e-4


def test_weighted_terms_and_standard_errors_are_those_of_least_squares():
    weights = {
        "indices": {"start": {"multiplier": 400}, "mean": {"multiplier": 100}, "end": {"multiplier": 25}}
    }
    model = ProductionModel(simulated(weights, noise=[0.001, 0.002, 0.004]))
    data = model.fit_base().dataset
    logs, root = np.log(data["parameters"].values), np.repeat([20, 10, 5], [24, 23, 24])
    squares, slopes = np.sum((root * residuals(model, logs)) ** 2), root[:, None] * jacobian(model, logs)
    variance = squares / (71 - 6)
    assert [data["objective"], data["likelihood"].sum()] == pytest.approx([squares, squares])
    np.testing.assert_allclose(data["log_sd"], np.sqrt(variance) / root)
    assert data["likelihood_scale"] == pytest.approx(2 * variance)
    errors = np.sqrt(variance * np.diag(np.linalg.inv(slopes.T @ slopes))) * np.exp(logs)
    np.testing.assert_allclose(data["standard_error"], errors, rtol=0.01)


@pytest.mark.parametrize(("edits", "power"), [({}, 2), (ABSOLUTE, 1)])
@pytest.mark.parametrize(("b1_over_k", "residual"), [(1.5, np.log(1.5)), (0.9, 0)])
def test_the_penalty_counts_only_a_first_biomass_above_k(edits, power, b1_over_k, residual):
    assessment = with_changes(simulated(edits), {"production": {"b1_penalty": 3}})
    terms = ProductionModel(assessment).evaluate({"production.b1_over_k": b1_over_k}).to_dict()["likelihood"]
    assert terms["production.b1_penalty"] == pytest.approx(3 * residual**power)


@pytest.mark.parametrize(("msy", "k"), [(2e4, 1e6), (2e7, 1e6), (2e4, 1e9), (2e7, 1e9)])
def test_the_fit_does_not_depend_on_the_starting_values(msy, k):
    edits = {"production": {"msy": {"start": msy}, "k": {"start": k}}}
    assert fitted(with_changes(load("amberjack"), edits)).objective == pytest.approx(5.0401, abs=1e-4)


def test_the_scale_of_the_weights_changes_nothing():
    small = {"indices": {name: {"multiplier": 1e-8} for name in Q}}
    plain, scaled = (fitted(simulated(edits, noise=0.2)).dataset for edits in ({}, small))
    for name in ("parameters", "standard_error"):
        np.testing.assert_allclose(scaled[name], plain[name], rtol=1e-4)


def test_a_held_parameter_stays_as_if_it_were_fixed():
    held = ProductionModel(simulated(noise=0.2)).fit_from({"production.k": 1200}, held=["production.k"])
    fixed = fitted(simulated({"production": {"k": 1200}}, noise=0.2))
    assert held.converged
    assert [held.objective, held.dataset["k"]] == pytest.approx([fixed.objective, 1200])


def test_a_bound_and_a_catch_that_cannot_be_taken_are_warned_of():
    fit = fitted(simulated({"production": {"k": {"start": 1500, "lower": 1200}}}))
    assert fit.dataset["k"] == 1200
    assert "At a bound, with no standard error: production.k." in fit.warnings
    short = ProductionModel(simulated({"production": {"msy": 60, "k": 500, "b1_over_k": 0.8}})).fit_base()
    assert "cannot supply the catch" in short.warnings[0]
    assert short.dataset["likelihood"].sel(component="catch_shortfall") > 0


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"production": {"k": {"lower": 0}}}, "production.k: is estimated on a log scale"),
        ({"production": {"k": {"phase": 2}}}, "remove phase"),
        ({"production": {"k": {"prior": {"form": "normal", "mean": 9, "sd": 1}}}}, "takes no prior"),
        ({"indices": {name: {"multiplier": 0} for name in Q}}, "0 fitted values are too few for 6"),
        ({"ensemble": {"bootstrap": ["landings"]}}, '"landings" is unknown'),
        (ABSOLUTE | {"ensemble": {"filters": {"positive_definite_hessian": True}}}, "has no Hessian"),
        ({"ages": [1, 10]}, "ages: unknown key"),
    ],
)
def test_settings_that_would_be_ignored_are_refused(edits, message):
    with pytest.raises(mcbe.InputError, match=message):
        simulated(edits)


def test_a_missing_catch_is_refused():
    assessment = simulated()
    landings = assessment.tables["landings.csv"]
    for table, message in (
        (landings.assign(observed=landings["observed"].mask(landings.index == 3)), "row 5, column observed"),
        (landings.drop(index=3), "missing year: 1993"),
    ):
        with pytest.raises(mcbe.InputError, match=message):
            with_changes(assessment, tables={"landings.csv": table})
