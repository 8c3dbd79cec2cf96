"""Goals that a constant F or catch is solved for: rebuilding in time, or an average risk. And the time to rebuild."""

import math
from collections.abc import Callable

import numpy as np

from mcbe._assessment.schema.projection import MSST, AverageRisk, Rebuild
from mcbe._models.protocol import Floats
from mcbe._results.analysis.quantities import stock_measure
from mcbe._results.projection.course import Course
from mcbe._results.projection.risk import median, rebuilding_f
from mcbe._results.projection.rules import Order

OrdersAt = Callable[[float], list[Order]]
"""Every year's order, given the F or the catch that is being solved for."""

_HORIZONS = (1, 25, 200)
"""How many years ahead to look, in turn. Most stocks rebuild within the shorter ones, which are quicker."""
_LARGEST_CATCH = 1000.0
"""The largest catch that is searched, as a multiple of the usual landings."""


def over_target(course: Course, spawners: Floats, target: str) -> Floats:
    """Spawners over a target, by year and replicate, less those whose stock collapses at the limit and has none."""
    targets = course.spawners(target)
    return spawners[:, targets > 0] / targets[targets > 0]


def chance_of_reaching(ratios: Floats) -> Floats:
    return (ratios >= 1).mean(axis=1) if ratios.size else np.full(len(ratios), math.nan)


def years_without_fishing(course: Course, probability: float, target: str) -> float:
    """How many years after the rule's first the stock is rebuilt with this chance at F = 0; NaN if it never is."""
    for horizon in _HORIZONS:
        spawners = course.project(course.interim + [Order("f", 0.0)] * horizon, "ssb")["ssb"]
        reached = (
            chance_of_reaching(over_target(course, spawners[len(course.interim) :], target)) >= probability
        )
        if reached.any():
            return float(reached.argmax())
    return math.nan


def _usual_landings(course: Course) -> float:
    return float(course.trials.kept["yield_limit"].max()) or 1.0


def _over_the_limit(course: Course, orders: list[Order]) -> Floats:
    """F over its limit in the rule's years, by year and replicate."""
    return (course.project(orders, "f")["f"] / course.limits[: len(orders)])[len(course.interim) :]


def rebuild(course: Course, goal: Rebuild, orders_at: OrdersAt) -> tuple[float, str, list[str]]:
    """The highest F or catch that rebuilds in time, NaN if none does; the goal in words; and notes on it."""
    unit, most = (1.0, course.future.max_f) if goal.by == "f" else (_usual_landings(course), _LARGEST_CATCH)
    if not (course.spawners(goal.target) > 0).any():
        message = "the stock collapses at the limit in every trial, so there is no target; lower the limit"
        course.refuse("rebuild", message)

    def until_due(level: float) -> list[Order]:
        return orders_at(level * unit)[: course.years.index(goal.year) + 1]

    def recovery(level: float) -> Floats:
        return over_target(course, course.project(until_due(level), "ssb")["ssb"], goal.target)[-1]

    def room_below_the_limit(level: float) -> Floats:
        orders = until_due(level)
        is_solved = [order != idle for order, idle in zip(orders, until_due(0.0), strict=True)]
        ratios = median(_over_the_limit(course, orders))[is_solved[len(course.interim) :]]
        return np.array([1 / ratios.max(initial=1e-9)])

    level = rebuilding_f(recovery, goal.probability, most)
    target = "MSST" if goal.target == MSST else f"the {stock_measure(course.trials.kept)} at the F limit"
    words, notes = f"rebuild to {target} by {goal.year} with a chance of {goal.probability:g}", []
    if math.isnan(level):
        notes.append(
            f"the rebuilding target cannot be reached: even at F = 0, which is what is shown, the chance of reaching "
            f"{target} by {goal.year} is {np.mean(recovery(0.0) >= 1):.3f}, short of {goal.probability:g}"
        )
    elif goal.by != "f":
        level = rebuilding_f(room_below_the_limit, 1.0, level)
        words += ", and a median F within the limit"
    elif level == most:
        notes.append(f"the rebuilding target is met even at max_f, {most:g}, so it limits no F")
    return level * unit, words, notes


def at_average_risk(course: Course, goal: AverageRisk, orders_at: OrdersAt) -> tuple[float, str]:
    """The largest constant catch whose mean chance of overfishing is the goal's, and the goal in words."""
    unit, n_years = _usual_landings(course), goal.years or len(course.years) - len(course.interim)

    def room(level: float) -> Floats:
        orders = orders_at(level * unit)[: len(course.interim) + n_years]
        return 1 / np.maximum(_over_the_limit(course, orders), 1e-9).ravel()

    level = rebuilding_f(room, 1 - goal.probability, _LARGEST_CATCH)
    if level == _LARGEST_CATCH:
        course.refuse(
            "average_risk", "no catch overfishes that often, as max_f is below the limit; raise max_f"
        )
    first = course.plan.start
    words = f"a mean chance of overfishing of {goal.probability:g} over {first}-{first + n_years - 1}"
    return level * unit, words
