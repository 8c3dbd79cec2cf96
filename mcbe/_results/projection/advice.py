"""The overfishing limit and the acceptable catch, by year, each with its Monte Carlo error."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cache

import numpy as np

from mcbe._ensemble.store.projections import YEAR
from mcbe._models.projector import ADVISED
from mcbe._models.protocol import Arrays, Floats, Variable
from mcbe._models.variables import PER_YEAR, RATIO
from mcbe._results.projection.course import Course
from mcbe._results.projection.path import AT_LIMIT
from mcbe._results.projection.precision import influence_on_pstar, influence_on_quantiles
from mcbe._results.projection.risk import median, pstar_multiplier
from mcbe._results.projection.rules import AT_THE_LIMIT, Order
from mcbe._results.projection.schedule import Schedule, solve_rule

_MEANINGS = {
    "ofl": "overfishing limit: median {} at the F limit",
    "scenario_ofl": "overfishing limit of the stock that this scenario leaves: median {} at the F limit",
    "abc": "acceptable catch: median {} at P*",
}
_PSTAR_STEP = 0.02
"""The step of the finite difference by P*, as a share of the way to 1."""


def advice_variables(quantities: dict[str, Variable]) -> dict[str, Variable]:
    variables = {
        "f_limit_median": Variable((YEAR,), "F limit of the mix of fleets that fishes: median", PER_YEAR),
        "old_mix_f_limit": Variable((YEAR,), "F limit of the assessment's mix; NaN if that fishes", PER_YEAR),
    }
    for name in ADVISED:
        what, units = quantities[name].long_name, quantities[name].units
        for kind, meaning in _MEANINGS.items():
            variables[f"{kind}_{name}"] = Variable((YEAR,), meaning.format(what), units)
            error = f"Monte Carlo error of the {meaning.format(what)}"
            variables[f"{kind}_{name}_error"] = Variable((YEAR,), error, units)
        for kind in ("ofl", "abc"):
            meaning = f"{_MEANINGS[kind].format(what)}, with the assessment's mix; NaN if that fishes"
            variables[f"old_mix_{kind}_{name}"] = Variable((YEAR,), meaning, units)
        meaning = f"chance of overfishing if every replicate takes the acceptable {what}"
        variables[f"abc_{name}_overfishing"] = Variable((YEAR,), meaning, RATIO)
    return variables


def _influence(course: Course, of_one_year: Floats, share: float = 0.5) -> Floats:
    trials = course.trials
    return influence_on_quantiles(of_one_year[None], trials.positions, trials.kept.sizes["trial"], share)[0]


def _error(course: Course, influences: Floats) -> float:
    return course.trials.design.error_from(influences)


def _medians(course: Course, kind: str, by_replicate: Arrays) -> Arrays:
    """Each year's median, with its error. The influences are by trial, so they are made a year at a time."""
    medians = {f"{kind}_{name}": median(values) for name, values in by_replicate.items()}
    return medians | {
        f"{kind}_{name}_error": np.array([_error(course, _influence(course, year)) for year in values])
        for name, values in by_replicate.items()
    }


def _errors_under_psi(course: Course, schedule: Schedule, projected: Arrays) -> Arrays:
    """The ABC's errors, with that of ψ, whose effect is found by projecting a slightly bolder P*."""
    years, steps = np.flatnonzero(schedule.is_by_pstar).tolist(), _PSTAR_STEP * (1 - schedule.pstar)

    @cache
    def bolder(year: int, pstar: float) -> tuple[float, Floats]:
        limits, design = course.kept_limits(year), course.trials.design
        own = influence_on_pstar(limits, pstar_multiplier(limits, pstar, design), design)
        return pstar_multiplier(limits, pstar + _PSTAR_STEP * (1 - pstar), design), own

    changes = {y: bolder(course.conditions.index(course.conditions[y]), schedule.pstar[y]) for y in years}
    orders = [
        replace(order, amount=changes[y][0]) if y in changes else order
        for y, order in enumerate(schedule.orders)
    ]
    at_bolder, errors = course.project(orders, *ADVISED), {}
    for name in ADVISED:
        slopes = (median(at_bolder[name]) - median(projected[name])) / steps
        errors[f"abc_{name}_error"] = own = np.full(len(orders), np.nan)
        for y in years:
            own[y] = _error(course, _influence(course, projected[name][y]) - slopes[y] * changes[y][1])
    return errors


def _acceptable_catch(course: Course, schedule: Schedule, projected: Arrays) -> Arrays:
    """The ABC by year, with its errors.

    None is claimed for a catch that is solved from the replicates in other ways.
    """
    rule, catches = course.plan.rule, {name: projected[name] for name in ADVISED}
    is_ramp = any(isinstance(pstar, tuple) for pstar in (rule.pstar or {}).values())
    advice = {f"abc_{name}": median(values) for name, values in catches.items()}
    if rule.one_for_all or rule.phase_in:
        return advice
    if rule.ofl_cv:
        return _medians(course, "abc", catches)
    if rule.pstar_of == "limit" and not is_ramp:
        return advice | _errors_under_psi(course, schedule, projected)
    for name, at_limit in AT_LIMIT.items() if rule.pstar_of == "ofl" and not rule.ramp else ():
        years = zip(projected[at_limit], np.nan_to_num(schedule.pstar), strict=True)
        advice[f"abc_{name}_error"] = np.array([_error(course, _influence(course, *year)) for year in years])
    return advice


def _risks(course: Course, schedule: Schedule, advice: Arrays) -> Arrays:
    """The chance of overfishing if every replicate takes the ABC.

    P* is the risk of a catch that follows each trial's own stock. Managers set one catch, which may be riskier.
    """
    risks = {}
    for name in ADVISED:
        if name == ADVISED[0] or not np.array_equal(advice[f"abc_{name}"], advice[f"abc_{ADVISED[0]}"]):
            years = zip(schedule.orders, schedule.is_by_pstar, advice[f"abc_{name}"].tolist(), strict=True)
            orders = [Order(name, catch) if is_advised else order for order, is_advised, catch in years]
            risk = (course.project(orders, "f")["f"] > course.limits).mean(axis=1)
        risks[f"abc_{name}_overfishing"] = risk
    return risks


class Adviser:
    """Gives scenarios their advice. Those that differ only in their rules share one OFL."""

    def __init__(self) -> None:
        self._limits: dict[Hashable, Arrays] = {}

    def _overfishing_limit(self, course: Course, projected: Arrays | None = None) -> Arrays:
        """The OFL after the scenario's interim years, under its own conditions. `projected` is at the limit."""
        if course.assumptions not in self._limits:
            projected = projected or course.project(course.then(AT_THE_LIMIT), *ADVISED)
            self._limits[course.assumptions] = _medians(course, "ofl", {k: projected[k] for k in ADVISED})
        return self._limits[course.assumptions]

    def _with_the_old_mix(self, course: Course, schedule: Schedule) -> Arrays:
        old = course.with_the_old_mix()
        advice = {f"old_mix_{name}": values for name, values in self._overfishing_limit(old).items()}
        if any(schedule.is_by_pstar):
            projected = old.project(solve_rule(old).orders, *ADVISED)
            for name in ADVISED:
                advice[f"old_mix_abc_{name}"] = np.where(
                    schedule.is_by_pstar, median(projected[name]), np.nan
                )
        return advice | {"old_mix_f_limit": median(old.limits)}

    def advise(self, course: Course, schedule: Schedule, projected: Arrays) -> Arrays:
        """A scenario's OFL and ABC, from its `projected` replicates.

        NaN stands in interim years, and for what it lacks.
        """
        is_at_limit = schedule.orders == course.then(AT_THE_LIMIT)
        advice = dict(self._overfishing_limit(course, projected if is_at_limit else None))
        advice |= _medians(course, "scenario_ofl", {name: projected[own] for name, own in AT_LIMIT.items()})
        if any(schedule.is_by_pstar):
            abc = _acceptable_catch(course, schedule, projected)
            abc |= _risks(course, schedule, abc)
            advice |= {name: np.where(schedule.is_by_pstar, values, np.nan) for name, values in abc.items()}
        if course.changes_mix:
            advice |= self._with_the_old_mix(course, schedule)
        is_managed = np.arange(len(schedule.orders)) >= len(course.interim)
        names = advice_variables(course.base.projector(0).quantities)
        managed = {name: np.where(is_managed, advice.get(name, np.nan), np.nan) for name in names}
        return managed | {"f_limit_median": median(course.limits)}
