"""Catchability: q = e^(log q + steps so far) · (1 + rate·years) · (unfished biomass/biomass)^power."""

import math

from mcbe_model.catch_age.abundance import Abundance
from mcbe_model.catch_age.observations import Observations
from mcbe_model.compiled.jit import kernel
from mcbe_model.compiled.lanes import fma, lanes, spread, total
from mcbe_model.compiled.struct import Integers, Integers2, Reals, Struct
from mcbe_model.curves.program import Curves
from mcbe_model.vector import Vector


class Catchability(Struct):
    """The parts of catchability. Each array has one item for each observation of an index."""

    year: Integers
    log_q_slot: Integers
    walk_slots: Integers2
    rate_slot: Integers
    years_risen: Reals
    power_slot: Integers
    density_curve: Integers
    """The weight of the ages that count as biomass; −1 where q does not depend on it."""
    unfished_row: Integers
    biomass: Reals


@kernel
def catchability(
    q: Catchability, observations: Observations, abundance: Abundance, curves: Curves, vector: Vector
) -> None:
    """Fills each index observation's q, in index units for a unit of selected stock, by the equation above."""
    level, last_log_q = 1.0, 0.0
    for j in range(len(q.log_q_slot)):
        log_q = vector.value[q.log_q_slot[j]]
        for step in range(q.walk_slots[j, 0], q.walk_slots[j, 1]):
            log_q += vector.value[step]
        if q.density_curve[j] >= 0:
            biomass = spread(0.0)
            for a in lanes(curves.n_ages):
                biomass = fma(abundance.numbers[q.year[j], a], curves.value[q.density_curve[j], a], biomass)
            q.biomass[j] = total(biomass)
            log_q += vector.value[q.power_slot[j]] * math.log(
                curves.value[q.unfished_row[j], 0] / q.biomass[j]
            )
        if log_q != last_log_q:
            level, last_log_q = math.exp(log_q), log_q
        observations.scale[len(observations.f_index) + j] = level * (
            1.0 + vector.value[q.rate_slot[j]] * q.years_risen[j]
        )


@kernel
def catchability_adjoint(
    q: Catchability, observations: Observations, abundance: Abundance, curves: Curves, vector: Vector
) -> None:
    for j in range(len(q.log_q_slot)):
        i = len(observations.f_index) + j
        d_log_q = observations.d_predicted[i] * observations.selected[i] * observations.scale[i]
        vector.adjoint[q.log_q_slot[j]] += d_log_q
        for step in range(q.walk_slots[j, 0], q.walk_slots[j, 1]):
            vector.adjoint[step] += d_log_q
        if q.years_risen[j] != 0:
            rise = 1.0 + vector.value[q.rate_slot[j]] * q.years_risen[j]
            vector.adjoint[q.rate_slot[j]] += d_log_q * q.years_risen[j] / rise
        if q.density_curve[j] >= 0:
            y, weight, unfished = (
                q.year[j],
                q.density_curve[j],
                curves.value[q.unfished_row[j], 0],
            )
            d_log_ratio = d_log_q * vector.value[q.power_slot[j]]
            d_biomass = -d_log_ratio / q.biomass[j]
            vector.adjoint[q.power_slot[j]] += d_log_q * math.log(unfished / q.biomass[j])
            curves.adjoint[q.unfished_row[j], 0] += d_log_ratio / unfished
            for a in lanes(curves.n_ages):
                abundance.d_numbers[y, a] += d_biomass * curves.value[weight, a]
                curves.adjoint[weight, a] += d_biomass * abundance.numbers[y, a]
