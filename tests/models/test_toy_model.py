"""A whole model in one file. It is added to the registry, and nothing else is told of it.

The stock is a constant biomass, of which each survey value is a noisy measure. F is the last catch over that biomass.
"""

from typing import Literal

import numpy as np
import pandas as pd
import pytest

import mcbe
from mcbe._assessment.formats import Format
from mcbe._assessment.schema.base import NOT_NEGATIVE, PositiveNumber, Section, Years
from mcbe._assessment.schema.settings import Settings
from mcbe._assessment.tables.series import series_table_without_cv
from mcbe._models.dataset import as_dataset
from mcbe._models.fit import ModelFit
from mcbe._models.kind import ModelKind
from mcbe._models.protocol import Layout, Variable
from mcbe._models.registry import MODELS
from mcbe._models.resamplers import LognormalResampler
from mcbe._models.status import MsstRule, status
from mcbe._models.stored_data import StoredData
from mcbe._models.variables import common_coordinates, common_variables

CV = 0.3


class ToySettings(Settings):
    model: Literal["toy"]
    years: Years
    catch: PositiveNumber
    f_limit: PositiveNumber
    indices: dict[str, Section]


class ToyBootstrap(StoredData):
    def __init__(self, assessment):
        super().__init__()
        block = assessment.inputs.blocks["indices.survey.observed"]
        self._label("index", "index", "index", ["survey"])
        self._add_by_year(
            "indices", Variable(("index", "year"), "the survey"), [block], assessment.settings.years
        )
        self.resamplers.append(LognormalResampler("survey", block.slots[:, 0], np.full(len(block.rows), CV)))


class ToyModel:
    version, trials_per_task = "toy 1", 100

    def __init__(self, assessment):
        self.assessment = assessment
        self.years = range(assessment.settings.years[0], assessment.settings.years[1] + 1)
        variables = common_variables(
            spawners="t", biomass="t", landings="t", limit="Fmsy", msst=MsstRule("0.5", "biomass")
        )
        self.layout = Layout(variables, common_coordinates(self.years, ["level"], [0], [1e6]))

    def warm_up(self):
        pass

    def bootstrap(self, base):
        return ToyBootstrap(self.assessment)

    def with_pilot(self, base, values, threads):
        return base

    def fit_trials(self, base, values, hessian):
        catch, f_limit, survey = (
            values[:, self.assessment.inputs.slots_of(name)]
            for name in ("catch", "f_limit", "indices.survey.observed")
        )
        biomass, ones = np.exp(np.log(survey).mean(axis=1)), np.ones(len(values))
        by_year = biomass[:, None] * np.ones(len(self.years))
        return {
            "failure": np.full(len(values), "", dtype=object),
            "objective": np.log(survey).var(axis=1),
            "parameters": biomass[:, None],
            "f_apical": catch / by_year,
            "f_current": catch[:, 0] / biomass,
            "msst": 50 * ones,
            **dict.fromkeys(("max_gradient", "evaluations", "hessian"), 0 * ones),
            **dict.fromkeys(("f_msy", "f_limit"), f_limit[:, 0]),
            **dict.fromkeys(("msy", "yield_limit"), 100 * f_limit[:, 0]),
            **dict.fromkeys(("ssb_msy", "b_msy", "ssb_limit"), 100 * ones),
            **dict.fromkeys(("ssb", "biomass"), by_year),
            **status(catch[:, 0] / biomass, f_limit[:, 0], biomass, 50 * ones),
        }

    def fit_base(self):
        inputs = self.assessment.inputs.values
        arrays = {name: array[0] for name, array in self.fit_trials(None, inputs[None], False).items()}
        return ModelFit(as_dataset(self.assessment, self.layout, arrays), 1, (), inputs, {})


def tables(settings, findings):
    yield "indices", "survey.csv", series_table_without_cv("index", settings.indices, settings.years)


def blocks(settings, tables):
    yield "indices.survey.observed", "survey.csv", tables["survey.csv"], ("observed",), NOT_NEGATIVE


TOY = ModelKind(
    Format(ToySettings, tables, blocks, check=lambda checker: None, describe=lambda *_: [("Model", "a toy")]),
    model=ToyModel,
)


@pytest.fixture
def toy(monkeypatch):
    monkeypatch.setitem(MODELS, "toy", TOY)
    settings = {
        "format_version": 1,
        "name": "Toy",
        "model": "toy",
        "years": [2001, 2004],
        "catch": 20,
        "f_limit": 0.2,
    }
    settings |= {
        "indices.survey": {},
        "ensemble.draws.limit": {"input": "f_limit", "distribution": "uniform", "lower": 0.1, "upper": 0.3},
        "ensemble.filters.ranges.f_limit.below": 0.25,
        "diagnostics.sensitivities.double": {"catch": 40},
    }
    survey = pd.DataFrame({"index": "survey", "year": range(2001, 2005), "observed": [50, 200, 50, 200]})
    return mcbe.Assessment.from_dict(settings, {"survey.csv": survey})


def test_it_runs_filters_summarises_and_reports(toy, tmp_path):
    assert "a toy" in mcbe.check(toy) and float(mcbe.fit(toy).dataset["f_status"]) == pytest.approx(1)
    kept = mcbe.run(toy, store := tmp_path / "toy.zarr", trials=400, workers=1)
    assert kept["f_limit"].max() < 0.25 and kept.sizes["trial"] == pytest.approx(300, abs=35)
    assert float(np.log(kept["ssb_status"]).std()) == pytest.approx(np.sqrt(np.log1p(CV**2) / 4), rel=0.15)
    found = mcbe.summary(store)
    assert found.to_dict()["p_overfishing"] == float(
        (kept["f_status"] > 1).mean()
    ) and "Biomass / MSST" in repr(found)
    assert "Is overfishing occurring" in mcbe.report(store, tmp_path / "toy.html").read_text(encoding="utf-8")
    assert (mcbe.export(store, tmp_path / "tables") / "status.csv").exists()
    with pytest.raises(mcbe.InputError, match="the toy model has no projections"):
        mcbe.project(store)


def test_it_gets_the_diagnostics_that_it_declares(toy):
    found = mcbe.diagnose(toy, workers=1)
    assert set(found.children) == {"base", "sensitivities", "retrospective"}
    assert found["sensitivities"]["f_status"].item() == pytest.approx(2)
    assert found["retrospective"]["biomass_last_year"].values == pytest.approx(
        [(50 * 200 * 50) ** (1 / 3), 100]
    )


@pytest.mark.parametrize(("name", "asked"), [("jitter", 3), ("profiles", ["catch"]), ("residuals", True)])
def test_the_others_are_refused_by_name(toy, name, asked):
    with pytest.raises(mcbe.InputError, match=f"{name}: the toy model has no such diagnostic"):
        mcbe.diagnose(toy, **{name: asked})
