"""Results of real stocks, changed as other templates would write them."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import mcbe
from mcbe._assessment.edits import with_changes
from mcbe._formats.bam.parameters import unlisted
from mcbe._importers.bam.infer.forms import FormSearch
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.loading import load
from tests import stocks
from tests.importers.bam.support import document, read_rdat, write_rdat


def test_other_fleet_names_under_any_file_name(shared, run_import, tmp_path):
    text = (shared / "stocks/red_grouper/bam.rdat").read_text(encoding="utf-8")
    for old, new in {"cHL": "hook.line", "cOT": "f2", "rHB": "f1", "rGN": "rec", "sCT": "Trap"}.items():
        text = text.replace(old, new)
    (tmp_path / "final run.txt").write_text(text.replace("selpar", "theta"), encoding="utf-8")
    imported = run_import(tmp_path / "final run.txt")
    assert imported.problems == []
    assert list(document(imported)["fleets"]) == [
        "hook_line",
        "f2",
        "f1",
        "rec",
        "hook_line_D",
        "f1_D",
        "rec_D",
    ]


def test_names_that_disagree_between_sections_are_matched_by_their_numbers(shared, run_import):
    rdat = read_rdat(shared, "tilefish")
    swapped = {"cHL": "cLL", "cLL": "cHL"}

    def swap(name):
        return re.sub("cHL|cLL", lambda found: swapped[found[0]], name)

    rdat["sel.age"] = {swap(key): matrix for key, matrix in rdat["sel.age"].items()}
    rdat["t.series"] = rdat["t.series"].rename(columns={"F.cHL": "F.cLL", "F.cLL": "F.cHL"})
    rdat["parm.cons"] = rdat["parm.cons"].rename(columns=swap)
    rdat["like"] = rdat["like"].rename(lambda key: key.replace("lk.agec", "lk.age.fit"))
    assert run_import(rdat).problems == []


@pytest.mark.parametrize(("factor", "units"), [(1000, "lb gutted"), (1 / 2.20462, "t gutted")])
def test_landings_in_other_units(shared, run_import, factor, units):
    rdat = read_rdat(shared, "tilefish")
    rdat["t.series"][["L.cLL.ob", "L.cLL.pr"]] *= factor
    imported = run_import(rdat)
    assert imported.problems == []
    assert document(imported)["fleets"]["cLL"]["units"] == units


def test_a_fleet_without_a_printed_curve_gets_it_from_its_catch(shared, run_import):
    rdat = read_rdat(shared, "tilefish")
    del rdat["sel.age"]["sel.m.cHL"]
    imported = run_import(rdat)
    assert imported.problems == []
    assert document(imported)["fleets"]["cHL"]["selectivity"] == {"1972": "cHL_1", "2009": "cHL_2"}


def test_maturity_that_changes_is_found_in_the_dat_or_else_reported(shared, run_import, tmp_path):
    rdat = read_rdat(shared, "cobia")  # Its recruits do not depend on its spawners.
    ages, spawning = rdat["a.series"], rdat["N.age.spawn"].to_numpy()
    maturity = np.tile(ages["mat.female"], (len(spawning), 1))
    maturity[:10, 2] = 0.6
    lost = spawning[:10, 2] * 0.4 * ages["reprod"].iloc[2]
    rdat["t.series"].loc[rdat["t.series"].index[:10], "SSB"] -= lost
    folder = write_rdat(rdat, tmp_path / "run" / "bam.rdat").parent
    data = (shared / "stocks/cobia/bam.dat").read_text(encoding="latin-1")
    (folder / "bam.dat").write_text(" ".join(map(str, maturity.ravel())) + "\n" + data, encoding="utf-8")

    imported = run_import(folder)
    assert imported.problems == []
    by_year = pd.read_csv(imported.folder / "at_age_by_year.csv")
    np.testing.assert_array_equal(by_year["maturity"], maturity.ravel())
    assert "tables.at_age_by_year" in run_import(folder / "bam.rdat").problems[0]


def test_a_curve_of_no_form_is_a_table_and_the_edits_put_it_right(shared, run_import):
    rdat = read_rdat(shared, "tilefish")
    del rdat["parm.cons"]["selpar.slope.sBL"]
    assert run_import(rdat).agrees  # Its results list the slope too.
    rdat["parms"] = {key: value for key, value in rdat["parms"].items() if "selpar" not in key}
    imported = run_import(rdat)
    assert all(row.agrees for row in imported.comparisons)
    assert [problem.partition(":")[0] for problem in imported.problems] == [
        "selectivity.sBL",
        "compatibility.unused_parameters.selpar_L50_sBL",
    ]
    assert document(imported)["selectivity"]["sBL"]["form"] == "table"
    assert "# CHECK: The curve matches no form" in (imported.folder / "assessment.toml").read_text("utf-8")

    edits = """
        compatibility.unused_parameters = "none"
        [selectivity.sBL]
        form = "logistic"
        a50 = { start = 6.209437, lower = 1, upper = 10 }
        slope = { start = 1.314581, lower = 0.5, upper = 12 }
    """
    assert run_import(rdat, edits).problems == []


def test_a_term_that_mcbe_lacks_is_named(shared, run_import):
    rdat = read_rdat(shared, "tilefish")
    rdat["like"]["lk.tagging"] = 12.5
    rdat["like"]["lk.total"] += 12.5
    imported = run_import(rdat)
    (problem,) = imported.problems
    assert problem.startswith("lk.tagging (BAM only) is 0, where BAM has 12.5")
    assert any("moves no estimate" in note.message for note in imported.notes)
    assert imported.refitted_status.f_status == pytest.approx(imported.original_status.f_status, rel=0.01)


def test_a_listed_term_that_the_total_omits_gets_a_multiplier_of_zero(shared, run_import):
    rdat = read_rdat(shared, "tilefish")
    rdat["like"]["lk.total"] -= rdat["like"]["lk.U.sBL"]
    imported = run_import(rdat)
    assert imported.agrees
    assert document(imported)["indices"]["sBL"]["multiplier"] == 0
    assert any(re.search(r"lowers the objective .* status by 3\d", note.message) for note in imported.notes)


def test_a_multinomial_with_a_weight_and_ageing_error(shared, run_import):
    rdat = read_rdat(shared, "tilefish")
    error = 0.8 * np.eye(20) + 0.15 * np.eye(20, k=1) + 0.05 * np.eye(20, k=-1)
    error[0, 0], error[-1, -1] = 0.95, 0.85
    labels = [str(age) for age in range(1, 21)]
    rdat["age.error"] = {"error.mat": pd.DataFrame(error, labels, labels)}
    predicted = rdat["comp.mats"]["acomp.cHL.pr"] @ pd.DataFrame(error.T, labels, labels)
    rdat["comp.mats"]["acomp.cHL.pr"] = predicted
    o, p = rdat["comp.mats"]["acomp.cHL.ob"] + 1e-5, predicted + 1e-5
    term = -0.3 * (rdat["t.series"]["acomp.cHL.n"][o.index] * (o * np.log(p / o)).sum(axis=1)).sum()
    like, theta = rdat["like"], rdat["parm.cons"].pop("log.dm.agec.cHL").iloc[7]
    prior = (theta**2 / 2 + np.log(2)) / 2
    like["lk.total"] += term - like["lk.agec.cHL"] - prior
    like["lk.agec.cHL"], like["w.ac.cHL"], like["lk.priors"] = term, 0.3, like["lk.priors"] - prior

    imported = run_import(rdat)
    assert imported.problems == []
    settings = document(imported)["compositions"]["cHL_ages"]
    assert (settings["likelihood"], settings["data_weight"]) == ("multinomial", 0.3)
    np.testing.assert_allclose(
        pd.read_csv(imported.folder / settings["ageing_error"], index_col="age"), error
    )


@pytest.mark.parametrize(
    "curve",
    [
        {"form": "logistic", "a50": 14.2, "slope": 0.41, "rescale": True},
        {"form": "logistic_exponential", "a50": 3.3, "slope": 1.7, "sigma": 8.1, "full_age": 7},
        {"form": "joint_logistic", "a50": 3.3, "slope": 1.7, "descending_a50": 11.2, "descending_slope": 0.8}
        | {"floor": 0.35, "full_age": 7},
        {
            "form": "double_gaussian",
            "peak": 6.3,
            "top": -2.1,
            "up": 1.4,
            "down": 2.9,
            "first": -4.2,
            "last": -0.7,
        },
    ],
    ids=lambda curve: curve["form"],
)
def test_forms_that_no_stock_has_are_found_from_the_models_own_curve(shared, curve):
    assessment = with_changes(
        load(stocks.imported(shared, "tilefish").folder), {"selectivity": {"sBL": curve}}
    )
    values = CatchAgeModel(assessment).evaluate({}).dataset["selectivity"].sel(curve="sBL").to_numpy()
    numbers = [4.4, 2.2, *(value for value in reversed(curve.values()) if isinstance(value, float)), 0.9]
    parameters = [unlisted(f"p{i}", value, True) for i, value in enumerate(numbers)]
    printed = np.array([float(f"{value:.7g}") for value in values])
    with np.errstate(all="ignore"):
        found = FormSearch(np.arange(1.0, 21), parameters).best(printed, np.zeros(20, dtype=bool), "")
    assert {key: getattr(item, "value", item) for key, item in found.settings.items()} == curve


def test_a_par_of_another_fit_is_not_used(shared, run_import, tmp_path):
    shutil.copyfile(shared / "stocks/tilefish/peel_2017/bam.rdat", tmp_path / "bam.rdat")
    shutil.copyfile(shared / "stocks/tilefish/bam.par", tmp_path / "bam.par")
    imported = run_import(tmp_path)
    assert imported.agrees
    assert any(".par was not used" in note.message for note in imported.notes)


def test_wild_numbers_give_an_account_and_no_crash(shared, run_import):
    """Found by fuzzing: these once reached numpy's least squares, which raises or warns."""
    rdat = read_rdat(shared, "cobia")
    rdat["N.age"] = rdat["N.age"] * 0 + 1e300
    assert not run_import(rdat).agrees


@pytest.mark.parametrize("section", ["Z.age", "N.age", "t.series", "a.series"])
def test_an_rdat_without_an_essential_table_is_refused(shared, run_import, section):
    rdat = read_rdat(shared, "tilefish/peel_2017")
    del rdat[section]
    with pytest.raises(mcbe.InputError, match=f"run.rdat, {section}: this table is missing"):
        run_import(rdat)


def test_ages_from_zero(shared, run_import):
    rdat = read_rdat(shared, "cobia")  # With constant recruits, a year younger is the same model.

    def younger(item):
        if isinstance(item, dict):
            return {key: younger(value) for key, value in item.items()}
        is_at_age = isinstance(item, pd.DataFrame) and item.columns[0] == "1"
        return item.rename(columns=lambda age: str(int(age) - 1)) if is_at_age else item

    rdat = younger(rdat)
    rdat["a.series"]["age"] -= 1
    rdat["parm.avec"]["age"] -= 1
    rdat["parm.cons"][[name for name in rdat["parm.cons"] if re.search("^t0|A50", name)]] -= np.c_[
        [1, 1, 1, 0, 1, 0, 0, 1]
    ]
    imported = run_import(rdat, stocks.edits_of("cobia").read_text(encoding="utf-8"))
    assert imported.problems == []
    assert document(imported)["ages"] == [0, 15]


def test_a_survey_with_free_selectivity_and_trends_in_q(shared, run_import):
    rdat = read_rdat(shared, "greater_amberjack")
    series, parms, like = rdat["t.series"], rdat["parms"], rdat["like"]
    curve = pd.Series([0, expit(-0.7), 1, *[expit(1.3)] * 7], rdat["N.age"].columns)
    rdat["sel.age"]["sel.v.sVD"] = curve
    for name, logit in {"young": -0.7, "old": 1.3}.items():
        rdat["parm.cons"][name] = [0, -5, 5, 2, 0, -1, 1, logit]
    first = series["year"][series["U.sVD.ob"] > 0].min()
    parms["q.rate"], parms["q.beta"] = 0.02, 0.4
    series["q.sVD.rate.mult"] = 1 + 0.02 * (series["year"].clip(first, first + 3) - first)
    series["q.DD.mult"] = (parms["q.DD.B0.exploitable"] / series["q.DD.B.exploitable"]) ** 0.4
    q = parms["q.sVD"] * series["q.sVD.rate.mult"] * series["q.DD.mult"]
    series["U.sVD.pr"] = q * (rdat["N.age.mdyr"] @ curve)
    residuals = np.log((series["U.sVD.pr"] + 1e-4) / (series["U.sVD.ob"] + 1e-4))
    term = (residuals**2 / (2 * np.log1p(series["cv.U.sVD"] ** 2))).sum()
    like["lk.total"], like["lk.U.sVD"] = like["lk.total"] + term - like["lk.U.sVD"], term

    imported = run_import(rdat)
    assert imported.problems == []
    written = document(imported)
    assert (written["selectivity"]["sVD"]["form"], written["selectivity"]["sVD"]["flat_from_age"]) == (
        "free",
        4,
    )
    assert written["indices"]["sVD"]["q_rise"] == {"rate": 0.02, "last_year": first + 3}
    assert written["indices"]["sVD"]["q_density"]["power"] == 0.4
