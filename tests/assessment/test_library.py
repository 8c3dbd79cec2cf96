"""An assessment as users hold it, and dotted keys, which mean the same wherever they are given."""

import pandas as pd
import pytest

import mcbe
from mcbe._models.assessment import checked
from mcbe._models.variants import sensitivity_runs
from tests.assessment.conftest import SMALL
from tests.simulated import case, quietly


@pytest.fixture(scope="module")
def stock():
    return mcbe.load(SMALL)


def test_an_assessment_never_changes(stock):
    stock.settings["years"][0] = 1
    stock.tables["landings.csv"]["observed"] = 0.0
    changed = stock.replace({"name": "Another"})
    assert stock.settings["years"][0] == 2001 and stock.tables["landings.csv"]["observed"].any()
    assert (stock.name, changed.name) == ("Small stock", "Another")
    with pytest.raises(AttributeError):
        stock.name = "Another"


def test_it_is_the_same_when_built_from_its_parts_or_written(stock, tmp_path):
    built = mcbe.Assessment.from_dict(stock.settings, stock.tables)
    for again in (built, mcbe.load(built.write(tmp_path / "copy"))):
        assert again.settings == stock.settings
        for file, table in stock.tables.items():
            pd.testing.assert_frame_equal(again.tables[file], table)


def test_every_name_that_a_draw_takes_changes_that_number_alone(stock):
    inputs = checked(stock).inputs
    names = [
        name
        for name, scalar in inputs.scalars.items()
        if not (scalar.quantity.estimate or scalar.quantity.same_as)
    ]
    names.remove("compositions.lengths.data_weight")  # A Dirichlet-multinomial takes none.
    assert len(names) > 30
    for name in names[::3] + [name for name in names if any(part.isdecimal() for part in name.split("."))]:
        value = inputs.scalars[name].quantity.value * 0.999
        after = checked(stock.replace({name: value})).inputs
        assert {
            key: after.values[found.slot]
            for key, found in after.scalars.items()
            if not found.quantity.same_as
        } == {
            key: value if key == name else inputs.values[found.slot]
            for key, found in inputs.scalars.items()
            if not found.quantity.same_as
        }, name


def test_a_dotted_year_changes_one_period_and_a_table_replaces_them_all():
    stock = case("selectivity-change-last-year")

    def periods(edits):
        return stock.replace(edits).settings["fleets"]["trawl"]["selectivity"]

    assert periods({"fleets.trawl.selectivity.2020": "survey"}) == {"2001": "trawl", "2020": "survey"}
    assert periods({"fleets.trawl.selectivity": {2001: "trawl"}}) == {"2001": "trawl"}
    assert periods({"fleets.trawl.selectivity": "trawl", "fleets.trawl.selectivity.2010": "late"}) == {
        "2001": "trawl",
        "2010": "late",
    }


@pytest.mark.parametrize("edits", [{"at_age.w2": 2}, {"at_age_by_year.w2": 2}, {"at_age_by_year": {"w2": 2}}])
def test_a_column_by_year_has_the_name_that_its_draw_has(edits):
    stock = case("draw-by-year")
    assert "w multiplies at_age.w2" in quietly(mcbe.check, stock)
    assert (stock.replace(edits).tables["w.csv"]["w2"] == 2).all()


@pytest.mark.parametrize(
    ("settings", "tables", "message"),
    [
        ({"recruitment.autocorelation": 0.7}, None, 'did you mean "autocorrelation"'),
        ({"at_age.M": [1, 2]}, None, "give one number, or a list of 5"),
        ({"years.2": 2010}, None, "this list has 2 items"),
        (None, {"landing.csv": pd.DataFrame()}, 'did you mean "landings.csv"'),
        (None, {"landings.csv": "text"}, "give a pandas DataFrame"),
        (["name"], None, "settings must be a dict"),
    ],
)
def test_a_faulty_change_is_refused(stock, settings, tables, message):
    with pytest.raises(mcbe.InputError, match=message):
        stock.replace(settings, tables)


def test_a_grid_of_sensitivity_runs_may_hold_the_base_value():
    grid = {f"M = {m}": {"natural_mortality.m": m} for m in (0.2, 0.25)}
    found = quietly(mcbe.diagnose, case("catch-by-fleet"), sensitivities=grid, workers=1)
    assert (found["sensitivities"]["objective"] == found["base"]["objective"]).values.tolist() == [
        False,
        True,
    ]


def test_no_fish_of_a_removed_year_reach_a_peel():
    found = quietly(mcbe.diagnose, case("pooled-row-leaks-into-peel"), retrospective=1, workers=1)
    assert found["retrospective"]["ssb_last_year"].item() == pytest.approx(356, abs=0.5)


def test_a_dotted_year_in_toml_changes_one_period_too(tmp_path):
    file = case("selectivity-change-last-year").write(tmp_path) / "assessment.toml"
    with file.open("a", encoding="utf-8") as text:
        text.write('[diagnostics.sensitivities]\none.fleets.trawl.selectivity.2020 = "survey"\n')
        text.write('all.fleets.trawl.selectivity = { 2020 = "survey" }\n')
    stock = checked(file)
    runs = sensitivity_runs(stock, stock.settings.diagnostics.sensitivities)
    assert runs["one"].assessment.settings.fleets["trawl"].selectivity == {2001: "trawl", 2020: "survey"}
    assert runs["all"].assessment.settings.fleets["trawl"].selectivity == {2020: "survey"}
