"""mcbe run --bam, with a stand-in program that replays NOAA's output, and with a real BAM where there is one."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr

import mcbe
from mcbe._assessment.edits import with_changes
from mcbe._assessment.write import write
from mcbe._models.loading import load
from tests import stocks
from tests.importers.bam.support import read_rdat

pytestmark = pytest.mark.filterwarnings("ignore::mcbe.AssessmentWarning")
STAND_IN = """#!{python} -S
import os, pathlib, sys, time
log, stock, fates = pathlib.Path({log!r}), pathlib.Path({stock!r}), {fates!r}
run = len(list(log.glob("*.dat")))
(log / f"{{run}}.dat").write_text(pathlib.Path("model.v2.dat").read_text())
fate = fates[run % len(fates)]
assert sys.argv[1:] == (["-nox"] if fate.startswith("unsorted") else ["-est", "-nox"])
if fate.startswith("unsorted"):
    pathlib.Path("model.v2.eva").write_text(fate + "\\nsorted: 1 2")
    pathlib.Path("model.v2.std").touch()
if fate == "hangs":
    (log / "pid").write_text(str(os.getpid()))
    time.sleep(120)
if fate == "crashes":
    os.abort()
for suffix in (".rdat", ".par"):
    content = (stock / f"bam{{suffix}}").read_bytes()
    if fate == f"cuts {{suffix}}":
        content = content[: content.index(b"\\n# " if suffix == ".par" else b"\\n", len(content) // 2)]
    if fate == "renames":
        content = content.replace(b"# log_", b"# ln_")
    if fate == "reports one fleet's F":
        content = content.replace(b"F.full", b"F.apex").replace(b"F.cHL", b"F.full")
    if fate != "is silent":
        pathlib.Path(f"model.v2{{suffix}}").write_bytes(content)
sys.exit(1 if fate == "grumbles" else 0)
"""


@pytest.fixture
def stand_in(shared, tmp_path):
    def make(*fates):
        (tmp_path / "log").mkdir()
        places = {"log": str(tmp_path / "log"), "stock": str(shared / "stocks" / "tilefish")}
        program = tmp_path / "model.v2"
        program.write_text(STAND_IN.format(python=sys.executable, fates=fates, **places))
        program.chmod(0o755)
        if os.name == "nt":  # The user leaves the ending out.
            (tmp_path / "model.v2.bat").write_text(f'@"{sys.executable}" "{program}" %*')
        return program

    return make


def test_each_kind_of_trouble_is_that_trials_reason(shared, stand_in, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    program = stand_in("works", "grumbles", "crashes", "hangs", "is silent", "cuts .rdat", "cuts .par")
    kept = mcbe.run(stocks.sedar66(shared), tmp_path / "s.zarr", 6, bam=program, bam_timeout=5, workers=1)

    reasons = xr.open_zarr(tmp_path / "s.zarr")["failure"].values.tolist()
    for expected in (
        "crashed with status 0xC0000409" if os.name == "nt" else "killed by signal",
        "time limit of 5 s",
        "status 0, and wrote no",
        "not whole",
        "cut short",
    ):
        assert any(expected in reason for reason in reasons), reasons
    assert reasons.count("") == kept.sizes["trial"] == 1
    # NOAA's own figures, as the stand-in replays them.
    assert [
        kept[name].values[0] for name in ("objective", "f_msy", "f_status", "ssb_status")
    ] == pytest.approx([2397.497507, 0.282, 0.9472031, 1.235346], rel=1e-6)
    assert not psutil.pid_exists(int((tmp_path / "log" / "pid").read_text()))
    assert not list(scratch.glob("mcbe-bam-*"))


@pytest.mark.parametrize(("eigenvalue", "is_kept"), [("3.1e-05", True), ("-0.25", False), ("-1.#IND", False)])
def test_a_saddle_point_fails_the_hessian_filter_though_bam_wrote_its_std(
    shared, stand_in, tmp_path, eigenvalue, is_kept
):
    filters = {"ensemble": {"filters": {"positive_definite_hessian": True}}}
    program = stand_in("works", f"unsorted:\t 12.5 {eigenvalue} 4.0")
    mcbe.run(with_changes(load(stocks.sedar66(shared)), filters), tmp_path / "s.zarr", 1, bam=program)
    trial = xr.open_zarr(tmp_path / "s.zarr").isel(trial=0).load()
    assert (trial["failure"], trial["kept"]) == ("", is_kept)


def numbers_after(dat, comment):
    lines = dat.read_text().splitlines()
    start = next(i for i, line in enumerate(lines) if comment in line)
    return next(
        np.array(found, dtype=float) for line in lines[start:] if (found := line.partition("#")[0].split())
    )


def test_bam_reads_the_draws_that_mcbe_would_fit(shared, stand_in, tmp_path):
    mcbe.run(stocks.sedar66(shared), tmp_path / "bam.zarr", 1, bam=stand_in("works"))
    mcbe.run(stocks.sedar66(shared), tmp_path / "own.zarr", 1)
    draws, own = (
        xr.open_zarr(tmp_path / name, group="draws").isel(trial=0) for name in ("bam.zarr", "own.zarr")
    )
    xr.testing.assert_equal(draws, own)

    dat, original = tmp_path / "log" / "1.dat", shared / "stocks" / "tilefish" / "bam.dat"
    assert numbers_after(dat, "set_steep")[0] == draws["steepness"].values
    assert numbers_after(dat, "set_rec_sigma")[0] == draws["sigma_r"].values
    np.testing.assert_array_equal(numbers_after(dat, "obs_L_cLL"), draws["landings"].sel(fleet="cLL"))
    scale = numbers_after(dat, "set_M:") / numbers_after(original, "set_M:")
    np.testing.assert_allclose(scale, draws["m"].values / 0.1038)


def test_a_draw_that_the_dat_cannot_carry_is_refused_by_name(shared, stand_in, tmp_path):
    draw = {"input": "reproduction.scale", "distribution": "uniform", "lower": 0.5, "upper": 2}
    source = stocks.sedar66(shared)
    folder = write(with_changes(load(source), {"ensemble": {"draws": {"eggs": draw}}}), tmp_path / "a")
    shutil.copytree(source / "bam", folder / "bam")
    with pytest.raises(mcbe.InputError, match=r"ensemble\.draws\.eggs: reproduction\.scale"):
        mcbe.run(folder, tmp_path / "s.zarr", 2, bam=stand_in("works"))
    assert not (tmp_path / "s.zarr").exists()


def test_a_parameter_that_is_drawn_is_fixed_for_bam_too(shared, stand_in, tmp_path):
    draw = {"input": "recruitment.log_r0", "distribution": "uniform", "lower": 19, "upper": 20}
    edits = {"recruitment": {"log_r0": 12.6}, "ensemble": {"draws": {"level": draw}}}
    mcbe.run(with_changes(load(stocks.sedar66(shared)), edits), tmp_path / "s.zarr", 1, bam=stand_in("works"))
    start, lower, upper, phase = numbers_after(tmp_path / "log" / "1.dat", "set_log_R0")[:4]
    assert lower < 19 < start < upper
    assert phase < 0


def test_a_limit_that_bam_does_not_report_is_refused(shared, stand_in, tmp_path):
    assessment = with_changes(load(stocks.sedar66(shared)), {"benchmarks": {"limit": "F35%"}})
    with pytest.raises(mcbe.InputError, match=r"benchmarks\.limit"):
        mcbe.run(assessment, tmp_path / "s.zarr", 1, bam=stand_in("works"))


def test_status_rests_on_the_f_that_bam_reports(shared, stand_in, tmp_path):
    """The base fit's .par also has other names than the imported one."""
    program = stand_in("renames", "reports one fleet's F")
    trial = mcbe.run(stocks.imported(shared, "tilefish").folder, tmp_path / "s.zarr", 1, bam=program).isel(
        trial=0
    )
    noaa = read_rdat(shared, "tilefish")["t.series"].dropna(subset="F.full")
    np.testing.assert_allclose(trial["f_apical"], noaa["F.full"], rtol=1e-6)
    assert float(trial["f_current"]) == pytest.approx(noaa["F.cHL"][-3:].prod() ** (1 / 3), rel=1e-9)
    assert abs(float(xr.open_zarr(tmp_path / "s.zarr", group="base")["objective_difference"])) < 1e-3

    summed = with_changes(load(stocks.sedar66(shared)), {"benchmarks": {"reported_f": "sum"}})
    with pytest.raises(mcbe.InputError, match="reported_f: BAM's limits are in terms of the apical F"):
        mcbe.run(summed, tmp_path / "other.zarr", 1, bam=program)


def test_what_stops_a_run_before_any_trial(shared, stand_in, tmp_path):
    with pytest.raises(mcbe.McbeError, match="could not fit the base run: BAM ended with status 0"):
        mcbe.run(stocks.sedar66(shared), tmp_path / "s.zarr", 2, bam=stand_in("is silent"))
    for absent in (tmp_path / "nothing", "no-such-bam"):
        with pytest.raises(mcbe.InputError, match="no such program"):
            mcbe.run(stocks.sedar66(shared), tmp_path / "s.zarr", 2, bam=absent)
    with pytest.raises(mcbe.InputError, match="mcbe import"):
        mcbe.run("tilefish", tmp_path / "s.zarr", 2, bam=tmp_path / "model.v2")


@pytest.mark.skipif(
    "MCBE_TILEFISH_BAM" not in os.environ, reason="set MCBE_TILEFISH_BAM to a compiled BAM of SEDAR 66"
)
def test_a_compiled_bam_finds_the_same_optima(shared, tmp_path):
    theirs = mcbe.run(
        stocks.sedar66(shared), tmp_path / "bam.zarr", 4, bam=Path(os.environ["MCBE_TILEFISH_BAM"])
    )
    ours = mcbe.run(stocks.sedar66(shared), tmp_path / "own.zarr", 4)
    np.testing.assert_allclose(ours["objective"], theirs["objective"], rtol=0, atol=1e-3)
    np.testing.assert_allclose(ours["f_msy"], theirs["f_msy"], rtol=0, atol=0.003)
