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
    model = Evaluation(assessment, parameters, inputs)
    with np.errstate(all="ignore"):
        parameter_tables, proxies = parameter_sections(model), _proxies(model)
        return {
            "info": _info(model),
            "parms": _life_history_numbers(model) | _benchmarks(model) | proxies,
            "spr.brps": proxies,
            **parameter_tables,
            "like": likelihood(model),
            **_population(model),
            **catches.totals_at_age(model),
            **_by_series(model),
            **composition_sections(model),
            "t.series": _by_year(model, parameter_tables),
            "a.series": _by_age(model),
            **_equilibria(model),
        }


def _info(model: Evaluation) -> dict[str, str]:
    settings, units = model.settings, model.settings.units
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


def _life_history_numbers(model: Evaluation) -> dict[str, float]:
    settings, curve = model.settings, _CURVES[model.settings.recruitment.form][0]
    entries = {
        "styr": model.years[0],
        "endyr": model.years[-1],
        "M.constant": model["m"],
        "spawn.time": model["spawning_time"],
    }
    for key, scalar in model.assessment.inputs.scalars.items():
        if key.startswith("growth") or key.endswith(("q_rise.rate", "q_density.power", "initial.f")):
            entries[bam_name(model, key)] = model.value(scalar.quantity)
        elif key.endswith(".discard_mortality"):
            entries[f"D.mort.{model.stems[key.rpartition('.')[0]][2:]}"] = model.value(scalar.quantity)
        elif ".size_limit" in key:
            entries[f"size.limit.{key.split('.', 1)[1].replace('.size_limit', '')}"] = model.value(
                scalar.quantity
            )
    if isinstance(weight := settings.weight[POPULATION], PowerWeight):
        entries |= {"wgt.a": model.value(weight.a), "wgt.b": model.value(weight.b)}
    for name, share in zip(model["fleet"], model["fleet_share"], strict=True):
        entries[f"F.prop.{model.label(f'fleets.{name}')}"] = share
    deviations = [
        value for name, value in model.estimates.items() if name.startswith("recruitment.deviations.")
    ]
    return entries | {
        "R0": model["r0"],
        "R.virgin.bc": float(CatchAgeEquilibria(model.fit).curves(0)["recruits"].item()),
        "R.sigma.logdevs": float(np.std(deviations, ddof=1)) if len(deviations) > 1 else np.nan,
        "Phi0": model["phi0"][-1],
        f"{curve}.R0": model["r0"],
        f"{curve}.Phi0": model["phi0"][-1],
        f"{curve}.steep": model["steepness"],
        f"{curve}.biascorr": model["bias_correction"],
        "R.sigma.par": model["sigma_r"],
        "R.autocorr": model["autocorrelation"],
        "rec.lag": model.ages[0],
        "B0": model["b_unfished"],
        "SSB0": model["r0"] * model["phi0"][-1],  # Unlike B0, BAM's has no bias correction.
    }


def _benchmarks(model: Evaluation) -> dict[str, float]:
    tonnes, equilibria = model["msy"] * model.settings.units.landings.size, CatchAgeEquilibria(model.fit)
    short, unit = ("klb", "1000 lb") if "lb" in model.settings.units.landings.label else ("mt", "t")
    entries = {
        "Fmsy": model["f_msy"],
        f"msy.{short}": tonnes / parse_unit(unit).size,
        "SSBmsy": model["ssb_msy"],
    }
    entries |= {
        "Bmsy": model["b_msy"],
        "Rmsy": model["r_msy"],
        "msst": model["msst"],
        "smsy2msst": model["msst"] / model["ssb_limit"],
    }
    at_msy = catches.equilibrium_totals(model, equilibria.reference_point(MSY), "msy")
    entries |= {key.replace("L.", "").replace("D.", "D"): value for key, value in at_msy.items()}
    return entries | {
        "Fend.mean": model["f_current"],
        "Fend.Fmsy.mean": model["f_current"] / model["f_msy"],
        "SSBend.SSBmsy": model["ssb"][-1] / model["ssb_msy"],
        "SSBend.MSST": model["ssb_status"],
    }


def _proxies(model: Evaluation) -> dict[str, Any]:
    """The benchmarks at each spawning potential ratio, such as F30 and SSB.F30."""
    equilibria, benchmarks = CatchAgeEquilibria(model.fit), dict[str, Any]()
    for proxy in model["proxy"]:
        if percent := spr_percent(proxy):
            at, name = equilibria.reference_point(proxy), f"F{percent:g}"
            totals = {name: "f", f"SSB.{name}": "ssb", f"B.{name}": "biomass", f"R.{name}": "recruits"}
            benchmarks |= {key: at[total].item() for key, total in totals.items()}
            benchmarks |= catches.equilibrium_totals(model, at, name)
    return benchmarks


def _population(model: Evaluation) -> dict[str, pd.DataFrame]:
    numbers, output = model["numbers"], model["output_at_age"]
    suffered = np.vstack([model["initial_z"], model["z_at_age"][1:]])
    spawning, with_next = (
        numbers * np.exp(-model["spawning_time"] * suffered),
        np.vstack([numbers, model["next_numbers"]]),
    )
    matrices = {
        "N.age": with_next,
        "N.age.mdyr": numbers * np.exp(-suffered / 2),
        "N.age.spawn": spawning,
        "B.age": with_next * np.vstack([model["weight_at_age"], model["weight"]]),
        "SSB.age": spawning * output,
        "F.age": model["f_at_age"].sum(axis=0),
        "M.age": model["m_at_age"],
        "Z.age": model["z_at_age"],
        "reprod": output,
    }
    return {name: model.matrix(values) for name, values in matrices.items()}


def _lengths(model: Evaluation, growth: str) -> pd.DataFrame:
    return model.matrix(model.at_age(model.life.length(growth, year) for year in model.years))


def _growth_of(model: Evaluation, weights: dict[int, str]) -> str | None:
    """The growth curve behind a fleet's last weight, or else the population's; None if there is neither."""
    weight = model.settings.weight[in_year(weights, model.years[-1])]
    while isinstance(weight, RatioWeight):
        weight = model.settings.weight[weight.of]
    growth = weight.growth if isinstance(weight, PowerWeight) else POPULATION
    return growth if growth in model.settings.growth else None


def _by_series(model: Evaluation) -> dict[str, Any]:
    settings, landed = model.settings, model["fleet_kind"] == "landings"
    shares = {"L": landed, "D": ~landed, "tot": landed | True}
    curves: dict[str, Any] = {
        f"sel.v.wgted.{part}": pd.Series(model["fleet_selectivity"][chosen].sum(axis=0), model.ages)
        for part, chosen in shares.items()
        if chosen.any()
    }
    sizes, caught = {}, {}
    for position, (name, fleet) in enumerate(settings.fleets.items()):
        label, (kind, stem) = model.label(f"fleets.{name}"), model.stems[f"fleets.{name}"].split(".", 1)
        f, weight = model["f_fleet"][position][:, None], model["catch_weight_at_age"][position]
        if fleet.selectivity and not fleet.released:
            curves[f"sel.m.{label}"] = model.matrix(model.selectivity(fleet.selectivity))
        else:
            curves[f"sel.m.{label}"] = model.matrix(np.nan_to_num(model["f_at_age"][position] / f))
        sizes[f"wgt.{label}.lb"] = model.matrix(1000 * catches.in_klb(model, weight))
        if growth := _growth_of(model, fleet.weight):
            sizes[f"len.{label}.mm"] = _lengths(model, growth)
        for measure, values in (
            ("n", model["catch_at_age"][position]),
            ("w", model["catch_at_age"][position] * weight),
        ):
            caught[f"{kind}{measure}.{stem}"] = model.matrix(values)
            caught[f"{kind}{measure}.total"] = caught.get(f"{kind}{measure}.total", 0) + model.matrix(values)
    for name, index in settings.indices.items():
        label = model.label(f"indices.{name}")
        if periods := index.selectivity or (index.fleet and settings.fleets[index.fleet].selectivity):
            curves[f"sel.m.{label}" + ".U" * (f"sel.m.{label}" in curves)] = model.matrix(
                model.selectivity(periods, index.ages)
            )
        is_fleet = f"wgt.{label}.lb" in sizes
        if index.units.is_weight or not is_fleet:
            weights = (model.life.per_fish(_LB, in_year(index.weight, year), year) for year in model.years)
            sizes[f"wgt.{label}{'.U' * is_fleet}.lb"] = model.matrix(model.at_age(weights))
    for name, series in settings.compositions.items():
        if series.selectivity:
            curves[f"sel.m.{name}"] = model.matrix(model.selectivity(series.selectivity, series.ages))
    for name in settings.growth:
        sizes[f"len.{name}.mm"] = _lengths(model, name)
    totals_last = dict(sorted(caught.items(), key=lambda item: item[0].endswith(".total")))
    return {"size.age.fishery": sizes, "sel.age": curves, "CLD.est.mats": totals_last}


def _by_year(model: Evaluation, parameter_tables: dict[str, Any]) -> pd.DataFrame:
    f = {
        f"F.{model.label(f'fleets.{name}')}": values
        for name, values in zip(model["fleet"], model["f_fleet"], strict=True)
    }
    full_f = model["f_reported" if "f_reported" in model.fit else "f_apical"]
    deviations = parameter_tables.get("parm.tvec", {}).get("log.rec.dev")
    columns = {
        "year": model.years,
        "F.Fmsy": full_f / model["f_msy"],
        "F.full": full_f,
        **f,
        "Fsum": model["f_fleet"].sum(axis=0),
        "N": model["numbers"].sum(axis=1),
        "recruits": model["recruits"],
        "logR.dev": np.zeros(len(model.years))
        if deviations is None
        else np.nan_to_num(deviations.to_numpy()),
        "SSB": model["ssb"],
        "SSB.SSBmsy": model["ssb"] / model["ssb_msy"],
        "SSB.msst": model["ssb"] / model["msst"],
        "B": model["biomass"],
        "B.B0": model["biomass"] / model["b_unfished"],
        "SPR.static": model["static_spr"],
    }
    columns |= catches.yearly_totals(model) | series_columns(model) | catchability_columns(model)
    return pd.DataFrame(columns, model.years)


def _by_age(model: Evaluation) -> pd.DataFrame:
    settings, life, year = model.settings, model.life, model.years[-1]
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
    tonnes = model["weight_at_age"][-1] * settings.units.biomass.size
    columns = {
        "weight": tonnes / _KG.size,
        "wgt.klb": tonnes / _LB.size / 1000,
        "wgt.mt": tonnes,
        **catches.mean_weights(model),
        "reprod": model["reproductive_output"],
        "M": model["natural_mortality"],
        "F.initial": model["initial_z"] - model["m_at_age"][0],
        "Z.initial": model["initial_z"],
    }
    return pd.DataFrame(
        {"age": model.ages} | dict(zip(curves, model.at_age(curves.values()), strict=True)) | columns
    )


def _equilibria(model: Evaluation) -> dict[str, pd.DataFrame]:
    grid = np.linspace(0, model.settings.benchmarks.max_f, _GRID_POINTS)
    curves = CatchAgeEquilibria(model.fit).curves(grid)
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
    equilibrium |= catches.equilibrium_totals(model, curves, "eq")
    if at["discarded_numbers"].any():
        equilibrium["D.eq"] = at["discarded_numbers"] / 1000
    return {
        "eq.series": pd.DataFrame(equilibrium),
        "pr.series": pd.DataFrame(
            {"F.spr": grid} | {column: at[name] for column, name in per_recruit.items()}
        ),
    }
