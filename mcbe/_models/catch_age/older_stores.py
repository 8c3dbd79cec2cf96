"""Gives the trials of a store from before version 0.2 the variables that the projector now reads."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._models.catch_age.changed_fleets import FROM_BASE_FIT
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.catch_age.variables import followed_fleets, projection_variables
from mcbe._models.catch_age.year_classes import deviation_places, recruitment_variables
from mcbe._models.fit import ModelFit

_OF_RECRUITMENT = ("sigma_r", "bias_correction", "r0", "next_numbers")


def _with_recruitment(settings: CatchAgeSettings, trials: xr.Dataset) -> xr.Dataset:
    places = deviation_places(settings, trials["parameter"].values.tolist())
    deviations = trials["parameters"].isel(parameter=list(places.values()))
    stored = {name: trials[name].values for name in _OF_RECRUITMENT} | {"parameters": deviations.values}
    added = recruitment_variables(settings, deviations["parameter"].values.tolist(), stored)
    last = ("trial", added.pop("last_deviation"), projection_variables(settings)["last_deviation"].attributes)
    return trials.assign(
        {name: trials[name].copy(data=added[name]) for name in added} | {"last_deviation": last}
    )


def _with_fleets(settings: CatchAgeSettings, base: xr.Dataset, trials: xr.Dataset) -> xr.Dataset:
    """The trials with the fleets' variables.

    What the store cannot give for each is the base fit's, and is marked so.
    """
    added, size = {}, trials.sizes["trial"]
    for name, variable in projection_variables(settings).items():
        if name not in trials:
            values = np.broadcast_to(base[name].values, (size, *base[name].shape))
            added[name] = (("trial", *variable.dims), values, variable.attributes | {FROM_BASE_FIT: 1})
    own, usual = (each["fleet_selectivity"].max("age").sum("fleet").values for each in (trials, base))
    return trials.assign(added | {"f_sum": ("trial", float(base["f_sum"]) * own / usual)})


def for_projection(
    assessment: CheckedAssessment, base: ModelFit, changes_fleets: bool
) -> Callable[[xr.Dataset], xr.Dataset]:
    settings, evaluated = assessment.settings, None
    assert isinstance(settings, CatchAgeSettings)
    if "last_deviation" in base.dataset:
        return lambda trials: trials
    if changes_fleets:
        from mcbe._models.catch_age.model import CatchAgeModel  # Slow to load, and seldom needed.

        estimates = base.dataset["parameters"].to_series().to_dict()
        evaluated = CatchAgeModel(assessment).evaluate(estimates, base.inputs).dataset

    def completed(trials: xr.Dataset) -> xr.Dataset:
        followed = np.array(followed_fleets(settings), dtype=object)
        trials = _with_recruitment(settings, trials).assign_coords(fleet_follows=("fleet", followed))
        return trials if evaluated is None else _with_fleets(settings, evaluated, trials)

    return completed
