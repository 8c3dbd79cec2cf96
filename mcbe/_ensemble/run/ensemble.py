"""An ensemble as a job: its numbers are trials, which are drawn and then fitted."""

from dataclasses import dataclass

from mcbe._ensemble.run.job import Numbers
from mcbe._ensemble.store.format import DRAWS
from mcbe._ensemble.trials.fitter import Fitter
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._models.protocol import Arrays


def _in_group(draws: Arrays) -> Arrays:
    return {f"{DRAWS}/{name}": array for name, array in draws.items()}


@dataclass(frozen=True)
class Ensemble:
    sampler: Sampler
    fitter: Fitter

    @property
    def batch_size(self) -> int:
        return self.fitter.trials_per_task

    def prepare(self) -> None:
        self.fitter.warm_up()

    def compute(self, numbers: Numbers) -> Arrays:
        values, draws = self.sampler.draw(numbers.tolist())
        return _in_group(draws) | self.fitter.fit(numbers.tolist(), values)

    def inputs(self, numbers: Numbers) -> Arrays:
        return _in_group(self.sampler.draw(numbers.tolist())[1])
