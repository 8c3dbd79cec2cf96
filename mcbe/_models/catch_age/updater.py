"""Refits a catch-age assessment of later years to many sets of data, each from its own last estimates."""

import math

import numpy as np

from mcbe._models.catch_age import results
from mcbe._models.catch_age.local_minima import widen_steps
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.catch_age.plan.arrays import set_inputs
from mcbe._models.feedback import Refits
from mcbe._models.fit import CONVERGED_GRADIENT
from mcbe._models.protocol import Floats
from mcbe_model.catch_age import trials
from mcbe_model.catch_age.objective import CatchAge, objective
from mcbe_model.optimiser.hessian import refresh_inverse
from mcbe_model.optimiser.minimise import ALL_PHASES, minimise_in_phases, minimise_with
from mcbe_model.optimiser.search import Search

_GRADIENT, _MOST_LEFT = 0.01, 3e-4
"""As for a trial: a fit may stop at this gradient once it is within so many standard errors of its optimum."""
_PILOT_GRADIENT = 0.1
_MATCHING_ROUNDS, _HIGHEST_RISE = 2, 0.5
"""A new log F starts where it takes its catch, but at most this far above the highest of the old ones."""


class CatchAgeUpdater:
    """A Hessian costs ten fits, so all share the one at the optimum of a pilot's data."""

    def __init__(self, model: CatchAgeModel, values: Floats, start: Floats) -> None:
        self._plan = plan = model.plan
        self._parameter_of_catch = np.array(plan.parameter_of_catch, dtype=np.int64)
        labels = {key: np.array(plan.labels[f"observation_{key}"]) for key in ("kind", "series")}
        self._indices = {
            f"indices.{name}": np.flatnonzero((labels["kind"] == "index") & (labels["series"] == name))
            for name in plan.settings.indices
        }
        arrays, search = plan.workspace()
        self._inverse = search.preconditioner[:0].copy()
        self._begin(arrays, search, values, start)
        if minimise_with(search, self._inverse, ALL_PHASES, _PILOT_GRADIENT) < math.inf:
            refresh_inverse(search)
            self._inverse = search.preconditioner

    def _begin(self, model: CatchAge, search: Search, values: Floats, start: Floats) -> None:
        set_inputs(model, values)
        search.evaluations[0] = 0
        x, is_new, (lower, upper) = search.x[: search.n], np.isnan(start), search.bounds
        x[:] = np.clip(np.where(is_new, search.start, start), lower, upper)
        places, observations = self._parameter_of_catch, model.observations
        catches = np.flatnonzero((places >= 0) & is_new[places])
        new = places[catches]
        highest = x[places[(places >= 0) & ~is_new[places]]].max(initial=0.0) + _HIGHEST_RISE
        for _ in range(_MATCHING_ROUNDS):
            objective(model, search.x, search.gradient)
            with np.errstate(all="ignore"):
                shifts = np.log(observations.observed / (observations.scale * observations.selected))[catches]
            matched = np.minimum(x[new] + np.where(np.isfinite(shifts), shifts, 0), highest)
            x[new] = np.clip(matched, lower[new], upper[new])

    def refit(self, values: Floats, starts: Floats) -> Refits:
        plan, (model, search) = self._plan, self._plan.workspace()
        recorded, predicted = results.new_results(plan, len(values)), []
        for row, (own, start) in enumerate(zip(values, starts, strict=True)):
            self._begin(model, search, own, start)
            search.most_left[0] = _MOST_LEFT
            minimise_with(search, self._inverse, ALL_PHASES, _GRADIENT)
            search.most_left[0] = math.inf
            trials.record(model, search, recorded, row)
            if not (recorded.objective[row] < math.inf and recorded.max_gradient[row] < _GRADIENT):
                value = minimise_in_phases(search, CONVERGED_GRADIENT)
                widen_steps(list(plan.parameters), search, value, CONVERGED_GRADIENT)
                trials.record(model, search, recorded, row)
            predicted.append(model.observations.scale * model.observations.selected)
        variables = results.stored_variables(plan, recorded)
        return Refits(
            variables,
            (variables["max_gradient"] < _GRADIENT) & (variables["failure"] == ""),
            {series: np.array(predicted)[:, places] for series, places in self._indices.items()},
        )
