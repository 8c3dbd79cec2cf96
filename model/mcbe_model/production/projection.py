"""One year of a stock's biomass under a given F or a given catch, for many replicates."""

from mcbe_model.compiled.jit import entry
from mcbe_model.compiled.struct import Reals, Reals2, Struct
from mcbe_model.production.dynamics import fish, solve_f

RESULTS = ("f", "capped", "catch", "mean_biomass", "next_biomass")
"""The rows of the result."""
_F, _CAPPED, _CATCH, _MEAN, _NEXT = range(len(RESULTS))


class Year(Struct):
    """The replicates' state and one year's control. Every array is by replicate."""

    biomass: Reals
    """On 1 January."""
    r: Reals
    k: Reals
    is_by_f: bool
    """Whether `value` is an F, and not a catch."""
    value: Reals
    max_f: float


@entry
def advance(year: Year, result: Reals2) -> None:
    """Fills `result`, by quantity and replicate."""
    for i in range(len(year.biomass)):
        biomass, r, k, f, is_capped = year.biomass[i], year.r[i], year.k[i], year.value[i], False
        if not year.is_by_f:
            f, is_capped = solve_f(biomass, r, k, year.value[i], year.max_f)
        mean, last, _, _, _ = fish(biomass, r, k, f)
        result[_F, i], result[_CAPPED, i], result[_CATCH, i] = f, is_capped, f * mean
        result[_MEAN, i], result[_NEXT, i] = mean, last
