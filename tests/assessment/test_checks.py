"""Mistakes in assessment.toml."""

from copy import deepcopy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcbe
from mcbe._assessment.write import fingerprints
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.loading import build


def draw(key, distribution="uniform", **terms):
    return {"ensemble.draws.d": {"input": key, "distribution": distribution, **terms}}


PAIR = ["recruitment.sigma", "initial.f"]
SCALED = {"form": "lorenzen_2022", "max_age": 20, "first_scaling_age": 2}
MISTAKES = [
    ({"recruitment.sigam": 0.6}, 'did you mean "sigma", which is given too?'),
    (
        {"recruitment.sigam": 0.6, "recruitment.sigma": "none"},
        'recruitment.sigam: unknown key; did you mean "sigma"?',
    ),
    (
        {"selectivity.lines.a50.strat": 2, "selectivity.lines.a50.start": "none"},
        "lines.a50.strat: unknown key; did",
    ),
    (
        {"selectivity.lines.form": "logisitc"},
        'selectivity.lines.form: "logisitc" is unknown; did you mean "logistic"?',
    ),
    ({"selectivity.lines.a50.start": 9}, "selectivity.lines.a50: start 9 is outside its bounds, 0.5 to 5"),
    ({"recruitment.sigma": "none"}, "recruitment: give exactly one of sigma, sigma_from"),
    ({"recruitment.sigma": "0.6"}, "without quotation marks"),
    ({"weight.population.form": "powr"}, 'did you mean "power"?'),
    (draw("growth.population.t0", lower=9, upper=0), "lower (9) must be below upper (0)"),
    ({"format_version": 2}, "install a newer mcbe"),
    ({"model": "catchage"}, 'did you mean "catch_age"?'),
    ({"years": [1, 2006]}, "years: give from 2 to 500 years"),
    ({"ages": [-1, 5]}, "give 0 or more"),
    ({"ages": [1, 10**9]}, "at most 200"),
    ({"ensemble.trials": 10**8}, "ensemble.trials: must be less than or equal to 10000000"),
    ({"tables.landings": "../landings.csv"}, "not a file name within the folder"),
    ({"tables.landings": "C:\\landings.csv"}, "not a file name within the folder"),
    ({"tables.landings": "landing.csv"}, 'did you mean "landings.csv"?'),
    ({"compositions.lengths.file": "ages.csv"}, "already the file of compositions.ages.file"),
    (
        {"fleets.lines.selectivity": "line"},
        'fleets.lines.selectivity: there is no selectivity "line"; did you',
    ),
    ({"fleets.lines.selectivity": {2001: "lines", 2040: "young"}}, "2040 is outside the model's years"),
    (
        {"fleets.lines.assumed_f": [{"years": [2003, 2003], "mean_of": [2003, 2003]}]},
        "lines has no catch from",
    ),
    ({"fleets.released.discard_mortality": 0}, "must be above 0"),
    ({"selectivity.Lines": {"form": "ones"}}, "too alike"),
    (
        {"selectivity.a": {"form": "copy", "of": "b"}, "selectivity.b": {"form": "largest", "of": ["a"]}},
        "circular",
    ),
    ({"selectivity.young.flat_from_age": "none"}, "missing age: 4, 5"),
    ({"selectivity.young.ages.9": 1}, "9 is outside the model's ages"),
    ({"selectivity.young.ages.2": {"same_as_age": 2}}, "age 2 has no value of its own"),
    ({"weight.gutted.of": "gutted"}, "circular"),
    ({"growth.female.t0": 1.5}, "leaves the youngest fish no length"),
    ({"growth.female.sd": "growth.female.t0"}, "is itself shared"),
    ({"growth.female.sd": "growth.population.t0"}, "is or can be drawn as -0.5, but must be above 0"),
    ({"growth.female.sd": "growth.population.sd"}, 'there is no input "growth.population.sd"'),
    ({"growth.female.cv": 14}, "like a percentage"),
    ({"weight.gutted.ratio": "growth.population.cv"}, "cannot be estimated"),
    (
        {"compositions.lengths.growth": "female"},
        "growth.female: compositions.lengths.growth needs the spread",
    ),
    ({"compositions.ages.fleet": "nets"}, 'there is no fleet "nets"'),
    ({"compositions.ages.pool": {2003: {2002: 1}}}, "ages.csv has no row for 2003"),
    ({"compositions.ages.pool": {2002: {2000: 1}}}, "2000 is outside the model's years"),
    ({"indices.survey.q_density": {"power": 0.1, "first_age": 6}}, "6 is outside the model's ages"),
    ({"recruitment.deviations.years": [2002, 2007]}, "2007 is outside the model's years"),
    ({"recruitment.later_years_mean_of": [2001, 2003]}, "outside the years of the deviations"),
    ({"initial.selectivity": "old"}, 'there is no selectivity "old"'),
    ({"benchmarks.current_years": 7}, "7 is outside the number of years"),
    ({"benchmarks.msst": 75}, "benchmarks.msst: 75 is impossible"),
    ({"reweighting.compositions": ["lengths"]}, "weights itself"),
    ({"compatibility.drop_old_ages": ["lengths"]}, 'there is no age composition "lengths"'),
    ({"ensemble.filters.ranges.r0": {"above": 2, "below": 1}}, "no trial is above 2 and below 1"),
    (draw("recruitment.sigma", "normal", mean=0.6, sd=0.15), "must be above 0; keep it within that by lower"),
    (draw("recruitment.steepness", "beta", alpha=5, beta=2), "must be above 0.2"),
    (draw("recruitment.sigma", "integer", lower=0, upper=2), "can make recruitment.sigma 0,"),
    (draw("recruitment.sigma", "normal", mean=0.6, sd=0.1, lower=3), "leave almost none"),
    (draw("recruitment.sigma", "lognormal", mean=0.6, cv=20), "looks like a percentage"),
    (
        draw("reproduction.spawning_time", lower=1, upper=3, multiply=True),
        "can make reproduction.spawning_time 1.5",
    ),
    (draw("recruitment.log_r0", lower=1, upper=2), "is estimated, so a draw would be lost"),
    (draw("recruitment.sigm", lower=1, upper=2), 'did you mean "recruitment.sigma"?'),
    (draw("growth.female.t0", lower=-1, upper=0), "shares growth.population.t0; draw that instead"),
    (draw("natural_mortality.m", lower=0.1, upper=0.2), "already drawn by m"),
    (draw("fleets.lines.observed", lower=1, upper=2), "add multiply = true"),
    (draw("fleets.lines.observed", lower=1, upper=2, multiply=True, years=[1, 2]), "no values in the years"),
    (draw("at_age.m_high", lower=1, upper=2, multiply=True), "nothing uses the column"),
    (
        draw("at_age.maturity", lower=1, upper=2, multiply=True),
        "reproduction.maturity: is or can be drawn as 2",
    ),
    (draw("compositions.lengths.data_weight", lower=1, upper=2), "draw multiplier"),
    (draw(PAIR, "multivariate_normal", covariance=[[1, 2], [2, 1]]), "not positive definite"),
    (draw(PAIR, "multivariate_normal", covariance=[[1]]), "2 inputs need 2 means"),
    (draw(PAIR, "multivariate_normal", covariance=[[1e-4, 0], [0, 1e-2]]), "can make initial.f -0.55"),
    (
        draw("growth.population.t0", lower=-1, upper=0) | {"growth.female.k": "growth.population.k"},
        "cannot be refit",
    ),
    ({"ensemble.draws.Year": draw("initial.f", lower=0, upper=1)["ensemble.draws.d"]}, "taken in the store"),
    (
        {"ensemble.draws.a/b": draw("initial.f", lower=0, upper=1)["ensemble.draws.d"]},
        "cannot be a draw's name",
    ),
]
WITHOUT_DRAWN_M = [
    ({"natural_mortality": SCALED | {"first_scaling_age": 21}}, "must be at least 1 and at most 20"),
    ({"natural_mortality": SCALED | {"max_age": 5}, "benchmarks.msst": "1 - M"}, "needs M below 1"),
    ({"natural_mortality": {"form": "charnov"}, "benchmarks.msst": "1 - M"}, "needs a constant M"),
    (
        {
            "natural_mortality": SCALED | {"form": "lorenzen_1996", "weight": "table"},
            "weight.table": {"form": "table", "column": "M", "units": "kg"},
        },
        "needs weights beyond the plus group",
    ),
]
MISTAKES += [(edits | {"ensemble.draws.m": "none"}, expected) for edits, expected in WITHOUT_DRAWN_M]


@pytest.mark.parametrize(("edits", "expected"), MISTAKES, ids=[expected for _, expected in MISTAKES])
def test_a_mistake_gets_one_message(edits, expected, problems):
    (message,) = problems(edits)
    assert expected in message


def test_all_mistakes_are_reported_at_once(problems):
    def mistype(text):
        for old, new in [
            ("slope", "slop"),
            ("start = 12", "start = 2"),
            ('"gutted"', '"guted"'),
            ("= 0.1\n", "= -1\n"),
        ]:
            text = text.replace(old, new)
        return text

    found = problems(
        assessment=mistype,
        landings=lambda text: text.replace("20.5", "-1").replace("42,0.05", "42,5"),
        indices=lambda text: text.replace("2002", "2001"),
    )
    assert {message.split(":")[0] for message in found} == {
        "assessment.toml, selectivity.lines.slop",
        "assessment.toml, recruitment.log_r0",
        "assessment.toml, fleets.lines.weight",
        "assessment.toml, ensemble.draws.m",
        "landings.csv, row 2, column observed",
        "landings.csv, row 5, column cv",
        "indices.csv, row 3",
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_saved_by_notepad_loads(encoding, saved, small):
    loaded = saved(assessment=lambda text: text.replace("\n", "\r\n").encode(encoding))
    assert fingerprints(loaded) == fingerprints(small)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("x = 0,5", "line 1: `x = 0,5` is not valid TOML"),
        ("x = “a”", "use plain quotation marks"),
        ("x = TRUE", "in lower case"),
        ("x = " + "[" * 5000 + "]" * 5000, "nested more than 20"),
        ("a" + ".a" * 50_000 + " = 1", "nested more than 20"),
        ("x = " + "9" * 400, "too large"),
        ("#" * 1_000_001, "larger than the limit of 1 MB"),
    ],
    ids=range(7),
)
def test_unreadable_toml_is_refused_with_its_cause(line, expected, problems):
    (message,) = problems(assessment=lambda text: f"{line}\n{text}")
    assert expected in message


def places(node):
    for key, item in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(item, dict | list):
            yield from places(item)


@settings(max_examples=40)
@given(
    st.data(),
    st.sampled_from(["", "x", "initial.f", 0, -1, 2.5, 2**62, 1e308, True, [], [1], {}, {"form": []}]),
)
def test_any_value_anywhere_is_refused_or_gives_a_model(small, data, value):
    document = deepcopy(small.document)
    found = list(places(document))
    node, key = found[data.draw(st.integers(0, len(found) - 1))]
    node[key] = value
    try:
        assessment = build(document, small.tables)
    except mcbe.InputError as error:
        assert all(problem.message for problem in error.problems)
    else:
        assert "fleets.lines.log_f.2001" in CatchAgeModel(assessment).parameter_names
