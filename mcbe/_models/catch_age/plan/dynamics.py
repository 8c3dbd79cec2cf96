"""The arrays of mortality, of numbers at age, and of the times at which those are sampled."""

import numpy as np

from mcbe._models.catch_age.plan.first_year import initial_numbers, initial_z
from mcbe._models.catch_age.plan.fishing import NO_SLOTS
from mcbe._models.catch_age.plan.population import Population, ends
from mcbe._models.catch_age.plan.terms import TermList, columns
from mcbe._models.catch_age.schema.series import AVERAGE, MID_YEAR, Index
from mcbe_model.catch_age.abundance import Abundance
from mcbe_model.catch_age.exposure import WHOLE_YEAR, Exposure
from mcbe_model.catch_age.mortality import Mortality
from mcbe_model.catch_age.terms import NO_TERM
from mcbe_model.compiled.lanes import WIDTH, padded


def mortality(population: Population, terms: TermList) -> Mortality:
    settings, years, penalties = population.settings, population.years, population.settings.penalties
    by_fleet = np.zeros(padded(len(settings.fleets) * len(years)))
    by_age = np.zeros((len(years) + 1, padded(len(population.builder.ages))))
    fleet_years = [(name, year) for name in settings.fleets for year in years]
    capped = [
        (i, population.caught(name, year).peak().row)
        for i, (name, year) in enumerate(fleet_years)
        if penalties.fleet_f_multiplier and not settings.fleets[name].f_of
    ]
    return Mortality(
        n_years=len(years),
        log_f_slots=[ends(population.fleets[name].in_year(year)) for name, year in fleet_years],
        selectivity_curve=[
            [population.fleet_selectivity(name, year).row for year in years] for name in settings.fleets
        ],
        natural_curve=[population.life.natural_mortality(year).row for year in years],
        initial_curve=initial_z(population).row,
        first_row=0 if settings.initial.numbers else len(years),
        spawning_time_slot=population.parameters.slot(settings.reproduction.spawning_time),
        high_f=penalties.high_f_above,
        high_f_term=terms.add("penalties.high_f", penalties.high_f_multiplier),
        fleet_cap=penalties.fleet_f_above,
        fleet_cap_term=terms.add("penalties.fleet_f", penalties.fleet_f_multiplier) if capped else NO_TERM,
        **columns(("capped_f", "peak_curve"), capped),
        **dict.fromkeys(("f", "d_f"), by_fleet),
        **dict.fromkeys(("z", "d_z", "half_survival", "spawning_survival", "caught_share"), by_age),
    )


def _recruits(population: Population, year: int) -> tuple[tuple[int, int], int, tuple[int, int]]:
    """A year's deviation, the factor that applies without one, and the years whose recruits replace both."""
    rules, first = population.settings.recruitment, population.years[0]
    later = rules.later_years_mean_of if year >= population.deviation_years.stop else None
    is_in_equilibrium = year == first and not population.settings.initial.numbers
    factor = population.builder.constant(1) if is_in_equilibrium else population.recruit_factor(year)
    if later and rules.later_years_mean == "recruits":
        return ends(NO_SLOTS), factor.row, (later[0] - first, later[1] + 1 - first)
    return ends(population.deviations_over(*(later or (year, year)))), factor.row, (0, 0)


def abundance(population: Population) -> Abundance:
    years, n_ages = [*population.years, population.years.stop], len(population.builder.ages)
    width = padded(n_ages)
    by_year = ("spawners", "d_spawners", "d_curve_recruits", "recruit_factor")
    return Abundance(
        form=population.form,
        first_age=population.builder.ages[0],
        r0_curve=population.r0.row,
        steepness_curve=population.steepness.row,
        initial_curve=initial_numbers(population).row,
        starts_on_curve=bool(population.settings.initial.numbers),
        output_curve=[population.life.reproductive_output(year).row for year in years],
        phi0_curve=[population.phi0(year).row for year in years],
        own_phi0_curve=[population.own_phi0(year).row for year in years],
        centre_curve=population.centre.row,
        curve_recruits=np.zeros((len(years), 5)),
        **columns(
            ("deviation_slots", "factor_curve", "mean_years"), (_recruits(population, year) for year in years)
        ),
        is_age=np.arange(width + WIDTH) < n_ages,
        is_plus_group=np.arange(width) == n_ages - 1,
        numbers=np.zeros((len(years), width)),
        d_numbers=np.zeros((len(years), width + WIDTH)),
        **dict.fromkeys(by_year, np.zeros(padded(len(years)))),
    )


class Timings:
    """Numbers the times of year at which series sample the stock, and notes the years in which they do."""

    def __init__(self, population: Population) -> None:
        self._population = population
        self._years: dict[int, list[int]] = {}

    def of(self, timing: float | str | None, index: Index | None, year: int) -> int:
        """A series' own timing, or else its index's."""
        population = self._population
        timing = index.timing if timing is None and index else timing
        if timing == AVERAGE:
            return WHOLE_YEAR
        if timing is None and index and index.spawners:
            slot = population.parameters.slot(population.settings.reproduction.spawning_time)
        else:
            slot = population.builder.constant_slot(MID_YEAR if timing is None else float(timing))
        self._years.setdefault(slot, []).append(population.years.index(year))
        return list(self._years).index(slot) + 1

    def exposure(self) -> Exposure:
        population = self._population
        shape = (len(self._years) + 1, len(population.years), padded(len(population.builder.ages)))
        return Exposure(
            time_slot=[0, *self._years],
            years=[(0, shape[1]), *((min(years), max(years) + 1) for years in self._years.values())],
            **dict.fromkeys(("survival", "numbers", "d_numbers"), np.zeros(shape)),
        )
