"""Runs chains on a model's posterior. Each model says how to take up a trial, and how to keep a point."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from mcbe._models.protocol import Arrays, Floats
from mcbe_model.optimiser.search import Search
from mcbe_model.posterior import nuts
from mcbe_model.posterior.target import fit_metric, new_target


@dataclass(frozen=True)
class Chain:
    """What a chain did. Each array has a row for each transition."""

    points: Floats
    """Where it went, in the coordinates of the search."""
    steps: Floats
    diverged: Floats
    evaluations: Floats
    potential: Floats
    """The negative log density, less a constant."""


class Posterior(ABC):
    """A workspace for one thread, with room to record some points."""

    def __init__(self, search: Search, acceptance: float, log_power: float = 0.0) -> None:
        self._acceptance = float(acceptance)
        self._target, self._path = new_target(search, log_power), nuts.new_trajectory(search.n)
        self.n_uniforms = search.n + nuts.UNIFORMS
        """How many random numbers a transition takes."""

    @abstractmethod
    def take_up(self, inputs: Floats, optimum: Floats) -> bool:
        """Prepares chains for these inputs, whose fit gave these parameters. False if none can start there."""

    @abstractmethod
    def record(self, row: int, point: Floats) -> None:
        """Keeps the model's state at a chain's point, under the inputs last taken up."""

    @abstractmethod
    def results(self, values: Floats) -> Arrays:
        """The model's stored variables for every row, given the inputs of each."""

    def _centre_on(self, point: Floats) -> bool:
        self._target.x[: len(point)] = point
        return fit_metric(self._target)

    def chain(self, step: float, tuning: int, uniforms: Floats, longest_step: float = math.inf) -> Chain:
        """Runs a chain from the mode, a transition for each row of `uniforms`. The first `tuning` adjust the step."""
        n, length = self._target.n, len(uniforms)
        points, notes = np.zeros((length, n)), np.zeros((length, nuts.NOTES))
        normals, others = ndtri(uniforms[:, :n]), np.ascontiguousarray(uniforms[:, n:])
        steps = float(min(step, longest_step)), float(longest_step)
        nuts.run_chain(
            self._target, self._path, *steps, tuning, self._acceptance, normals, others, points, notes
        )
        return Chain(points, *notes.T[[nuts.STEP, nuts.DIVERGED, nuts.LEAPFROGS, nuts.POTENTIAL]])
