"""The inputs of the base fit or of one trial, rebuilt from a store."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mcbe._ensemble.store.format import NOT_RUN
from mcbe._ensemble.store.read import Store
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._errors import InputError, Problem
from mcbe._models.protocol import Floats
from mcbe._models.registry import model_for

_TRIALS_AT_ONCE = 500


def base_inputs(store: Store) -> Floats:
    """The base fit's input vector. The stored one is in the order of the version that made it, so it is not used."""
    inputs, base = store.assessment.inputs, store.base.dataset
    values = inputs.values.copy()
    for term, weight in base["data_weight"].to_series().dropna().items() if "data_weight" in base else ():
        if scalar := inputs.scalars.get(f"{term}.data_weight"):
            values[scalar.slot] = weight
    return values


def trial_inputs(store: Store, trial: int) -> tuple[Floats, dict[str, float]]:
    """A trial's input vector, from its stored draws and data; and the parameters that it holds at the base fit's."""
    if trial not in range(store.state.size):
        message = f"there is no such trial; give a number from 0 to {store.state.size - 1}"
        raise InputError(Problem(str(store.path), f"trial {trial}", message))
    trial = int(trial)  # R passes 1 as 1.0.
    if store.state[trial] == NOT_RUN:
        message = "this trial has not been run; repeat the command that made the store to finish it"
        raise InputError(Problem(str(store.path), f"trial {trial}", message))
    sampler, estimates = _sampler(store), store.base.dataset["parameters"].to_series()
    held = {key: float(estimates[key]) for key in sampler.held if key in estimates}
    return _restored(store, sampler, [trial])[0], held


def inputs_of_trials(store: Store, trials: NDArray[np.int64]) -> Iterator[Floats]:
    """The input vectors of these trials, which have all been run."""
    sampler = _sampler(store)
    for first in range(0, len(trials), _TRIALS_AT_ONCE):
        yield from _restored(store, sampler, trials[first : first + _TRIALS_AT_ONCE].tolist())


def _sampler(store: Store) -> Sampler:
    return Sampler(
        model_for(store.assessment), replace(store.base, inputs=base_inputs(store)), store.origin.seed
    )


def _restored(store: Store, sampler: Sampler, trials: list[int]) -> Floats:
    draws = store.draws.isel(trial=trials)
    return sampler.restore({str(name): array.values for name, array in draws.data_vars.items()})
