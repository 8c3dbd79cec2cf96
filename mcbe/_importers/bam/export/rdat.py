"""A fit in the sections and under the names of BAM's .rdat, which FishGraph and `mcbe import` read."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.schema.base import in_year
from mcbe._assessment.schema.reference_points import MSY, spr_percent
from mcbe._assessment.units import parse_unit
from mcbe._errors import InputError
from mcbe._formats.numbers import Array
from mcbe._formats.rdat_text import rdat_text
from mcbe._importers.bam.export import catches
from mcbe._importers.bam.export.data import (
    catchability_columns,
    composition_sections,
    likelihood,
    series_columns,
)
from mcbe._importers.bam.export.parameters import bam_name, parameter_sections
from mcbe._importers.bam.export.run import Run, suffixed
from mcbe._models.catch_age.equilibrium import CatchAgeEquilibria
from mcbe._models.catch_age.schema.life_history import POPULATION, PowerWeight, RatioWeight
from mcbe._models.catch_age.schema.settings import CatchAgeSettings

_CURVES = {
    "beverton_holt": ("BH", "BH-steep"),
    "ricker": ("Ricker", "Ricker-steep"),
    "mean": ("Mean", "Mean"),
}
"""The prefix of each curve's parameters, and its name."""
_KG, _LB = parse_unit("kg"), parse_unit("lb")
_GRID_POINTS = 1001


def bam_rdat(
    assessment: CheckedAssessment, parameters: Mapping[str, float], inputs: Array | None = None
) -> str:
    """The text of an .rdat for the model at these parameters. `inputs` replaces the assessment's input vector."""
    return rdat_text(bam_results(assessment, parameters, inputs))


def bam_results(
    assessment: CheckedAssessment, parameters: Mapping[str, float], inputs: Array | None = None
) -> dict[str, Any]:
    if not isinstance(assessment.settings, CatchAgeSettings):
        raise InputError("an .rdat holds a catch-age model, and this is not one; export it as csv or netcdf")
    run = Run(assessment, parameters, inputs)
    with np.errstate(all="ignore"):
        parameter_tables, proxies = parameter_sections(run), _proxies(run)
        return {
            "info": _info(run),
            "parms": _life_history_numbers(run) | _benchmarks(run) | proxies,
            "spr.brps": proxies,
            **parameter_tables,
            "like": likelihood(run),
            **_population(run),
            **catches.totals_at_age(run),
            **_by_series(run),
            **composition_sections(run),
            "t.series": _by_year(run, parameter_tables),
            "a.series": _by_age(run),
            **_equilibria(run),
        }


def _info(run: Run) -> dict[str, str]:
    settings, units = run.settings, run.settings.units
    return {
        "title": settings.description or settings.name,
        "species": settings.name,
        "model": "Statistical Catch at Age, written by mcbe",
        "rec.model": _CURVES[settings.recruitment.form][1],
        "normal.distribution": "ADMB" if settings.compatibility.approximate_normal else "exact",
        "units.length": units.length,
        "units.weight": "kg",
        "units.biomass": units.biomass.label,
        "units.ssb": settings.reproduction.units,
        **dict.fromkeys(("units.landings", "units.ypr"), units.landings.label),
        "units.discards": "1000 dead fish",
        **dict.fromkeys(("units.numbers", "units.naa", "units.rec"), "number fish"),
    }


def _life_history_numbers(run: Run) -> dict[str, float]:
    settings, curve = run.settings, _CURVES[run.settings.recruitment.form][0]
    found = {
        "styr": run.years[0],
        "endyr": run.years[-1],
        "M.constant": run["m"],
        "spawn.time": run["spawning_time"],
    }
    for key, scalar in run.assessment.inputs.scalars.items():
        if key.startswith("growth") or key.endswith(("q_rise.rate", "q_density.power", "initial.f")):
            found[bam_name(run, key)] = run.value(scalar.quantity)
        elif key.endswith(".discard_mortality"):
            found[f"D.mort.{run.stems[key.rpartition('.')[0]][2:]}"] = run.value(scalar.quantity)
        elif ".size_limit" in key:
            found[f"size.limit.{key.split('.', 1)[1].replace('.size_limit', '')}"] = run.value(
                scalar.quantity
            )
    if isinstance(weight := settings.weight[POPULATION], PowerWeight):
        found |= {"wgt.a": run.value(weight.a), "wgt.b": run.value(weight.b)}
    for name, share in zip(run["fleet"], run["fleet_share"], strict=True):
        found[f"F.prop.{run.label(f'fleets.{name}')}"] = share
    deviations = [
        value for name, value in run.estimates.items() if name.startswith("recruitment.deviations.")
    ]
    return found | {
        "R0": run["r0"],
        "R.virgin.bc": float(CatchAgeEquilibria(run.fit).curves(0)["recruits"].item()),
        "R.sigma.logdevs": float(np.std(deviations, ddof=1)) if len(deviations) > 1 else np.nan,
        "Phi0": run["phi0"][-1],
        f"{curve}.R0": run["r0"],
        f"{curve}.Phi0": run["phi0"][-1],
        f"{curve}.steep": run["steepness"],
        f"{curve}.biascorr": run["bias_correction"],
        "R.sigma.par": run["sigma_r"],
        "R.autocorr": run["autocorrelation"],
        "rec.lag": run.ages[0],
        "B0": run["b_unfished"],
        "SSB0": run["r0"] * run["phi0"][-1],  # Unlike B0, BAM's has no bias correction.
    }


def _benchmarks(run: Run) -> dict[str, float]:
    tonnes, equilibria = run["msy"] * run.settings.units.landings.size, CatchAgeEquilibria(run.fit)
    short, unit = ("klb", "1000 lb") if "lb" in run.settings.units.landings.label else ("mt", "t")
    found = {"Fmsy": run["f_msy"], f"msy.{short}": tonnes / parse_unit(unit).size, "SSBmsy": run["ssb_msy"]}
    found |= {
        "Bmsy": run["b_msy"],
        "Rmsy": run["r_msy"],
        "msst": run["msst"],
        "smsy2msst": run["msst"] / run["ssb_limit"],
    }
    at_msy = catches.equilibrium_totals(run, equilibria.reference_point(MSY), "msy")
    found |= {key.replace("L.", "").replace("D.", "D"): value for key, value in at_msy.items()}
    return found | {
        "Fend.mean": run["f_current"],
        "Fend.Fmsy.mean": run["f_current"] / run["f_msy"],
        "SSBend.SSBmsy": run["ssb"][-1] / run["ssb_msy"],
        "SSBend.MSST": run["ssb_status"],
    }


def _proxies(run: Run) -> dict[str, Any]:
    """The benchmarks at each spawning potential ratio, such as F30 and SSB.F30."""
    equilibria, benchmarks = CatchAgeEquilibria(run.fit), dict[str, Any]()
    for proxy in run["proxy"]:
        if percent := spr_percent(proxy):
            at, name = equilibria.reference_point(proxy), f"F{percent:g}"
            totals = {name: "f", f"SSB.{name}": "ssb", f"B.{name}": "biomass", f"R.{name}": "recruits"}
            benchmarks |= {key: at[total].item() for key, total in totals.items()}
            benchmarks |= catches.equilibrium_totals(run, at, name)
    return benchmarks


def _population(run: Run) -> dict[str, pd.DataFrame]:
    numbers, output = run["numbers"], run["output_at_age"]
    suffered = np.vstack([run["initial_z"], run["z_at_age"][1:]])
    spawning, with_next = (
        numbers * np.exp(-run["spawning_time"] * suffered),
        np.vstack([numbers, run["next_numbers"]]),
    )
    matrices = {
        "N.age": with_next,
        "N.age.mdyr": numbers * np.exp(-suffered / 2),
        "N.age.spawn": spawning,
        "B.age": with_next * np.vstack([run["weight_at_age"], run["weight"]]),
        "SSB.age": spawning * output,
        "F.age": run["f_at_age"].sum(axis=0),
        "M.age": run["m_at_age"],
        "Z.age": run["z_at_age"],
        "reprod": output,
    }
    return {name: run.matrix(values) for name, values in matrices.items()}


def _lengths(run: Run, growth: str) -> pd.DataFrame:
    return run.matrix(run.at_age(run.life.length(growth, year) for year in run.years))


def _growth_of(run: Run, weights: dict[int, str]) -> str | None:
    """The growth curve behind a fleet's last weight, or else the population's; None if there is neither."""
    weight = run.settings.weight[in_year(weights, run.years[-1])]
    while isinstance(weight, RatioWeight):
        weight = run.settings.weight[weight.of]
    growth = weight.growth if isinstance(weight, PowerWeight) else POPULATION
    return growth if growth in run.settings.growth else None


def _by_series(run: Run) -> dict[str, Any]:
    settings, landed = run.settings, run["fleet_kind"] == "landings"
    shares = {"L": landed, "D": ~landed, "tot": landed | True}
    curves: dict[str, Any] = {
        f"sel.v.wgted.{part}": pd.Series(run["fleet_selectivity"][chosen].sum(axis=0), run.ages)
        for part, chosen in shares.items()
        if chosen.any()
    }
    sizes, caught = {}, {}
    for position, (name, fleet) in enumerate(settings.fleets.items()):
        label, (kind, stem) = run.label(f"fleets.{name}"), run.stems[f"fleets.{name}"].split(".", 1)
        f, weight = run["f_fleet"][position][:, None], run["catch_weight_at_age"][position]
        if fleet.selectivity and not fleet.released:
            curves[f"sel.m.{label}"] = run.matrix(run.selectivity(fleet.selectivity))
        else:
            curves[f"sel.m.{label}"] = run.matrix(np.nan_to_num(run["f_at_age"][position] / f))
        sizes[f"wgt.{label}.lb"] = run.matrix(1000 * catches.in_klb(run, weight))
        if growth := _growth_of(run, fleet.weight):
            sizes[f"len.{label}.mm"] = _lengths(run, growth)
        for measure, values in (
            ("n", run["catch_at_age"][position]),
            ("w", run["catch_at_age"][position] * weight),
        ):
            caught[f"{kind}{measure}.{stem}"] = run.matrix(values)
            caught[f"{kind}{measure}.total"] = caught.get(f"{kind}{measure}.total", 0) + run.matrix(values)
    for name, index in settings.indices.items():
        label = run.label(f"indices.{name}")
        if periods := index.selectivity or (index.fleet and settings.fleets[index.fleet].selectivity):
            curves[f"sel.m.{label}" + ".U" * (f"sel.m.{label}" in curves)] = run.matrix(
                run.selectivity(periods, index.ages)
            )
        is_fleet = f"wgt.{label}.lb" in sizes
        if index.units.is_weight or not is_fleet:
            weights = (run.life.per_fish(_LB, in_year(index.weight, year), year) for year in run.years)
            sizes[f"wgt.{label}{'.U' * is_fleet}.lb"] = run.matrix(run.at_age(weights))
    for name, series in settings.compositions.items():
        if series.selectivity:
            curves[f"sel.m.{name}"] = run.matrix(run.selectivity(series.selectivity, series.ages))
    for name in settings.growth:
        sizes[f"len.{name}.mm"] = _lengths(run, name)
    totals_last = dict(sorted(caught.items(), key=lambda item: item[0].endswith(".total")))
    return {"size.age.fishery": sizes, "sel.age": curves, "CLD.est.mats": totals_last}


def _by_year(run: Run, parameter_tables: dict[str, Any]) -> pd.DataFrame:
    f = {
        f"F.{run.label(f'fleets.{name}')}": values
        for name, values in zip(run["fleet"], run["f_fleet"], strict=True)
    }
    full_f = run["f_reported" if "f_reported" in run.fit else "f_apical"]
    deviations = parameter_tables.get("parm.tvec", {}).get("log.rec.dev")
    columns = {
        "year": run.years,
        "F.Fmsy": full_f / run["f_msy"],
        "F.full": full_f,
        **f,
        "Fsum": run["f_fleet"].sum(axis=0),
        "N": run["numbers"].sum(axis=1),
        "recruits": run["recruits"],
        "logR.dev": np.zeros(len(run.years)) if deviations is None else np.nan_to_num(deviations.to_numpy()),
        "SSB": run["ssb"],
        "SSB.SSBmsy": run["ssb"] / run["ssb_msy"],
        "SSB.msst": run["ssb"] / run["msst"],
        "B": run["biomass"],
        "B.B0": run["biomass"] / run["b_unfished"],
        "SPR.static": run["static_spr"],
    }
    columns |= catches.yearly_totals(run) | series_columns(run) | catchability_columns(run)
    return pd.DataFrame(columns, run.years)


def _by_age(run: Run) -> pd.DataFrame:
    settings, life, year = run.settings, run.life, run.years[-1]
    rules, curves = settings.reproduction, {}
    for name, growth in settings.growth.items():
        curves[suffixed("length", name)] = life.length(name, year)
        if growth.has_spread:
            curves[suffixed("length.sd", name)] = life.length_sd(name, year)
            curves[suffixed("length.cv", name)] = life.length_sd(name, year) / life.length(name, year)
    shares = {
        "prop.female": rules.share_female,
        "mat.female": rules.maturity,
        "mat.male": rules.male_maturity,
    }
    curves |= {name: life.schedule(share, year) for name, share in shares.items() if share}
    tonnes = run["weight_at_age"][-1] * settings.units.biomass.size
    columns = {
        "weight": tonnes / _KG.size,
        "wgt.klb": tonnes / _LB.size / 1000,
        "wgt.mt": tonnes,
        **catches.mean_weights(run),
        "reprod": run["reproductive_output"],
        "M": run["natural_mortality"],
        "F.initial": run["initial_z"] - run["m_at_age"][0],
        "Z.initial": run["initial_z"],
    }
    return pd.DataFrame(
        {"age": run.ages} | dict(zip(curves, run.at_age(curves.values()), strict=True)) | columns
    )


def _equilibria(run: Run) -> dict[str, pd.DataFrame]:
    grid = np.linspace(0, run.settings.benchmarks.max_f, _GRID_POINTS)
    curves = CatchAgeEquilibria(run.fit).curves(grid)
    at = {name: array.to_numpy() for name, array in curves.items()}
    totals = {
        "spr.eq": "ssb_per_recruit",
        "R.eq": "recruits",
        "SSB.eq": "ssb",
        "B.eq": "biomass",
        "L.eq": "landings",
    }
    per_recruit = {"spr": "ssb_per_recruit", "SPR": "spr", "spr.prop": "spr", "ypr": "yield_per_recruit"}
    equilibrium = {"F.eq": grid} | {column: at[name] for column, name in totals.items()}
    equilibrium |= catches.equilibrium_totals(run, curves, "eq")
    if at["discarded_numbers"].any():
        equilibrium["D.eq"] = at["discarded_numbers"] / 1000
    return {
        "eq.series": pd.DataFrame(equilibrium),
        "pr.series": pd.DataFrame(
            {"F.spr": grid} | {column: at[name] for column, name in per_recruit.items()}
        ),
    }
