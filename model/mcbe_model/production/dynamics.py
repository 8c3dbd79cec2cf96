"""One year of dB/dt = (r − F)·B − r·B²/K, solved exactly."""

import math

from mcbe_model.compiled.jit import kernel

_LAST_STEP, _MOST_STEPS = 1e-8, 60
"""Newton's method squares the error, so after a relative step this small F is exact."""


@kernel
def fish(biomass: float, r: float, k: float, f: float) -> tuple[float, float, float, float, float]:
    """One year under a given F: its mean biomass and its last, in the units of K, then what their derivatives need.

    With α = r − F, g = (e^α − 1)/α and u = r·B·g/K, the mean is B·g·ln(1 + u)/u and the last is B·e^α/(1 + u). The
    other three are ∂ln mean/∂ln B, u/(1 + u) and d ln g/dα.
    """
    alpha = r - f
    gain = math.expm1(alpha)
    growth = gain / alpha if alpha else 1.0
    if abs(alpha) < 1e-2:
        growth_slope = 0.5 + alpha / 12.0 - alpha * alpha * alpha / 720.0
    else:
        growth_slope = 1.0 + 1.0 / gain - 1.0 / alpha
    u = r * biomass * growth / k
    damping, room = math.log1p(u) / u if u else 1.0, 1.0 / (1.0 + u)
    last = biomass * room * (1.0 + gain if alpha > -1.0 else math.exp(alpha))
    return biomass * growth * damping, last, room / damping, u * room, growth_slope


@kernel
def solve_f(biomass: float, r: float, k: float, catch: float, max_f: float) -> tuple[float, bool]:
    """The lowest F at which F × mean biomass is the catch; or `max_f` and True, if none up to it is.

    The catch is concave in F up to its peak, which lies above F = 1, so Newton's steps cannot pass the root.
    """
    if catch == 0:
        return 0.0, False
    f = catch / biomass if catch < biomass else 1.0
    for _ in range(_MOST_STEPS):
        mean, _, elasticity, _, growth_slope = fish(biomass, r, k, f)
        slope = mean * (1.0 - f * elasticity * growth_slope)
        if not slope > 0:
            break
        step = (catch - f * mean) / slope
        f += step
        if f > max_f and step >= 0:
            break
        if abs(step) <= _LAST_STEP * f:
            return f, False
    return max_f, True
