"""The decision table: the landings that each structure or scheme advises, and what follows if another is true."""

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr

from mcbe._assessment.schema.projection import MSST
from mcbe._ensemble.run.pool import Pool
from mcbe._ensemble.store.projections import YEAR
from mcbe._ensemble.store.read import Store
from mcbe._errors import InputError
from mcbe._models.protocol import Arrays, Floats, Variable
from mcbe._models.variables import RATIO
from mcbe._results.projection.course import Course
from mcbe._results.projection.path import Path
from mcbe._results.projection.replicates import Replicates, normals_of
from mcbe._results.projection.risk import median
from mcbe._results.projection.rules import AT_THE_LIMIT, Order
from mcbe._results.projection.schedule import solve_rule
from mcbe._results.projection.settings import Request
from mcbe._results.projection.trials import ProjectedTrials

FOLLOWED, TRUTH = "followed", "true_structure"
WEIGHTED = "(weighted)"
"""The label of the truth that is each structure with the chance of its weight."""
MOST_REPLICATES = 2000
"""The most replicates for each cell of a decision table. They give a chance to about one point."""
_CELLS = {
    "decision_overfishing": "chance that F exceeds the F limit",
    "decision_above_msst": "chance of a stock at or above MSST",
    "decision_within_both": "chance of no overfishing and of a stock at or above MSST",
    "decision_ssb_status": "median stock over MSST",
}


def scheme_label(scheme: str) -> str:
    return f"({scheme} weights)"


def _advice(course: Course) -> Floats:
    """The median landings by year, under the scenario's rule and at the F limit."""
    orders = (solve_rule(course).orders, course.then(AT_THE_LIMIT))
    return np.array([median(course.project(each, "landings")["landings"]) for each in orders])


def _outcomes(truth: Course, landings: Floats, seed: int) -> Floats:
    """F over its limit and the stock over MSST, by year and replicate, if these landings follow the interim."""
    rows, future = truth.trials.rows[:MOST_REPLICATES], truth.future
    orders = truth.interim + [Order("landings", amount) for amount in landings[len(truth.interim) :].tolist()]
    years = Path(future, rows, len(orders), normals_of(seed, 0, rows.size)).follow(orders, "f", "ssb")
    msst = truth.spawners(MSST)[: rows.size]
    return np.array(
        [years["f"] / truth.limits[:, : rows.size], years["ssb"] / np.where(msst > 0, msst, np.nan)]
    )


def _cell(outcomes: Floats, weights: Floats) -> Floats:
    """The rows of `_CELLS` by year, for replicates with these weights. One without an MSST counts only in the first."""
    f, stock = outcomes
    overfishing, has_msst = f > 1, np.isfinite(stock[0])
    rows = [np.average(overfishing, 1, weights)]
    if not weights[has_msst].any():
        return np.array(rows + [np.full(len(f), math.nan)] * 3)
    stock, weights = stock[:, has_msst], weights[has_msst]
    rows += [
        np.average(event, 1, weights) for event in (stock >= 1, (stock >= 1) & ~overfishing[:, has_msst])
    ]
    return np.array([*rows, np.quantile(stock, 0.5, 1, weights=weights, method="inverted_cdf")])


class _Decisions:
    def __init__(self, store: Store, request: Request, seed: int, pool: Pool, units: str) -> None:
        self._store, self._request, self._seed, self._pool, self._units = store, request, seed, pool, units
        self.notes: dict[str, None] = {}

    def _course(self, position: int, weights: Mapping[str, float]) -> tuple[Course, Floats]:
        """The scenario under these weights, and its advice."""
        plan, request = self._request.plans[position], self._request
        trials = ProjectedTrials(
            self._store, request.settings.replicates, self._seed, bool(plan.fleets), weights
        )
        course = Course(plan, request, trials)
        if (units := course.base.projector(0).quantities["landings"].units) != self._units:
            raise InputError(f"its landings are in {units}")
        with Replicates(self._pool, trials.rows, self._seed) as course.replicates:
            return course, _advice(course)

    def of_scenario(self, position: int, rows: Mapping[str, Mapping[str, float]]) -> Arrays:
        """One scenario's decision table. `rows` has each row's weights; a structure's own row gives it them all."""
        weights, n_years = self._store.weights, len(self._request.years)
        advice, truths = np.full((2, len(rows), n_years), math.nan), {}
        for row, (label, followed) in enumerate(rows.items()):
            try:
                course, advice[:, row] = self._course(position, followed)
            except (
                InputError
            ) as error:  # Only what has no weight can fail, as the pooled projection has been made.
                self.notes[f"the decision table is blank for {label}: {error}"] = None
                continue
            if label in weights:
                truths[label] = course
        cells = np.full((len(_CELLS), len(rows), len(weights) + 1, n_years), math.nan)
        for row in np.flatnonzero(np.isfinite(advice[0]).all(axis=1)).tolist():
            outcomes = {name: _outcomes(truth, advice[0, row], self._seed) for name, truth in truths.items()}
            for name, own in outcomes.items():
                cells[:, row, list(weights).index(name)] = _cell(own, np.ones(own.shape[-1]))
            shares = np.concatenate([np.full(own.shape[-1], weights[name]) for name, own in outcomes.items()])
            cells[:, row, -1] = _cell(np.concatenate(list(outcomes.values()), axis=-1), shares)
        return {
            "followed_landings": advice[0],
            "followed_ofl_landings": advice[1],
            **dict(zip(_CELLS, cells, strict=True)),
        }


def with_decisions(
    projections: xr.Dataset,
    store: Store,
    request: Request,
    schemes: Mapping[str, Mapping[str, float]],
    pool: Pool,
) -> xr.Dataset:
    """A combined store's projections, with the advice of each structure and scheme, and what each would lead to."""
    units, structures = projections["landings_median"].attrs["units"], list(store.weights)
    rows = {name: {name: 1.0} for name in structures} | {
        scheme_label(k): dict(own) for k, own in schemes.items()
    }
    decisions = _Decisions(store, request, projections.attrs["seed"], pool, units)
    by_scenario, notes = [], projections["notes"].values.copy()
    for position in range(len(request.plans)):
        by_scenario.append(decisions.of_scenario(position, rows))
        notes[position] = "\n".join(filter(None, [notes[position], *decisions.notes]))
        decisions.notes.clear()
    variables = {
        "followed_landings": Variable(
            (FOLLOWED,), "median landings under the rule, if this is followed", units
        ),
        "followed_ofl_landings": Variable((FOLLOWED,), "overfishing limit, if this is followed", units),
        **{
            name: Variable(
                (FOLLOWED, TRUTH), f"{meaning}, if those landings are taken and this is true", RATIO
            )
            for name, meaning in _CELLS.items()
        },
    }
    arrays = {
        name: (
            ("scenario", *variable.dims, YEAR),
            np.array([own[name] for own in by_scenario]),
            variable.attributes,
        )
        for name, variable in variables.items()
    }
    labels = {
        FOLLOWED: (
            FOLLOWED,
            np.array(list(rows), object),
            {"long_name": "structure or weights whose advice is taken"},
        ),
        TRUTH: (TRUTH, np.array([*structures, WEIGHTED], object), {"long_name": "structure that is true"}),
    }
    return projections.assign({**arrays, "notes": projections["notes"].copy(data=notes)}).assign_coords(
        labels
    )
