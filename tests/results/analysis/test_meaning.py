"""Statistics mean what they say."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import mcbe
from mcbe import analysis
from mcbe._results.analysis.status import describe
from tests.results.analysis.support import command
from tests.simulated import case, fit_of, quietly

CASES = Path(__file__).parents[2] / "cases"
QUICK = {"workers": 1, "progress": False}


def shared_chains(generator, chains=40):
    """Trials of a posterior without draws, half of whose variance is common to a chain."""
    values = generator.normal(size=(chains, 25)) + generator.normal(size=(chains, 1))
    status = "trial", np.exp(values.ravel() / 5)
    variables = {"f_status": status, "ssb_status": status, "objective": ("trial", np.ones(values.size))}
    variables["kept"] = "trial", np.ones(values.size, bool)
    return xr.Dataset(variables, {"trial": range(values.size)}, {"method": "posterior"})


def test_errors_of_trials_that_share_a_chain_are_the_spread_over_seeds():
    generator = np.random.default_rng(1)
    runs = [analysis.convergence(shared_chains(generator)).iloc[-1] for _ in range(3)]
    chances = np.array(
        [analysis.probabilities(shared_chains(generator)).loc["overfishing"] for _ in range(300)]
    )
    assert chances[:, 1].mean() == pytest.approx(chances[:, 0].std(), rel=0.12)
    # Two trials of a chain are on one side of the median with a correlation of 1/3, so 25 inflate the variance 9 times.
    independent = np.sqrt(2) / 5 * 0.5 / np.sqrt(1000) / stats.norm.pdf(0)
    assert np.mean([run["f_status_median_error"] for run in runs]) == pytest.approx(3 * independent, rel=0.2)


def test_trials_with_optima_of_their_own_keep_independent_errors():
    trials = shared_chains(np.random.default_rng(1))
    p, error = analysis.probabilities(trials.assign(objective=trials["f_status"])).loc["overfishing"]
    assert error == pytest.approx(np.sqrt(p * (1 - p) / 1000), rel=0.01)


@pytest.mark.parametrize(("count", "has_median"), [(1, False), (499, False), (600, True)])
def test_a_benchmark_that_few_trials_reach_has_no_median_or_interval(count, has_median):
    values = np.where(np.arange(1000) < count, np.arange(1000.0), np.nan)
    row = describe({"f_msy": xr.DataArray(values, dims="trial", attrs={"long_name": "Fmsy"})}, {}).loc[
        "f_msy"
    ]
    assert row["trials"] == count and (row[["median", "p05", "p95", "se"]].notna() == has_median).all()


def test_ages_that_cannot_be_seen_have_no_residuals():
    result = quietly(mcbe.diagnose, case("residuals-of-excluded-ages"), residuals=True, **QUICK)
    survey = result["composition_residuals"].to_dataset().sel(series="survey")
    assert survey["residuals"] == 75 and float(survey["sdnr"]) == pytest.approx(1.56, abs=0.1)


def test_residuals_all_of_one_sign_are_flagged():
    status, out, err = command("diagnose", CASES / "runs-test-one-sign", "--residuals", "--workers", 1)
    assert status == 0 and out.count("one-sided") == 1
    assert "Index acoustic lies below the fit in 12 of its 12 years, by 2.5 standard deviations" in err
    tests = quietly(mcbe.diagnose, case("runs-test-one-sign"), residuals=True, **QUICK)["runs_tests"]
    assert tests["p_value"].sel(series="acoustic") == 2 * 0.5**12
    freed = fit_of("runs-test-one-sign", indices__acoustic__log_q={"start": -10, "lower": -30, "upper": 5})
    assert "lies below" not in " ".join(freed.warnings)


def test_a_weight_that_counts_more_fish_than_were_caught_is_warned_of():
    status, out, err = command("fit", CASES / "reweighting-beyond-the-fish")
    assert status == 0 and "105.8" in out and "the 60 fish of compositions.survey count as 6,3" in err
    plain = fit_of("reweighting-beyond-the-fish", reweighting="none")
    assert not plain.warnings and float(plain.dataset["f_status"]) == pytest.approx(0.715, abs=5e-4)
    given = fit_of("reweighting-beyond-the-fish", reweighting="none", compositions__survey__data_weight=3)
    assert (
        "count as 180" in given.warnings[0] and "Lower compositions.survey.data_weight" in given.warnings[0]
    )


def test_a_weight_that_rests_on_two_years_is_warned_of():
    stock = case("reweighting-beyond-the-fish")
    many_fish = stock.replace(tables={"survey_ages.csv": stock.tables["survey_ages.csv"].assign(fish=10_000)})
    assert "rests on only 2 years" in " ".join(quietly(mcbe.fit, many_fish).warnings)


@pytest.mark.parametrize("file", ["stock.inp", "rescaled.inp"])
def test_aspics_weights_average_one(file, tmp_path):
    fit = quietly(
        mcbe.fit, mcbe.import_assessment(CASES / "aspic-weights-not-rescaled" / file, tmp_path / "a").folder
    )
    assert (fit.objective, float(fit.dataset["ssb_status"])) == pytest.approx((0.975, 0.978), abs=5e-4)


def test_a_draw_of_a_number_that_is_never_read_is_warned_of():
    draw = {"input": "growth.population.linf", "distribution": "uniform", "lower": 700, "upper": 900}
    (warning,) = fit_of(
        "replace-ignores-labels", ensemble__draws__linf=draw
    ).warnings  # Its weights are a table.
    assert warning.startswith("The draw linf changes nothing: this model never reads growth.population.linf")
