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
from mcbe._importers.bam.export.evaluation import Evaluation, suffixed
from mcbe._importers.bam.export.parameters import bam_name, parameter_sections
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
    evaluated = Evaluation(assessment, parameters, inputs)
    with np.errstate(all="ignore"):
        parameter_tables, proxies = parameter_sections(evaluated), _proxies(evaluated)
        return {
            "info": _info(evaluated),
            "parms": _life_history_numbers(evaluated) | _benchmarks(evaluated) | proxies,
            "spr.brps": proxies,
            **parameter_tables,
            "like": likelihood(evaluated),
            **_population(evaluated),
            **catches.totals_at_age(evaluated),
            **_by_series(evaluated),
            **composition_sections(evaluated),
            "t.series": _by_year(evaluated, parameter_tables),
            "a.series": _by_age(evaluated),
            **_equilibria(evaluated),
        }


def _info(evaluated: Evaluation) -> dict[str, str]:
    settings, units = evaluated.settings, evaluated.settings.units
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


def _life_history_numbers(evaluated: Evaluation) -> dict[str, float]:
    settings, curve = evaluated.settings, _CURVES[evaluated.settings.recruitment.form][0]
    entries = {
        "styr": evaluated.years[0],
        "endyr": evaluated.years[-1],
        "M.constant": evaluated["m"],
        "spawn.time": evaluated["spawning_time"],
    }
    for key, scalar in evaluated.assessment.inputs.scalars.items():
        if key.startswith("growth") or key.endswith(("q_rise.rate", "q_density.power", "initial.f")):
            entries[bam_name(evaluated, key)] = evaluated.value(scalar.quantity)
        elif key.endswith(".discard_mortality"):
            entries[f"D.mort.{evaluated.stems[key.rpartition('.')[0]][2:]}"] = evaluated.value(
                scalar.quantity
            )
        elif ".size_limit" in key:
            entries[f"size.limit.{key.split('.', 1)[1].replace('.size_limit', '')}"] = evaluated.value(
                scalar.quantity
            )
    if isinstance(weight := settings.weight[POPULATION], PowerWeight):
        entries |= {"wgt.a": evaluated.value(weight.a), "wgt.b": evaluated.value(weight.b)}
    for name, share in zip(evaluated["fleet"], evaluated["fleet_share"], strict=True):
        entries[f"F.prop.{evaluated.label(f'fleets.{name}')}"] = share
    deviations = [
        value for name, value in evaluated.estimates.items() if name.startswith("recruitment.deviations.")
    ]
    return entries | {
        "R0": evaluated["r0"],
        "R.virgin.bc": float(CatchAgeEquilibria(evaluated.fit).curves(0)["recruits"].item()),
        "R.sigma.logdevs": float(np.std(deviations, ddof=1)) if len(deviations) > 1 else np.nan,
        "Phi0": evaluated["phi0"][-1],
        f"{curve}.R0": evaluated["r0"],
        f"{curve}.Phi0": evaluated["phi0"][-1],
        f"{curve}.steep": evaluated["steepness"],
        f"{curve}.biascorr": evaluated["bias_correction"],
        "R.sigma.par": evaluated["sigma_r"],
        "R.autocorr": evaluated["autocorrelation"],
        "rec.lag": evaluated.ages[0],
        "B0": evaluated["b_unfished"],
        "SSB0": evaluated["r0"] * evaluated["phi0"][-1],  # Unlike B0, BAM's has no bias correction.
    }


def _benchmarks(evaluated: Evaluation) -> dict[str, float]:
    tonnes, equilibria = (
        evaluated["msy"] * evaluated.settings.units.landings.size,
        CatchAgeEquilibria(evaluated.fit),
    )
    short, unit = ("klb", "1000 lb") if "lb" in evaluated.settings.units.landings.label else ("mt", "t")
    entries = {
        "Fmsy": evaluated["f_msy"],
        f"msy.{short}": tonnes / parse_unit(unit).size,
        "SSBmsy": evaluated["ssb_msy"],
    }
    entries |= {
        "Bmsy": evaluated["b_msy"],
        "Rmsy": evaluated["r_msy"],
        "msst": evaluated["msst"],
        "smsy2msst": evaluated["msst"] / evaluated["ssb_limit"],
    }
    at_msy = catches.equilibrium_totals(evaluated, equilibria.reference_point(MSY), "msy")
    entries |= {key.replace("L.", "").replace("D.", "D"): value for key, value in at_msy.items()}
    return entries | {
        "Fend.mean": evaluated["f_current"],
        "Fend.Fmsy.mean": evaluated["f_current"] / evaluated["f_msy"],
        "SSBend.SSBmsy": evaluated["ssb"][-1] / evaluated["ssb_msy"],
        "SSBend.MSST": evaluated["ssb_status"],
    }


def _proxies(evaluated: Evaluation) -> dict[str, Any]:
    """The benchmarks at each spawning potential ratio, such as F30 and SSB.F30."""
    equilibria, benchmarks = CatchAgeEquilibria(evaluated.fit), dict[str, Any]()
    for proxy in evaluated["proxy"]:
        if percent := spr_percent(proxy):
            at, name = equilibria.reference_point(proxy), f"F{percent:g}"
            totals = {name: "f", f"SSB.{name}": "ssb", f"B.{name}": "biomass", f"R.{name}": "recruits"}
            benchmarks |= {key: at[total].item() for key, total in totals.items()}
            benchmarks |= catches.equilibrium_totals(evaluated, at, name)
    return benchmarks


def _population(evaluated: Evaluation) -> dict[str, pd.DataFrame]:
    numbers, output = evaluated["numbers"], evaluated["output_at_age"]
    suffered = np.vstack([evaluated["initial_z"], evaluated["z_at_age"][1:]])
    spawning, with_next = (
        numbers * np.exp(-evaluated["spawning_time"] * suffered),
        np.vstack([numbers, evaluated["next_numbers"]]),
    )
    matrices = {
        "N.age": with_next,
        "N.age.mdyr": numbers * np.exp(-suffered / 2),
        "N.age.spawn": spawning,
        "B.age": with_next * np.vstack([evaluated["weight_at_age"], evaluated["weight"]]),
        "SSB.age": spawning * output,
        "F.age": evaluated["f_at_age"].sum(axis=0),
        "M.age": evaluated["m_at_age"],
        "Z.age": evaluated["z_at_age"],
        "reprod": output,
    }
    return {name: evaluated.matrix(values) for name, values in matrices.items()}


def _lengths(evaluated: Evaluation, growth: str) -> pd.DataFrame:
    return evaluated.matrix(evaluated.at_age(evaluated.life.length(growth, year) for year in evaluated.years))


def _growth_of(evaluated: Evaluation, weights: dict[int, str]) -> str | None:
    """The growth curve behind a fleet's last weight, or else the population's; None if there is neither."""
    weight = evaluated.settings.weight[in_year(weights, evaluated.years[-1])]
    while isinstance(weight, RatioWeight):
        weight = evaluated.settings.weight[weight.of]
    growth = weight.growth if isinstance(weight, PowerWeight) else POPULATION
    return growth if growth in evaluated.settings.growth else None


def _by_series(evaluated: Evaluation) -> dict[str, Any]:
    settings, landed = evaluated.settings, evaluated["fleet_kind"] == "landings"
    shares = {"L": landed, "D": ~landed, "tot": landed | True}
    curves: dict[str, Any] = {
        f"sel.v.wgted.{part}": pd.Series(evaluated["fleet_selectivity"][chosen].sum(axis=0), evaluated.ages)
        for part, chosen in shares.items()
        if chosen.any()
    }
    sizes, caught = {}, {}
    for position, (name, fleet) in enumerate(settings.fleets.items()):
        label, (kind, stem) = (
            evaluated.label(f"fleets.{name}"),
            evaluated.stems[f"fleets.{name}"].split(".", 1),
        )
        f, weight = evaluated["f_fleet"][position][:, None], evaluated["catch_weight_at_age"][position]
        if fleet.selectivity and not fleet.released:
            curves[f"sel.m.{label}"] = evaluated.matrix(evaluated.selectivity(fleet.selectivity))
        else:
            curves[f"sel.m.{label}"] = evaluated.matrix(np.nan_to_num(evaluated["f_at_age"][position] / f))
        sizes[f"wgt.{label}.lb"] = evaluated.matrix(1000 * catches.in_klb(evaluated, weight))
        if growth := _growth_of(evaluated, fleet.weight):
            sizes[f"len.{label}.mm"] = _lengths(evaluated, growth)
        for measure, values in (
            ("n", evaluated["catch_at_age"][position]),
            ("w", evaluated["catch_at_age"][position] * weight),
        ):
            caught[f"{kind}{measure}.{stem}"] = evaluated.matrix(values)
            caught[f"{kind}{measure}.total"] = caught.get(f"{kind}{measure}.total", 0) + evaluated.matrix(
                values
            )
    for name, index in settings.indices.items():
        label = evaluated.label(f"indices.{name}")
        if periods := index.selectivity or (index.fleet and settings.fleets[index.fleet].selectivity):
            curves[f"sel.m.{label}" + ".U" * (f"sel.m.{label}" in curves)] = evaluated.matrix(
                evaluated.selectivity(periods, index.ages)
            )
        is_fleet = f"wgt.{label}.lb" in sizes
        if index.units.is_weight or not is_fleet:
            weights = (
                evaluated.life.per_fish(_LB, in_year(index.weight, year), year) for year in evaluated.years
            )
            sizes[f"wgt.{label}{'.U' * is_fleet}.lb"] = evaluated.matrix(evaluated.at_age(weights))
    for name, series in settings.compositions.items():
        if series.selectivity:
            curves[f"sel.m.{name}"] = evaluated.matrix(evaluated.selectivity(series.selectivity, series.ages))
    for name in settings.growth:
        sizes[f"len.{name}.mm"] = _lengths(evaluated, name)
    totals_last = dict(sorted(caught.items(), key=lambda item: item[0].endswith(".total")))
    return {"size.age.fishery": sizes, "sel.age": curves, "CLD.est.mats": totals_last}


def _by_year(evaluated: Evaluation, parameter_tables: dict[str, Any]) -> pd.DataFrame:
    f = {
        f"F.{evaluated.label(f'fleets.{name}')}": values
        for name, values in zip(evaluated["fleet"], evaluated["f_fleet"], strict=True)
    }
    full_f = evaluated["f_reported" if "f_reported" in evaluated.fit else "f_apical"]
    deviations = parameter_tables.get("parm.tvec", {}).get("log.rec.dev")
    columns = {
        "year": evaluated.years,
        "F.Fmsy": full_f / evaluated["f_msy"],
        "F.full": full_f,
        **f,
        "Fsum": evaluated["f_fleet"].sum(axis=0),
        "N": evaluated["numbers"].sum(axis=1),
        "recruits": evaluated["recruits"],
        "logR.dev": np.zeros(len(evaluated.years))
        if deviations is None
        else np.nan_to_num(deviations.to_numpy()),
        "SSB": evaluated["ssb"],
        "SSB.SSBmsy": evaluated["ssb"] / evaluated["ssb_msy"],
        "SSB.msst": evaluated["ssb"] / evaluated["msst"],
        "B": evaluated["biomass"],
        "B.B0": evaluated["biomass"] / evaluated["b_unfished"],
        "SPR.static": evaluated["static_spr"],
    }
    columns |= catches.yearly_totals(evaluated) | series_columns(evaluated) | catchability_columns(evaluated)
    return pd.DataFrame(columns, evaluated.years)


def _by_age(evaluated: Evaluation) -> pd.DataFrame:
    settings, life, year = evaluated.settings, evaluated.life, evaluated.years[-1]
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
    tonnes = evaluated["weight_at_age"][-1] * settings.units.biomass.size
    columns = {
        "weight": tonnes / _KG.size,
        "wgt.klb": tonnes / _LB.size / 1000,
        "wgt.mt": tonnes,
        **catches.mean_weights(evaluated),
        "reprod": evaluated["reproductive_output"],
        "M": evaluated["natural_mortality"],
        "F.initial": evaluated["initial_z"] - evaluated["m_at_age"][0],
        "Z.initial": evaluated["initial_z"],
    }
    return pd.DataFrame(
        {"age": evaluated.ages} | dict(zip(curves, evaluated.at_age(curves.values()), strict=True)) | columns
    )


def _equilibria(evaluated: Evaluation) -> dict[str, pd.DataFrame]:
    grid = np.linspace(0, evaluated.settings.benchmarks.max_f, _GRID_POINTS)
    curves = CatchAgeEquilibria(evaluated.fit).curves(grid)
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
    equilibrium |= catches.equilibrium_totals(evaluated, curves, "eq")
    if at["discarded_numbers"].any():
        equilibrium["D.eq"] = at["discarded_numbers"] / 1000
    return {
        "eq.series": pd.DataFrame(equilibrium),
        "pr.series": pd.DataFrame(
            {"F.spr": grid} | {column: at[name] for column, name in per_recruit.items()}
        ),
    }
