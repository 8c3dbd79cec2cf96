"""A scenario's replicates, and what is drawn from them, as the variables of the group `projections`."""

import json
import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from mcbe import __version__
from mcbe._assessment.schema.projection import CURRENT, LIMIT, MSST
from mcbe._ensemble.store.projections import YEAR
from mcbe._models.protocol import Arrays, Floats, Variable
from mcbe._models.variables import PER_YEAR, RATIO
from mcbe._results.analysis.quantities import stock_measure
from mcbe._results.projection.advice import Adviser, advice_variables
from mcbe._results.projection.course import Course
from mcbe._results.projection.notes import scenario_notes
from mcbe._results.projection.path import AT_LIMIT
from mcbe._results.projection.rebuilding import chance_of_reaching, over_target, years_without_fishing
from mcbe._results.projection.risk import chance_above, quantiles
from mcbe._results.projection.rules import Order
from mcbe._results.projection.schedule import Schedule, solve_rule
from mcbe._results.projection.settings import Request
from mcbe._results.projection.trials import ProjectedTrials

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_RESTING_ON = {"f": ("f_limit_median", "old_mix_f_limit")}


def _variables(quantities: dict[str, Variable], stock: str) -> dict[str, Variable]:
    """The group's variables, each also by scenario. What is by fleet keeps only its summaries."""
    variables = {
        "rule": Variable((), "the scenario in words", dtype="str"),
        "notes": Variable((), "what the reader should know, one note to a line", dtype="str"),
        "start": Variable((), "first year of the rule", dtype="int64"),
        "pstar": Variable((), "first accepted chance of overfishing; NaN for other rules", RATIO),
        "pstar_multiplier": Variable((), "share of the F limit or of the OFL that gives that P*", RATIO),
        "pstar_by_year": Variable((YEAR,), "accepted chance of overfishing; NaN for other rules", RATIO),
        "pstar_multiplier_by_year": Variable(
            (YEAR,), "share of the F limit or of the OFL that gives P*", RATIO
        ),
        "constant_catch": Variable(
            (), "constant catch with the average risk; NaN for other rules", quantities["catch"].units
        ),
        "f_rebuild": Variable((), "rebuilding F; NaN for other rules, and if F = 0 falls short", PER_YEAR),
        "catch_rebuild": Variable(
            (), "largest constant catch that rebuilds in time; NaN for other rules", quantities["catch"].units
        ),
        "rebuild_probability": Variable((), "chance at which the stock counts as rebuilt", RATIO),
        "year_rebuilt": Variable(
            (), "first year of the rule in which the stock is rebuilt; NaN if there is none"
        ),
        "years_to_rebuild_at_f0": Variable(
            (), "years after the rule's first until the stock is rebuilt at F = 0", "years"
        ),
        "capped": Variable((YEAR, "replicate"), "max_f could not take the catch", dtype="bool"),
        "share_capped": Variable(
            (YEAR,), "share of replicates in which max_f could not take the catch", RATIO
        ),
        "probability_overfishing": Variable((YEAR,), "chance that F exceeds the F limit", RATIO),
        "probability_above_msst": Variable((YEAR,), f"chance of {stock} at or above MSST", RATIO),
        "probability_rebuilt": Variable(
            (YEAR,), f"chance of rebuilding to the {stock} at the F limit", RATIO
        ),
    }
    if "fleet_catch" in quantities:
        meaning = (
            "chance that the fleet takes less than it would in the first year at current F with today's mix"
        )
        variables["fleet_probability_cut"] = Variable(("fleet", YEAR), meaning, RATIO)
    for name, variable in quantities.items():
        kinds: dict[str, tuple[str, tuple[str, ...]]] = {
            "_base": ("base fit, without noise", (YEAR,)),
            "_median": ("median", (YEAR,)),
            "_quantiles": ("quantiles", (YEAR, "quantile")),
        }
        if not variable.dims:
            kinds[""] = ("by replicate", (YEAR, "replicate"))
        for suffix, (kind, dims) in kinds.items():
            variables[name + suffix] = Variable(
                (*variable.dims, *dims), f"{variable.long_name}: {kind}", variable.units
            )
    return variables | advice_variables(quantities)


def _chances_of_overfishing(orders: list[Order], f: Floats, limits: Floats, scale: Floats) -> list[float]:
    """A replicate that fishes at its own benchmark knows what managers cannot, so P*'s definition judges it."""
    chances: list[float] = []
    for year, order in enumerate(orders):
        is_same = year and all(np.array_equal(values[year], values[year - 1]) for values in (f, limits))
        if is_same and order == orders[year - 1]:
            chances.append(chances[-1])
        elif order.knows_its_limit:
            chances.append(chance_above(f[year] / scale, limits[year] / scale))
        else:
            chances.append((f[year] > limits[year]).mean())
    return chances


def _chances(course: Course, projected: Arrays, orders: list[Order]) -> dict[str, Any]:
    chances = {
        "share_capped": projected["capped"].mean(axis=1),
        "probability_above_msst": chance_of_reaching(over_target(course, projected["ssb"], MSST)),
        "probability_rebuilt": chance_of_reaching(over_target(course, projected["ssb"], LIMIT)),
        "probability_overfishing": _chances_of_overfishing(
            orders, projected["f"], course.limits, course.trials.f_scale[course.trials.positions]
        ),
    }
    if "fleet_catch" in projected:
        today = course.with_the_old_mix().project([Order("f", 1, CURRENT)], "fleet_catch")["fleet_catch"]
        chances["fleet_probability_cut"] = (projected["fleet_catch"] < today * (1 - 1e-9)).mean(axis=-1)
    return chances


def _solved(schedule: Schedule) -> dict[str, Any]:
    first = int(np.argmax(schedule.is_by_pstar))
    return {
        **dict.fromkeys(("f_rebuild", "catch_rebuild", "constant_catch"), math.nan),
        **schedule.solved,
        "pstar": schedule.pstar[first],
        "pstar_multiplier": schedule.multipliers[first],
        "pstar_by_year": schedule.pstar,
        "pstar_multiplier_by_year": schedule.multipliers,
        "rule": schedule.rule,
    }


class Results:
    """Runs scenarios, and gathers what they give."""

    def __init__(self, request: Request, trials: ProjectedTrials, seed: int) -> None:
        self._request, self._trials, self._seed = request, trials, seed
        self._variables: dict[str, Variable] = {}
        self._arrays: Arrays = {}
        self._adviser = Adviser()
        self._years_at_f0: dict[Hashable, float] = {}

    def _time_to_rebuild(self, course: Course, values: dict[str, Any]) -> dict[str, float]:
        goal = course.plan.rule.rebuild
        probability, target = (
            (goal.probability, goal.target) if goal else (self._request.settings.rebuild_probability, LIMIT)
        )
        chances = values["probability_rebuilt" if target == LIMIT else "probability_above_msst"]
        years = [
            year
            for year, chance in zip(course.years, chances, strict=True)
            if year >= course.plan.start and chance >= probability
        ]
        question = (course.assumptions, probability, target)
        if question not in self._years_at_f0:
            self._years_at_f0[question] = years_without_fishing(course, probability, target)
        return {
            "rebuild_probability": probability,
            "year_rebuilt": min(years, default=math.nan),
            "years_to_rebuild_at_f0": self._years_at_f0[question],
        }

    def _run(self, course: Course, quantities: dict[str, Variable]) -> dict[str, Any]:
        schedule = solve_rule(course)
        base = course.project_base(schedule.orders)
        projected = course.project(schedule.orders, *quantities, *AT_LIMIT.values())
        values = _chances(course, projected, schedule.orders)
        for name, variable in quantities.items():
            own = projected.pop(name) if variable.dims else projected[name]
            summary = values[f"{name}_quantiles"] = np.array([quantiles(part, QUANTILES) for part in own])
            values[f"{name}_median"] = summary[..., QUANTILES.index(0.5)]
            values[f"{name}_base"] = base[name][..., 0]
        values |= projected | self._adviser.advise(course, schedule, projected) | _solved(schedule)
        values |= self._time_to_rebuild(course, values)
        notes = scenario_notes(course, schedule, values, bool(base["capped"].any()))
        for name in self._trials.not_pooled:
            for key in {
                *(name + end for end in ("", "_median", "_quantiles")),
                *_RESTING_ON.get(name, ()),
            } & values.keys():
                values[key] = np.full_like(values[key], math.nan)
        return values | {"notes": "\n".join(notes), "start": course.plan.start}

    def add(self, position: int, course: Course) -> None:
        quantities = course.base.projector(0).quantities
        values = self._run(course, quantities)
        self._variables = _variables(quantities, stock_measure(self._trials.kept))
        for name, variable in self._variables.items():
            if name not in self._arrays:
                shape = (len(self._request.plans), *np.shape(values[name]))
                self._arrays[name] = np.empty(shape, object if variable.dtype == "str" else variable.dtype)
            self._arrays[name][position] = values.pop(name)

    def dataset(self) -> xr.Dataset:
        def coordinate(dim: str, long_name: str, values: Any) -> xr.Variable:
            return xr.Variable(dim, values, {"long_name": long_name})

        request, kept, positions = self._request, self._trials.kept, self._trials.positions
        trials = kept["trial"].values
        names = np.array([plan.name for plan in request.plans], dtype=object)
        coordinates = {
            "scenario": coordinate("scenario", "scenario", names),
            YEAR: coordinate(YEAR, "year", np.array(request.years)),
            "quantile": coordinate("quantile", "quantile over the replicates", np.array(QUANTILES)),
            "replicate": coordinate("replicate", "replicate number", np.arange(positions.size)),
            "replicate_trial": coordinate("replicate", "trial that it extends", trials[positions]),
            "kept_trial": coordinate("kept_trial", "trials that were kept when this was projected", trials),
        }
        variables = {
            name: xr.Variable(("scenario", *variable.dims), self._arrays[name], variable.attributes)
            for name, variable in self._variables.items()
        }
        dims = {dim for variable in self._variables.values() for dim in variable.dims}
        of_the_root = {name: own.variable for name, own in kept.coords.items() if own.dims[0] in dims}
        attributes = {
            **{key: kept.attrs[key] for key in ("model",) if key in kept.attrs},
            "seed": self._seed,
            "settings": json.dumps(request.document),
            "limit": kept["f_limit"].attrs["limit"],
            "msst_definition": kept["msst"].attrs["msst_definition"],
            **({"weights": json.dumps(self._trials.weights)} if self._trials.weights else {}),
            "mcbe_version": __version__,
        }
        return xr.Dataset(variables, of_the_root | coordinates, attributes)
