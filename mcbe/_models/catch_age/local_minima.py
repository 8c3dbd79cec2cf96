"""The restarts that look for other local minima of the objective.

A small gradient does not prove the best optimum: dome-shaped selectivity, above all, often has rivals.
"""

from collections.abc import Sequence

import numpy as np

from mcbe._models.catch_age.pilot import FitBatch
from mcbe._models.catch_age.plan.arrays import CatchAgePlan
from mcbe._models.catch_age.results import stored_variables
from mcbe._models.catch_age.schema.selectivity import Copy
from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Floats
from mcbe_model.optimiser.minimise import ALL_PHASES, minimise
from mcbe_model.optimiser.search import Search

OTHER_OPTIMUM = 0.02
"""Fits whose objectives are this far apart have found different optima."""
_PEAK_SHIFTS = {"a50": 0.5, "peak": 0.5, "descending_offset": 1.5}
"""How many years a restart shifts each parameter, each way: about what moves a peak to the next age."""
_STEP, _WIDE = 0.1, 0.5
"""Widths of a selectivity curve, in years."""
_LEAST_GAIN = 1e-4


def widen_steps(names: Sequence[str], search: Search, value: float, tolerance: float) -> None:
    """Frees a fit from the starting values that has stalled on a step in selectivity.

    While the stock's size is still far off, a logistic can narrow to a step. No age then lies on its slope, so the
    gradient vanishes, though a wider curve may fit far better. So each such curve is refitted wider, and then as it
    began. `search.x` keeps whatever is better.
    """
    for i, name in enumerate(names):
        curve, _, key = name.rpartition(".")
        for from_start in (False, True) if key in ("width", "descending_width") else ():
            if search.x[i] > _STEP:
                break
            best = search.x.copy()
            if from_start:
                own = np.flatnonzero([each.startswith(f"{curve}.") for each in names])
                search.x[own] = search.start[own]
            search.x[i] = min(max(search.x[i], _WIDE), search.upper[i])
            if (refitted := minimise(search, ALL_PHASES, tolerance)) < value - _LEAST_GAIN:
                value = refitted
            else:
                search.x[:] = best


def _peak_shifts(plan: CatchAgePlan) -> dict[int, float]:
    """How far a restart shifts each parameter of a curve that is flat after its peak.

    Each peak age can be an optimum.
    """
    curves = plan.settings.selectivity
    shifts: dict[str, float] = {}
    for name in (name for name, curve in curves.items() if curve.flat_after_peak):
        while isinstance(curve := curves[name], Copy):
            name = curve.of
        shifts |= {f"selectivity.{name}.{key}": shift for key, shift in _PEAK_SHIFTS.items()}
    return {i: shifts[name] for i, name in enumerate(plan.parameters) if name in shifts}


def restarts_of(plan: CatchAgePlan, base: ModelFit) -> Floats:
    """Every restart, as `Starts.restarts` holds them. The likeliest to find something come first.

    Those are of curves with more to estimate than a logistic, or with a parameter that the base fit left flat.
    """
    informed, suspect, plain = base.start["informed"], [], []
    places, nothing = np.arange(len(informed)), np.zeros(len(informed))
    curves = [f"selectivity.{name}." for name in plan.settings.selectivity]
    for prefix in curves + [f"growth.{name}." for name in plan.settings.growth]:
        if chosen := [i for i, name in enumerate(plan.parameters) if name.startswith(prefix)]:
            restart = (np.isin(places, chosen).astype(float), nothing)
            if len(chosen) > 2 or not informed[chosen].all():
                suspect.append(restart)
            else:
                plain.append(restart)
    slides = [
        (nothing, sign * shift * (places == i)) for i, shift in _peak_shifts(plan).items() for sign in (-1, 1)
    ]
    return np.array(suspect + slides + plain, dtype=float).reshape(-1, 2, len(informed))


def better_optimum_warning(plan: CatchAgePlan, base: ModelFit, fit: FitBatch) -> tuple[str, ...]:
    """A warning if a better optimum than the base fit's was found.

    The base fit stays where its starting values lead, as BAM's does. The analyst chooses between the two.
    """
    policy = plan.settings.ensemble.restarts
    if not base.converged:
        return ()
    restarts = restarts_of(plan, base)
    rival = stored_variables(plan, fit(base.start | {"restarts": restarts}, base.inputs[None]))
    gain = base.objective - rival["objective"][0]
    if not gain > OTHER_OPTIMUM:
        return ()
    values, names = rival["parameters"][0], list(plan.parameters)
    moved = abs(values - base.dataset["parameters"].values) / (plan.bounds("upper") - plan.bounds("lower"))
    where = " and ".join(f"{names[i]} = {values[i]:.3g}" for i in np.argsort(-moved)[:2])
    trials = (
        "Trials stay near this one, since ensemble.restarts is off."
        if policy == "off"
        else "Trials keep the best optimum that they find, so they may centre on that one; "
        'ensemble.restarts = "off" keeps them near this one.'
    )
    return (
        f"The starting values lead to this fit, but an optimum that is better by {gain:.2f} exists, with {where}. "
        f"There f_status is {rival['f_status'][0]:.3f} and ssb_status {rival['ssb_status'][0]:.3f}. {trials}",
    )
