"""Takes one trial out of a store, as an assessment of its own."""

import os

from mcbe._assessment.edits import with_changes, with_inputs
from mcbe._assessment.overlay import DELETE
from mcbe._assessment.write import write
from mcbe._ensemble.store.read import Store
from mcbe._ensemble.store.trial import trial_inputs
from mcbe._results.cautions import repeat_cautions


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
    source, number = opened.source_of(trial)
    inputs, held = trial_inputs(source, number)
    drawn = with_inputs(source.assessment, inputs)
    opened.warn_if_unfinished()
    if "reweighting" in drawn.document:  # A trial keeps the base fit's weights, which are among its inputs.
        drawn = with_changes(drawn, {"reweighting": DELETE})
    write(with_changes(drawn, held), folder)
    repeat_cautions(opened)
