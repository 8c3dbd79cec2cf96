"""The data beside their predictions, and the likelihood's terms."""

from typing import Any

import numpy as np
import pandas as pd

from mcbe._assessment.schema.base import in_year
from mcbe._formats.numbers import Array
from mcbe._importers.bam.export.run import Run

_TERMS = {
    "recruitment": ("SRfit", "R"),
    "initial.deviations": ("Nage.init", "Nage.init"),
    "penalties.high_f": ("fullF", "fullF"),
}
"""BAM's name for each term, and for its weight."""


def _by_year(run: Run, years: Any, values: Any) -> Array:
    column = np.full(len(run.years), np.nan)
    column[np.asarray(years) - run.years[0]] = values
    return column


def series_columns(run: Run) -> dict[str, Array]:
    """The observed and predicted columns of t.series. FishGraph takes each observed column with the one after it."""
    fit, blocks, columns = run.fit, run.assessment.inputs.blocks, {}
    weights = fit["data_weight"].to_series()
    for key, stem in run.stems.items():
        section, name = key.split(".")
        if section == "compositions":
            table = run.assessment.tables[run.settings.compositions[name].file]
            cells = pd.DataFrame({part: run[part] for part in ("sample_size", "effective_sample_size")})
            sizes = (
                cells[run["cell_series"] == name]
                .groupby(run["cell_year"][run["cell_series"] == name])
                .first()
            )
            parts = {
                "n": sizes["sample_size"],
                "nfish": table["fish"],
                "neff": sizes["effective_sample_size"],
            }
            for part, values in parts.items():
                columns[f"{stem}.{part}"] = _by_year(
                    run, table["year"], np.where(sizes["sample_size"] > 0, values, np.nan)
                )
            continue
        rows = (run["observation_series"] == name) & (
            (run["observation_kind"] == "index") == (section == "indices")
        )
        if rows.any():
            years, cvs = run["observation_year"][rows], blocks[f"{key}.cv"]
            columns[f"{stem}.ob"] = _by_year(run, years, run["observed"][rows])
            columns[f"{stem}.pr"] = _by_year(run, years, run["predicted"][rows])
            cv = np.where(
                np.isnan(columns[f"{stem}.ob"]), np.nan, _by_year(run, cvs.years, run.values[cvs.slots[:, 0]])
            )
            columns |= {f"cv.{stem}": cv / weights[key], f"cv.unwgted.{stem}": cv}
        elif section == "fleets" and run.settings.fleets[name].f_of:
            caught = run.fit["catch_at_age"].sel(fleet=name).sum("age").to_numpy() / 1000
            columns |= {f"{stem}.ob": 0 * caught, f"{stem}.pr": caught}
    return columns


def catchability_columns(run: Run) -> dict[str, Array]:
    """The columns of t.series with each index's q and its steps so far. BAM lists a rise and density apart."""
    columns = {}
    for name, index in run.settings.indices.items():
        steps = [run.estimates.get(f"indices.{name}.q_walk.{year}", 0.0) for year in run.years[:-1]]
        log_q = [run.value(in_year(index.log_q, year)) for year in run.years]
        columns[f"q.{run.label(f'indices.{name}')}"] = np.exp(log_q + np.cumsum([0, *steps]))
    if not any(index.q_density for index in run.settings.indices.values()):
        columns["q.DD.mult"] = np.ones(len(run.years))
    return columns


def composition_sections(run: Run) -> dict[str, Any]:
    matrices, errors, pools = {}, {}, {}
    for name, series in run.settings.compositions.items():
        stem, cells = run.stems[f"compositions.{name}"], run["cell_series"] == name
        years, bins = (pd.unique(run[label][cells]) for label in ("cell_year", "cell_bin"))
        for ending, variable in (("ob", "observed_proportion"), ("pr", "predicted_proportion")):
            values = run[variable][cells].reshape(len(years), len(bins))
            matrices[f"{stem}.{ending}"] = pd.DataFrame(values, years, [f"{middle:g}" for middle in bins])
        if series.ageing_error:
            error = run.assessment.tables[series.ageing_error].to_numpy(float)[:, 1:]
            errors[f"error.mat.{name}"] = pd.DataFrame(error, run.ages, run.ages)
        if series.pool:
            pools[stem] = pd.DataFrame.from_dict(series.pool, "index").reindex(columns=run.years).fillna(0)
    sections = {"comp.mats": matrices, "age.error": errors, "pool.mats": pools}
    return {name: section for name, section in sections.items() if section}


def likelihood(run: Run) -> pd.Series:
    """The section `like`: each term before its multiplier, and then the weights."""
    table = run.fit[["unweighted_likelihood", "data_weight"]].to_dataframe()
    # Constants follow the inputs in the model's vector.
    vector = np.append(run.values, run.plan.arrays.vector.value[len(run.values) :])
    slots = dict(zip(run.plan.components, run.plan.arrays.terms.multiplier_slot, strict=True))
    terms: dict[str, float] = {}
    weights: dict[str, float] = {}
    for key, term, data_weight in table.itertuples():
        multiplier = vector[slots[key]]
        if key in run.stems:
            name = run.stems[key].replace("lcomp", "lenc", 1).replace("acomp", "agec", 1)
            weights |= {f"w.{name}": data_weight} | (
                {f"w.{name}.mult": multiplier} if multiplier != 1 else {}
            )
        else:
            name, weight = _other_term(run, key)
            weights[f"w.{weight}"] = multiplier
        terms[f"lk.{name}"] = term
    if constant := run.settings.compatibility.constants.get("priors"):
        weights["constant.priors"] = constant
    totals = {
        "lk.total": run["objective"],
        "lk.unwgt.data": table.loc[table.index.isin(run.stems)].iloc[:, 0].sum(),
    }
    return pd.Series(totals | terms | {"gradient.max": run["max_gradient"]} | weights)


def _other_term(run: Run, key: str) -> tuple[str, str]:
    if key.endswith(".q_walk"):
        name = f"{run.stems[key.removesuffix('.q_walk')]}.RWq"
        return name, name
    deviations, penalties = run.settings.recruitment.deviations, run.settings.recruitment.penalties
    if key.startswith("recruitment.penalties") and deviations:
        position = int(key.rpartition(".")[2])
        for end, names in enumerate((("SRearly", "R.init"), ("SRend", "R.end"))):
            at_this_end = [
                i for i, penalty in enumerate(penalties) if penalty.years[end] == deviations.years[end]
            ]
            if at_this_end[:1] == [position]:
                return names
    return _TERMS.get(key, (key, key))
