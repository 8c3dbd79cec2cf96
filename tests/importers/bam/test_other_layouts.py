"""Real results with parts left out, renamed or moved. What comes back is judged by the parts that were taken."""

import re

import pytest

from tests.importers.bam.support import document, read_rdat


@pytest.fixture
def rdat(shared):
    return read_rdat(shared, "tilefish/peel_2017")


def start(imported, *keys):
    found = document(imported)
    for key in keys:
        found = found[key]
    return found["start"]


def test_other_spellings_another_order_and_fewer_tables(shared, run_import):
    rdat = read_rdat(shared, "gag_2014")

    def respelled(key):
        return re.sub("_ob$", "_obs", re.sub("_pr$", "_pred", key.replace(".", "_")))

    rdat["t.series"] = rdat["t.series"].rename(columns=respelled)
    rdat["comp.mats"] = {respelled(key): item for key, item in rdat["comp.mats"].items()}
    rdat["parm.cons"] = rdat["parm.cons"].sample(frac=1, axis=1, random_state=1)
    rdat["a.series"] = rdat["a.series"].drop(columns=["F.initial", "Z.initial"])
    rdat["like"] = rdat["like"][[not key.startswith("w.") for key in rdat["like"].index]]
    for section in ("parm.vec", "parm.vec.cons", "F.age", "eq.series"):
        del rdat[section]
    imported = run_import(rdat)
    assert imported.problems == []
    written = document(imported)
    assert written["initial"]["fleets"] == ["cH", "HB", "GR"]
    assert written["selectivity"]["cD"]["form"] == "logistic_exponential"
    weights = [series["data_weight"] for series in written["compositions"].values()]
    assert weights == [0.05, 0.16, 0.08, 0.11, 0.07, 0.63]


def test_estimates_that_no_table_lists_are_worked_back(shared, run_import):
    rdat = read_rdat(shared, "tilefish_2016")
    noaa = rdat["parm.cons"].iloc[7]
    imported = run_import({key: item for key, item in rdat.items() if not key.startswith("parm.")})
    assert {row.quantity for row in imported.comparisons if not row.agrees} == {"priors", "objective"}
    for keys, name in (
        (("selectivity", "cL", "a50"), "selpar_L50_cL"),
        (("selectivity", "mm", "slope"), "selpar_slope_mm"),
        (("compositions", "cL_ages", "log_theta"), "log_dm_cL_ac"),
    ):
        assert start(imported, *keys) == pytest.approx(noaa[name], rel=1e-4)
    (needed,) = (note.message for note in imported.notes if "need priors" in note.message)
    assert "recruitment.sigma" in needed and "log_r0" not in needed and "log_q" not in needed


def test_a_survey_whose_curve_and_q_are_not_listed(rdat, run_import):
    rdat["sel.age"] = {key: item for key, item in rdat["sel.age"].items() if "sBL" not in key}
    (name,) = (key for key in rdat["parm.cons"] if re.search("log.q.*sBL", key))
    del rdat["parm.cons"][name]
    imported = run_import(rdat)
    assert imported.problems == []
    written = document(imported)
    assert (
        written["selectivity"]["sBL"]["form"] == "logistic" and "start" in written["indices"]["sBL"]["log_q"]
    )


def test_a_run_without_its_total_is_in_doubt(shared, run_import):
    """Only the total shows that this run multiplies its compositions' terms by 0.01."""
    rdat = read_rdat(shared, "tilefish_2016")
    rdat["like"] = rdat["like"].drop("lk.total")
    assert run_import(rdat).problems[0].startswith("objective: the .rdat has no lk.total")


def test_a_run_that_judges_a_sum_of_f_by_an_apical_limit_is_told_so(shared, run_import):
    rdat = read_rdat(shared, "amberjack_2008")
    imported = run_import(rdat, "benchmarks.current_years = 1")
    assert imported.original_status.f_status == pytest.approx(rdat["t.series"]["F.Fmsy"].iloc[-1], rel=1e-5)
    assert any("F.full is the sum of its fleets' F, but its limit is" in line for line in imported.problems)


def test_a_pool_of_more_years_than_bins_stands_in_and_is_in_doubt(shared, run_import):
    imported = run_import(shared / "more_stocks/spanish_mackerel/bam.rdat")
    assert any(
        line.startswith("compositions.cHL_ages.pool, compositions.cC_ages.pool") for line in imported.problems
    )
    assert not any(line.startswith("predicted") for line in imported.problems)
