"""Keys, which share each age's fish among bins: length given age, and age as read given true age."""

from mcbe_model.compiled.jit import formula, kernel
from mcbe_model.compiled.lanes import WIDTH, Lanes, evens, fma, lanes, lanes_at, larger, odds, spread, where
from mcbe_model.compiled.special import exp, normal_tail
from mcbe_model.compiled.struct import Integers, Reals2, Reals3, Struct
from mcbe_model.curves.program import Curves
from mcbe_model.vector import Vector


class Keys(Struct):
    """The age–length keys, and after them the ageing-error keys, which are given and never change."""

    approximate_normal: bool
    at_midpoints: bool
    """Shares are in proportion to the density at the bins' mid-points, which `edges` then holds."""
    n_bins: Integers
    by_bin: Reals3
    """The shares by key, bin and age."""
    d_by_bin: Reals3
    share: Reals3
    """The same by key, age and bin. With both, every sum runs down the lanes and never across them."""
    is_estimated: Integers
    length_curve: Integers
    """The row of each length key's mean length at age. The rest are also by length key."""
    sd_curve: Integers
    limit_slot: Integers
    edges: Reals2
    """The bins' edges, from 0; the last bin's upper edge is far beyond any fish."""
    density: Reals3
    """The normal density, by key, edge and age."""
    per_inside: Reals2
    """One over the chance of a length between 0 and the limit, by which the shares are multiplied."""


@formula
def _score(keys: Keys, k: int, edge: int, limit: float, length: Lanes, per_sd: Lanes) -> Lanes:
    return (min(keys.edges[k, edge], limit) - length) * per_sd


@formula
def _chances(keys: Keys, k: int, a: int, limit: float, length: Lanes, per_sd: Lanes) -> Lanes:
    """Fills the chance Φ(upper edge) − Φ(lower edge) that a fish of these ages is in each bin. Returns their sum."""
    inside = last_tail = last_side = spread(0.0)
    if keys.at_midpoints:
        for b in range(keys.n_bins[k]):
            z = _score(keys, k, b, limit, length, per_sd)
            keys.by_bin[k, b, a] = chance = exp(-0.5 * z * z) if keys.edges[k, b] < limit else spread(0.0)
            inside += chance
        return inside
    for edge in range(keys.n_bins[k] + 1):
        z = _score(keys, k, edge, limit, length, per_sd)
        tail, keys.density[k, edge, a] = normal_tail(z, keys.approximate_normal == 1)
        # Φ below the mean and Φ − 1 above it, so that differences keep their digits in both tails.
        tail, side = where(z < 0.0, tail, -tail), where(z < 0.0, 0.0, 1.0)
        if edge > 0:
            keys.by_bin[k, edge - 1, a] = chance = (tail - last_tail) + (side - last_side)
            inside += chance
        last_tail, last_side = tail, side
    return inside


@formula
def _dealt(x: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
    """Deals eight vectors into their even and odd lanes. Three such deals exchange their rows and columns."""
    first = evens(x[0], x[1]), evens(x[2], x[3]), evens(x[4], x[5]), evens(x[6], x[7])
    return (*first, odds(x[0], x[1]), odds(x[2], x[3]), odds(x[4], x[5]), odds(x[6], x[7]))


@kernel
def _transpose(source: Reals2, target: Reals2, n_rows: int, n_columns: int) -> None:
    for column in range(0, n_columns, WIDTH):
        for row in range(0, n_rows, WIDTH):
            s, t, i, j = source[row:], target[column:], lanes_at(row), lanes_at(column)
            block = s[0, j], s[1, j], s[2, j], s[3, j], s[4, j], s[5, j], s[6, j], s[7, j]
            turned = _dealt(_dealt(_dealt(block)))
            t[0, i], t[1, i], t[2, i], t[3, i], t[4, i], t[5, i], t[6, i], t[7, i] = turned


@kernel
def length_keys(keys: Keys, curves: Curves, vector: Vector, estimated_only: bool) -> None:
    """Fills the age–length keys. Length at each age is normal, cut at 0 and at any size limit."""
    for k in range(len(keys.length_curve)):
        if estimated_only and not keys.is_estimated[k]:
            continue
        for a in lanes(curves.n_ages):
            length, per_sd = curves.value[keys.length_curve[k], a], 1.0 / curves.value[keys.sd_curve[k], a]
            inside = _chances(keys, k, a, vector.value[keys.limit_slot[k]], length, per_sd)
            keys.per_inside[k, a] = per_inside = 1.0 / larger(1e-300, inside)
            for b in range(keys.n_bins[k]):
                keys.by_bin[k, b, a] *= per_inside
        _transpose(keys.by_bin[k], keys.share[k], keys.n_bins[k], curves.n_ages)


@kernel
def length_keys_adjoint(keys: Keys, curves: Curves, vector: Vector) -> None:
    for k in range(len(keys.length_curve)):
        limit = vector.value[keys.limit_slot[k]]
        for a in lanes(curves.n_ages if keys.is_estimated[k] else 0):
            length, per_sd = curves.value[keys.length_curve[k], a], 1.0 / curves.value[keys.sd_curve[k], a]
            d_mean = d_length = d_sd = d_below = spread(0.0)
            for b in range(keys.n_bins[k]):
                d_mean = fma(keys.d_by_bin[k, b, a], keys.by_bin[k, b, a], d_mean)
            for b in range(keys.n_bins[k] + 1 - keys.at_midpoints):
                z, share = _score(keys, k, b, limit, length, per_sd), keys.by_bin[k, b, a]
                d_share = where(share > 0.0, keys.d_by_bin[k, b, a] - d_mean, 0.0)
                if keys.at_midpoints:
                    pull = d_share * share * z
                else:  # An edge takes from the bin above it what it gives to the one below.
                    pull = (d_share - d_below) * keys.density[k, b, a] * keys.per_inside[k, a]
                d_length, d_sd, d_below = d_length + pull, fma(pull, z, d_sd), d_share
            curves.adjoint[keys.length_curve[k], a] += d_length * per_sd
            curves.adjoint[keys.sd_curve[k], a] += d_sd * per_sd
