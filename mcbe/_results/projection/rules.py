"""Turns a scenario into each year's fishing, for every trial."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcbe._assessment.findings import listed, suggestion
from mcbe._assessment.schema.base import ALWAYS, in_year
from mcbe._assessment.schema.projection import CURRENT, LIMIT, ByFleet, Rate
from mcbe._errors import InputError
from mcbe._models.projector import Controls, Projector
from mcbe._models.protocol import Arrays
from mcbe._results.projection.replicates import Replicates
from mcbe._results.projection.settings import PlannedScenario, Request

Step = tuple[str, Any]
"""A year's control, and its Rate or amount."""
AT_THE_LIMIT: Step = ("f", Rate(1, LIMIT))
_AT_CURRENT_F: Step = ("f", Rate(1, CURRENT))


class Fishery:
    """Some trials, under one assumption about recruitment."""

    def __init__(
        self, model: Callable[..., Projector], trials: xr.Dataset, plan: PlannedScenario, request: Request
    ) -> None:
        self.trials, self._max_f = trials, request.settings.max_f
        self._references = {CURRENT: trials["f_current"].values, LIMIT: trials["f_limit"].values}
        try:
            self.projector = model(trials, plan.recruitment)
        except InputError as error:
            problem: Any = error.problems[0]
            request.source.refuse(f"{plan.key('recruitment')}.{problem.place}", problem.message)

    def reference_f(self, name: str) -> NDArray[np.float64]:
        if name not in self._references:
            self._references[name] = self.projector.reference_f(name)
        return self._references[name]

    def controls(self, steps: list[Step], allocations: list[dict[str, float]]) -> Controls:
        """`allocations` are by year, and give way to landings that are given by fleet."""
        kinds = tuple(kind for kind, _ in steps)
        rates = [
            value if kind == "f" else Rate(value.total if isinstance(value, ByFleet) else value)
            for kind, value in steps
        ]
        shares = tuple(
            {fleet: amount / value.total for fleet, amount in value.amounts if amount}
            if isinstance(value, ByFleet)
            else usual
            for (_, value), usual in zip(steps, allocations, strict=False)
        )
        references = tuple(self.reference_f(rate.of) if rate.of else None for rate in rates)
        return Controls(kinds, tuple(rate.value for rate in rates), references, self._max_f, shares)


@dataclass
class Schedule:
    steps: list[Step]
    rule: str = ""
    """In words."""
    solved: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


class Rules:
    """Projects the kept trials, or the base fit, under one scenario's assumptions."""

    def __init__(self, plan: PlannedScenario, request: Request, kept: Fishery, base: Fishery) -> None:
        """Makes every check, so that bad input is refused before any work."""
        self.plan, self.years, self.kept, self.base = plan, request.years, kept, base
        self._source = request.source
        interim = {ALWAYS: _AT_CURRENT_F} | plan.interim.periods
        self.interim = [in_year(interim, year) for year in range(self.years[0], plan.start)]
        for key, steps in (
            (plan.key("interim"), self.interim),
            (plan.key(), [AT_THE_LIMIT, *plan.rule.periods.values()]),
        ):
            for step in steps:
                if fault := self._fault(*step):
                    request.source.refuse(key, fault)
        if plan.allocation and (fault := self._fault_of_fleets(plan.allocation)):
            request.source.refuse(plan.key("allocation"), fault)

    def refuse(self, key: str, message: str) -> NoReturn:
        self._source.refuse(f"{self.plan.key()}.{key}", message)

    def _fault_of_fleets(self, given: Mapping[str, float]) -> str | None:
        if not (fleets := self.kept.projector.landing_fleets):
            return "this model projects only the total of its fleets; give one number"
        for name, amount in given.items():
            if name not in fleets:
                return f'there is no fleet of landings "{name}"; {suggestion(name, fleets)}'
            if amount and not fleets[name]:
                return f"{name} has no share of current F; give it 0, or raise benchmarks.share_years and run again"
        if lacking := [name for name, is_fishing in fleets.items() if is_fishing and name not in given]:
            return f"gives nothing for {listed(lacking)}; name every fleet of landings, with 0 for one that stops"
        return None

    def _fault(self, kind: str, value: Any) -> str | None:
        if kind not in self.kept.projector.quantities:
            return f"this model has no {kind}; give f or landings"
        if isinstance(value, ByFleet):
            return self._fault_of_fleets(dict(value.amounts))
        if kind != "f" or value.of is None:
            return None
        if lacking := int(np.isnan(self.kept.reference_f(value.of)).sum()):
            return (
                f"{Rate(1, value.of)} is not found in {lacking:,} of the kept trials, and no replicate is ever "
                "dropped; choose another F, or filter those trials out"
            )
        if np.isnan(self.base.reference_f(value.of)).any():
            return f"{Rate(1, value.of)} is not found in the base fit; choose another F"
        return None

    def then(self, step: Step) -> list[Step]:
        """The interim years, and then this step to the end."""
        return self.interim + [step] * (len(self.years) - len(self.interim))

    def _controls(self, fishery: Fishery, steps: list[Step], allocated: bool = True) -> Controls:
        managed = [self.plan.allocation if allocated else {}] * len(steps)
        return fishery.controls(steps, [{}] * len(self.interim) + managed)

    def project(
        self, replicates: Replicates, steps: list[Step], *wanted: str, allocated: bool = True
    ) -> Arrays:
        return replicates.project(self.kept.projector, self._controls(self.kept, steps, allocated), wanted)

    def project_base(self, steps: list[Step]) -> Arrays:
        projector = self.base.projector
        return projector.project(
            np.zeros(1, np.int64), self._controls(self.base, steps), None, list(projector.quantities)
        )
