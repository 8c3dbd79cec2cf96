"""Starting values of log q that are worked out from the data, for indices whose `log_q` gives none."""

from dataclasses import replace

import numpy as np

from mcbe._assessment.inputs import Inputs
from mcbe._assessment.schema.base import StartFromData
from mcbe._models.catch_age.plan.parameters import Parameter
from mcbe_model.catch_age.objective import CatchAge
from mcbe_model.optimiser.search import Search, evaluate

_REACH = 10.0
"""How far a bound that is not given lies from the start, on the log scale: a factor of 22,000."""


def without_start(inputs: Inputs) -> dict[str, StartFromData]:
    estimates = {name: scalar.quantity.estimate for name, scalar in inputs.scalars.items()}
    return {name: estimate for name, estimate in estimates.items() if isinstance(estimate, StartFromData)}


def start_from_data(
    unstarted: dict[str, StartFromData],
    parameters: dict[str, Parameter],
    arrays: CatchAge,
    workspace: CatchAge,
    search: Search,
) -> dict[str, Parameter]:
    """Sets these starts in `arrays`, and returns the parameters with their bounds around them.

    A start is the mean of ln(observed / predicted at q = 1), for the stock that the other starting values give.
    """
    evaluate(search, search.x, search.gradient)
    series, log_q_slots = workspace.observations, workspace.catchability.log_q_slot
    rows = slice(len(series.f_index), len(series.term))
    with np.errstate(all="ignore"):
        misfits = np.log(series.observed[rows] / (series.scale * series.selected)[rows])
    started = dict(parameters)
    for name, estimate in unstarted.items():
        own = misfits[(log_q_slots == parameters[name].slot) & np.isfinite(misfits)]
        start = np.clip(estimate.start + (own.mean() if own.size else 0), estimate.lower, estimate.upper)
        around = {"lower": start - _REACH, "upper": start + _REACH}
        arrays.vector.value[parameters[name].slot] = start
        started[name] = replace(
            parameters[name], **{end: around[end] for end in around.keys() - estimate.model_fields_set}
        )
    return started
