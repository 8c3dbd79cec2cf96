"""Checks the posterior's status against long chains from nutpie, the sampler of PyMC, and compares their speed.

    pip install nutpie
    python benchmarks/versus_nutpie.py [ASSESSMENT]

nutpie gets the objective and its gradient, and nothing of mcbe's sampler: it starts away from the optimum, and
learns its own metric and step. The assessment's draws are left out. mcbe is run both ways: with shared chains, and
with a chain for each trial, as it is when there are draws.
"""

import sys
import time
from collections.abc import Callable

import numpy as np
import nutpie
from measure import Targets, show, workload
from scipy.special import expit, log_expit, logit
from versus_admb_mcmc import own_draws, plain_posterior, results_at

from mcbe._ensemble.trials.chains import Tuning, autocorrelation_time
from mcbe._ensemble.trials.fitter import Fitter
from mcbe._ensemble.trials.pilot import with_pilot
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.protocol import Arrays, Floats
from mcbe._models.status import STATUS
from mcbe._results.analysis.estimates import quantile
from mcbe_model.catch_age.objective import objective

_CHAINS, _DRAWS, _TRIALS = 4, 2000, 4000


def nutpie_draws(model: CatchAgeModel) -> Arrays:
    """Shaped (chain, draw)."""
    lower, width = model.plan.bounds("lower"), model.plan.bounds("upper") - model.plan.bounds("lower")
    optimum = model.fit_base().dataset["parameters"].values
    start = logit(np.clip((optimum - lower) / width, 0.01, 0.99))

    def density() -> Callable[[Floats], tuple[float, Floats]]:
        arrays, gradient = model.plan.workspace()[0], np.zeros(len(lower))

        def of(u: Floats) -> tuple[float, Floats]:
            share = expit(u)
            value = (log_expit(u) + log_expit(-u)).sum() - objective(arrays, lower + width * share, gradient)
            return value, 1 - 2 * share - gradient * width * share * (1 - share)

        return of

    compiled = nutpie.compiled_pyfunc.from_pyfunc(
        len(lower),
        density,
        lambda *_: lambda u: {"x": lower + width * expit(u)},
        [np.dtype(float)],
        [lower.shape],
        ["x"],
        make_initial_point_fn=lambda seed: start + np.random.default_rng(seed).normal(0, 0.02, len(start)),
    )
    options = {"chains": _CHAINS, "cores": 1, "seed": 1, "progress_bar": False}
    trace = nutpie.sample(compiled, draws=_DRAWS, tune=1000, low_rank_modified_mass_matrix=True, **options)
    show("nutpie: divergences", int(trace.sample_stats["diverging"].sum()))
    found = results_at(model, trace.posterior["x"].values.reshape(_CHAINS * _DRAWS, -1))
    return {name: found[name].reshape(_CHAINS, _DRAWS) for name in STATUS}


def separate_draws(model: CatchAgeModel) -> Arrays:
    base = with_pilot(model, model.fit_base())
    shared = Tuning.of(base)
    fitter = Fitter(model, Tuning(shared.step, shared.warm_up).noted_in(base), 2, False)
    return fitter.fit(range(_TRIALS), np.tile(base.inputs, (_TRIALS, 1)))


def _point(chains: Floats, level: float) -> tuple[float, float]:
    """With a Monte Carlo error that allows for autocorrelation."""
    value, error = quantile(chains, level)
    return value, error * np.sqrt(max(autocorrelation_time(np.atleast_2d(chains < value).astype(float)), 1))


def main() -> None:
    targets = Targets()
    with workload(__doc__) as (assessment, _):
        model = plain_posterior(assessment)
    started = time.process_time()
    theirs = nutpie_draws(model)
    their_seconds, (shared, own_seconds) = time.process_time() - started, own_draws(model, _TRIALS)
    ours = {"shared chains": shared, "a chain each": separate_draws(model)}
    for name in STATUS:
        for who, chains, seconds in (
            ("nutpie", theirs[name], their_seconds),
            ("mcbe", shared[name][None], own_seconds),
        ):
            show(
                f"{name}, {who}: effective draws a CPU second",
                chains.size / autocorrelation_time(chains) / seconds,
            )
        for level in (0.05, 0.5, 0.95):
            wanted, their_error = _point(theirs[name], level)
            show(f"{name}, {level:.0%}: nutpie", wanted, f"± {their_error:.4f}")
            for how, draws in ours.items():
                value, error = _point(draws[name], level)
                show(f"{name}, {level:.0%}: mcbe, {how}", value, f"± {error:.4f}")
                targets.at_most(
                    "  difference, in errors", abs(value - wanted) / np.hypot(error, their_error), 3
                )
    sys.exit(targets.missed)


if __name__ == "__main__":
    main()
