"""The curves and parameters that the population's stages share: recruitment, selectivity and each fleet's F."""

from mcbe._assessment.schema.base import in_year
from mcbe._models.catch_age.plan.fishing import NO_SLOTS, add_fleet
from mcbe._models.catch_age.plan.life_history import LifeHistory
from mcbe._models.catch_age.plan.parameters import Parameters
from mcbe._models.catch_age.plan.selectivity import Selectivities
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe_model import recruitment
from mcbe_model.curves.builder import Curve, exp, log, logistic
from mcbe_model.curves.life_history import equilibrium_recruits, spawners_per_recruit, survivors

_LEAST_VARIANCE = 1e-20
"""Deviations start at 0, where a standard deviation has no derivative."""


def whole_span(span: tuple[int, int]) -> range:
    return range(span[0], span[1] + 1)


def ends(slots: range) -> tuple[int, int]:
    return slots.start, slots.stop


class PopulationCurves:
    def __init__(self, settings: CatchAgeSettings, parameters: Parameters) -> None:
        self.settings = settings
        self.parameters = parameters
        self.builder = parameters.builder
        self.years = whole_span(settings.years)
        self.life = LifeHistory(settings, parameters)
        self.selectivities = Selectivities(settings, parameters, self.life)

        rules, first_ages, number = settings.recruitment, settings.initial.deviations, parameters.number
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
        own = {
            name: add_fleet(settings, parameters, name)
            for name, fleet in settings.fleets.items()
            if not fleet.f_of
        }
        self.fleets = {name: own[fleet.f_of or name] for name, fleet in settings.fleets.items()}

        self.spawning_time = number(settings.reproduction.spawning_time)
        self.form = recruitment.FORMS[rules.form]
        self.r0 = exp(number(rules.log_r0 or rules.log_s0))
        if rules.log_s0:
            self.r0 /= self.phi0(self.years[-1])
        self.steepness = number(rules.steepness, otherwise=1)
        """As the kernels take it: for a Ricker curve, its exponent."""
        if rules.form == "ricker" and rules.true_steepness:
            self.steepness = 1.25 * log(5 * self.steepness)
        self.sigma = number(rules.sigma)
        if rules.sigma_from:
            variance = self.builder.variance(self.deviations_over(*rules.sigma_from))
            self.sigma = (variance + _LEAST_VARIANCE) ** 0.5
        self.bias = (
            number(rules.bias_correction) if rules.bias_correction else exp(self.sigma * self.sigma / 2)
        )

    def selectivity(self, periods: dict[int, str], year: int) -> Curve:
        return self.selectivities.curve(in_year(periods, year), year)

    def caught(self, name: str, year: int) -> Curve:
        """A fleet's selectivity before any fish are released."""
        fleet = self.settings.fleets[name]
        return (
            self.selectivity(fleet.selectivity, year)
            if fleet.selectivity
            else self.caught(str(fleet.f_of), year)
        )

    def fleet_selectivity(self, name: str, year: int) -> Curve:
        """What a fleet kills with each unit of its F."""
        fleet, caught = self.settings.fleets[name], self.caught(name, year)
        if fleet.released:
            return caught * (1 - self.life.column(fleet.released.column, year))
        if fleet.selectivity:
            return caught
        released = self.settings.fleets[str(fleet.f_of)].released
        assert released is not None
        return caught * (self.life.column(released.column, year) * self.parameters.number(released.mortality))

    def counted(self, curve: Curve, ages: tuple[int, int] | None) -> Curve:
        return curve * self.builder.within(*ages) if ages and ages != self.settings.ages else curve

    def deviations_over(self, first: int, last: int) -> range:
        start = self.deviation_years.start
        return self.deviation_slots[max(first - start, 0) : max(last + 1 - start, 0)]

    def recruit_factor(self, year: int) -> Curve:
        """What multiplies the curve's recruits in a year without a deviation."""
        early, number = self.settings.recruitment.early_years, self.parameters.number
        if not early or year >= self.deviation_years.start:
            return self.bias
        return logistic(number(early.logit)) * early.maximum if early.logit else number(early.multiplier)

    def own_phi0(self, year: int) -> Curve:
        """Unfished spawners per recruit under that year's life history."""
        mortality, output = self.life.natural_mortality(year), self.life.reproductive_output(year)
        return spawners_per_recruit(mortality, self.spawning_time, output)

    def phi0(self, year: int) -> Curve:
        """The unfished spawners per recruit that the curve uses for that year's spawners."""
        chosen = self.settings.recruitment.phi0_year
        return self.own_phi0(year if chosen is None else chosen)

    def unfished_numbers(self) -> Curve:
        year = self.years[0]
        is_own = self.settings.recruitment.phi0_year is None
        spr = self.builder.constant(1) if is_own else self.own_phi0(year) / self.phi0(year)
        recruits = equilibrium_recruits(self.form, self.r0, spr, self.steepness, self.bias)
        return recruits * survivors(self.life.natural_mortality(year))
