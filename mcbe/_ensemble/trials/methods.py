"""The methods by which an ensemble turns a trial's inputs into its results. Nothing else asks which is in use."""

from collections.abc import Sequence

from mcbe._ensemble.trials import chains
from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Arrays, Floats, Layout, Model


class Method:
    """How a trial's inputs become its results. Here it is by the optimum, as in a bootstrap; subclasses differ."""

    resamples = True
    """Whether the data differ from trial to trial."""
    cost = 1
    """About how many fits a trial is worth."""
    layout = Layout({}, {})
    """What it stores of a trial, besides the model's variables."""
    keys: tuple[str, ...] = ()
    """The keys of [ensemble] that are its own, and that a resumed run may not change."""

    def tuned(self, model: Model, base: ModelFit, pilot: Floats) -> ModelFit:
        """The base fit, with a note of what the method learns from these pilot trials."""
        return base

    def tuned_like(self, base: ModelFit, tuned: ModelFit) -> ModelFit:
        """The base fit, with what was learned for a similar one."""
        return base

    def trials_per_task(self, model: Model, base: ModelFit) -> int:
        return model.trials_per_task

    def warm_up(self, model: Model, base: ModelFit) -> None:
        """Compiles or loads all that `fit` needs."""
        model.warm_up()

    def fit(
        self, model: Model, base: ModelFit, seed: int, trials: Sequence[int], values: Floats, hessian: bool
    ) -> Arrays:
        """The variables of the model's layout and of the method's, for input vectors shaped (trial, input)."""
        return model.fit_trials(base, values, hessian)


class _Posterior(Method):
    """The method in which a trial is a point of a chain on the posterior, given the data and the trial's draws."""

    resamples = False
    cost = 4
    layout = chains.CHAIN_LAYOUT
    keys = ("chain_length", "target_acceptance")

    def tuned(self, model: Model, base: ModelFit, pilot: Floats) -> ModelFit:
        return chains.with_tuning(model, base, pilot)

    def tuned_like(self, base: ModelFit, tuned: ModelFit) -> ModelFit:
        return chains.Tuning.of(tuned).noted_in(base)

    def trials_per_task(self, model: Model, base: ModelFit) -> int:
        has_own_chain = chains.Tuning.of(base).trials_of_a_chain == 1
        return max(model.trials_per_task // (1 + self.cost if has_own_chain else 1), 1)

    def warm_up(self, model: Model, base: ModelFit) -> None:
        model.warm_up()
        chains.warm_up_chains(model, base)

    def fit(
        self, model: Model, base: ModelFit, seed: int, trials: Sequence[int], values: Floats, hessian: bool
    ) -> Arrays:
        return chains.sample_trials(model, base, seed, trials, values, hessian)


METHODS = {"bootstrap": Method(), "effective_bootstrap": Method(), "posterior": _Posterior()}
"""The two bootstraps differ only in how much noise a model's resamplers add."""


def method_for(model: Model) -> Method:
    return METHODS[model.assessment.settings.ensemble.method]
