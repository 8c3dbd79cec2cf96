"""Rebuilding: the F or the catch that does it in time, and how long it takes with no fishing."""

import math

import numpy as np

from mcbe._assessment.schema.projection import LIMIT, Rate, Rebuild
from mcbe._models.protocol import Floats
from mcbe._results.analysis.quantities import stock_measure
from mcbe._results.projection.replicates import Replicates
from mcbe._results.projection.risk import rebuilding_f
from mcbe._results.projection.rules import Rules, Schedule, Step

_HORIZONS = (1, 25, 200)
"""In years. Most stocks rebuild within the shorter ones, which are quicker to project."""
_LARGEST_CATCH = 1000.0
"""As a multiple of the usual landings."""


def over_target(rules: Rules, replicates: Replicates, spawners: Floats, target: str) -> Floats:
    """By year and replicate, less the replicates whose stock collapses at the limit and so has no target."""
    targets = rules.kept.trials["ssb_limit" if target == LIMIT else "msst"].values[replicates.rows]
    return spawners[:, targets > 0] / targets[targets > 0]


def chance_of_reaching(ratios: Floats) -> Floats:
    return (ratios >= 1).mean(axis=1) if ratios.size else np.full(len(ratios), math.nan)


def years_without_fishing(rules: Rules, replicates: Replicates, probability: float, target: str) -> float:
    """How many years after the rule's first the stock is rebuilt with this chance at F = 0; NaN if it never is."""
    for horizon in _HORIZONS:
        steps = rules.interim + [("f", Rate(0.0))] * horizon
        spawners = rules.project(replicates, steps, "ssb")["ssb"][len(rules.interim) :]
        reached = chance_of_reaching(over_target(rules, replicates, spawners, target)) >= probability
        if reached.any():
            return float(reached.argmax())
    return math.nan


def rebuild(rules: Rules, goal: Rebuild, replicates: Replicates, max_f: float) -> Schedule:
    trials = rules.kept.trials
    unit = 1.0 if goal.by == "f" else float(trials["yield_limit"].max()) or 1.0
    most = max_f if goal.by == "f" else _LARGEST_CATCH
    if not (trials["ssb_limit" if goal.target == LIMIT else "msst"] > 0).any():
        rules.refuse(
            "rebuild",
            "the stock collapses at the limit in every trial, so there is no target; lower the limit",
        )

    def step(level: float) -> Step:
        return ("f", Rate(level)) if goal.by == "f" else (goal.by, level * unit)

    def until_due(level: float, name: str) -> Floats:
        return rules.project(replicates, rules.then(step(level))[: rules.years.index(goal.year) + 1], name)[
            name
        ]

    def recovery(level: float) -> Floats:
        return over_target(rules, replicates, until_due(level, "ssb"), goal.target)[-1]

    def room_below_the_limit(level: float) -> Floats:
        f = until_due(level, "f")[len(rules.interim) :] / trials["f_limit"].values[replicates.rows]
        return np.array([1 / max(np.median(f, axis=1).max(), 1e-9)])

    level = rebuilding_f(recovery, goal.probability, most)
    aim = (
        f"{'MSST' if goal.target == 'msst' else f'the {stock_measure(trials)} at the F limit'} by {goal.year}"
    )
    rule, notes = f"rebuild to {aim} with a chance of {goal.probability:g}", []
    if math.isnan(level):
        notes.append(
            f"the rebuilding target cannot be reached: even at F = 0, which is what is shown, the chance of "
            f"reaching {aim} is {np.mean(recovery(0.0) >= 1):.3f}, short of {goal.probability:g}"
        )
    elif goal.by != "f":
        level, rule = (
            rebuilding_f(room_below_the_limit, 1.0, level),
            f"{rule}, and a median F within the limit",
        )
    elif level == max_f:
        notes.append(f"the rebuilding target is met even at max_f, {max_f:g}, so it limits no F")
    solved = {"f_rebuild" if goal.by == "f" else "catch_rebuild": level * unit}
    return Schedule(rules.then(step(0.0 if math.isnan(level) else level)), f"{rule}: ", solved, notes)
