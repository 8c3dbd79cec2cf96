"""The arrays of mortality, of numbers at age, and of the times at which those are sampled."""

import numpy as np

from mcbe._models.catch_age.plan.first_year import initial_numbers, initial_z
from mcbe._models.catch_age.plan.fishing import NO_SLOTS
from mcbe._models.catch_age.plan.population import PopulationCurves
from mcbe._models.catch_age.plan.terms import TermList, columns
from mcbe._models.catch_age.schema.series import AVERAGE, MID_YEAR, Index
from mcbe_model.catch_age.abundance import NO_ROW, Abundance
from mcbe_model.catch_age.exposure import Exposure
from mcbe_model.catch_age.mortality import Mortality
from mcbe_model.catch_age.spans import as_spans
from mcbe_model.catch_age.terms import NO_TERM
from mcbe_model.compiled.lanes import WIDTH, padded
from mcbe_model.vector import SlotMeans


def mortality(population: PopulationCurves, terms: TermList) -> Mortality:
    settings, years, penalties = population.settings, population.years, population.settings.penalties
    by_fleet = np.zeros(padded(len(settings.fleets) * len(years)))
    by_age = np.zeros((len(years) + 1, padded(len(population.builder.ages))))
    fleet_years = [(name, year) for name in settings.fleets for year in years]
    capped = [
        (i, population.caught(name, year).peak().row)
        for i, (name, year) in enumerate(fleet_years)
        if penalties.fleet_f_multiplier and not settings.fleets[name].f_of
    ]
    log_f = [population.fleets[name].in_year(year) for name, year in fleet_years]
    selectivity = [population.fleet_selectivity(name, year).row for name, year in fleet_years]
    return Mortality(
        n_years=len(years),
        log_f=SlotMeans.of(log_f, -np.inf),
        selectivity_curve=np.reshape(selectivity, (-1, len(years))),
        fishing=as_spans((curve, i % len(years), i) for i, curve in enumerate(selectivity) if log_f[i]),
        natural_curve=[population.life.natural_mortality(year).row for year in years],
        initial_curve=initial_z(population).row,
        first_row=0 if settings.initial.numbers else len(years),
        spawning_time_slot=population.parameters.slot(settings.reproduction.spawning_time),
        high_f=penalties.high_f_above,
        high_f_term=terms.add("penalties.high_f", penalties.high_f_multiplier),
        fleet_cap=penalties.fleet_f_above,
        fleet_cap_term=terms.add("penalties.fleet_f", penalties.fleet_f_multiplier) if capped else NO_TERM,
        **columns(("capped_f", "peak_row"), capped),
        **dict.fromkeys(("f", "d_f"), by_fleet),
        **dict.fromkeys(("z", "d_z", "half_survival", "spawning_survival"), by_age),
    )


def _recruits(population: PopulationCurves, year: int) -> tuple[range, int, tuple[int, int]]:
    """A year's deviation, the factor that applies without one, and the years whose recruits replace both."""
    rules, first = population.settings.recruitment, population.years[0]
    later = rules.later_years_mean_of if year >= population.deviation_years.stop else None
    is_in_equilibrium = year == first and not population.settings.initial.numbers
    factor = population.builder.constant(1) if is_in_equilibrium else population.recruit_factor(year)
    if later and rules.later_years_mean == "recruits":
        return NO_SLOTS, factor.row, (later[0] - first, later[1] + 1 - first)
    deviation = population.deviations_over(*(later or (year, year)))
    return deviation, NO_ROW if deviation else factor.row, (0, 0)


def abundance(population: PopulationCurves) -> Abundance:
    years, n_ages = [*population.years, population.years.stop], len(population.builder.ages)
    width = padded(n_ages)
    by_year = ("spawners", "d_spawners", "d_curve_recruits", "recruit_factor", "d_log_factor")
    deviations, factors, mean_years = zip(*(_recruits(population, year) for year in years), strict=True)
    return Abundance(
        form=population.form,
        first_age=population.builder.ages[0],
        r0_row=population.r0.row,
        steepness_row=population.steepness.row,
        initial_curve=initial_numbers(population).row,
        starts_on_curve=bool(population.settings.initial.numbers),
        output_curve=[population.life.reproductive_output(year).row for year in years],
        phi0_row=[population.phi0(year).row for year in years],
        own_phi0_row=[population.own_phi0(year).row for year in years],
        centre_row=population.centre.row,
        curve_recruits=np.zeros((len(years), 5)),
        deviation=SlotMeans.of(deviations, 0.0),
        factor_row=factors,
        mean_years=mean_years,
        is_older=np.isin(np.arange(width), range(1, n_ages)),
        is_plus_group=np.arange(width) == n_ages - 1,
        numbers=np.zeros((len(years), width)),
        d_numbers=np.zeros((len(years), width + WIDTH)),
        **dict.fromkeys(by_year, np.zeros(padded(len(years)))),
    )


class Timings:
    """Numbers the times of year at which series sample the stock, and notes the years in which they do."""

    def __init__(self, population: PopulationCurves) -> None:
        self._population = population
        self._years: dict[int, list[int]] = {}

    def row(self, timing: float | str | None, index: Index | None, year: int) -> int:
        """The row of the exposed numbers, at a series' own timing or else its index's."""
        population, y = self._population, self._population.years.index(year)
        timing = index.timing if timing is None and index else timing
        if timing == AVERAGE:
            return y
        if timing is None and index and index.spawners:
            slot = population.parameters.slot(population.settings.reproduction.spawning_time)
        else:
            slot = population.builder.constant_slot(MID_YEAR if timing is None else float(timing))
        self._years.setdefault(slot, []).append(y)
        return (list(self._years).index(slot) + 1) * len(population.years) + y

    def exposure(self) -> Exposure:
        population = self._population
        n_years, width = len(population.years), padded(len(population.builder.ages))
        return Exposure(
            time_slot=[0, *self._years],
            years=[(0, n_years), *((min(years), max(years) + 1) for years in self._years.values())],
            **dict.fromkeys(("numbers", "d_numbers"), np.zeros(((len(self._years) + 1) * n_years, width))),
        )
