"""Structures that an assessment declares are checked, run and resumed by the one `mcbe run`."""

import pytest
from numpy.testing import assert_array_equal

import mcbe
from mcbe._ensemble.run.ensemble import Ensemble
from mcbe._models.assessment import checked
from mcbe._models.structures import structures_of
from tests.results.analysis.support import command
from tests.results.structures.support import HIGH_M, STRUCTURES, base, kept, run, stock
from tests.simulated import quietly

DRAWN_M = {"m": {"input": "natural_mortality.m", "distribution": "uniform", "lower": 0.2, "upper": 0.3}}


def declared(**edits):
    return structures_of(checked(stock(**edits)))


def test_a_run_is_stopped_resumed_extended_and_weighted_again(tmp_path, monkeypatch):
    store, compute, fitted = tmp_path / "it.zarr", Ensemble.compute, []

    def stopping(job, numbers):
        if fitted:
            raise KeyboardInterrupt
        fitted.extend(numbers)
        return compute(job, numbers)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt) as stop:
        patch.setattr(Ensemble, "compute", stopping)
        run(stock(ensemble__structures=STRUCTURES), store, 8)
    assert f"4 of 8 trials are safe in {store}." in stop.value.__notes__[0]
    assert any("No trial is kept of high_m" in text for text in quietly(mcbe.summary, store).warnings)

    trials = kept(run(stock(ensemble__structures=STRUCTURES), store, 21))
    assert trials["structure"].values.tolist() == ["base", "high_m"] * 10 + ["base"]
    assert_array_equal(trials["f_status"][::2], kept(base())["f_status"][:11])
    assert (trials["m"][1::2] == 0.3).all() and "Simulated data." in trials.attrs["description"]

    monkeypatch.setattr(Ensemble, "compute", None)
    again = kept(run(stock(ensemble__structures={"base": {}, "high_m": HIGH_M}), store, 21))
    assert again["trial_weight"].values[:2] == pytest.approx([0.5 / 11, 0.5 / 10])
    for structures in ({}, {"base": {}}, {"base": {}, "high_m": {"natural_mortality.m": 0.31}}):
        with pytest.raises(mcbe.InputError, match="the store was made with"):
            run(stock(ensemble__structures=structures), store, 21)
    with pytest.raises(mcbe.InputError, match="had no structures"):
        run(stock(ensemble__structures=STRUCTURES), base(), 60)


def test_a_grid_gives_every_combination_with_the_product_of_the_weights():
    grid = {
        "m": {"usual": {"structure_weight": 3}, "high": {"structure_weight": 1, **HIGH_M}},
        "h": {"steep": {}, "flat": {"recruitment.steepness": 0.5}},
    }
    structures = declared(ensemble__structure_grid=grid)
    weights = {name: own.weight for name, own in structures.items()}
    assert weights == {"usual+steep": 3 / 8, "usual+flat": 3 / 8, "high+steep": 1 / 8, "high+flat": 1 / 8}
    document = structures["high+flat"].assessment.document
    assert (document["natural_mortality"]["m"], document["recruitment"]["steepness"]) == (0.3, 0.5)


@pytest.mark.parametrize("keys", [HIGH_M, {"natural_mortality": {"m": 0.25}}, {"builds_on": "other"}])
def test_a_structure_that_sets_a_drawn_key_is_refused(keys):
    structures = {"it": keys, "other": HIGH_M}
    with pytest.raises(mcbe.InputError, match=r'structures.it.natural_mortality.m: the draw "m" replaces'):
        declared(ensemble__draws=DRAWN_M, ensemble__structures=structures)


def test_it_may_replace_or_delete_that_draw(tmp_path):
    structures = {
        "fixed": HIGH_M | {"ensemble.draws.m": "none"},
        "own": HIGH_M | {"ensemble.draws.m.upper": 0.4},
    }
    written = stock(ensemble__draws=DRAWN_M, ensemble__structures=structures).write(tmp_path / "stock")
    fixed, own = (each.assessment.settings.ensemble for each in structures_of(checked(written)).values())
    assert not fixed.draws and own.draws["m"].upper == 0.4
    assert "fixed  weight 0.5" in mcbe.check(written)


@pytest.mark.parametrize(
    ("structures", "words"),
    [
        ({"a": {"structure_weight": 1}, "b": {}}, "structures.b: has no structure_weight"),
        ({"a": {"structure_weight": -1}}, "a.structure_weight: give a number"),
        ({"a": {"structure_weight": "0.5"}}, "a.structure_weight: give a number"),
        ({"a": {"structure_weight": 0}}, "every structure_weight is 0"),
        ({"a": {"ensemble": {"seed": 2}}}, "a.ensemble.seed: is the same for all"),
        ({"a": {"weight": 0.5}}, "structures.a.weight"),
        ({"a": {"recruitment.sigmaa": 0.5}}, 'did you mean "sigma"'),
    ],
)
def test_a_bad_structure_is_refused_at_its_key(structures, words):
    with pytest.raises(mcbe.InputError) as refusal:
        declared(ensemble__structures=structures)
    assert words in str(refusal.value)


def test_a_failed_base_fit_stops_the_run_before_any_trial(tmp_path):
    hopeless = {"natural_mortality.m": 1e-9, "recruitment.log_r0": -700}
    folder = stock(ensemble__structures={"base": {}, "hopeless": hopeless}).write(tmp_path / "stock")
    status, _, err = command("run", folder, "-o", tmp_path / "it.zarr", "--trials", 4, "--workers", 1)
    assert status == 1 and 'structure "hopeless": the base fit did not converge' in err
    assert not (tmp_path / "it.zarr").exists()


def test_an_extension_moves_the_years_within_structures(tmp_path):
    structures = {"base": {}, "fewer": {"recruitment.deviations.years": [2002, 2017]}}
    quietly(mcbe.extend, stock(ensemble__structures=structures), 2022, tmp_path / "later")
    assert (
        "2019" in (tmp_path / "later" / "assessment.toml").read_text(encoding="utf-8").partition("fewer")[2]
    )
