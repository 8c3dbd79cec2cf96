"""The bundled template as a model. ADMB 13.2 wrote the expected values, in tests/admb/templates."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mcbe
from tests.admb.support import TEMPLATES, admb_estimates, admb_report
from tests.models.template.support import example
from tests.simulated import projected, quietly


def run(assessment, store, trials=12, **options):
    return quietly(mcbe.run, assessment, store, trials=trials, progress=False, **{"workers": 1} | options)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    run("template", path := tmp_path_factory.mktemp("template") / "store.zarr", trials=120)
    return path


def test_a_cold_fit_is_admbs(store):
    base, theirs = xr.open_zarr(store, group="base"), admb_report(TEMPLATES / "stock.rep")
    objective, estimates = admb_estimates(TEMPLATES / "stock.par")
    assert float(base["objective"]) == pytest.approx(objective, abs=1e-6)
    assert_allclose(base["parameters"], estimates[3:], atol=1e-4)
    for ours, code in {"ssb": "SSB", "f_apical": "Fapex", "f_msy": "F_msy_out"}.items():
        assert_allclose(base[ours], theirs[code].squeeze(), rtol=1e-4)


def test_a_draw_sets_its_field_and_moves_what_it_scales(store, tmp_path):
    trial, drawn = xr.open_zarr(store).isel(trial=5), xr.open_zarr(store, group="draws").isel(trial=5)
    base = xr.open_zarr(store, group="base")
    assert float(trial["steepness"]) == float(drawn["steepness"])
    assert_allclose(trial["natural_mortality"], base["natural_mortality"] * drawn["m"] / base["m"])


def test_a_run_that_is_extended_on_other_workers_gives_the_same_bits(store, tmp_path):
    run("template", tmp_path / "other.zarr", trials=30)
    run("template", tmp_path / "other.zarr", trials=120, workers=2)
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "other.zarr"), xr.open_zarr(store))


def test_opening_a_store_runs_nothing(store, tmp_path, monkeypatch):
    def refuse(*_):
        raise AssertionError("the template was read")

    monkeypatch.setattr("mcbe_admb.data.TemplateData.__init__", refuse)
    assert quietly(mcbe.open, store).sizes["trial"] > 110
    quietly(mcbe.summary, store)
    quietly(mcbe.export, store, tmp_path / "tables")
    assert projected(store, pstar=0.3, replicates=50)["abc_landings"].notnull().any()


def test_a_trial_whose_draw_changes_a_loop_is_recorded_again(tmp_path):
    loop = "  for (int k = 1; k <= int(10 * value(steep)); k++) fval += 100;\n  fval += f_com_L;"
    run(example(tmp_path / "stock", ("  fval += f_com_L;", loop)), tmp_path / "loop.zarr")
    run("template", tmp_path / "plain.zarr")
    with_loop, plain = xr.open_zarr(tmp_path / "loop.zarr"), xr.open_zarr(tmp_path / "plain.zarr")
    passes = np.floor(10 * plain["steepness"].values)
    assert len(set(passes)) > 1
    assert_allclose(with_loop["objective"] - plain["objective"], 100 * passes, atol=1e-4)


def test_a_slip_in_z_is_run_as_written_but_not_projected(tmp_path):
    folder = example(
        tmp_path / "stock", ("Z(iyear) = M + F_com(iyear) + F_com_D(iyear);", "Z(iyear) = M + F_com(iyear);")
    )
    with pytest.warns(mcbe.AssessmentWarning, match="Z is M plus the fleets' F"):
        mcbe.run(folder, tmp_path / "store.zarr", trials=4, workers=1, progress=False)
    with pytest.raises(mcbe.InputError, match=r"stock\.tpl: fails its audit"):
        projected(tmp_path / "store.zarr", pstar=0.3)


def test_arrays_that_miss_the_templates_equilibrium_are_not_projected(tmp_path):
    wrong = mcbe.load("template").replace({"population.spawning_time": 0.9})
    run(wrong, tmp_path / "store.zarr", trials=4)
    with pytest.raises(mcbe.InputError, match="miss its own equilibrium"):
        projected(tmp_path / "store.zarr", pstar=0.3)


def test_a_limit_at_the_top_of_the_grid_is_not_found(tmp_path):
    folder = example(
        tmp_path / "stock", ("F_msy.fill_seqadd(", "max_F_spr_msy = 0.02;\n  F_msy.fill_seqadd(")
    )
    fit = quietly(mcbe.fit, folder).dataset
    assert np.isnan(fit["f_msy"]) and np.isnan(fit["f_status"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"results.ssb": "spawning"}, r"results\.ssb.*spawning"),
        ({"results.ssb": "M"}, r"results\.ssb"),
        ({"fleets.com.observed": "pred_com_L_mt"}, r"fleets\.com\.observed"),
        ({"fleets.com.cv": [0.1, 0.2]}, r"fleets\.com\.cv.*give one, or 30"),
        ({"inputs.steepness.field": "set_steep"}, r"inputs\.steepness\.field.*is an array"),
        ({"inputs.steepness.field": "set_M_constant(1)"}, "name each number once"),
        ({"benchmarks.limit": "F30%"}, r"benchmarks\.limit.*not mapped"),
        ({"ensemble.method": "effective_bootstrap"}, "template"),
    ],
)
def test_a_fault_in_the_mapping_is_refused_at_its_key(keys, message, tmp_path):
    with pytest.raises(mcbe.InputError, match=message):
        run(mcbe.load("template").replace(keys), tmp_path / "store.zarr", trials=2)
    assert not (tmp_path / "store.zarr").exists()


def test_what_a_template_cannot_do_is_refused_by_name(store, tmp_path):
    with pytest.raises(mcbe.InputError, match="retrospective"):
        quietly(mcbe.diagnose, "template", retrospective=1)
    with pytest.raises(mcbe.InputError, match=r"\.rdat"):
        quietly(mcbe.export, store, tmp_path / "base.rdat")
