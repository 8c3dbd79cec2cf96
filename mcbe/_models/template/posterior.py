"""A template's posterior: its objective is the negative log density, and the prior is flat between the bounds."""

import numpy as np

from mcbe._models.posterior import Posterior
from mcbe._models.protocol import Arrays, Floats
from mcbe._models.template.files import refuse
from mcbe._models.template.recordings import Recordings
from mcbe._models.template.results import TemplateResults
from mcbe._models.template.workspace import Optimum, Workspace


class TemplatePosterior(Posterior):
    def __init__(
        self, recordings: Recordings, results: TemplateResults, acceptance: float, rows: int
    ) -> None:
        first = recordings.first
        if first.guards_need_parameters:
            where = f"{first.guard_places[-1].file}, near line {first.guard_places[-1].line}"
            message = f"a chain cannot follow a path that depends on the parameters ({where}); use bootstrap"
            raise refuse("ensemble.method", message)
        self._wiring, self._results, self._workspace = recordings.wiring, results, Workspace(recordings)
        self._optima = [Optimum(first.parameters.start)] * rows
        self._outputs = np.full((rows, len(first.results[0].program.outputs)), np.nan)
        self._workspace.take_up(self._wiring.in_files)
        super().__init__(self._workspace.search_at(first.parameters.start), acceptance)

    def take_up(self, inputs: Floats, optimum: Floats) -> bool:
        self._workspace.take_up(self._wiring.numbers(inputs[None])[0])
        is_on_first_path = not self._workspace.follow_path(optimum)
        self._workspace.search_at(optimum)
        return is_on_first_path and self._centre_on(optimum)

    def record(self, row: int, point: Floats) -> None:
        self._optima[row] = self._workspace.at(point.copy())
        self._outputs[row] = self._workspace.outputs(self._optima[row])

    def results(self, values: Floats) -> Arrays:
        nothing = [0] * len(self._optima)
        return self._results.stored(self._optima, self._outputs, nothing, nothing)
