import numpy as np
import pytest
import xarray as xr
from scipy import stats

import mcbe
from mcbe._assessment.edits import with_changes
from mcbe._ensemble.trials.chains import Tuning
from mcbe._ensemble.trials.fitter import Fitter
from mcbe._models.catch_age.new_recruitment import new_recruitment
from mcbe._present.diagnostics_json import to_json
from mcbe._results.diagnostics.calibration import calibration_table, coverage_table, overall_calibration
from mcbe._results.diagnostics.coverage import LEVELS, intervals
from mcbe._results.diagnostics.refits import Study
from mcbe._results.diagnostics.simulator import Simulator
from tests.models.production import support as production
from tests.results.diagnostics.support import changed, diagnose, simulated, study_of

PRIORS = {
    "recruitment.log_r0": (13, 0.3),
    "selectivity.trawl.a50": (3, 0.4),
    "selectivity.trawl.slope": (1.5, 0.2),
    "indices.survey.log_q": (-13, 0.3),
}
LOG_F = {"start": -1.5, "lower": -2.5, "upper": -0.7}
FALSE_ALARM = 0.01 / 6
"""For each of six tests of one sample, so that a sound sampler fails any of them once in 100 samples."""


def test_the_posterior_covers_as_it_claims_where_the_truth_comes_from_its_priors():
    edits = {
        f"{name}.prior": {"form": "normal", "mean": mean, "variance": sd**2}
        for name, (mean, sd) in PRIORS.items()
    }
    study = study_of(changed(edits | {"fleets.trawl.log_f": LOG_F, "ensemble.method": "posterior"}))
    model, random = study.model, np.random.default_rng(2)
    fitter = Fitter(model, Tuning(0.4, 12).noted_in(study.base), 1, False)
    names, stocks, draws, ranks = ("f_status", "ssb_status", "msy"), 150, 19, []
    for stock in range(stocks):
        true = {
            name: random.uniform(LOG_F["lower"], LOG_F["upper"])
            for name in study.estimates
            if "log_f" in name
        }
        true |= {name: random.normal(*prior) for name, prior in PRIORS.items()}
        truth = model.evaluate(true | new_recruitment(study.base.dataset, random))
        data = Simulator(Study(study.assessment, model, truth, 2)).inputs(stock)
        found = fitter.fit(range(draws * stock, draws * (stock + 1)), np.tile(data, (draws, 1)))
        ranks.append([(found[name] < float(truth.dataset[name])).sum() for name in names])
    for own in np.transpose(
        ranks
    ):  # Every rank from 0 to 19 is then as likely, so 1 to 18 make a 90% interval.
        assert stats.binomtest(((own > 0) & (own < draws)).sum(), stocks, 0.9).pvalue > FALSE_ALARM
        assert stats.chisquare(np.bincount(own // 4, minlength=5)).pvalue > FALSE_ALARM


def test_a_bootstrap_made_too_narrow_is_caught_and_sound_methods_are_not(tmp_path):
    """It resamples 100 times the fish that the likelihood trusts, and nothing else."""
    ages = simulated().tables["ages.csv"].assign(fish=5000)
    narrow = changed({"ensemble.bootstrap": ["compositions"]}, {"ages.csv": ages})
    result = diagnose(narrow, coverage=30, coverage_trials=30, coverage_methods=["bootstrap", "posterior"])
    found = to_json(result)
    rows = {
        (row["method"], row["quantity"]): row
        for row in found["coverage"]
        if row["level"] == 0.9 and row["quantity"].endswith("status")
    }
    for name in ("f_status", "ssb_status"):
        assert rows["bootstrap", name]["covered"] < 0.4 and rows["bootstrap", name]["verdict"] == "too narrow"
        assert (
            rows["posterior", name]["covered"] > 0.75 and rows["posterior", name]["verdict"] == "as claimed"
        )
    assert [text.split(":")[0] for text in found["warnings"]] == ["The method bootstrap is too sure"]
    page = mcbe.report(result, tmp_path / "page.html").read_text(encoding="utf-8")
    assert "bootstrap is too sure" in page and "assumes that the model is right" in page


def test_true_stocks_follow_the_draws_and_filters_and_workers_change_nothing():
    drawn = with_changes(simulated(), {"ensemble.filters.ranges": {"f_msy": {"above": 0.4}}})
    options = {"coverage": 4, "coverage_trials": 19, "coverage_methods": "effective_bootstrap"}
    found, again = (diagnose(drawn, workers=workers, **options) for workers in (1, 2))
    assert found.identical(again)
    truth = found["coverage"]["truth"].sel(quantity="f_msy").values
    assert len(set(truth)) == 4 and truth.min() > 0.4
    assert "kept too few trials" in " ".join(to_json(found)["warnings"])


def test_a_production_model_has_no_rows_for_what_it_fixes():
    assessment = production.simulated({"production.k": production.K}, noise=0.1)
    found = to_json(diagnose(assessment, coverage=3, coverage_trials=20))
    assert {row["quantity"] for row in found["coverage"]} == {
        "f_status",
        "ssb_status",
        "f_msy",
        "msy",
        "f_current",
    }
    assert {row["method"] for row in found["coverage"]} == {"bootstrap", "effective_bootstrap", "posterior"}


def test_new_recruitment_has_the_fits_spread_and_autocorrelation():
    fit = study_of(changed({"recruitment.autocorrelation": 0.5})).base.dataset
    random = np.random.default_rng(1)
    drawn = np.array([list(new_recruitment(fit, random).values()) for _ in range(600)])
    lags = np.subtract.outer(range(13), range(13))
    root = (np.eye(13) - 1 / 13) @ np.tril(0.4 * 0.5**lags)
    assert np.cov(drawn.T) == pytest.approx(root @ root.T, abs=0.035)


def test_a_small_ensembles_intervals_cover_as_often_as_a_large_ones():
    ends = np.array([intervals(sample) for sample in np.random.default_rng(1).random((3000, 25))])
    assert (ends[:, 1] - ends[:, 0]).mean(axis=0) == pytest.approx(LEVELS, abs=0.005)


def test_the_tables_count_only_stocks_that_have_an_answer():
    by_method = ("stock", "method", "quantity", "level")
    stocks = xr.Dataset(
        {
            "truth": (("stock", "quantity"), [[0.5], [1.5], [3], [1.2], [1]]),
            "lower": (by_method, np.reshape([1, 1, 1, 1, np.nan], (5, 1, 1, 1))),
            "upper": (by_method, np.full((5, 1, 1, 1), 2.0)),
            "chance": (("stock", "method", "event"), np.reshape([0.1, 0.9, 1, 0.1, np.nan], (5, 1, 1))),
            "happened": (("stock", "event"), [[0], [1], [1], [1], [0]]),
        },
        {"method": ["bootstrap"], "quantity": ["f_status"], "level": [0.5], "event": ["overfishing"]},
    )
    assert coverage_table(stocks)[["covered", "truth_below", "truth_above", "stocks"]].values.tolist() == [
        [0.5, 0.25, 0.25, 4]
    ]
    assert calibration_table(stocks)[["stated", "happened"]].values.tolist() == [[0.1, 0.5], [0.95, 1]]
    assert overall_calibration(stocks)["brier"].item() == pytest.approx((0.01 + 0.01 + 0 + 0.81) / 4)
