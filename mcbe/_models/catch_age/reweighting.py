"""Iterative reweighting: data weights that give standardised residuals a standard deviation of 1."""

from collections.abc import Iterator
from typing import cast

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._errors import InputError, Problem
from mcbe._models.catch_age.plan.arrays import CatchAgePlan
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.protocol import Arrays

_FEWEST_YEARS = 5
"""The fewest years for a sound weight. With fewer, chance alone moves it by more than a factor of ten."""
_MORE_THAN_CAUGHT = 1.05


def _index_residuals(plan: CatchAgePlan, fitted: Arrays, name: str) -> NDArray[np.float64]:
    kinds, series = (np.array(plan.labels[f"observation_{label}"]) for label in ("kind", "series"))
    chosen, epsilon = (kinds == "index") & (series == name), plan.settings.compatibility.epsilon_of_indices
    return (np.log((fitted["observed"] + epsilon) / (fitted["predicted"] + epsilon)) / fitted["log_sd"])[
        chosen
    ]


def _composition_residuals(plan: CatchAgePlan, fitted: Arrays, name: str) -> NDArray[np.float64]:
    """The standardised residuals of each year's mean age or length (Francis 2011, method TA1.8).

    The mean allows for correlated bins.
    """
    chosen = (np.array(plan.labels["cell_series"]) == name) & (fitted["sample_size"] > 0)
    bins = np.unique(np.array(plan.labels["cell_bin"])[chosen])
    observed, predicted, size = (
        fitted[variable][chosen].reshape(-1, max(len(bins), 1))
        for variable in ("observed_proportion", "predicted_proportion", "effective_sample_size")
    )
    observed, predicted = (rows / rows.sum(axis=1, keepdims=True) for rows in (observed, predicted))
    mean = (predicted * bins).sum(axis=1)
    variance = (predicted * bins**2).sum(axis=1) - mean**2
    return ((observed * bins).sum(axis=1) - mean) / np.sqrt(variance / size[:, 0])


def residual_spreads(plan: CatchAgePlan, fitted: Arrays) -> dict[str, float]:
    """The standard deviation of each reweighted series' standardised residuals, by the series' key."""
    rules = plan.settings.reweighting
    assert rules is not None
    residuals = {f"indices.{name}": _index_residuals(plan, fitted, name) for name in rules.indices}
    residuals |= {
        f"compositions.{name}": _composition_residuals(plan, fitted, name) for name in rules.compositions
    }
    if short := [key for key, of_series in residuals.items() if len(of_series) < 2]:
        message = f"{', '.join(short)} cannot be reweighted with under two fitted years; take it off the list"
        raise InputError(Problem("assessment.toml", "reweighting", message))
    return {key: float(of_series.std(ddof=1)) for key, of_series in residuals.items()}


def weight_factor(key: str, spread: float) -> float:
    """What a series' weight is multiplied by. An index's weight divides its CV; a composition's multiplies its size."""
    return spread ** (-1 if key.startswith("indices.") else -2)


def weight_warnings(assessment: CheckedAssessment, fit: xr.Dataset) -> Iterator[str]:
    """Warnings of data weights that count more fish than were sampled, or that rest on too few years."""
    settings, weights = cast(CatchAgeSettings, assessment.settings), fit["data_weight"].to_series()
    rules, tables = settings.reweighting, assessment.tables
    for key, weight in weights.dropna().items():
        section, _, name = str(key).partition(".")
        is_reweighted = name in getattr(rules, section, ())
        fix = "Take it off the list in [reweighting]" if is_reweighted else f"Lower {key}.data_weight"
        if section == "compositions":
            table = tables[settings.compositions[name].file]
            own = fit["cell_series"].values == name
            sizes = fit["effective_sample_size"].values[own].reshape(len(table), -1)[:, 0]
            sampled = (sizes > 0) & (table["fish"].to_numpy() > 0)
            counted, caught, years = (
                sizes[sampled].sum(),
                table["fish"][sampled].sum(),
                np.count_nonzero(sizes),
            )
            if weight > 1 and counted > _MORE_THAN_CAUGHT * caught:
                yield (
                    f"With a data weight of {weight:.4g}, the {caught:,.0f} fish of {key} count as {counted:,.0f}, "
                    f"which is more than any sample can be worth. {fix}, or correct its column fish."
                )
                continue
        elif is_reweighted:
            is_index = fit["observation_kind"].values == "index"
            years = np.count_nonzero(is_index & (fit["observation_series"].values == name))
        if is_reweighted and years < _FEWEST_YEARS:
            yield f"The data weight of {key}, {weight:.4g}, rests on only {years} years, so it is mostly chance. {fix}."
