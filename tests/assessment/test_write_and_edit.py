import numpy as np
import pytest
import tomlkit

import mcbe
from mcbe._assessment.edits import with_changes, with_inputs
from mcbe._assessment.overlay import overlay
from mcbe._assessment.write import files, fingerprints, write
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.loading import build, from_files, load


def test_any_inputs_survive_a_round_trip_to_the_bit(small, tmp_path):
    inputs = small.inputs
    values = inputs.values * np.random.default_rng(1).uniform(0.99, 1, len(inputs.values))
    values[inputs.scalars["compositions.lengths.data_weight"].slot] = 1
    write(with_inputs(small, values), tmp_path / "é t")
    again = load(tmp_path / "é t")
    np.testing.assert_array_equal(again.inputs.values, values)
    assert "# a comment that edits must keep" in again.text
    assert again.settings.recruitment.steepness.prior == small.settings.recruitment.steepness.prior
    assert again.settings.growth["female"].t0.same_as == "growth.population.t0"


def test_a_trial_does_not_compound_a_multiplier(small):
    twice = {
        "input": "reproduction.spawning_time",
        "distribution": "uniform",
        "lower": 1,
        "upper": 2,
        "multiply": True,
    }
    assessment = with_changes(small, {"ensemble": {"draws": {"twice": twice}}})
    values = assessment.inputs.values.copy()
    values[assessment.inputs.slots_of("reproduction.spawning_time")] = 0.9
    trial = with_inputs(assessment, values).settings
    assert trial.reproduction.spawning_time.value == 0.9
    assert list(trial.ensemble.draws) == ["m", "length_weight"]


def test_an_assessment_made_in_memory_is_written_as_toml(small):
    again = from_files(files(build(small.document, small.tables)))
    assert again.document == small.document
    assert fingerprints(again) == fingerprints(small)


def test_nothing_is_overwritten_or_half_written(small, tmp_path):
    (tmp_path / "ages.csv").write_text("mine")
    with pytest.raises(mcbe.InputError, match=r"already holds ages\.csv"):
        write(small, tmp_path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("ages.csv", "mine")]


@pytest.mark.parametrize(
    ("edits", "parts"),
    [
        ({"ensemble": {"trials": 5, "seed": 9, "filters": {"max_gradient": 1}}}, set()),
        ({"growth": {"population": {"linf": {"value": 800.0}}}, "benchmarks": {"msst": 0.75}}, set()),
        ({"growth": {"population": {"cv": {"upper": 0.4}}}}, {"assessment.toml: growth"}),
        ({"ensemble": {"draws": {"m": {"upper": 0.4}}}}, {"assessment.toml: ensemble"}),
        ({"fleets": {"pêche": "none"}}, {"assessment.toml: fleets", "landings.csv"}),
    ],
)
def test_fingerprints_follow_the_meaning(edits, parts, small):
    changed = fingerprints(with_changes(small, edits))
    assert {part for part, digest in fingerprints(small).items() if changed[part] != digest} == parts


TEXT = """
[a]
form = "x"
p = { start = 1, lower = 0, upper = 2 }
selectivity = { 1990 = "early", 2000 = "late" }
ages = { 1 = 0.5 }
"""


@pytest.mark.parametrize(
    "parse", [tomlkit.parse, lambda text: tomlkit.parse(text).unwrap()], ids=["tomlkit", "dict"]
)
@pytest.mark.parametrize(
    ("key", "edit", "expected"),
    [
        ("p", {"upper": 3}, {"start": 1, "lower": 0, "upper": 3}),
        ("p", {"value": 1.5}, {"value": 1.5}),
        ("p", 1.5, 1.5),
        ("p", "none", None),
        ("selectivity", {"1995": "only"}, {"1995": "only"}),
        ("ages", {"2": 1}, {"1": 0.5, "2": 1}),
        ("new", {"k": [1, 2], "gone": "none"}, {"k": [1, 2]}),
        ("absent", {"gone": "none"}, None),
    ],
)
def test_overlay(parse, key, edit, expected):
    edited = tomlkit.parse(
        tomlkit.dumps(overlay(parse(TEXT), {"a": {key: edit}}, CatchAgeSettings))
    ).unwrap()["a"]
    assert edited.get(key) == expected
    assert edited["form"] == "x"


def test_another_form_replaces_the_table():
    assert overlay(tomlkit.parse(TEXT), {"a": {"form": "y"}}, CatchAgeSettings).unwrap() == {
        "a": {"form": "y"}
    }


def test_edits_leave_the_original_alone_and_reach_unused_columns(small):
    changed = with_changes(small, {"natural_mortality": {"column": "m_high"}})
    assert changed.settings.natural_mortality.column == "m_high"
    assert small.document["natural_mortality"]["column"] == "M"
