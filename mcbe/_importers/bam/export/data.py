"""The data beside their predictions, and the likelihood's terms."""

from typing import Any

import numpy as np
import pandas as pd

from mcbe._assessment.schema.base import in_year
from mcbe._formats.numbers import Array
from mcbe._importers.bam.export.evaluation import Evaluation

_TERMS = {
    "recruitment": ("SRfit", "R"),
    "initial.deviations": ("Nage.init", "Nage.init"),
    "penalties.high_f": ("fullF", "fullF"),
}
"""BAM's name for each term, and for its weight."""


def _by_year(evaluated: Evaluation, years: Any, values: Any) -> Array:
    column = np.full(len(evaluated.years), np.nan)
    column[np.asarray(years) - evaluated.years[0]] = values
    return column


def series_columns(evaluated: Evaluation) -> dict[str, Array]:
    """The observed and predicted columns of t.series. FishGraph takes each observed column with the one after it."""
    fit, blocks, columns = evaluated.fit, evaluated.assessment.inputs.blocks, {}
    weights = fit["data_weight"].to_series()
    for key, stem in evaluated.stems.items():
        section, name = key.split(".")
        if section == "compositions":
            table = evaluated.assessment.tables[evaluated.settings.compositions[name].file]
            cells = pd.DataFrame({part: evaluated[part] for part in ("sample_size", "effective_sample_size")})
            sizes = (
                cells[evaluated["cell_series"] == name]
                .groupby(evaluated["cell_year"][evaluated["cell_series"] == name])
                .first()
            )
            parts = {
                "n": sizes["sample_size"],
                "nfish": table["fish"],
                "neff": sizes["effective_sample_size"],
            }
            for part, values in parts.items():
                columns[f"{stem}.{part}"] = _by_year(
                    evaluated, table["year"], np.where(sizes["sample_size"] > 0, values, np.nan)
                )
            continue
        rows = (evaluated["observation_series"] == name) & (
            (evaluated["observation_kind"] == "index") == (section == "indices")
        )
        if rows.any():
            years, cvs = evaluated["observation_year"][rows], blocks[f"{key}.cv"]
            columns[f"{stem}.ob"] = _by_year(evaluated, years, evaluated["observed"][rows])
            columns[f"{stem}.pr"] = _by_year(evaluated, years, evaluated["predicted"][rows])
            cv = np.where(
                np.isnan(columns[f"{stem}.ob"]),
                np.nan,
                _by_year(evaluated, cvs.years, evaluated.values[cvs.slots[:, 0]]),
            )
            columns |= {f"cv.{stem}": cv / weights[key], f"cv.unwgted.{stem}": cv}
        elif section == "fleets" and evaluated.settings.fleets[name].f_of:
            caught = evaluated.fit["catch_at_age"].sel(fleet=name).sum("age").to_numpy() / 1000
            columns |= {f"{stem}.ob": 0 * caught, f"{stem}.pr": caught}
    return columns


def catchability_columns(evaluated: Evaluation) -> dict[str, Array]:
    """The columns of t.series with each index's q and its steps so far. BAM lists a rise and density apart."""
    columns = {}
    for name, index in evaluated.settings.indices.items():
        steps = [
            evaluated.estimates.get(f"indices.{name}.q_walk.{year}", 0.0) for year in evaluated.years[:-1]
        ]
        log_q = [evaluated.value(in_year(index.log_q, year)) for year in evaluated.years]
        columns[f"q.{evaluated.label(f'indices.{name}')}"] = np.exp(log_q + np.cumsum([0, *steps]))
    if not any(index.q_density for index in evaluated.settings.indices.values()):
        columns["q.DD.mult"] = np.ones(len(evaluated.years))
    return columns


def composition_sections(evaluated: Evaluation) -> dict[str, Any]:
    matrices, errors, pools = {}, {}, {}
    for name, series in evaluated.settings.compositions.items():
        stem, cells = evaluated.stems[f"compositions.{name}"], evaluated["cell_series"] == name
        years, bins = (pd.unique(evaluated[label][cells]) for label in ("cell_year", "cell_bin"))
        for ending, variable in (("ob", "observed_proportion"), ("pr", "predicted_proportion")):
            values = evaluated[variable][cells].reshape(len(years), len(bins))
            matrices[f"{stem}.{ending}"] = pd.DataFrame(values, years, [f"{middle:g}" for middle in bins])
        if series.ageing_error:
            error = evaluated.assessment.tables[series.ageing_error].to_numpy(float)[:, 1:]
            errors[f"error.mat.{name}"] = pd.DataFrame(error, evaluated.ages, evaluated.ages)
        if series.pool:
            pools[stem] = (
                pd.DataFrame.from_dict(series.pool, "index").reindex(columns=evaluated.years).fillna(0)
            )
    sections = {"comp.mats": matrices, "age.error": errors, "pool.mats": pools}
    return {name: section for name, section in sections.items() if section}


def likelihood(evaluated: Evaluation) -> pd.Series:
    """The section `like`: each term before its multiplier, and then the weights."""
    table = evaluated.fit[["unweighted_likelihood", "data_weight"]].to_dataframe()
    # Constants follow the inputs in the model's vector.
    vector = np.append(evaluated.values, evaluated.plan.arrays.vector.value[len(evaluated.values) :])
    slots = dict(zip(evaluated.plan.components, evaluated.plan.arrays.terms.multiplier_slot, strict=True))
    terms: dict[str, float] = {}
    weights: dict[str, float] = {}
    for key, term, data_weight in table.itertuples():
        multiplier = vector[slots[key]]
        if key in evaluated.stems:
            name = evaluated.stems[key].replace("lcomp", "lenc", 1).replace("acomp", "agec", 1)
            weights |= {f"w.{name}": data_weight} | (
                {f"w.{name}.mult": multiplier} if multiplier != 1 else {}
            )
        else:
            name, weight = _other_term(evaluated, key)
            weights[f"w.{weight}"] = multiplier
        terms[f"lk.{name}"] = term
    if constant := evaluated.settings.compatibility.constants.get("priors"):
        weights["constant.priors"] = constant
    totals = {
        "lk.total": evaluated["objective"],
        "lk.unwgt.data": table.loc[table.index.isin(evaluated.stems)].iloc[:, 0].sum(),
    }
    return pd.Series(totals | terms | {"gradient.max": evaluated["max_gradient"]} | weights)


def _other_term(evaluated: Evaluation, key: str) -> tuple[str, str]:
    if key.endswith(".q_walk"):
        name = f"{evaluated.stems[key.removesuffix('.q_walk')]}.RWq"
        return name, name
    deviations, penalties = (
        evaluated.settings.recruitment.deviations,
        evaluated.settings.recruitment.penalties,
    )
    if key.startswith("recruitment.penalties") and deviations:
        position = int(key.rpartition(".")[2])
        for end, names in enumerate((("SRearly", "R.init"), ("SRend", "R.end"))):
            at_this_end = [
                i for i, penalty in enumerate(penalties) if penalty.years[end] == deviations.years[end]
            ]
            if at_this_end[:1] == [position]:
                return names
    return _TERMS.get(key, (key, key))
