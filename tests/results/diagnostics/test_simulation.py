"""The self-test and the spawner-recruit bootstrap."""

import numpy as np
import pytest

import mcbe
from mcbe._assessment.edits import with_changes, with_inputs
from mcbe._models.catch_age.spawner_recruit import RecruitmentCurve, fitted_curve, years_with_deviations
from mcbe._models.registry import model_for
from mcbe._results.diagnostics.refits import Study
from mcbe._results.diagnostics.simulator import Simulator
from mcbe_model.recruitment import BEVERTON_HOLT
from tests.results.diagnostics.support import changed, diagnose, simulated, study_of

STEEPNESS = {"start": 0.7, "lower": 0.21, "upper": 0.99}
RICKER = simulated().document["recruitment"] | {"form": "ricker", "steepness": 1.2}


def test_nearly_noiseless_data_give_back_the_truth():
    discards = {"kind": "discards", "units": "t", "selectivity": "trawl", "discard_mortality": 0.3}
    tables = dict(simulated().tables)
    tables["discards.csv"] = tables["landings.csv"].assign(fleet="released", observed=40.0)
    rough = study_of(changed({"fleets": {"released": discards}}, tables))
    tables = {
        file: table.assign(**({"n": 1e6} if "n" in table else {"cv": 1e-3})) for file, table in tables.items()
    }
    precise = with_changes(rough.assessment, tables=tables)
    at_truth = model_for(precise).evaluate(rough.estimates)
    data = Simulator(Study(precise, rough.model, at_truth, 1)).inputs(0)

    test = diagnose(with_inputs(precise, data), self_test=5)["self_test"]
    assert test["converged"].all()
    estimates = test["estimate"].sel(quantity=list(rough.estimates)).values
    assert estimates == pytest.approx(np.tile(list(rough.estimates.values()), (5, 1)), abs=0.01)
    assert test["median"].sel(quantity="f_status").item() == pytest.approx(
        rough.base.dataset["f_status"].item(), rel=0.005
    )


def test_intervals_cover_the_truth_as_often_as_they_claim():
    """Without deviations there is no penalty, so standard errors are the estimates' spread."""
    test = diagnose(changed({"recruitment": {"deviations": "none"}}), self_test=150)["self_test"].to_dataset()
    chosen = test.sel(
        quantity=["msy", "f_msy", "f_status", "ssb_status", "recruitment.log_r0", "selectivity.trawl.a50"]
    )
    assert chosen["standard_error"].median("replicate").values == pytest.approx(
        chosen["spread"].values, rel=0.17
    )
    assert chosen["coverage"].values == pytest.approx(0.95, abs=0.05)
    assert (abs(chosen["bias"]) < 0.3 * chosen["spread"]).all()
    assert "steepness" not in test["quantity"]


def known_curve(autocorrelation=0.0, free=(True, True, False), years=60):
    bounds = np.where(free, [[5, 0.21, -0.9], [20, 0.99, 0.9]], np.nan)
    spawners = np.exp(12) * np.geomspace(0.03, 1, years)
    return RecruitmentCurve(
        BEVERTON_HOLT, spawners, np.ones(years), np.array([12, 0.6, autocorrelation]), bounds, 0.3
    )


def refits_of(curve, count):
    generator = np.random.default_rng(2)
    return np.array([curve.refitted(curve.simulated(generator)) for _ in range(count)])


def test_the_bootstrap_recovers_a_known_curves_sampling_spread():
    def log_curve(log_r0, h):
        r0 = np.exp(log_r0)
        return np.log(4 * h * r0 * curve.spawners / (r0 * (1 - h) + (5 * h - 1) * curve.spawners))

    curve = known_curve()
    slopes = np.array([log_curve(12 + 1e-6, 0.6), log_curve(12, 0.6 + 1e-6)]) - log_curve(12, 0.6)
    theory = 0.3 * 1e-6 * np.sqrt(np.diag(np.linalg.inv(slopes @ slopes.T)))
    refits = refits_of(curve, 600)
    assert refits[:, :2].std(axis=0) == pytest.approx(theory, rel=0.08)
    assert refits.mean(axis=0) == pytest.approx([12, 0.6, 0, 0.3], abs=0.01)


def test_it_recovers_autocorrelation():
    rho = refits_of(known_curve(0.5, (True, False, True), years=200), 150)[:, 2]
    assert rho.mean() == pytest.approx(0.5, abs=0.03)
    assert rho.std() == pytest.approx(np.sqrt((1 - 0.5**2) / 200), rel=0.17)


@pytest.mark.parametrize("edits", [{}, {"recruitment": RICKER}, {"ages": [0, 8]}])
def test_the_curve_is_the_fits_own(edits):
    study = study_of(changed(edits))
    curve, data = fitted_curve(study.assessment.settings, study.base.dataset), study.base.dataset
    expected = data["expected_recruits"].sel(year=years_with_deviations(data)).values
    assert len(expected) == 13
    assert np.exp(curve.log_recruits(*curve.values[:2])) == pytest.approx(expected, rel=1e-10)


def test_each_replicates_benchmarks_are_those_of_its_curve():
    sigma = {"start": 0.4, "lower": 0.3, "upper": 1}
    study = study_of(
        changed({"recruitment": {"steepness": STEEPNESS, "sigma": sigma}, "benchmarks": {"limit": "F30%"}})
    )
    replicates = diagnose(study.assessment, spawner_recruit=120)["spawner_recruit"].to_dataset()
    assert replicates["steepness"].std() > 0.01 and replicates["sigma_r"].std() > 0.01
    for row in replicates.to_dataframe().iloc[[0, 119]].itertuples():
        curve = {"log_r0": np.log(row.r0), "steepness": row.steepness, "sigma": row.sigma_r}
        model = study.model.evaluate(
            study.estimates | {f"recruitment.{key}": value for key, value in curve.items()}
        )
        for name in ("f_msy", "msy", "ssb_msy", "f_limit", "msst"):
            assert getattr(row, name) == pytest.approx(model.dataset[name].item(), rel=1e-7), name
        assert row.ssb_status == pytest.approx(study.base.dataset["ssb"][-1].item() / row.msst)


def test_a_fixed_level_of_recruitment_spreads_as_a_mean_does():
    mean = {
        "recruitment": {"form": "mean", "log_r0": 13, "sigma": 0.4, "deviations": {"years": [2002, 2014]}}
    }
    r0 = diagnose(changed(mean), spawner_recruit=600)["spawner_recruit"]["r0"]
    assert np.log(r0).std() == pytest.approx(0.4 / np.sqrt(13), rel=0.08)


def test_the_bootstrap_is_refused_without_deviations():
    with pytest.raises(mcbe.InputError, match="recruitment deviations"):
        diagnose(changed({"recruitment": {"deviations": "none"}}), spawner_recruit=10)
