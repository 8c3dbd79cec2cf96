"""Learns from a few pilot trials where the others should start.

The optimum follows the drawn inputs almost linearly, so a regression saves half of each fit. And a small gradient
does not prove the best optimum: dome-shaped selectivity, above all, often has rival optima in bootstrapped data.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mcbe._assessment.inputs import Inputs
from mcbe._assessment.schema.selectivity import Copy
from mcbe._catch_age.plan import Plan
from mcbe._catch_age.results import stored_variables
from mcbe._models.fit import CONVERGED_GRADIENT, Fit
from mcbe._models.protocol import Arrays
from mcbe_model.catch_age.trials import Results

FitBatch = Callable[[Arrays, NDArray[np.float64]], Results]

_MOST_PREDICTORS = 10
_RESTART_PILOTS, _COLD_PILOTS = 32, 6
_RIVAL = 0.02
"""A restart that ends this far from the warm start's objective has found another optimum."""
_BETTER = 1e-3
_PEAK_SHIFTS = {"a50": 0.5, "peak": 0.5, "descending_offset": 1.5}
"""In years, each way: about what moves a curve's peak to the next age."""


def plain_starts(width: int) -> Arrays:
    """From the base fit alone."""
    return {
        "drawn_slots": np.zeros(0, dtype=np.int64),
        "drawn_centres": np.zeros(0),
        "response": np.zeros((1, width)),
        "restarts": np.zeros((0, 2, width)),
        "always_cold": np.array(0),
    }


def _catch_shifts(plan: Plan, base: Fit, values: NDArray[np.float64]) -> NDArray[np.float64]:
    observations, n = plan.arrays.observations, len(plan.parameter_of_catch)
    vectors = np.tile(plan.arrays.vector.value, (len(values), 1))
    vectors[:, : values.shape[1]] = values
    catches = vectors[:, observations.observed_slot[:n]] * vectors[:, observations.dead_share_slot[:n]]
    shifts = np.zeros((len(values), len(plan.parameters)))
    with np.errstate(all="ignore"):
        shifts[:, plan.parameter_of_catch] = np.log(catches / base._start["observed"][:n])
    return np.nan_to_num(shifts, posinf=0, neginf=0)


def _response(plan: Plan, inputs: Inputs, base: Fit, values: NDArray[np.float64], fit: FitBatch) -> Arrays:
    """Regresses the optima on the principal components of the drawn inputs."""
    is_drawn = np.ptp(values, axis=0) > 0
    for name, block in inputs.blocks.items():
        is_drawn[block.slots] &= not name.endswith(".observed")
    if not is_drawn.any():
        return {}
    found = fit(base._start, values)
    converged = np.isfinite(found.objective) & (found.max_gradient < CONVERGED_GRADIENT)
    if converged.sum() < 2 * _MOST_PREDICTORS:
        return {}
    n = len(plan.parameters)
    moves = (found.parameters - _catch_shifts(plan, base, values) - base._start["parameters"][:n])[converged]
    moves *= base._start["informed"][:n]
    drawn, spread = values[converged][:, is_drawn], values[:, is_drawn].std(axis=0)
    left, sizes, right = np.linalg.svd((drawn - drawn.mean(axis=0)) / spread, full_matrices=False)
    rank = min(np.count_nonzero(sizes > 0.05 * sizes[0]), _MOST_PREDICTORS)
    response = np.zeros((len(spread) + 1, len(base._start["parameters"])))
    response[:-1, :n] = (right[:rank].T / sizes[:rank] / spread[:, None]) @ (left[:, :rank].T @ moves)
    response[-1, :n] = moves.mean(axis=0)
    return {
        "drawn_slots": np.flatnonzero(is_drawn),
        "drawn_centres": drawn.mean(axis=0),
        "response": response,
    }


def _peak_shifts(plan: Plan) -> dict[int, float]:
    """By parameter, for the curves that are flat after their peak. Each age of the peak can be an optimum."""
    curves = plan.settings.selectivity
    shifts: dict[str, float] = {}
    for name in (name for name, curve in curves.items() if curve.flat_after_peak):
        while isinstance(curve := curves[name], Copy):
            name = curve.of
        shifts |= {f"selectivity.{name}.{key}": shift for key, shift in _PEAK_SHIFTS.items()}
    return {i: shifts[name] for i, name in enumerate(plan.parameters) if name in shifts}


def candidate_restarts(plan: Plan, base: Fit, every_curve: bool) -> NDArray[np.float64]:
    """A curve is reset if it has more to estimate than a logistic, or a parameter that the base fit left flat."""
    informed, restarts = base._start["informed"], []
    places, nothing = np.arange(len(informed)), np.zeros(len(informed))
    curves = [f"selectivity.{name}." for name in plan.settings.selectivity]
    for prefix in curves + [f"growth.{name}." for name in plan.settings.growth]:
        chosen = [i for i, name in enumerate(plan.parameters) if name.startswith(prefix)]
        if chosen and (every_curve or len(chosen) > 2 or not informed[chosen].all()):
            restarts.append((np.isin(places, chosen).astype(float), nothing))
    restarts += [
        (nothing, sign * shift * (places == i)) for i, shift in _peak_shifts(plan).items() for sign in (-1, 1)
    ]
    return np.array(restarts, dtype=float).reshape(-1, 2, len(informed))


def learn_starts(plan: Plan, inputs: Inputs, base: Fit, values: NDArray[np.float64], fit: FitBatch) -> Arrays:
    policy = plan.settings.ensemble.restarts
    starts = base._start | _response(plan, inputs, base, values, fit)
    if policy == "off":
        return starts
    candidates, cold = candidate_restarts(plan, base, policy == "all"), {"always_cold": np.array(1)}
    if policy == "all":
        return starts | cold | {"restarts": candidates}
    if len(candidates):
        gains = fit(starts | {"restarts": candidates}, values[:_RESTART_PILOTS]).gains[:, :-1]
        starts["restarts"] = candidates[((gains > _BETTER) | (gains < -_RIVAL)).any(axis=0)]
    # The robust multinomial forgives outliers, and each choice of what to forgive can be an optimum.
    is_rugged = any(
        series.likelihood == "robust_multinomial" for series in plan.settings.compositions.values()
    )
    if is_rugged or (fit(starts | cold, values[-_COLD_PILOTS:]).gains[:, -1] > _BETTER).any():
        starts |= cold
    return starts


def better_optimum_warning(plan: Plan, base: Fit, fit: FitBatch) -> tuple[str, ...]:
    """The base fit stays where its starting values lead, as BAM's does. The analyst chooses between the two."""
    policy = plan.settings.ensemble.restarts
    if not base.converged or not len(restarts := candidate_restarts(plan, base, policy == "all")):
        return ()
    rival = stored_variables(plan, fit(base._start | {"restarts": restarts}, base._inputs[None]))
    gain = base.objective - rival["objective"][0]
    if not gain > _RIVAL:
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
