"""A changed fishery or stock, against the equations written out in numpy."""

import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pytest import approx
from scipy.optimize import minimize_scalar
from scipy.stats import norm

import mcbe
from tests.results.projection.test_catch_age import on_the_curve
from tests.simulated import case, projected, quietly, store_of
from tests.stocks import imported

AGES = np.arange(1, 9)
STILL = {"recruitment": {"sigma": 0}, "replicates": 1}


@cache
def stock(follows=True):
    """One trial that is the base fit. Fleets trawl and rec land fish, and rec_discards has a mortality of 0.25."""
    plain = case("allocation-hides-overfishing")
    released = plain.tables["landings.csv"].query("fleet == 'rec'").assign(fleet="rec_discards")
    fleet = {"kind": "discards", "units": "t", "selectivity": "young", "discard_mortality": 0.25}
    edits = {
        "growth.population.cv": 0.1,
        "selectivity.young": {"form": "logistic", "a50": 3, "slope": -2},
        "selectivity.larger_fish": {"form": "logistic", "a50": 6, "slope": 1},
        "fleets.rec_discards": fleet | ({"follows": "rec"} if follows else {}),
        "ensemble.bootstrap": [],
    }
    return store_of(plain.replace(edits, {"discards.csv": released}), f"three fleets {follows}", 1)


@cache
def own():
    return mcbe.open(stock()).load().isel(trial=0)


def current_f():
    """By fleet and age."""
    return float(own()["f_current"]) * own()["fleet_selectivity"].values


def run(store=None, end=2022, **keys):
    return projected(store or stock(), scenarios={"it": {"f": "current"} | keys}, end=end, **STILL)


def first_catches(f, m=0.25):
    z = m + f.sum(axis=0)
    return (f / z * own()["next_numbers"].values * (1 - np.exp(-z))) @ own()["weight"].values


def equilibrium(f):
    """Spawners, and each fleet's catch."""
    z = 0.25 + f.sum(axis=0)
    alive = np.exp(-np.concatenate([[0], np.cumsum(z[:-1])]))
    alive[-1] /= 1 - np.exp(-z[-1])
    per_recruit = (alive * np.exp(-z / 2)) @ own()["reproductive_output"].values
    recruits = float(own()["r0"])
    for _ in range(200):
        recruits = float(own()["bias_correction"]) * on_the_curve(own(), recruits * per_recruit)
    return recruits * per_recruit, recruits * (f / z * alive * (1 - np.exp(-z))) @ own()["weight"].values


def longer_than(limit):
    length = own()["mean_length"].values
    return norm.sf(limit, length, 0.1 * length)


def logistic(a50, slope):
    return 1 / (1 + np.exp(-slope * (AGES - a50)))


def with_curve(trawl, rec, discards):
    a50, slope = (
        own()["parameters"].sel(parameter=f"selectivity.rec.{key}").item() for key in ("a50", "slope")
    )
    return [trawl, rec / logistic(a50, slope) * logistic(6, 1), discards]


def with_size_limit(trawl, rec, discards):
    kept = longer_than(550) / longer_than(300)
    return [trawl, rec * kept, discards + rec * (1 - kept) * 0.25]


SIZE_LIMIT = {"rec": {"size_limit": 550, "old_size_limit": 300}}
CHANGES = {
    "fewer discards": ({"rec_discards": {"effort": 0.5}}, lambda t, r, d: [t, r, d / 2]),
    "gentler release": ({"rec_discards": {"discard_mortality": 0.1}}, lambda t, r, d: [t, r, 0.4 * d]),
    "by its sector": ({"rec": {"discard_mortality": 0.1}}, lambda t, r, d: [t, r, 0.4 * d]),
    "discards fall": ({"rec": {"effort": 0.3}}, lambda t, r, d: [t, 0.3 * r, 0.3 * d]),
    "other sector": ({"trawl": {"effort": 0}}, lambda t, r, d: [0 * t, r, d]),
    "discards stay": ({"rec": {"effort": 0.3, "discards": "stay"}}, lambda t, r, d: [t, 0.3 * r, d]),
    "discards rise": (
        {"rec": {"effort": 0.3, "discards": 0.5}},
        lambda t, r, d: [t, 0.3 * r, d + 0.5 * 0.7 * r * 0.25],
    ),
    "closed season": (
        {"rec": {"closed_season": 0.4, "effort_continues": 0.5}},
        lambda t, r, d: [t, 0.6 * r, 0.8 * d + 0.2 * r * 0.25],
    ),
    "size limit": (SIZE_LIMIT, with_size_limit),
    "named curve": ({"rec": {"selectivity": "larger_fish"}}, with_curve),
    "new curve": ({"rec": {"selectivity": {"form": "logistic", "a50": 6, "slope": 1}}}, with_curve),
    "curve by age": ({"rec": {"selectivity": logistic(6, 1).tolist()}}, with_curve),
}


@cache
def all_changes():
    scenarios = {name: {"f": "current", "fleets": fleets} for name, (fleets, _) in CHANGES.items()}
    return quietly(
        mcbe.project, stock(), scenarios=scenarios, end=2200, save=False, progress=False, workers=1, **STILL
    )


@pytest.mark.parametrize("name", CHANGES)
def test_each_change_follows_its_formula_and_settles_on_its_own_equilibrium(name):
    result, f = all_changes().sel(scenario=name), np.array(CHANGES[name][1](*current_f()))
    assert_allclose(result["fleet_catch_median"][:, 0], first_catches(f), rtol=1e-9, atol=1e-12)
    assert_allclose(result["sector_discards_median"][:, 0], [0, first_catches(f)[2], 0], rtol=1e-9)
    assert result["f_median"][0] == approx(f.sum(axis=0).max(), rel=1e-9)
    spawners, catches = equilibrium(f)
    assert_allclose(
        [result["ssb_median"][-1], result["catch_median"][-1]], [spawners, catches.sum()], rtol=1e-8
    )

    unit = f / f.sum(axis=0).max()
    best = minimize_scalar(
        lambda x: -equilibrium(x * unit)[1][:2].sum(), bounds=(0, 3), options={"xatol": 1e-8}
    )
    assert result["f_limit_median"][0] == approx(best.x, rel=1e-5)
    assert result["ofl_landings"][[0, -1]].values == approx(
        [first_catches(best.x * unit)[:2].sum(), -best.fun], rel=1e-5
    )
    assert result["old_mix_f_limit"][0] == own()["f_limit"]


def test_releases_count_where_the_fleet_has_no_discards_of_its_own():
    result = run(fleets={"trawl": {"closed_season": 1, "effort_continues": 1, "discard_mortality": 0.5}})
    catches = first_catches(current_f() * [[0.5], [1], [1]])
    assert_allclose(result["sector_discards_median"][:, 0], [catches[0], catches[2], 0], rtol=1e-9)
    assert_allclose([result["landings"][0, 0], result["discards"][0, 0]], [catches[1], catches[[0, 2]].sum()])


def test_changes_hold_by_period_and_a_plain_one_from_the_rules_first_year():
    usual = run(end=2024)["f_median"].values
    closed = {name: {"effort": {2022: 0, 2024: 1}} for name in ("trawl", "rec")}
    assert_allclose(run(end=2024, fleets=closed)["f_median"], usual * [1, 0, 0, 1])
    halved = {name: {"effort": 0.5} for name in ("trawl", "rec")}
    assert_allclose(run(end=2024, start=2023, fleets=halved)["f_median"], usual * [1, 1, 0.5, 0.5])
    assert "changes nothing" in run(f="limit", fleets=halved)["notes"].item()


def test_m_and_the_level_of_recruits_change_the_stock_but_not_its_limits():
    usual, dying = run(), run(natural_mortality={"multiplier": 2, "added": {2021: 0.1, 2022: 0}})
    assert_allclose(dying["fleet_catch_median"][:, 0], first_catches(current_f(), m=0.6), rtol=1e-9)
    assert (dying["f_limit_median"] == own()["f_limit"]).all()
    fewer = run(recruitment={"multiplier": {2022: 0.7}})
    assert_allclose(fewer["recruits_median"] / usual["recruits_median"], [1, 0.7], rtol=1e-12)


@pytest.mark.parametrize("trawl", [0, 0.3, 1])
def test_an_allocation_settles_on_the_msy_of_its_own_mix_and_discards_follow_their_fleet(trawl):
    result = run(f="limit", allocation={"trawl": trawl, "rec": 1 - trawl}, end=2200)
    assert_allclose(result["fleet_catch_median"][0] / result["landings_median"], trawl, rtol=1e-9)
    assert_allclose(result["f_median"], result["f_limit_median"], rtol=1e-12)

    efforts = np.ones(3)
    for _ in range(60):  # The efforts whose equilibrium has these landings. The discards have that of rec.
        change = result["fleet_catch_median"][:2, -1].values / np.maximum(
            equilibrium(efforts[:, None] * current_f())[1][:2], 1e-99
        )
        unit = (efforts := efforts * change[[0, 1, 1]])[:, None] * current_f()
        efforts *= float(result["f_median"][-1]) / unit.sum(axis=0).max()
    f = efforts[:, None] * current_f()
    assert_allclose(result["fleet_catch_median"][:, -1], equilibrium(f)[1], rtol=1e-6, atol=1e-9)
    assert all(
        equilibrium(share * f)[1][:2].sum() < result["landings_median"][-1] for share in (0.995, 1.005)
    )


def test_discards_of_no_known_fleet_keep_their_ratio_with_a_warning_until_a_key_says_whose():
    shares = {"f": "limit", "allocation": {"trawl": 1, "rec": 0}}
    unknown = run(stock(follows=False), **shares)
    assert (
        unknown["discards"].min() > 0
        and "nothing says whose discards rec_discards" in unknown["notes"].item()
    )
    told = run(stock(follows=False), fleets={"rec_discards": {"follows": "rec"}}, **shares)
    assert told["discards"].max() == 0 and not told["notes"].item()
    assert not run(stock(follows=False))["notes"].item()


@pytest.mark.parametrize(("fleet", "f_msy", "risk"), [("rec", 0.232, 0.73), ("trawl", 0.565, 0.03)])
def test_a_catch_is_judged_by_the_limit_of_the_mix_that_takes_it(fleet, f_msy, risk):
    shares = {"trawl": 0, "rec": 0, fleet: 1}
    store, options = two_fleets(), {"allocation": shares, "end": 2022, "replicates": 1000}
    taken = projected(store, scenarios={"it": {"landings": 404.6}}, **options).isel(projected_year=0)
    assert taken["f_limit_median"] == approx(f_msy, rel=0.02)
    assert taken["probability_overfishing"] == approx(risk, abs=0.04)
    advice = projected(store, pstar=0.3, **options).isel(projected_year=0)
    assert advice["old_mix_abc_landings"] == approx(404.6, rel=0.002)
    assert (advice["abc_landings"] < 404.6) == (risk > 0.5) and 0.3 < advice["abc_landings_overfishing"] < 0.5


@cache
def two_fleets():
    return store_of(case("allocation-hides-overfishing"), "two fleets", 200)


def test_an_asap_fleet_keeps_its_releases_and_its_mean_f_on_a_new_curve(tmp_path):
    folder = quietly(
        mcbe.import_assessment, Path(__file__).parents[2] / "data/asap/constants", tmp_path / "stock"
    ).folder
    store, base = store_of(folder, "asap releases", 1), quietly(mcbe.fit, folder).dataset.isel(year=-1)
    rules = mcbe.load(folder).settings
    name, fleet = next((name, fleet) for name, fleet in rules["fleets"].items() if "released" in fleet)
    f = base["f_at_age"].copy()
    caught = f.loc[name] + f.loc[f"{name}_discards"] / fleet["released"]["mortality"]
    released, curve = 1 - f.loc[name] / caught, np.linspace(1, 0.3, base.sizes["age"])
    f.loc[name] = base["f_fleet"].loc[name].item() * curve * (1 - released)
    f.loc[f"{name}_discards"] = base["f_fleet"].loc[name].item() * curve * released * 0.1
    result = run(
        store,
        end=int(base["year"]) + 1,
        fleets={name: {"selectivity": curve.tolist(), "discard_mortality": 0.1}},
    )
    z = base["natural_mortality"] + f.sum("fleet")
    expected = (f / z * base["next_numbers"] * (1 - np.exp(-z))).sum("age")
    assert_allclose(result["fleet_numbers_base"][:, 0], expected, rtol=1e-6)
    basis = rules["benchmarks"]["reported_f"]
    weights = {
        "none": 1 + 0 * z,
        "numbers": base["numbers"],
        "biomass": base["numbers"] * base["weight_at_age"],
    }
    mean = f.sum("fleet").sel(age=slice(*basis["ages"])).weighted(weights[basis["weighting"]]).mean()
    assert result["f_base"][0] == approx(float(mean), rel=1e-6)


def test_a_store_of_the_first_release_takes_a_changed_fishery(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[2] / "fixtures/format_1/store.zip", tmp_path / "old.zarr")
    curve = {"form": "logistic", "a50": 6, "slope": 1}
    result = run(tmp_path / "old.zarr", fleets={"trawl": {"selectivity": curve}})
    base = xr.open_zarr(tmp_path / "old.zarr", group="base", chunks=None)
    f = np.exp(np.log(base["f_fleet"][0, -3:]).mean())
    assert result["f_base"][0] == approx(float(f) * logistic(6, 1).max(), rel=1e-9)


def test_closing_gags_recreational_sector_ends_its_discards(shared):
    store = store_of(imported(shared, "gag").folder, "gag", 4)
    closed = {name: {"effort": 0} for name in ("rHB", "rGN")}
    catches = run(store, fleets=closed)["fleet_numbers_quantiles"]
    assert not catches.sel(fleet=["rHB", "rGN", "rHB_D", "rGN_D"]).any() and catches.sel(fleet="cHL_D").all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fleets": {"rek": {"effort": 0}}}, 'it.fleets.rek: there is no fleet "rek"; did you mean "rec"'),
        (
            {"fleets": {"rec": {"effort": {2019: 0}}}},
            "rec.effort: 2019 is not after the assessment's last year",
        ),
        ({"fleets": {"rec": {"closed_season": 40}}}, "closed_season: 40 is not from 0 to 1"),
        ({"fleets": {"rec": {"size_limit": 500}}}, "size_limit needs old_size_limit"),
        (
            {"fleets": {"rec": {"size_limit": 5e3, "old_size_limit": 0}}},
            "no fish is as long as 5000; give it in mm",
        ),
        ({"fleets": {"trawl": SIZE_LIMIT["rec"]}}, "trawl.discard_mortality: is missing"),
        ({"fleets": {"trawl": {"discard_mortality": 0.1}}}, "trawl releases no fish"),
        ({"fleets": {"rec_discards": {"closed_season": 1}}}, "give this to a fleet of landings"),
        ({"fleets": {"rec": {"selectivity": "larger"}}}, 'did you mean "larger_fish"'),
        ({"fleets": {"rec": {"selectivity": [0, 1]}}}, "has 2 values; give one for each age from 1 to 8"),
        ({"fleets": {"rec": {"selectivity": {"form": "logistic", "slope": 1}}}}, "a50: is missing"),
        ({"fleets": {"rec": {"follows": "trawl"}}}, 'there is no fleet of discards "rec"'),
        (
            {"fleets": {"rec": {"effort": 2}}, "allocation": {"rec": 1, "trawl": 0}},
            "follows from the allocation",
        ),
        (
            {"f": None, "landings": 9, "fleets": {"rec": {"effort": 0}, "trawl": {"effort": 0}}},
            "no fleet lands fish in 2021",
        ),
    ],
)
def test_a_change_that_cannot_be_made_gets_one_message(keys, message):
    with pytest.raises(mcbe.InputError, match=message) as caught:
        run(**keys)
    assert len(caught.value.problems) == 1
