"""The fish that a series can sample: over the whole year, or at one time of it."""

from mcbe_model.catch_age.abundance import Abundance
from mcbe_model.catch_age.mortality import Mortality, surviving, z_row
from mcbe_model.compiled.jit import kernel
from mcbe_model.compiled.lanes import lanes
from mcbe_model.compiled.struct import Integers, Integers2, Reals3, Struct
from mcbe_model.vector import Vector

WHOLE_YEAR = 0
"""The timing of the year's average numbers, which are also the catch per unit of F at full selection."""


class Exposure(Struct):
    """By timing: WHOLE_YEAR, then each time of year at which something is sampled."""

    time_slot: Integers
    years: Integers2
    """The range of years in which it is."""
    survival: Reals3
    numbers: Reals3
    d_numbers: Reals3


@kernel
def exposed_numbers(exposure: Exposure, abundance: Abundance, mortality: Mortality, vector: Vector) -> None:
    width = mortality.z.shape[1]
    for y in range(mortality.n_years):
        for a in lanes(width):
            exposure.numbers[WHOLE_YEAR, y, a] = abundance.numbers[y, a] * mortality.caught_share[y, a]
            exposure.d_numbers[WHOLE_YEAR, y, a] = abundance.d_numbers[y, a] = 0.0
    for k in range(1, len(exposure.time_slot)):
        time = vector.value[exposure.time_slot[k]]
        for y in range(exposure.years[k, 0], exposure.years[k, 1]):
            row = z_row(mortality, y)
            for a in lanes(width):
                alive = surviving(mortality.z[row, a], mortality.half_survival[row, a], time)
                exposure.survival[k, y, a] = alive
                exposure.numbers[k, y, a] = abundance.numbers[y, a] * alive
                exposure.d_numbers[k, y, a] = 0.0


@kernel
def exposed_numbers_adjoint(
    exposure: Exposure, abundance: Abundance, mortality: Mortality, vector: Vector
) -> None:
    width = mortality.z.shape[1]
    for y in range(mortality.n_years):
        for a in lanes(width):
            d_average = exposure.d_numbers[WHOLE_YEAR, y, a]
            half, share = mortality.half_survival[y, a], mortality.caught_share[y, a]
            abundance.d_numbers[y, a] += d_average * share
            mortality.d_z[y, a] += (
                d_average * abundance.numbers[y, a] * (half * half - share) / mortality.z[y, a]
            )
    for k in range(1, len(exposure.time_slot)):
        time = vector.value[exposure.time_slot[k]]
        for y in range(exposure.years[k, 0], exposure.years[k, 1]):
            row = z_row(mortality, y)
            for a in lanes(width):
                d_alive = exposure.d_numbers[k, y, a]
                abundance.d_numbers[y, a] += d_alive * exposure.survival[k, y, a]
                mortality.d_z[row, a] -= time * d_alive * exposure.numbers[k, y, a]
