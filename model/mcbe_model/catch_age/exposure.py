"""The fish that a series can sample: over the whole year, or at one time of it."""

from mcbe_model.catch_age.abundance import Abundance
from mcbe_model.catch_age.mortality import Mortality, surviving, z_row
from mcbe_model.compiled.jit import kernel
from mcbe_model.compiled.lanes import lanes
from mcbe_model.compiled.struct import Integers, Integers2, Reals2, Struct
from mcbe_model.vector import Vector


class Exposure(Struct):
    """The fish exposed to sampling: over the whole year, then at each time of year at which something is sampled.

    The whole year's average numbers are also the catch per unit of F at full selection.
    """

    time_slot: Integers
    years: Integers2
    """The range of years in which each timing is used."""
    numbers: Reals2
    """The exposed fish, by timing·n_years + year, and age."""
    d_numbers: Reals2
    """The adjoint of `numbers`. The backward pass leaves it 0."""


@kernel
def exposed_numbers(exposure: Exposure, abundance: Abundance, mortality: Mortality, vector: Vector) -> None:
    """Fills the exposed fish: N·e^(−t·Z) at the time t, and N·(1 − e^−Z)/Z over the year (Baranov's equation)."""
    z, half, numbers = mortality.z, mortality.half_survival, abundance.numbers
    for a in lanes(z.shape[1]):
        for y in range(mortality.n_years):
            exposure.numbers[y, a] = numbers[y, a] * (1.0 - half[y, a] * half[y, a]) / z[y, a]
        for k in range(1, len(exposure.time_slot)):
            time = vector.value[exposure.time_slot[k]]
            for y in range(exposure.years[k, 0], exposure.years[k, 1]):
                row = z_row(mortality, y)
                alive = surviving(z[row, a], half[row, a], time)
                exposure.numbers[k * mortality.n_years + y, a] = numbers[y, a] * alive


@kernel
def exposed_numbers_adjoint(
    exposure: Exposure, abundance: Abundance, mortality: Mortality, vector: Vector
) -> None:
    """The adjoint of `exposed_numbers`. It starts the adjoints of numbers and of Z, to which later stages add."""
    z, half, numbers = mortality.z, mortality.half_survival, abundance.numbers
    for a in lanes(z.shape[1]):
        for y in range(mortality.n_years):
            d_dead, alive = exposure.d_numbers[y, a] / z[y, a], half[y, a] * half[y, a]
            abundance.d_numbers[y, a] = d_dead * (1.0 - alive)
            mortality.d_z[y, a] = d_dead * (numbers[y, a] * alive - exposure.numbers[y, a])
            exposure.d_numbers[y, a] = 0.0
        mortality.d_z[mortality.n_years, a] = 0.0
        for k in range(1, len(exposure.time_slot)):
            time = vector.value[exposure.time_slot[k]]
            for y in range(exposure.years[k, 0], exposure.years[k, 1]):
                row, place = z_row(mortality, y), k * mortality.n_years + y
                d_alive = exposure.d_numbers[place, a] * surviving(z[row, a], half[row, a], time)
                abundance.d_numbers[y, a] += d_alive
                mortality.d_z[row, a] -= time * d_alive * numbers[y, a]
                exposure.d_numbers[place, a] = 0.0
