"""Standard errors of benchmarks and status, by the delta method."""

from collections.abc import Sequence

import numpy as np

from mcbe._models.catch_age import results
from mcbe._models.catch_age.plan.arrays import CatchAgePlan
from mcbe._models.uncertainty import uncertainty
from mcbe_model.catch_age import trials
from mcbe_model.catch_age.objective import CatchAge
from mcbe_model.optimiser.search import Search

_STEP = 1e-3
"""The step of a difference, in standard errors: small for a derivative, yet far above a benchmark's rounding."""


def result_errors(
    plan: CatchAgePlan, model: CatchAge, search: Search, names: Sequence[str]
) -> dict[str, float]:
    """The standard errors of these results at `search.x`; NaN where the Hessian is not positive definite."""
    n = search.n
    recorded, optimum = results.new_results(plan, n + 1), search.x[:n].copy()
    trials.record(model, search, recorded, n)
    spread = uncertainty(search)
    if spread.confounded.any():
        return dict.fromkeys(names, np.nan)
    errors = np.sqrt(np.diag(spread.covariance))
    steps = _STEP * np.where(optimum + _STEP * errors < search.upper[: search.n], errors, -errors)
    for i, step in enumerate(steps):
        search.x[:n] = optimum
        search.x[i] += step
        trials.record(model, search, recorded, i)
    values = results.stored_variables(plan, recorded)
    slopes = {name: (values[name][:n] - values[name][n]) / np.where(steps, steps, np.inf) for name in names}
    return {name: float(np.sqrt(abs(slope @ spread.covariance @ slope))) for name, slope in slopes.items()}
