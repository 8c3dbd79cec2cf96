"""Turns trials' inputs into their results, by the ensemble's method."""

from collections.abc import Sequence
from dataclasses import dataclass

from mcbe._ensemble.trials.methods import method_for
from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Arrays, Floats, Layout, Model


def trial_layout(model: Model) -> Layout:
    own, added = model.layout, method_for(model).layout
    return Layout(own.variables | added.variables, own.coordinates | added.coordinates)


@dataclass(frozen=True)
class Fitter:
    """A model's method, with all that it needs for the trials of one ensemble."""

    model: Model
    base: ModelFit
    seed: int
    with_hessian: bool

    @property
    def trials_per_task(self) -> int:
        return method_for(self.model).trials_per_task(self.model, self.base)

    def warm_up(self) -> None:
        method_for(self.model).warm_up(self.model, self.base)

    def fit(self, trials: Sequence[int], values: Floats) -> Arrays:
        """The variables of `trial_layout`, for input vectors shaped (trial, input)."""
        return method_for(self.model).fit(self.model, self.base, self.seed, trials, values, self.with_hessian)
