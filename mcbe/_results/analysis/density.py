"""Kernel density estimates that respect bounds and survive long tails."""

import math

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mcbe._errors import InputError
from mcbe._models.protocol import Floats
from mcbe._results.analysis.design import Design, design_of
from mcbe._results.analysis.estimates import finite, varies

_NODES_PER_BANDWIDTH = 8
_KERNEL_REACH = 5
"""How far the kernel reaches, in bandwidths."""
_OFFSETS = np.geomspace(1e-6, 1e3, 37)
_NORMAL_TAIL = 2.326 / 0.674
"""The 98% quantile of a normal's absolute deviation, over its median."""


def _least_skewed_offset(distances: Floats) -> float:
    """The c that makes log(distance + c) most nearly symmetric. A large c leaves the scale as it is."""
    offsets = _OFFSETS * np.median(distances[distances > 0])
    low, middle, high = np.log(np.quantile(distances, [0.05, 0.5, 0.95])[:, None] + offsets)
    if not (high > low).all():
        return float(offsets[-1])
    return float(offsets[np.argmin(np.abs(high + low - 2 * middle) / (high - low))])


def _most_normal_scale(deviations: Floats) -> float:
    """The c that gives asinh(deviation / c) the tails of a normal. A large c leaves the scale as it is."""
    scales = _OFFSETS * np.median(np.abs(deviations[deviations != 0]))
    inner, outer = np.arcsinh(np.quantile(np.abs(deviations), [0.5, 0.98])[:, None] / scales)
    return float(scales[np.argmin(np.abs(outer / inner - _NORMAL_TAIL))] if inner.all() else scales[-1])


def _bandwidth(sample: Floats) -> float:
    """The kernel's width, by Silverman's rule."""
    low, high = np.quantile(sample, [0.25, 0.75])
    spread = min(sample.std(ddof=1), (high - low) / 1.349) if varies([low, high]) else sample.std(ddof=1)
    return float(0.9 * spread * sample.size**-0.2)


def _smooth(sample: Floats, lower: float, upper: float) -> tuple[Floats, Floats]:
    """A Gaussian kernel estimate, reflected at the bounds, on those nodes of a lattice that are near a value.

    Leaving out the empty nodes keeps the bulk as finely drawn with a far outlier as without one.
    """
    bandwidth = _bandwidth(sample)
    step, span = bandwidth / _NODES_PER_BANDWIDTH, upper - lower
    if math.isfinite(span):
        step = span / math.ceil(span / step)
    origin = next(end for end in (lower, upper, float(np.median(sample))) if math.isfinite(end))
    first, last = np.round((np.array([lower, upper]) - origin) / step)
    centres, counts = np.unique(np.round((sample - origin) / step), return_counts=True)
    reach = math.ceil(_KERNEL_REACH * bandwidth / step)
    steps = np.arange(-reach, reach + 1)
    kernel = np.exp(-0.5 * (steps * step / bandwidth) ** 2) * (np.abs(steps) < reach)
    reached = (centres[:, None] + steps).ravel()
    while reached.min() < first or reached.max() > last:
        reached = np.where(reached < first, 2 * first - reached, np.minimum(reached, 2 * last - reached))
    nodes, which = np.unique(reached, return_inverse=True)
    mass = np.bincount(which, np.outer(counts / sample.size, kernel / kernel.sum()).ravel())
    widths = np.where((nodes == first) | (nodes == last), step / 2, step)
    return origin + nodes * step, mass / widths


def _curve(sample: Floats, lower: float, upper: float) -> tuple[Floats, Floats]:
    """The density of equally weighted values: where it is worked out, and its height there."""
    if math.isfinite(lower):
        offset = _least_skewed_offset(sample - lower)
        logs, height = _smooth(np.log1p((sample - lower) / offset), 0, math.log1p((upper - lower) / offset))
        at, height = lower + offset * np.expm1(logs), height / (offset * np.exp(logs))
    else:
        centre = np.median(sample)
        scale = _most_normal_scale(sample - centre)
        logs, height = _smooth(
            np.arcsinh((sample - centre) / scale), lower, math.asinh((upper - centre) / scale)
        )
        at, height = centre + scale * np.sinh(logs), height / (scale * np.cosh(logs))
    return at, height


def _spread_out(own: Floats, everything: Floats, lower: float, upper: float) -> Floats:
    """One structure's values. If they are all the same, they become a narrow peak that a curve can show."""
    return (
        own
        if varies(own)
        else np.clip(own[0] + np.ptp(everything) * np.linspace(-0.01, 0.01, 21), lower, upper)
    )


def density(values: ArrayLike, lower: float | None = None, upper: float = math.inf) -> xr.DataArray:
    """Estimate the probability density of a sample.

    Smoothing is on a logarithmic scale as far as the sample's tails call for one, and puts nothing outside
    the bounds.

    Parameters
    ----------
    values
        The sample. Values that are not finite are left out. A variable of a combined store brings its weights.
    lower, upper
        The bounds. `lower` is by default 0, or no bound if any value is negative.

    Returns
    -------
    xarray.DataArray
        The density, along the unevenly spaced coordinate `value`.

    Examples
    --------
    >>> round(float(analysis.density(trials["msy"]).integrate("value")), 2)
    1.0
    """
    return density_of(values, design_of(values), lower, upper)


def density_of(values: ArrayLike, design: Design, lower: float | None, upper: float) -> xr.DataArray:
    """The density of trials whose design is known. Structures are smoothed apart, so each keeps its own mode."""
    is_found = np.isfinite(np.asarray(values, dtype=float).ravel())
    sample, design = finite(values), design[is_found]
    if not varies(sample):
        raise InputError("a density needs at least two different values")
    if lower is None:
        lower = 0.0 if sample.min() >= 0 else -math.inf
    if not lower <= sample.min() <= sample.max() <= upper:
        raise InputError(f"some values lie outside the bounds {lower:g} and {upper:g}; widen the bounds")
    curves = [
        (weight, _curve(_spread_out(sample[own], sample, lower, upper), lower, upper))
        for weight, own in design.strata(sample.size)
    ]
    at, height = curves[0][1]
    if len(curves) > 1:
        at = np.unique(np.concatenate([own for _, (own, _) in curves]))
        height = np.sum([weight * np.interp(at, *curve, left=0, right=0) for weight, curve in curves], axis=0)
    coordinate = ("value", np.clip(at, lower, upper), getattr(values, "attrs", {}))
    return xr.DataArray(
        height, {"value": coordinate}, "value", "density", {"long_name": "probability density"}
    )
