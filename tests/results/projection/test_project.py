"""Rules, shared random numbers and the stored group, on an ensemble of the simulated stock."""

import json
import warnings

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mcbe
from mcbe._cli.main import main
from tests.results.projection.support import project

SCENARIOS = {
    "closed": {"f": 0},
    "current": {"f": "current"},
    "limit": {"f": "limit"},
    "share": {"f": "75% Fmsy"},
    "proxy": {"f": "F40%"},
    "by year": {"f": {2019: 0.1, 2023: "0.5 * current"}, "landings": {2021: 20}},
    "pstar": {"pstar": 0.3},
    "one f": {"pstar": 0.3, "one_for_all": "f"},
    "one catch": {"f": "25% limit", "one_for_all": "landings"},
    "rebuild": {"rebuild": {"year": 2025, "probability": 0.7}},
    "interim": {"f": "limit", "start": 2020, "interim": {"landings": {2018: 30}, "f": {2019: 0.05}}},
}


@pytest.fixture(scope="module")
def result(ensemble):
    return project(ensemble, scenarios=SCENARIOS, start=2019, end=2026, replicates=3000)


@pytest.fixture(scope="module")
def own(ensemble, result):
    """Each replicate's trial."""
    return mcbe.open(ensemble).load().sel(trial=result["replicate_trial"].values)


def year(result, scenario, year):
    return result.sel(scenario=scenario, projected_year=year)


def test_each_replicate_fishes_at_its_own_trials_f(result, own):
    expected = {
        ("closed", 2018): own["f_current"],
        ("closed", 2019): 0,
        ("current", 2026): own["f_current"],
        ("limit", 2019): own["f_limit"],
        ("share", 2019): 0.75 * own["f_msy"],
        ("proxy", 2019): own["f_proxy"].sel(proxy="F40%"),
        ("by year", 2020): 0.1,
        ("by year", 2026): 0.5 * own["f_current"],
        ("interim", 2017): own["f_current"],
        ("interim", 2019): 0.05,
        ("interim", 2020): own["f_limit"],
    }
    for place, f in expected.items():
        assert_allclose(year(result, *place)["f"], f, rtol=1e-12, err_msg=str(place))
    assert_allclose(year(result, "by year", [2021, 2022])["landings"], 20, rtol=1e-12)
    assert_allclose(year(result, "interim", 2018)["landings"], 30, rtol=1e-12)


def test_every_kept_trial_weighs_the_same(ensemble, result):
    trials, counts = np.unique(result["replicate_trial"], return_counts=True)
    assert_array_equal(trials, mcbe.open(ensemble)["trial"])
    assert np.ptp(counts) <= 1 and len(trials) < 200


def test_scenarios_share_their_random_numbers(result):
    assert_array_equal(year(result, "closed", 2019)["recruits"], year(result, "limit", 2019)["recruits"])
    assert (year(result, "share", 2026)["ssb"] > year(result, "limit", 2026)["ssb"]).all()
    assert np.unique(year(result, "limit", 2017)["recruits"]).size == 3000


def test_workers_and_more_years_or_replicates_change_no_replicate(ensemble, result):
    options = {"scenarios": {"limit": SCENARIOS["limit"]}, "start": 2019, "end": 2021, "replicates": 2600}
    for workers in (1, 3):
        fewer = project(ensemble, workers=workers, **options)
        assert_array_equal(fewer["ssb"][0], result["ssb"].sel(scenario="limit")[:5, :2600])
    assert (project(ensemble, seed=5, **options)["ssb"] != fewer["ssb"]).all()


def test_summaries_are_those_of_the_replicates(result, own):
    expected = np.quantile(result["landings"], result["quantile"], axis=-1)
    assert_allclose(result["landings_quantiles"], np.moveaxis(expected, 0, -1), rtol=1e-12)
    assert_allclose(result["ssb_median"], result["ssb"].median("replicate"), rtol=1e-12)
    assert_allclose(result["fleet_catch_median"].sel(fleet="trawl"), result["landings_median"], rtol=1e-12)
    for name, level in (("probability_above_msst", "msst"), ("probability_rebuilt", "ssb_msy")):
        assert_array_equal(result[name], (result["ssb"] >= own[level].values).mean("replicate"))


def test_pstar_gives_the_acceptable_catch_and_the_limit_the_overfishing_limit(result, own):
    found = year(result, "pstar", 2019)
    assert np.mean(found["f"].values[:, None] > own["f_limit"].values) == pytest.approx(0.3, abs=0.005)
    assert found["probability_overfishing"].item() == pytest.approx(0.3, abs=0.005)
    assert found["abc_landings"] == found["landings_median"] < found["ofl_landings"]
    assert found["ofl_catch"] == year(result, "limit", 2019)["catch_median"]
    assert year(result, "interim", 2020)["ofl_landings"] == year(result, "interim", 2020)["landings_median"]
    assert year(result, "pstar", 2018)["abc_landings"].isnull()
    assert result["abc_landings"].sel(scenario="share").isnull().all()


def test_one_number_for_all_is_judged_by_each_trials_own_limit(result, own):
    one_f, one_catch = year(result, "one f", 2020), year(result, "one catch", 2020)
    assert_allclose(one_f["f"], year(result, "pstar", 2020)["f_median"].item(), rtol=1e-12)
    assert_allclose(one_catch["landings"], one_catch["landings_base"].item(), rtol=1e-12)
    for found in (one_f, one_catch):
        assert found["probability_overfishing"] == np.mean(found["f"].values > own["f_limit"].values)
    assert one_f["probability_overfishing"] > 0


def test_the_rebuilding_f_is_the_highest_that_meets_the_target(ensemble, result):
    found = year(result, "rebuild", 2025)
    assert found["probability_rebuilt"] == 0.7 and (found["f"] == found["f_rebuild"]).all()
    higher = {"higher": {"f": float(found["f_rebuild"]) + 1e-6}}
    missed = project(ensemble, scenarios=higher, start=2019, end=2025, replicates=3000)
    assert missed["probability_rebuilt"][0, -1] < 0.7


def test_a_target_out_of_reach_and_a_catch_too_large_are_reported(ensemble, own):
    scenarios = {
        "late": {"rebuild": {"year": 2020}, "start": 2020, "interim": {"f": 3}},
        "greedy": {"landings": 1.2 * float(own["msy"].median())},
    }
    with pytest.warns(mcbe.AssessmentWarning) as caught:
        found = project(ensemble, scenarios=scenarios, max_f=2, end=2030)
    late, greedy = (found.sel(scenario=name) for name in scenarios)
    assert late["f_rebuild"].isnull() and (late["f"].sel(projected_year=2020) == 0).all()
    assert_array_equal(greedy["share_capped"], (greedy["f"] == 2).mean("replicate"))
    affected = int((greedy["f"] == 2).any("projected_year").sum())
    assert 0 < affected < 1000 and greedy["ssb"].min() > 0
    assert "late: the rebuilding target cannot be reached" in str(caught[0].message)
    assert f"greedy: in {affected} of 1,000 replicates" in str(caught[1].message)


def test_without_noise_each_trial_settles_on_its_own_benchmarks(ensemble):
    scenarios = {name: SCENARIOS[name] for name in ("limit", "closed")}
    found = project(ensemble, scenarios=scenarios, recruitment={"sigma": 0}, end=2300, replicates=200)
    own = mcbe.open(ensemble).sel(trial=found["replicate_trial"].values)
    assert_allclose(year(found, "limit", 2300)["landings"], own["msy"], rtol=1e-9)
    assert_allclose(found["ssb"][:, -1], [own["ssb_msy"], own["ssb_unfished"]], rtol=1e-9)


def test_the_stored_group_opens_in_xarray(store):
    project(store, save=True)
    found = project(store, pstar=[0.3, 0.4], save=True)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tree = xr.open_datatree(store, engine="zarr")
        stored = xr.open_zarr(store, group="projections")
    xr.testing.assert_identical(stored, found)
    assert all("long_name" in array.attrs for array in tree["projections"].variables.values())


def test_the_command_prints_rows_and_tables(store, tmp_path, capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["project", str(store), "--replicates", "500", *arguments])
        assert stop.value.code == 0
        return capsys.readouterr().out

    rows = json.loads(run("--pstar", "0.3", "--start", "2019", "--end", "2020", "--json"))
    stored = xr.open_zarr(store, group="projections")
    assert [(row["scenario"], row["year"], row["units"]) for row in rows] == [
        ("pstar_0.3", year, "t") for year in range(2017, 2021)
    ]
    assert [row["landings_median"] for row in rows] == stored["landings_median"][0].values.tolist()
    assert rows[0]["abc_landings"] is None and rows[0]["discards_median"] == 0
    assert rows[3]["fleet_catch_quantiles"]["trawl"]["0.5"] == pytest.approx(rows[3]["landings_median"])

    file = tmp_path / "advice.toml"
    file.write_text(
        "[projection]\nstart = 2018\nend = 2040\n[projection.scenarios.unused]\nf = 1", encoding="utf-8"
    )
    flags = [
        "--f",
        "2018=0.1,2020=F40%",
        "--catch",
        "25",
        "--rebuild",
        "2021:0.6",
        "--interim-landings",
        "12.5",
    ]
    text = " ".join(run("--scenarios", str(file), "--end", "2021", *flags).split())
    assert "landings of 12.5 (t) in 2017, then F = 0.1 in 2018-2019, then F40% in 2020-2021." in text
    assert "then catch of 25 (t) in 2018-2021." in text and "by 2021 with a chance of 0.6" in text
    assert "The scenarios compared" in text and "unused" not in text
