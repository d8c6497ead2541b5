"""The paper's sampler from libraries: `polyagamma` and statsmodels' simulation smoother."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from polyagamma import random_polyagamma
from statsmodels.tsa.statespace.simulation_smoother import SIMULATION_STATE, SimulationSmoother

Floats = NDArray[np.float64]


def sweeps(
    adjacency: Floats,
    n_dims: int,
    *,
    step: float,
    rng: np.random.Generator,
    prior: tuple[float, float] = (0.01, 0.01),
    initial_variance: float = 100.0,
) -> Iterator[tuple[Floats, Floats]]:
    """Endless draws of the baseline (time) and the positions (time, actor, dim), on even time steps."""
    n_times, n_actors, _ = adjacency.shape
    first, second = np.triu_indices(n_actors, 1)
    centred = (adjacency - 0.5) * (1 - np.eye(n_actors))
    baseline_smoother = _Smoother(n_times, 1, step, prior, initial_variance)
    position_smoother = _Smoother(n_times, n_dims, step, prior, initial_variance)

    baseline = np.zeros(n_times)
    position = np.repeat(rng.standard_normal((1, n_actors, n_dims)), n_times, axis=0)
    baseline_variances, variances = np.ones((1, 2)), np.ones((n_actors, n_dims, 2))
    omega = np.zeros_like(centred)
    while True:
        products = (position @ position.mT)[:, first, second]
        drawn = _polya_gamma(baseline[:, None] + products, rng)
        omega[:, first, second] = omega[:, second, first] = drawn

        shift = (centred[:, first, second] - drawn * products).sum(axis=1)
        path, baseline_variances = baseline_smoother.draw(
            drawn.sum(axis=1)[:, None, None], shift[:, None], baseline_variances, rng
        )
        baseline = path[:, 0]

        residual = centred - omega * baseline[:, None, None]
        for actor in range(n_actors):
            precision = (position * omega[:, actor, :, None]).mT @ position
            shift = (residual[:, actor, None] @ position)[:, 0]
            position[:, actor], variances[actor] = position_smoother.draw(precision, shift, variances[actor], rng)
        yield baseline, position.copy()


def _polya_gamma(logit: Floats, rng: np.random.Generator) -> Floats:
    # The library's default method is wrong beyond |z| = 177.
    large = np.abs(logit) > 150
    drawn = random_polyagamma(1, np.where(large, 0, logit), random_state=rng)
    if large.any():
        drawn[large] = random_polyagamma(1, logit[large], method="alternate", random_state=rng)
    return drawn


class _Smoother:
    """Nested Gaussian processes in `n_dims` dimensions, each with the state (value, slope, drift)."""

    def __init__(
        self, n_times: int, n_dims: int, step: float, prior: tuple[float, float], initial_variance: float
    ) -> None:
        self.step, self.prior = step, prior
        self.space = SimulationSmoother(n_dims, 3 * n_dims, 2 * n_dims)
        self.space.bind(np.zeros((n_times, n_dims)))
        self.space["design"] = np.zeros((n_dims, 3 * n_dims, n_times))
        self.space["obs_intercept"] = np.zeros((n_dims, n_times))
        self.space["obs_cov"] = np.eye(n_dims)
        self.space["transition"] = np.kron(np.eye(n_dims), np.eye(3) + step * np.eye(3, k=1))
        self.space["selection"] = np.kron(np.eye(n_dims), np.eye(3)[:, 1:])
        self.space["state_cov"] = np.eye(2 * n_dims)
        self.space.initialize_known(np.zeros(3 * n_dims), initial_variance * np.eye(3 * n_dims))
        self.simulator = self.space.simulation_smoother(simulation_output=SIMULATION_STATE)

    def draw(
        self, precision: Floats, shift: Floats, variances: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """A path (time, dim) given Gaussian evidence on it, then its variances (dim, 2) given the path."""
        # Whitening collapses an actor's dyads into one observation a dimension, so the filter stays small.
        root = np.linalg.cholesky(precision)
        self.space["design"][:, ::3] = root.T
        self.space["state_cov"] = np.diag(self.step * variances.ravel())
        # Data cannot be bound again without rebuilding the smoother, so they enter as minus the intercept.
        self.space["obs_intercept"][:] = -np.linalg.solve(root, shift[:, :, None])[:, :, 0].T
        self.simulator.simulate(rng=rng)

        value, slope, drift = self.simulator.simulated_state.reshape(len(variances), 3, -1).swapaxes(0, 1)
        noise = np.stack([np.diff(slope) - self.step * drift[:, :-1], np.diff(drift)], axis=1)
        shape, scale = self.prior
        scales = scale + (noise**2).sum(axis=2) / (2 * self.step)
        return value.T.copy(), scales / rng.gamma(shape + noise.shape[2] / 2, size=scales.shape)
