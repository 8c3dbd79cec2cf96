"""One scenario's future, year by year, in which any rule can be tried on the replicates or on the base fit."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NoReturn

import numpy as np

from mcbe._assessment.schema.projection import LIMIT, OFL, REBUILD, Rate
from mcbe._errors import InputError, Problem
from mcbe._models.projector import Conditions, Projector
from mcbe._models.protocol import Arrays, Floats
from mcbe._results.projection.path import Future, Path
from mcbe._results.projection.replicates import Replicates
from mcbe._results.projection.rules import AT_THE_LIMIT, Order, as_order
from mcbe._results.projection.scenario import PlannedScenario
from mcbe._results.projection.settings import Request
from mcbe._results.projection.trials import ProjectedTrials


class Course:
    """A scenario that is ready to project. Making one checks it against the base fit, before any work is done."""

    replicates: Replicates
    """Set before the first projection of the trials."""

    def __init__(
        self, plan: PlannedScenario, request: Request, trials: ProjectedTrials, keeps_mix: bool = False
    ) -> None:
        """Checks and sets up the scenario. With `keeps_mix`, the fleets stay as the assessment has them."""
        self.plan, self.years, self.trials, self._request = plan, request.years, trials, request
        self.conditions = [plan.conditions(year) for year in self.years]
        if keeps_mix:
            self.conditions = [replace(each, fleets=(), shares=()) for each in self.conditions]
        self.interim = [as_order(*plan.asked(year)) for year in range(self.years[0], plan.start)]
        self.base = self._future(of_base=True)

    def with_the_old_mix(self) -> "Course":
        course = Course(self.plan, self._request, self.trials, keeps_mix=True)
        course.replicates = self.replicates
        return course

    def refuse(self, key: str, message: str) -> NoReturn:
        self._request.source.refuse(f"{self.plan.key()}.{key}".rstrip("."), message)

    def _projector(self, of_base: bool, year: int, conditions: Conditions) -> Projector:
        try:
            return self.trials.projector(of_base, self.plan.recruitment, self.plan.follows, conditions)
        except InputError as error:
            problem = error.problems[0]
            assert isinstance(problem, Problem)
            self._request.source.refuse(self.plan.key_in(year, problem.place), problem.message)

    def _future(self, of_base: bool) -> Future:
        projectors = [
            self._projector(of_base, *each) for each in zip(self.years, self.conditions, strict=True)
        ]
        for year, projector in zip(self.years, projectors, strict=True):
            if fault := self._fault(year, projector, of_base):
                self._request.source.refuse(self.plan.key("interim" if year < self.plan.start else ""), fault)
        multipliers = [self.plan.recruit_multiplier(year) for year in self.years]
        return Future(projectors, multipliers, self._request.settings.max_f)

    @cached_property
    def future(self) -> Future:
        """The future of the dealt trials."""
        return self._future(of_base=False)

    def _fault(self, year: int, projector: Projector, of_base: bool) -> str | None:
        kind, value = self.plan.asked(year)
        order = AT_THE_LIMIT if kind == "pstar" else as_order(kind, value)
        if order.kind not in projector.quantities:
            return f"this model has no {kind}; give f or landings"
        if (
            order.kind == "f"
            and order.amount
            and order.of in (None, REBUILD)
            and "f" in self.trials.not_pooled
        ):
            return (
                f"F is not the same thing in every structure ({self.trials.not_pooled['f']}), so one F cannot be set "
                'for all; give a share of each one\'s own, as in "75% limit", or a catch'
            )
        if order.kind != "f" and order.amount and order.of != OFL and not projector.lands_fish:
            return (
                f"no fleet lands fish in {year}, so the {kind} cannot be taken; give f, or leave a fleet open"
            )
        of = self.plan.rule.ramp_of
        if isinstance(of, str) and of != LIMIT and np.isnan(projector.reference_spawners(of)).all():
            return f'these trials have no spawners at "{of}"; give ramp_of a number'
        for name in {order.of, LIMIT} - {None, OFL, REBUILD}:
            if lacking := int(np.isnan(projector.reference_f(str(name))).sum()):
                if of_base:
                    return f"{Rate(1, name)} is not found in the base fit; choose another F"
                return (
                    f"{Rate(1, name)} is not found in {lacking:,} of the kept trials, and no replicate is ever "
                    "dropped; choose another F, or filter those trials out"
                )
        return None

    @property
    def assumptions(self) -> Hashable:
        """What is equal for two scenarios that differ only in their rules."""
        plan = self.plan
        return (*self.interim, *self.conditions, plan.recruitment.model_dump_json(), *plan.follows.items())

    @property
    def changes_mix(self) -> bool:
        return any(conditions.changes_mix for conditions in self.conditions)

    def kept_limits(self, year: int) -> Floats:
        """Every kept trial's F limit in this year, counted from 0, on a scale on which they can be compared."""
        return self.trials.limits(self.plan.follows, self.future.projector(year)) / self.trials.f_scale

    @cached_property
    def limits(self) -> Floats:
        """The F limit of the mix that fishes, by year and replicate."""
        return np.array(
            [projector.reference_f(LIMIT)[self.trials.rows] for projector in self.future.projectors]
        )

    def spawners(self, name: str) -> Floats:
        """Each replicate's spawners at the assessment's "limit", or its "msst"."""
        return self.future.projector(0).reference_spawners(name)[self.trials.rows]

    def then(self, order: Order) -> list[Order]:
        """The interim years, and then this order to the end."""
        return self.interim + [order] * (len(self.years) - len(self.interim))

    def project(self, orders: Sequence[Order], *wanted: str) -> Arrays:
        return self.replicates.project(self.future, orders, wanted)

    def project_base(self, orders: Sequence[Order]) -> Arrays:
        path = Path(self.base, np.zeros(1, np.int64), len(orders), None)
        return path.follow(orders, *self.base.projector(0).quantities)
