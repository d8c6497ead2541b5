"""FFBS, the Hamiltonian metric and the hidden-part integral, against dense joint Gaussians."""

import numpy as np
import pytest
from scipy import stats

from lady_pymc.kernels import blocks, leapfrog
from lady_pymc.kernels.hidden import integrate
from lady_pymc.kernels.simd import WIDTH, aligned_zeros, from_lanes, to_lanes
from lady_pymc.kernels.statespace import Motion
from lady_pymc.model.dynamics import DYNAMICS
from tests.reference import LOADING, dense_prior, free_coordinates

N_BLOCKS, CHOSEN, RATE = 19, 17, 1.3  # the block lies in the second group of lanes
KINDS = [("nested",), ("nested", "nested"), ("reverting", "reverting"), ("random_walk", "constant", "nested")]
STEPS = {
    "equal": [0.3] * 6,
    "ratio 1e-4": [0.5, 5e-5, 0.9, 5e-5, 5e-5, 0.2],
    "ratio 1e-9": [1e-9, 1.0, 1e-9, 0.4],
    "repeated": [0.0, 0.3, 0.0, 0.0, 0.6, 0.0],
    "one time": [],
}


class Problem:
    """Blocks with a correlated start and random evidence, and one block's dense posterior."""

    def __init__(self, kinds, steps, strength=1.0, widening=1.0):
        rng, steps = np.random.default_rng(0), np.array(steps)
        column = np.array([c if weight else -1 for c, kind in enumerate(kinds) for weight in LOADING[kind]])
        n_times, size, width = len(steps) + 1, len(column), len(kinds)
        system = np.zeros((3, n_times, size))
        system[:, 1:], system[2, 0] = np.concatenate([DYNAMICS[kind].system(steps, RATE) for kind in kinds], -1), 1
        variance, mean = rng.uniform(0.3, 3, (N_BLOCKS, 2, size)), rng.normal(size=(N_BLOCKS, size))
        variance[:, 1] *= widening
        root = np.tril(rng.normal(0, 0.4, (size, size)), -1) + np.diag(rng.uniform(0.5, 2, size))
        start = root * variance[CHOSEN, 0] @ root.T
        self.prior = centre, covariance = dense_prior(kinds, steps, variance[CHOSEN, 1], mean[CHOSEN], start, RATE)

        features = rng.normal(size=(n_times, width, width + 1)) * (np.arange(n_times) != 2)[:, None, None]
        self.weight = strength * features @ features.swapaxes(1, 2)  # time 2 was not observed
        self.shift = (self.weight @ rng.normal(size=(n_times, width, 1)))[..., 0]
        seen = np.kron(np.eye(n_times), column == np.arange(width)[:, None])
        weight = seen.T @ np.einsum("tab,ts->tasb", self.weight, np.eye(n_times)).reshape(len(seen), -1) @ seen
        self.covariance = np.linalg.solve(np.eye(len(centre)) + covariance @ weight, covariance)
        self.mean = centre + self.covariance @ (seen.T @ self.shift.ravel() - weight @ centre)
        pull = seen.T @ self.shift.ravel() - weight @ centre
        self.volume = volume = np.linalg.slogdet(np.eye(len(centre)) + covariance @ weight)[1]
        self.evidence = 0.5 * (pull @ self.covariance @ pull - volume)  # up to a term without the variances

        state = np.zeros((N_BLOCKS, n_times, size))
        state[CHOSEN] = (centre + covariance @ rng.normal(0, 0.1, len(centre))).reshape(n_times, size)
        self.state = to_lanes(state)
        self.blocks = blocks.Blocks(
            Motion(system[0], system[1], system[2], column),
            to_lanes(variance, fill=1.0),
            to_lanes(mean),
            to_lanes(np.tile(root - np.eye(size), (N_BLOCKS, 1, 1))) + np.eye(size)[:, :, None],
            self.state.copy(),
            aligned_zeros(self.state.shape[:-1]),
            aligned_zeros((len(self.state), n_times, width + 1)),
        )

    def reset(self):
        self.blocks.state[:] = self.state
        blocks.refresh(self.blocks)

    def present(self):
        return from_lanes(self.blocks.state, N_BLOCKS)[CHOSEN].flatten()

    def ffbs(self, normal, proposal=()):
        self.reset()
        normal = to_lanes(np.tile(normal.reshape(len(self.shift), -1), (N_BLOCKS, 1, 1)))
        blocks.draw_block(self.blocks, CHOSEN, self.weight, self.shift.copy(), normal, np.array(proposal, float))
        return self.present()

    def check_ffbs(self, tolerance=1e-8):
        # A draw is affine in its normals, so its mean and covariance can be had without Monte Carlo.
        mean = self.ffbs(np.zeros(len(self.mean)))
        root = np.array([self.ffbs(unit) - mean for unit in np.eye(len(mean))]).T
        deviation = np.sqrt(np.diag(self.covariance))
        assert np.abs((mean - self.mean) / deviation).max() < tolerance
        assert np.abs((root @ root.T - self.covariance) / np.outer(deviation, deviation)).max() < tolerance


@pytest.mark.parametrize("steps", STEPS)
@pytest.mark.parametrize("kinds", KINDS, ids="+".join)
def test_ffbs_draws_from_the_dense_posterior(kinds, steps):
    Problem(kinds, STEPS[steps]).check_ffbs()


@pytest.mark.parametrize("margin", [-1e-6, 1e-6])
@pytest.mark.parametrize("steps", ["equal", "ratio 1e-4", "repeated"])
@pytest.mark.parametrize("kinds", KINDS, ids="+".join)
def test_other_variances_are_taken_if_the_dense_evidence_gains_enough(kinds, steps, margin):
    problem, other = Problem(kinds, STEPS[steps]), Problem(kinds, STEPS[steps], widening=7.0)
    proposal = [*from_lanes(other.blocks.variance, N_BLOCKS)[CHOSEN, 1], other.evidence - problem.evidence + margin]
    mean = problem.ffbs(np.zeros(len(problem.mean)), proposal)
    np.testing.assert_allclose(mean, other.mean if margin < 0 else problem.mean, atol=1e-7)


@pytest.mark.parametrize("steps", STEPS)
@pytest.mark.parametrize("kinds", KINDS, ids="+".join)
def test_evidence_shrinks_the_volume_as_the_dense_determinant_says(kinds, steps):
    problem = Problem(kinds, STEPS[steps])
    weight = to_lanes(np.broadcast_to(problem.weight, (N_BLOCKS, *problem.weight.shape)))
    shrunk = blocks.log_volumes(problem.blocks, 0 * weight) - blocks.log_volumes(problem.blocks, weight)
    assert shrunk.ravel()[CHOSEN] == pytest.approx(problem.volume / 2, abs=1e-4)  # its factors have single precision


@pytest.mark.parametrize("strength", [0.0, 1e-8, 1e4])
def test_ffbs_under_no_evidence_and_under_overwhelming_evidence(strength):
    Problem(("nested", "nested"), STEPS["ratio 1e-4"], strength).check_ffbs(tolerance=1e-5)


@pytest.mark.parametrize("term", ["decay", "carry", "noise"])
def test_the_comparison_fails_when_a_term_is_broken(term):
    problem = Problem(("nested",), STEPS["ratio 1e-4"])
    getattr(problem.blocks.motion, term)[3, 1] *= 1.001
    with pytest.raises(AssertionError):
        problem.check_ffbs()


def test_ffbs_moves_its_own_block_alone_and_updates_the_path():
    problem = Problem(("reverting", "reverting"), STEPS["equal"])
    state = problem.ffbs(np.ones(len(problem.mean))).reshape(-1, 2, 2)
    np.testing.assert_allclose(from_lanes(problem.blocks.path, N_BLOCKS)[CHOSEN, :, :2], state.sum(axis=-1))
    assert not np.delete(from_lanes(problem.blocks.state, N_BLOCKS), CHOSEN, axis=0).any()


@pytest.mark.parametrize("kinds", KINDS, ids="+".join)
def test_a_unit_kick_and_drift_under_the_exact_metric_reach_the_mean(kinds):
    problem = Problem(kinds, STEPS["ratio 1e-4"])
    problem.reset()
    metric, path = blocks.Metric.like(problem.blocks), from_lanes(problem.blocks.path, N_BLOCKS)[CHOSEN, :, :-1, None]
    blocks.factor(problem.blocks, to_lanes(np.tile(problem.weight, (N_BLOCKS, 1, 1, 1))), metric, 0, 2)
    metric.gradient[1, :, :-1, CHOSEN - WIDTH] = problem.shift - (problem.weight @ path)[..., 0]
    leapfrog.advance(problem.blocks, metric, 1.0, 1.0, 0, 2)
    np.testing.assert_allclose(problem.present(), problem.mean, atol=1e-4)  # the metric has single precision


@pytest.mark.parametrize("kind", ["nested", "reverting", "random_walk"])
def test_log_prior(kind):
    problem, free = Problem((kind,), STEPS["equal"]), free_coordinates(kind, 7)
    dense = stats.multivariate_normal(problem.prior[0][free], problem.prior[1][np.ix_(free, free)])
    gaps = []
    for normal in np.random.default_rng(0).normal(size=(3, len(problem.mean))):
        state = problem.ffbs(normal)
        gaps.append(blocks.log_prior(problem.blocks) - dense.logpdf(state[free]))
    assert np.ptp(gaps) < 1e-7


@pytest.mark.parametrize("hides", [True, False])
@pytest.mark.parametrize("steps", [[0.3, 0.01, 0.9, 0.4], [0.5]])
@pytest.mark.parametrize("kind", ["nested", "reverting"])
def test_hidden_part_against_a_dense_integral(kind, steps, hides):
    rng, dynamics, n_times = np.random.default_rng(1), DYNAMICS[kind], len(steps) + 1
    size, free = dynamics.n_components, free_coordinates(kind, n_times)
    direction = np.array(dynamics.hidden) * hides
    assert direction @ LOADING[kind] == 0
    _, covariance = dense_prior((kind,), steps, np.ones(size), np.zeros(size), np.eye(size))
    state = covariance @ rng.normal(size=len(covariance))
    moves = np.kron(np.eye(n_times)[:, 1:], direction[:, None])[free][:, : n_times * hides]
    gaps = []
    for rate in (0.4, 1.0, 3.0):
        variances = rng.uniform(0.2, 4, (N_BLOCKS, size))
        _, covariance = dense_prior((kind,), steps, variances[CHOSEN], np.zeros(size), np.eye(size), rate)
        covariance = covariance[np.ix_(free, free)]
        precision = moves.T @ np.linalg.solve(covariance, moves)
        shift = -np.linalg.solve(precision, moves.T @ np.linalg.solve(covariance, state[free]))
        at_mode = stats.multivariate_normal(cov=covariance).logpdf(state[free] + moves @ shift)

        def run(normal, rate=rate, variances=variances):
            spread = to_lanes(np.tile(state.reshape(n_times, size), (N_BLOCKS, 1, 1)))
            system, normal = dynamics.system(np.array(steps), rate), to_lanes(np.tile(normal, (N_BLOCKS, 1)))
            density = integrate(system, direction, to_lanes(variances, fill=1.0), spread, normal).ravel()[CHOSEN]
            return density, from_lanes(spread, N_BLOCKS)[CHOSEN].ravel()[free]

        density, mean = run(np.zeros(n_times))
        root = np.array([run(unit)[1] - mean for unit in np.eye(n_times)]).T
        np.testing.assert_allclose(mean, state[free] + moves @ shift, atol=1e-7)
        np.testing.assert_allclose(root @ root.T, moves @ np.linalg.solve(precision, moves.T), atol=1e-7)
        gaps.append(density - at_mode + 0.5 * np.linalg.slogdet(precision)[1])
    assert np.ptp(gaps) < 1e-7
