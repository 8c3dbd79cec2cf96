"""One thread's room for fitting a template."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mcbe._models.protocol import Floats
from mcbe._models.template.recordings import Recordings
from mcbe_admb.errors import TemplateError
from mcbe_admb.recording import Recording
from mcbe_admb.tape.program import Program
from mcbe_admb.tape.running import Runner
from mcbe_model.optimiser.minimise import ALL_PHASES, minimise_with
from mcbe_model.optimiser.search import Search, new_search
from mcbe_model.tape.fit import conclude, measure
from mcbe_model.tape.run import objective

NO_INVERSE = np.zeros((0, 0), dtype=np.float32)
_EARLY_TOLERANCE = 1e-2
_MOST_PATHS = 12
"""How many times a fit may end on another path through the template than the one that it followed."""


@dataclass(frozen=True)
class Optimum:
    """Where a fit ended."""

    parameters: Floats
    objective: float = math.inf
    max_gradient: float = math.nan
    failure: str = ""


class Workspace:
    def __init__(self, recordings: Recordings, held: NDArray[np.bool_] | None = None) -> None:
        """The `held` parameters stay where each fit starts."""
        self._recordings, self.recording = recordings, recordings.first
        phase = self.recording.parameters.phase
        self._phase = phase if held is None else np.where(held, ALL_PHASES + 1, phase)
        self._runners: dict[int, tuple[Program, Runner]] = {}
        self._searches: dict[int, Search] = {}
        self._prepared: set[int] = set()
        self._data = np.zeros(0)

    def take_up(self, data: Floats) -> Self:
        """Makes these the numbers that the template reads."""
        self._data = data
        self._prepared.clear()
        if len(self._runners) > 4 * _MOST_PATHS:
            self._runners.clear()
            self._searches.clear()
        for search in self._searches.values():
            search.evaluations[0] = 0
        self.recording = self._recordings.first
        return self

    @property
    def evaluations(self) -> int:
        return sum(int(search.evaluations[0]) for search in self._searches.values())

    @property
    def has_phases(self) -> bool:
        return self._recordings.first.last_phase > 1

    def _runner(self, program: Program) -> Runner:
        if id(program) not in self._runners:
            self._runners[id(program)] = program, Runner(program)
        return self._runners[id(program)][1]

    def search_at(self, parameters: Floats, program: Program | None = None) -> Search:
        """The optimiser's state at this point, by default for the last phase of the path being followed."""
        program, recordings = (
            program or self.recording.objectives[self.recording.last_phase],
            self._recordings,
        )
        runner = self._runner(program)
        if id(program) not in self._searches:
            ends = recordings.lower, recordings.upper
            self._searches[id(program)] = new_search(objective, runner.tape, parameters, *ends, self._phase)
        if id(program) not in self._prepared:
            runner.prepare(self._data)
            self._prepared.add(id(program))
        search = self._searches[id(program)]
        search.x[: search.n], search.estimated[: search.n] = parameters, self._phase <= ALL_PHASES
        return search

    def _holds(self, recording: Recording, parameters: Floats) -> bool:
        if not len(recording.guard_values):
            return True
        values = self._runner(recording.guards).outputs(self._data, parameters)
        return np.array_equal(values, recording.guard_values, equal_nan=True)

    def follow_path(self, parameters: Floats) -> bool:
        """Takes the recording that holds at this point, and says whether that is another than before."""
        if self._holds(self.recording, parameters):
            return False
        known = (each for each in self._recordings.known if self._holds(each, parameters))
        self.recording = next(known, None) or self._recordings.add(self._data, parameters)
        return True

    def at(self, parameters: Floats) -> Optimum:
        """The objective at this point, with nothing fitted."""
        try:
            self.follow_path(parameters)
        except TemplateError as error:
            return Optimum(parameters, failure=str(error))
        return Optimum(parameters, *measure(self.search_at(parameters)))

    def fit_from(
        self,
        start: Floats,
        tolerance: float,
        inverse: Any = NO_INVERSE,
        most_left: float = math.inf,
        to_beat: float = math.inf,
    ) -> Optimum:
        """The nearest optimum. The last three arguments are the optimiser's: see `minimise_with` and `Search`."""
        parameters = np.clip(start, self._recordings.lower, self._recordings.upper)
        try:
            self.follow_path(parameters)
            for _ in range(_MOST_PATHS):
                search = self.search_at(parameters)
                search.most_left[0], search.to_beat[0] = most_left, to_beat
                value = minimise_with(search, inverse, ALL_PHASES, tolerance)
                search.most_left[0] = search.to_beat[0] = math.inf
                parameters = search.x[: search.n].copy()
                if value == math.inf:
                    return Optimum(parameters)
                if not self.follow_path(parameters):
                    return Optimum(parameters, *conclude(search, value, tolerance))
        except TemplateError as error:
            return Optimum(parameters, failure=str(error))
        places = self.recording.guard_places
        return Optimum(
            parameters,
            failure=f"the fit keeps crossing a branch of the template, near line {places[-1].line}",
        )

    def fit_in_phases(self, tolerance: float) -> Optimum:
        """The optimum that the template's own starting values and phases lead to."""
        first = self._recordings.first
        parameters = first.parameters.start
        for phase in range(1, first.last_phase):
            search = self.search_at(parameters, first.objectives[phase])
            if minimise_with(search, NO_INVERSE, phase, _EARLY_TOLERANCE) < math.inf:
                parameters = search.x[: search.n].copy()
        return self.fit_from(parameters, tolerance)

    def outputs(self, optimum: Optimum, group: int = 0) -> Floats:
        """One group of results at the end of a fit; NaN if it failed."""
        if not math.isfinite(optimum.objective):
            return np.full(len(self.recording.results[group].program.outputs), np.nan)
        self.follow_path(optimum.parameters)
        return self._runner(self.recording.results[group].program).outputs(self._data, optimum.parameters)
