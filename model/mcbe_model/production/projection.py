"""Projects biomass under a given F or a given catch."""

from mcbe_model.compiled.jit import entry
from mcbe_model.compiled.struct import Integers, Reals, Reals2, Reals3, Struct
from mcbe_model.production.dynamics import fish, solve_f

STATE = ("f", "capped", "biomass", "catch", "catch_at_limit")
"""The rows of the result."""
_F, _CAPPED, _BIOMASS, _CATCH, _CATCH_AT_LIMIT = range(len(STATE))


class Replicates(Struct):
    biomass: Reals
    """By replicate, like the next two: at the start of the first year."""
    r: Reals
    k: Reals
    is_by_f: Integers
    """By year: whether `value` is an F, and not a catch."""
    value: Reals2
    """By year and replicate."""
    limit: Reals
    """By replicate: the F at which each year's catch is also worked out; empty for none."""
    max_f: float


@entry
def project(replicates: Replicates, result: Reals3) -> None:
    """Fills `result`, by quantity, year and replicate."""
    for i in range(len(replicates.biomass)):
        biomass, r, k = replicates.biomass[i], replicates.r[i], replicates.k[i]
        for y in range(len(replicates.is_by_f)):
            f, is_capped = replicates.value[y, i], False
            if not replicates.is_by_f[y]:
                f, is_capped = solve_f(biomass, r, k, replicates.value[y, i], replicates.max_f)
            result[_F, y, i], result[_CAPPED, y, i], result[_BIOMASS, y, i] = f, is_capped, biomass
            if len(replicates.limit):
                result[_CATCH_AT_LIMIT, y, i] = (
                    replicates.limit[i] * fish(biomass, r, k, replicates.limit[i])[0]
                )
            mean, biomass, _, _, _ = fish(biomass, r, k, f)
            result[_CATCH, y, i] = f * mean
