"""Fits a template before it has a mapping, to see what its variables hold."""

import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from mcbe._models.protocol import Floats
from mcbe._models.template.files import TemplateFiles
from mcbe._models.template.recordings import Recordings
from mcbe._models.template.schema import TemplateSettings
from mcbe._models.template.workspace import Optimum, Workspace
from mcbe_admb.data import TemplateData
from mcbe_admb.files import in_folder
from mcbe_admb.parsing.effects import added_to

_GRADIENT = 1e-6


def unmapped_document(template: Path) -> dict[str, Any]:
    """The least assessment.toml that runs a template."""
    name = template.absolute().parent.name or template.stem
    return {"format_version": 1, "name": name, "model": "template", "template": template.name}


def unmapped_files(template: Path) -> TemplateFiles:
    return TemplateFiles(
        TemplateSettings.model_validate(unmapped_document(template)), in_folder(template.parent)
    )


def terms_of(data: TemplateData) -> dict[str, str]:
    """The expressions that the template adds to its objective, each by a name."""
    codes = added_to(data.objective, data.template)
    return {re.sub(r"\W+", "_", code.rpartition("*")[2]).strip("_"): code for code in codes}


class Probe:
    """A template that can give any of the `expressions`. Those that it cannot work out are passed over."""

    def __init__(
        self, files: TemplateFiles, expressions: Iterable[str] = (), inputs: Mapping[str, Any] = {}
    ) -> None:
        """Records the template for probing. `inputs` are entries of [inputs], which `values` can then multiply."""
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

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return self._recordings.lower, self._recordings.upper

    def values_at(self, parameters: Floats) -> dict[str, Floats]:
        """Each expression at these parameters."""
        workspace = self._take_up()
        return self._results.named(workspace.outputs(workspace.at(parameters)))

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
