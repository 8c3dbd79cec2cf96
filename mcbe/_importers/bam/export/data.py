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


def _by_year(model: Evaluation, years: Any, values: Any) -> Array:
    column = np.full(len(model.years), np.nan)
    column[np.asarray(years) - model.years[0]] = values
    return column


def series_columns(model: Evaluation) -> dict[str, Array]:
    """The observed and predicted columns of t.series. FishGraph takes each observed column with the one after it."""
    fit, blocks, columns = model.fit, model.assessment.inputs.blocks, {}
    weights = fit["data_weight"].to_series()
    for key, stem in model.stems.items():
        section, name = key.split(".")
        if section == "compositions":
            table = model.assessment.tables[model.settings.compositions[name].file]
            cells = pd.DataFrame({part: model[part] for part in ("sample_size", "effective_sample_size")})
            sizes = (
                cells[model["cell_series"] == name]
                .groupby(model["cell_year"][model["cell_series"] == name])
                .first()
            )
            parts = {
                "n": sizes["sample_size"],
                "nfish": table["fish"],
                "neff": sizes["effective_sample_size"],
            }
            for part, values in parts.items():
                columns[f"{stem}.{part}"] = _by_year(
                    model, table["year"], np.where(sizes["sample_size"] > 0, values, np.nan)
                )
            continue
        rows = (model["observation_series"] == name) & (
            (model["observation_kind"] == "index") == (section == "indices")
        )
        if rows.any():
            years, cvs = model["observation_year"][rows], blocks[f"{key}.cv"]
            columns[f"{stem}.ob"] = _by_year(model, years, model["observed"][rows])
            columns[f"{stem}.pr"] = _by_year(model, years, model["predicted"][rows])
            cv = np.where(
                np.isnan(columns[f"{stem}.ob"]),
                np.nan,
                _by_year(model, cvs.years, model.values[cvs.slots[:, 0]]),
            )
            columns |= {f"cv.{stem}": cv / weights[key], f"cv.unwgted.{stem}": cv}
        elif section == "fleets" and model.settings.fleets[name].f_of:
            caught = model.fit["catch_at_age"].sel(fleet=name).sum("age").to_numpy() / 1000
            columns |= {f"{stem}.ob": 0 * caught, f"{stem}.pr": caught}
    return columns


def catchability_columns(model: Evaluation) -> dict[str, Array]:
    """The columns of t.series with each index's q and its steps so far. BAM lists a rise and density apart."""
    columns = {}
    for name, index in model.settings.indices.items():
        steps = [model.estimates.get(f"indices.{name}.q_walk.{year}", 0.0) for year in model.years[:-1]]
        log_q = [model.value(in_year(index.log_q, year)) for year in model.years]
        columns[f"q.{model.label(f'indices.{name}')}"] = np.exp(log_q + np.cumsum([0, *steps]))
    if not any(index.q_density for index in model.settings.indices.values()):
        columns["q.DD.mult"] = np.ones(len(model.years))
    return columns


def composition_sections(model: Evaluation) -> dict[str, Any]:
    matrices, errors, pools = {}, {}, {}
    for name, series in model.settings.compositions.items():
        stem, cells = model.stems[f"compositions.{name}"], model["cell_series"] == name
        years, bins = (pd.unique(model[label][cells]) for label in ("cell_year", "cell_bin"))
        for ending, variable in (("ob", "observed_proportion"), ("pr", "predicted_proportion")):
            values = model[variable][cells].reshape(len(years), len(bins))
            matrices[f"{stem}.{ending}"] = pd.DataFrame(values, years, [f"{middle:g}" for middle in bins])
        if series.ageing_error:
            error = model.assessment.tables[series.ageing_error].to_numpy(float)[:, 1:]
            errors[f"error.mat.{name}"] = pd.DataFrame(error, model.ages, model.ages)
        if series.pool:
            pools[stem] = pd.DataFrame.from_dict(series.pool, "index").reindex(columns=model.years).fillna(0)
    sections = {"comp.mats": matrices, "age.error": errors, "pool.mats": pools}
    return {name: section for name, section in sections.items() if section}


def likelihood(model: Evaluation) -> pd.Series:
    """The section `like`: each term before its multiplier, and then the weights."""
    table = model.fit[["unweighted_likelihood", "data_weight"]].to_dataframe()
    # Constants follow the inputs in the model's vector.
    vector = np.append(model.values, model.plan.arrays.vector.value[len(model.values) :])
    slots = dict(zip(model.plan.components, model.plan.arrays.terms.multiplier_slot, strict=True))
    terms: dict[str, float] = {}
    weights: dict[str, float] = {}
    for key, term, data_weight in table.itertuples():
        multiplier = vector[slots[key]]
        if key in model.stems:
            name = model.stems[key].replace("lcomp", "lenc", 1).replace("acomp", "agec", 1)
            weights |= {f"w.{name}": data_weight} | (
                {f"w.{name}.mult": multiplier} if multiplier != 1 else {}
            )
        else:
            name, weight = _other_term(model, key)
            weights[f"w.{weight}"] = multiplier
        terms[f"lk.{name}"] = term
    if constant := model.settings.compatibility.constants.get("priors"):
        weights["constant.priors"] = constant
    totals = {
        "lk.total": model["objective"],
        "lk.unwgt.data": table.loc[table.index.isin(model.stems)].iloc[:, 0].sum(),
    }
    return pd.Series(totals | terms | {"gradient.max": model["max_gradient"]} | weights)


def _other_term(model: Evaluation, key: str) -> tuple[str, str]:
    if key.endswith(".q_walk"):
        name = f"{model.stems[key.removesuffix('.q_walk')]}.RWq"
        return name, name
    deviations, penalties = model.settings.recruitment.deviations, model.settings.recruitment.penalties
    if key.startswith("recruitment.penalties") and deviations:
        position = int(key.rpartition(".")[2])
        for end, names in enumerate((("SRearly", "R.init"), ("SRend", "R.end"))):
            at_this_end = [
                i for i, penalty in enumerate(penalties) if penalty.years[end] == deviations.years[end]
            ]
            if at_this_end[:1] == [position]:
                return names
    return _TERMS.get(key, (key, key))
