"""A template's recordings. Most templates need one; one whose path depends on its numbers needs one for each path."""

import re
from typing import Any

import numpy as np

from mcbe._models.protocol import Floats
from mcbe._models.template.files import TemplateFiles, blaming, refuse
from mcbe._models.variables import UNBOUNDED
from mcbe_admb.errors import TemplateError
from mcbe_admb.recording import Recording, ResultError, record

_MOST_KEPT = 16


class Recordings:
    """Threads may share it. `first` has all the phases, along the path from the starting values."""

    def __init__(
        self, files: TemplateFiles, results: tuple[dict[str, str], ...], is_lenient: bool = False
    ) -> None:
        """Records the template. `is_lenient` leaves out the results that it cannot work out."""
        self._files, self._results, self._is_lenient = files, results, is_lenient
        self.wiring = files.wiring
        with blaming("template"):
            try:
                self.first = self._record(self.wiring.numbers(files.inputs.values[None])[0], None)
            except ResultError as error:
                raise refuse(error.name, error.message) from None
        self.known = [self.first]
        parameters = self.first.parameters
        self.names = [re.sub(r"[(,]", ".", name).rstrip(")") for name in parameters.names]
        """The parameters' names, such as `log_dev.1982`."""
        reach = UNBOUNDED * np.maximum(abs(parameters.start), 1.0)
        self.lower = np.where(np.isfinite(parameters.lower), parameters.lower, -reach)
        self.upper = np.where(np.isfinite(parameters.upper), parameters.upper, reach)

    def _record(self, data: Floats, at: Floats | None) -> Recording:
        return record(
            self._files.data,
            dict(zip(self.wiring.words, data.tolist(), strict=True)),
            self._results,
            at,
            self._is_lenient,
        )

    def add(self, data: Floats, parameters: Floats) -> Recording:
        """Records the path at this point. Raises TemplateError if the template cannot be run there."""
        recording = self._record(data, parameters)
        if _form(recording) != _form(self.first):
            raise TemplateError("these data change the template's parameters, or the shape of its results")
        self.known = [self.first, *self.known[1:][-_MOST_KEPT:], recording]
        return recording


def _form(recording: Recording) -> Any:
    parameters = recording.parameters
    ends = (parameters.lower.tolist(), parameters.upper.tolist())
    return parameters.names, ends, [results.shapes for results in recording.results]
