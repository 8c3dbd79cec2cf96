"""The arrays of the population's stages: mortality, recruitment and the first year's numbers."""

import numpy as np

from mcbe._assessment.schema.base import in_year
from mcbe._models.catch_age.plan.fishing import NO_SLOTS, add_fleet
from mcbe._models.catch_age.plan.life_history import LifeHistory
from mcbe._models.catch_age.plan.parameters import Parameters
from mcbe._models.catch_age.plan.selectivity import Selectivities
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe_model import recruitment
from mcbe_model.catch_age.abundance import Abundance
from mcbe_model.catch_age.mortality import Mortality
from mcbe_model.compiled.lanes import WIDTH, padded
from mcbe_model.curves.builder import Curve, exp, switch
from mcbe_model.curves.life_history import equilibrium_recruits, spawners_per_recruit, survivors

_EARLY_YEARS = 3


def whole_span(span: tuple[int, int]) -> range:
    return range(span[0], span[1] + 1)


def ends(slots: range) -> tuple[int, int]:
    return slots.start, slots.stop


class Population:
    def __init__(self, settings: CatchAgeSettings, parameters: Parameters) -> None:
        self.settings = settings
        self.parameters = parameters
        self.builder = parameters.builder
        self.years = whole_span(settings.years)
        self.life = LifeHistory(settings, parameters)
        self.selectivities = Selectivities(settings, parameters, self.life)

        rules, first_ages = settings.recruitment, settings.initial.deviations
        self.form = recruitment.FORMS[rules.form]
        self.r0 = exp(parameters.number(rules.log_r0))
        self.steepness = parameters.number(rules.steepness, otherwise=1)
        self.sigma = parameters.number(rules.sigma)
        self.bias = (
            parameters.number(rules.bias_correction)
            if rules.bias_correction
            else exp(self.sigma * self.sigma / 2)
        )
        self.spawning_time = parameters.number(settings.reproduction.spawning_time)

        self.deviation_years = self.deviation_slots = self.initial_slots = NO_SLOTS
        self.centre = self.builder.constant(0)
        if deviations := rules.deviations:
            self.deviation_years = whole_span(deviations.years)
            self.deviation_slots = parameters.add_series(
                "recruitment.deviations", self.deviation_years, deviations, fixed=deviations.fixed
            )
            if not deviations.fixed:
                self.centre = self.builder.mean(self.deviation_slots)
        if first_ages:
            older = self.builder.ages[1:]
            self.initial_slots = parameters.add_series(
                "initial.deviations", older, first_ages, fixed=first_ages.fixed
            )
        self.fleets = {name: add_fleet(settings, parameters, name) for name in settings.fleets}

    def selectivity(self, periods: dict[int, str], year: int) -> Curve:
        return self.selectivities.curve(in_year(periods, year), year)

    def deviations_over(self, first: int, last: int) -> range:
        start = self.deviation_years.start
        return self.deviation_slots[max(first - start, 0) : max(last + 1 - start, 0)]

    def _deviations_in(self, year: int) -> range:
        later = self.settings.recruitment.later_years_mean_of
        return self.deviations_over(*(later if later and year >= self.deviation_years.stop else (year, year)))

    def phi0(self, year: int) -> Curve:
        mortality, output = self.life.natural_mortality(year), self.life.reproductive_output(year)
        return spawners_per_recruit(mortality, self.spawning_time, output)

    def unfished_numbers(self) -> Curve:
        recruits = equilibrium_recruits(
            self.form, self.r0, self.builder.constant(1), self.steepness, self.bias
        )
        return recruits * survivors(self.life.natural_mortality(self.years[0]))

    def _early_f(self, name: str) -> Curve:
        fleet, chosen = self.fleets[name], self.settings.initial.mean_years.get(name)
        slots = fleet.over(*chosen) if chosen else fleet.slots[:_EARLY_YEARS]
        return exp(self.builder.mean(slots)) if slots else self.builder.constant(0)

    def _initial_z(self) -> Curve:
        initial, year, zero = self.settings.initial, self.years[0], self.builder.constant(0)
        at_age = self.selectivities.curve(initial.selectivity, year) if initial.selectivity else zero
        for name in initial.fleets or ():
            early = self._early_f(self.settings.compatibility.initial_f_from.get(name, name))
            at_age += early * self.selectivity(self.settings.fleets[name].selectivity, year)
        if initial.fleets and initial.f:
            at_age /= sum(map(self._early_f, initial.fleets), zero)
        return (
            self.life.natural_mortality(year)
            + self.parameters.number(initial.f or initial.f_multiple) * at_age
        )

    def _initial_numbers(self) -> Curve:
        year, z = self.years[0], self._initial_z()
        spr = spawners_per_recruit(z, self.spawning_time, self.life.reproductive_output(year)) / self.phi0(
            year
        )
        bias = self.builder.constant(1) if year in self.deviation_years else self.bias
        numbers = equilibrium_recruits(self.form, self.r0, spr, self.steepness, bias) * survivors(z)
        if not self.initial_slots:
            return numbers
        second_age = self.builder.ages[1]
        return numbers * exp(
            switch(self.builder.age, second_age, 0, self.builder.table(self.initial_slots, second_age))
        )

    def mortality(self, high_f_term: int) -> Mortality:
        by_fleet = np.zeros(padded(len(self.fleets) * len(self.years)))
        by_age = np.zeros((len(self.years) + 1, padded(len(self.builder.ages))))
        return Mortality(
            n_years=len(self.years),
            log_f_slots=[ends(fleet.in_year(year)) for fleet in self.fleets.values() for year in self.years],
            selectivity_curve=[
                [self.selectivity(fleet.selectivity, year).row for year in self.years]
                for fleet in self.settings.fleets.values()
            ],
            natural_curve=[self.life.natural_mortality(year).row for year in self.years],
            initial_curve=self._initial_z().row,
            spawning_time_slot=self.parameters.slot(self.settings.reproduction.spawning_time),
            high_f=self.settings.penalties.high_f_above,
            high_f_term=high_f_term,
            **dict.fromkeys(("f", "d_f"), by_fleet),
            **dict.fromkeys(("z", "d_z", "half_survival", "spawning_survival", "caught_share"), by_age),
        )

    def abundance(self) -> Abundance:
        years, width = [*self.years, self.years[-1]], padded(len(self.builder.ages))
        return Abundance(
            form=self.form,
            first_age=self.builder.ages[0],
            r0_curve=self.r0.row,
            steepness_curve=self.steepness.row,
            bias_curve=self.bias.row,
            initial_curve=self._initial_numbers().row,
            output_curve=[self.life.reproductive_output(year).row for year in years],
            phi0_curve=[self.phi0(year).row for year in years],
            deviation_slots=[ends(self._deviations_in(year)) for year in (*self.years, self.years.stop)],
            centre_curve=self.centre.row,
            curve_recruits=np.zeros((len(years), 5)),
            **dict.fromkeys(("numbers", "d_numbers"), np.zeros((len(years), width + WIDTH))),
            **dict.fromkeys(("spawners", "d_spawners", "recruit_factor"), np.zeros(len(years))),
            **dict.fromkeys(("exposed", "d_exposed"), np.zeros((2, len(self.years), width))),
        )
