"""Runs of other templates and older layouts. The expected values are NOAA's, read here and not by the import."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mcbe
from mcbe._cli.main import main
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.loading import load
from tests import stocks
from tests.importers.bam.support import document, read_rdat

BENCHMARKS = Path(__file__).parents[3] / "benchmarks"


@pytest.mark.parametrize("stock", stocks.MORE_STOCKS)
def test_noaas_parameters_give_noaas_results_and_are_the_optimum(shared, stock):
    imported, noaa = stocks.imported(shared, stock), read_rdat(shared, stock)
    assert imported.problems == []
    assert (stocks.edits_of(stock) is None) == (stock != "menhaden")
    model, parameters = CatchAgeModel(load(imported.folder)), stocks.bam_parameters(shared, stock)
    assert set(parameters) == set(model.parameter_names)
    for fit in (model.evaluate(parameters), model.fit_from(parameters, hessian=False)):
        assert fit.objective == pytest.approx(noaa["like"]["lk.total"], rel=5e-7, abs=1e-3)
        np.testing.assert_allclose(
            fit.dataset["ssb"], noaa["t.series"]["SSB"][: fit.dataset.sizes["year"]], rtol=1e-3
        )


@pytest.mark.parametrize(
    ("stock", "key", "value"),
    [
        ("menhaden", "indices.sAN.timing", 0.63),
        ("menhaden", "indices.sME.spawners", True),
        ("tilefish_2016", "indices.mm.pool.2010", {"2009": 1, "2010": 1}),
        ("scamp", "recruitment.later_years_mean", "recruits"),
        ("black_sea_bass", "selectivity.rHB_D_3.full_age", 2.4),
        ("gag_2014", "selectivity.cH_3_moved.shift", -2),
        ("gag_2014", "recruitment.phi0_year", 2012),
        ("simulated", "fleets.fleet3_D.kind", "discards"),
    ],
)
def test_what_is_inferred_is_what_the_template_does(shared, stock, key, value):
    found = document(stocks.imported(shared, stock))
    for part in key.split("."):
        found = found[part]
    assert found == value


def test_a_fit_with_knife_edge_selectivity_converges_from_the_starting_values(shared):
    fit = stocks.fitted(shared, "menhaden")
    assert fit.converged and fit.objective == pytest.approx(46184.126637, abs=1e-4)


def test_the_account_of_spanish_mackerel_begins_with_the_fleet_that_z_lacks(shared, tmp_path, capsys):
    with pytest.raises(SystemExit) as stopped:
        main(["import", str(stocks.source(shared, "spanish_mackerel")), "-o", str(tmp_path / "out")])
    heading, first, *rest = capsys.readouterr().out.splitlines()
    assert (stopped.value.code, heading) == (1, "To check or correct:")
    assert "fleet cHL is missing from BAM's total mortality Z" in first and "from 0.77 to 0.98" in first
    assert not any("check fleets" in line for line in rest)


def without_parameter_tables(rdat):
    """As templates wrote it before parm.cons."""
    estimates = rdat["parm.cons"].iloc[7]
    older = {key: item for key, item in rdat.items() if not key.startswith("parm.")}
    return older | {"sel.parms": estimates.filter(like="selpar").to_dict()}


def test_an_older_layout_gives_bams_numbers_and_names_the_priors_that_it_lacks(shared, run_import):
    imported = run_import(without_parameter_tables(read_rdat(shared, "gag_2014")))
    (problem,) = imported.problems
    assert problem.startswith("priors: BAM's priors add up to 4.760")
    assert {row.quantity for row in imported.comparisons if not row.agrees} == {"priors", "objective"}
    assert document(imported)["recruitment"]["deviations"]["years"] == [1972, 2011]
    assert "where BAM has 1.23" in imported.effect_on_status


def test_missing_cvs_are_named_once_and_can_be_given(shared, run_import):
    rdat = read_rdat(shared, "tilefish")
    cvs = {name: rdat["t.series"].pop(f"cv.U.{name}").dropna() for name in ("cLL", "sBL")}
    rdat["t.series"].pop("cv.L.cHL")  # It is 0.05 in every year, which its term shows.
    (problem,) = run_import(rdat).problems
    assert problem.startswith("indices.cLL.cv, indices.sBL.cv: the .rdat lists no CVs")

    imported = run_import(
        rdat, "".join(f"indices.{name}.cv = {cv[cv > 0].tolist()}\n" for name, cv in cvs.items())
    )
    assert imported.problems == []
    table = pd.read_csv(imported.folder / "indices.csv")
    assert table["bootstrap_cv"].tolist() == [value for cv in cvs.values() for value in cv[cv > 0]]


def test_data_and_estimates_without_a_place_are_named(shared, run_import):
    rdat = read_rdat(shared, "tilefish")
    rdat["tags"] = pd.DataFrame({"returns.ob": [4.0, 9.0], "returns.pr": [5.0, 8.0]})
    rdat["parm.tvec"]["log.M.dev"] = np.linspace(-1, 1, len(rdat["parm.tvec"]))
    problems = " ".join(run_import(rdat).problems)
    assert "holds returns.ob, for which no place" in problems and "estimates log.M.dev" in problems


@pytest.mark.parametrize(
    ("parts", "model"), [(("F", "M"), "two sexes"), (("area1", "area2"), "several areas")]
)
def test_a_model_that_mcbe_cannot_hold_is_refused_by_name(shared, run_import, parts, model):
    rdat = read_rdat(shared, "tilefish/peel_2017")
    rdat |= {f"Z.age.{part}": rdat["Z.age"] * factor for part, factor in zip(parts, (1, 1.1), strict=True)}
    with pytest.raises(mcbe.InputError, match=f"this is a model of {model}, which mcbe cannot hold"):
        run_import(rdat)


def test_a_lone_rdat_gives_the_years_of_a_pooled_row(shared, run_import):
    imported = run_import(shared / "stocks/red_porgy/bam.rdat")
    assert imported.agrees
    assert any(note.key == "compositions.cTW_lengths.pool" for note in imported.notes)


def test_a_template_may_indent_its_sections(shared, run_import, tmp_path):
    source = shutil.copytree(
        stocks.source(shared, "simulated"), tmp_path / "run", copy_function=shutil.copyfile
    )
    source.chmod(0o755)
    count = len(
        " ".join(
            line.partition("#")[0] for line in (source / "bam.dat").read_text("latin-1").splitlines()
        ).split()
    )
    template = f"DATA_SECTION\ninit_vector all(1,{count});\n PARAMETER_SECTION\n\tPROCEDURE_SECTION\n"
    (source / "bam.tpl").write_text(template, encoding="utf-8")
    assert run_import(source).agrees


@pytest.mark.filterwarnings("ignore::mcbe.AssessmentWarning")
def test_amberjack_has_the_reports_base_run(shared, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    fit = mcbe.fit(runpy.run_path(str(BENCHMARKS / "amberjack2008.py"))["write"](tmp_path / "a", shared))
    assert fit.converged and fit.objective == pytest.approx(8514.473, abs=0.01)
    ours = fit.dataset
    report = pd.read_csv(shared / "published/amberjack_2008/catch_age_benchmarks.csv", index_col="quantity")[
        "estimate"
    ]
    for quantity, value, tolerance in (
        ("msy", ours["msy"], 0.05),
        ("ssbmsy", ours["ssb_msy"], 0.05),
        ("ssb_over_ssbmsy", ours["ssb"][-1] / ours["ssb_msy"], 0.05),
        ("fmsy", ours["f_msy"], 0.1),
        ("f_2006_over_fmsy", ours["f_status"], 0.1),
    ):
        assert float(value) == pytest.approx(report[quantity], rel=tolerance), quantity
