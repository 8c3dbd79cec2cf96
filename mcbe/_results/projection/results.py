"""A scenario's replicates, and what is drawn from them, as the variables of the group `projections`."""

import json
import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcbe import __version__
from mcbe._assessment.schema.projection import CURRENT, LIMIT
from mcbe._ensemble.store.projections import YEAR
from mcbe._models.projector import AT_LIMIT
from mcbe._models.protocol import Arrays, Variable
from mcbe._models.variables import PER_YEAR, RATIO
from mcbe._results.analysis.quantities import stock_measure
from mcbe._results.projection.advice import Adviser, advice_variables
from mcbe._results.projection.rebuilding import chance_of_reaching, over_target, years_without_fishing
from mcbe._results.projection.replicates import Replicates
from mcbe._results.projection.risk import chance_above
from mcbe._results.projection.rules import Rules, Schedule, Step
from mcbe._results.projection.schedule import solve_rule
from mcbe._results.projection.settings import Request
from mcbe._wording import format_percent

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def _variables(quantities: dict[str, Variable], stock: str) -> dict[str, Variable]:
    """Each is also by scenario. Of what is by fleet, only the summaries are kept."""
    found = {
        "rule": Variable((), "the scenario in words", dtype="str"),
        "notes": Variable((), "what the reader should know, one note to a line", dtype="str"),
        "start": Variable((), "first year of the rule", dtype="int64"),
        "pstar": Variable((), "accepted chance of overfishing; NaN for other rules", RATIO),
        "pstar_multiplier": Variable((), "share of the F limit that gives P*; NaN for other rules", RATIO),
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
    for name, variable in quantities.items():
        kinds: dict[str, tuple[str, tuple[str, ...]]] = {
            "_base": ("base fit, without noise", (YEAR,)),
            "_median": ("median", (YEAR,)),
            "_quantiles": ("quantiles", (YEAR, "quantile")),
        }
        if not variable.dims:
            kinds[""] = ("by replicate", (YEAR, "replicate"))
        for suffix, (kind, dims) in kinds.items():
            found[name + suffix] = Variable(
                (*variable.dims, *dims), f"{variable.long_name}: {kind}", variable.units
            )
    return found | advice_variables(quantities)


def _quantiles(by_replicate: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.moveaxis(np.quantile(by_replicate, QUANTILES, axis=-1), 0, -1)


def _chances_of_overfishing(
    steps: list[Step], f: NDArray[np.float64], limits: NDArray[np.float64]
) -> list[float]:
    """A replicate that fishes at its own benchmark knows what managers cannot, so P*'s definition judges it."""
    chances: list[float] = []
    for year, (kind, value) in enumerate(steps):
        if year and np.array_equal(f[year], f[year - 1]) and steps[year] == steps[year - 1]:
            chances.append(chances[-1])
        elif kind == "f" and value.of not in (None, CURRENT):
            chances.append(chance_above(f[year], limits))
        else:
            chances.append((f[year] > limits).mean())
    return chances


def _chances(rules: Rules, replicates: Replicates, found: Arrays, steps: list[Step]) -> dict[str, Any]:
    limits = rules.kept.trials["f_limit"].values[replicates.rows]
    return {
        "share_capped": found["capped"].mean(axis=1),
        "probability_above_msst": chance_of_reaching(over_target(rules, replicates, found["ssb"], "msst")),
        "probability_rebuilt": chance_of_reaching(over_target(rules, replicates, found["ssb"], LIMIT)),
        "probability_overfishing": _chances_of_overfishing(steps, found["f"], limits),
    }


def _above_the_limit(rules: Rules, values: dict[str, Any]) -> list[str]:
    above = np.flatnonzero(values["abc_landings"] > values["ofl_landings"] * (1 + 1e-9))
    if not above.size or values["pstar"] > 0.5:
        return []
    return [
        f"the ABC is above the OFL from {rules.years[above[0]]}. The OFL is for a stock that has been fished at the "
        f"limit since {rules.plan.start}, which is smaller than this scenario leaves; use the scenario's own OFL"
    ]


def _notes(rules: Rules, schedule: Schedule, found: Arrays, base: Arrays, max_f: float) -> list[str]:
    notes = [*rules.kept.projector.notes, *schedule.notes]
    if found["capped"].any():
        capped = found["capped"].any(axis=0)
        notes.append(
            f"in {capped.sum():,} of {capped.size:,} replicates ({format_percent(capped.mean())}) the stock "
            f"cannot supply the catch in some year; there F is capped at {max_f:g}, and the catch falls short"
        )
    if base["capped"].any():
        notes.append(f"the base fit cannot supply the catch in every year; there F is capped at {max_f:g}")
    return notes


class Results:
    """Runs scenarios, and gathers what they give."""

    def __init__(self, request: Request, replicates: Replicates) -> None:
        self._request, self._replicates = request, replicates
        self._variables: dict[str, Variable] = {}
        self._arrays: Arrays = {}
        self._adviser = Adviser(replicates)
        self._years_at_f0: dict[Any, float] = {}

    def _time_to_rebuild(self, rules: Rules, values: dict[str, Any]) -> dict[str, float]:
        goal = rules.plan.rule.rebuild
        probability, target = (
            (goal.probability, goal.target) if goal else (self._request.settings.rebuild_probability, LIMIT)
        )
        chances = values["probability_rebuilt" if target == LIMIT else "probability_above_msst"]
        years = [
            year
            for year, chance in zip(rules.years, chances, strict=True)
            if year >= rules.plan.start and chance >= probability
        ]
        key = (tuple(rules.interim), rules.plan.recruitment, probability, target)
        if key not in self._years_at_f0:
            self._years_at_f0[key] = years_without_fishing(rules, self._replicates, probability, target)
        return {
            "rebuild_probability": probability,
            "year_rebuilt": min(years, default=math.nan),
            "years_to_rebuild_at_f0": self._years_at_f0[key],
        }

    def _run(self, rules: Rules) -> dict[str, Any]:
        max_f = self._request.settings.max_f
        schedule = solve_rule(rules, self._replicates, max_f)
        base = rules.project_base(schedule.steps)
        found = rules.project(
            self._replicates, schedule.steps, *rules.kept.projector.quantities, *AT_LIMIT.values()
        )
        values = found | _chances(rules, self._replicates, found, schedule.steps)
        for name in rules.kept.projector.quantities:
            quantiles = values[f"{name}_quantiles"] = _quantiles(found[name])
            values[f"{name}_median"] = quantiles[..., QUANTILES.index(0.5)]
            values[f"{name}_base"] = base[name][..., 0]
        values |= self._adviser.advise(rules, schedule, found)
        values |= dict.fromkeys(("pstar", "pstar_multiplier", "f_rebuild", "catch_rebuild"), math.nan)
        values |= schedule.solved | self._time_to_rebuild(rules, values)
        notes = _notes(rules, schedule, found, base, max_f) + _above_the_limit(rules, values)
        return values | {"rule": schedule.rule, "notes": "\n".join(notes), "start": rules.plan.start}

    def add(self, position: int, rules: Rules) -> None:
        values = self._run(rules)
        self._variables = _variables(rules.kept.projector.quantities, stock_measure(rules.kept.trials))
        for name, variable in self._variables.items():
            if name not in self._arrays:
                shape = (len(self._request.plans), *np.shape(values[name]))
                self._arrays[name] = np.empty(shape, object if variable.dtype == "str" else variable.dtype)
            self._arrays[name][position] = values[name]

    def dataset(self, kept: xr.Dataset) -> xr.Dataset:
        def coordinate(dim: str, long_name: str, values: Any) -> xr.Variable:
            return xr.Variable(dim, values, {"long_name": long_name})

        request, trials = self._request, kept["trial"].values
        names = np.array([plan.name for plan in request.plans], dtype=object)
        coordinates = {
            "scenario": coordinate("scenario", "scenario", names),
            YEAR: coordinate(YEAR, "year", np.array(request.years)),
            "quantile": coordinate("quantile", "quantile over the replicates", np.array(QUANTILES)),
            "replicate": coordinate("replicate", "replicate number", np.arange(self._replicates.rows.size)),
            "replicate_trial": coordinate(
                "replicate", "trial that it extends", trials[self._replicates.rows]
            ),
            "kept_trial": coordinate("kept_trial", "trials that were kept when this was projected", trials),
        }
        variables = {
            name: xr.Variable(("scenario", *variable.dims), self._arrays[name], variable.attributes)
            for name, variable in self._variables.items()
        }
        dims = {dim for variable in self._variables.values() for dim in variable.dims}
        of_the_root = {name: found.variable for name, found in kept.coords.items() if found.dims[0] in dims}
        attributes = {
            **{key: kept.attrs[key] for key in ("model",) if key in kept.attrs},
            "seed": self._replicates.seed,
            "settings": json.dumps(request.document),
            "limit": kept["f_limit"].attrs["limit"],
            "mcbe_version": __version__,
        }
        return xr.Dataset(variables, of_the_root | coordinates, attributes)
