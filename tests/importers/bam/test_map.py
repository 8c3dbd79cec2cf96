"""bam/map.json, by which a trial's inputs are written into BAM's .dat."""

import json
import re
import shutil

import numpy as np
import pytest

from mcbe._formats.dat import parse_dat
from mcbe._formats.par import parse_par
from mcbe._formats.text import Text
from mcbe._models.bam.trial_dat import TrialDat
from mcbe._models.bam.trial_dat import read_map as engine_map
from mcbe._models.loading import load
from tests import stocks


def read_map(folder):
    content = json.loads((folder / "bam/map.json").read_text(encoding="utf-8"))
    return content, parse_dat(Text.read(folder / "bam/bam.dat"))


def line_of(dat, token):
    return dat.text.content[dat.spans[token][0] :].partition("\n")[0]


def starts(content):
    return {name: entry["start"] for entry in reversed(content["inputs"]) for name in entry["powers"]}


@pytest.mark.parametrize("stock", stocks.STOCKS)
def test_the_placements_give_back_the_dat(shared, stock):
    folder = stocks.imported(shared, stock).folder
    (content, dat), inputs = read_map(folder), load(folder).inputs
    assert dat.text.content == Text.read(shared / "stocks" / stock / "bam.dat").content
    slots = {name: block.slots.ravel() for name, block in inputs.blocks.items()}
    slots |= {name: scalar.slot for name, scalar in inputs.scalars.items()}
    for entry in content["inputs"]:
        values = entry["scale"]
        for name, power in entry["powers"].items():
            values = values * inputs.values[slots[name]] ** power
        np.testing.assert_allclose(dat.values[entry["start"] :][: entry["count"]], values, rtol=1e-12)
    wanted = {name for name in inputs.blocks if not name.startswith("at_age")}
    assert wanted | {"natural_mortality.m", "recruitment.steepness"} & slots.keys() <= starts(content).keys()


@pytest.mark.parametrize(
    "stock", ["triggerfish_s82", "black_sea_bass", "scamp", "menhaden", "spanish_mackerel"]
)
def test_every_series_of_any_run_reaches_a_trials_dat(shared, stock):
    """These have indices with missing years, discards that add up four series, and a template at fault."""
    assessment = load(stocks.imported(shared, stock).folder)
    dat = TrialDat(assessment, engine_map(assessment.folder)["inputs"])
    doubled, cells = assessment.inputs.values.copy(), 0
    before = parse_dat(Text("", dat.text(doubled))).values
    assert before[before != dat.dat.values].tolist() == [5.9] * (
        stock == "menhaden"
    )  # Its edits move one start.
    for name, block in assessment.inputs.blocks.items():
        if name.endswith(".observed"):
            doubled[block.slots] *= 2
            cells += np.count_nonzero(doubled[block.slots] > 0)
    dat.refuse_what_it_cannot_carry(doubled[None])
    after = parse_dat(Text("", dat.text(doubled))).values
    changed = before != after
    np.testing.assert_allclose(after[changed], 2 * before[changed], rtol=1e-12)
    assert changed.sum() >= cells and (before[changed] > 0).all()


@pytest.mark.parametrize("stock", stocks.STOCKS)
def test_the_named_entries_of_the_par_give_each_parameter(shared, stock):
    content, _ = read_map(stocks.imported(shared, stock).folder)
    par = parse_par(Text.read(shared / "stocks" / stock / "bam.par")).parameters
    for name, entry in content["parameters"].items():
        assert sum(par[vector][position] for vector, position in entry["par"]) == entry["value"], name
    used = [tuple(entry["par"][-1]) for entry in content["parameters"].values()]
    assert len(set(used)) == len(used)


def test_tokens_lie_on_the_lines_that_the_dats_comments_name(shared):
    content, dat = read_map(stocks.imported(shared, "tilefish").folder)
    comments = {
        "recruitment.steepness": "set_steep",
        "recruitment.sigma": "set_rec_sigma",
        "initial.f": "set_F_init",
        "growth.population.t0": "set_t0:",
        "weight.population.a": "wgtpar_a",
        "weight.gutted.ratio": "gut2whole",
        "fleets.cLL.cv": "obs_cv_L_cLL",
        "compositions.sBL_ages.n": "nsamp_agec_sBL",
    }
    for name, comment in comments.items():
        before = dat.text.content[: dat.spans[starts(content)[name]][0]].splitlines()[-1]
        assert comment in before + line_of(dat, starts(content)[name]), name
    (at_age,) = (entry for entry in content["inputs"] if "at_age.m" in entry["powers"])
    assert at_age["powers"] == {"natural_mortality.m": 1, "at_age.m": 1}


def test_a_template_settles_what_equal_values_leave_ambiguous(shared, run_import, tmp_path):
    without, dat = read_map(stocks.imported(shared, "gag").folder)
    assert "fleets.cHL_D.discard_mortality" in starts(without)
    assert "fleets.rGN_D.discard_mortality" not in starts(without)

    # A template of our own, which names only the three mortalities.
    first = starts(without)["fleets.cHL_D.discard_mortality"]
    declared = "".join(f"init_number set_Dmort_{fleet};\n" for fleet in ("cHL", "rHB", "rGN"))
    rest = len(dat.values) - first - 3
    template = f"DATA_SECTION\ninit_vector before(1,{first});\n{declared}init_vector after(1,{rest});\n"
    source = shutil.copytree(shared / "stocks/gag", tmp_path / "gag", copy_function=shutil.copyfile)
    source.chmod(0o755)
    (source / "own.tpl").write_text(template + "PARAMETER_SECTION\nPROCEDURE_SECTION\n", encoding="utf-8")
    imported = run_import(source)
    content, _ = read_map(imported.folder)
    assert imported.agrees
    assert (
        starts(content)["fleets.rGN_D.discard_mortality"]
        == content["fields"]["set_Dmort_rGN"]["start"]
        == first + 2
    )
    assert re.match(r"0\.25\b", line_of(dat, first + 2))
