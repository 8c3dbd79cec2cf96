"""Invented models, written as an .rdat in BAM's shape and imported again."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import mcbe
from mcbe._assessment.edits import with_changes
from mcbe._importers.bam.export.rdat import bam_rdat, bam_results
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.loading import load
from tests import stocks
from tests.importers.bam.support import document, read_rdat, write_rdat
from tests.models.catch_age import toy
from tests.models.catch_age.toy import free

NAMES = ("cHL", "hook_line", "f2", "Rec", "pots", "trawl9", "mm", "video")
PRIOR = {"form": "normal", "mean": 2.0, "cv": 0.4}
RISE = {"a50": free(2.6, prior=PRIOR), "slope": free(1.7)}
CURVES = (
    {"form": "logistic", **RISE},
    {"form": "logistic", **RISE, "flat_from_age": 5},
    {"form": "logistic", **RISE, "ages": {"2": {"logit": free(-2.0)}}},
    {"form": "logistic", **RISE, "ages": {"2": {"value": free(0.2)}}},
    {"form": "double_logistic", **RISE, "descending_offset": free(4.0), "descending_slope": free(0.7)},
    {"form": "logistic_exponential", **RISE, "sigma": free(5.0), "full_age": 4},
)
LIKELIHOODS = (
    {"likelihood": "multinomial", "data_weight": 0.4},
    {"likelihood": "robust_multinomial"},
    {"likelihood": "dirichlet_multinomial", "log_theta": free(1.0, 4)},
)
RICKER = {"form": "ricker", "log_r0": free(12.0, 2), "sigma": 0.5}
OPTIONS = (
    {"ages": [0, 9]},
    {"growth.population.timing": 0.0},
    {"growth.population.cv": free(0.12)},
    {"natural_mortality": {"form": "table", "column": "falling", "m": "none"}},
    {"reproduction.maturity": "varying"},
    {"reproduction.spawning_time": 0.0},
    {"recruitment": {"form": "mean", "log_r0": free(12.0, 2), "sigma": 0.5}},
    {"recruitment.sigma": free(0.5)},
    {"recruitment.autocorrelation": 0.3},
    {"ages": [2, 10]},
    {"recruitment": RICKER | {"steepness": free(1.5)}},
    {"recruitment": RICKER | {"steepness": free(0.7, 0.25), "true_steepness": True}},
    {"natural_mortality": {"form": "lorenzen_1996", "m": "none"}},
    {"initial.deviations": {}},
    {"penalties": {"high_f_multiplier": 2, "high_f_above": 0.05}},
    {"benchmarks": {"reported_f": "sum", "current_years": 2, "mean": "arithmetic"}},
    {"benchmarks": {"reported_f": {"ages": [3, 6], "weighting": "numbers"}}},
    {"benchmarks": {"limit": "F40%", "msst": 0.5}},
    {"units": {"biomass": "1000 lb", "landings": "1000 lb"}},
    {"compatibility": {"lognormal_epsilon": 1e-3}},
)
AFTER_THE_DEVIATIONS = (
    {},
    {"later_years_mean_of": [2005, 2008]},
    {"later_years_mean_of": [2005, 2008], "later_years_mean": "recruits"},
    {"early_years": {"logit": free(0.4, 2)}},
    {"penalties": [{"years": [2009, 2010], "multiplier": 5}]},
)


@st.composite
def models(draw):
    """Edits of the toy stock."""

    def one(*choices):
        return draw(st.sampled_from(choices))

    names = draw(st.permutations(NAMES))
    fleets, index = names[: one(1, 2, 3)], names[3]
    edits = {"selectivity": {"main": "none"}, "fleets": {"trawl": "none"}, "indices": {"survey": "none"}}
    for name in [*fleets, index]:
        edits["selectivity"][name] = one(*CURVES)
    for name in fleets:
        units = one("t", "1000 lb", "1000 fish", "kg")
        edits["fleets"][name] = {"units": units, "selectivity": name, "log_f": free(-2.5, 8)}
    if len(fleets) > 1:
        edits["fleets"][fleets[1]] |= one(
            {}, {"kind": "discards", "discard_mortality": 0.25}, {"multiplier": 3}
        )
        edits["fleets"][fleets[0]]["selectivity"] = one(fleets[0], {"2001": fleets[0], "2007": fleets[1]})
    counted = one({}, {"timing": 0.13}, {"timing": "average"}, {"units": "1000 lb"}, {"data_weight": 2})
    changing = one(
        {}, {"q_walk": {"variance": 0.03}}, {"log_q": {"2001": free(-12.0, 4), "2006": free(-11.0, 4)}}
    )
    edits["indices"][index] = {"selectivity": index, "log_q": free(-12.0, 4)} | counted | changing
    sources = ({"fleet": fleets[0]}, {"index": index})
    read = one({}, {"ageing_error": "error.csv"}, {"pool": {"2006": {"2005": 2, "2006": 1}}})
    edits["compositions"] = {
        "otoliths": {"kind": "age", "file": "ages.csv"} | one(*sources) | one(*LIKELIHOODS) | read,
        "measured": {"kind": "length", "file": "lengths.csv"} | one(*sources) | one(*LIKELIHOODS),
    }
    edits["initial"] = one(
        {},
        {"f": 0.08, "fleets": list(fleets)},
        {
            "f_multiple": free(0.6),
            "fleets": list(fleets),
            "mean_years": {name: [2001, 2012] for name in fleets},
        },
        {"f": free(0.1), "selectivity": fleets[0]},
    )
    deviations = {"years": [2004, 2010], "likelihood": one("shifted_normal", "normal", "squares")}
    recruitment = {"recruitment": {"deviations": deviations, **one(*AFTER_THE_DEVIATIONS)}}
    return edits, *draw(st.lists(st.sampled_from(OPTIONS), max_size=4)), recruitment


def evaluated(edits, seed):
    """Parameters near the starting values, the assessment with series simulated there, and its objective."""
    model = toy.model(*edits)
    start, generator = model.evaluate({}).dataset["parameters"].to_series(), np.random.default_rng(seed)
    parameters = start * generator.uniform(0.93, 1.07, len(start)) + (start == 0) * generator.normal(
        0, 0.3, len(start)
    )
    centred = parameters.index.str.startswith("recruitment.deviations")
    parameters[centred] -= parameters[centred].mean()
    at = model.evaluate(parameters.to_dict()).dataset
    noisy = pd.Series(at["predicted"].to_numpy() * generator.lognormal(0, 0.1, at.sizes["observation"]))
    sections = np.where(at["observation_kind"] == "index", "indices", "fleets")
    series = noisy.groupby([sections, at["observation_series"].to_numpy()])
    data = {f"{section}.{name}.observed": values.tolist() for (section, name), values in series}
    assessment = with_changes(model.assessment, data)
    return (
        assessment,
        parameters.to_dict(),
        CatchAgeModel(assessment).evaluate(parameters.to_dict()).objective,
    )


def imported_from(content, digits=7):
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore", mcbe.AssessmentWarning)
        return mcbe.import_assessment(
            write_rdat(content, Path(scratch, "run.rdat"), digits), Path(scratch, "out")
        )


@settings(max_examples=20, derandomize=True, deadline=None, database=None, phases=[Phase.generate])
@given(models(), st.integers(0, 1000))
def test_a_random_model_comes_back_with_its_objective(edits, seed):
    assessment, parameters, objective = evaluated(edits, seed)
    # Away from an optimum, seven digits of log q would move a term by more than the import allows.
    imported = imported_from(bam_results(assessment, parameters), digits=10)
    assert imported.problems == []
    (total,) = (row for row in imported.comparisons if row.quantity == "objective")
    assert total.mcbe == pytest.approx(objective, abs=1e-4)


@pytest.mark.parametrize("basis", ["sum", {"ages": [2, 5], "weighting": "biomass"}], ids=["sum", "mean"])
def test_an_f_that_is_not_apical_comes_back(run_import, basis):
    rules = {"reported_f": basis, "current_years": 2, "mean": "arithmetic"}
    dome = {"selectivity.young": CURVES[-1], "fleets.sport": {"units": "t", "selectivity": "young"}}
    assessment, parameters, _ = evaluated([dome, {"benchmarks": rules}], 1)
    imported = run_import(bam_results(assessment, parameters))
    assert document(imported)["benchmarks"].items() >= rules.items()
    assert all(row.agrees for row in imported.comparisons if row.stage == "benchmarks")


def scaled(table, factor, rows=slice(None), columns=slice(None)):
    table.iloc[rows, columns] *= factor


SPOILERS = {
    "M": (
        "life history",
        lambda rdat: [rdat.pop("M.age"), rdat["a.series"].update(rdat["a.series"]["M"] * 1.1)],
    ),
    "weight": (
        "life history",
        lambda rdat: scaled(rdat["a.series"], 1.1, 3, list(rdat["a.series"]).index("wgt.mt")),
    ),
    "output": (
        "life history",
        lambda rdat: [
            rdat.pop("reprod"),
            rdat.pop("SSB.age"),
            rdat["a.series"].update(rdat["a.series"]["reprod"] * 1.1),
        ],
    ),
    "selectivity": ("selectivity", lambda rdat: scaled(rdat["sel.age"]["sel.m.trawl"], 0.9, columns=6)),
    "F": ("F", lambda rdat: rdat["t.series"].update(rdat["t.series"]["F.trawl"][5:7] * 1.2)),
    "Z": ("Z", lambda rdat: scaled(rdat["Z.age"], 1.05, slice(4, 9))),
    "N": ("numbers", lambda rdat: scaled(rdat["N.age"], 1.1, 6, 3)),
    "spawners": ("numbers", lambda rdat: rdat["t.series"].update(rdat["t.series"]["SSB"] * 1.1)),
    "recruits": ("numbers", lambda rdat: rdat["parm.tvec"].update(rdat["parm.tvec"]["log.rec.dev"] * 1.5)),
    "index": (
        "predictions",
        lambda rdat: rdat["t.series"].update(rdat["t.series"]["U.survey.pr"][4:5] * 1.1),
    ),
    "composition": ("predictions", lambda rdat: scaled(rdat["comp.mats"]["acomp.sample.pr"], 1.1, 1, 2)),
    "term": ("terms", lambda rdat: rdat["like"].update(rdat["like"][["lk.U.survey", "lk.total"]] + 2)),
    "total": ("terms", lambda rdat: rdat["like"].update(rdat["like"][["lk.total"]] + 2)),
}


@pytest.fixture(scope="module")
def fitted_toy():
    edits = {"selectivity.main": RISE, "recruitment.deviations.years": [2003, 2011]}
    model = toy.model(edits, toy.sampled("age"))
    parameters = model.fit_base().dataset["parameters"].to_series().to_dict()
    assert imported_from(bam_results(model.assessment, parameters)).agrees
    return model.assessment, parameters


@pytest.mark.parametrize("part", SPOILERS)
def test_the_account_names_a_spoiled_stage_first(fitted_toy, part):
    (stage, spoil), content = SPOILERS[part], bam_results(*fitted_toy)
    spoil(content)
    problems = imported_from(content).problems
    assert problems[0].endswith(f"(stage: {stage})"), problems
    assert len(problems) <= 6, problems


def test_a_real_stock_comes_back_with_noaas_numbers(shared, tmp_path, run_import):
    assessment, parameters = load(stocks.imported(shared, "gag").folder), stocks.bam_parameters(shared, "gag")
    ours, noaa = bam_results(assessment, parameters), read_rdat(shared, "gag")
    for name in ("N.age.mdyr", "F.age", "B.age"):
        np.testing.assert_allclose(
            ours[name][: len(noaa["Z.age"])], noaa[name][: len(noaa["Z.age"])], rtol=1e-5
        )
    (tmp_path / "gag.rdat").write_text(bam_rdat(assessment, parameters), encoding="utf-8")
    imported = run_import(tmp_path / "gag.rdat")
    assert imported.problems == []
    again = CatchAgeModel(load(imported.folder))
    assert len(again.parameter_names) == len(parameters)
    (total,) = (row for row in imported.comparisons if row.quantity == "objective")
    assert total.mcbe == pytest.approx(14423.943232, abs=1e-4)


def test_a_constant_in_the_priors_comes_back(fitted_toy):
    assessment, parameters = fitted_toy
    shifted = with_changes(assessment, {"compatibility.constants": {"priors": 0.25}})
    assert imported_from(bam_results(shifted, parameters)).problems == []
