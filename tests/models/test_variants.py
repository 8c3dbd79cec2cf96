"""A variant may build on others, and a shorter span of years cuts its data."""

import numpy as np
import pytest

import mcbe
from mcbe._assessment.write import fingerprints
from mcbe._models.assessment import checked
from mcbe._models.registry import model_for
from mcbe._models.variants import for_one_fit, sensitivity_runs, variant, variants
from tests import stocks

pytestmark = pytest.mark.filterwarnings("ignore::mcbe.AssessmentWarning")
DECLARED = {
    "old": {"natural_mortality.max_age": 45, "recruitment": {"steepness": 0.7}},
    "steep": {"recruitment.steepness": 0.9},
    "both": {"builds_on": ["old", "steep"], "recruitment.sigma": 0.5},
    "last": {"builds_on": "both", "years": [1972, 2020]},
}


def test_a_variant_has_the_changes_of_those_that_it_builds_on_in_their_order():
    last = variants(checked("tilefish"), DECLARED, "runs", ["last"])["last"]
    document = last.assessment.document
    assert (document["natural_mortality"]["max_age"], document["years"]) == (45, [1972, 2020])
    assert (document["recruitment"]["steepness"], document["recruitment"]["sigma"]) == (0.9, 0.5)
    assert set(last.keys) == {
        "natural_mortality.max_age",
        "recruitment.steepness",
        "recruitment.sigma",
        "years",
    }


def test_a_run_that_is_asked_for_alone_still_builds_on_those_declared():
    stock = checked(mcbe.load("tilefish").replace({"diagnostics.sensitivities": DECLARED}))
    (run,) = sensitivity_runs(stock, {"both": DECLARED["both"]}).values()
    assert run.assessment.document["natural_mortality"]["max_age"] == 45


@pytest.mark.parametrize(
    ("declared", "message"),
    [
        ({"a": {"builds_on": "b"}, "b": {"builds_on": "a"}}, r"runs.a.builds_on.*circular \(a on b on a\)"),
        (
            {"high": {"recruitment.sigma": 1}, "b": {"builds_on": "hihg"}},
            'runs.b.builds_on.*did you mean "high"',
        ),
    ],
)
def test_a_faulty_link_is_named(declared, message):
    with pytest.raises(mcbe.InputError, match=message):
        variants(checked("tilefish"), declared, "runs")


@pytest.mark.parametrize("example", ["tilefish", "amberjack"])
def test_fewer_last_years_are_a_retrospective_peel(example):
    first, last = mcbe.load(example).settings["years"]
    runs = mcbe.diagnose(
        example, sensitivities={"short": {"years": [first, last - 1]}}, retrospective=1, workers=1
    )
    assert runs["sensitivities"]["objective"].item() == runs["retrospective"]["objective"].item()


def test_a_later_first_year_equals_the_assessment_cut_by_hand():
    tilefish = mcbe.load("tilefish")
    tables = {
        file: table[table["year"] >= 1990] for file, table in tilefish.tables.items() if "year" in table
    }
    by_hand = tilefish.replace({"years": [1990, 2022], "recruitment.deviations.years": [1990, 2019]}, tables)
    assert fingerprints(checked(tilefish.replace({"years": [1990, 2022]}))) == fingerprints(checked(by_hand))


def test_a_draw_goes_with_the_years_that_it_changed():
    draw = {"input": "fleets.handline.observed", "multiply": True, "years": [2021, 2022]}
    draw |= {"distribution": "uniform", "lower": 0.9, "upper": 1.1}
    cut = variant(
        checked(mcbe.load("tilefish").replace({"ensemble.draws.late": draw})), {"years": [1972, 2020]}
    )
    assert list(cut.assessment.settings.ensemble.draws) == list(checked("tilefish").settings.ensemble.draws)
    assert "The draw late has nothing left to change, and is dropped." in cut.notes


@pytest.mark.parametrize("stock", ["red_grouper", "red_snapper"])
def test_real_stocks_start_after_their_blocks_pools_and_assumed_f(shared, stock):
    whole = for_one_fit(checked(stocks.imported(shared, stock).folder))
    cut = variant(whole, {"years": [2001, whole.settings.years[1]]}).assessment
    assert np.isfinite(model_for(cut).evaluate({}).objective)
    assert min(table["year"].min() for table in cut.tables.values() if "year" in table) == 2001
