"""What the catch-age model stores for each trial."""

from dataclasses import replace

from mcbe._models.catch_age.schema.life_history import POPULATION
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.protocol import Variable
from mcbe._models.variables import PER_YEAR, RATIO, common_variables


def trial_variables(settings: CatchAgeSettings) -> dict[str, Variable]:
    spawners = settings.reproduction.units
    biomass, landings = settings.units.biomass.label, settings.units.landings.label
    rules = settings.benchmarks
    share = (
        f"({rules.msst})" if isinstance(rules.msst, str) else rules.msst.same_as or f"{rules.msst.value:g}"
    )
    threshold = f"{share} × spawners at {rules.limit}"
    if rules.min_spawners:
        threshold = f"{rules.min_spawners.same_as or f'{rules.min_spawners.value:.10g}'} {spawners}"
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
    if rules.min_spawners:
        common["msst"] = replace(common["msst"], attrs=common["msst"].attrs | {"is_absolute": 1})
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
    continues = {"continues": int(settings.recruitment.later_years_mean_of is None)}
    weighing = {"catch_weight": "own"} if rules.catch_weight == "own" else {}
    curve = {"form": settings.recruitment.form}
    return common | {
        "r0": Variable((), "unfished recruits, without bias correction", "fish", attrs=curve),
        "steepness": Variable((), "steepness; 1 for mean recruitment", RATIO),
        "sigma_r": Variable((), "standard deviation of log recruitment", RATIO),
        "autocorrelation": Variable((), "autocorrelation of log recruitment", RATIO, attrs=continues),
        "bias_correction": Variable((), "bias correction of recruitment", RATIO),
        "m": Variable((), "constant natural mortality; NaN if the assessment names none", PER_YEAR),
        "spawning_time": Variable((), "share of the year that has passed at spawning", RATIO),
        "r_msy": Variable((), "recruits at MSY", "fish"),
        "ssb_unfished": Variable((), "equilibrium spawners without fishing", spawners),
        "b_unfished": Variable((), "equilibrium biomass without fishing", biomass),
        "proxy_recruits": Variable(
            (),
            "mean recruits that scale the proxies; NaN where equilibrium recruits do",
            "fish",
            attrs={"max_f": rules.max_f},
        ),
        "f_proxy": Variable(("proxy",), "F of each proxy; NaN if it is not reached", PER_YEAR),
        "ssb_proxy": Variable(("proxy",), "spawners at each proxy", spawners),
        "yield_proxy": Variable(("proxy",), "landings at each proxy", landings),
        "recruits": Variable(("year",), "recruits", "fish"),
        "static_spr": Variable(("year",), "spawning potential ratio under each year's mortality", RATIO),
        "landings": Variable(("year",), "landings of all fleets", landings),
        "f_fleet": Variable(("fleet", "year"), "F of each fleet, which multiplies its selectivity", PER_YEAR),
        "selectivity": Variable(("curve", "age"), "selectivity curves", RATIO),
        "next_numbers": Variable(("age",), "numbers on 1 January after the last year", "fish"),
        "natural_mortality": Variable(("age",), f"natural mortality {when}", PER_YEAR),
        "weight": Variable(("age",), f"weight of one fish {when}", biomass),
        "reproductive_output": Variable(("age",), f"reproductive output of one fish {when}", spawners),
        "fleet_selectivity": Variable(
            ("fleet", "age"), "each fleet's F at age per unit of F, at its current share", RATIO
        ),
        "fleet_share": Variable(("fleet",), "each fleet's share of the sum of their current F", RATIO),
        "fleet_weight": Variable(
            ("fleet", "age"), f"weight of one fish caught {when}", landings, attrs=weighing
        ),
    }
