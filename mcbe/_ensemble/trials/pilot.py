"""The pilot trials, from which a model learns where to start its fits."""

import numpy as np
from numpy.typing import NDArray

from mcbe._ensemble.trials.methods import method_for
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Model

# The same for every run, so that a trial depends on neither the run's size nor another trial's result.
_SEED, _TRIALS = 0, range(2**31, 2**31 + 48)


def pilot_values(model: Model, base: ModelFit) -> NDArray[np.float64]:
    return Sampler(model, base, _SEED).draw(_TRIALS)[0]


def with_pilot(model: Model, base: ModelFit, threads: int = 1) -> ModelFit:
    values = pilot_values(model, base)
    return method_for(model).tuned(model, model.with_pilot(base, values, threads), values)
