"""Spends the search for better optima where it changes the answer.

The pilot trials are searched widely, by restarts and cold starts. A rival optimum that they find becomes one more
start of every trial, if it moves status or the benchmarks. With its own curvature it costs a trial a few
evaluations, where a restart costs hundreds; so restarts are kept only for what no such start can reach.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mcbe._models.catch_age.local_minima import OTHER_OPTIMUM, restarts_of
from mcbe._models.catch_age.pilot import Pilot, has_converged
from mcbe._models.catch_age.results import stored_variables
from mcbe._models.fit import ModelFit
from mcbe._models.optimum_search import OptimumSearch, Shortfall
from mcbe._models.protocol import Arrays, Floats
from mcbe_model.catch_age.trials import Results

_RESTARTED, _COLD = 32, 4
"""How many pilot trials get the restarts, and how many a cold start. If that finds a rival, they all get one."""
_COLD_TOO = {"always_cold": np.array(1)}
_MOST_RIVALS, _MOST_FAILURES = 5, 2
_ANSWERS = ("f_status", "ssb_status", "f_limit", "yield_limit")
_WORTH_A_START, _WORTH_RESTARTS = 0.02, 0.03
"""Shifts of the ensemble, in standard deviations of an answer. The median of 4,000 trials is known to 0.02."""
_LEAST_SPREAD = 0.02
"""A floor under an answer's spread, or any shift at all would count in one that hardly varies."""
_SLIGHT = 0.2
"""An optimum whose answers all lie within this many standard deviations of the best is passed over."""


def _answers(results: Arrays) -> Floats:
    with np.errstate(all="ignore"):
        return np.log(np.column_stack([results[name] for name in _ANSWERS]))


def _spread(values: Floats) -> Floats:
    """The standard deviation over trials, of what is finite."""
    return np.maximum(np.ma.filled(np.ma.masked_invalid(values).std(axis=0), 0.0), _LEAST_SPREAD)


@dataclass(frozen=True)
class _Optima:
    """Some optima of pilot trials."""

    trial: NDArray[np.int_]
    objective: Floats
    point: Floats
    answers: Floats
    """The logarithms of `_ANSWERS`."""
    start: NDArray[np.int_]
    """Which of the search's starts led to it."""


def _optima_of(pilot: Pilot, fits: Results) -> _Optima:
    """One optimum for each trial. The objective is infinite where the fit did not converge."""
    objective, trials = np.where(has_converged(fits), fits.objective, np.inf), np.arange(len(pilot.values))
    return _Optima(
        trials, objective, fits.parameters, _answers(stored_variables(pilot.plan, fits)), 0 * trials
    )


def _fitted(pilot: Pilot, starts: Arrays) -> _Optima:
    return _optima_of(pilot, pilot.fit(starts, pilot.values))


def _survey(pilot: Pilot, starts: Arrays, nearest: _Optima) -> _Optima:
    """The optima that a wide search finds besides the nearest, the most promising first."""
    # One that is worse counts too, since other data can make it the better one.
    within_reach = _spread(nearest.objective)

    def is_rival(objectives: Floats) -> NDArray[np.bool_]:
        gains = nearest.objective[: len(objectives), None] - objectives
        return np.isfinite(gains) & (abs(gains) > OTHER_OPTIMUM) & (gains > -within_reach)

    first = pilot.fit(starts | _COLD_TOO, pilot.values[:_COLD])
    is_rugged = is_rival(first.start_objectives)[:, -1].any()
    parts = [first, pilot.fit(starts | _COLD_TOO if is_rugged else starts, pilot.values[_COLD:_RESTARTED])]
    objectives = np.concatenate([part.start_objectives for part in parts])
    trial, start = np.nonzero(is_rival(objectives))
    order = np.argsort(objectives[trial, start] - nearest.objective[trial], kind="stable")
    trial, start = trial[order], start[order]
    points = np.concatenate([part.start_ends for part in parts])[trial, start, : nearest.point.shape[1]]
    answers = _answers(pilot.results_at(trial, points)) if len(trial) else nearest.answers[:0]
    return _Optima(trial, objectives[trial, start], points, answers, start)


def _shifts(reached: _Optima, best: _Optima, spread: Floats) -> Floats:
    """How far each answer of `reached` lies from that of its trial in `best`, in standard deviations."""
    return np.nan_to_num((reached.answers - best.answers[reached.trial]) / spread, posinf=0, neginf=0)


def _better_of(first: _Optima, second: _Optima) -> _Optima:
    wins = second.objective < first.objective - OTHER_OPTIMUM
    pairs = zip(vars(first).values(), vars(second).values(), strict=True)
    return _Optima(*(np.where(wins, new.T, old.T).T for old, new in pairs))


def _expected_shift(gains: Floats, shifts: Floats) -> float:
    """How far a rival shifts the answers, summed over the trials that it wins.

    Few pilot trials show a rare winner, so a near miss counts in part.
    """
    return (abs(shifts).T @ (1 / (1 + np.exp(-gains / (0.3 * _spread(gains)))))).max()


def _rivals(pilot: Pilot, starts: Arrays, nearest: _Optima, seen: _Optima, spread: Floats) -> list[Arrays]:
    """The optima to start from, with the one that is most often the best in front."""
    best, optima = nearest, [{name: starts[name] for name in ("parameters", "inverse")}]
    known = [nearest.objective]
    is_open, failures = np.ones(len(seen.trial), dtype=bool), 0
    while len(optima) <= _MOST_RIVALS and failures < _MOST_FAILURES:
        is_open &= abs(_shifts(seen, best, spread)).max(axis=1) > _SLIGHT
        if not is_open.any():
            break
        first = np.flatnonzero(is_open)[:1]
        rival = pilot.optimum(starts, seen.trial[first], seen.point[first])
        reached = _fitted(pilot, starts | rival)
        is_open &= abs(seen.objective - reached.objective[seen.trial]) > OTHER_OPTIMUM
        is_open[first] = False
        gains = best.objective - reached.objective
        is_new = (abs(np.array(known) - reached.objective) > OTHER_OPTIMUM).all(axis=0)
        apart = np.flatnonzero(np.isfinite(gains) & is_new)
        if _expected_shift(gains[apart], _shifts(reached, best, spread)[apart]) <= _WORTH_A_START * len(
            gains
        ):
            failures += 1
            continue
        apart = apart[np.argsort(-gains[apart], kind="stable")]
        best = _better_of(best, replace(reached, start=reached.start + len(optima)))
        known.append(reached.objective)
        optima.append(pilot.optimum(starts, apart, reached.point[apart]))
    times_best = np.bincount(best.start, minlength=len(optima))
    return [optima[k] for k in np.argsort(-times_best, kind="stable")]


def _best_of(chosen: _Optima, seen: _Optima) -> _Optima:
    """The better, for each trial, of its optimum in `chosen` and its best in `seen`."""
    trials, first = np.unique(seen.trial, return_index=True)
    fields = {name: values.copy() for name, values in vars(chosen).items()}
    for name, values in fields.items():
        values[trials] = getattr(seen, name)[first]
    return _better_of(chosen, _Optima(**fields))


def _needed_restarts(restarts: Floats, chosen: _Optima, seen: _Optima, spread: Floats) -> Arrays:
    """The restarts that beat `chosen`, if between them they shift the ensemble by more than chance would."""
    shifts = _shifts(_best_of(chosen, seen), chosen, spread)
    if (abs(shifts.sum(axis=0)) - np.linalg.norm(shifts, axis=0)).max() <= _WORTH_RESTARTS * _RESTARTED:
        return {}
    winners = np.unique(seen.start[seen.objective < chosen.objective[seen.trial] - OTHER_OPTIMUM]) - 1
    is_cold = winners == len(restarts)
    return {"restarts": restarts[winners[~is_cold]]} | (_COLD_TOO if is_cold.any() else {})


def _shortfall(reached: _Optima, best: _Optima) -> Shortfall:
    changes = np.nan_to_num(best.answers - reached.answers, posinf=0, neginf=0)[:_RESTARTED]
    is_worse = (reached.objective > best.objective + OTHER_OPTIMUM)[:_RESTARTED]
    f_status, ssb_status = np.expm1((changes * is_worse[:, None]).mean(axis=0))[:2].tolist()
    return Shortfall(int(is_worse.sum()), f_status, ssb_status)


def with_rivals(pilot: Pilot, starts: Arrays, nearest_fits: Results) -> ModelFit:
    """The base fit, with `starts` and the search that `ensemble.restarts` asks for."""
    policy = pilot.plan.settings.ensemble.restarts
    if policy == "off":
        return replace(pilot.base, start=starts)
    restarts, nearest = restarts_of(pilot.plan, pilot.base), _optima_of(pilot, nearest_fits)
    with np.errstate(all="ignore"):  # A fit that failed has no finite objective, and some have no status.
        spread = _spread(np.where(np.isfinite(nearest.objective)[:, None], nearest.answers, np.nan))
        seen = _survey(pilot, starts | {"restarts": restarts}, nearest)
        usual, *rivals = _rivals(pilot, starts, nearest, seen, spread)
        chosen = nearest
        if rivals:
            starts = starts | usual
            starts["rivals"], starts["rival_inverses"] = (
                np.array([r[name] for r in rivals]) for name in usual
            )
            chosen = _fitted(pilot, starts)
        if policy == "all":
            added = {"restarts": restarts, "is_thorough": np.array(1)} | _COLD_TOO
        elif added := _needed_restarts(restarts, chosen, seen, spread):
            chosen = _fitted(pilot, starts | added)
        best = _best_of(chosen, seen)
        left = _shortfall(best if policy == "all" else chosen, best)
        measured = OptimumSearch(_RESTARTED, _shortfall(nearest, best), left)
    return measured.noted_in(replace(pilot.base, start=starts | added))
