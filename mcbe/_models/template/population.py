"""A template's arrays at age as the catch-age model stores them, so that its projector and equilibria can read them."""

from dataclasses import replace

import numpy as np

from mcbe._assessment.schema.reference_points import MSY
from mcbe._models.catch_age.equilibrium import at_f, make_stocks
from mcbe._models.catch_age.variables import F_SUM, LAST_DEVIATION, population_variables
from mcbe._models.protocol import Arrays, Floats, Layout, Variable
from mcbe._models.template.audit import MISFIT, relative_difference
from mcbe._models.template.files import refuse
from mcbe._models.template.schema import TemplateSettings
from mcbe._models.variables import RATIO, labels
from mcbe_admb.recording import Results

_AT_AGE = ("natural_mortality", "weight", "reproductive_output")
_SINGLE = (
    "spawning_time",
    "r0",
    "steepness",
    "sigma_r",
    "autocorrelation",
    "bias_correction",
    "m",
    "proxy_recruits",
)
_HIGHEST_F = 10.0
"""How far mcbe looks for a limit that the template does not give."""


def expressions(settings: TemplateSettings) -> dict[str, str]:
    """All that a trial asks of the template for its population, by the key that gives it."""
    if (population := settings.population) is None or settings.years is None:
        return {}
    wanted = {f"population.{key}": getattr(population, key) for key in (*_AT_AGE, *_SINGLE, "deviations")}
    wanted["population.numbers"] = f"({population.numbers})(({population.numbers}).indexmax())"
    for name, fleet in population.fleets.items():
        wanted |= {
            f"population.fleets.{name}.{key}": getattr(fleet, key)
            for key in ("share", "selectivity", "weight")
        }
    return wanted


class PopulationResults:
    def __init__(self, settings: TemplateSettings, given: Results, years: range) -> None:
        assert settings.population
        self._settings, self._population = settings, settings.population
        ages, fleets = (
            np.arange(self._population.ages[0], self._population.ages[1] + 1),
            self._population.fleets,
        )
        for key, shape in given.shapes.items():
            name = key.rpartition(".")[2]
            wanted = (len(ages),) if name in (*_AT_AGE, "numbers", "selectivity") else ()
            if key.startswith("population.") and key != "population.deviations" and shape != wanted:
                raise refuse(
                    key,
                    f"must give {f'a number for each of the {len(ages)} ages' if wanted else 'one number'}",
                )
        self._is_landings = np.array([fleet.kind == "landings" for fleet in fleets.values()])
        coordinates = {
            "age": (Variable(("age",), "age; the last is a plus group", "years", "int64"), ages),
            "fleet": labels("fleet", "fleet", list(fleets)),
            "fleet_kind": labels("fleet", "landings or discards", [fleet.kind for fleet in fleets.values()]),
        }
        if any(fleet.follows for fleet in fleets.values()):
            followed = [fleet.follows or "" for fleet in fleets.values()]
            coordinates["fleet_follows"] = labels(
                "fleet", "the fleet whose effort its discards go with", followed
            )
        self.layout = Layout(self._variables(given), coordinates)

    def _variables(self, given: Results) -> dict[str, Variable]:
        units, form = self._settings.units, self._population.recruitment
        variables = population_variables(**vars(units), form=form, max_f=_HIGHEST_F) | {"f_sum": F_SUM}
        variables[MISFIT] = Variable(
            (), "how far the arrays at age miss the template's own equilibrium", RATIO
        )
        if (key := "population.deviations") in given.shapes:
            if len(given.shapes[key]) != 1:
                raise refuse(key, "must be a vector that is indexed by year")
            last_year = given.first_indices[key][0] + given.shapes[key][0] - 1
            variables["last_deviation"] = replace(LAST_DEVIATION, attrs={"year": last_year})
        return variables

    def stored(self, given: Arrays) -> Arrays:
        population, unknown = self._population, np.nan * given["population.r0"]
        arrays = {key: given.get(f"population.{key}", unknown) for key in (*_AT_AGE, *_SINGLE)}
        share, selectivity, weight = (
            np.stack([given[f"population.fleets.{name}.{key}"] for name in population.fleets], axis=1)
            for key in ("share", "selectivity", "weight")
        )
        share = share / share.sum(axis=1, keepdims=True)
        f_at_age = share[:, :, None] * selectivity
        apical = f_at_age.sum(axis=1).max(axis=1)
        arrays |= {
            "next_numbers": given["population.numbers"],
            "last_deviation": given.get("population.deviations", unknown[:, None])[:, -1],
            "fleet_share": share,
            "fleet_selectivity": f_at_age / apical[:, None, None],
            "fleet_weight": weight,
            "f_sum": 1 / apical,
        }
        stocks = make_stocks(arrays, population.recruitment, self._is_landings, at_own_weight=False)
        unfished = at_f(stocks, np.zeros((len(unknown), 1)))
        misfits = [np.zeros(len(unknown))]
        for name in self._settings.benchmarks.limits:
            own = {key: given.get(f"benchmarks.limits.{name}.{key}") for key in ("f", "ssb", "landings")}
            recruits = np.nan if name == MSY else arrays["proxy_recruits"][:, None]
            ours = at_f(stocks, given[f"benchmarks.limits.{name}.f"][:, None], recruits)
            misfits += [
                _misfit(ours[key][:, 0], theirs)
                for key, theirs in own.items()
                if key != "f" and theirs is not None
            ]
        return arrays | {
            "ssb_unfished": unfished["ssb"][:, 0],
            "b_unfished": unfished["biomass"][:, 0],
            MISFIT: np.max(misfits, axis=0),
        }


def _misfit(ours: Floats, theirs: Floats) -> Floats:
    """Where the stock collapses, templates keep a floor of their own, so nothing is compared."""
    return np.where(ours == 0, 0.0, relative_difference(ours, theirs))
