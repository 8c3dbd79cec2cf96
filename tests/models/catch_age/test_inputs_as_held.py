"""A sheet for each schedule by year, a log q without a start, and a multivariate draw on the log scale."""

import numpy as np
import pandas as pd
import pytest

import mcbe
from mcbe._ensemble.trials.draws import MonteCarloDraw
from mcbe._models.assessment import checked
from mcbe._models.registry import model_for
from tests import stocks

pytestmark = pytest.mark.filterwarnings("ignore::mcbe.AssessmentWarning")
YEARS, AGES = np.arange(1972, 2023), np.arange(1, 21)
BY_YEAR = {
    "weight": np.outer(1 + 0.002 * (YEARS - 1972), 7 * (1 - np.exp(-0.2 * (AGES + 1))) ** 3).round(4),
    "m": np.outer(1 + 0.1 * np.sin(YEARS), 0.1 + 0.3 / AGES).round(4),
    "maturity": np.clip(AGES / (5 - 0.02 * (YEARS[:, None] - 1972)), 0, 1).round(4),
}
KEYS = {
    "weight.population": {"form": "table", "column": "weight", "units": "kg"},
    "natural_mortality": {"form": "table", "column": "m"},
    "reproduction.maturity": "maturity",
    "ensemble.draws": "none",
}


@pytest.fixture(scope="module")
def tilefish():
    return mcbe.load("tilefish")


@pytest.fixture(scope="module")
def in_one_table(tilefish):
    rows = pd.MultiIndex.from_product([YEARS, AGES], names=["year", "age"])
    table = pd.DataFrame({name: values.ravel() for name, values in BY_YEAR.items()}, rows)
    return tilefish.replace(KEYS | {"tables.at_age_by_year": "yearly.csv"}, {"yearly.csv": table})


@pytest.fixture(scope="module")
def in_sheets(tilefish, tmp_path_factory):
    """M has its years across."""
    folder = tilefish.write(tmp_path_factory.mktemp("sheets"))
    with pd.ExcelWriter(folder / "biology.xlsx") as book:
        for name, values in BY_YEAR.items():
            matrix = pd.DataFrame(values, pd.Index(YEARS, name="year"), pd.Index(AGES, name="age"))
            (matrix.T if name == "m" else matrix).to_excel(book, sheet_name=name.title())
    sheets = [f"biology.xlsx#{name.title()}" for name in BY_YEAR]
    return mcbe.load(folder).replace(KEYS | {"tables.at_age_by_year": sheets})


def test_a_sheet_each_gives_the_fit_of_one_table(in_sheets, in_one_table):
    fit = mcbe.fit(in_sheets)
    assert fit.objective == pytest.approx(mcbe.fit(in_one_table).objective, rel=1e-10)
    np.testing.assert_allclose(fit.dataset["m_at_age"], BY_YEAR["m"])


def test_sheets_are_peeled_extended_and_bridged(in_sheets, tmp_path):
    earlier = in_sheets.replace({"years": [1972, 2021]})
    mcbe.extend(earlier, 2022, tmp_path)
    assert "biology.xlsx#Maturity still awaits data: maturity in 2022" in mcbe.check(tmp_path)
    steps = mcbe.bridge(earlier, in_sheets, alone=False, workers=1, progress=False)
    assert steps["converged"].all() and steps["step"].values[-1] == "new years of biology.xlsx#Maturity"


def test_a_column_in_two_sheets_is_refused(in_one_table):
    tables = {"again.csv": in_one_table.tables["yearly.csv"][["year", "age", "m"]]}
    with pytest.raises(mcbe.InputError, match="two tables at age have the column m"):
        in_one_table.replace({"tables.at_age_by_year": ["yearly.csv", "again.csv"]}, tables)


def without_starts(assessment):
    return assessment.replace({f"indices.{name}.log_q": "none" for name in assessment.settings["indices"]})


def test_log_q_starts_where_the_mean_log_residual_is_0(tilefish):
    periods = {"indices.longline.log_q": {"1972": {}, "2000": {"phase": 2, "upper": 1}}}
    start = model_for(checked(without_starts(tilefish).replace(periods))).evaluate({}).dataset
    residuals = np.log(start["observed"] / start["predicted"])[start["observation_kind"] == "index"]
    is_late = (residuals["observation_series"] == "longline") & (residuals["observation_year"] >= 2000)
    means = residuals.to_series().groupby([residuals["observation_series"].values, is_late.values]).mean()
    np.testing.assert_allclose(means, [0, 0, 0], atol=1e-12)
    late = start.sel(parameter="indices.longline.log_q.2000")
    assert (float(late["lower_bound"]), float(late["upper_bound"])) == (float(late["parameters"]) - 10, 1)


def test_an_index_in_any_units_then_gives_the_same_fit(tilefish):
    indices = tilefish.tables["indices.csv"]
    exact = tilefish.replace({"compatibility.index_epsilon": 0})
    rescaled = without_starts(exact).replace(
        tables={"indices.csv": indices.assign(observed=indices["observed"] * 1e12)}
    )
    assert mcbe.fit(rescaled).objective == pytest.approx(mcbe.fit(exact).objective, abs=1e-6)


@pytest.mark.parametrize("stock", ["gag", "red_porgy"])
def test_real_stocks_reach_their_optimum_without_starts_for_log_q(shared, stock):
    fit = mcbe.fit(without_starts(mcbe.load(stocks.imported(shared, stock).folder)))
    assert fit.objective == pytest.approx(stocks.fitted(shared, stock).objective, abs=1e-5)


LENGTH_WEIGHT = {
    "input": ["weight.population.a", "weight.population.b"],
    "distribution": "multivariate_normal",
    "covariance": [[0.09, -0.0135], [-0.0135, 0.0021]],
    "log_scale": ["weight.population.a"],
}


def test_a_draw_on_the_log_scale_has_its_mean_and_covariance_there(tilefish):
    stock = checked(tilefish.replace({"ensemble.draws.size": LENGTH_WEIGHT}))
    a, b = MonteCarloDraw(stock, "size", stock.inputs.values, 1).sample(range(5000)).values()
    np.testing.assert_allclose([np.log(a).mean(), b.mean()], [np.log(3.966e-6), 3.159], atol=0.015)
    np.testing.assert_allclose(np.cov(np.log(a), b), LENGTH_WEIGHT["covariance"], rtol=0.07)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"log_scale": False}, "must be above 0; check the covariance, name it in log_scale"),
        ({"log_scale": "weight.population.c"}, "which is not in input"),
        (
            {"input": ["growth.population.t0", "initial.f"], "log_scale": True},
            "t0 is not above 0, so it has no logarithm",
        ),
    ],
)
def test_a_draw_that_cannot_be_on_that_scale_is_refused(tilefish, change, message):
    with pytest.raises(mcbe.InputError, match=message):
        tilefish.replace({"ensemble.draws": "none"}).replace({"ensemble.draws.size": LENGTH_WEIGHT | change})
