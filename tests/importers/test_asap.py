"""ASAP's inputs against ASAP's own results: eleven real ones, and simulated ones with the rarer options."""

import re
import shutil
import tomllib
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcbe
from mcbe._formats.asap.dat import parse_asap
from mcbe._formats.asap.folder import read_files
from mcbe._formats.text import Text
from mcbe._importers.asap.convert import checked, draft_of
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.catch_age.peel import CatchAgePeel
from tests.results.analysis.support import scratch
from tests.simulated import projected, quietly, store_of

SIMULATED = Path(__file__).parents[1] / "data" / "asap"
TEXT = (SIMULATED / "constants" / "asap3.dat").read_text(encoding="utf-8")
LINES = TEXT.split("\n")
STOCKS = {
    "black_sea_bass_north": 9350.19049,
    "gb_haddock_2021": 14446.71348,
    "gb_yellowtail": 5133.46099,
    "mackerel_2023": 6128.31670,
    "north_sea_cod": 9184.57382,
    "rebuilt_fluke": 5245.70559,
    "rebuilt_pollock": 15151.75608,
    "redfish_2017": 20521.20684,
    "summer_flounder": 13964.70720,
    "tautog": 9668.08594,
    "white_hake": 14118.67790,
}


@cache
def imported(source):
    return quietly(mcbe.import_assessment, source, scratch() / f"asap_{source.name}")


def compared(result):
    return {row.quantity.partition(",")[0]: row for row in result.comparisons}


def line_after(heading, row=0):
    return LINES.index(f"# {heading}") + 1 + row


def changed(heading, text, row=0):
    lines = LINES.copy()
    lines[line_after(heading, row)] = text
    return "\n".join(lines)


def assessment_of(text):
    return checked(draft_of(parse_asap(Text("run.dat", text))))


def copied(tmp_path, *suffixes, stem="asap3"):
    (tmp_path / "run").mkdir()
    for suffix in suffixes:
        shutil.copy(SIMULATED / "constants" / f"asap3{suffix.lower()}", tmp_path / "run" / f"{stem}{suffix}")
    return tmp_path / "run"


@pytest.mark.parametrize("stock", STOCKS)
def test_a_real_run_agrees_and_is_fitted_as_well_from_its_guesses(shared, stock):
    result = imported(shared / "asap" / stock)
    rows = compared(result)
    assert result.problems == []
    assert {"spawners", "recruits", "reported F", "Fmsy" if stock == "tautog" else "F40%"} <= rows.keys()
    assert rows["objective"].mcbe == pytest.approx(STOCKS[stock], abs=1e-4)
    fit = quietly(mcbe.fit, result.folder)
    assert fit.converged
    assert fit.objective < STOCKS[stock] + 1e-4


def test_standard_errors_agree(shared):
    source = shared / "asap" / "mackerel_2023"
    ours, std = (
        quietly(mcbe.fit, imported(source).folder).dataset["standard_error"].to_series(),
        read_files(source).std,
    )
    for theirs, pattern in {
        "sel_params": "block",
        "log_recruit_devs": "recruitment.dev",
        "log_q_year1": "log_q",
    }.items():
        np.testing.assert_allclose(ours.filter(like=pattern), std[theirs][1], rtol=0.02)


@pytest.mark.parametrize(
    "name",
    ["constants", "fixed_first_f", "fleet_ages", "weighted_f", "none_die", "only_discards", "all_released"],
)
def test_the_rarer_options_agree(name):
    result = imported(SIMULATED / name)
    assert result.problems == []
    assert compared(result)["objective"].mcbe == pytest.approx(
        read_files(SIMULATED / name).par.objective, abs=1e-5
    )


def test_an_rdat_gives_the_same_comparison_as_a_par(tmp_path):
    result = quietly(mcbe.import_assessment, copied(tmp_path, ".DAT", ".RDAT", stem="RUN7"), tmp_path / "out")
    assert result.agrees
    assert (
        compared(result).keys()
        == compared(imported(SIMULATED / "constants")).keys()
        >= {"q steps", "F cap", "F0.1"}
    )


def test_a_dat_alone_has_nothing_to_compare_and_keeps_its_names(tmp_path):
    with pytest.warns(mcbe.AssessmentWarning, match="effective sample sizes"):
        result = mcbe.import_assessment(copied(tmp_path, ".dat") / "asap3.dat", tmp_path / "out")
    document = tomllib.loads((tmp_path / "out" / "assessment.toml").read_text(encoding="utf-8"))
    assert (result.comparisons, result.agrees, "imported" in document) == ((), True, False)
    assert {"Trawl", "Trawl_discards", "Hook_line"} <= document["fleets"].keys()
    assert {"Year_round", "Trawl_2"} <= document["indices"].keys()
    assert set(pd.read_csv(tmp_path / "out" / "Trawl_ages.csv")["fish"]) == {40}


def test_results_of_other_data_do_not_agree_and_leave_their_mark(tmp_path):
    source = copied(tmp_path, ".par", ".rdat")
    (source / "asap3.dat").write_text(changed("Landings sample sizes", "80 25.5"), encoding="utf-8")
    result = quietly(mcbe.import_assessment, source, tmp_path / "out")
    assert result.problems[0].startswith("landed ages is")
    assert "did not match ASAP" in " ".join(quietly(mcbe.fit, result.folder).warnings)


@pytest.mark.parametrize("suffix", [".par", ".rdat"])
def test_results_of_another_shape_are_refused(tmp_path, suffix):
    source = copied(tmp_path, suffix)
    (source / "asap3.dat").write_text(changed("Use flags", "1 0 0 0"), encoding="utf-8")
    with pytest.raises(mcbe.InputError, match=rf"asap3\{suffix}.*not from this input"):
        mcbe.import_assessment(source, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("name", "value"), [("sel_params[8]", "1e9"), ("log_Fmult_year1", "1e50 0")])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_absurd_estimates_are_refused_or_disagree(tmp_path, name, value):
    par = copied(tmp_path, ".dat", ".par", ".rdat") / "asap3.par"
    lines = par.read_text(encoding="utf-8").split("\n")
    lines[lines.index(f"# {name}:") + 1] = value
    par.write_text("\n".join(lines), encoding="utf-8")
    with suppress(mcbe.InputError):
        assert not quietly(mcbe.import_assessment, par.parent, tmp_path / "out").agrees


def test_a_fit_does_not_stall_on_a_step_in_selectivity(shared):
    """Only the start differs from the input whose optimum ASAP found."""
    edits = {"selectivity.block_1.a50.start": 1.04, "selectivity.block_1.width.start": 0.03}
    stepped = mcbe.load(imported(shared / "asap" / "north_sea_cod").folder).replace(edits)
    assert quietly(mcbe.fit, stepped).objective == pytest.approx(STOCKS["north_sea_cod"], abs=1e-4)


def test_results_without_their_input_are_refused(tmp_path):
    with pytest.raises(mcbe.InputError, match=r"exactly one input \.dat"):
        mcbe.import_assessment(copied(tmp_path, ".rdat") / "asap3.rdat", tmp_path / "out")


@pytest.mark.parametrize("text", ["", "\n".join(LINES[2:200])])
def test_a_dat_of_no_known_program_is_refused_as_such(tmp_path, text):
    (tmp_path / "run.dat").write_text(text, encoding="utf-8")
    with pytest.raises(mcbe.InputError, match="If it is ASAP's, it is cut short"):
        mcbe.import_assessment(tmp_path / "run.dat", tmp_path / "out")


def test_edits_are_laid_over_the_import(tmp_path):
    (tmp_path / "edits.toml").write_text('[benchmarks]\nlimit = "F30%"\n', encoding="utf-8")
    result = quietly(
        mcbe.import_assessment, SIMULATED / "constants", tmp_path / "out", tmp_path / "edits.toml"
    )
    assert result.agrees
    assert mcbe.load(result.folder).settings["benchmarks"]["limit"] == "F30%"


def test_months_that_look_like_fractions_get_a_warning(tmp_path):
    (tmp_path / "run.dat").write_text(changed("Months", "0.75 4.5 1 6"), encoding="utf-8")
    with pytest.warns(mcbe.AssessmentWarning) as caught:
        mcbe.import_assessment(tmp_path / "run.dat", tmp_path / "out")
    assert "the month of Year-round (0.75) looks like a fraction" in str(caught[0].message)


def test_a_fleet_whose_zero_catches_asap_cannot_fit_is_named(shared):
    notes = imported(shared / "asap" / "summer_flounder").notes
    assert [note.key for note in notes if "catch of 0" in note.message] == ["fleets.COMMDISC"]


def test_everything_downstream_runs(shared):
    draws = {
        "m": {"input": "natural_mortality.m", "distribution": "uniform", "lower": 0.15, "upper": 0.25},
        "h": {"input": "recruitment.steepness", "distribution": "uniform", "lower": 0.8, "upper": 1},
    }
    edits = {"ensemble": {"draws": draws, "restarts": "off"}, "benchmarks.life_history_years": [2014, 2018]}
    assessment = mcbe.load(imported(shared / "asap" / "white_hake").folder).replace(edits)
    store = store_of(assessment, "white_hake", 12)
    trials = mcbe.open(store)
    assert trials.sizes["trial"] == 12
    assert np.corrcoef(trials["m"], trials["f_limit"])[0, 1] > 0.8
    np.testing.assert_allclose(trials["f_current"], trials["f_reported"].sel(year=2018))
    assert (projected(store, replicates=50)["landings"] > 0).any()
    page = quietly(mcbe.report, store, scratch() / "white_hake.html")
    assert "mean F of ages 6-9" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["constants", "fixed_first_f"])
def test_a_peel_keeps_the_model_of_the_years_that_are_left(name):
    whole = checked(draft_of(read_files(SIMULATED / name).given))
    flat = {"recruitment.steepness": 1}  # The last year's life history then moves no recruits.
    before, after = (
        CatchAgeModel(each).evaluate(
            flat if "recruitment.steepness" in CatchAgeModel(each).parameter_names else {}
        )
        for each in (whole, CatchAgePeel(whole, 2007).assessment())
    )
    np.testing.assert_allclose(after.dataset["z_at_age"], before.dataset["z_at_age"][:7])
    np.testing.assert_allclose(after.dataset["numbers"][0, 1:], before.dataset["numbers"][0, 1:])


@pytest.mark.parametrize(
    ("heading", "row", "text", "words"),
    [
        ("Number of years", 0, "1e9", "a whole number from 2 to 500"),
        ("M", 3, "0.4 0.3 NA 0.25 0.24", "not a number"),
        ("M", 3, "0.4 0.3 0.25 0.24", "has 4 numbers, not 5"),
        ("Maturity", 2, "0 0 0.1 0.5 0.9 1", "has 6 numbers, not 5"),
        ("Landings of fleet 2", 9, "", "a heading comes after"),
        ("Landings of fleet 1", 1, "5 4 3 2 1 -999", "0 or more"),
        ("Landings of fleet 1", 1, "5 4 -999 2 1 100", "no negative number"),
        ("Weight pointers", 1, "3", "from 1 to 2"),
        ("Block 2", 6, "0 2 1 0.4", "above 0"),
        ("Months", 0, "-1 4.5 1 6 6", "more numbers than"),
        ("Index 1", 3, "1904 5 0.2 1 1 1 1 1 20", "each year in turn"),
        ("Landings CVs", 4, "0.1 1e-300", "not all but 0"),
        ("Landings sample sizes", 0, "99999999999 25", "from 0 to 1e"),
        ("Steepness", 0, "0.2", "above 0.2"),
        ("Test value", 0, "7 -23456", "closing test value"),
    ],
)
def test_damage_is_refused_at_its_line(heading, row, text, words):
    with pytest.raises(mcbe.InputError, match=words) as caught:
        assessment_of(changed(heading, text, row))
    assert caught.value.problems[0].place == f"line {line_after(heading, row) + bool(text)}"


def test_an_f_that_never_changes_is_refused_by_name():
    with pytest.raises(mcbe.InputError, match="same in every year"):
        assessment_of(changed("Phase of F steps", "-1"))


@settings(max_examples=150)
@given(
    token=st.sampled_from(list(re.finditer(r"(?m)(?:^|(?<=\d ))-?\d\S*", TEXT))),
    text=st.sampled_from(["0", "-1", "0.5", "3", "1e29", "5e-324", "1e400", "x", "", "1 1", None]),
)
@pytest.mark.filterwarnings("error")
def test_any_damaged_number_is_read_or_refused(token, text):
    """None cuts the file short. That, and a number too few or too many, must never pass."""
    is_in_comment = TEXT[TEXT.rfind("\n", 0, token.start()) + 1] == "#"
    damaged = TEXT[: token.start()] + ("" if text is None else text + TEXT[token.end() :])
    try:
        draft_of(parse_asap(Text("run.dat", damaged)))
    except mcbe.InputError as error:
        refused = error.problems[0].file
    else:
        refused = None
    assert refused == "run.dat" or is_in_comment or text not in ("", "1 1", "x", "1e400", None)
