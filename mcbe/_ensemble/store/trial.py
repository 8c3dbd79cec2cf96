"""The inputs of the base fit or of one trial, rebuilt from a store."""

from dataclasses import replace

from mcbe._ensemble.store.format import NOT_RUN
from mcbe._ensemble.store.read import Store
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._errors import InputError, Problem
from mcbe._models.protocol import Floats
from mcbe._models.registry import model_for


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
    base = replace(store.base, inputs=base_inputs(store))
    stored = {str(name): array.values for name, array in store.draws.isel(trial=[trial]).data_vars.items()}
    sampler = Sampler(model_for(store.assessment), base, store.origin.seed)
    estimates = base.dataset["parameters"].to_series()
    return sampler.restore(stored)[0], {
        key: float(estimates[key]) for key in sampler.held if key in estimates
    }
