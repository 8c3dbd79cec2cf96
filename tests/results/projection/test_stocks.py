"""NOAA's assessments: BAM's own projections, the equilibria, and SEDAR 66's published advice."""

from functools import cache

import pytest
from numpy.testing import assert_allclose

import mcbe
from benchmarks import sedar66_projections
from mcbe._formats.asap.folder import read_files
from mcbe._formats.rdat import parse_rdat
from mcbe._formats.text import Text
from mcbe._importers.asap.convert import checked, draft_of, estimates
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.loading import load
from tests.results.projection.support import project_fit
from tests.stocks import STOCKS, bam_parameters, imported, sedar66

WITH_PROJECTION = ("blueline_tilefish", "cobia", "gag", "greater_amberjack", "red_grouper", "red_porgy")
BAM_COLUMNS = {
    "SSB.proj": ("ssb", 1),
    "B.proj": ("biomass", 1),
    "R.proj": ("recruits", 1),
    "L.knum.proj": ("landed_numbers", 1000),
    "L.klb.proj": ("landings", 1),
    "D.knum.proj": ("discarded_numbers", 1000),
    "D.klb.proj": ("discards", 1),
}


@cache
def at_asaps_estimates(shared, stock):
    files = read_files(shared / "asap" / stock)
    draft = draft_of(files.given)
    model, listed = CatchAgeModel(checked(draft)), estimates(draft, files)
    return model.evaluate({name: listed[name] for name in model.parameter_names if name in listed}).dataset


@cache
def at_bams_estimates(shared, stock):
    assessment = load(imported(shared, stock).folder)
    return assessment, CatchAgeModel(assessment).evaluate(bam_parameters(shared, stock)).dataset


@pytest.mark.parametrize("stock", WITH_PROJECTION)
def test_bams_own_projection_is_reproduced_at_the_same_f(shared, stock):
    theirs = parse_rdat(Text.read(shared / "stocks" / stock / "bam.rdat"))["projection"]
    ours = project_fit(at_bams_estimates(shared, stock)[1], theirs["F.proj"].tolist())
    for column in theirs.columns.drop(["year", "F.proj"]):
        name, unit = BAM_COLUMNS[column]
        assert_allclose(ours[name] / unit, theirs[column], rtol=2e-6, err_msg=column)  # BAM prints 7 digits.


@pytest.mark.parametrize("stock", STOCKS)
def test_a_long_projection_settles_on_the_benchmarks(shared, stock):
    assessment, fit = at_bams_estimates(shared, stock)
    rules = assessment.settings.benchmarks
    on_mean_recruits = rules.limit != "Fmsy" and rules.proxy_recruits != "equilibrium"
    fished = project_fit(
        fit, [float(fit["f_limit"])] * 1500, mean_of=rules.proxy_recruits if on_mean_recruits else None
    )
    assert_allclose(
        [fished["landings"][-1], fished["ssb"][-1]], [fit["yield_limit"], fit["ssb_limit"]], rtol=1e-9
    )
    unfished = project_fit(fit, [0.0] * 1500)
    assert_allclose(
        [unfished["ssb"][-1], unfished["biomass"][-1]], [fit["ssb_unfished"], fit["b_unfished"]], rtol=1e-9
    )


def test_sedar_66s_four_scenarios_are_reproduced(shared, tmp_path):
    mcbe.run(sedar66(shared), tmp_path / "store.zarr", trials=sedar66_projections.TRIALS, progress=False)
    ours, theirs = sedar66_projections.side_by_side(tmp_path / "store.zarr", shared)
    assert len(theirs) == 36
    assert sedar66_projections.misses(ours, theirs) == {}
