"""The keys of [benchmarks] that decide the answer. The right values were worked out apart from mcbe, with numpy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import mcbe
from mcbe.analysis import restate
from tests.simulated import case, fit_of, projected, quietly, store_of


def about_conventions(fit):
    return [warning for warning in fit.warnings if "rests on a convention" in warning]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        (
            "die-off-last-year",
            "benchmarks.life_history_years = [2015, 2019], F status is 1.74 in place of 0.6",
        ),
        ("token-catch-hides-overfishing", 'benchmarks.mean = "arithmetic", F status is 1.'),
        ("selectivity-change-last-year", "benchmarks.selectivity_years = [2018, 2020], F status is 1."),
        ("fleet-weights-halve-yield", 'benchmarks.catch_weight = "own", '),
    ],
)
def test_a_convention_that_decides_the_answer_gets_one_warning_with_its_key(name, words):
    (warning,) = about_conventions(fit_of(name))
    assert words in warning


def test_a_choice_that_was_made_is_not_questioned():
    fit = fit_of("token-catch-hides-overfishing", benchmarks__mean="geometric")
    assert not about_conventions(fit) and float(fit.dataset["f_status"]) == approx(0.29, abs=0.005)


def test_the_bundled_examples_rest_on_no_convention():
    assert not about_conventions(quietly(mcbe.fit, "tilefish"))


def test_the_usual_life_history_serves_benchmarks_and_projections():
    stock = case("die-off-last-year").replace({"benchmarks.life_history_years": [2015, 2019]})
    fit = quietly(mcbe.fit, stock).dataset
    assert [round(float(fit[name]), 2) for name in ("f_limit", "f_status", "ssb_status")] == [
        0.23,
        1.74,
        0.60,
    ]
    first = projected(store_of(stock, "die-off", 2), scenarios={"limit": {"f": "limit"}}).isel(
        projected_year=0
    )
    assert [float(first["recruits_base"]), float(first["landings_base"])] == approx([337_000, 114], rel=0.005)


def test_a_span_of_life_history_is_averaged():
    fit = fit_of("die-off-last-year", benchmarks__life_history_years=[2017, 2020]).dataset
    assert_allclose(fit["natural_mortality"], (3 * 0.25 + 0.75) / 4)


def test_the_arithmetic_mean_shows_the_overfishing():
    fit = fit_of("token-catch-hides-overfishing", benchmarks__mean="arithmetic").dataset
    assert float(fit["f_status"]) == approx(1.39, abs=0.01)


def test_earlier_selectivity_gives_its_own_fmsy():
    fit = fit_of("selectivity-change-last-year", benchmarks__selectivity_years=[2018, 2019]).dataset
    assert float(fit["f_msy"]) == approx(0.306, abs=0.001)


def test_each_fleet_lands_fish_of_its_own_weight():
    stock = case("fleet-weights-halve-yield").replace({"benchmarks.catch_weight": "own"})
    assert float(quietly(mcbe.fit, stock).dataset["msy"]) == approx(273.6, abs=0.1)
    store = store_of(stock, "own weights", 2)
    assert float(projected(store, scenarios={"now": {"f": "current"}})["landings_base"][0]) == approx(
        258.2, abs=0.1
    )
    assert float(projected(store, scenarios={"catch": {"landings": 250}})["f_base"][0]) == approx(
        0.21, abs=0.005
    )


def test_one_named_weight_can_serve_all_landings():
    fit = fit_of("fleet-weights-halve-yield", benchmarks__catch_weight={"landings": "population"}).dataset
    assert_allclose(fit["fleet_weight"], [fit["weight"]] * 2)


@pytest.mark.parametrize("weighting", ["none", "numbers", "biomass"])
def test_f_can_be_a_mean_over_ages(weighting):
    basis = {"ages": [2, 5], "weighting": weighting}
    apical = fit_of("catch-by-fleet", benchmarks__current_years=1).dataset
    fit = fit_of("catch-by-fleet", benchmarks__current_years=1, benchmarks__reported_f=basis).dataset
    chosen = fit.sel(age=slice(2, 5))
    weights = {
        "none": 1 + 0 * chosen["numbers"],
        "numbers": chosen["numbers"],
        "biomass": chosen["numbers"] * chosen["weight"],
    }
    assert_allclose(
        fit["f_reported"], chosen["f_at_age"].sum("fleet").weighted(weights[weighting]).mean("age")
    )
    assert float(fit["f_msy"] / apical["f_msy"]) == approx(float(fit["f_reported"][-1] / fit["f_apical"][-1]))
    for name in ("f_status", "ssb_status", "msy"):
        assert float(fit[name]) == approx(float(apical[name]))


def test_f_can_be_the_sum_over_fleets():
    fit = fit_of("catch-by-fleet", benchmarks__reported_f="sum", benchmarks__mean="arithmetic").dataset
    assert float(fit["f_current"]) == approx(float(fit["f_fleet"].sum("fleet")[-3:].mean()))
    assert_allclose((fit["f_current"] * fit["fleet_selectivity"]), fit["f_at_age"][:, -3:].mean("year"))


def test_limits_can_be_numbers():
    fit = fit_of("catch-by-fleet", benchmarks__limit=0.3, benchmarks__min_spawners=200).dataset
    assert float(fit["f_status"]) == approx(float(fit["f_current"]) / 0.3)
    assert float(fit["ssb_status"]) == approx(float(fit["ssb"][-1]) / 200)
    assert float(restate(fit, "F40%")["msst"]) == 200
    assert float(restate(fit, "Fmsy", 0.5)["msst"]) == approx(float(fit["ssb_msy"]) / 2)


def test_check_shows_the_conventions():
    text = mcbe.check(case("catch-by-fleet").replace({"benchmarks.life_history_years": [2016, 2020]}))
    assert "geometric mean over 2018-2020" in text and "life history is the mean of 2016-2020" in text


def test_a_stock_that_collapses_at_the_limit_counts_where_it_can():
    store = store_of(case("collapse-at-proxy-unexplained"), "collapse", 60)
    found, kept = mcbe.summary(store), mcbe.open(store)
    collapses = kept["steepness"] < 1 / (1 + 4 * np.exp(0.08) * 0.3)
    assert kept.sizes["trial"] == 60 and collapses.sum() == 18
    assert (kept["ssb_status"].isnull() == collapses).all()
    assert found.to_dict()["p_overfishing"] == approx(0.78, abs=0.005)
    assert found.to_dict()["p_overfished"] == float((kept["ssb_status"][~collapses] < 1).mean())
    assert sum("In 18 of the kept trials the stock collapses" in warning for warning in found.warnings) == 1
    future = projected(store, scenarios={"none": {"f": 0}}, replicates=120)
    counted = ~collapses.values[future["replicate_trial"]]
    rebuilt = future["ssb"][0].values >= kept["ssb_limit"].values[future["replicate_trial"]]
    assert future.sizes["kept_trial"] == 60 and future["probability_rebuilt"][0] == rebuilt[counted].mean()
