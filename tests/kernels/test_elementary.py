import numpy as np
import pytest
from numba import njit
from scipy import special, stats

from lady_pymc.kernels.elementary import exp_negative, log, rough_sigmoid, sine, uniform
from lady_pymc.kernels.polya_gamma import new_streams
from lady_pymc.kernels.simd import WIDTH, aligned_zeros, from_lanes, lanes, to_lanes


@njit(error_model="numpy", fastmath={"contract"})
def _apply(x, single, streams, out):
    for n in range(len(x)):
        lanes(out)[0, n] = exp_negative(lanes(x)[n])
        lanes(out)[1, n] = log(lanes(x)[n])
        lanes(out)[2, n] = sine(lanes(x)[n])
        lanes(out)[3, n] = rough_sigmoid(lanes(single)[n])
        lanes(out)[4, n] = uniform(lanes(streams))


def apply(name, x):
    x = x.reshape(-1, WIDTH)
    out = np.empty((5, *x.shape))
    _apply(x, x.clip(-1e30, 1e30).astype(np.float32), new_streams(np.random.default_rng(0)), out)
    return out[["exp_negative", "log", "sine", "rough_sigmoid", "uniform"].index(name)].ravel()


@pytest.mark.parametrize(
    ("name", "exact", "x", "tolerance"),
    [
        ("exp_negative", lambda x: np.exp(-x), np.linspace(0, 700, 16_000), 1e-15),
        ("log", np.log, np.geomspace(1e-307, 1e308, 16_000), 1e-15),
        ("log", np.log, 1 + np.linspace(-0.5, 1, 16_000) ** 5, 1e-15),
        ("sine", np.sin, np.linspace(0, np.pi / 2, 16_000), 1e-15),
        ("rough_sigmoid", special.expit, np.linspace(-40, 100, 16_000), 1e-4),
    ],
)
def test_relative_error(name, exact, x, tolerance):
    np.testing.assert_allclose(apply(name, x), exact(x), rtol=tolerance, atol=0)


def test_far_tails_stay_positive_and_tiny():
    far = np.geomspace(701, 1e300, WIDTH)
    for values, bound in ((apply("exp_negative", far), 1e-303), (apply("rough_sigmoid", -far), 1e-17)):
        assert ((values > 0) & (values < bound)).all()


def test_uniform_draws_are_uniform_and_independent_within_and_between_lanes():
    draws = apply("uniform", np.ones(20_000 * WIDTH)).reshape(-1, WIDTH)
    assert 0 < draws.min() < draws.max() < 1
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 1e-4
    correlation = np.corrcoef(np.hstack([draws[1:], draws[:-1]]).T) - np.eye(2 * WIDTH)
    assert np.abs(correlation).max() * np.sqrt(len(draws)) < 5  # standard errors


@pytest.mark.parametrize("n", [1, 15, 16, 17, 40])
def test_lanes_round_trip(n):
    array = np.arange(n * 6.0).reshape(n, 2, 3)
    spread = to_lanes(array, fill=-1)
    assert spread[(n - 1) // WIDTH, 1, 2, (n - 1) % WIDTH] == array[-1, 1, 2]
    assert (spread == -1).sum() == -n % WIDTH * 6
    np.testing.assert_array_equal(from_lanes(spread, n), array)
    assert aligned_zeros((n,), np.float32).ctypes.data % 64 == 0
