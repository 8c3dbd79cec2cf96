"""Runs the later stages of the model on another program's numbers, to tell a stage's own faults from echoes."""

from collections.abc import Mapping

import numpy as np

from mcbe._models.catch_age.plan.arrays import CatchAgePlan
from mcbe._models.catch_age.predictions import predictions
from mcbe._models.protocol import Arrays, Floats
from mcbe_model.catch_age.abundance import numbers_at_age
from mcbe_model.catch_age.catchability import catchability
from mcbe_model.catch_age.composition_likelihood import composition_likelihood
from mcbe_model.catch_age.compositions import predict_compositions
from mcbe_model.catch_age.exposure import exposed_numbers
from mcbe_model.catch_age.mortality import survival
from mcbe_model.catch_age.objective import objective
from mcbe_model.catch_age.observations import lognormal_likelihood, predict_observations


@np.errstate(all="ignore")
def fed_stages(
    plan: CatchAgePlan, parameters: Mapping[str, float], z: Floats, initial_z: Floats, numbers: Floats
) -> Arrays:
    """What each later stage gives: `numbers` and `ssb` from this Z, and predictions and terms from these numbers.

    The kernels run here as plain Python, which is quick enough for one pass and compiles nothing.
    """
    model, search = plan.workspace()
    x = np.array(
        [parameters.get(name, start) for name, start in zip(plan.parameters, search.x, strict=False)]
    )
    objective(model, x, np.zeros_like(x))
    vector, curves, terms = model.vector, model.curves, model.terms
    mortality, abundance, observations = model.mortality, model.abundance, model.observations
    n_years, n_ages = z.shape

    mortality.z[:, :n_ages] = np.vstack([z, initial_z])
    survival(mortality, vector)
    numbers_at_age(abundance, mortality, curves, vector)
    own = {"numbers": abundance.numbers[:n_years, :n_ages].copy(), "ssb": abundance.spawners[:n_years].copy()}

    abundance.numbers[:n_years, :n_ages] = numbers
    exposed_numbers(model.exposure, abundance, mortality, vector)
    catchability(model.catchability, observations, abundance, curves, vector)
    predict_observations(observations, model.exposure, mortality, curves)
    predict_compositions(model.compositions, model.keys, model.exposure, curves)
    terms.value[:] = terms.constant
    lognormal_likelihood(observations, terms)
    composition_likelihood(model.cells, model.compositions, vector, terms)
    return predictions(plan, model) | own
