"""What the catch-age model adds to a trial's variables for a base fit."""

from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.protocol import Variable
from mcbe._models.variables import FIT_COORDINATES, FIT_VARIABLES, PER_YEAR, RATIO

_AT_AGE = ("year", "age")


def base_variables(settings: CatchAgeSettings) -> dict[str, Variable]:
    """The variables that only a base fit has. Observations are labelled by `observation_*`, and cells by `cell_*`."""
    units = settings.units
    return FIT_VARIABLES | {
        "numbers": Variable(_AT_AGE, "numbers on 1 January", "fish"),
        "m_at_age": Variable(_AT_AGE, "natural mortality", PER_YEAR),
        "z_at_age": Variable(_AT_AGE, "total mortality", PER_YEAR),
        "initial_z": Variable(("age",), "total mortality of the first year's equilibrium", PER_YEAR),
        "weight_at_age": Variable(_AT_AGE, "weight of one fish", units.biomass.label),
        "output_at_age": Variable(_AT_AGE, "reproductive output of one fish", settings.reproduction.units),
        "selectivity_at_age": Variable(("curve", *_AT_AGE), "selectivity curves", RATIO),
        "f_at_age": Variable(("fleet", *_AT_AGE), "each fleet's F times its selectivity", PER_YEAR),
        "catch_at_age": Variable(("fleet", *_AT_AGE), "landings or dead discards", "fish"),
        "catch_weight_at_age": Variable(
            ("fleet", *_AT_AGE), "weight of one fish caught", units.landings.label
        ),
        "expected_recruits": Variable(("year",), "recruits on the curve, without bias correction", "fish"),
        "phi0": Variable(("year",), "unfished spawners per recruit, under each year's life history"),
        "observed_proportion": Variable(("cell",), "observed proportion", RATIO),
        "predicted_proportion": Variable(("cell",), "predicted proportion", RATIO),
        "sample_size": Variable(("cell",), "sample size n of the cell's row; 0 if the row is not fitted"),
        "effective_sample_size": Variable(("cell",), "multinomial sample size with the same variance"),
        "concentration": Variable(
            ("cell",), "Dirichlet-multinomial concentration; NaN for other likelihoods"
        ),
    }


BASE_COORDINATES = FIT_COORDINATES | {
    "cell_kind": Variable(("cell",), "age or length", dtype="str"),
    "cell_series": Variable(("cell",), "composition", dtype="str"),
    "cell_year": Variable(("cell",), "year of the composition", dtype="int64"),
    "cell_bin": Variable(("cell",), "age, or mid-point of the length bin"),
}
