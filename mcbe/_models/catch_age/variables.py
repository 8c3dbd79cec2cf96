"""What the catch-age model stores for each trial."""

from dataclasses import replace

from mcbe._models.catch_age.schema.life_history import POPULATION
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.protocol import Variable
from mcbe._models.status import MsstRule
from mcbe._models.variables import PER_YEAR, RATIO, common_variables

LAST_DEVIATION = Variable((), "log recruitment deviation that later ones go on from", RATIO)
F_SUM = Variable((), "sum of the fleets' F in one unit of F, at their current shares", RATIO)


def population_variables(
    *, spawners: str, biomass: str, landings: str, form: str, max_f: float, when: str = "in the last year"
) -> dict[str, Variable]:
    """The variables that equilibria and projections need. The first three arguments are units."""
    proxy_recruits = "mean recruits that scale the proxies; NaN where equilibrium recruits do"
    return {
        "r0": Variable((), "unfished recruits, without bias correction", "fish", attrs={"form": form}),
        "steepness": Variable((), "steepness; 1 for mean recruitment", RATIO),
        "sigma_r": Variable((), "standard deviation of log recruitment", RATIO),
        "autocorrelation": Variable((), "autocorrelation of log recruitment", RATIO),
        "bias_correction": Variable((), "bias correction of recruitment", RATIO),
        "m": Variable((), "constant natural mortality; NaN if the assessment names none", PER_YEAR),
        "spawning_time": Variable((), "share of the year that has passed at spawning", RATIO),
        "ssb_unfished": Variable((), "equilibrium spawners without fishing", spawners),
        "b_unfished": Variable((), "equilibrium biomass without fishing", biomass),
        "proxy_recruits": Variable((), proxy_recruits, "fish", attrs={"max_f": max_f}),
        "next_numbers": Variable(("age",), "numbers on 1 January after the last year", "fish"),
        "natural_mortality": Variable(("age",), f"natural mortality {when}", PER_YEAR),
        "weight": Variable(("age",), f"weight of one fish {when}", biomass),
        "reproductive_output": Variable(("age",), f"reproductive output of one fish {when}", spawners),
        "fleet_selectivity": Variable(
            ("fleet", "age"), "each fleet's F at age per unit of F, at its current share", RATIO
        ),
        "fleet_share": Variable(("fleet",), "each fleet's share of the sum of their current F", RATIO),
        "fleet_weight": Variable(("fleet", "age"), f"weight of one fish caught {when}", landings),
    }


def further_variables(spawners: str, landings: str) -> dict[str, Variable]:
    """The benchmarks and yearly results that a model with ages has beyond the common ones. The arguments are units."""
    return {
        "r_msy": Variable((), "recruits at MSY", "fish"),
        "f_proxy": Variable(("proxy",), "F of each proxy; NaN if it is not reached", PER_YEAR),
        "ssb_proxy": Variable(("proxy",), "spawners at each proxy", spawners),
        "yield_proxy": Variable(("proxy",), "landings at each proxy", landings),
        "recruits": Variable(("year",), "recruits", "fish"),
        "static_spr": Variable(("year",), "spawning potential ratio under each year's mortality", RATIO),
        "landings": Variable(("year",), "landings of all fleets", landings),
    }


def followed_fleets(settings: CatchAgeSettings) -> list[str]:
    """The landing fleet whose effort each fleet's discards go with; empty where there is none."""
    landing = [name for name, fleet in settings.fleets.items() if fleet.kind == "landings"]
    return [
        fleet.follows or (fleet.f_of if fleet.kind == "discards" and fleet.f_of in landing else "")
        for fleet in settings.fleets.values()
    ]


def projection_variables(settings: CatchAgeSettings) -> dict[str, Variable]:
    """The variables that only projections read. Stores of versions before 0.2 lack them."""
    deviations, fleets = settings.recruitment.deviations, settings.fleets.values()
    year = {"year": deviations.years[1]} if deviations and not deviations.fixed else {}
    variables = {"last_deviation": replace(LAST_DEVIATION, attrs=year), "f_sum": F_SUM}
    if any(fleet.kind == "discards" for fleet in fleets):
        variables["discard_mortality"] = Variable(("fleet",), "share of the released fish that die", RATIO)
    if any(fleet.released for fleet in fleets):
        variables["released_share"] = Variable(("fleet", "age"), "share of the catch that is released", RATIO)
    if POPULATION in settings.growth and settings.growth[POPULATION].has_spread:
        variables["length_sd"] = Variable(("age",), "standard deviation of length", settings.units.length)
    if not isinstance(settings.benchmarks.reported_f, str):
        variables["f_weights"] = Variable(("age",), "weight of each age in the last year's mean F", RATIO)
    return variables


def trial_variables(settings: CatchAgeSettings) -> dict[str, Variable]:
    spawners = settings.reproduction.units
    biomass, landings = settings.units.biomass.label, settings.units.landings.label
    rules = settings.benchmarks
    share = (
        f"({rules.msst})" if isinstance(rules.msst, str) else rules.msst.same_as or f"{rules.msst.value:g}"
    )
    threshold = MsstRule(share)
    if rules.min_spawners:
        amount = rules.min_spawners.same_as or f"{rules.min_spawners.value:.10g}"
        threshold = MsstRule(f"{amount} {spawners}", is_absolute=True)
    common = common_variables(
        spawners=spawners,
        biomass=biomass,
        landings=landings,
        limit=rules.limit,
        msst=threshold,
    )
    conventions = "; ".join(rules.conventions(settings.years[1]))
    common["f_current"] = replace(
        common["f_current"], attrs={"conventions": conventions, "years": rules.current_years}
    )
    if rules.reported_f != "apical":
        common["f_reported"] = Variable(("year",), rules.f_basis, PER_YEAR)
        common["fleet_f"] = Variable(
            ("fleet",), "each fleet's part of one unit of F, at its current share", RATIO
        )
    if POPULATION in settings.growth:
        common["mean_length"] = Variable(("age",), "length in the last year", settings.units.length)
    if settings.recruitment.phi0_year is not None:
        common["curve_phi0"] = Variable(
            (), "unfished spawners per recruit that the spawner-recruit curve uses"
        )
    first, last = rules.life_history_years or (None, None)
    when = (
        "in the last year"
        if first is None
        else f"in {last}"
        if first == last
        else f"averaged over {first}-{last}"
    )
    units = {"spawners": spawners, "biomass": biomass, "landings": landings}
    population = population_variables(**units, form=settings.recruitment.form, max_f=rules.max_f, when=when)
    if rules.catch_weight == "own":
        population["fleet_weight"] = replace(population["fleet_weight"], attrs={"catch_weight": "own"})
    return {
        **common,
        **population,
        **projection_variables(settings),
        **further_variables(spawners, landings),
        "f_fleet": Variable(("fleet", "year"), "F of each fleet, which multiplies its selectivity", PER_YEAR),
        "selectivity": Variable(("curve", "age"), "selectivity curves", RATIO),
    }
