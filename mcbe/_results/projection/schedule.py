"""Solves a scenario's rule for each year's fishing."""

import itertools

import numpy as np

from mcbe._assessment.schema.base import in_year
from mcbe._assessment.schema.projection import LIMIT, ByFleet, Rate
from mcbe._results.projection.rebuilding import rebuild
from mcbe._results.projection.replicates import Replicates
from mcbe._results.projection.risk import chance_above, pstar_multiplier
from mcbe._results.projection.rules import Rules, Schedule, Step

_PSTAR_TOLERANCE = 0.01


def _pstar(rules: Rules, pstar: float) -> Schedule:
    limits = rules.kept.reference_f(LIMIT)
    multiplier = pstar_multiplier(limits, pstar)
    schedule = Schedule(rules.then(("f", Rate(multiplier, LIMIT))), f"P* = {pstar:g}: ")
    schedule.solved = {"pstar": pstar, "pstar_multiplier": multiplier}
    if abs(chance_above(multiplier * limits, limits) - pstar) > _PSTAR_TOLERANCE:
        schedule.notes.append("the kept trials' limits are too few or too alike to give this P*")
    if pstar > 0.5:
        schedule.notes.append("a P* above 0.5 puts the acceptable catch above the overfishing limit")
    return schedule


def solve_rule(rules: Rules, replicates: Replicates, max_f: float) -> Schedule:
    rule, managed = rules.plan.rule, rules.years[len(rules.interim) :]
    if rule.pstar is not None:
        schedule = _pstar(rules, rule.pstar)
    elif rule.rebuild:
        schedule = rebuild(rules, rule.rebuild, replicates, max_f)
    else:
        schedule = Schedule(rules.interim + [in_year(rule.periods, year) for year in managed])
    if rules.plan.allocation:
        shares = ", ".join(f"{fleet} {100 * share:.4g}%" for fleet, share in rules.plan.allocation.items())
        schedule.rule = f"landings shared as {shares}; {schedule.rule}"
    units = {name: variable.units for name, variable in rules.kept.projector.quantities.items()}
    schedule.rule += in_words(schedule.steps, rules.years[0], units)
    if kind := rule.one_for_all:
        found = rules.project(replicates, schedule.steps, kind)[kind][len(rules.interim) :]
        medians = np.median(found, axis=1).tolist()
        schedule.steps = rules.interim + [(kind, Rate(x) if kind == "f" else x) for x in medians]
        schedule.rule += f"; from {managed[0]}, every replicate takes that rule's median {kind}"
    for key, value in rules.plan.recruitment.model_dump(exclude_none=True).items():
        schedule.rule += "; " + _RECRUITMENT_IN_WORDS[key].format(value)
    return schedule


_RECRUITMENT_IN_WORDS = {
    "mean_of": "recruits around their mean of {0[0]}-{0[1]}",
    "sigma": "a recruitment sigma of {:g}",
    "autocorrelation": "a recruitment autocorrelation of {:g}",
    "vary_to_age": "ages to {} varied in the first year",
}


def _amount(value: float) -> str:
    """A catch that was solved for has more digits than mean anything."""
    return f"{value:,.0f}" if value >= 1e5 else f"{value:,.6g}"


def in_words(steps: list[Step], first_year: int, units: dict[str, str | None]) -> str:
    """Such as "current F in 2019-2021, then Fmsy in 2022-2027"."""
    parts, year = [], first_year
    for (kind, value), alike in itertools.groupby(steps):
        last = year + len(list(alike)) - 1
        amount = "catch" if kind == "catch" else "landings"
        if isinstance(value, ByFleet):
            each = ", ".join(f"{fleet} {_amount(own)}" for fleet, own in value.amounts)
            what = f"{amount} of {_amount(value.total)} ({units[kind]}; {each})"
        else:
            what = str(value) if kind == "f" else f"{amount} of {_amount(value)} ({units[kind]})"
        parts.append(f"{what} in {year}" + (f"-{last}" if last > year else ""))
        year = last + 1
    return ", then ".join(parts)
