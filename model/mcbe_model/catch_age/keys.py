"""Keys, which share each age's fish among bins: length given age, and age as read given true age."""

from mcbe_model.compiled.jit import formula, kernel
from mcbe_model.compiled.lanes import fma, lanes, spread, total, where
from mcbe_model.compiled.special import exp, normal_tail
from mcbe_model.compiled.struct import Integers, Reals2, Reals3, Struct
from mcbe_model.curves.program import Curves
from mcbe_model.vector import Vector


class Keys(Struct):
    """Length keys come first. The ageing keys after them are given, and never change."""

    approximate_normal: bool
    at_midpoints: bool
    """Shares are in proportion to the density at the bins' mid-points, which `edges` then holds."""
    n_bins: Integers
    share: Reals3
    """By key, age and bin."""
    share_by_bin: Reals3
    """By key, bin and age, so that the adjoint too sums down the lanes and never across them."""
    d_share: Reals3
    is_estimated: Integers
    length_curve: Integers
    sd_curve: Integers
    limit_slot: Integers
    edges: Reals2
    """From 0; the last bin's upper edge, and the padding, are far beyond any fish."""
    score: Reals3
    """By length key, age and edge: the edge's z-score."""
    tail: Reals3
    density: Reals3
    inside: Reals2
    """The chance of a length between 0 and the limit, by which the shares are divided."""


@formula
def _by_density(keys: Keys, curves: Curves, k: int, limit: float) -> None:
    for age in range(curves.n_ages):
        length, sd = curves.value[keys.length_curve[k], age], curves.value[keys.sd_curve[k], age]
        summed = spread(0.0)
        for b in lanes(keys.n_bins[k]):
            keys.score[k, age, b] = z = where(keys.edges[k, b] < limit, (keys.edges[k, b] - length) / sd, 0.0)
            keys.share[k, age, b] = density = where(keys.edges[k, b] < limit, exp(-0.5 * z * z), 0.0)
            summed += density
        for b in lanes(keys.n_bins[k]):
            keys.share[k, age, b] *= 1.0 / max(total(summed), 1e-300)
            keys.d_share[k, age, b] = 0.0


@formula
def _by_density_adjoint(keys: Keys, curves: Curves, k: int, age: int, d_summed: float) -> None:
    d_length = d_sd = spread(0.0)
    for b in lanes(keys.n_bins[k]):
        pull = (keys.d_share[k, age, b] + d_summed) * keys.share[k, age, b] * keys.score[k, age, b]
        d_length += pull
        d_sd = fma(pull, keys.score[k, age, b], d_sd)
    sd = curves.value[keys.sd_curve[k], age]
    curves.adjoint[keys.length_curve[k], age] += total(d_length) / sd
    curves.adjoint[keys.sd_curve[k], age] += total(d_sd) / sd


@formula
def _by_edges(keys: Keys, curves: Curves, k: int, limit: float) -> None:
    for age in range(curves.n_ages):
        length, per_sd = (
            curves.value[keys.length_curve[k], age],
            1.0 / curves.value[keys.sd_curve[k], age],
        )
        for e in lanes(keys.n_bins[k] + 1):
            z = (where(keys.edges[k, e] < limit, keys.edges[k, e], limit) - length) * per_sd
            tail, keys.density[k, age, e] = normal_tail(z, keys.approximate_normal == 1)
            # Φ below the mean and Φ − 1 above it, so that differences keep their digits in both tails.
            keys.tail[k, age, e] = where(z < 0.0, tail, -tail)
            keys.score[k, age, e] = z
    for age in range(curves.n_ages):
        next_score, next_tail = keys.score[k, age, 1:], keys.tail[k, age, 1:]
        inside = spread(0.0)
        for b in lanes(keys.n_bins[k]):
            holds_mean = where(keys.score[k, age, b] < 0.0, where(next_score[b] < 0.0, 0.0, 1.0), 0.0)
            chance = next_tail[b] - keys.tail[k, age, b] + holds_mean
            keys.share[k, age, b] = chance = where(keys.edges[k, b] < limit, chance, 0.0)
            inside += chance
        keys.inside[k, age] = max(total(inside), 1e-300)
        for b in lanes(keys.n_bins[k]):
            keys.share[k, age, b] *= 1.0 / keys.inside[k, age]
            keys.d_share[k, age, b] = 0.0


@kernel
def length_keys(keys: Keys, curves: Curves, vector: Vector, estimated_only: bool) -> None:
    """A normal distribution at each age, cut at 0 and at any size limit."""
    for k in range(len(keys.length_curve)):
        if estimated_only and not keys.is_estimated[k]:
            continue
        limit = vector.value[keys.limit_slot[k]]
        if keys.at_midpoints:
            _by_density(keys, curves, k, limit)
        else:
            _by_edges(keys, curves, k, limit)
        for age in range(curves.n_ages):
            for b in range(keys.n_bins[k]):
                keys.share_by_bin[k, b, age] = keys.share[k, age, b]


@kernel
def length_keys_adjoint(keys: Keys, curves: Curves) -> None:
    for k in range(len(keys.length_curve)):
        if not keys.is_estimated[k]:
            continue
        for age in range(curves.n_ages):
            weighted = spread(0.0)
            for b in lanes(keys.n_bins[k]):
                weighted = fma(keys.d_share[k, age, b], keys.share[k, age, b], weighted)
            d_inside = -total(weighted)
            if keys.at_midpoints:
                _by_density_adjoint(keys, curves, k, age, d_inside)
                continue
            next_score, next_density = keys.score[k, age, 1:], keys.density[k, age, 1:]
            d_length = d_sd = spread(0.0)
            for b in lanes(keys.n_bins[k]):
                d_chance = where(keys.share[k, age, b] > 0.0, keys.d_share[k, age, b] + d_inside, 0.0)
                density = keys.density[k, age, b]
                d_length = fma(d_chance, density - next_density[b], d_length)
                d_sd = fma(d_chance, density * keys.score[k, age, b] - next_density[b] * next_score[b], d_sd)
            scale = 1.0 / (keys.inside[k, age] * curves.value[keys.sd_curve[k], age])
            curves.adjoint[keys.length_curve[k], age] += scale * total(d_length)
            curves.adjoint[keys.sd_curve[k], age] += scale * total(d_sd)
