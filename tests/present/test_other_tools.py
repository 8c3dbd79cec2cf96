"""The exports hold what the tools that read them look for, under those tools' names."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mcbe
from mcbe._importers.bam.export.rdat import bam_results
from mcbe._models.loading import load
from tests import stocks
from tests.importers.bam.support import read_rdat
from tests.importers.test_asap import changed
from tests.results.analysis.support import command, group, scratch, usual
from tests.simulated import quietly, store_of

pytestmark = pytest.mark.filterwarnings("ignore::mcbe.AssessmentWarning")


def test_gags_rdat_has_bams_own_numbers_under_bams_names(shared):
    ours = bam_results(load(stocks.imported(shared, "gag").folder), stocks.bam_parameters(shared, "gag"))
    theirs = read_rdat(shared, "gag")
    assert ours["parms"]["SSB0"] == pytest.approx(7794, abs=0.5)
    for name in ("B0", "msy.klb", "msy.knum", "Dmsy.knum", "B.F30", "L.F30.klb", "D.F30.knum", "R.autocorr"):
        assert ours["parms"][name] == pytest.approx(theirs["parms"][name], rel=2e-3), name
    for name in ("total.L.klb", "total.L.knum", "logR.dev", "q.rHB", "q.DD.mult"):
        listed = theirs["t.series"][name].to_numpy()[:-1]
        known = np.isfinite(listed) & (listed != -99999)
        assert_allclose(ours["t.series"][name].to_numpy()[known], listed[known], rtol=1e-4, err_msg=name)
    assert_allclose(
        ours["t.series"]["total.D.knum"], theirs["CLD.est.mats"]["Dn.total"].sum(axis=1) / 1000, rtol=1e-4
    )
    assert_allclose(ours["a.series"]["wgt.wgted.L.klb"], theirs["a.series"]["gutwgt.wgted.L.klb"], rtol=1e-4)
    sizes = ours["size.age.fishery"], theirs["size.age.fishery"]
    assert_allclose(sizes[0]["wgt.cHL.lb"], sizes[1]["gutwgt.cHL.lb"], rtol=1e-4)
    assert_allclose(sizes[0]["len.cHL.mm"], sizes[1]["len.cHL.mm"], rtol=1e-4)
    grid = theirs["eq.series"]
    landings = np.interp(0.3, ours["eq.series"]["F.eq"], ours["eq.series"]["L.eq.klb"])
    assert landings == pytest.approx(np.interp(0.3, grid["F.eq"], grid["L.eq.gutklb"]), rel=1e-3)


def numbers_for_agepro(store, tmp_path, *options):
    status, out, err = command("export", store, "-o", tmp_path / "numbers.bsn", "--overwrite", *options)
    assert status == 0, err
    return np.loadtxt(tmp_path / "numbers.bsn"), out


def test_agepros_first_age_is_named_and_can_be_a_geometric_mean(tmp_path):
    kept = mcbe.open(usual())
    assert "first age is the spawner-recruit curve's prediction" in numbers_for_agepro(usual(), tmp_path)[1]
    numbers, out = numbers_for_agepro(usual(), tmp_path, "--recruits", "2010-2012")
    assert_allclose(
        numbers[:, 0], kept["recruits"].sel(year=[2010, 2011, 2012]).prod("year") ** (1 / 3), rtol=1e-9
    )
    assert_allclose(numbers[:, 1:], kept["next_numbers"][:, 1:], rtol=1e-9)
    assert "geometric mean of the recruits of 2010-2012" in out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--recruits", "estimated"], "next year has no estimated recruits"),
        (["--recruits", "1990-2010"], "give years from 2001 to 2016"),
        (["--year", "first"], "agepro.year"),
        (["--year", "last", "--format", "csv"], "leave out --year"),
    ],
)
def test_choices_for_agepro_that_cannot_be_met_are_refused(tmp_path, options, words):
    status, _, err = command("export", usual(), "-o", tmp_path / "numbers.bsn", *options)
    assert status == 2 and words in err and not (tmp_path / "numbers.bsn").exists()


@pytest.fixture(scope="module")
def asap_store():
    """Its file asks for the last year's numbers, with the fit's own recruits."""
    (source := scratch() / "for_agepro.dat").write_text(changed("MCMC", "0"), encoding="utf-8")
    return store_of(quietly(mcbe.import_assessment, source, scratch() / "for_agepro").folder, "for_agepro", 3)


def test_an_asap_import_follows_its_files_choices_for_agepro(asap_store, tmp_path):
    kept, base = mcbe.open(asap_store), group(asap_store, "base")
    numbers, out = numbers_for_agepro(asap_store, tmp_path)
    assert "1 January 2010" in out and "the fit's own estimate" in out
    assert_allclose(numbers[:, 0], kept["recruits"][:, -1], rtol=1e-8)
    assert_allclose(numbers @ base["weight_at_age"].values[-1], kept["biomass"][:, -1], rtol=1e-8)
    on_the_curve = numbers_for_agepro(asap_store, tmp_path, "--recruits", "curve")[0][:, 0]
    deviations = kept["parameters"].sel(parameter="recruitment.deviations.2010")
    assert_allclose(on_the_curve * np.exp(deviations), numbers[:, 0], rtol=1e-6)
    assert_allclose(
        numbers_for_agepro(asap_store, tmp_path, "--year", "next")[0], kept["next_numbers"], rtol=1e-9
    )


def test_asaps_geometric_mean_is_imported(shared, tmp_path):
    imported = mcbe.import_assessment(shared / "asap" / "white_hake", tmp_path / "hake")
    assert mcbe.load(imported.folder).settings["agepro"] == {"year": "next", "recruits": [1963, 2009]}


def test_an_rdat_without_lengths_says_that_openmse_cannot_read_it(asap_store, tmp_path):
    assert "BAM2MOM cannot read it" in command("export", asap_store, "-o", tmp_path / "a.rdat")[2]
    assert "BAM2MOM" not in command("export", usual(), "-o", tmp_path / "b.rdat")[2]


def test_importing_a_lowestoft_file_names_its_format(tmp_path):
    (tmp_path / "cn.dat").write_text(
        "Catch\r\n1 2\r\n2001 2002\r\n1 3\r\n1\r\n10 20 30\r\n11 21 31\r\n", "ascii"
    )
    with pytest.raises(mcbe.InputError, match="Lowestoft"):
        mcbe.import_assessment(tmp_path / "cn.dat", tmp_path / "stock")
