"""A Monte Carlo draw: its numbers for a batch of trials, and the inputs that they change."""

from collections.abc import Sequence

import numpy as np

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.schema.ensemble import MultivariateNormal, TableRows
from mcbe._ensemble.trials.distributions import multivariate_normal, quantile
from mcbe._ensemble.trials.streams import Stream
from mcbe._models.protocol import Arrays, Floats, Variable


class MonteCarloDraw:
    def __init__(self, assessment: CheckedAssessment, name: str, base_inputs: Floats, seed: int) -> None:
        draw = self._draw = assessment.settings.ensemble.draws[name]
        self._stream = Stream(seed, f"draws.{name}")
        self._inputs = draw.inputs_by_variable(name)
        self._slots = {key: assessment.inputs.slots_of(key, draw.years) for key in draw.input}
        self.variables = {variable: self._variable(name, keys) for variable, keys in self._inputs.items()}
        if isinstance(draw, TableRows):
            self._rows = assessment.tables[draw.file][draw.columns].to_numpy(dtype=float)
        elif isinstance(draw, MultivariateNormal):
            self._mean = np.array(draw.centre([base_inputs[slots[0]] for slots in self._slots.values()]))
            self._cholesky = np.linalg.cholesky(draw.covariance).astype(float)

    def _variable(self, name: str, keys: list[str]) -> Variable:
        inputs = ", ".join(keys)
        long_name = f"drawn multiplier of {inputs}" if self._draw.multiply else f"drawn {inputs}"
        return Variable((), long_name, attrs={"kind": "draw", "source": name, "input": inputs})

    def sample(self, trials: Sequence[int]) -> Arrays:
        if isinstance(self._draw, TableRows):
            numbers = self._rows[(self._stream.uniforms(trials, 1)[:, 0] * len(self._rows)).astype(int)]
        elif isinstance(self._draw, MultivariateNormal):
            u = self._stream.uniforms(trials, len(self._mean))
            numbers = multivariate_normal(u, self._mean, self._cholesky)
        else:
            numbers = quantile(self._draw, self._stream.uniforms(trials, 1))
        return dict(zip(self.variables, np.ascontiguousarray(numbers.T), strict=True))

    def apply(self, drawn: Arrays, values: Floats) -> None:
        """Puts the drawn numbers into input vectors shaped (trial, input)."""
        for variable, keys in self._inputs.items():
            number = np.asarray(drawn[variable])[:, None]
            for slots in (self._slots[key] for key in keys):
                values[:, slots] = values[:, slots] * number if self._draw.multiply else number
