"""The method "posterior": a trial's parameters are the last point of a chain of its own.

Each chain starts at its trial's optimum. So trials are independent, as those of a bootstrap are, and the errors
of their quantiles and probabilities need no allowance for autocorrelation.
"""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Self

import numpy as np

from mcbe._assessment.findings import TOML_FILE
from mcbe._ensemble.trials.streams import Stream
from mcbe._errors import InputError, McbeError, Problem
from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Arrays, Floats, Layout, Model, Variable, WithPosterior
from mcbe._models.variables import labels

WATCHED = ("objective", "f_status", "ssb_status", "f_limit", "yield_limit")
CHAIN_LAYOUT = Layout(
    {
        "divergences": Variable((), "transitions that diverged, in the chain's second half", dtype="int32"),
        "chain": Variable(("chain_point", "chain_result"), "results along the trial's chain"),
    },
    {
        "chain_point": labels("chain_point", "place in the chain", ["optimum", "halfway", "end"]),
        "chain_result": labels("chain_result", "result that is watched along the chain", WATCHED),
    },
)
_OF_THE_OPTIMUM = ("objective", "max_gradient", "evaluations", "hessian")
_NO_START = "the posterior is not finite around the optimum, so no chain could start"
_ATTRIBUTE = "chains"
_PILOT_SEED, _PILOT_CHAINS, _PILOT_TUNING, _PILOT_LENGTH, _FIRST_STEP = 0, 8, 40, 240, 0.3
_SHORTEST, _LONGEST, _MEMORIES = 16, 200, 4
"""A chain is this many autocorrelation times long, within those limits."""


@dataclass(frozen=True)
class Tuning:
    """What all of an ensemble's chains share. The store keeps it with the base fit."""

    step: float
    """The first; each chain adjusts it during its first half."""
    length: int

    @classmethod
    def of(cls, base: ModelFit) -> Self:
        return cls(**json.loads(base.dataset.attrs[_ATTRIBUTE]))

    def noted_in(self, base: ModelFit) -> ModelFit:
        return replace(base, dataset=base.dataset.assign_attrs({_ATTRIBUTE: json.dumps(asdict(self))}))


def is_posterior(model: Model) -> bool:
    return model.assessment.settings.ensemble.method == "posterior"


def _with_posterior(model: Model) -> WithPosterior:
    if not isinstance(model, WithPosterior):
        message = f"the {model.assessment.settings.model} model has no posterior; use bootstrap"
        raise InputError(Problem(TOML_FILE, "ensemble.method", message))
    return model


def _watched(results: Arrays) -> Floats:
    return np.column_stack([results[name] for name in WATCHED])


def autocorrelation_time(chains: Floats) -> float:
    """How many transitions are worth one independent draw, for values shaped (chain, transition).

    The autocorrelations of their ranks are summed in pairs while those are positive, by Geyer's rule.
    """
    ranks = np.array([np.searchsorted(np.sort(chain), chain) for chain in chains], dtype=float)
    n = ranks.shape[1]
    spectrum = np.abs(np.fft.rfft(ranks - ranks.mean(axis=1, keepdims=True), 2 * n)) ** 2
    covariance = np.fft.irfft(spectrum.sum(axis=0))[: n - n % 2]
    if not covariance[0] > 0:
        return 1.0
    pairs = covariance.reshape(-1, 2).sum(axis=1) / covariance[0]
    return float(2 * pairs[np.logical_and.accumulate(pairs > 0)].sum() - 1)


def with_tuning(model: Model, base: ModelFit, pilot: Floats) -> ModelFit:
    """Runs long chains for some of these pilot trials, to learn the step, and how soon a chain forgets."""
    optima, stream = model.fit_trials(base, pilot, False), Stream(_PILOT_SEED, "pilot chains")
    steps, paths = [], []
    for row in np.flatnonzero(optima["failure"] == "")[:_PILOT_CHAINS]:
        posterior = _with_posterior(model).posterior(_PILOT_LENGTH - _PILOT_TUNING)
        if posterior.take_up(pilot[row], optima["parameters"][row]):
            uniforms = stream.uniforms([row], _PILOT_LENGTH * posterior.n_uniforms)
            chain = posterior.chain(_FIRST_STEP, _PILOT_TUNING, uniforms.reshape(_PILOT_LENGTH, -1))
            for place, point in enumerate(chain.points[_PILOT_TUNING:]):
                posterior.record(place, point)
            steps.append(np.median(chain.steps[_PILOT_TUNING // 2 : _PILOT_TUNING]))
            paths.append(_watched(posterior.results(np.tile(pilot[row], (place + 1, 1)))))
    if not steps:
        raise McbeError(
            f"in every pilot trial the fit failed, or {_NO_START}; check the draws and the bounds"
        )
    slowest = max(map(autocorrelation_time, np.transpose(paths, (2, 0, 1))))
    length = min(max(2 * math.ceil(_MEMORIES * slowest / 2), _SHORTEST), _LONGEST)
    return Tuning(
        float(np.median(steps)), model.assessment.settings.ensemble.chain_length or length
    ).noted_in(base)


def warm_up_chains(model: Model, base: ModelFit) -> None:
    """Compiles or loads the sampler, which no other method needs."""
    posterior = _with_posterior(model).posterior(0)
    posterior.take_up(base.inputs, base.dataset["parameters"].values)
    posterior.chain(_FIRST_STEP, 0, np.zeros((0, posterior.n_uniforms)))


def sample_trials(
    model: Model, base: ModelFit, seed: int, trials: Sequence[int], values: Floats, hessian: bool
) -> Arrays:
    """Like `Model.fit_trials`, with the variables of `CHAIN_LAYOUT` too. How the fit ended stays the optimum's."""
    # Without draws all trials have one optimum and one metric, which would cost as much again as their chains.
    is_new = np.append(True, (values[1:].view(np.int64) != values[:-1].view(np.int64)).any(axis=1))
    optima = model.fit_trials(base, values[is_new], hessian)
    found = {name: array[np.cumsum(is_new) - 1] for name, array in optima.items()}
    found["divergences"] = np.zeros(len(trials), dtype=np.int32)
    found["chain"] = np.repeat(_watched(found)[:, None], 3, axis=1)
    found["chain"][:, 1:] = np.nan

    tuning, stream = Tuning.of(base), Stream(seed, "chains")
    posterior, half = _with_posterior(model).posterior(2 * len(trials)), tuning.length // 2
    for row, trial in enumerate(trials):
        if found["failure"][row]:
            continue
        if is_new[row]:
            can_start = posterior.take_up(values[row], found["parameters"][row])
        if not can_start:
            found["failure"][row] = _NO_START
            continue
        uniforms = stream.uniforms([trial], tuning.length * posterior.n_uniforms)
        chain = posterior.chain(tuning.step, half, uniforms.reshape(tuning.length, -1))
        posterior.record(2 * row, chain.points[half - 1])
        posterior.record(2 * row + 1, chain.points[-1])
        found["divergences"][row] = chain.diverged[half:].sum()
        found["evaluations"][row] += chain.evaluations.sum()

    sampled, drawn = found["failure"] == "", posterior.results(np.repeat(values, 2, axis=0))
    found["chain"][sampled, 1:] = _watched(drawn).reshape(len(trials), 2, -1)[sampled]
    for name in drawn.keys() - set(_OF_THE_OPTIMUM):
        found[name][sampled] = drawn[name][1::2][sampled]
    return found
