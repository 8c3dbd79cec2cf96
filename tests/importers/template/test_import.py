"""Importing a template: the mapping that is written, and the comparison with ADMB."""

import os
import re
import shutil
from pathlib import Path

import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mcbe
from mcbe._formats.par import parse_par
from mcbe._formats.rdat import parse_rdat
from mcbe._formats.text import Text
from tests.admb.support import TEMPLATES
from tests.models.template.support import example
from tests.simulated import quietly

REAL = sorted(Path(os.environ["MCBE_TEMPLATES"]).glob("*/*.tpl")) if "MCBE_TEMPLATES" in os.environ else []


def imported(tmp_path, *changes, edits=None):
    source = example(tmp_path / "source", *changes)
    (source / "assessment.toml").unlink()
    shutil.copy(TEMPLATES / "stock.par", source)
    if edits:
        (edits, text) = tmp_path / "edits.toml", edits
        edits.write_text(text, encoding="utf-8")
    return quietly(mcbe.import_assessment, source, tmp_path / "stock", edits)


def test_the_import_writes_the_examples_mapping(tmp_path):
    result, by_hand = imported(tmp_path), mcbe.load("template").settings
    written = mcbe.load(result.folder).settings
    assert result.agrees and len(result.comparisons) == 1
    for section in ("fleets", "indices", "compositions"):
        for name, entry in by_hand[section].items():
            assert {key: own for key, own in entry.items() if key != "units"}.items() <= written[section][
                name
            ].items()
    assert all(
        written[section] == by_hand[section] for section in ("inputs", "results", "population", "audit")
    )


def test_an_analysts_own_names_are_mapped_too(tmp_path):
    names = [
        ("obs_cv_L_com", "com_L_cv"),
        ("obs_L_com", "obs_com_L"),
        ("obs_agec_com", "obs_com_agec"),
        ("nfish_agec_com", "nfish_com_agec"),
    ]
    written = mcbe.load(imported(tmp_path, *names).folder).settings
    assert (written["fleets"]["com"]["observed"], written["fleets"]["com"]["cv"]) == ("obs_com_L", "com_L_cv")
    assert written["compositions"]["com_ages"] == {"observed": "obs_com_agec", "fish": "nfish_com_agec"}


def test_data_that_are_left_alone_are_named(tmp_path):
    result = imported(tmp_path, ("obs_cv_cpue_trap", "spread"))
    assert any(
        "not bootstrapped" in note.message and "obs_cpue_trap" in note.message for note in result.notes
    )


def test_a_template_that_does_not_give_the_objective_of_its_par_disagrees(tmp_path):
    assert "objective is" in imported(tmp_path, ("fval += f_com_D;", "fval += 2 * f_com_D + 1;")).problems[0]


def test_a_template_that_is_not_bams_gets_a_fit_and_no_ensemble(tmp_path):
    result = imported(tmp_path, ("Fapex", "F_full"))
    assert result.agrees and "results" not in mcbe.load(result.folder).settings
    assert mcbe.fit(result.folder).objective == pytest.approx(result.comparisons[0].original, abs=1e-6)
    with pytest.raises(mcbe.InputError, match="an ensemble needs status"):
        mcbe.run(result.folder, tmp_path / "store.zarr", trials=2, progress=False)


def test_a_mistake_in_the_edits_names_their_file_and_writes_nothing(tmp_path):
    with pytest.raises(mcbe.InputError, match=r"edits\.toml, results\.extra"):
        imported(tmp_path, edits='results.extra = "no_such_variable"')
    assert not (tmp_path / "stock").exists()


@pytest.fixture(params=REAL or [None], ids=lambda path: path and path.parent.name)
def real(request):
    if request.param is None:
        pytest.skip("needs others' templates: set MCBE_TEMPLATES to a folder with one in each of its folders")
    return request.param


def test_a_real_template_reaches_admbs_optimum_and_its_trials_converge(real, tmp_path):
    result = quietly(mcbe.import_assessment, real, tmp_path / "stock")
    fit = quietly(mcbe.fit, result.folder)
    assert result.agrees and fit.max_gradient < 1e-3
    if real.with_suffix(".par").exists():
        theirs = parse_par(Text.read(real.with_suffix(".par"))).objective
        assert fit.objective < theirs + 1e-3 + 1e-6 * abs(theirs)
    if "ssb" in fit.dataset:
        series = parse_rdat(Text.read(real.with_suffix(".rdat")))["t.series"]
        assert_allclose(fit.dataset["ssb"], series["SSB"][: fit.dataset.sizes["year"]], rtol=1e-4)
        quietly(mcbe.run, result.folder, tmp_path / "store.zarr", trials=200, progress=False)
        assert (xr.open_zarr(tmp_path / "store.zarr")["max_gradient"] < 0.01).mean() >= 0.95


@pytest.mark.parametrize("stock", ["red_porgy", "greater_amberjack"])
def test_a_real_template_shows_where_inference_made_the_wrong_choice(stock, tmp_path):
    if not (sources := [path.parent for path in REAL if path.parent.name == stock]):
        pytest.skip(f"needs NOAA's template: set MCBE_TEMPLATES to a folder that holds {stock}/")
    (problem,) = quietly(mcbe.import_assessment, sources[0], tmp_path / "unedited").problems
    assert re.search("but not away from them.*_D", problem)
    edits = Path(__file__).parents[3] / "examples" / "bam" / f"{stock}.toml"
    assert quietly(mcbe.import_assessment, sources[0], tmp_path / "edited", edits).agrees
