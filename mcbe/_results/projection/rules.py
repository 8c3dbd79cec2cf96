"""Turns a scenario into each year's fishing, for every trial."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcbe._assessment.schema.base import ALWAYS, in_year
from mcbe._assessment.schema.projection import CURRENT, LIMIT, Rate, Rebuild
from mcbe._errors import InputError
from mcbe._models.projector import Controls, Projector
from mcbe._models.protocol import Arrays
from mcbe._results.analysis.quantities import stock_measure
from mcbe._results.projection.replicates import Replicates
from mcbe._results.projection.risk import chance_above, pstar_multiplier, rebuilding_f
from mcbe._results.projection.settings import PlannedScenario, Request

Step = tuple[str, Any]
"""A year's control, and its Rate or amount."""
AT_THE_LIMIT: Step = ("f", Rate(1, LIMIT))
_AT_CURRENT_F: Step = ("f", Rate(1, CURRENT))
_PSTAR_TOLERANCE = 0.01
_RECRUITMENT_IN_WORDS = {
    "mean_of": "recruits around their mean of {0[0]}-{0[1]}",
    "sigma": "a recruitment sigma of {:g}",
    "autocorrelation": "a recruitment autocorrelation of {:g}",
    "vary_to_age": "ages to {} varied in the first year",
}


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

    def controls(self, steps: list[Step]) -> Controls:
        kinds = tuple(kind for kind, _ in steps)
        rates = [value if kind == "f" else Rate(value) for kind, value in steps]
        references = tuple(self.reference_f(rate.of) if rate.of else None for rate in rates)
        return Controls(kinds, tuple(rate.value for rate in rates), references, self._max_f)


@dataclass
class Schedule:
    steps: list[Step]
    rule: str = ""
    """In words."""
    solved: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def in_words(steps: list[Step], first_year: int, units: dict[str, str | None]) -> str:
    """Such as "current F in 2019-2021, then Fmsy in 2022-2027"."""
    parts, year = [], first_year
    for (kind, value), alike in itertools.groupby(steps):
        last = year + len(list(alike)) - 1
        amount = "catch" if kind == "catch" else "landings"
        what = str(value) if kind == "f" else f"{amount} of {value:,.10g} ({units[kind]})"
        parts.append(f"{what} in {year}" + (f"-{last}" if last > year else ""))
        year = last + 1
    return ", then ".join(parts)


class Rules:
    """Solves one scenario."""

    def __init__(self, plan: PlannedScenario, request: Request, kept: Fishery, base: Fishery) -> None:
        """Makes every check, so that bad input is refused before any work."""
        self.plan, self._years, self.kept, self.base = plan, request.years, kept, base
        interim = {ALWAYS: _AT_CURRENT_F} | plan.interim.periods
        self.interim = [in_year(interim, year) for year in range(self._years[0], plan.start)]
        for key, steps in (
            (plan.key("interim"), self.interim),
            (plan.key(), [AT_THE_LIMIT, *plan.rule.periods.values()]),
        ):
            for step in steps:
                if fault := self._fault(*step):
                    request.source.refuse(key, fault)

    def _fault(self, kind: str, value: Any) -> str | None:
        if kind not in self.kept.projector.quantities:
            return f"this model has no {kind}; give f or landings"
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
        return self.interim + [step] * (len(self._years) - len(self.interim))

    def project(self, replicates: Replicates, steps: list[Step], *wanted: str) -> Arrays:
        return replicates.project(self.kept.projector, self.kept.controls(steps), wanted)

    def project_base(self, steps: list[Step]) -> Arrays:
        projector = self.base.projector
        return projector.project(
            np.zeros(1, np.int64), self.base.controls(steps), None, list(projector.quantities)
        )

    def _pstar(self, pstar: float) -> Schedule:
        limits = self.kept.reference_f(LIMIT)
        multiplier = pstar_multiplier(limits, pstar)
        schedule = Schedule(self.then(("f", Rate(multiplier, LIMIT))), f"P* = {pstar:g}: ")
        schedule.solved = {"pstar": pstar, "pstar_multiplier": multiplier}
        if abs(chance_above(multiplier * limits, limits) - pstar) > _PSTAR_TOLERANCE:
            schedule.notes.append("the kept trials' limits are too few or too alike to give this P*")
        if pstar > 0.5:
            schedule.notes.append("a P* above 0.5 puts the acceptable catch above the overfishing limit")
        return schedule

    def _rebuild(self, goal: Rebuild, replicates: Replicates, max_f: float) -> Schedule:
        target = self.kept.trials["ssb_limit" if goal.target == LIMIT else "msst"].values[replicates.rows]

        def recovery(f: float) -> NDArray[np.float64]:
            steps = self.then(("f", Rate(f)))[: self._years.index(goal.year) + 1]
            return self.project(replicates, steps, "ssb")["ssb"][-1] / target

        f = rebuilding_f(recovery, goal.probability, max_f)
        at_limit = f"the {stock_measure(self.kept.trials)} at the F limit"
        aim = f"{'MSST' if goal.target == 'msst' else at_limit} by {goal.year}"
        step = ("f", Rate(0.0 if math.isnan(f) else f))
        schedule = Schedule(self.then(step), f"rebuild to {aim} with a chance of {goal.probability:g}: ")
        schedule.solved = {"f_rebuild": f}
        if math.isnan(f):
            schedule.notes.append(
                f"the rebuilding target cannot be reached: even at F = 0, which is what is shown, the chance of "
                f"reaching {aim} is {np.mean(recovery(0.0) >= 1):.3f}, short of {goal.probability:g}"
            )
        elif f == max_f:
            schedule.notes.append(f"the rebuilding target is met even at max_f, {max_f:g}, so it limits no F")
        return schedule

    def schedule(self, replicates: Replicates, max_f: float) -> Schedule:
        rule, managed = self.plan.rule, self._years[len(self.interim) :]
        if rule.pstar is not None:
            schedule = self._pstar(rule.pstar)
        elif rule.rebuild:
            schedule = self._rebuild(rule.rebuild, replicates, max_f)
        else:
            schedule = Schedule(self.interim + [in_year(rule.periods, year) for year in managed])
        units = {name: variable.units for name, variable in self.kept.projector.quantities.items()}
        schedule.rule += in_words(schedule.steps, self._years[0], units)
        if kind := rule.one_for_all:
            found = self.project(replicates, schedule.steps, kind)[kind][len(self.interim) :]
            medians = np.median(found, axis=1).tolist()
            schedule.steps = self.interim + [(kind, Rate(x) if kind == "f" else x) for x in medians]
            schedule.rule += f"; from {managed[0]}, every replicate takes that rule's median {kind}"
        for key, value in self.plan.recruitment.model_dump(exclude_none=True).items():
            schedule.rule += "; " + _RECRUITMENT_IN_WORDS[key].format(value)
        return schedule
