"""The arrays that predict and fit landings, discards and indices."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mcbe._assessment.schema.base import in_year
from mcbe._models.catch_age.plan.dynamics import Timings
from mcbe._models.catch_age.plan.fishing import NO_SLOTS
from mcbe._models.catch_age.plan.population import PopulationCurves, ends
from mcbe._models.catch_age.plan.terms import TermList, columns
from mcbe._models.catch_age.schema.life_history import POPULATION
from mcbe._models.catch_age.schema.series import AVERAGE, Fleet, Index
from mcbe_model.catch_age.catchability import Catchability
from mcbe_model.catch_age.observations import Observations
from mcbe_model.catch_age.spans import as_spans
from mcbe_model.compiled.lanes import padded
from mcbe_model.curves.builder import Curve, switch

_ROW = ("observed_slot", "dead_share_slot", "cv_slot", "data_weight_slot", "term")
_Q_ROW = (
    "year",
    "log_q_slot",
    "walk_slots",
    "rate_slot",
    "years_risen",
    "power_slot",
    "density_curve",
    "unfished_row",
)
_LABELS = ("observation_kind", "observation_series", "observation_units", "observation_year")


def index_selectivity(population: PopulationCurves, index: Index, year: int) -> Curve:
    if index.spawners:
        return population.life.reproductive_output(year)
    if index.selectivity:
        return population.selectivity(index.selectivity, year)
    return population.caught(str(index.fleet), year)


class ObservationList:
    def __init__(self, population: PopulationCurves, terms: TermList, timings: Timings) -> None:
        self._population = population
        self._parameters = population.parameters
        self._terms = terms
        self._timings = timings
        self._rows: list[tuple[int, ...]] = []
        self._samples: list[tuple[int, int, int]] = []
        self._q_rows: list[tuple[Any, ...]] = []
        self._labels: list[tuple[str, str, str, int]] = []
        self._f_index: list[int] = []
        self.log_f_slots: list[int | None] = []
        """By catch: the slot of its F, unless that is another fleet's."""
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

    def _add_sample(self, series: Fleet | Index, row: int, year: int, selected: Curve) -> None:
        """Adds to the prediction of the row that comes next."""
        population = self._population
        per_fish = population.life.per_fish(series.units, in_year(series.weight, year), year)
        curve = population.counted(selected, series.ages) * per_fish
        self._samples.append((curve.row, row, len(self._rows)))

    def _add_fleet(self, position: int, name: str, fleet: Fleet) -> None:
        population, slot = self._population, self._parameters.slot
        term, f = self._terms.add(f"fleets.{name}", fleet.multiplier), population.fleets[name]
        fits_zeros = population.settings.compatibility.estimate_f_of_zero_catch
        for year, observed, cv in self._known(f"fleets.{name}"):
            if not (f.in_year(year) and (fits_zeros or self._parameters.inputs.values[observed] > 0)):
                continue
            self._add_sample(
                fleet, self._timings.row(AVERAGE, None, year), year, population.fleet_selectivity(name, year)
            )
            dead = slot(in_year(fleet.discard_mortality, year) if fleet.discard_mortality else None, 1)
            self._rows.append((observed, dead, cv, slot(fleet.data_weight), term))
            self._labels.append((fleet.kind, name, fleet.units.label, year))
            self._f_index.append(position * len(population.years) + population.years.index(year))
            self.log_f_slots.append(None if fleet.f_of else f.in_year(year).start)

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
        population, key, slot = self._population, f"indices.{name}", self._parameters.slot
        term, years = self._terms.add(key, index.multiplier), list[int]()
        units = population.settings.reproduction.units if index.spawners else index.units.label
        for label, observed, cv in self._known(key):
            pool = index.pool.get(label, {label: 1.0})
            for year, weight in pool.items():
                selected = index_selectivity(population, index, year) * (weight / sum(pool.values()))
                self._add_sample(index, self._timings.row(None, index, year), year, selected)
            self._rows.append((observed, slot(None, 1), cv, slot(index.data_weight), term))
            self._labels.append(("index", name, units, label))
            years.append(label)
        self._add_catchability(name, index, years)

    def _add_catchability(self, name: str, index: Index, years: list[int]) -> None:
        slot, walk, steps = self._parameters.slot, NO_SLOTS, list[int]()
        if index.q_walk and years:
            steps = index.q_walk.years_of_steps(years)
            walk = self.walks[name] = self._parameters.add_series(
                f"indices.{name}.q_walk", steps, index.q_walk
            )
        rise, density = index.q_rise, index.q_density
        rate, power = slot(rise.rate if rise else None), slot(density.power if density else None)
        for year in years:
            risen = max(min(year, rise.last_year or year) - years[0], 0) if rise else 0
            level = slot(in_year(index.log_q, year)), ends(walk[: sum(step < year for step in steps)])
            y = self._population.years.index(year)
            self._q_rows.append((y, *level, rate, risen, power, *self._density_curves(index, year)))

    def observations(self) -> Observations:
        work = (
            "observed",
            "precision",
            "multiplier",
            "scale",
            "selected",
            "misfit",
            "d_predicted",
            "d_selected",
        )
        slips, width = self._population.settings.compatibility, padded(len(self._rows))
        is_catch = np.arange(width) < len(self._f_index)
        return Observations(
            epsilon=np.where(is_catch, slips.lognormal_epsilon, slips.epsilon_of_indices),
            f_index=self._f_index,
            samples=as_spans(self._samples),
            **columns(_ROW, self._rows),
            **dict.fromkeys(work, np.ones(width)),
        )

    def catchability(self) -> Catchability:
        return Catchability(biomass=np.zeros(len(self._q_rows)), **columns(_Q_ROW, self._q_rows))

    def labels(self) -> dict[str, Any]:
        return columns(_LABELS, self._labels)
