"""exp, log, lnΓ, digamma and the normal distribution on lanes. numba has them only for single numbers."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload
from scipy.special import erfcx

from mcbe_model.compiled.jit import formula, kernel
from mcbe_model.compiled.lanes import (
    LANES,
    VECTOR,
    WIDTH,
    Lanes,
    as_vector,
    call_llvm,
    fma,
    instruction,
    is_all,
    lanes,
    magnitude,
    spread,
    total,
    where,
)
from mcbe_model.compiled.struct import Reals

_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_ROUNDER = 1.5 * 2.0**52
"""Adding it rounds to a whole number, which is then held in the lowest bits."""
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_SMALLEST = float(np.finfo(float).tiny)
_MANTISSAS_IN_A_PRODUCT = 1024 * WIDTH
"""Twice as many could overflow a lane."""


def polynomial(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    """A polynomial's value. Its coefficients begin with the constant term."""
    return np.polynomial.polynomial.polyval(x, coefficients)


@intrinsic
def _estrin(typing: Any, x: Any, coefficients: Any) -> Any:
    """A polynomial by Estrin's scheme: it pairs terms, then pairs of pairs, so that few steps wait for each other."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        terms = [
            as_vector(context, builder, c, types.float64) for c in cgutils.unpack_tuple(builder, arguments[1])
        ]
        power = arguments[0]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            odd_one = terms[len(terms) // 2 * 2 :]
            terms = [call_llvm(builder, "fmuladd", high, power, low) for low, high in pairs] + odd_one
            power = builder.fmul(power, power)
        return terms[0]

    return LANES(x, coefficients), generate


overload(polynomial, strict=False, jit_options={"forceinline": True})(
    lambda x, coefficients: lambda x, coefficients: _estrin(x, coefficients)
)


def _power_of_two(rounded: Lanes) -> Lanes:
    """2^k, from k + _ROUNDER."""
    return np.exp2(rounded - _ROUNDER)


def _mantissa(x: Lanes) -> Lanes:
    """x / 2^_exponent(x), which lies between √½ and √2."""
    return x / np.exp2(_exponent(x))


def _exponent(x: Lanes) -> Lanes:
    return np.frexp(x * math.sqrt(0.5))[1].astype(float)


def _build_power_of_two(builder: Any, rounded: Any) -> Any:
    biased = builder.add(builder.bitcast(rounded, _BITS), _BITS(1023))
    return builder.bitcast(builder.shl(biased, _BITS(52)), VECTOR)


def _from_sqrt_half(builder: Any, x: Any) -> Any:
    """The bits of x counted from √½, with 1024 added to the exponent.

    The addition keeps them positive: AVX2 has no signed shift of these, nor a conversion to floats.
    """
    return builder.add(builder.bitcast(x, _BITS), _BITS((1024 << 52) - _SQRT_HALF_BITS))


def _build_mantissa(builder: Any, x: Any) -> Any:
    fraction = builder.and_(_from_sqrt_half(builder, x), _BITS(2**52 - 1))
    return builder.bitcast(builder.add(fraction, _BITS(_SQRT_HALF_BITS)), VECTOR)


def _build_exponent(builder: Any, x: Any) -> Any:
    whole = builder.or_(
        builder.lshr(_from_sqrt_half(builder, x), _BITS(52)), builder.bitcast(VECTOR(2.0**52), _BITS)
    )
    return builder.fsub(builder.bitcast(whole, VECTOR), VECTOR(2.0**52 + 1024))


instruction(_power_of_two, _build_power_of_two)
instruction(_mantissa, _build_mantissa)
instruction(_exponent, _build_exponent)


def _economised(series: list[float], low: float, high: float, n_terms: int) -> tuple[float, ...]:
    """A polynomial with fewer terms, as accurate between `low` and `high`: Chebyshev's highest are dropped."""
    shortened = (
        np.polynomial.Polynomial(series).convert((low, high), np.polynomial.Chebyshev).truncate(n_terms)
    )
    return tuple(map(float, shortened.convert(kind=np.polynomial.Polynomial).coef))


_EXP_SERIES = (1.0, 1.0, *_economised([1 / math.factorial(n) for n in range(2, 16)], -0.35, 0.35, 10))
_ATANH_SERIES = _economised([2 / (2 * n + 1) for n in range(12)], 0.0, 0.0295, 7)
_LOG2_E, _LN2 = math.log2(math.e), math.log(2)


@formula
def exp(x: Lanes) -> Lanes:
    """The exponential, as 2^k·e^r with |r| ≤ ½·ln 2. Below −708 it is 0, which keeps slow subnormal numbers out."""
    rounded = fma(x, _LOG2_E, _ROUNDER)
    k = rounded - _ROUNDER
    r = fma(k, -_LN2_LOW, fma(k, -_LN2_HIGH, x))
    value = polynomial(r, _EXP_SERIES) * _power_of_two(rounded)
    return where(x < -708.0, 0.0, where(x > 709.0, math.inf, value))


@formula
def exp_of_small(x: Lanes) -> Lanes:
    """The same as `exp`, and quicker where k is usually 0."""
    return polynomial(x, _EXP_SERIES) if is_all(magnitude(x) < 0.34) else exp(x)


@formula
def _unchecked_log(x: Lanes) -> Lanes:
    """The logarithm of a positive x = 2^k·m, as k·ln 2 + 2·atanh((m − 1)/(m + 1))."""
    m = _mantissa(x)
    s = (m - 1.0) / (m + 1.0)
    return fma(s, polynomial(s * s, _ATANH_SERIES), _exponent(x) * _LN2)


@formula
def log(x: Lanes) -> Lanes:
    """The natural logarithm; NaN where x is not a positive normal number."""
    return where(x > _SMALLEST, where(x < math.inf, _unchecked_log(x), math.nan), math.nan)


@kernel
def sum_of_logs(values: Reals, length: int) -> float:
    """The sum of the values' logarithms. It adds exponents and multiplies mantissas, so it needs only one."""
    summed = spread(0.0)
    for first in range(0, length, _MANTISSAS_IN_A_PRODUCT):
        exponents, product = spread(0.0), spread(1.0)
        for i in lanes(min(first + _MANTISSAS_IN_A_PRODUCT, length), first):
            x = values[i]
            is_normal = where(x > _SMALLEST, x, math.nan) < math.inf
            exponents, product = exponents + _exponent(x), product * where(is_normal, _mantissa(x), math.nan)
        summed += fma(exponents, _LN2, log(product))
    return total(summed)


@formula
def inverse_logit(z: Lanes) -> Lanes:
    return 1.0 / (1.0 + exp(-z))


_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6)
_STIRLING_SERIES = _economised(
    [b / ((2 * n + 2) * (2 * n + 1)) for n, b in enumerate(_BERNOULLI)], 0, 1 / 64, 4
)
_DIGAMMA_SERIES = _economised([b / (2 * n + 2) for n, b in enumerate(_BERNOULLI)], 0, 1 / 64, 4)


@formula
def log_gamma(x: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The parts a, b and 1/b of lnΓ(x) = a − ln b + ½·ln 2π, and digamma(x), for x from 1e-250 to 1e30.

    a is Stirling's series for x + 8, and b is x·(x + 1)···(x + 7).
    """
    z = x + 8.0
    u = x * (x + 7.0)
    product = u * fma(fma(u + 28.0, u, 252.0), u, 720.0)
    d_product = fma(x, 2.0, 7.0) * fma(fma(fma(u, 4.0, 84.0), u, 504.0), u, 720.0)
    both = 1.0 / (z * product)  # One division serves 1/z and 1/product.
    r, per_product = both * product, both * z
    log_z = _unchecked_log(z)
    stirling = fma(z - 0.5, log_z, fma(r, polynomial(r * r, _STIRLING_SERIES), -z))
    digamma = log_z - fma(r, fma(r, polynomial(r * r, _DIGAMMA_SERIES), 0.5), d_product * per_product)
    return stirling, product, per_product, digamma


def _normal_tail_series() -> tuple[float, ...]:
    """Interpolates (z + 4)·e^(z²/2)·Φ(−z), which is smooth in t = (z − 4)/(z + 4) from z = 0 to infinity."""

    def scaled_tail(t: Lanes) -> Lanes:
        z = 4 * (1 + t) / (1 - t)
        return (z + 4) * erfcx(z / math.sqrt(2)) / 2

    chebyshev = np.polynomial.chebyshev
    return tuple(chebyshev.cheb2poly(chebyshev.chebinterpolate(scaled_tail, 22)).tolist())


_TAIL_SERIES = _normal_tail_series()
_NORMAL_PEAK = 1 / math.sqrt(2 * math.pi)
# Abramowitz and Stegun (1964), 26.2.17.
_APPROXIMATE_SCALE = 0.2316419
_APPROXIMATE_SERIES = tuple(
    0.3989422804 * b for b in (0.0, 0.319381530, -0.356563782, 1.781477937, -1.821255978, 1.330274429)
)
_APPROXIMATE_SLOPE = tuple(_APPROXIMATE_SCALE * n * b for n, b in enumerate(_APPROXIMATE_SERIES))


@formula
def normal_tail(z: Lanes, approximate: bool) -> tuple[Lanes, Lanes]:
    """The smaller tail Φ(−|z|), and the density dΦ/dz. `approximate` gives ADMB's Φ and its own slope."""
    distance = magnitude(z)
    bell = exp(-0.5 * z * z)
    if approximate:
        u = 1.0 / fma(distance, _APPROXIMATE_SCALE, 1.0)
        series = polynomial(u, _APPROXIMATE_SERIES)
        return bell * series, bell * fma(distance, series, u * polynomial(u, _APPROXIMATE_SLOPE))
    r = 1.0 / (distance + 4.0)
    return bell * r * polynomial((distance - 4.0) * r, _TAIL_SERIES), bell * _NORMAL_PEAK
