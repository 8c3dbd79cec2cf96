"""What the reader of one scenario's results should know."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mcbe._assessment.schema.projection import CURRENT, LIMIT
from mcbe._results.projection.course import Course
from mcbe._results.projection.schedule import Schedule
from mcbe._wording import format_percent

_FAR_RISKIER = 0.15
"""How far the chance of overfishing at the ABC may pass P*, beyond twice its Monte Carlo error, without a note. It is
half that where the ABC's buffer gives under a quarter of the safety that P* asks for."""


def _capped(capped: Any, base_is_capped: bool, max_f: float) -> Iterator[str]:
    if (ever := capped.any(axis=0)).any():
        yield (
            f"in {ever.sum():,} of {ever.size:,} replicates ({format_percent(ever.mean())}) the stock "
            f"cannot supply the catch in some year; there F is capped at {max_f:g}, and the catch falls short"
        )
    if base_is_capped:
        yield f"the base fit cannot supply the catch in every year; there F is capped at {max_f:g}"


def _above_the_limit(course: Course, values: dict[str, Any]) -> Iterator[str]:
    is_above = values["abc_landings"] > values["ofl_landings"] * (1 + 1e-9)
    if (years := np.flatnonzero(is_above & ~(values["pstar_by_year"] > 0.5))).size:
        yield (
            f"the ABC is above the OFL from {course.years[years[0]]}. The OFL is for a stock that has been fished at "
            f"the limit since {course.plan.start}, which is smaller than this scenario leaves; use its own OFL"
        )


def _riskier_than_pstar(course: Course, schedule: Schedule, values: dict[str, Any]) -> Iterator[str]:
    """A warning if taking the ABC is far riskier than P*, in the first year, whose catch managers set now."""
    year = int(np.argmax(schedule.is_by_pstar))
    pstar, risk = schedule.pstar[year], values["abc_landings_overfishing"][year]
    if isinstance(points := course.plan.asked(course.years[year])[1], tuple) and math.isnan(pstar):
        pstar = max(value for _, value in points)
    gained = 0.5 - risk  # The share of the trials whose own OFL lies between the ABC and the median OFL.
    excess = (
        risk - pstar - 2 * math.sqrt(abs(gained) * (1 - abs(gained)) / course.trials.dealt.sizes["trial"])
    )
    if excess > _FAR_RISKIER or (excess > _FAR_RISKIER / 2 and gained < (0.5 - pstar) / 4):
        cause = "P* sees only the spread of the F limit, and not that of the stock's size"
        fix = 'give pstar_of = "ofl" (--pstar-of ofl) for an ABC from the OFL\'s own distribution'
        if course.plan.rule.phase_in:
            cause, fix = "The phase-in holds the catch up", "shorten it"
        elif course.plan.rule.ofl_cv:
            cause, fix = "The ensemble's OFL spreads more than ofl_cv says", "raise that, or remove it"
        yield (
            f"taking the ABC in {course.years[year]} overfishes in {format_percent(risk)} of the replicates, far more "
            f"than P* = {pstar:g}. {cause}; {fix}"
        )


def _idle_effort(course: Course, schedule: Schedule) -> Iterator[str]:
    """A note if a change of effort does nothing.

    Cutting every fleet alike changes no mix, so only a rule that counts from current F feels it.
    """
    old_limit = [part.base["f_limit"].item() for part in course.trials.parts]
    for projector, order in zip(course.base.projectors, schedule.orders, strict=True):
        is_cut = any(change.effort != 1 for change in projector.conditions.fleets) and projector.lands_fish
        if is_cut and order.of != CURRENT and np.allclose(projector.reference_f(LIMIT), old_limit, rtol=1e-8):
            yield 'effort only shifts F between fleets, so the same effort for all changes nothing; use f = "current"'


def _not_pooled(course: Course) -> Iterator[str]:
    for name, difference in course.trials.not_pooled.items():
        what = course.base.projector(0).quantities[name].long_name if name != "f" else "F"
        scaled = ", and P* sees only the spread of the limit within each structure" * (name == "f")
        yield f"{what} is left blank, since the structures measure it differently ({difference}){scaled}"


def scenario_notes(
    course: Course, schedule: Schedule, values: dict[str, Any], base_is_capped: bool
) -> list[str]:
    projectors = (*course.base.projectors, *course.future.projectors)
    notes = [
        *(note for projector in projectors for note in projector.notes),
        *schedule.notes,
        *_not_pooled(course),
        *_idle_effort(course, schedule),
        *_capped(values["capped"], base_is_capped, course.future.max_f),
        *_above_the_limit(course, values),
        *_riskier_than_pstar(course, schedule, values),
    ]
    return list(dict.fromkeys(notes))
