"""A bridge's ends are the two fits, and each step between them is the fit that one would make by hand."""

import json

import numpy as np
import pandas as pd
import pytest

import mcbe
from mcbe._cli.main import main
from mcbe._models.assessment import checked
from mcbe._models.registry import kind_of
from mcbe._results.bridge.alignment import aligned
from mcbe._results.bridge.mixing import Mixer
from mcbe._results.bridge.steps import MOST_STEPS, Planner
from tests import stocks

pytestmark = pytest.mark.filterwarnings("ignore::mcbe.AssessmentWarning")


def bridge(old, new, **options):
    return mcbe.bridge(old, new, workers=1, progress=False, **options)


def step_names(old, new, chosen=None):
    """Without any fit."""
    topics = kind_of(checked(new)).topics
    mixer = Mixer(aligned(checked(old), checked(new)), topics)
    return [step.name for step in Planner(mixer, topics).steps(chosen or {})]


def scaled(assessment, file, series, factor, first_year=0):
    table = assessment.tables[file]
    table.loc[(table.iloc[:, 0] == series) & (table["year"] >= first_year), "observed"] *= factor
    return {file: table}


@pytest.fixture(scope="module")
def tilefish():
    return mcbe.load("tilefish")


@pytest.fixture(scope="module")
def by_hand(tilefish):
    """Five changes, each on top of those before."""
    changes = {
        "landings.csv": ({}, scaled(tilefish, "landings.csv", "recreational", 1.5)),
        "indices.csv": ({}, scaled(tilefish, "indices.csv", "longline", 0.8, 2000)),
        "natural_mortality.max_age": ({"natural_mortality.max_age": 35}, {}),
        "recruitment.steepness": ({"recruitment.steepness": 0.75}, {}),
        "indices.survey.data_weight": ({"indices.survey.data_weight": 2}, {}),
    }
    made = {"old": tilefish}
    for name, change in changes.items():
        made[name] = list(made.values())[-1].replace(*change)
    return made


@pytest.fixture(scope="module")
def five_steps(by_hand, tmp_path_factory):
    page = tmp_path_factory.mktemp("bridge") / "bridge.html"
    return bridge(by_hand["old"], by_hand["indices.survey.data_weight"], path=page), page


def test_five_changes_are_five_steps_and_equal_the_fits_made_by_hand(by_hand, five_steps):
    result = five_steps[0]
    assert all(name in step for name, step in zip(by_hand, result["step"].values, strict=True))
    fits = [mcbe.fit(assessment).dataset for assessment in by_hand.values()]
    for name in ("objective", "f_status", "ssb_status", "yield_limit", "ssb"):
        np.testing.assert_allclose(result[name], [fit[name] for fit in fits], rtol=1e-9)
    assert result["f_status_change"][3] == pytest.approx(float(fits[3]["f_status"] / fits[2]["f_status"]) - 1)


def test_a_step_alone_is_that_change_to_the_old_assessment(tilefish, five_steps):
    result, page = five_steps
    alone = mcbe.fit(tilefish.replace({"recruitment.steepness": 0.75})).dataset["ssb_status"]
    assert result["ssb_status_change_alone"][4] == pytest.approx(float(alone / result["ssb_status"][0]) - 1)
    assert page.read_text(encoding="utf-8").count("<figure") == 9


def test_the_user_names_groups_and_orders_the_steps(by_hand):
    chosen = {"Productivity": ["recruitment", "natural_mortality.max_age"], "Logbooks": ["indices.longline"]}
    names = step_names(by_hand["old"], by_hand["indices.survey.data_weight"], chosen)
    assert names == ["Productivity", "Logbooks", "revised landings.csv", "indices.survey.data_weight"]
    with pytest.raises(mcbe.InputError, match=r'step "M".*did you mean "natural_mortality.max_age"'):
        step_names(by_hand["old"], by_hand["recruitment.steepness"], {"M": ["natural_mortality.maxage"]})


def test_new_years_come_by_source_with_the_settings_that_moved(tilefish):
    earlier = tilefish.replace({"years": [1972, 2019]})
    result = bridge(earlier, tilefish, alone=False)
    names = result["step"].values.tolist()
    assert names[1] == "years to 2022, new years of landings.csv, recruitment.deviations.years"
    assert "new years of simulated_longline_ages.csv" in names and names[-1].endswith(".selectivity.2020")
    only_catches = mcbe.extend(earlier, 2022).replace(
        tables={"landings.csv": tilefish.tables["landings.csv"]}
    )
    assert result["objective"][1] == pytest.approx(mcbe.fit(only_catches).objective, rel=1e-9)
    assert result["ssb"][0].count() == 48 and result["ssb"][1].count() == 51


def test_keys_that_only_make_sense_together_are_one_step(tilefish):
    edits = {
        "weight.population": {"a": 4e-9, "units": "kg"},
        "recruitment": tilefish.settings["recruitment"] | {"form": "mean", "steepness": "none", "sigma": 0.5},
        "selectivity.late": {"form": "logistic", "a50": 4, "slope": 2},
        "fleets.recreational.selectivity.2010": "late",
        "fleets.handline.multiplier": 1,
        "benchmarks.limit": "F30%",
        "ensemble.draws": "none",
    }
    assert step_names(tilefish, tilefish.replace(edits)) == [
        "weight.population.a, weight.population.units",
        "recruitment.form, recruitment.steepness",
        "recruitment.sigma",
        "fleets.recreational.selectivity",
        "benchmarks.limit",
    ]


def test_a_series_that_was_only_renamed_is_no_change(tilefish):
    text = json.dumps(tilefish.settings).replace('"longline"', '"bottom line"')
    tables = {file: table.replace("longline", "bottom line") for file, table in tilefish.tables.items()}
    renamed = mcbe.Assessment.from_dict(json.loads(text), tables)
    assert step_names(tilefish, renamed.replace({"initial.f": 0.02})) == ["initial.f"]


def test_another_model_is_one_step(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["bridge", "amberjack", "tilefish", "--json", "--workers", "1"])
    rows = json.loads(capsys.readouterr().out)
    assert [row["objective"] for row in rows] == [
        mcbe.fit(name).objective for name in ("amberjack", "tilefish")
    ]
    assert rows[1]["yield_limit_change"] is None


def test_a_production_model_has_its_steps_too():
    amberjack = mcbe.load("amberjack")
    first, last = amberjack.settings["years"]
    names = step_names(amberjack.replace({"years": [first, last - 2], "benchmarks.msst": 0.5}), amberjack)
    assert names == [
        f"years to {last}, new years of landings.csv",
        "new years of indices.csv",
        "benchmarks.msst",
    ]


def test_a_step_that_fails_is_kept_and_the_next_takes_its_effect(tilefish, monkeypatch):
    fit_base = type(model := kind_of(checked(tilefish)).model(checked(tilefish))).fit_base

    def failing(self):
        if self.assessment.document["recruitment"]["steepness"] == 0.6 and not self.assessment.name:
            raise ArithmeticError("no luck")
        return fit_base(self)

    monkeypatch.setattr(type(model), "fit_base", failing)
    with pytest.warns(mcbe.AssessmentWarning, match="Step 1 .* no luck"):
        result = bridge(
            tilefish, tilefish.replace({"natural_mortality.max_age": 35, "recruitment.steepness": 0.7})
        )
    assert result["converged"].values.tolist() == [True, False, True]
    assert result["f_status_change"][2] == pytest.approx(
        float(result["f_status"][2] / result["f_status"][0]) - 1
    )


def test_assessments_that_share_little_get_coarser_steps(shared):
    names = step_names(*(stocks.imported(shared, stock).folder for stock in ("tilefish_2016", "tilefish")))
    assert 8 < len(names) < MOST_STEPS and names[0] == "revised landings.csv" and "data weights" in names


def test_compare_takes_assessments_beside_stores(tilefish, tmp_path):
    mcbe.run("amberjack", tmp_path / "a.zarr", trials=5, workers=1, progress=False)
    table = mcbe.compare(
        [tmp_path / "a.zarr", "amberjack", tilefish], tmp_path / "page.html", msst=0.5, workers=1
    )
    assert table["kept"].notna().tolist() == [True, False, False]
    own = float(mcbe.fit(tilefish.replace({"benchmarks.msst": 0.5})).dataset["ssb_status"])
    pd.testing.assert_series_equal(
        table.filter(like="_base").iloc[0], table.filter(like="_base").iloc[1], check_names=False
    )
    assert table["ssb_status_base"].iloc[2] == pytest.approx(own)
    assert "Left out for having other units: a, amberjack." in (tmp_path / "page.html").read_text(
        encoding="utf-8"
    )
