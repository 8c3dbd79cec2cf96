"""A peel holds nothing of the removed years, whatever lay in them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mcbe._assessment.write import fingerprints
from mcbe._models.loading import load
from mcbe._models.registry import kind_of, model_for
from mcbe._models.variants import for_one_fit
from tests import stocks
from tests.results.diagnostics.support import changed, diagnose, simulated

LOGISTIC = {"form": "logistic", "a50": {"start": 3, "lower": 1, "upper": 7}, "slope": 2}
LOG_Q = {"start": -13, "lower": -20, "upper": -5}


def peel(assessment, last_year):
    work = kind_of(assessment).peel(assessment, last_year)
    return work.assessment(), work.notes


def with_rows(file, key, name, years, observed=1.0):
    rows = pd.DataFrame({key: name, "year": years, "observed": observed, "cv": 0.2})
    return {file: pd.concat([simulated().tables[file], rows])}


def test_data_of_the_removed_years_change_nothing():
    edits = {"reweighting": {"indices": ["survey"]}}
    tables = {file: table.copy() for file, table in simulated().tables.items()}
    for table in tables.values():
        late = table["year"] > 2014
        if "observed" in table:
            table.loc[late, ["observed", "cv"]] *= 1.5
        else:
            table.loc[late, ["1", "8"]] = table.loc[late, ["8", "1"]].to_numpy()
    first, second = (
        diagnose(changed(edits, given), retrospective=2)["retrospective"] for given in ({}, tables)
    )
    for name in ("objective", "ssb", "f_apical", "f_msy"):
        np.testing.assert_array_equal(first[name].sel(last_year=2014), second[name].sel(last_year=2014))
    assert first["objective"].sel(last_year=2015) != second["objective"].sel(last_year=2015)


def test_a_late_block_index_and_fleet_leave_the_same_fit_as_never_having_had_them():
    edits = {
        "selectivity": {"late": LOGISTIC},
        "fleets": {
            "trawl": {"selectivity": {2001: "trawl", 2015: "late"}},
            "pots": {"units": "t", "selectivity": "trawl"},
        },
        "indices": {
            "video": {"fleet": "trawl", "log_q": LOG_Q},
            "survey": {"fleet": "pots", "log_q": "indices.video.log_q"},
        },
        "reweighting": {"indices": ["video"]},
        "benchmarks": {"proxy_recruits": [2015, 2016]},
    }
    tables = with_rows("indices.csv", "index", "video", [2015, 2016])
    tables |= with_rows("landings.csv", "fleet", "pots", [2015, 2016], 5.0)
    late, plain = (
        diagnose(assessment, retrospective=3)["retrospective"]
        for assessment in (changed(edits, tables), changed())
    )
    assert late["converged"].all()
    for name in ("objective", "ssb_last_year", "f_status"):
        assert late[name].values[1:] == pytest.approx(plain[name].values[1:], rel=1e-7)
    notes = late["notes"].sel(last_year=2014).item()
    assert all(part in notes for part in ("index video", "fleet pots", "fleets.trawl.selectivity"))
    assert "too few years to be reweighted" in late["notes"].sel(last_year=2015).item()


def test_spans_are_cut_or_moved_back():
    recruitment = {
        "penalties": [{"years": [2002, 2004]}, {"years": [2013, 2014]}, {"years": [2012, 2013]}],
        "later_years_mean_of": [2008, 2014],
    }
    edits = {
        "recruitment": recruitment,
        "benchmarks": {"proxy_recruits": [2014, 2016], "current_years": 15},
        "initial": {"f_multiple": 1, "fleets": ["trawl"], "mean_years": {"trawl": [2010, 2016]}},
        "indices": {"survey": {"q_rise": {"rate": 0.02, "last_year": 2015}}},
    }
    settings = peel(changed(edits), 2013)[0].settings
    assert settings.recruitment.deviations.years == (2002, 2011)
    assert [penalty.years for penalty in settings.recruitment.penalties] == [(2002, 2004), (2010, 2011)]
    assert settings.recruitment.later_years_mean_of == (2008, 2011)
    assert (settings.benchmarks.proxy_recruits, settings.benchmarks.current_years) == ((2011, 2013), 13)
    assert settings.initial.mean_years == {"trawl": (2010, 2013)}
    assert settings.indices["survey"].q_rise.last_year == 2013


def test_no_composition_is_predicted_from_a_removed_year():
    edits = {
        "compositions": {"trawl": {"pool": {2005: {2005: 1, 2015: 3}, 2006: {2016: 1}, 2015: {2004: 1}}}},
        "compatibility": {"composition_years": {"trawl": {2003: 2002, 2004: 2015, 2016: 2001}}},
    }
    peeled, notes = peel(changed(edits), 2013)
    assert peeled.settings.compositions["trawl"].pool == {}
    assert peeled.settings.compatibility.composition_years == {"trawl": {2003: 2002}}
    assert peeled.tables["ages.csv"]["year"].tolist() == [
        year for year in range(2001, 2014) if year not in (2005, 2006)
    ]
    assert "The row 2005 of composition trawl pools removed years, and is dropped" in notes[0]


def test_a_missing_catch_that_now_ends_the_series_is_not_taken_for_none():
    landings = simulated().tables["landings.csv"].copy()
    landings.loc[landings["year"].isin([2012, 2013]), "observed"] = np.nan
    f = model_for(peel(changed(tables={"landings.csv": landings}), 2013)[0]).fit_base().dataset["f_apical"]
    assert f.sel(year=[2012, 2013]).values == pytest.approx([f.sel(year=2011).item()] * 2)


def test_only_the_starting_values_of_removed_parameters_go():
    kept = ["fleets.trawl.log_f.2013", "indices.survey.q_walk.2012", "recruitment.deviations.2011"]
    gone = ["fleets.trawl.log_f.2014", "indices.survey.q_walk.2013", "recruitment.deviations.2012"]
    edits = {
        "tables": {"starting_values": "starts.csv"},
        "indices": {"survey": {"q_walk": {"variance": 0.01}}},
    }
    starts = pd.DataFrame({"parameter": kept + gone, "value": -0.5})
    assert (
        peel(changed(edits, {"starts.csv": starts}), 2013)[0].tables["starts.csv"]["parameter"].tolist()
        == kept
    )


def test_an_assessment_with_every_kind_of_table_peels_to_its_second_year():
    small = for_one_fit(load(Path(__file__).parents[2] / "data" / "small"))
    for last_year in range(2002, 2006):
        peeled, _ = peel(small, last_year)
        assert model_for(peeled).evaluate({}).dataset["year"][-1] == last_year


@pytest.mark.parametrize("stock", ["cobia", "red_grouper", "red_snapper"])
def test_real_stocks_peel_past_their_blocks_pools_and_walks(shared, stock):
    assessment = for_one_fit(load(stocks.imported(shared, stock).folder))
    last_year = assessment.settings.years[1]
    assert fingerprints(peel(assessment, last_year)[0]) == fingerprints(assessment)
    peeled, _ = peel(assessment, 2000)
    assert np.isfinite(model_for(peeled).evaluate({}).objective)
    assert max(table["year"].max() for table in peeled.tables.values() if "year" in table) == 2000
