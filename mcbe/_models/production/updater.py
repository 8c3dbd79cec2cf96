"""Refits a production assessment of later years to many sets of data, each from its own last estimates."""

import numpy as np

from mcbe._models.feedback import Refits
from mcbe._models.fit import CONVERGED_GRADIENT
from mcbe._models.production import results, starts
from mcbe._models.production.model import ProductionModel
from mcbe._models.protocol import Floats
from mcbe_model.production import trials


class ProductionUpdater:
    """Refits a production model to a closed loop's data. It has so few parameters that it needs no pilot."""

    def __init__(self, model: ProductionModel, values: Floats, start: Floats) -> None:
        self._plan = model.plan

    def refit(self, values: Floats, earlier: Floats, /) -> Refits:
        plan, (model, search) = self._plan, self._plan.workspace()
        fits, predicted = [], []
        for own, searched in zip(values[:, None], plan.searched(earlier), strict=True):
            for is_cold in (False, True):
                start = starts.spread(plan) if is_cold else starts.at_several_depletions(searched)
                recorded = results.new_results(plan, 1, len(start["parameters"]))
                trials.fit_trials(model, search, starts.for_kernel(plan, start, False), own.copy(), recorded)
                if np.isfinite(recorded.objective[0]) and recorded.max_gradient[0] < CONVERGED_GRADIENT:
                    break
            fits.append(results.stored_variables(plan, recorded, own, has_hessian=False))
            predicted.append(own[0, model.observed_slot] * np.exp(-model.residual))
        variables = {name: np.concatenate([fit[name] for fit in fits]) for name in fits[0]}
        places = plan.observations.groupby("series").indices
        return Refits(
            variables,
            variables["max_gradient"] < CONVERGED_GRADIENT,
            {f"indices.{name}": np.array(predicted)[:, own] for name, own in places.items()},
        )
