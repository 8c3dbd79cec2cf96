"""Where a template's trials start, and the search for a better optimum than the nearest one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcbe._models.fit import CONVERGED_GRADIENT
from mcbe._models.protocol import Arrays, Floats
from mcbe._models.template.cold_fit import OTHER_OPTIMUM
from mcbe._models.template.workspace import Optimum, Workspace
from mcbe_model.optimiser.hessian import hessian, invert_hessian
from mcbe_model.tape.fit import measure

_SAME_OPTIMUM, _LOOSEST_GRADIENT = 1e-5, 1e-2
_MOST_LEFT = 3e-4
"""How far from its optimum a trial may stop, in standard errors."""
_MOST_HESSIANS, _EVALUATIONS_A_HESSIAN = 8, 6
"""One Hessian is averaged in for every six evaluations that a trial needs, so that they repay their cost."""
_FEWEST_FOR_REGRESSION = 20
_FIRST_COLD, _ALL_COLD, _MOST_RIVALS = 10, 24, 3
"""How many pilot trials get a cold start; and how many, if those find another optimum."""


@dataclass(frozen=True)
class Starts:
    """The usual optimum and its rivals, a row each, and how they move with the drawn inputs."""

    parameters: Floats
    inverses: NDArray[np.float32]
    response: Floats
    """How far the optimum moves for a unit of each drawn input, which is counted from `centres`."""
    centres: Floats
    informed: Floats
    """1 for the parameters that the base fit's data inform."""
    tolerance: float = CONVERGED_GRADIENT
    """The largest gradient at which a trial may stop, if it is also very near its optimum."""
    always_cold: bool = False

    @classmethod
    def of(cls, start: Arrays) -> "Starts":
        fields: dict[str, Any] = start | {"inverses": start["inverses"].astype(np.float32)}
        fields |= {"tolerance": float(start["tolerance"]), "always_cold": bool(start["always_cold"])}
        return cls(**fields)

    @property
    def arrays(self) -> Arrays:
        return {name: np.asarray(part, dtype=float) for name, part in vars(self).items()}

    def stopping_at(self, gradient: float) -> "Starts":
        return replace(self, tolerance=min(max(gradient, CONVERGED_GRADIENT), _LOOSEST_GRADIENT))

    def converges(self, optimum: Optimum) -> bool:
        return optimum.max_gradient < self.tolerance and bool(np.isfinite(optimum.objective))

    def better(self, best: Optimum, other: Optimum) -> Optimum:
        """A converged fit wins a tie, but never over a clearly better point. Of two failures, the later is kept."""
        margin = -_SAME_OPTIMUM if self.converges(other) and not self.converges(best) else _SAME_OPTIMUM
        return other if other.objective < best.objective - margin or best.objective == np.inf else best


def best_fit(workspace: Workspace, starts: Starts, drawn: Floats) -> Optimum:
    """The best of the optima that the starts lead to, for the data that the workspace has taken up."""
    shift, best = (drawn - starts.centres) @ starts.response, Optimum(starts.parameters[0])
    for parameters, inverse in zip(starts.parameters, starts.inverses, strict=True):
        to_beat = best.objective if starts.converges(best) else np.inf
        best = starts.better(
            best, workspace.fit_from(parameters + shift, starts.tolerance, inverse, _MOST_LEFT, to_beat)
        )
    if starts.always_cold or not starts.converges(best):
        best = starts.better(best, workspace.fit_in_phases(CONVERGED_GRADIENT))
    return best


Job = Callable[[Workspace, int], Any]


@dataclass(frozen=True)
class Pilot:
    """The pilot trials. `run` does a job for each of some of them, on a workspace that has taken up its data."""

    drawn: Floats
    run: Callable[[Job, Sequence[int]], list[Any]]
    workspace: Workspace

    def fits(self, starts: Starts) -> tuple[list[Optimum], float]:
        """Each trial's optimum, and the median of their evaluations."""
        pairs = self.run(
            lambda workspace, trial: (best_fit(workspace, starts, self.drawn[trial]), workspace.evaluations),
            range(len(self.drawn)),
        )
        return [optimum for optimum, _ in pairs], float(np.median([count for _, count in pairs]))

    def mean_inverse(self, optima: dict[int, Optimum]) -> NDArray[np.float32]:
        """Resampled data fit worse than the real ones, so their Hessians are nearer each other than the base fit's."""

        def curvature(workspace: Workspace, trial: int) -> Floats:
            workspace.follow_path(optima[trial].parameters)
            measure(search := workspace.search_at(optima[trial].parameters))
            hessian(search, False)
            return search.hessian.copy()

        mean = np.mean(self.run(curvature, list(optima)), axis=0)
        search = self.workspace.search_at(next(iter(optima.values())).parameters)
        search.hessian[:], search.gradient[:] = mean, 0
        invert_hessian(search)
        return search.inverse.astype(np.float32)

    def warm_starts(self, starts: Starts) -> Starts:
        """The optimum follows the drawn inputs almost linearly, so a regression saves much of each fit."""
        optima, evaluations = self.fits(starts)
        converged = [trial for trial, optimum in enumerate(optima) if starts.converges(optimum)]
        if len(converged) < _FEWEST_FOR_REGRESSION:
            return starts
        moves = (
            np.array([optima[trial].parameters for trial in converged]) - starts.parameters[0]
        ) * starts.informed
        drawn = self.drawn[converged]
        spread = np.where(np.ptp(drawn, axis=0) > 0, drawn.std(axis=0), np.inf)
        response = (
            np.linalg.lstsq((drawn - drawn.mean(axis=0)) / spread, moves, rcond=0.05)[0] / spread[:, None]
        )
        chosen = converged[: min(int(evaluations) // _EVALUATIONS_A_HESSIAN + 1, _MOST_HESSIANS)]
        learned = replace(
            starts,
            parameters=starts.parameters + moves.mean(axis=0),
            inverses=self.mean_inverse({trial: optima[trial] for trial in chosen})[None],
            response=response,
            centres=drawn.mean(axis=0),
        )
        return learned if self.fits(learned)[1] < evaluations else starts

    def with_rivals(self, starts: Starts) -> Starts:
        """Adds, as starts of every trial, the optima that cold fits find and the other starts do not."""

        def cold(trials: range) -> list[Optimum]:
            return self.run(lambda workspace, _: workspace.fit_in_phases(CONVERGED_GRADIENT), trials)

        best, seen = self.fits(starts)[0], cold(range(_FIRST_COLD))
        if any(
            abs(other.objective - own.objective) > OTHER_OPTIMUM
            for other, own in zip(seen, best, strict=False)
        ):
            seen += cold(range(_FIRST_COLD, _ALL_COLD))
        for _ in range(_MOST_RIVALS):
            gains = np.nan_to_num(
                [own.objective - other.objective for other, own in zip(seen, best, strict=False)], posinf=0
            )
            if gains[trial := int(gains.argmax())] <= OTHER_OPTIMUM:
                break
            rival = seen[trial].parameters - (self.drawn[trial] - starts.centres) @ starts.response
            inverses = np.concatenate([starts.inverses, self.mean_inverse({trial: seen[trial]})[None]])
            starts = replace(starts, parameters=np.vstack([starts.parameters, rival]), inverses=inverses)
            best = self.fits(starts)[0]
        return starts
