"""Pooled results equal plain numpy with weights, and their errors equal their spread over seeds."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mcbe
from mcbe import analysis
from mcbe._ensemble.store.pooling import Pooling
from mcbe._results.analysis.design import deal, design_of
from mcbe._results.structures.status import shares_between
from tests.results.analysis.support import command
from tests.results.structures.support import base, both, by_hand, combined, high_m, kept, project, run, stock
from tests.simulated import quietly


def summary(store, **options):
    return quietly(mcbe.summary, store, **options)


def weighted_quantile(values, level, weights):
    return np.quantile(values, level, axis=0, weights=weights, method="inverted_cdf")


def test_probabilities_and_quantiles_equal_numpy_with_weights():
    (f, weights), (ssb, _), result = by_hand("f_status"), by_hand("ssb_status"), summary(both())
    assert kept(base()).sizes["trial"] > 2 * kept(high_m()).sizes["trial"]
    assert result.probabilities.at["overfishing", "probability"] == pytest.approx(weights @ (f > 1))
    assert result.probabilities.at["overfished", "probability"] == pytest.approx(weights @ (ssb < 1))
    for name in ("f_status", "msst"):
        wanted = weighted_quantile(by_hand(name)[0], [0.05, 0.25, 0.5, 0.95], weights)
        assert_allclose(result.benchmarks.loc[name, ["p05", "p25", "median", "p95"]].astype(float), wanted)
    trials, cut = kept(both()), np.median(f)
    assert analysis.probability(trials["f_status"] > cut).value == pytest.approx(weights @ (f > cut))
    assert_allclose(analysis.bands(trials, "ssb")["p75"], weighted_quantile(by_hand("ssb")[0], 0.75, weights))
    curve = analysis.density(trials["f_status"])
    assert float((curve * curve["value"]).integrate("value")) == pytest.approx(weights @ f, rel=0.01)


def test_the_share_between_structures_is_that_of_the_formula():
    values, weights = by_hand("f_status")
    means = np.array([kept(store)["f_status"].values.mean() for store in (base(), high_m())])
    between = [0.7, 0.3] @ (means - weights @ values) ** 2
    share = summary(both()).between_structures.at["f_status", "share"]
    assert share == pytest.approx(between / (weights @ (values - weights @ values) ** 2))


def test_the_pstar_multiplier_gives_pstar_over_all_weighted_pairs():
    (limits, weights), future = by_hand("f_limit"), project(both(), pstar=0.3)
    multiplier = future["pstar_multiplier"].item()
    below, above = (weights @ (k * multiplier * limits[:, None] > limits) @ weights for k in (0.9999, 1.0001))
    assert below <= 0.3 <= above
    dealt = kept(both())["structure"].sel(trial=future["replicate_trial"].values)
    assert int((dealt == "high_m").sum()) == 300


def test_each_replicate_follows_its_own_structure():
    scenarios = {"it": {"f": "limit", "recruitment": {"sigma": 0}}}
    future = project(both(), scenarios=scenarios, end=2200, replicates=40).isel(scenario=0, projected_year=-1)
    own = kept(both()).sel(trial=future["replicate_trial"].values)
    assert_allclose(future["ssb"], own["ssb_limit"], rtol=1e-4)


def test_the_decision_table_equals_each_structures_own_projections():
    table = project(both(), pstar=0.3).isel(scenario=0)
    advised = project(high_m(), pstar=0.3).isel(scenario=0)
    assert_allclose(table["followed_landings"].sel(followed="high_m"), advised["abc_landings"])
    assert_allclose(table["followed_ofl_landings"].sel(followed="high_m"), advised["ofl_landings"])
    assert_allclose(table["followed_landings"].sel(followed="(given weights)"), table["abc_landings"])
    taken = project(base(), scenarios={"it": {"landings": advised["abc_landings"].to_series().to_dict()}})
    row = table.sel(followed="high_m")
    assert_allclose(
        row["decision_overfishing"].sel(true_structure="base"), taken["probability_overfishing"][0]
    )
    assert_allclose(row["decision_above_msst"].sel(true_structure="base"), taken["probability_above_msst"][0])
    chances = row["decision_overfishing"].values
    assert_allclose(chances[2], 0.7 * chances[0] + 0.3 * chances[1])
    assert chances[0, 0] > chances[1, 0]


def test_one_structure_with_all_the_weight_gives_its_own_results(tmp_path):
    only = combined(both(), tmp_path / "only.zarr", [0, 1])
    pooled, own = summary(only).to_dict(), summary(high_m()).to_dict()
    assert list(pooled.pop("structures")) == ["base", "high_m"] and not own.pop("structures")
    assert pooled == own
    future, wanted = project(only, pstar=0.3), project(high_m(), pstar=0.3)
    xr.testing.assert_equal(future.drop_dims(["followed", "true_structure"]), wanted)


def test_it_stands_alone_and_opens_in_xarray(tmp_path):
    sources = [shutil.copytree(store, tmp_path / store.name) for store in (base(), high_m())]
    combined(sources, tmp_path / "made.zarr", [7, 3])
    for source in sources:
        shutil.rmtree(source)
    moved = shutil.move(tmp_path / "made.zarr", tmp_path / "moved.zarr")
    trials = xr.open_zarr(moved).load()
    assert trials["trial_weight"].groupby(trials["structure"].astype(object)).sum().values == pytest.approx(
        [0.7, 0.3]
    )
    assert not trials["trial_weight"][~trials["kept"]].any()
    assert analysis.probabilities(trials).equals(summary(both()).probabilities)
    assert_array_equal(
        xr.open_zarr(moved / "structures" / "base")["f_status"], xr.open_zarr(base())["f_status"]
    )
    assert "projected_year" in project(moved).dims and "base" in xr.open_datatree(moved, engine="zarr")


def test_new_weights_and_filters_need_no_refit_and_outdate_the_projections(tmp_path):
    store = shutil.copytree(both(), tmp_path / "it.zarr")
    project(store, save=True, pstar=0.3, replicates=50)
    status, _, err = command("combine", store, "-o", store, "--weights", "high_m=1,base=3")
    assert status == 0 and "Repeat `mcbe project`" in err
    quietly(analysis.refilter, store, {"quantiles": {"f_status": [0.5, 1]}})
    trials = kept(store)
    assert trials["structure"].to_series().value_counts().to_dict() == {"base": 30, "high_m": 25}
    assert float(trials["trial_weight"][trials["structure"] == "base"].sum()) == pytest.approx(0.75)


def test_another_limit_is_worked_out_from_each_structures_own_curves():
    own = [analysis.restate(kept(base()), "F30%")["f_limit"].values]
    pooled, alone = summary(both(), limit="F30%"), summary(high_m(), limit="F30%")
    assert pooled.structures.at["high_m", "f_status_median"] == alone.benchmarks.at["f_status", "median"]
    assert own[0].min() <= pooled.benchmarks.at["f_limit", "median"] <= own[0].max()
    assert pooled.benchmarks.at["f_limit", "p95"] > own[0].max()


def test_exports_hold_the_weights_or_resample(tmp_path):
    trials = pd.read_csv(quietly(mcbe.export, both(), tmp_path / "tables") / "trials.csv")
    assert trials.groupby("structure")["trial_weight"].sum().tolist() == pytest.approx([0.7, 0.3])
    with pytest.warns(mcbe.AssessmentWarning, match="resampled"):
        lines = np.loadtxt(mcbe.export(both(), tmp_path / "numbers.bsn"))
    of_high_m = np.isclose(lines[:, -1, None], kept(high_m())["next_numbers"].values[:, -1], rtol=1e-9).any(
        axis=1
    )
    assert of_high_m.mean() == pytest.approx(0.3, abs=0.01)


def test_what_differs_is_pooled_only_where_it_is_shared(tmp_path):
    other = run(
        stock(years=[2003, 2020], reproduction__units="kg", benchmarks__msst=0.5), tmp_path / "other.zarr", 12
    )
    store = combined([base(), other], tmp_path / "it.zarr")
    trials, result = kept(store), summary(store)
    assert int(trials["year"][0]) == 2003 and trials["ssb"].isnull().all() and trials["msy"].notnull().all()
    assert "msst" not in result.benchmarks.index and analysis.bands(trials, "ssb_status_by_year").notna().all(
        axis=None
    )
    for words in (
        "spawners in t in base; spawners in kg in other",
        "2003 in other",
        "define MSST differently",
    ):
        assert words in " ".join(result.warnings)
    future = project(store, pstar=0.3)
    assert future["ssb_median"].isnull().all() and future["probability_above_msst"].notnull().all()


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({"years": [2001, 2019]}, "2020 in base; 2019 in other"),
        ({"benchmarks__limit": "F30%"}, "F30% in other"),
    ],
)
def test_another_last_year_or_limit_is_refused_by_name(edits, words, tmp_path):
    other = run(stock(**edits), tmp_path / "other.zarr", 2)
    status, _, err = command("combine", base(), other, "-o", tmp_path / "it.zarr")
    assert status == 2 and words in err and not (tmp_path / "it.zarr").exists()


@pytest.mark.parametrize(
    "weights", ["1", "1,2,3", "0,0", "1,-1", "nan,1", "a,b", "base=1", "x=1,base=1", "aic"]
)
def test_bad_weights_are_refused(weights, tmp_path):
    status, _, err = command("combine", base(), high_m(), "-o", tmp_path / "it.zarr", "--weights", weights)
    assert status == 2 and "weights" in err and not (tmp_path / "it.zarr").exists()


def test_no_store_is_overwritten_or_counted_twice(tmp_path):
    for arguments in ([base(), high_m(), "-o", both()], [base(), high_m(), "-o", base(), "--overwrite"]):
        assert command("combine", *arguments)[0] == 2
    assert "given twice" in command("combine", base(), base(), "-o", tmp_path / "it.zarr")[2]
    assert kept(base()).sizes["trial"] == 60


def made_up(seed, same_seed):
    """Two structures of 400 and 150 trials whose noise, under one seed, is correlated at 0.9."""
    shared, own = np.random.default_rng(seed).normal(size=(2, 400))
    noise = {"a": shared, "b": (0.9 * shared + 0.19**0.5 * own if same_seed else own)[:150]}
    structures = {
        name: xr.Dataset(
            {"x": ("trial", values + 1.5 * k), "kept": ("trial", np.ones(values.size, bool))},
            attrs={"seed": 0 if same_seed else k},
        )
        for k, (name, values) in enumerate(noise.items())
    }
    pooling = Pooling(structures)
    return xr.DataArray(pooling.variable("x"), pooling.trial_coordinates({"a": 0.6, "b": 0.4}))


@pytest.mark.parametrize("same_seed", [True, False])
def test_the_stated_errors_are_the_spread_over_seeds(same_seed, monkeypatch):
    monkeypatch.setattr("mcbe._results.structures.status._SPLIT", ("x",))
    monkeypatch.setattr("mcbe._results.structures.status.quantity", lambda x, _: x.assign_attrs(long_name=""))
    estimates = np.array(
        [
            [
                analysis.probability(x > 0.7),
                analysis.quantile(x, 0.5),
                shares_between(x).iloc[0, 1:3].tolist(),
            ]
            for x in (made_up(seed, same_seed) for seed in range(300))
        ]
    )
    assert_allclose(estimates[..., 1].mean(axis=0), estimates[..., 0].std(axis=0), rtol=0.12)


def test_more_replicates_leave_the_first_ones_as_they_are():
    design = design_of(made_up(0, True))
    assert_array_equal(deal(1000, 550, 1, design)[:333], deal(333, 550, 1, design))
