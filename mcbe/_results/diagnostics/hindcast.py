"""How well each peel predicts the next year's indices, against taking their last values."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._errors import McbeError
from mcbe._models.fit import ModelFit
from mcbe._models.registry import model_for, peel_of
from mcbe._results.diagnostics.datasets import ENDING, columns, frame_columns, labelled
from mcbe._results.diagnostics.refits import Record, Refits, Study, attempt, record

_MEANINGS = {
    "last_year": "last year of the peel",
    "prediction_series": "index",
    "prediction_year": "year that is predicted, by the peel that ends in the year before",
    "observed": "the index in that year",
    "predicted": "the peel's prediction of it, given that year's catches",
    "naive": "the last value of the index that the peel saw",
    "series": "index",
    "predictions": "number of years that are predicted",
    "error": "mean absolute error of the peels' predictions, on the log scale",
    "naive_error": "the same for the last values",
    "mase": "mean absolute scaled error: below 1, the model predicts better than the last value",
}


def indices_of(fit: xr.Dataset) -> pd.DataFrame:
    """Observed and predicted values, by series and year."""
    rows = fit[["observed", "predicted"]].to_dataframe().query("observation_kind == 'index' and observed > 0")
    by_label = rows.set_index(["observation_series", "observation_year"]).rename_axis(["series", "year"])
    return by_label[["observed", "predicted"]]


def _multiplier_slots(assessment: CheckedAssessment, section: str) -> dict[str, int]:
    names = getattr(assessment.settings, section, ())
    return {name: assessment.inputs.scalars[f"{section}.{name}.multiplier"].slot for name in names}


def forecast(assessment: CheckedAssessment, peel: ModelFit) -> ModelFit:
    """The peel's stock a year later. That year's F is fitted to its catches, and to no other data."""
    next_year = int(peel.dataset["year"][-1]) + 1
    longer = peel_of(assessment, next_year, forecast=True).assessment()
    model: Any = model_for(longer)
    names, estimates = model.layout.coordinates["parameter"][1], peel.dataset["parameters"].to_series()
    known = {name: estimates[name] for name in names if name in estimates}
    held = [name for name in names if name in known or not name.startswith("fleets.")]
    if len(held) == len(names):
        return model.evaluate(known)
    inputs = longer.inputs.values.copy()
    for section in ("indices", "compositions"):
        inputs[list(_multiplier_slots(longer, section).values())] = 0
    fit = model.fit_from(known, held, inputs, hessian=False)
    if not fit.converged:
        raise McbeError(f"no F lets the peel's stock fit the catches of {next_year}")
    return fit


def _predict(study: Study, last_year: int) -> Record:
    peel = model_for(peel_of(study.assessment, last_year).assessment()).fit_base()
    if not peel.converged:
        return record(peel)
    rows = indices_of(forecast(study.assessment, peel).dataset).sort_index().reset_index()
    rows["naive"] = rows.groupby("series")["observed"].shift()
    return record(peel) | {"rows": rows[rows["year"] > last_year].dropna()}


def _attempt(study: Study, last_year: int) -> Record:
    return attempt(lambda: _predict(study, last_year))


def hindcast(refits: Refits, peels: int) -> xr.Dataset:
    study, base = refits.study, refits.study.base.dataset
    years = base["year"].values[::-1][1 : peels + 1]
    records = refits.map(_attempt, years.tolist(), "hindcasts")
    slots = _multiplier_slots(study.assessment, "indices")
    fitted = [name for name, slot in slots.items() if study.base.inputs[slot] > 0]
    nothing = indices_of(base).reset_index().assign(naive=np.nan)[:0]
    rows = pd.concat([each["rows"] for each in records if len(each.get("rows", ()))] or [nothing])
    rows = rows[rows["series"].isin(fitted)].sort_values(["series", "year"])

    misses = abs(np.log(rows[["predicted", "naive"]].div(rows["observed"], axis=0))).groupby(
        rows["series"].values
    )
    skill = misses.mean().set_axis(["error", "naive_error"], axis=1).reindex(fitted)
    skill.insert(0, "predictions", misses.size().reindex(fitted, fill_value=0))
    skill["mase"] = skill["error"] / skill["naive_error"].where(skill["naive_error"] > 0)
    labels = {"series": "prediction_series", "year": "prediction_year"}
    variables = {
        "last_year": ("last_year", years),
        **columns("last_year", records, ENDING),
        **frame_columns("prediction", rows.rename(columns=labels)),
        **frame_columns("series", skill.reset_index(names="series")),
    }
    return labelled(base, variables, _MEANINGS, labels.values())
