import subprocess
import sys

import numpy as np
import pytest
from polyagamma import random_polyagamma
from scipy import stats

from lady_pymc.kernels.polya_gamma import draw
from tests.reference import standard_errors

LOGITS = [0, 1e-9, 0.5, -1, 3, -8, 19.9, 20.1, -77, 177.5, 300, -1000]


def moments(shape, z):
    """Mean and variance, from the definition as a weighted sum of gamma variables."""
    n = 1_000_000
    weights = 1 / (2 * np.pi**2 * (np.arange(n) + 0.5) ** 2 + z**2 / 2)
    return shape * (weights.sum() + 1 / (2 * np.pi**2 * n)), shape * (weights**2).sum()


def sample(shape, z, n, **options):
    return draw(np.full(n, float(shape)), np.full(n, float(z)), np.random.default_rng(1), **options)


def errors(draws, shape, z):
    mean, variance = moments(shape, z)
    return np.abs([standard_errors(draws, mean), standard_errors((draws - mean) ** 2, variance)])


@pytest.mark.parametrize("z", LOGITS)
@pytest.mark.parametrize(("library", "n"), [(False, 1_000_001), (True, 100_000)])
def test_moments_and_laplace_transform(z, library, n):
    draws = sample(1, z, n, library=library)
    assert errors(draws, 1, z).max() < 4.5
    t = 3 / moments(1, z)[0]  # weighs the left tail, which moments hardly see
    a, b = abs(z) / 2, np.sqrt(z**2 / 4 + t / 2)
    assert abs(standard_errors(np.exp(-t * draws), np.exp(np.logaddexp(a, -a) - np.logaddexp(b, -b)))) < 4.5


@pytest.mark.parametrize("z", LOGITS)
def test_distribution_is_that_of_the_library(z):
    method = "devroye" if abs(z) < 100 else "alternate"  # its default is wrong at large logits
    theirs = random_polyagamma(1, z, size=50_000, method=method, random_state=np.random.default_rng(2))
    assert stats.ks_2samp(sample(1, z, 50_000), theirs).pvalue > 1e-4


@pytest.mark.parametrize("library", [False, True])
@pytest.mark.parametrize(("shape", "z", "n"), [(2, 2, 400_000), (7, 0, 40_000), (64, -300, 5_000)])
def test_whole_shapes_are_exact_sums(shape, z, n, library):
    assert errors(sample(shape, z, n, library=library), shape, z).max() < 4.5


@pytest.mark.parametrize("z", [0, 0.7, -4, 45])
@pytest.mark.parametrize("shape", [0.05, 0.6, 2.5])
def test_fractional_shapes_are_exact(shape, z):
    draws = sample(shape, z, 400_000)
    assert errors(draws, shape, z).max() < 4.5
    for t in np.array([0.3, 3]) / moments(shape, z)[0]:
        a, b = abs(z) / 2, np.sqrt(z**2 / 4 + t / 2)
        transform = np.exp(shape * (np.logaddexp(a, -a) - np.logaddexp(b, -b)))
        assert abs(standard_errors(np.exp(-t * draws), transform)) < 4.5


@pytest.mark.parametrize(("shape", "z"), [(70.5, 3), (70.5, 45), (100, 0), (100, 45)])
def test_large_shapes_from_the_library_are_close(shape, z):
    draws, (mean, variance) = sample(shape, z, 40_000), moments(shape, z)
    allowance = np.array([0.01 * mean / draws.std(), 0.03 * variance / ((draws - mean) ** 2).std()])
    assert (errors(draws, shape, z) < 4.5 + allowance * np.sqrt(len(draws))).all()  # beyond 1% and 3% of bias


@pytest.mark.parametrize("library", [False, True])
def test_each_draw_keeps_its_own_shape_and_logit(library):
    shapes, logits = np.array([0, 1, 3, 0, 0.5, 70, 1]), np.array([1, 0, -5, np.nan, 30, 2, 400])
    draws = draw(np.tile(shapes, (9_000, 1)), np.tile(logits, (9_000, 1)), np.random.default_rng(3), library=library)
    assert (draws[:, shapes == 0] == 0).all()
    for k in np.flatnonzero(shapes):
        assert errors(draws[:, k], shapes[k], logits[k]).max() < 4.5


def test_nothing_hangs():
    # In a process of its own, since a compiled loop cannot be interrupted.
    script = """
import numpy as np, pytest
from lady_pymc.kernels import polya_gamma as pg
rng = np.random.default_rng(0)
odd = np.resize([np.inf, -np.inf, 1e308, 1e160, 5e-324, 1e-170, 0.0], 1600)
for library in (False, True):
    for shape in (0.01, 0.5, 1, 3, 4.5, 100):
        drawn = pg.draw(np.full(len(odd), float(shape)), odd, rng, library=library)
        assert (np.isfinite(drawn) & (drawn >= 0)).all(), shape
        with pytest.raises(FloatingPointError, match="NaN"):
            pg.draw(np.array([float(shape)]), np.array([np.nan]), rng, library=library)
unguarded = np.append(odd, np.full(16, np.nan)).reshape(-1, 16)
assert np.isfinite(pg._draw_tiles(np.ones(unguarded.shape), unguarded, pg.new_streams(rng))[:-1]).all()
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=300)
