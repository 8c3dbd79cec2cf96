"""Bad input gets one clear error, and leaves the store alone."""

import pytest

import mcbe
from mcbe._assessment.edits import with_changes
from mcbe._results.projection.settings import make_request
from tests.results.projection.support import project, simulated


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("strat = 2020", 'projection.strat: unknown key; did you mean "start"'),
        ("start = 2016", "projection.start: 2016 is not after the assessment's last year; give 2017"),
        ("start = 2020\nend = 2019", "projection.end: 2019 is before 2020"),
        ("start = 20200", "projection.end: 20209 is more than 5,000 years ahead"),
        ("replicates = 10000000", "projection.replicates: replicates × years"),
        ("interim = { landings = 5 }", "projection.interim: no year is left"),
        ("start = 2019\ninterim.landings = { 2019 = 5 }", "2019 is not an interim year; give 2017 to 2018"),
        ("scenarios.a = {}", "scenarios.a: give exactly one rule"),
        ("scenarios.a = { f = 0.1, pstar = 0.3 }", "scenarios.a: give exactly one rule"),
        ("scenarios.a = { f = 0.1, landings = 3 }", "scenarios.a: f and landings overlap"),
        ("scenarios.a = { f = { 2020 = 1 }, catch = { 2020 = 3 } }", "f and catch overlap"),
        ("scenarios.a = { f = { 2015 = 0.1 } }", "scenarios.a: 2015 is before the rule starts"),
        ("scenarios.a = { f = 0.1, start = 1 }", "scenarios.a.start: 1 is not after"),
        ("scenarios.a = { pstar = 30 }", "scenarios.a.pstar: 30 is not between 0 and 1; write 0.3"),
        ("scenarios.a = { f = -0.1 }", "scenarios.a.f: -0.1 is impossible"),
        ("scenarios.a = { f = nan }", "scenarios.a.f: nan is not an F"),
        ("scenarios.a = { f = 'MSY' }", "scenarios.a.f: 'MSY' is not an F"),
        ("scenarios.a = { f = '75 * Fmsy' }", 'write a share like "75% Fmsy"'),
        ("scenarios.a = { landings = -1 }", "scenarios.a.landings: must be greater than or equal to 0"),
        ("scenarios.a.rebuild.year = 2010", "scenarios.a.rebuild.year: is before the rule starts"),
        ("[scenarios.a]\nf = 1", "scenarios: unknown key; put the settings under [projection]"),
    ],
)
def test_a_mistake_in_a_file_is_named_with_its_place_and_fix(tmp_path, text, message):
    file = tmp_path / "advice.toml"
    file.write_text(f"[projection]\n{text}\n", encoding="utf-8")
    with pytest.raises(mcbe.InputError) as caught:
        make_request({}, file, {}, last_year=2016)
    assert str(caught.value).startswith(f"{file}, ") and message in str(caught.value)


def test_arguments_replace_keys_and_scenarios_inherit_them():
    stored = {
        "start": 2018,
        "recruitment": {"sigma": 0.5},
        "scenarios": {
            "a": {"f": 0},
            "b": {"f": {"2022": 0}},
            "c": {"f": 0, "start": 2017, "recruitment": {"sigma": 0}},
        },
    }
    request = make_request(stored, None, {"start": 2020, "recruitment": {"vary_to_age": 2}}, last_year=2016)
    found = [(plan.start, plan.recruitment.sigma, plan.recruitment.vary_to_age) for plan in request.plans]
    assert found == [(2020, 0.5, 2), (2022, 0.5, 2), (2017, 0, 2)]
    assert request.years == range(2017, 2032)
    with pytest.raises(mcbe.InputError, match=r"^start: 2000 is not after"):
        make_request(stored, None, {"start": 2000}, last_year=2016)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"recruitment": {"mean_of": (2010, 2017)}},
            "recruitment.mean_of: the assessment's years are 2001 to 2016",
        ),
        ({"recruitment": {"vary_to_age": 9}}, "recruitment.vary_to_age: the assessment's ages are 1 to 8"),
        (
            {"scenarios": {"a": {"f": "F0.001%"}}},
            "scenarios.a: F0.001% is not found in the base fit",
        ),
    ],
)
def test_what_the_ensemble_cannot_do_is_refused(store, options, message):
    with pytest.raises(mcbe.InputError, match=message):
        project(store, save=True, **options)
    assert not (store / "projections").exists()


def test_a_store_that_keeps_no_trial_is_refused(store):
    edits = {"ensemble": {"filters": {"ranges": {"mortality": {"below": 0.01}}}}}
    mcbe.run(with_changes(simulated(), edits), store, progress=False)
    with pytest.raises(mcbe.InputError, match="no trial is kept"):
        project(store)
