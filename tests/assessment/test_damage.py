"""Data that are damaged, unused or impossible are refused or named, in both models."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mcbe
from mcbe._assessment.edits import with_changes
from mcbe._assessment.examples import example_folders
from mcbe._assessment.tables.table import table_text
from mcbe._assessment.write import fingerprints
from mcbe._models.loading import load

INTACT = {
    "catch_age": Path(__file__).parents[1] / "cases" / "plus-group-header-advice",
    "tables at age": Path(__file__).parents[1] / "cases" / "small-cpue-at-age",
    "production": example_folders()["amberjack"],
}
TABLES = [
    *(("catch_age", file) for file in ("landings.csv", "indices.csv", "trawl_ages.csv")),
    ("tables at age", "at_age.csv"),
    *(("production", file) for file in ("landings.csv", "indices.csv")),
]
DAMAGES = ("blank", "text", "error", "row lost", "column lost", "row cut", "ends early")


@pytest.fixture(scope="module")
def intact():
    found = {name: load(folder) for name, folder in INTACT.items()}
    assert not any(assessment.cautions for assessment in found.values())
    return found


def damaged(rows, damage, row, column):
    rows = [list(cells) for cells in rows]
    if damage == "row lost":
        del rows[row]
    elif damage == "ends early":
        del rows[row:]
    elif damage == "row cut":
        del rows[row][max(column, 1) :]
    elif damage == "column lost":
        rows = [cells[:column] + cells[column + 1 :] for cells in rows]
    else:
        rows[row][column] = {"blank": "", "text": "see note", "error": "#N/A"}[damage]
    return "".join(",".join(cells) + "\n" for cells in rows)


def leaves_no_trace(model, file, damage, header):
    """An index or a sample may skip any year, and an index without CVs may leave one blank."""
    may_skip = file in ("indices.csv", "trawl_ages.csv") and damage in ("row lost", "ends early")
    return may_skip or (model, file, damage, header) == ("production", "indices.csv", "blank", "observed")


@settings(max_examples=80)
@given(table=st.sampled_from(TABLES), damage=st.sampled_from(DAMAGES), data=st.data())
def test_no_loss_that_the_files_show_passes_in_silence(table, damage, data, intact, tmp_path):
    model, file = table
    folder = shutil.copytree(INTACT[model], tmp_path / model, dirs_exist_ok=True)
    rows = [line.split(",") for line in (folder / file).read_text(encoding="utf-8").splitlines()]
    row = data.draw(st.sampled_from([1, len(rows) - 1]) | st.integers(1, len(rows) - 1))
    column = data.draw(st.integers(0, len(rows[0]) - 1))
    assume(not leaves_no_trace(model, file, damage, rows[0][column]))
    (folder / file).write_text(damaged(rows, damage, row, column), encoding="utf-8")
    try:
        found = load(folder)
    except mcbe.InputError as error:
        assert file in str(error) or "column" in str(error)
    else:
        assert found.cautions or fingerprints(found) == fingerprints(intact[model])


@pytest.fixture
def new_cautions(saved, small):
    return lambda **changes: [
        caution for caution in saved(**changes).cautions if caution not in small.cautions
    ]


@pytest.mark.parametrize(
    ("table", "old", "new", "expected"),
    [
        ("ages", "0.05,0.3", ",0.3", "do not sum to 1 in 2004 (0.95)"),
        ("ages", "2006,25,400,0,", "2006,25,400,#N/A,", "row 5, column 1: a spreadsheet's error"),
        ("landings", "42,0.05,1.2", "42,0.05, - ", "row 5, column bootstrap_cv: a dash"),
        ("landings", "42,0.05,1.2", "42,0.05", "row 5: has fewer cells"),
        ("landings", "2003,4.125", "2003,", "row 8, column observed: has a CV but no value"),
        ("female_lengths", "3.1,455", "3.1,", "row 5, column length: is missing"),
        ("at_age", "3,0.25", "3,25", "25 at age 3 is far from"),
        ("assessment", 'units = "g"', 'units = "kg"', "a fish of 800 mm weighs 5.12e+03 kg"),
        ("assessment", "k = 0.25", "k = 25", "growth.population.k is 25"),
        ("assessment", "\nm = 0.2", "\nm = 20", "Natural mortality is 20"),
        ("assessment", "linf = 700", "linf = 70", "female_lengths.csv average"),
        ("assessment", "[fleets.lines]", "[fleets.lines]\ncv = 0.2", "fleets.lines.cv = 0.2 is not used"),
        ("assessment", '"1000 fish"', '"1000 fish x 1000"', 'is read as plain "1000 fish"'),
    ],
)
def test_a_doubtful_value_gets_one_warning(table, old, new, expected, new_cautions):
    found = new_cautions(**{table: lambda text: text.replace(old, new, 1)})
    (message,) = [caution for caution in found if not caution.startswith("Fleet pêche")]
    assert expected in message


@pytest.mark.parametrize(
    "label", ["t x 1000", "lb (1000s)", "lb ('000)", "fish in thousands", "kg 10^3", "t - millions"]
)
def test_a_multiplier_in_a_units_label_is_refused(label, problems):
    (message,) = problems({"fleets.lines.units": label})
    assert "fleets.lines.units" in message and "only a label" in message


@pytest.mark.parametrize(
    "label", ["1000 lb gutted", "t (1000 kg)", "fish of age 1+", "kg since 2000", "lb whole"]
)
def test_other_labels_pass(label, small):
    assert with_changes(small, {"fleets.lines.units": label}).cautions == small.cautions


def test_a_column_that_a_sensitivity_run_uses_is_not_unused(small):
    run = {"diagnostics.sensitivities.high": {"natural_mortality": {"column": "m_high"}}}
    assert ['"m_high"' in " ".join(found.cautions) for found in (small, with_changes(small, run))] == [
        True,
        False,
    ]


def test_a_production_fit_starts_with_the_warnings_of_its_files():
    amberjack = mcbe.load("amberjack")
    tables = amberjack.tables
    changed = {
        "landings.csv": tables["landings.csv"][:-1],
        "indices.csv": tables["indices.csv"].assign(cv=0.2),
    }
    with pytest.warns(mcbe.AssessmentWarning):
        unread, ended, *_ = mcbe.fit(amberjack.replace(tables=changed)).warnings
    assert 'under "cv" are not read' in unread and "Fleet all has no value after" in ended


def test_indices_that_all_end_early_are_named():
    amberjack = load("amberjack")
    cut = with_changes(
        amberjack, tables={"indices.csv": amberjack.tables["indices.csv"].query("year < 2004")}
    )
    assert [caution.partition(",")[0] for caution in cut.cautions] == ["No index has data after 2003"]


def test_samples_from_before_a_fleets_first_catch_are_named(small):
    (message,) = set(with_changes(small, {"compositions.ages.fleet": "pêche"}).cautions) - set(small.cautions)
    assert "ages.csv has samples of 2002, but the catches of fleet pêche begin only in 2003" in message


def test_a_last_year_with_only_catches_is_named(new_cautions):
    cut = dict.fromkeys(["indices", "ages", "lengths"], lambda text: text.strip().rpartition("\n")[0])
    (message,) = new_cautions(**cut)
    assert message.startswith("No index or composition has data after 2005")


def test_a_year_left_out_of_a_yearly_table_is_named(small, new_cautions):
    first = small.tables["maturity.csv"].query("year == 2001")
    yearly = pd.concat([first.assign(year=year) for year in range(2001, 2006)])
    (message,) = new_cautions(maturity=lambda _: table_text(yearly))
    assert "maturity.csv has no values for 2006" in message


def test_only_the_problems_that_are_printed_are_worded(problems):
    *shown, rest = problems(indices=lambda text: text + "survey,2001,1.2,0.2\n" * 5000)
    assert len(shown) == 40 and rest == "indices.csv: 4,960 more problems are not shown"
