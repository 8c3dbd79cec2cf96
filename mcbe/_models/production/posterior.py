"""The production model's posterior.

Its objective S is a sum of N losses whose scale is unknown. With a prior that is flat in the logarithm of that
scale, integrating it out leaves a density of S^(−N/2) for squares, and of S^(−N) for absolute values.
"""

import numpy as np

from mcbe._models.posterior import Posterior
from mcbe._models.production import results
from mcbe._models.production.plan import ProductionPlan
from mcbe._models.protocol import Arrays, Floats
from mcbe_model.production.objective import objective
from mcbe_model.production.state import prepare

_SHARP = 1e-9
"""Rounds off an absolute value only enough to give it a slope at 0."""


class ProductionPosterior(Posterior):
    def __init__(self, plan: ProductionPlan, rows: int) -> None:
        self._plan, self._recorded = plan, results.new_results(plan, rows, 0)
        self._model, search = plan.workspace()
        self._gradient = np.zeros(search.n)
        fitted = int(np.count_nonzero(plan.inputs.values[self._model.multiplier_slot]))
        super().__init__(
            search,
            plan.settings.ensemble.target_acceptance,
            fitted if self._model.is_absolute else fitted / 2,
        )

    def take_up(self, inputs: Floats, optimum: Floats) -> bool:
        model, point = self._model, self._plan.searched(optimum)
        prepare(model, inputs)
        objective(model, point, self._gradient)
        # At their corners absolute values have no useful curvature, so it is measured with those well rounded.
        model.smoothing[0] = max(np.nanmedian(np.abs(model.residual)) / 2, _SHARP)
        can_start = self._centre_on(point)
        model.smoothing[0] = _SHARP
        return can_start

    def record(self, row: int, point: Floats) -> None:
        model, recorded = self._model, self._recorded
        objective(model, point, self._gradient)
        recorded.parameters[row], recorded.objective[row] = point, model.terms.sum()
        recorded.f[row], recorded.log_biomass[row] = model.f, model.log_biomass

    def results(self, values: Floats) -> Arrays:
        return results.stored_variables(self._plan, self._recorded, values, has_hessian=False)
