"""The catch-age model's posterior, whose negative log density is the objective."""

from mcbe._models.catch_age import results
from mcbe._models.catch_age.plan.arrays import CatchAgePlan, set_inputs
from mcbe._models.posterior import Posterior
from mcbe._models.protocol import Arrays, Floats
from mcbe_model.catch_age.trials import record


class CatchAgePosterior(Posterior):
    def __init__(self, plan: CatchAgePlan, rows: int) -> None:
        self._plan, self._recorded = plan, results.new_results(plan, rows)
        self._model, self._search = plan.workspace()
        super().__init__(self._search, plan.settings.ensemble.target_acceptance)

    def take_up(self, inputs: Floats, optimum: Floats) -> bool:
        set_inputs(self._model, inputs)
        return self._centre_on(optimum)

    def record(self, row: int, point: Floats) -> None:
        x, centred = self._search.x[: len(point)], self._plan.centred
        x[:] = point
        if centred.any():  # Deviations count less their mean, which a chain leaves near 0 but not on it.
            x[centred] -= x[centred].mean()
        record(self._model, self._search, self._recorded, row)

    def results(self, values: Floats) -> Arrays:
        return results.stored_variables(self._plan, self._recorded)
