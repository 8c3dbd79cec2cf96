"""A Monte Carlo draw: its numbers for a batch of trials, and the inputs that they change."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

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
        self.coordinates: dict[str, tuple[Variable, NDArray[Any]]] = {}
        self._curve: str | None = None
        if isinstance(draw, TableRows):
            table = assessment.tables[draw.file]
            self._rows = table[draw.columns or table.columns].to_numpy(dtype=float)
            if draw.is_curve:
                self._add_curve(
                    name, assessment.tables[assessment.inputs.blocks[draw.input[0]].file]["age"].unique()
                )
        elif isinstance(draw, MultivariateNormal):
            self._mean = np.array(draw.centre([base_inputs[slots[0]] for slots in self._slots.values()]))
            self._cholesky = np.linalg.cholesky(draw.covariance).astype(float)

    def _variable(self, name: str, keys: list[str]) -> Variable:
        inputs = ", ".join(keys)
        long_name = f"drawn multiplier of {inputs}" if self._draw.multiply else f"drawn {inputs}"
        return Variable((), long_name, attrs={"kind": "draw", "source": name, "input": inputs})

    def _add_curve(self, name: str, ages: NDArray[np.int64]) -> None:
        """Adds a drawn curve to what is stored, beside its mean, which stands for it in filters and figures."""
        self._curve, dimension, mean = f"{name}_at_age", f"{name}_age", self.variables[name]
        self.coordinates[dimension] = Variable((dimension,), "age", "years", "int64"), ages
        self.variables[self._curve] = Variable(
            (dimension,), mean.long_name, attrs=mean.attrs | {"kind": "curve"}
        )
        self.variables[name] = replace(mean, long_name=f"{mean.long_name}, mean over the ages")

    def sample(self, trials: Sequence[int]) -> Arrays:
        if isinstance(self._draw, TableRows):
            numbers = self._rows[(self._stream.uniforms(trials, 1)[:, 0] * len(self._rows)).astype(int)]
            if self._curve:
                return dict(zip(self.variables, (numbers.mean(axis=1), numbers), strict=True))
        elif isinstance(self._draw, MultivariateNormal):
            u = self._stream.uniforms(trials, len(self._mean))
            numbers = multivariate_normal(u, self._mean, self._cholesky)
            numbers[:, self._draw.is_logged] = np.exp(numbers[:, self._draw.is_logged])
        else:
            numbers = quantile(self._draw, self._stream.uniforms(trials, 1))
        return dict(zip(self.variables, np.ascontiguousarray(numbers.T), strict=True))

    def apply(self, drawn: Arrays, values: Floats) -> None:
        """Puts the drawn numbers into input vectors shaped (trial, input)."""
        for variable, keys in self._inputs.items():
            numbers = np.asarray(drawn[self._curve]) if self._curve else np.asarray(drawn[variable])[:, None]
            for slots in (self._slots[key] for key in keys):
                number = np.tile(numbers, len(slots) // numbers.shape[1])
                values[:, slots] = values[:, slots] * number if self._draw.multiply else number
