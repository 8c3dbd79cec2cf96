"""Takes one trial out of a store, as an assessment of its own."""

import os

from mcbe._assessment.edits import with_changes, with_inputs
from mcbe._assessment.overlay import DELETE
from mcbe._assessment.write import write
from mcbe._ensemble.store.format import NOT_RUN
from mcbe._ensemble.store.read import Store
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._errors import InputError, Problem
from mcbe._models.registry import model_for


def write_trial(store: str | os.PathLike[str], trial: int, folder: str | os.PathLike[str]) -> None:
    """Write one trial's bootstrapped data and drawn inputs as an assessment of its own.

    Parameters
    ----------
    store
        The path of a store.
    trial
        The trial's number, counted from 0.
    folder
        A new folder.

    Returns
    -------
    None

    Examples
    --------
    >>> mcbe.write_trial("tilefish.zarr", 7, "trial_7")
    >>> mcbe.fit("trial_7").converged
    True
    """
    opened = Store(store)
    if trial not in range(opened.state.size):
        message = f"there is no such trial; give a number from 0 to {opened.state.size - 1}"
        raise InputError(Problem(str(opened.path), f"trial {trial}", message))
    trial = int(trial)  # R passes 1 as 1.0.
    if opened.state[trial] == NOT_RUN:
        message = "this trial has not been run; repeat the command that made the store to finish it"
        raise InputError(Problem(str(opened.path), f"trial {trial}", message))
    opened.warn_if_unfinished()
    sampler = Sampler(model_for(opened.assessment), opened.base, opened.origin.seed)
    stored = {str(name): array.values for name, array in opened.draws.isel(trial=[trial]).data_vars.items()}
    drawn = with_inputs(opened.assessment, sampler.restore(stored)[0])
    if "reweighting" in drawn.document:  # A trial keeps the base fit's weights, which are among its inputs.
        drawn = with_changes(drawn, {"reweighting": DELETE})
    estimates = opened.base.dataset["parameters"].to_series()
    write(
        with_changes(drawn, {key: float(estimates[key]) for key in sampler.held if key in estimates}), folder
    )
