"""Elementary functions and uniform draws on `Lanes`, where the C library would take one number at a time."""

import math

import numpy as np

from lady_pymc.kernels.jit import inlined
from lady_pymc.kernels.simd import Vector, Vectors, reinterpret, where

# Taylor coefficients, highest first, cut where the next term is below double precision.
_EXP = tuple(1 / math.factorial(n) for n in range(13, -1, -1))
_ATANH = tuple(2 / n for n in range(21, 0, -2))
_SIN = tuple((-1) ** (n // 2) / math.factorial(n) for n in range(21, 0, -2))
_EXP2_ROUGH = tuple(math.log(2) ** n / math.factorial(n) for n in range(4, -1, -1))

_LOG2 = math.log(2)
_LOG2_HIGH = 0.693145751953125  # has few bits, so that its whole multiples are exact
_LOG2_LOW = 1.4286068203094173e-06
_ONE_BITS = np.float64(1).view(np.uint64)
_ROOT_HALF_BITS = np.float64(math.sqrt(0.5)).view(np.uint64)
_TWO_52_BITS = np.float64(2.0**52).view(np.uint64)


@inlined
def _polynomial(x: Vector, coefficients: tuple[float, ...]) -> Vector:
    value = x * coefficients[0] + coefficients[1]
    for n in range(2, len(coefficients)):
        value = value * x + coefficients[n]
    return value


@inlined
def exp_negative(x: Vector) -> Vector:
    """exp(−x) for x ≥ 0 in double precision, with a floor of 1e-304."""
    x = where(x > 700.0, -700.0, -x)
    shifted = x * (1 / _LOG2) + 1.5 * 2.0**52  # rounds to a whole number, which lands in the lowest bits
    whole = shifted - 1.5 * 2.0**52
    rest = x - whole * _LOG2_HIGH - whole * _LOG2_LOW
    return _polynomial(rest, _EXP) * reinterpret((reinterpret(shifted) + 1023) << 52)


@inlined
def rough_sigmoid(x: Vector) -> Vector:
    """1 / (1 + exp(−x)) in single precision, to a relative error of 1e-4."""
    # The bounds keep later products clear of subnormal numbers, which are slow.
    power = where(x < -40.0, -40.0, where(x > 40.0, 40.0, x)) * (-1 / _LOG2)
    shifted = power + 1.5 * 2.0**23
    rest = power - (shifted - 1.5 * 2.0**23)
    return 1.0 / (1.0 + _polynomial(rest, _EXP2_ROUGH) * reinterpret((reinterpret(shifted) + 127) << 23))


@inlined
def log(x: Vector) -> Vector:
    """The logarithm of positive, normal numbers in double precision."""
    bits = reinterpret(x)
    biased = (bits + (_ONE_BITS - _ROOT_HALF_BITS)) >> 52
    fraction = reinterpret(bits - (biased << 52) + _ONE_BITS)  # in [√½, √2)
    ratio = (fraction - 1.0) / (fraction + 1.0)
    exponent = reinterpret(biased | _TWO_52_BITS) - (2.0**52 + 1023)
    return exponent * _LOG2 + ratio * _polynomial(ratio * ratio, _ATANH)


@inlined
def sine(x: Vector) -> Vector:
    """sin(x) on [0, π/2] in double precision."""
    return x * _polynomial(x * x, _SIN)


@inlined
def uniform(streams: Vectors) -> Vector:
    """Draws on (0, 1) from the SplitMix64 generators in `streams[0]`, which advance."""
    streams[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = streams[0]
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    return reinterpret(((bits ^ (bits >> 31)) >> 12) | _ONE_BITS) - (1.0 - 2.0**-53)
