"""The method "posterior": a trial's parameters are the last point of a short chain from its optimum.

So trials are independent, as those of a bootstrap are, and the errors of their quantiles and probabilities need no
allowance for autocorrelation. Without draws all trials have one posterior, and neighbours share a chain, whose
errors allow for that (`store/shared_chains.py`).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Self, cast

import numpy as np

from mcbe._assessment.schema.ensemble import TARGET_ACCEPTANCE
from mcbe._ensemble.trials.streams import Stream
from mcbe._errors import McbeError
from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Arrays, Floats, Layout, Model, Variable, WithPosterior
from mcbe._models.variables import labels

if TYPE_CHECKING:
    from mcbe._models.posterior import Posterior  # It loads the kernels.

WATCHED = ("objective", "f_status", "ssb_status", "f_limit", "yield_limit")
CHAIN_LAYOUT = Layout(
    {
        "divergences": Variable((), "divergent transitions in the chain's second half", dtype="int32"),
        "chain": Variable(("chain_point", "chain_result"), "results along the trial's chain"),
    },
    {
        "chain_point": labels("chain_point", "place in the chain", ["optimum", "halfway", "end"]),
        "chain_result": labels("chain_result", "result that is watched along the chain", WATCHED),
    },
)
_OF_THE_OPTIMUM = ("objective", "max_gradient", "evaluations", "hessian")
_NO_START = "the posterior is not finite around the optimum, so no chain could start"
_NOTE = "chains"
_PILOT_SEED, _PILOT_CHAINS, _PILOT_TUNING, _PILOT_LENGTH, _FIRST_STEP = 0, 8, 40, 240, 0.3
_PROBES, _CLEAN_PROBES, _PROBE_LENGTH = 24, 8, 32
"""Short pilot chains look for divergences. If the first few have none, the rest are not run."""
_SHORTENING, _SHORTEST_SHARE = 0.85, 0.45
"""Each probe that diverges shortens the step, to at least this share of what chains would choose themselves."""
_SHORTEST, _LONGEST, _MEMORIES = 16, 200, 4
"""A chain from the optimum is this many autocorrelation times long, within those limits."""
_CLOSEST, _MEMORIES_APART, TRIALS_OF_A_SHARED_CHAIN = 4, 2.5, 25
"""The same for the distance between trials in a shared chain. It leaves a correlation of a few hundredths."""


@dataclass(frozen=True)
class Tuning:
    """What all of an ensemble's chains have in common. The store keeps it with the base fit."""

    step: float
    """The first. A chain adjusts it during its warm-up or, without one, during its first half."""
    length: int
    """The transitions that each trial has to itself."""
    warm_up: int = 0
    """The transitions before a shared chain's first trial; 0 if each trial has its own chain."""
    longest_step: float | None = None
    """What no chain's step may exceed, if pilot chains diverged."""

    @property
    def trials_of_a_chain(self) -> int:
        return TRIALS_OF_A_SHARED_CHAIN if self.warm_up else 1

    @classmethod
    def of(cls, base: ModelFit) -> Self:
        return cls(**base.note(_NOTE))

    def noted_in(self, base: ModelFit) -> ModelFit:
        return base.with_note(_NOTE, asdict(self))


def _with_posterior(model: Model) -> WithPosterior:
    return cast(WithPosterior, model)  # `model_for` has refused any other.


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


@dataclass(frozen=True)
class _PilotChains:
    """Runs chains from the optima of the pilot trials."""

    model: Model
    inputs: Floats
    optima: Arrays

    def starts(self, count: int, rows: int) -> Iterator[tuple[int, "Posterior"]]:
        """Each of the first trials from which a chain can start, with a posterior that can record `rows` points."""
        posterior = _with_posterior(self.model).posterior(rows)
        for trial in np.flatnonzero(self.optima["failure"] == "")[:count]:
            if posterior.take_up(self.inputs[trial], self.optima["parameters"][trial]):
                yield int(trial), posterior

    def longest_step(self) -> float:
        """A step at which chains seldom diverge; infinite if they do not at the steps that they choose.

        Catches tie the parameters to a thin sheet, which in a depleted stock bends as steepness or R0 moves. Far
        from the optimum the posterior is then hundreds of times as curved as at it. A chain's own tuning sees too
        little of those parts, so its step is too long for them.
        """
        step, longest, shortest = _FIRST_STEP, math.inf, 0.0
        for probe, (trial, posterior) in enumerate(self.starts(_PROBES, 0)):
            if probe == _CLEAN_PROBES and longest == math.inf:
                break
            uniforms = _pilot_uniforms("probes", trial, _PROBE_LENGTH, posterior)
            chain = posterior.chain(step, _PROBE_LENGTH, uniforms, longest)
            step = float(np.median(chain.steps[_PROBE_LENGTH // 2 :]))
            if chain.diverged[_PROBE_LENGTH // 2 :].any():
                shortest = shortest or _SHORTEST_SHARE * step
                longest = max(_SHORTENING * min(step, longest), shortest)
        return longest


def _pilot_uniforms(purpose: str, trial: int, length: int, posterior: "Posterior") -> Floats:
    stream = Stream(_PILOT_SEED, f"pilot {purpose}")
    return stream.uniforms([trial], length * posterior.n_uniforms).reshape(length, -1)


def with_tuning(model: Model, base: ModelFit, pilot: Floats) -> ModelFit:
    """Runs chains for some of these pilot trials, to learn the step, and how soon a chain forgets."""
    ensemble = model.assessment.settings.ensemble
    chains = _PilotChains(model, pilot, model.fit_trials(base, pilot, False))
    # Whoever lowers the acceptance has asked for long steps.
    longest = chains.longest_step() if ensemble.target_acceptance >= TARGET_ACCEPTANCE else math.inf
    steps, paths = [], []
    for trial, posterior in chains.starts(_PILOT_CHAINS, _PILOT_LENGTH - _PILOT_TUNING):
        uniforms = _pilot_uniforms("chains", trial, _PILOT_LENGTH, posterior)
        chain = posterior.chain(_FIRST_STEP, _PILOT_TUNING, uniforms, longest)
        for place, point in enumerate(chain.points[_PILOT_TUNING:]):
            posterior.record(place, point)
        steps.append(np.median(chain.steps[_PILOT_TUNING // 2 : _PILOT_TUNING]))
        paths.append(_watched(posterior.results(np.tile(pilot[trial], (place + 1, 1)))))
    if not steps:
        raise McbeError(
            f"in every pilot trial the fit failed, or {_NO_START}; check the draws and the bounds"
        )
    times = dict(zip(WATCHED, map(autocorrelation_time, np.transpose(paths, (2, 0, 1))), strict=True))
    from_optimum = _even(_MEMORIES * max(times.values()), _SHORTEST)
    del times["objective"]  # It shows how soon a chain leaves the optimum, but is no result.
    apart = _even(_MEMORIES_APART * max(times.values()), _CLOSEST)
    step, limit = float(np.median(steps)), longest if longest < math.inf else None
    if ensemble.draws:
        return Tuning(step, ensemble.chain_length or from_optimum, 0, limit).noted_in(base)
    length = ensemble.chain_length or apart
    return Tuning(step, length, max(length, from_optimum), limit).noted_in(base)


def _even(transitions: float, fewest: int) -> int:
    return min(max(2 * math.ceil(transitions / 2), fewest), _LONGEST)


def warm_up_chains(model: Model, base: ModelFit) -> None:
    """Compiles or loads the sampler, which no other method needs."""
    posterior = _with_posterior(model).posterior(0)
    posterior.take_up(base.inputs, base.dataset["parameters"].values)
    posterior.chain(_FIRST_STEP, 0, np.zeros((0, posterior.n_uniforms)))


def sample_trials(
    model: Model, base: ModelFit, seed: int, trials: Sequence[int], values: Floats, hessian: bool
) -> Arrays:
    """Fits these trials, then samples each one's posterior.

    It gives what `Model.fit_trials` does, and the variables of `CHAIN_LAYOUT`. How the fit ended stays the optimum's.
    """
    # Without draws all trials have one optimum and one metric, which would cost as much again as their chains.
    is_new = np.append(True, (values[1:].view(np.int64) != values[:-1].view(np.int64)).any(axis=1))
    optima = model.fit_trials(base, values[is_new], hessian)
    results = {name: array[np.cumsum(is_new) - 1] for name, array in optima.items()}
    results["divergences"] = np.zeros(len(trials), dtype=np.int32)
    results["chain"] = np.repeat(_watched(results)[:, None], 3, axis=1)
    results["chain"][:, 1:] = np.nan

    tuning, stream = Tuning.of(base), Stream(seed, "chains")
    posterior, length = _with_posterior(model).posterior(2 * len(trials)), tuning.length
    numbers, places = np.divmod(trials, tuning.trials_of_a_chain)
    ends, whole = tuning.warm_up + length * (places + 1), tuning.warm_up + length * tuning.trials_of_a_chain
    for rows in np.split(np.arange(len(trials)), np.flatnonzero(np.diff(numbers)) + 1):
        first = rows[0]
        if results["failure"][first]:
            continue
        if is_new[first]:
            can_start = posterior.take_up(values[first], results["parameters"][first])
        if not can_start:
            results["failure"][rows] = _NO_START
            continue
        uniforms = stream.uniforms([numbers[first]], whole * posterior.n_uniforms).reshape(whole, -1)
        needed, longest = uniforms[: ends[rows].max()], tuning.longest_step or math.inf
        chain = posterior.chain(tuning.step, tuning.warm_up or length // 2, needed, longest)
        for row, end in zip(rows, ends[rows], strict=True):
            halfway = end - length + length // 2
            posterior.record(2 * row, chain.points[halfway - 1])
            posterior.record(2 * row + 1, chain.points[end - 1])
            results["divergences"][row] = chain.diverged[halfway:end].sum()
            results["evaluations"][row] += chain.evaluations[end - length : end].sum()

    sampled, drawn = results["failure"] == "", posterior.results(np.repeat(values, 2, axis=0))
    results["chain"][sampled, 1:] = _watched(drawn).reshape(len(trials), 2, -1)[sampled]
    for name in drawn.keys() - set(_OF_THE_OPTIMUM):
        results[name][sampled] = drawn[name][1::2][sampled]
    return results
