"""Solves a scenario's rule for each year's order, with all that needs the whole ensemble."""

import math
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from mcbe._assessment.schema.projection import REBUILD, Points
from mcbe._models.protocol import Floats
from mcbe._results.projection.course import Course
from mcbe._results.projection.path import Path
from mcbe._results.projection.rebuilding import at_average_risk, rebuild
from mcbe._results.projection.risk import MultiplierTable, chance_above, median, quantiles
from mcbe._results.projection.rules import (
    AT_THE_LIMIT,
    Order,
    Ramp,
    as_order,
    phased_in,
    pstar_order,
    with_ramp,
)
from mcbe._results.projection.words import changes_in_words, orders_in_words, rule_in_words

_PSTAR_TOLERANCE = 0.01


@dataclass
class Schedule:
    """A rule that has been solved. Its arrays are by year, and NaN where the rule has no such thing."""

    orders: list[Order]
    pstar: Floats
    """Where P* is a ramp, this is NaN, or for the OFL's own spread its value at the median spawners."""
    multipliers: Floats
    """The share of the F limit, or of the median OFL, that gives P*."""
    is_by_pstar: list[bool]
    rule: str = ""
    """The rule in words."""
    solved: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


class _Solver:
    def __init__(self, course: Course) -> None:
        self._course, self._rule, self._first = course, course.plan.rule, len(course.interim)
        self._asked = [course.plan.asked(year) for year in course.years]
        self._table = cache(self._multiplier_table)
        self._is_pooled = self._rule.pstar_of == "ofl" and not self._rule.ofl_cv
        self._pstar, self._multipliers = np.full((2, len(course.years)), math.nan)
        self._notes: dict[str, None] = {}

    def _multiplier_table(self, year: int, pstar: float | Points) -> MultiplierTable:
        limits, design = self._course.kept_limits(year), self._course.trials.design
        pstars = [value for _, value in pstar] if isinstance(pstar, tuple) else [pstar]
        table = MultiplierTable.of(limits, pstars, design)
        if abs(chance_above(table.multipliers[-1] * limits, limits, design) - max(pstars)) > _PSTAR_TOLERANCE:
            self._notes["the kept trials' limits are too few or too alike to give this P*"] = None
        return table

    def _by_pstar(self, year: int, pstar: float | Points) -> Order:
        if (max(value for _, value in pstar) if isinstance(pstar, tuple) else pstar) > 0.5:
            self._notes["a P* above 0.5 puts the acceptable catch above the overfishing limit"] = None
        if self._is_pooled:
            return AT_THE_LIMIT  # Until `_settled` knows the year's OFL.
        conditions = self._course.conditions
        table = (
            self._table(conditions.index(conditions[year]), pstar) if not self._rule.ofl_cv else np.asarray
        )
        order = pstar_order(self._rule, pstar, table)
        if not isinstance(pstar, tuple):
            self._pstar[year], self._multipliers[year] = pstar, order.amount
        return order

    def _quantile_of_the_ofl(self, path: Path, ofl: Floats, pstar: float | Points) -> Order:
        """The order for one catch at the P* quantile of the replicates' OFL. A ramp of P* sees the median stock."""
        if isinstance(pstar, tuple):
            ramp = Ramp(pstar, self._rule.ramp_of)
            pstar = float(ramp.value(median(ramp.size(path.projector, path.state))))
        catch = float(quantiles(ofl, pstar)) if pstar else 0.0
        self._pstar[path.year], self._multipliers[path.year] = pstar, catch / (float(median(ofl)) or math.nan)
        return with_ramp(Order("landings", catch), self._rule)

    def _settled(self, orders: list[Order]) -> list[Order]:
        """Walks all replicates through the years whose one catch rests on all their stocks."""
        pooled = [year for year, (kind, _) in enumerate(self._asked) if kind == "pstar" and self._is_pooled]
        phased = range(self._first, min(self._first + (self._rule.phase_in or 1) - 1, len(orders)))
        if not (n_years := max([*pooled, *phased], default=-1) + 1):
            return orders
        path, orders = self._course.replicates.path(self._course.future, n_years), list(orders)
        before = float(median(path.projector.last_landings()[path.state.rows]))
        if phased and not self._first and math.isnan(before):
            self._course.refuse("phase_in", "the last year's landings are not stored; give an interim year")
        for year in range(n_years):
            ofl = path.peek(AT_THE_LIMIT, "landings")["landings"]
            if year in pooled:
                orders[year] = self._quantile_of_the_ofl(path, ofl, self._asked[year][1])
            if year in phased:
                target = median(path.peek(orders[year], "landings")["landings"])
                catch = phased_in(
                    before, target, median(ofl), year - self._first + 1, self._rule.phase_in or 1
                )
                orders[year] = Order("landings", float(catch))
            landings = path.advance(orders[year], "landings")["landings"]
            before = float(median(landings)) if year < self._first else before
        return orders

    def _orders_at(self, level: float, is_final: bool = False) -> list[Order]:
        """Every year's order, if the goal's F or catch is this. A share of it counts only once it is solved."""
        orders = list(self._course.interim)
        for year, (kind, value) in list(enumerate(self._asked))[self._first :]:
            order = self._by_pstar(year, value) if kind == "pstar" else as_order(kind, value)
            if order.of == REBUILD:
                order = replace(order, amount=level * order.amount if is_final else level, of=None)
            orders.append(with_ramp(order, self._rule))
        return self._settled(orders)

    def _goal(self) -> tuple[dict[str, float], list[str]]:
        """The F or the catch that meets the rule's goal, by its variable's name; and the goal in words."""
        if goal := self._rule.rebuild:
            level, aim, notes = rebuild(self._course, goal, self._orders_at)
            self._notes |= dict.fromkeys(notes)
            return {"f_rebuild" if goal.by == "f" else "catch_rebuild": level}, [aim]
        if risk := self._rule.average_risk:
            level, aim = at_average_risk(self._course, risk, self._orders_at)
            return {"constant_catch": level}, [aim]
        return {}, []

    def solve(self) -> Schedule:
        course, rule, (solved, words) = self._course, self._rule, self._goal()
        level = next(iter(solved.values()), 0.0)
        orders = self._orders_at(0.0 if math.isnan(level) else level, is_final=True)
        text = ": ".join([*words, *rule_in_words(course), orders_in_words(course, orders)])
        if kind := rule.one_for_all:
            medians = median(course.project(orders, kind)[kind][self._first :])
            orders = course.interim + [Order(kind, amount) for amount in medians.tolist()]
            text += f"; from {course.plan.start}, every replicate takes that rule's median {kind}"
        is_by_pstar = [kind == "pstar" for kind, _ in self._asked]
        text = "; ".join([text, *changes_in_words(course)])
        return Schedule(orders, self._pstar, self._multipliers, is_by_pstar, text, solved, list(self._notes))


def solve_rule(course: Course) -> Schedule:
    return _Solver(course).solve()
