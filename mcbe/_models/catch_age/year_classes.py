"""What a fit's recruitment deviations say of later recruits, without the year classes that no data show.

Where the deviations are barely penalised, such a class can sink to its bound. It would then set the spread of them
all, and, as they sum to 0, pull R₀ down with it.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.protocol import Arrays, Floats

_ROBUST_DEVIATIONS, _LEAST_DROP = 5.0, np.log(50)
_PER_MEDIAN_DEVIATION = 1.4826
"""A normal distribution's standard deviation, over its median absolute deviation."""


def deviation_places(settings: CatchAgeSettings, parameters: Sequence[str]) -> dict[int, int]:
    """Each estimated deviation's place among the parameters, by its year."""
    rules = settings.recruitment.deviations
    years = range(rules.years[0], rules.years[1] + 1) if rules and not rules.fixed else ()
    places = {name: place for place, name in enumerate(parameters)}
    return {year: places[f"recruitment.deviations.{year}"] for year in years}


def years_with_deviations(base: xr.Dataset) -> list[int]:
    """The years whose recruits are estimated around the curve."""
    names, years = set(base["parameter"].values), base["year"][base["expected_recruits"].notnull()]
    return [year for year in years.values.tolist() if f"recruitment.deviations.{year}" in names]


def may_lose_classes(settings: CatchAgeSettings) -> bool:
    """Whether no sigma holds the deviations in: it comes from them, or their term has no weight."""
    rules = settings.recruitment
    if not rules.deviations or rules.deviations.fixed:
        return False
    return bool(rules.sigma_from) or settings.owner(rules.deviations.multiplier).value == 0


def are_lost(deviations: Floats) -> NDArray[np.bool_]:
    """Which classes, by trial and year, are under a fiftieth of the median one, and far outside the others' spread."""
    drop = np.median(deviations, axis=1, keepdims=True) - deviations
    spread = _PER_MEDIAN_DEVIATION * np.median(np.abs(drop), axis=1, keepdims=True)
    return drop > np.maximum(_ROBUST_DEVIATIONS * spread, _LEAST_DROP)


def without_lost_classes(
    settings: CatchAgeSettings, years: Sequence[int], deviations: Floats, stored: Mapping[str, Floats]
) -> Arrays:
    """R₀, a sigma that comes from the deviations, and what follows from them. Other trials keep their values."""
    rules = settings.recruitment
    if not may_lose_classes(settings) or not (lost := are_lost(deviations)).any():
        return {}
    is_changed, seen = lost.any(axis=1), np.ma.masked_array(deviations, lost)
    sigma, bias = stored["sigma_r"], stored["bias_correction"]
    if rules.sigma_from:
        counted = seen[:, [rules.sigma_from[0] <= year <= rules.sigma_from[1] for year in years]]
        sigma = np.where(is_changed, counted.std(axis=1, ddof=1).filled(0), sigma)
    bias = bias if rules.bias_correction else np.where(is_changed, np.exp(sigma**2 / 2), bias)
    level = np.where(is_changed, np.exp(seen.mean(axis=1).filled(0)), 1.0)
    numbers = stored["next_numbers"].copy()
    if not rules.later_years_mean_of:
        numbers[:, 0] *= level * bias / stored["bias_correction"]
    last = np.where(lost[:, -1], 0.0, deviations[:, -1] - np.log(level))
    changed = {"sigma_r": sigma, "bias_correction": bias, "r0": stored["r0"] * level, "next_numbers": numbers}
    return changed | ({} if rules.later_years_mean_of else {"last_deviation": last})


def recruitment_variables(
    settings: CatchAgeSettings, parameters: Sequence[str], stored: Mapping[str, Floats]
) -> Arrays:
    """The variable `last_deviation`, and corrected values of those that a lost year class had made wrong."""
    places = deviation_places(settings, parameters)
    deviations = stored["parameters"][:, list(places.values())]
    # With later_years_mean_of, the assessment says for itself what follows its deviations.
    goes_on = places and not settings.recruitment.later_years_mean_of
    last = deviations[:, -1] if goes_on else np.zeros(len(deviations))
    return {"last_deviation": last} | without_lost_classes(settings, list(places), deviations, stored)
