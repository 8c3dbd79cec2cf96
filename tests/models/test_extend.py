"""An extension undoes a peel, and says which data it still awaits."""

import pandas as pd
import pytest

import mcbe
from mcbe._assessment.load import assemble, from_frames
from mcbe._assessment.overlay import value_at
from mcbe._assessment.schema.base import PERIODS, keys_holding
from mcbe._models.assessment import checked
from mcbe._models.registry import kind_of, model_for
from mcbe._models.update import extension
from mcbe._models.variants import for_one_fit
from tests import stocks

pytestmark = pytest.mark.filterwarnings("ignore::mcbe.AssessmentWarning")


def peeled_and_extended(original, years=3):
    """With the rows and the keys that the peel dropped put back. The years that it moved are left to the extension."""
    last = original.settings.years[1]
    peeled = kind_of(original).peel(original, last - years).assessment()
    document = extension(peeled, last).document
    for section in ("fleets", "indices", "compositions"):
        for name, entry in original.document.get(section, {}).items():
            restored = document[section].setdefault(name, entry)
            restored |= {key: entry[key] for key in ("pool", "multiplier") if key in entry}
    for *table, key in keys_holding(original.settings, PERIODS):
        if (periods := value_at(original.document, [*table, key])) is not None:
            value_at(document, table)[key] = periods
    if "compatibility" in original.document:
        document["compatibility"] = original.document["compatibility"] | {"constants": {}}
    return assemble(original.format, document, from_frames(original.tables), None)


def objective_at(assessment, fit):
    parameters = fit.dataset["parameters"].to_series().to_dict()
    return model_for(assessment).evaluate(parameters).objective


@pytest.mark.parametrize(
    "stock", ["black_sea_bass", "gray_triggerfish", "menhaden", "red_porgy", "red_snapper"]
)
def test_a_real_stock_comes_back_from_a_peel(shared, stock):
    original = for_one_fit(checked(stocks.imported(shared, stock).folder))
    fit, again = stocks.fitted(shared, stock), peeled_and_extended(original)
    assert again.settings.recruitment.deviations.years == original.settings.recruitment.deviations.years
    assert again.settings.benchmarks.life_history_years == original.settings.benchmarks.life_history_years
    assert objective_at(again, fit) == pytest.approx(fit.objective, abs=1e-8)


@pytest.mark.parametrize("example", ["tilefish", "amberjack"])
def test_an_example_comes_back_from_a_peel(example):
    original = for_one_fit(checked(example))
    assert mcbe.fit(peeled_and_extended(original)).objective == pytest.approx(
        mcbe.fit(example).objective, abs=1e-8
    )


def test_what_counts_from_the_last_year_moves_and_the_rest_stays():
    before = mcbe.load("tilefish").replace(
        {
            "recruitment.phi0_year": 2022,
            "recruitment.later_years_mean_of": [2015, 2019],
            "recruitment.penalties": [{"years": [1982, 1984]}, {"years": [2018, 2019]}],
            "indices.longline.q_rise": {"rate": 0.02, "last_year": 2003},
            "indices.survey.q_rise": {"rate": 0.02, "last_year": 2022},
            "benchmarks": {"selectivity_years": [2020, 2022], "proxy_recruits": [1982, 2019]},
            "compatibility.constants": {"recruitment": 3},
            "imported": {"program": "BAM", "agrees": True},
            "ensemble.draws.catch": {
                "input": "fleets.handline.observed",
                "multiply": True,
                "years": [2000, 2022],
            }
            | {"distribution": "uniform", "lower": 0.9, "upper": 1.1},
            "projection": {"start": 2025, "end": 2040, "interim": {"landings": {"2023": 300, "2024": 310}}},
            "projection.scenarios.rebuild.rebuild.year": 2035,
            "diagnostics.sensitivities": {"fewer": {"recruitment.deviations.years": [1980, 2019]}},
        }
    )
    after = mcbe.extend(before, 2026).settings
    expected = {
        "recruitment.deviations.years": [1982, 2023],
        "recruitment.phi0_year": 2026,
        "recruitment.later_years_mean_of": [2015, 2023],
        "recruitment.penalties": [{"years": [1982, 1984]}, {"years": [2022, 2023]}],
        "indices.longline.q_rise.last_year": 2003,
        "indices.survey.q_rise.last_year": 2026,
        "fleets.handline.selectivity": {"1972": "handline_early", "2020": "handline_late"},
        "benchmarks.selectivity_years": [2024, 2026],
        "benchmarks.proxy_recruits": [1982, 2023],
        "compatibility.constants": None,
        "imported": None,
        "ensemble.draws.catch.years": [2000, 2026],
        "projection.start": 2029,
        "projection.end": 2044,
        "projection.interim.landings": {"2027": 300, "2028": 310},
        "projection.scenarios.rebuild.rebuild.year": 2035,
        "diagnostics.sensitivities.fewer": {"recruitment.deviations.years": [1980, 2023]},
    }
    assert {key: value_at(after, key.split(".")) for key in expected} == expected


@pytest.mark.parametrize(("example", "fleet"), [("tilefish", "handline"), ("amberjack", None)])
def test_check_names_the_rows_that_are_still_empty(tmp_path, example, fleet):
    last = mcbe.load(example).settings["years"][1]
    mcbe.extend(example, last + 2, tmp_path)
    assert (tmp_path / "assessment.toml").read_text(encoding="utf-8").startswith("# ")
    landings = pd.read_csv(tmp_path / "landings.csv")
    fleet = fleet or landings["fleet"][0]
    assert landings["year"][landings["observed"].isna() & (landings["fleet"] == fleet)].tolist() == [
        last + 1,
        last + 2,
    ]

    def awaiting():
        return [line for line in mcbe.check(tmp_path).splitlines() if "landings.csv still awaits" in line]

    assert f"{last + 1}-{last + 2}" in awaiting()[0]
    is_forgotten = (landings["fleet"] == fleet) & (landings["year"] == last + 2)
    landings.ffill()[~is_forgotten].to_csv(tmp_path / "landings.csv", index=False)
    assert f"data: {fleet} in {last + 2}." in awaiting()[0]
    landings.ffill().to_csv(tmp_path / "landings.csv", index=False)
    assert awaiting() == []


def test_a_series_keeps_its_spacing_and_one_that_has_ended_is_not_awaited():
    tilefish = mcbe.load("tilefish")
    indices = tilefish.tables["indices.csv"]
    every_other = pd.DataFrame(
        {"index": "survey", "year": [2015, 2017, 2019, 2021], "observed": 1.0, "cv": 0.3}
    )
    sparse = tilefish.replace(
        tables={"indices.csv": pd.concat([indices[indices["index"] != "survey"], every_other])}
    )
    assert mcbe.extend(sparse, 2026).settings["awaited"]["indices"] == {"survey": [2023, 2025]}


def test_yearly_life_history_is_awaited_too(tmp_path):
    rows = pd.MultiIndex.from_product([range(1972, 2023), range(1, 21)], names=["year", "age"]).to_frame(
        index=False
    )
    yearly = mcbe.load("tilefish").replace(
        {"tables.at_age_by_year": "yearly.csv", "reproduction.maturity": "mature"},
        {"yearly.csv": rows.assign(mature=1.0)},
    )
    mcbe.extend(yearly, 2023, tmp_path)
    assert pd.read_csv(tmp_path / "yearly.csv")["mature"].isna().sum() == 20
    assert "yearly.csv still awaits data: mature in 2023." in mcbe.check(tmp_path)


def test_new_rows_join_their_series_in_memory():
    rows = pd.DataFrame({"fleet": ["longline"], "year": 2023, "observed": 250.0, "cv": 0.05})
    later = extension(checked("tilefish"), 2023).assessment({"landings.csv": rows})
    assert later.inputs.values[later.inputs.slots_of("fleets.longline.observed")][-1] == 250


@pytest.mark.parametrize("year", [2022, 2000, 99999, 2024.5])
def test_a_year_that_is_not_later_is_refused(year):
    with pytest.raises(mcbe.InputError, match="year"):
        mcbe.extend("tilefish", year)
