"""Turns trials' inputs into their results, by the ensemble's method."""

from collections.abc import Sequence
from dataclasses import dataclass

from mcbe._ensemble.trials import chains
from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Arrays, Floats, Layout, Model

_FITS_IN_A_CHAIN = 5
"""About how many times longer a trial takes with a chain of its own than without."""


def trial_layout(model: Model) -> Layout:
    own, added = model.layout, chains.CHAIN_LAYOUT if chains.is_posterior(model) else Layout({}, {})
    return Layout(own.variables | added.variables, own.coordinates | added.coordinates)


@dataclass(frozen=True)
class Fitter:
    model: Model
    base: ModelFit
    seed: int
    with_hessian: bool

    @property
    def trials_per_task(self) -> int:
        is_slow = chains.is_posterior(self.model) and chains.Tuning.of(self.base).trials_of_a_chain == 1
        return max(self.model.trials_per_task // (_FITS_IN_A_CHAIN if is_slow else 1), 1)

    def warm_up(self) -> None:
        self.model.warm_up()
        if chains.is_posterior(self.model):
            chains.warm_up_chains(self.model, self.base)

    def fit(self, trials: Sequence[int], values: Floats) -> Arrays:
        """The variables of `trial_layout`, for input vectors shaped (trial, input)."""
        if chains.is_posterior(self.model):
            return chains.sample_trials(self.model, self.base, self.seed, trials, values, self.with_hessian)
        return self.model.fit_trials(self.base, values, self.with_hessian)
