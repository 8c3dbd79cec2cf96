"""Draws of whole curves at age, and filters on many parameters' bounds."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mcbe
from mcbe._ensemble.store.read import Store
from mcbe._ensemble.trials.draws import MonteCarloDraw
from mcbe._models.assessment import checked
from mcbe._present.report.inputs import life_history

TESTS = Path(__file__).parents[1]
CURVES = pd.DataFrame(
    np.outer([0.8, 1, 1.3], np.linspace(0.5, 0.2, 8)), columns=[f"age {age}" for age in range(1, 9)]
)
DRAW = {"input": "at_age.M", "distribution": "table", "file": "curves.csv"}


def with_curves(curves=CURVES, settings=None, **keys):
    edits = {"ensemble.draws.mortality": "none", "ensemble.filters": "none", "ensemble.draws.m": DRAW | keys}
    stock = mcbe.load(TESTS / "cases" / "small-cpue-at-age")
    return stock.replace(edits | (settings or {}), {"curves.csv": curves})


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("curves") / "store"
    slope = float(mcbe.fit(with_curves()).dataset["parameters"].sel(parameter="selectivity.trawl.slope"))
    narrow = {"selectivity.trawl.slope": {"start": slope, "lower": slope - 0.1, "upper": slope + 1}}
    stock = with_curves(settings=narrow).replace({"ensemble.filters.away_from_bounds": True})
    mcbe.run(stock, path, trials=24, workers=1)
    return path


@pytest.mark.filterwarnings("ignore::mcbe.AssessmentWarning")
def test_each_trial_is_fitted_with_one_whole_row(store):
    used = xr.open_zarr(store)["natural_mortality"].values
    draws = xr.open_zarr(store, group="draws")
    np.testing.assert_allclose(draws["m_at_age"], used)
    np.testing.assert_allclose(draws["m"], used.mean(axis=1))
    np.testing.assert_allclose(np.unique(used, axis=0), CURVES)


@pytest.mark.filterwarnings("ignore::mcbe.AssessmentWarning")
def test_a_trial_with_any_parameter_near_a_bound_is_rejected(store):
    trials = xr.open_zarr(store).load()
    place = (trials["parameters"] - trials["lower_bound"]) / (trials["upper_bound"] - trials["lower_bound"])
    is_clear = (abs(place - 0.5) < 0.49).all("parameter")
    assert 0 < is_clear.sum() < 24
    np.testing.assert_array_equal(trials["kept"], is_clear)


def test_a_curve_with_named_columns_multiplies_only_its_years():
    draw = DRAW | {
        "input": "at_age.maturity",
        "columns": list("edcba"),
        "multiply": True,
        "years": [2004, 2006],
    }
    curves = pd.DataFrame([[1, 0.9, 0.8, 0.6, 0.5]], columns=list("abcde"))
    small = checked(
        mcbe.load(TESTS / "data" / "small").replace({"ensemble.draws.ogive": draw}, {"curves.csv": curves})
    )
    values = small.inputs.values.copy()[None]
    ogive = MonteCarloDraw(small, "ogive", values[0], seed=1)
    ogive.apply(ogive.sample([0]), values)
    expected = [0, 0.3, 0.8, 1, 1, 0.05, 0.3, 0.72, 0.9, 1]
    np.testing.assert_allclose(values[0, small.inputs.slots_of("at_age.maturity")], expected)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"curves": CURVES.iloc[:, 1:]}, "for every age from 1 to 8"),
        ({"curves": CURVES - 0.2}, "can make at_age.M -0.04"),
        ({"input": "recruitment.sigma"}, "give columns"),
    ],
)
def test_a_faulty_curve_is_refused(changes, expected):
    with pytest.raises(mcbe.InputError, match=expected):
        with_curves(**changes)


def test_a_pattern_must_match_a_parameter():
    stock = with_curves()
    assert "selectivity.* 1.0%" in mcbe.check(
        stock.replace({"ensemble.filters.away_from_bounds": "selectivity.*"})
    )
    with pytest.raises(mcbe.InputError, match="not an estimated parameter"):
        mcbe.check(stock.replace({"ensemble.filters.away_from_bounds": ["growth.*"]}))


@pytest.mark.filterwarnings("ignore::mcbe.AssessmentWarning")
def test_drawn_curves_reach_the_report_and_the_exports(store, tmp_path):
    trials = xr.open_zarr(store).load()
    chart = next(
        part for part in life_history(Store(store)).parts if "mortality" in getattr(part, "name", "")
    )
    assert "5–95% of trials" in chart.figure.axes[0].get_legend_handles_labels()[1]
    assert "any parameter near a bound" in mcbe.report(store, tmp_path / "a.html").read_text(encoding="utf-8")
    table = pd.read_csv(mcbe.export(store, tmp_path / "tables") / "drawn_curves.csv")
    np.testing.assert_allclose(
        table.pivot(index="trial", columns="age")["value"], trials["natural_mortality"]
    )
    with xr.open_dataset(mcbe.export(store, tmp_path / "all.nc")) as found:
        np.testing.assert_allclose(found["draws_m_at_age"], trials["natural_mortality"])
    mcbe.write_trial(store, 5, tmp_path / "written")
    mcbe.import_assessment(mcbe.export(store, tmp_path / "5.rdat", trial=5), tmp_path / "imported")
    for folder in ("written", "imported"):
        assert mcbe.fit(tmp_path / folder).objective == pytest.approx(float(trials["objective"][5]), abs=1e-5)
