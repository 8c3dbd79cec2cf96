"""Predictions and likelihood terms against scipy's distributions and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import gammaln, xlogy

import mcbe
from tests.models.catch_age import toy
from tests.models.catch_age.toy import LENGTH_BINS, YEARS, M, free, sampled

AGES = np.arange(1, 11)
Z = M + np.exp(-2) * toy.selectivity(AGES)
NO_EPSILON = {"compatibility": {"composition_epsilon": 0, "lognormal_epsilon": 0}}


def term(found, name):
    return found["likelihood"].sel(component=name).item()


def rows(found, name):
    return found[name].values.reshape(3, -1)


def catch_at_age(found, year):
    caught = found["numbers"].sel(year=year).values * (Z - M) / Z * -np.expm1(-Z)
    return caught / caught.sum()


def test_ageing_error_comes_before_the_plus_group():
    found = toy.evaluated(sampled("age", ageing_error="error.csv"))
    as_read = toy.ageing_error(AGES) @ catch_at_age(found, 2006)
    np.testing.assert_allclose(rows(found, "predicted_proportion")[1], [*as_read[:6], as_read[6:].sum()])


@pytest.mark.parametrize("error", [{}, {"ageing_error": "error.csv"}])
def test_the_first_bin_holds_the_younger_ages(error):
    found = toy.evaluated(sampled("age", **error), tables={"ages.csv": toy.composition(AGES[2:7])})
    as_read = (toy.ageing_error(AGES) if error else np.eye(10)) @ catch_at_age(found, 2006)
    np.testing.assert_allclose(
        rows(found, "predicted_proportion")[1], np.add.reduceat(as_read, [0, 3, 4, 5, 6])
    )


@pytest.mark.parametrize("limit", [np.inf, 520])
def test_pooled_lengths_are_truncated_normals(limit):
    keys = {"size_limit": limit} if limit < np.inf else {}
    wide = {"growth": {"population": {"cv": 0.5}}}
    found = toy.evaluated(sampled("length", pool={"2006": {"2002": 1, "2009": 3}}, **keys), wide)
    mean = toy.length(AGES)[:, None]
    edges = [0, *(LENGTH_BINS[:-1] + 25), np.inf]
    key = np.diff(stats.truncnorm.cdf(edges, -2, (limit - mean) / (0.5 * mean), mean, 0.5 * mean))
    expected = (catch_at_age(found, 2002) + 3 * catch_at_age(found, 2009)) / 4 @ key
    np.testing.assert_allclose(rows(found, "predicted_proportion")[1], expected, rtol=1e-10)


def test_dirichlet_multinomial_is_scipys_without_its_constant():
    table = toy.composition(AGES[:7]).assign(n=30)
    rules = sampled("age", "dirichlet_multinomial", log_theta=0.7)
    found = toy.evaluated(rules, NO_EPSILON, tables={"ages.csv": table})
    counts = np.rint(30 * rows(found, "observed_proportion"))
    log_pmf = stats.dirichlet_multinomial.logpmf(
        counts, 30 * np.exp(0.7) * rows(found, "predicted_proportion"), 30
    )
    constant = gammaln(31) - gammaln(counts + 1).sum(axis=1)
    assert term(found, "compositions.sample") == pytest.approx((constant - log_pmf).sum(), rel=1e-12)


def test_multinomial_leaves_out_small_samples():
    found = toy.evaluated(sampled("age", data_weight=0.5, multiplier=3, min_sample_size=8), NO_EPSILON)
    observed, predicted = rows(found, "observed_proportion"), rows(found, "predicted_proportion")
    expected = 3 * 0.5 * xlogy(observed, observed / predicted).sum(axis=1) @ [8, 20, 0]
    assert term(found, "compositions.sample") == pytest.approx(expected)


def test_robust_multinomial():
    found = toy.evaluated(sampled("age", "robust_multinomial", data_weight=0.5))
    observed, predicted = rows(found, "observed_proportion"), rows(found, "predicted_proportion")
    variance, n = observed * (1 - observed) + 0.1 / 7, 0.5 * np.array([[8], [20], [3]])
    expected = 0.5 * np.log(variance) - np.log(
        1e-5 + np.exp(-n * (observed - predicted) ** 2 / (2 * variance))
    )
    assert term(found, "compositions.sample") == pytest.approx(expected.sum())


def test_catchability_trends():
    keys = {
        "q_rise": {"rate": 0.02, "last_year": 2005},
        "q_density": {"power": 0.4, "first_age": 3},
        "q_walk": {"variance": 0.03},
    }
    plain = toy.evaluated()
    found = toy.evaluated({"indices": {"survey": keys}}, parameters={"indices.survey.q_walk.2008": 0.3})
    biomass = plain["numbers"].values @ (toy.tonnes(AGES) * (AGES >= 3))
    trend = (
        (1 + 0.02 * np.minimum(YEARS - 2001, 4))
        * (biomass[0] / biomass) ** 0.4
        * np.exp(0.3 * (YEARS > 2008))
    )
    np.testing.assert_allclose((found["predicted"] / plain["predicted"])[len(YEARS) :], trend)
    assert term(found, "indices.survey.q_walk") == pytest.approx(0.3**2 / 0.06)


def test_priors_are_scipys_densities():
    normal, lognormal = (
        {"form": "normal", "mean": 2, "cv": 0.2},
        {"form": "lognormal", "mean": 0.2, "cv": 0.3},
    )
    found = toy.evaluated(
        {
            "recruitment": {
                "steepness": {"value": 0.7, "prior": {"form": "beta", "mean": 0.6, "variance": 0.04}}
            }
        },
        {"selectivity": {"main": {"a50": free(2.5, prior=normal)}}},
        {"natural_mortality": {"m": free(M, prior=lognormal)}},
    )
    on_log_scale = stats.norm.logpdf(np.log(M), np.log(0.2), np.sqrt(np.log(1.09)))
    density = stats.beta.logpdf(0.7, 3, 2) + stats.norm.logpdf(2.5, 2, 0.4) + on_log_scale
    assert term(found, "priors") == pytest.approx(-density - np.log(2 * np.pi))


def test_autocorrelated_recruitment_and_high_f():
    rules = {"recruitment": {"autocorrelation": 0.4, "deviations": {"years": [2003, 2005]}}}
    given = {
        "recruitment.deviations.2003": 0.5,
        "recruitment.deviations.2005": -0.5,
        "fleets.trawl.log_f.2012": 1.5,
    }
    found = toy.evaluated(rules, {"penalties": {"high_f_multiplier": 2}}, parameters=given)
    density = stats.norm.logpdf([0.5, -0.2, -0.5], -0.125, 0.5).sum()
    assert term(found, "recruitment") == pytest.approx(-density - 1.5 * np.log(2 * np.pi))
    assert term(found, "penalties.high_f") == pytest.approx(
        2 * np.expm1(np.exp(1.5) * toy.selectivity(10) - 3)
    )


def test_reweighting_brings_residuals_to_unit_spread():
    fit = toy.model(
        sampled("age"), {"reweighting": {"indices": ["survey"], "compositions": ["sample"]}}
    ).fit_base()
    found, weights = fit.dataset, fit.dataset["data_weight"].to_series()
    index = np.log(found["observed"] / found["predicted"]).values[len(YEARS) :]
    assert index.std(ddof=1) / np.sqrt(np.log1p((0.1 / weights["indices.survey"]) ** 2)) == pytest.approx(
        1, abs=0.01
    )
    observed, predicted, bins = (
        rows(found, "observed_proportion"),
        rows(found, "predicted_proportion"),
        AGES[:7],
    )
    variance = (predicted @ bins**2 - (predicted @ bins) ** 2) / weights["compositions.sample"] / [8, 20, 3]
    assert ((observed - predicted) @ bins / np.sqrt(variance)).std(ddof=1) == pytest.approx(1, abs=0.01)
    assert fit.converged


def test_rounded_proportions_hardly_change_a_weight():
    whole = toy.composition(LENGTH_BINS)
    rounded = whole.copy()
    rounded.iloc[1, 3:] *= 0.98
    fits = (
        toy.model(
            sampled("length"), {"reweighting": {"compositions": ["sample"]}}, tables={"lengths.csv": table}
        ).fit_base()
        for table in (whole, rounded)
    )
    first, second = (fit.dataset["data_weight"].sel(component="compositions.sample").item() for fit in fits)
    assert second == pytest.approx(first, rel=0.02)


def test_a_reweighted_trial_is_repeated_with_the_base_fits_weights(tmp_path):
    kept = mcbe.run(toy.assessment({"reweighting": {"indices": ["survey"]}}), tmp_path / "store", trials=1)
    mcbe.write_trial(tmp_path / "store", 0, tmp_path / "trial")
    assert mcbe.fit(tmp_path / "trial").objective == pytest.approx(kept["objective"].values[0], abs=1e-6)


def test_standard_error_of_log_q_and_an_uninformed_parameter():
    """With the population fixed by exact landings, log q is the mean of 12 normal residuals."""
    exact = pd.DataFrame({"fleet": "trawl", "year": YEARS, "observed": 40.0, "cv": 1e-4})
    unused = {"selectivity": {"spare": {"form": "logistic", "a50": free(3.0), "slope": 1}}}
    fit = toy.model({"recruitment": {"log_r0": 12}}, unused, tables={"landings.csv": exact}).fit_base()
    errors = fit.dataset["standard_error"].to_series()
    assert fit.converged
    assert errors["indices.survey.log_q"] == pytest.approx(np.sqrt(np.log(1.01) / 12), rel=1e-4)
    assert np.isnan(errors["selectivity.spare.a50"])
    assert any("Nothing informs selectivity.spare.a50" in warning for warning in fit.warnings)


def test_confounded_parameters_are_named():
    rise = {"indices": {"survey": {"selectivity": "scaled"}}}
    scaled = {
        "selectivity": {
            "scaled": {"form": "free", "ages": {"1": {"logit": free(0.0, 3)}}, "flat_from_age": 1}
        }
    }
    fit = toy.model(rise, scaled).fit_base()
    errors = fit.dataset["standard_error"].to_series()
    assert set(errors.index[errors.isna()]) == {"indices.survey.log_q", "selectivity.scaled.ages.1.logit"}
    assert any("not positive definite" in warning for warning in fit.warnings)
