"""`mcbe export`, read back by xarray, by real R and by `mcbe import`."""

import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mcbe
from mcbe._ensemble.store import pieces
from tests.ensemble.run.support import FIXTURE
from tests.results.analysis import support
from tests.results.analysis.support import ODD_NAME, command, group, oddly_named, usual

pytestmark = pytest.mark.filterwarnings("ignore::mcbe.AssessmentWarning")


def r_prints(code, file, package="base"):
    """The words that R prints; the code finds the file's name in `file`."""
    if not (rscript := shutil.which("Rscript")):
        pytest.skip("needs R")
    code = (
        f"if (!require({package})) quit(status = 77); options(digits = 15); file <- commandArgs(TRUE); {code}"
    )
    done = subprocess.run([rscript, "-e", code, file], capture_output=True, text=True)
    if done.returncode == 77:
        pytest.skip(f"needs R's package {package}")
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    shutil.unpack_archive(FIXTURE / "store.zip", store := tmp_path_factory.mktemp("released") / "store")
    return store


def test_the_tables_hold_the_stores_numbers_and_nothing_is_drawn(tmp_path):
    code = "import sys, mcbe; mcbe.export(*sys.argv[1:]); assert 'matplotlib' not in sys.modules"
    subprocess.run([sys.executable, "-c", code, usual(), tmp_path], check=True)
    kept, base = mcbe.open(usual()), group(usual(), "base")
    by_year = pd.read_csv(tmp_path / "kept_trials_by_year.csv", index_col=["trial", "year"]).to_xarray()
    np.testing.assert_allclose(by_year["ssb"], kept["ssb"], rtol=1e-12)
    at_age = pd.read_csv(tmp_path / "base_by_year_and_age.csv").groupby("year").sum()
    np.testing.assert_allclose(at_age[["biomass", "landings"]], base[["biomass", "landings"]].to_pandas())
    # The simulated landings were fitted with a CV of 0.05.
    observed = pd.read_csv(FIXTURE / "assessment" / "landings.csv")["observed"][-3:].mean()
    current = pd.read_csv(tmp_path / "status.csv", index_col=0).loc["landings_current"]
    assert current[["base", "median"]].tolist() == pytest.approx([observed] * 2, rel=0.02)
    assert current["se"] / observed == pytest.approx(0.05 / np.sqrt(3), rel=0.25)


def test_netcdf_holds_the_trials_draws_and_base_fit(tmp_path):
    with xr.open_dataset(mcbe.export(oddly_named(), tmp_path / "all.nc")) as found:
        for prefix, name in (("", None), ("base_", "base"), ("draws_", "draws")):
            for key, array in group(oddly_named(), name).data_vars.items():
                if array.dtype.kind in "fib":
                    np.testing.assert_array_equal(found[prefix + key.replace(".", "_")], array, key)
        assert found["fleet"].item() == ODD_NAME


def test_pieces_change_no_byte_and_a_long_export_shows_its_progress(tmp_path, monkeypatch, capsys):
    for size in (pieces.TRIALS_AT_ONCE, 70):
        monkeypatch.setattr(pieces, "TRIALS_AT_ONCE", size)
        mcbe.export(usual(), tmp_path / str(size), limit="F35%")
        mcbe.export(usual(), tmp_path / str(size) / "all.nc")
    whole, pieced = (
        {file.name: file.read_bytes() for file in folder.iterdir()} for folder in tmp_path.iterdir()
    )
    assert whole == pieced
    assert capsys.readouterr().err.count("400 of 400 trials written,") == 1


def test_r_reads_the_netcdf(tmp_path):
    code = """nc <- nc_open(file); kept <- ncvar_get(nc, "kept") == 1
    cat(median(ncvar_get(nc, "f_status")[kept]), ncvar_get(nc, "base_ssb")[2], ncvar_get(nc, "fleet"))"""
    median, spawners, fleet = r_prints(code, mcbe.export(usual(), tmp_path / "all.nc"), "ncdf4")
    assert float(median) == pytest.approx(np.median(mcbe.open(usual())["f_status"]), rel=1e-12)
    assert float(spawners) == pytest.approx(float(group(usual(), "base")["ssb"][1]), rel=1e-12)
    assert fleet == "trawl"


def test_r_reads_the_rdat_whatever_its_names(tmp_path):
    code = """x <- dget(file); cat(x$parms$Fmsy, x$N.age["2005", "3"], x$t.series$SSB[2],
    x$parms[[grep("F.prop", names(x$parms))]], x$parms$R.virgin.bc / x$parms$R0, nchar(x$info$species))"""
    found, base = (
        r_prints(code, mcbe.export(oddly_named(), tmp_path / "a.rdat")),
        group(oddly_named(), "base"),
    )
    h, bias = 0.75, np.exp(0.4**2 / 2)
    unfished = (0.8 * h * bias - 0.2 * (1 - h)) / (h - 0.2)
    expected = [
        base["f_msy"],
        base["numbers"].sel(year=2005, age=3),
        base["ssb"][1],
        1,
        unfished,
        len(ODD_NAME),
    ]
    np.testing.assert_allclose(np.array(found, float), np.array(expected, float), rtol=1e-9)


@pytest.mark.parametrize("trial", [None, 3])
@pytest.mark.parametrize("is_released", [False, True])
def test_an_rdat_imports_to_the_same_objective(released, is_released, trial, tmp_path):
    store = released if is_released else usual()
    stored = group(store, "base") if trial is None else group(store).isel(trial=trial)
    mcbe.import_assessment(mcbe.export(store, tmp_path / "fit.rdat", trial=trial), tmp_path / "back")
    again = mcbe.fit(tmp_path / "back")
    assert again.objective == pytest.approx(float(stored["objective"]), abs=1e-6)
    assert float(again.dataset["f_status"]) == pytest.approx(float(stored["f_status"]), rel=1e-4)


def test_agepro_gets_a_line_of_next_years_numbers_for_each_kept_trial(tmp_path):
    status, out, _ = command("export", usual(), "-o", tmp_path / "numbers", "--format", "agepro")
    kept = mcbe.open(usual())
    assert status == 0 and "1 January 2017" in out and f"[BOOTSTRAP]\n{kept.sizes['trial']}  1\n" in out
    np.testing.assert_allclose(np.loadtxt(tmp_path / "numbers"), kept["next_numbers"], rtol=1e-9)


def test_a_released_store_gives_a_report_and_every_export(released, tmp_path):
    page = mcbe.report(released, tmp_path / "page.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Life history at age", "Generation time", "status by year"))
    for name in ("tables", "all.nc", "numbers.bsn"):
        assert command("export", released, "-o", tmp_path / name)[0] == 0
    trials = pd.read_csv(tmp_path / "tables" / "trials.csv", index_col="trial").query("kept")
    np.testing.assert_allclose(trials["f_status"], pd.read_csv(FIXTURE / "kept.csv")["f_status"], rtol=1e-12)


def test_an_ensemble_without_a_kept_trial_is_exported_as_far_as_it_goes(tmp_path):
    for name, status in (("tables", 0), ("all.nc", 0), ("base.rdat", 0), ("numbers.bsn", 2)):
        assert command("export", support.none_kept(), "-o", tmp_path / name)[0] == status
        assert (tmp_path / name).exists() == (status == 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["mine.nc"], "--overwrite"),
        ([".", "--overwrite"], "not an export"),
        (["mine.nc", "--format", "csv", "--overwrite"], "is a file"),
        (["new.csv"], "folder"),
        (["new", "--format", "netcfd"], "netcdf"),
        (["new.nc", "--trial", 1], "--trial"),
        (["new.rdat", "--trial", 400], "0 to 399"),
        (["new.bsn", "--limit", "F40%"], "--limit"),
    ],
)
def test_a_faulty_request_writes_nothing(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (mine := tmp_path / "mine.nc").write_text("Mine", encoding="utf-8")
    status, _, error = command("export", usual(), "-o", *options)
    assert status == 2 and message in " ".join(error.split())
    assert list(tmp_path.iterdir()) == [mine] and mine.read_text(encoding="utf-8") == "Mine"
