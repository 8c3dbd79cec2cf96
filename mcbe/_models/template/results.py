"""Turns what a template gives into the stored variables: benchmarks and status included."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from mcbe._assessment.schema.reference_points import MSY
from mcbe._models.catch_age.variables import further_variables
from mcbe._models.protocol import Arrays, Floats, Layout, Variable
from mcbe._models.status import MsstRule, status
from mcbe._models.template import population
from mcbe._models.template.checks import BY_YEAR
from mcbe._models.template.files import refuse
from mcbe._models.template.recordings import Recordings
from mcbe._models.template.schema import TemplateSettings
from mcbe._models.template.workspace import Optimum
from mcbe._models.variables import common_coordinates, common_variables, labels
from mcbe_admb.recording import Results

_NOT_FINITE = "the objective is not finite, from the base fit or from the starting values"
_TOP_OF_GRID = 1 - 1e-6


def expressions(settings: TemplateSettings) -> dict[str, str]:
    """All that a trial asks of the template, by the key that gives it."""
    rules = settings.benchmarks
    wanted = {f"results.{name}": code for name, code in settings.results.items()}
    wanted |= {f"benchmarks.{key}": getattr(rules, key) for key in ("current_f", "highest_f")}
    if rules.limits:
        wanted["benchmarks.msst"] = rules.msst
    for name, point in rules.limits.items():
        wanted |= {f"benchmarks.limits.{name}.{key}": code for key, code in vars(point).items()}
    wanted |= population.expressions(settings)
    return {key: code for key, code in wanted.items() if code is not None}


def years_within(key: str, results: Results, years: Sequence[int]) -> slice:
    """Where these years lie in an array that is indexed by year, or that has one row for each of them."""
    if not results.shapes[key]:
        raise refuse(key, "is one number; give an array by year")
    length, first = results.shapes[key][0], results.first_indices[key][0]
    if first <= years[0] and years[-1] < first + length:
        return slice(years[0] - first, years[-1] - first + 1)
    if length != len(years):
        message = f"runs from {first} to {first + length - 1}; give an array for {years[0]} to {years[-1]}"
        raise refuse(key, message)
    return slice(None)


class TemplateResults:
    """Knows where each stored variable lies among the template's outputs."""

    def __init__(self, settings: TemplateSettings, recordings: Recordings) -> None:
        self._settings, self._given = settings, recordings.first.results[0]
        self.years = range(settings.years[0], settings.years[1] + 1) if settings.years else range(0)
        self._proxies = [name for name in settings.benchmarks.limits if name != MSY]
        self._years_of: dict[str, slice] = {}
        for key, shape in self._given.shapes.items():
            if key.startswith("benchmarks.") and shape:
                raise refuse(key, "is an array; give one number, such as its element for the last year")
        self._population = (
            population.PopulationResults(settings, self._given, self.years) if settings.population else None
        )
        coordinates = common_coordinates(self.years, recordings.names, recordings.lower, recordings.upper)
        if self._proxies:
            coordinates["proxy"] = labels("proxy", "proxy for F_MSY", self._proxies)
        self.layout = Layout(self._usual_variables(), coordinates)
        if self._population:
            self.layout.variables.update(self._population.layout.variables)
            self.layout.coordinates.update(self._population.layout.coordinates)
        for name in settings.results:
            self._add_result(name)

    def _usual_variables(self) -> dict[str, Variable]:
        settings, units = self._settings, self._settings.units
        share = settings.benchmarks.msst.removesuffix(".0")
        variables = common_variables(**vars(units), limit=settings.limit, msst=MsstRule(share))
        mapped = {
            "r_msy",
            *settings.results,
            *(("f_proxy", "ssb_proxy", "yield_proxy") if self._proxies else ()),
        }
        further = further_variables(units.spawners, units.landings)
        return variables | {name: variable for name, variable in further.items() if name in mapped}

    def _add_result(self, name: str) -> None:
        key, variables = f"results.{name}", self.layout.variables
        shape = self._given.shapes[key]
        if name not in BY_YEAR and (
            name in variables or name in self.layout.coordinates or name in ("trial", "state", "kept")
        ):
            raise refuse(
                key,
                "this name is taken in the store; benchmarks go under [benchmarks], and others need another",
            )
        if len(shape) > 1 or (shape and not self.years):
            raise refuse(key, "give one number; or a vector by year, with the key years")
        if shape or name in BY_YEAR:
            self._years_of[name] = years_within(key, self._given, self.years)
        if name not in BY_YEAR:
            meaning = self._settings.results[name]
            variables[name] = Variable(("year",) * len(shape), name, attrs={"in_template": meaning})

    def stored(
        self, optima: Sequence[Optimum], outputs: Floats, evaluations: Sequence[int], hessians: Sequence[int]
    ) -> Arrays:
        """The variables of the layout, for these fits and their rows of the template's outputs."""
        given, unknown = self._given.named(outputs), np.full(len(optima), np.nan)
        objectives = np.array([optimum.objective for optimum in optima])
        arrays: Arrays = {name: np.full((len(optima), len(self.years)), np.nan) for name in BY_YEAR}
        for name in self._settings.results:
            arrays[name] = given[f"results.{name}"]
            if name in self._years_of:
                arrays[name] = arrays[name][:, self._years_of[name]]
        with np.errstate(all="ignore"):  # A failed trial's NaN passes through.
            arrays |= self._benchmarks(given, arrays, unknown)
            arrays |= self._population.stored(given) if self._population else {}
        arrays |= {
            "failure": np.array(
                [each.failure or _NOT_FINITE * (each.objective == np.inf) for each in optima], dtype=object
            ),
            "objective": objectives,
            "max_gradient": np.where(
                np.isfinite(objectives), [optimum.max_gradient for optimum in optima], np.nan
            ),
            "evaluations": np.array(evaluations),
            "hessian": np.array(hessians),
            "parameters": np.array([optimum.parameters for optimum in optima]),
        }
        return {
            name: arrays[name].astype(object if variable.dtype == "str" else variable.dtype, order="C")
            for name, variable in self.layout.variables.items()
        }

    def _benchmarks(self, given: Arrays, by_year: Arrays, unknown: Floats) -> Arrays:
        highest = given.get("benchmarks.highest_f", np.inf) * _TOP_OF_GRID

        def at(limit: str, key: str) -> Floats:
            f = given.get(f"benchmarks.limits.{limit}.f", unknown)
            return np.where(
                (f > 0) & (f < highest), given.get(f"benchmarks.limits.{limit}.{key}", unknown), np.nan
            )

        limit, last = (
            self._settings.limit,
            {name: by_year[name][:, -1] if self.years else unknown for name in BY_YEAR},
        )
        f_current, msst = (
            given.get("benchmarks.current_f", last["f_apical"]),
            given.get("benchmarks.msst", unknown) * at(limit, "ssb"),
        )
        at_msy = {"f_msy": "f", "msy": "landings", "ssb_msy": "ssb", "b_msy": "biomass", "r_msy": "recruits"}
        parts = {"f": "f", "ssb": "ssb", "yield": "landings"}
        return {
            **{name: at(MSY, key) for name, key in at_msy.items()},
            **{f"{name}_limit": at(limit, key) for name, key in parts.items()},
            **{
                f"{name}_proxy": np.transpose([at(proxy, key) for proxy in self._proxies])
                for name, key in parts.items()
            },
            "msst": msst,
            "f_current": f_current,
            **status(f_current, at(limit, "f"), last["ssb"], msst),
        }

    def warnings(self, fit: xr.Dataset) -> list[str]:
        """Why a fit that has mapped a limit has no status."""
        limits, limit = self._settings.benchmarks.limits, self._settings.limit
        if not limits or fit["failure"].item() or np.isfinite(fit["f_limit"]):
            return []
        others = [name for name in limits if name != limit]
        fix = (
            f'set benchmarks.limit to another, such as "{others[0]}"'
            if others
            else "map a proxy under benchmarks.limits"
        )
        return [
            f"The template's {limit} is at an end of its grid of F, and so is not found. There is no status; {fix}."
        ]
