"""Spawner–recruit curves. Each formula returns its value, then its derivative in each argument."""

import math

from mcbe_model.compiled.jit import formula
from mcbe_model.compiled.lanes import Lanes, spread
from mcbe_model.compiled.special import log

BEVERTON_HOLT, RICKER, MEAN = range(3)
FORMS = {"beverton_holt": BEVERTON_HOLT, "ricker": RICKER, "mean": MEAN}


@formula
def beverton_holt(
    spawners: float, r0: float, h: float, phi0: float
) -> tuple[float, float, float, float, float]:
    """Beverton–Holt recruits, in fish: R = 0.8·R₀·h·S / (0.2·R₀·φ₀·(1 − h) + (h − 0.2)·S).

    S is the spawners, R₀ the unfished recruits, h the steepness, and φ₀ the unfished spawners per recruit.
    """
    inverse = 1.0 / (0.2 * r0 * phi0 * (1.0 - h) + (h - 0.2) * spawners)
    recruits = 0.8 * r0 * h * spawners * inverse
    return (
        recruits,
        (0.8 * r0 * h - recruits * (h - 0.2)) * inverse,
        (0.8 * h * spawners - recruits * 0.2 * phi0 * (1.0 - h)) * inverse,
        (0.8 * r0 * spawners - recruits * (spawners - 0.2 * r0 * phi0)) * inverse,
        -recruits * 0.2 * r0 * (1.0 - h) * inverse,
    )


@formula
def ricker(spawners: float, r0: float, h: float, phi0: float) -> tuple[float, float, float, float, float]:
    """Ricker recruits, in fish: R = (S/φ₀)·exp(h·(1 − S/(R₀·φ₀)))."""
    depletion = spawners / (r0 * phi0)
    per_spawner = math.exp(h * (1.0 - depletion)) / phi0
    recruits = spawners * per_spawner
    return (
        recruits,
        per_spawner * (1.0 - h * depletion),
        recruits * h * depletion / r0,
        recruits * (1.0 - depletion),
        recruits * (h * depletion - 1.0) / phi0,
    )


@formula
def expected_recruits(
    form: int, spawners: float, r0: float, h: float, phi0: float
) -> tuple[float, float, float, float, float]:
    """Recruits on the curve, without bias correction; φ₀ is unfished spawners per recruit."""
    if form == BEVERTON_HOLT:
        return beverton_holt(spawners, r0, h, phi0)
    if form == RICKER:
        return ricker(spawners, r0, h, phi0)
    return r0, 0.0, 1.0, 0.0, 0.0


@formula
def equilibrium_recruits(form: int, spr: Lanes, h: Lanes, bias: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Equilibrium recruits over R₀ at the spawning potential ratio φ/φ₀. Negative where the stock collapses.

    Beverton–Holt: (4·h·ς − (1 − h)/spr)/(5·h − 1). Ricker: (1 + ln(ς·spr)/h)/spr. Mean: ς.
    """
    if form == BEVERTON_HOLT:
        inverse = 1.0 / (5.0 * h - 1.0)
        share = (4.0 * h * bias - (1.0 - h) / spr) * inverse
        d_h = (4.0 * bias + 1.0 / spr - 5.0 * share) * inverse
        return share, (1.0 - h) * inverse / (spr * spr), d_h, 4.0 * h * inverse
    if form == RICKER:
        logarithm, inverse = log(bias * spr), 1.0 / (h * spr)
        share = (h + logarithm) * inverse
        return share, (inverse - share) / spr, -logarithm * inverse / h, inverse / bias
    return bias, spread(0.0), spread(0.0), spread(1.0)
