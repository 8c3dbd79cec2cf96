"""What the catch-age model stores for each trial."""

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
    common = common_variables(
        spawners=spawners,
        biomass=biomass,
        landings=landings,
        limit=rules.limit,
        msst=f"{share} × spawners at {rules.limit}",
    )
    curve = {"form": settings.recruitment.form}
    return common | {
        "r0": Variable((), "unfished recruits, without bias correction", "fish", attrs=curve),
        "steepness": Variable((), "steepness; 1 for mean recruitment", RATIO),
        "sigma_r": Variable((), "standard deviation of log recruitment", RATIO),
        "autocorrelation": Variable((), "autocorrelation of log recruitment", RATIO),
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
        "f_fleet": Variable(("fleet", "year"), "F of each fleet, which multiplies its selectivity", PER_YEAR),
        "selectivity": Variable(("curve", "age"), "selectivity curves", RATIO),
        "next_numbers": Variable(("age",), "numbers on 1 January after the last year", "fish"),
        "natural_mortality": Variable(("age",), "natural mortality in the last year", PER_YEAR),
        "weight": Variable(("age",), "weight of one fish in the last year", biomass),
        "reproductive_output": Variable(
            ("age",), "reproductive output of one fish in the last year", spawners
        ),
        "fleet_selectivity": Variable(
            ("fleet", "age"), "each fleet's F at age per unit of apical F, at its current share", RATIO
        ),
        "fleet_share": Variable(("fleet",), "each fleet's share of the sum of their current F", RATIO),
        "fleet_weight": Variable(("fleet", "age"), "weight of one fish caught in the last year", landings),
    }
