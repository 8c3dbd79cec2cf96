"""The base fit's tables at BAM's parameters, against those in NOAA's own .rdat."""

from functools import cache

import numpy as np
import pytest
import xarray as xr

from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.catch_age.schedules import schedules
from mcbe._models.loading import load
from mcbe._results.analysis import base_run
from mcbe._results.analysis.benchmarks import generation_time, status_table
from tests import stocks
from tests.importers.bam.support import read_rdat

each_stock = pytest.mark.parametrize("stock", ["tilefish", "gag"])
BELOW_ZERO_LENGTH = 1e-8
"""Gag's discard selectivity takes off the fish of negative length at another curve's CV, 5e-9 of them."""


@cache
def both(shared, stock):
    """Our fit, its curves at age, and NOAA's results."""
    assessment = load(stocks.imported(shared, stock).folder)
    base = CatchAgeModel(assessment).evaluate(stocks.bam_parameters(shared, stock)).dataset
    return base, schedules(assessment, base), read_rdat(shared, stock)


def agree(ours, noaa, name="", atol=1e-12):
    """NOAA's series may go on for a year after the last."""
    np.testing.assert_allclose(ours, np.asarray(noaa)[: len(ours)], rtol=1e-4, atol=atol, err_msg=name)


@each_stock
def test_by_year_and_age(shared, stock):
    base, _, noaa = both(shared, stock)
    ours, caught = base_run.by_year_and_age(base), noaa["CLD.est.mats"]
    expected = {"numbers": noaa["N.age"], "biomass": noaa["B.age"], "f": noaa["F.age"]}
    expected |= {"landed_numbers": 1000 * noaa["L.age.pred.knum"], "landings": caught["Lw.total"]}
    if stock == "gag":
        # Its Dw.total lacks the early headboat discards that its table by fleet has, so fish are weighed here.
        sizes, fleets = noaa["size.age.fishery"], ("cHL", "rHB", "rGN")
        weight = sum(caught[f"Dn.{fleet}"] * sizes[f"gutwgt.{fleet}.D.lb"] for fleet in fleets) / 1000
        expected |= {"discarded_numbers": 1000 * noaa["D.age.pred.knum"], "discards": weight}
    assert set(ours) == set(expected)
    for name, table in expected.items():
        agree(ours[name], table, name, atol=BELOW_ZERO_LENGTH * np.max(table) * ("discard" in name))
    agree(base["landings"], noaa["t.series"]["total.L.klb"])


@each_stock
def test_by_year_and_fleet(shared, stock):
    base, _, noaa = both(shared, stock)
    ours, caught = base_run.by_year_and_fleet(base), noaa["LD.pr.tseries"]
    for fleet, kind in base["fleet_kind"].to_series().items():
        agree(ours["f"].sel(fleet=fleet), noaa["t.series"][f"F.{fleet.replace('_', '.')}"], fleet)
        stem = f"{kind[0].upper()}.{fleet.removesuffix('_D')}"
        fish = ours["landed_numbers" if kind == "landings" else "discarded_numbers"]
        agree(fish.sel(fleet=fleet), 1000 * caught[f"{stem}.knum"], fleet)
        agree(ours[kind].sel(fleet=fleet), caught[f"{stem}.gutklb"], fleet)


@each_stock
def test_status_by_year(shared, stock):
    base, curves, noaa = both(shared, stock)
    ours, series = base_run.status_by_year(base), noaa["t.series"].set_index("year")
    columns = {"f_apical": "F.full", "biomass": "B", "depletion": "B.B0", "ssb": "SSB"}
    for name, column in (columns | {"recruits": "recruits", "static_spr": "SPR.static"}).items():
        agree(ours[name], series[column], name)
    # BAM finds Fmsy on a grid, so its ratios are put on our benchmarks.
    for name, column, own, theirs in (
        ("f_status_by_year", "F.Fmsy", "f_msy", "Fmsy"),
        ("ssb_ratio_by_year", "SSB.SSBmsy", "ssb_msy", "SSBmsy"),
        ("ssb_status_by_year", "SSB.msst", "msst", "msst"),
    ):
        agree(ours[name], series[column] * noaa["parms"][theirs] / float(base[own]), name)
    residuals = base_run.recruitment_residuals(base, curves)
    agree(residuals, series["logR.dev"][residuals.index])


@each_stock
def test_life_history_and_selectivity(shared, stock):
    base, curves, noaa = both(shared, stock)
    last = curves.life_history.isel(year=-1)
    columns = {"length": "length", "length_cv": "length.cv", "maturity": "mat.female"}
    for name, column in (columns | {"reproductive_output": "reprod", "natural_mortality": "M"}).items():
        agree(last[name], noaa["a.series"][column], name)
    agree(last["weight_kg"], 1000 * noaa["a.series"]["wgt.mt"])
    for name, curve in base_run.average_selectivity(base).items():
        agree(curve, noaa["sel.age"][f"sel.v.wgted.{'tot' if name == 'total' else name[0].upper()}"], name)
    for (kind, name, *years), curve in base_run.selectivity_by_period(base, curves).iterrows():
        by_year = noaa["sel.age"]["sel.m.D" if kind == "discards" else f"sel.m.{name}"]
        for year in years:
            agree(
                curve, by_year.iloc[year - int(base["year"][0])], f"{kind} {name} {year}", BELOW_ZERO_LENGTH
            )


def test_the_catch_at_each_benchmark_lies_within_a_step_of_bams_grid(shared):
    base, _, noaa = both(shared, "gag")
    table, grid = status_table(base.expand_dims("trial"), base)["base"], noaa["eq.series"]
    columns = {"discards": "D.eq.gutklb", "discarded_numbers": "D.eq.knum", "landed_numbers": "L.eq.knum"}
    for name, column in columns.items():
        values = grid[column].to_numpy() * (1000 if column.endswith("knum") else 1)
        best = int(np.abs(grid["F.eq"] - noaa["parms"]["Fmsy"]).argmin())
        assert values[best - 1 : best + 2].min() < table[f"{name}_msy"] < values[best - 1 : best + 2].max()
        agree([table[f"{name}_75pct"]], [np.interp(0.75 * table["f_msy"], grid["F.eq"], values)], name)
    agree([table["yield_65pct"]], [np.interp(0.65 * table["f_msy"], grid["F.eq"], grid["L.eq.gutklb"])])
    agree(
        [table["landings_current"]], [noaa["t.series"].set_index("year")["total.L.klb"].loc[2017:2019].mean()]
    )


def test_numbers_at_the_limit_weigh_bams_biomass_at_msy(shared):
    base, _, noaa = both(shared, "gag")
    grid = noaa["eq.series"]
    expected = np.interp(base["f_msy"], grid["F.eq"], grid["B.eq"])
    agree([base_run.numbers_at_the_limit(base) @ base["weight"].to_numpy()], [expected])


def test_amberjacks_generation_time_is_the_published_one(shared):
    at_age = read_rdat(shared, "amberjack_2008")["a.series"]
    curves = {"natural_mortality": ("age", at_age["M"]), "reproductive_output": ("age", at_age["reprod.mt"])}
    assert round(float(generation_time(xr.Dataset(curves, {"age": at_age["age"].to_numpy()}))), 1) == 7.9


@pytest.mark.parametrize(("k", "oldest"), [(0.1, 20), (0.35, 10), (0.6, 6)])
def test_generation_time_follows_growth_past_the_plus_group(k, oldest):
    ages = np.arange(1, 400)
    length = -np.expm1(-k * ages)
    m, output = k / length, length**3
    offspring = np.exp(m - m.cumsum()) * output
    curves = {"natural_mortality": ("age", m[:oldest]), "reproductive_output": ("age", output[:oldest])}
    found = generation_time(xr.Dataset(curves, {"age": ages[:oldest]}))
    assert found == pytest.approx(np.average(ages, weights=offspring), rel=0.01)


def test_a_table_that_is_not_smooth_keeps_its_last_value():
    curves = {"natural_mortality": ("age", [0.2] * 4), "reproductive_output": ("age", [0, 0, 0, 5.0])}
    found = generation_time(xr.Dataset(curves, {"age": [1, 2, 3, 4]}))
    assert found == pytest.approx(4 + 1 / np.expm1(0.2))
