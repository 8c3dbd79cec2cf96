"""The closed loop as a job of the one runner: a row is one replicate, under every scenario and procedure."""

from dataclasses import dataclass, replace

import numpy as np

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.schema.loop import PERFECT
from mcbe._assessment.schema.projection import LIMIT
from mcbe._ensemble.run.job import Numbers
from mcbe._errors import InputError
from mcbe._models.projector import Projector
from mcbe._models.protocol import Arrays
from mcbe._results.loop.estimators import Assessed, Estimator, Perfect, Shortcut
from mcbe._results.loop.procedure import Managers, PlannedProcedure
from mcbe._results.loop.sampling import Records
from mcbe._results.loop.truth import QUANTITIES, STATUS, Truth, World
from mcbe._results.projection.rules import Order

_PILOT_ORDER = Order("f", 0.75, LIMIT)
_FITS_OF_A_TASK = 1_500


@dataclass(frozen=True)
class LoopJob:
    """The first of its worlds is the unchanged truth."""

    worlds: dict[str, World]
    procedures: dict[str, PlannedProcedure]
    unchanged: Projector
    """The trials' projector under the assessment's own conditions, which is all that a shortcut knows."""
    of_trials: Arrays
    """What the store keeps of each replicate's trial."""

    @property
    def batch_size(self) -> int:
        """A batch shares the cost of labelling its fits, which is that of about ten of them."""
        assessed = [each for each in self.procedures.values() if each.analyst]
        n_fits = len(self.worlds) * sum(each.is_scheduled(year) for each in assessed for year in each.years)
        return min(max(_FITS_OF_A_TASK // max(n_fits, 1), 25), 125)

    @property
    def first_world(self) -> World:
        return next(iter(self.worlds.values()))

    def prepare(self) -> None:
        Truth(self.first_world, np.arange(1)).follow(_PILOT_ORDER)

    def inputs(self, numbers: Numbers) -> Arrays:
        return {name: values[self.first_world.rows[numbers]] for name, values in self.of_trials.items()}

    def compute(self, numbers: Numbers) -> Arrays:
        runs = [
            [self._results(*self._run(world, procedure, numbers)) for procedure in self.procedures.values()]
            for world in self.worlds.values()
        ]
        stacked = {name: np.array([[run[name] for run in row] for row in runs]) for name in runs[0][0]}
        return {name: np.moveaxis(values, -1, 0) for name, values in stacked.items()} | self.inputs(numbers)

    def _estimator(self, procedure: PlannedProcedure, truth: Truth) -> Estimator:
        def pilot() -> Records:
            first = Truth(
                replace(truth.world, future=self.first_world.future), np.arange(1), tuple(procedure.lags)
            )
            for _ in procedure.years:
                first.follow(_PILOT_ORDER)
            return first.records

        if procedure.analyst:
            return Assessed(procedure.analyst, truth.records, pilot, procedure.years[-1])
        if procedure.keys.estimator == PERFECT:
            return Perfect(truth)
        return Shortcut(truth, procedure.keys.error, self.unchanged)

    def _run(self, world: World, procedure: PlannedProcedure, numbers: Numbers) -> tuple[Truth, Managers]:
        truth = Truth(world, numbers, tuple(procedure.lags))
        managers = Managers(procedure, self._estimator(procedure, truth), truth.records)
        for year in world.years:
            if year < procedure.start:
                truth.follow(procedure.orders[year])
            else:
                truth.take(procedure.kind, managers.advise(year))
        return truth, managers

    @staticmethod
    def _results(truth: Truth, managers: Managers) -> Arrays:
        """The arrays of one scenario and procedure, by year and replicate."""
        years, history = truth.world.years, truth.history
        shape, nothing = (len(years), len(truth.replicates)), np.full(len(truth.replicates), np.nan)
        arrays = {
            name: np.array([history[year][name] for year in years])
            for name in {*QUANTITIES, *STATUS, "capped"}
        }
        arrays["advice"] = np.array([managers.advice.get(year, nothing) for year in years])
        arrays |= {
            f"{whose}_{name}": np.full(shape, np.nan) for whose in ("estimated", "true") for name in STATUS
        }
        arrays |= {name: np.zeros(shape, bool) for name in ("assessed", "converged")}
        for last_year, chosen, said in managers.assessments:
            place = last_year - years[0] + 1, chosen
            arrays["assessed"][place], arrays["converged"][place] = True, said["converged"]
            for name in STATUS:
                arrays[f"estimated_{name}"][place] = said[name]
                arrays[f"true_{name}"][place] = history[last_year][name][chosen]
        return arrays

    def assessment(self, scenario: str, name: str, replicate: int, last_year: int) -> CheckedAssessment:
        """One of the loop's assessments, which that replicate is run again to find."""
        procedure = self.procedures[name]
        truth, managers = self._run(self.worlds[scenario], procedure, np.array([replicate]))
        made = sorted({year for year, _, _ in managers.assessments if year in procedure.years})
        if procedure.analyst is None or last_year not in made:
            own = (
                f"those of {name} end in {', '.join(map(str, made))}"
                if procedure.analyst and made
                else f"{name} makes none"
            )
            raise InputError(f"no assessment of that replicate has data to {last_year}; {own}")
        return procedure.analyst.assessment(procedure.release(last_year + procedure.keys.lag), truth.records)
