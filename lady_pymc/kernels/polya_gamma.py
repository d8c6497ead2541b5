"""Pólya-gamma draws: exact ones for small shapes, and for large ones the `polyagamma` library behind guards."""

import math

import numpy as np
from polyagamma import random_polyagamma

from lady_pymc.kernels.elementary import exp_negative, log, sine, uniform
from lady_pymc.kernels.jit import inlined, kernel
from lady_pymc.kernels.simd import WIDTH, Vector, Vectors, as_type_of, bits_of, lanes, where

MAX_SUMMED_SHAPE = 64  # whole shapes up to this are exact sums of PG(1, z)
# Past it the default methods of the library go wrong: the mean of PG(20.5, 45) and of PG(1, 300), and the
# variance of PG(100, 45). There PG(h, z) is inverse Gaussian, to within h exp(−z) in total variation.
LIBRARY_SAFE_LOGIT = 20.0
LARGEST_LOGIT = 1e12  # no draw is defined at infinity
FARTHEST = 36.0  # beyond it, a proposal of 4 PG(h ≤ 1, z) would be accepted with a chance below double precision


def new_streams(rng: np.random.Generator) -> np.ndarray:
    """A generator state for each lane."""
    return rng.integers(2**64, size=(1, WIDTH), dtype=np.uint64)


@inlined
def _acceptance(x: Vector) -> Vector:
    """The density of 4 PG(1, z) at x, over the first term of its series: the same for every z.

    Below 4 it is Σ (−1)ⁿ (2n + 1) q^(n(n+1)/2) with q = exp(−4/x). Above, the first term of the dual series
    is enough. Both are cut below double precision.
    """
    inverse = 1.0 / x
    small = x < 4.0
    q = exp_negative(where(small, 4.0 * inverse, abs(math.pi**2 / 8 * x - 0.5 * inverse)))
    base = where(q < 1e-8, 0.0, q)  # its higher powers would be subnormal numbers, which are slow
    power, term, series = base, base, 1.0 - 3.0 * q
    for n in range(2, 9):
        power = power * base
        term = term * power
        series += (2 * n + 1) * (1 - 2 * (n % 2)) * term
    scaled = math.pi / 2 * x
    return where(small, series, scaled * math.sqrt(scaled) * q)


@inlined
def draw_lanes(shape: Vector, logit: Vector, streams: Vectors) -> Vector:
    """PG(shape, logit) for whole shapes, as a sum of PG(1, logit); zero where the shape is zero.

    4 PG(1, z) is proposed from the inverse Gaussian with mean 2/|z| and shape 1, and accepted with
    probability 1 / (1 + exp(−|z|)) overall. So a sparse network rarely needs a second round. A logit
    that is not finite is accepted at once.
    """
    half = 0.5 * abs(logit)
    drawn, remaining = as_type_of(logit, 0.0), as_type_of(logit, shape)
    while bits_of(remaining > 0.0):
        turn = sine(math.pi / 2 * uniform(streams))
        square = -log(uniform(streams)) * turn * turn  # half of a chi-square, by Box and Muller
        inverse = half + square + math.sqrt(square * (2.0 * half + square))
        far = uniform(streams) * (inverse + half) > inverse
        x = where(far, inverse, 1.0) / where(far, half * half, inverse)
        level, taken = where(remaining > 0.0, uniform(streams), -math.inf), where(remaining > 0.0, 1.0, 0.0)
        fourth = (x * x) * (x * x)
        if bits_of(level > 1.0 - 0.26 * fourth * fourth):  # a lower bound, which mostly spares the series
            taken = where(level > _acceptance(x), 0.0, taken)
        drawn += where(taken > 0.0, x, 0.0)
        remaining -= taken
    return 0.25 * drawn


@kernel
def _draw_tiles(shape: np.ndarray, logit: np.ndarray, streams: np.ndarray) -> np.ndarray:
    drawn = np.empty_like(logit)
    shapes, logits, draws, generators = lanes(shape), lanes(logit), lanes(drawn), lanes(streams)
    for tile in range(len(logit)):
        draws[tile] = draw_lanes(shapes[tile], logits[tile], generators)
    return drawn


def is_summed(shape: np.ndarray) -> np.ndarray:
    return (shape <= MAX_SUMMED_SHAPE) & (shape == np.floor(shape))


def draw(shape: np.ndarray, logit: np.ndarray, rng: np.random.Generator, *, library: bool = False) -> np.ndarray:
    """PG(shape, logit) for arrays of one shape; zero where the shape is zero.

    A small shape is an exact sum: of PG(1, z), from our kernel or with `library` from `polyagamma`, and of a draw
    for its fraction. Large shapes always come from `polyagamma`, which approximates them.
    """
    if np.isnan(logit[shape > 0]).any():
        raise FloatingPointError("A logit is NaN: check the offset, the covariates and the initial values.")
    logit = np.minimum(np.abs(logit), LARGEST_LOGIT)
    summed = shape <= MAX_SUMMED_SHAPE
    drawn = np.zeros(logit.shape)
    drawn[~summed] = _from_library(shape[~summed], logit[~summed], rng)
    whole, fraction = np.divmod(np.where(summed, shape, 0.0), 1.0)
    drawn[fraction > 0] = _draw_fractions(fraction[fraction > 0], logit[fraction > 0], rng)
    if library:
        for n in range(int(whole.max(initial=0))):
            more = whole > n
            drawn[more] += _from_library(np.ones(more.sum()), logit[more], rng)
        return drawn
    tiles = (np.append(array, np.zeros(-array.size % WIDTH)).reshape(-1, WIDTH) for array in (whole, logit))
    return drawn + _draw_tiles(*tiles, new_streams(rng)).ravel()[: logit.size].reshape(logit.shape)


def _draw_fractions(shape: np.ndarray, logit: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """PG(h, z) for 0 < h < 1 and z ≥ 0, where `polyagamma` is biased.

    4 PG(h, z) is proposed from the inverse Gaussian with mean 2h/z and shape h². That is the target plus a compound
    Poisson variable, which is zero with probability (1 + exp(−z))^−h. So it bounds the target's density, and
    more than half of the proposals are accepted.
    """
    drawn, left = np.empty(len(shape)), np.arange(len(shape))
    while len(left):
        h, square = shape[left], 0.5 * rng.standard_normal(len(left)) ** 2
        half = 0.5 * h * logit[left]
        inverse = half + square + np.sqrt(square * (2 * half + square))
        far = rng.random(len(left)) * (inverse + half) > inverse
        drawn[left] = x = h * h * np.where(far, inverse, 1.0) / np.where(far, half * half, inverse)
        left = left[rng.random(len(left)) >= _fraction_acceptance(h, x)]
    return 0.25 * drawn


def _fraction_acceptance(h: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Σ (−1)ⁿ Γ(n + h) / (n! Γ(h + 1)) (2n + h) exp(−2n(n + h) / x), cut below double precision."""
    series, n = (x < FARTHEST).astype(float), 1
    left = np.flatnonzero((x > 0.04) & (x < FARTHEST))
    factor = -np.ones(len(left))
    while len(left):
        own = h[left]
        decay = np.exp(-2 * n * (n + own) / x[left])
        series[left] += factor * (2 * n + own) * decay
        left, factor, n = left[decay > 1e-19], (-factor * (n + own) / (n + 1))[decay > 1e-19], n + 1
    return series


def _from_library(shape: np.ndarray, logit: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    logit = np.where(logit < 1e-4, 0.0, logit)  # nearer to zero, the library's variance of large shapes cancels
    drawn = np.empty(len(logit))
    safe = logit < LIBRARY_SAFE_LOGIT
    if safe.any():
        drawn[safe] = random_polyagamma(shape[safe], logit[safe], random_state=rng)
    drawn[~safe] = rng.wald(shape[~safe] / (2 * logit[~safe]), shape[~safe] ** 2 / 4)
    return drawn
