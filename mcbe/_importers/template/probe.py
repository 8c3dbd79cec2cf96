"""Fits a template before it has a mapping, to see what its variables hold."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from mcbe._models.protocol import Floats
from mcbe._models.template.files import TemplateFiles
from mcbe._models.template.recordings import Recordings
from mcbe._models.template.schema import TemplateSettings
from mcbe._models.template.workspace import Optimum, Workspace

_GRADIENT = 1e-6


class Probe:
    """A template that can give any of the `expressions`. Those that it cannot work out are passed over."""

    def __init__(
        self, files: TemplateFiles, expressions: Iterable[str] = (), inputs: Mapping[str, Any] = {}
    ) -> None:
        """`inputs` are entries of [inputs], which `values` can then multiply."""
        settings = files.settings.model_dump(include={"format_version", "name", "model", "template"})
        self._files = files.changed(TemplateSettings.model_validate(settings | {"inputs": inputs}), None, {})
        self._recordings = Recordings(self._files, ({code: code for code in expressions},), is_lenient=True)
        self._workspace, self._results = Workspace(self._recordings), self._recordings.first.results[0]

    def _take_up(self, factors: Mapping[str, float] = {}) -> Workspace:
        inputs = self._files.inputs
        values = inputs.values.copy()
        for name, factor in factors.items():
            values[inputs.slots_of(f"inputs.{name}.value")] *= factor
        return self._workspace.take_up(self._recordings.wiring.numbers(values[None])[0])

    @cached_property
    def optimum(self) -> Optimum:
        return self._take_up().fit_in_phases(_GRADIENT)

    def objective_at(self, parameters: Floats) -> float:
        return self._take_up().at(parameters).objective

    def values(self, factors: Mapping[str, float] = {}) -> dict[str, Floats]:
        """Each expression at the optimum, with these inputs multiplied."""
        optimum = self.optimum
        return self._results.named(self._take_up(factors).outputs(optimum))

    def is_number(self, expression: str) -> bool:
        return self._results.shapes.get(expression) == ()

    def covers(self, expression: str, first: int, length: int) -> bool:
        """Whether the expression is a vector that has these indices."""
        shape, firsts = self._results.shapes.get(expression, ()), self._results.first_indices
        return len(shape) == 1 and firsts[expression][0] <= first <= firsts[expression][0] + shape[0] - length


def are_equal(left: Any, right: Any, tolerance: float = 1e-6) -> bool:
    if left is None or right is None or np.shape(left) != np.shape(right):
        return False
    scale = np.abs(right).max(initial=0)
    return bool(
        np.isfinite(scale) and np.allclose(left, right, rtol=tolerance, atol=tolerance * 1e-3 * scale)
    )
