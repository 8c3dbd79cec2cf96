"""The arrays that predict and fit landings, discards and indices."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mcbe._assessment.schema.base import in_year
from mcbe._models.catch_age.plan.fishing import NO_SLOTS
from mcbe._models.catch_age.plan.population import Population, ends
from mcbe._models.catch_age.plan.terms import TermList, columns
from mcbe._models.catch_age.schema.life_history import POPULATION
from mcbe._models.catch_age.schema.series import Fleet, Index
from mcbe_model.catch_age.catchability import Catchability
from mcbe_model.catch_age.observations import Observations
from mcbe_model.compiled.lanes import padded
from mcbe_model.curves.builder import switch

_ROW = ("year", "curve", "observed_slot", "dead_share_slot", "cv_slot", "data_weight_slot", "term")
_Q_ROW = (
    "log_q_slot",
    "walk_slots",
    "rate_slot",
    "years_risen",
    "power_slot",
    "density_curve",
    "unfished_curve",
)
_LABELS = ("observation_kind", "observation_series", "observation_units", "observation_year")


def index_selectivity(population: Population, name: str) -> dict[int, str]:
    index = population.settings.indices[name]
    return index.selectivity or population.settings.fleets[str(index.fleet)].selectivity


class ObservationList:
    def __init__(self, population: Population, terms: TermList) -> None:
        self._population = population
        self._parameters = population.parameters
        self._terms = terms
        self._rows: list[tuple[int, ...]] = []
        self._q_rows: list[tuple[Any, ...]] = []
        self._labels: list[tuple[str, str, str, int]] = []
        self._f_index: list[int] = []
        self.log_f_slots: list[int] = []
        self.walks: dict[str, range] = {}
        for position, (name, fleet) in enumerate(population.settings.fleets.items()):
            self._add_fleet(position, name, fleet)
        for name, index in population.settings.indices.items():
            self._add_index(name, index)

    def _known(self, key: str) -> Iterator[tuple[int, int, int]]:
        """The year, and the slots of the value and its CV."""
        inputs = self._parameters.inputs
        observed, cv = inputs.blocks[f"{key}.observed"], inputs.blocks[f"{key}.cv"]
        assert observed.years is not None
        rows = zip(observed.years.tolist(), observed.slots[:, 0], cv.slots[:, 0], strict=True)
        return (row for row in rows if not np.isnan(inputs.values[row[1]]))

    def _add_series(
        self,
        key: str,
        series: Fleet | Index,
        selectivity: dict[int, str],
        years: list[int],
        labels: tuple[str, str],
    ) -> None:
        population, slot = self._population, self._parameters.slot
        term = self._terms.add(key, series.multiplier)
        dead_shares = series.discard_mortality if isinstance(series, Fleet) else None
        for year, observed, cv in self._known(key):
            if year in years:
                per_fish = population.life.per_fish(series.units, in_year(series.weight, year), year)
                curve = population.selectivity(selectivity, year) * per_fish
                dead = slot(in_year(dead_shares, year) if dead_shares else None, otherwise=1)
                y = population.years.index(year)
                self._rows.append((y, curve.row, observed, dead, cv, slot(series.data_weight), term))
                self._labels.append((*labels, series.units.label, year))

    def _add_fleet(self, position: int, name: str, fleet: Fleet) -> None:
        f, years = self._population.fleets[name], self._population.years
        self._add_series(f"fleets.{name}", fleet, fleet.selectivity, f.years, (fleet.kind, name))
        self._f_index += [position * len(years) + years.index(year) for year in f.years]
        self.log_f_slots += f.slots

    def _density_curves(self, index: Index, year: int) -> tuple[int, int]:
        if not index.q_density:
            return -1, -1
        population, units = self._population, self._population.settings.units.biomass
        counted = switch(population.builder.age, index.q_density.first_age, 0, 1)
        now, at_first = (
            counted * population.life.per_fish(units, POPULATION, y) for y in (year, population.years[0])
        )
        return now.row, (population.unfished_numbers() * at_first).total().row

    def _add_index(self, name: str, index: Index) -> None:
        key, slot, walk = f"indices.{name}", self._parameters.slot, NO_SLOTS
        years = [year for year, _, _ in self._known(key)]
        self._add_series(key, index, index_selectivity(self._population, name), years, ("index", name))
        if index.q_walk and years:
            steps = range(years[0], years[-1])
            walk = self.walks[name] = self._parameters.add_series(f"{key}.q_walk", steps, index.q_walk)
        rise, density = index.q_rise, index.q_density
        rate, power = slot(rise.rate if rise else None), slot(density.power if density else None)
        for year in years:
            risen = max(min(year, rise.last_year or year) - years[0], 0) if rise else 0
            steps_taken = ends(walk[: year - years[0]])
            self._q_rows.append(
                (slot(index.log_q), steps_taken, rate, risen, power, *self._density_curves(index, year))
            )

    def observations(self) -> Observations:
        work = ("observed", "precision", "multiplier", "scale", "selected", "misfit", "d_predicted")
        return Observations(
            epsilon=self._population.settings.compatibility.lognormal_epsilon,
            f_index=self._f_index,
            **columns(_ROW, self._rows),
            **dict.fromkeys(work, np.ones(padded(len(self._rows)))),
        )

    def catchability(self) -> Catchability:
        return Catchability(biomass=np.zeros(len(self._q_rows)), **columns(_Q_ROW, self._q_rows))

    def labels(self) -> dict[str, Any]:
        return columns(_LABELS, self._labels)
