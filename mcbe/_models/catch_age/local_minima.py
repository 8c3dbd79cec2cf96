"""Chooses the restarts that look for rival optima.

A small gradient does not prove the best optimum: dome-shaped selectivity, above all, often has rival optima in
bootstrapped data.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mcbe._models.catch_age.plan.arrays import CatchAgePlan
from mcbe._models.catch_age.results import stored_variables
from mcbe._models.catch_age.schema.selectivity import Copy
from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Arrays
from mcbe_model.catch_age.trials import Results

FitBatch = Callable[[Arrays, NDArray[np.float64]], Results]
_Restart = tuple[NDArray[np.float64], NDArray[np.float64]]

_RESTART_PILOTS, _COLD_PILOTS = 32, 6
_RIVAL = 0.02
"""A restart that ends this far from the warm start's objective has found another optimum."""
_BETTER = 1e-3
_PEAK_SHIFTS = {"a50": 0.5, "peak": 0.5, "descending_offset": 1.5}
"""In years, each way: about what moves a curve's peak to the next age."""


def _peak_shifts(plan: CatchAgePlan) -> dict[int, float]:
    """By parameter, for the curves that are flat after their peak. Each age of the peak can be an optimum."""
    curves = plan.settings.selectivity
    shifts: dict[str, float] = {}
    for name in (name for name, curve in curves.items() if curve.flat_after_peak):
        while isinstance(curve := curves[name], Copy):
            name = curve.of
        shifts |= {f"selectivity.{name}.{key}": shift for key, shift in _PEAK_SHIFTS.items()}
    return {i: shifts[name] for i, name in enumerate(plan.parameters) if name in shifts}


def _candidates(plan: CatchAgePlan, base: ModelFit) -> tuple[NDArray[np.float64], int]:
    """Every restart, and how many of them, at the front, are of suspect curves.

    A curve is suspect if it has more to estimate than a logistic, or a parameter that the base fit left flat.
    """
    informed, suspect, plain = base.start["informed"], list[_Restart](), list[_Restart]()
    places, nothing = np.arange(len(informed)), np.zeros(len(informed))
    curves = [f"selectivity.{name}." for name in plan.settings.selectivity]
    for prefix in curves + [f"growth.{name}." for name in plan.settings.growth]:
        if chosen := [i for i, name in enumerate(plan.parameters) if name.startswith(prefix)]:
            kind = suspect if len(chosen) > 2 or not informed[chosen].all() else plain
            kind.append((np.isin(places, chosen).astype(float), nothing))
    suspect += [
        (nothing, sign * shift * (places == i)) for i, shift in _peak_shifts(plan).items() for sign in (-1, 1)
    ]
    return np.array(suspect + plain, dtype=float).reshape(-1, 2, len(informed)), len(suspect)


def worth_repeating(gains: NDArray[np.float64], n_suspect: int) -> NDArray[np.bool_]:
    """Which restarts found a rival optimum, given what each gained on the best before it, by trial.

    A worse rival counts, since other data can make it the better one. But a plain curve's restart often just
    falls back to an optimum that the trial has left, and that is no sign of a rival of its own.
    """
    reached, is_worth = np.zeros((len(gains), 1)), np.zeros(gains.shape[1], dtype=bool)
    for k, gain in enumerate(gains.T):
        with np.errstate(invalid="ignore"):  # A fit that failed has no finite objective.
            ends = np.fmin.reduce(reached, axis=1, keepdims=True) - gain[:, None]
            is_known = (abs(reached - ends) <= _RIVAL).any(axis=1) & (k >= n_suspect)
        is_worth[k] = ((gain > _BETTER) | ((gain < -_RIVAL) & ~is_known)).any()
        reached = np.hstack([reached, ends])
    return is_worth


def _useful_restarts(
    candidates: NDArray[np.float64],
    n_suspect: int,
    gains_of: Callable[[NDArray[np.float64]], NDArray[np.float64]],
) -> NDArray[np.float64]:
    is_worth = worth_repeating(gains_of(candidates), n_suspect)
    kept, n = candidates[is_worth], np.count_nonzero(is_worth[:n_suspect])
    if len(kept) - n < 2:
        return kept
    # A plain curve has rivals through other parameters, so several may have to move at once to reach one.
    restarts = np.insert(kept, n, kept[n:].sum(axis=0), axis=0)
    return restarts[(np.arange(len(restarts)) <= n) | (gains_of(restarts) > _BETTER).any(axis=0)]


def with_restarts(
    plan: CatchAgePlan, base: ModelFit, starts: Arrays, values: NDArray[np.float64], fit: FitBatch
) -> Arrays:
    """Adds to `starts` what `ensemble.restarts` asks for, judged on the pilot trials' `values`."""
    policy = plan.settings.ensemble.restarts
    if policy == "off":
        return starts
    (candidates, n_suspect), cold = _candidates(plan, base), {"always_cold": np.array(1)}
    if policy == "all":
        return starts | cold | {"restarts": candidates}

    def gains_of(restarts: NDArray[np.float64]) -> NDArray[np.float64]:
        return fit(starts | {"restarts": restarts}, values[:_RESTART_PILOTS]).gains[:, :-1]

    if len(candidates):
        starts = starts | {"restarts": _useful_restarts(candidates, n_suspect, gains_of)}
    # The robust multinomial forgives outliers, and each choice of what to forgive can be an optimum.
    is_rugged = any(
        series.likelihood == "robust_multinomial" for series in plan.settings.compositions.values()
    )
    if is_rugged or (fit(starts | cold, values[-_COLD_PILOTS:]).gains[:, -1] > _BETTER).any():
        return starts | cold
    return starts


def better_optimum_warning(plan: CatchAgePlan, base: ModelFit, fit: FitBatch) -> tuple[str, ...]:
    """The base fit stays where its starting values lead, as BAM's does. The analyst chooses between the two."""
    policy = plan.settings.ensemble.restarts
    if not base.converged:
        return ()
    restarts, _ = _candidates(plan, base)
    rival = stored_variables(plan, fit(base.start | {"restarts": restarts}, base.inputs[None]))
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
