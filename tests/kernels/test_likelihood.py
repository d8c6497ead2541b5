"""The passes over dyads, against NumPy on plain (time, dyad) arrays."""

import numpy as np
import pytest
from scipy.special import expit

from lady_pymc.kernels import gibbs, likelihood
from lady_pymc.kernels.blocks import Blocks, refresh
from lady_pymc.kernels.polya_gamma import new_streams
from lady_pymc.kernels.simd import aligned_zeros, from_lanes, to_lanes
from lady_pymc.kernels.statespace import Motion
from lady_pymc.kernels.tiles import Dyads, Tiling, shapes_and_logits, term_tables
from lady_pymc.network.cells import Cells
from tests.reference import pairs

N_TIMES = 3
CASES = {
    "three actors": {"n": 3},
    "a full group": {"n": 16},
    "no positions": {"n": 17, "n_dims": 0},
    "over a thousand tiles": {"n": 190, "n_dims": 1},
    "everything": {"n": 35, "social": True, "n_covariates": 2, "offset": True},
    "directed": {"n": 18, "directed": True, "social": True, "n_covariates": 1},
    "binomial": {"n": 20, "size": 5.0},
    "negative binomial": {"n": 33, "directed": True, "size": 1.5, "growth": 1.0, "offset": True},
}


class Case:
    def __init__(self, n, n_dims=2, directed=False, social=False, n_covariates=0, offset=False, size=1.0, growth=0.0):
        self.rng = rng = np.random.default_rng(0)
        self.n, (self.i, self.j), each = n, pairs(n, directed), n_dims + social
        self.one = one = each * (1 + directed)
        self.terms = [(d, d + each * directed) for d in range(n_dims)]
        self.terms += [(n_dims, one), (one, n_dims + each * directed)] * social
        shape, counted = (N_TIMES, len(self.i)), size != 1
        self.path = np.dstack([rng.normal(size=(n, N_TIMES, one)), np.ones((n, N_TIMES))])
        self.linear = np.dstack([rng.normal(size=(1, N_TIMES, 1 + n_covariates)), np.ones((1, N_TIMES))])
        covariates = rng.normal(size=(*shape, n_covariates)).astype(np.float32)
        self.features, self.offset = np.dstack([np.ones(shape), covariates]), rng.normal(size=shape) * offset
        observed = rng.random(shape) < 0.8
        self.ties = rng.binomial(5 if counted else 1, 0.3, shape) * observed
        effort = rng.integers(1, 4, shape) if counted else np.ones(shape)
        self.shapes = (size * effort + growth * self.ties) * observed
        self.tiling = tiling = Tiling(n, 1 + directed, Cells.of(n, directed).pairs())
        self.dyads = Dyads(
            tiling.row,
            *term_tables(self.terms, 1 + directed),
            observed=tiling.bits(observed.__getitem__, N_TIMES),
            edges=tiling.bits(self.ties.__getitem__, N_TIMES),
            counts=tiling.tiles(self.ties.__getitem__, N_TIMES * counted, np.float32),
            offset=tiling.tiles(self.offset.__getitem__, N_TIMES * offset, np.float64),
            covariates=tiling.tiles(covariates.__getitem__, N_TIMES, np.float32, n_covariates),
            effort=tiling.tiles(effort.__getitem__, N_TIMES * counted, np.float32),
            size=size,
            growth=growth,
            flip=int(directed),
        )

    def arguments(self, dtype=np.float64):
        return self.dyads, to_lanes(self.path).astype(dtype), to_lanes(self.linear).astype(dtype)

    def logits(self):
        latent = sum(self.path[self.i, :, a] * self.path[self.j, :, b] for a, b in self.terms)
        return np.transpose(latent) + np.einsum("tdk,tk->td", self.features, self.linear[0, :, :-1]) + self.offset

    def slopes(self, actor):
        """The derivative (time, dyad, column) of the logits, which are affine in one actor's path."""
        slopes = np.zeros((*self.ties.shape, self.one + 1))
        for a, b in self.terms:
            slopes[:, self.i == actor, a] += self.path[self.j[self.i == actor], :, b].T
            slopes[:, self.j == actor, b] += self.path[self.i[self.j == actor], :, a].T
        return slopes[..., :-1]


@pytest.fixture(params=CASES)
def case(request):
    return Case(**CASES[request.param])


def test_shapes_and_logits(case):
    shapes, logits = (array.reshape(N_TIMES, -1) for array in shapes_and_logits(*case.arguments()))
    np.testing.assert_array_equal(shapes[:, case.tiling.places], case.shapes)
    np.testing.assert_allclose(logits[:, case.tiling.places], case.logits(), atol=1e-12)
    assert not np.delete(shapes, case.tiling.places, axis=1).any()


@pytest.mark.parametrize("scale", [0, 1, 30])
def test_log_likelihood(case, scale):
    case.path[..., :-1] *= scale
    case.linear[..., :-1] *= scale
    found, logits = np.zeros(N_TIMES), case.logits()
    likelihood.log_likelihood(*case.arguments(), found, 1, N_TIMES)
    expected = (case.ties * logits - case.shapes * np.logaddexp(0, logits)).sum(axis=1)
    np.testing.assert_allclose(found, [0, *expected[1:]], rtol=1e-12, atol=1e-10)


def test_gradient(case):
    dyads, path, linear = case.arguments(np.float32)
    found = np.full_like(path, np.nan), np.full_like(linear, np.nan)
    likelihood.gradient(dyads, path, linear, *found, 0, N_TIMES)
    residual = case.ties - case.shapes * expit(case.logits())
    blocks = [(from_lanes(found[0], case.n)[actor], case.slopes(actor)) for actor in range(case.n)]
    for gradient, slopes in [*blocks, (from_lanes(found[1], 1)[0], case.features)]:
        bound = 1e-4 * np.einsum("td,tdc->tc", case.shapes, np.abs(slopes))  # that of the rough sigmoid
        assert (np.abs(gradient[:, :-1] - np.einsum("td,tdc->tc", residual, slopes)) <= bound).all()


def test_fisher_information(case):
    actors, linear = likelihood.fisher(*case.arguments(), case.arguments()[1])
    weights = case.shapes * expit(case.logits()) * expit(-case.logits())
    blocks = [(from_lanes(actors, case.n)[actor, :, :-1, :-1], case.slopes(actor)) for actor in range(case.n)]
    for found, slopes in [*blocks, (linear.sum(axis=-1), case.features)]:
        np.testing.assert_allclose(found, np.tril(np.einsum("td,tda,tdb->tab", weights, slopes, slopes)), atol=1e-9)


def independent_normals(path):
    """Blocks whose columns are standard normal at each time."""
    size, state = path.shape[2] - 1, to_lanes(path[..., :-1])
    motion = Motion(np.zeros((N_TIMES, size)), np.zeros((N_TIMES, size)), np.ones((N_TIMES, size)), np.arange(size))
    mean, root = aligned_zeros((len(state), size)), aligned_zeros((len(state), size, size)) + np.eye(size)[:, :, None]
    blocks = Blocks(motion, aligned_zeros((len(state), 2, size)) + 1, mean, root, state, state.copy(), to_lanes(path))
    refresh(blocks)
    return blocks


def test_a_sweep_without_noise_puts_each_block_in_turn_at_its_conditional_mean(case):
    omega = case.rng.uniform(0.05, 0.3, case.ties.shape) * case.shapes
    actors, linear = independent_normals(case.path), independent_normals(case.linear)
    given, sums = case.tiling.tiles(omega.__getitem__, N_TIMES, np.float64), gibbs.Sums.zeros(case.dyads, actors)
    normals = np.zeros(actors.state.shape), np.zeros(linear.state.shape)
    gibbs.sweep(case.dyads, actors, linear, sums, given, new_streams(case.rng), *normals, np.empty((case.n, 0)))

    for actor, path in enumerate([*case.path, case.linear[0]]):
        path[:, :-1] = 0
        slopes = case.slopes(actor) if actor < case.n else case.features
        precision = np.eye(slopes.shape[2]) + np.einsum("td,tda,tdb->tab", omega, slopes, slopes)
        shift = np.einsum("td,tdc->tc", case.ties - case.shapes / 2 - omega * case.logits(), slopes)
        path[:, :-1] = np.linalg.solve(precision, shift[..., None])[..., 0]
    np.testing.assert_allclose(from_lanes(actors.path, case.n), case.path, atol=1e-8)
    np.testing.assert_allclose(from_lanes(linear.path, 1), case.linear, atol=1e-8)
