"""The Kalman filter that absorbs the windows which leave an update's look-back.

It gives the state at the first window that stays, given only the windows before it, so that no window
counts twice. Each chain is filtered on its own, since chains need not agree on the axes of their positions.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.linalg import block_diag

from lady_pymc.kernels.rotations import facing
from lady_pymc.model.graph.paths import Start
from lady_pymc.model.names import ACTOR
from lady_pymc.model.processes import Process, Scale
from lady_pymc.posterior.forecasting.fitted import Fitted
from lady_pymc.workflows.updating.sites import Evidence, blocks_of, window_evidence

Scales = Mapping[str, np.ndarray]

MOST_DRAWS = 64  # of each chain, for the evidence: their error adds about 1 / MOST_DRAWS to a variance


def prior_starts(fitted: Fitted, scales: Scales) -> dict[str, Start]:
    """Each process's state at the very first window: a mean (block, size) and a covariance."""
    starts = {}
    for name, process in fitted.settings.processes().items():
        start = scales[process.start.name] if isinstance(process.start, Scale) else process.start
        variance = _by_block(fitted, process, [start] * len(process.variances))
        starts[name] = np.zeros(variance.shape), _diagonal(variance)
    return starts


def filtered(fitted: Fitted, starts: Mapping[str, Start], scales: Scales, steps: np.ndarray) -> dict[str, Start]:
    """Carry one chain's `starts` over its first windows, one for each of `steps`, which lead out of them."""
    processes = fitted.settings.processes()
    blocks = [_Block(fitted, [processes[name] for name in names], starts, scales) for names in blocks_of(fitted)]
    n_draws = fitted.posterior.sizes["draw"]
    kept = np.linspace(0, n_draws - 1, min(n_draws, MOST_DRAWS)).round().astype(int)
    rotations = _rotations(fitted, len(steps), kept)
    for window, step in enumerate(steps):
        paths = {name: process.path_at(window)[kept] for name, process in fitted.processes.items()}
        paths |= {name: path @ rotations for name, path in paths.items() if name.endswith("position")}
        for block, evidence in zip(blocks, window_evidence(fitted, window, paths, kept), strict=True):
            block.absorb(evidence)
            block.advance(step, window + 1)
    return {name: start for block in blocks for name, start in block.marginals().items()}


def with_newcomers(start: Start, n_actors: int) -> Start:
    """Add actors who have not been seen. Each is taken to be like any one of the others."""
    mean, covariance = start
    centred = mean - mean.mean(axis=0)
    spread = np.median(np.trace(covariance, axis1=1, axis2=2))
    usual = covariance[np.trace(covariance, axis1=1, axis2=2) <= spread].mean(axis=0)
    pooled = mean.mean(axis=0), usual + centred.T @ centred / len(mean)
    first, second = (
        np.concatenate([old, np.broadcast_to(new, (n_actors - len(old), *new.shape))])
        for old, new in zip(start, pooled, strict=True)
    )
    return first, second


def _rotations(fitted: Fitted, n_windows: int, kept: np.ndarray) -> np.ndarray:
    """(sample, dim, dim) rotations that turn draws of the positions to face the chain's last draw.

    At first only the priors on the variances hold the axes still, and the mean of draws that turn is too
    short. Later on, the start that an update carries holds them.
    """
    n_dims = fitted.settings.n_dims
    if fitted.first or not n_dims or not n_windows:
        return np.eye(n_dims)
    windows = np.unique(np.linspace(0, n_windows - 1, 5).astype(int))
    moving = [process for name, process in fitted.processes.items() if name.endswith("position")]
    cloud = np.concatenate([process.path_at(window)[kept] for process in moving for window in windows], axis=1)
    return facing(cloud, cloud[-1])


def _by_block(fitted: Fitted, process: Process, by_component: Sequence[np.ndarray | float]) -> np.ndarray:
    """A value for each component of each trajectory as (block, size), with components running fastest."""
    shape = [fitted.posterior.sizes[dim] for dim in process.dims]
    values = np.stack([np.broadcast_to(value, shape) for value in by_component], axis=-1)
    return values.reshape(fitted.net.n_actors if ACTOR in process.dims else 1, -1)


def _tempos(fitted: Fitted, process: Process) -> np.ndarray:
    """The tempo of the step into each window, and for the step out of the last one their mean."""
    draws = fitted.processes[process.name].tempo
    known = np.ones(len(fitted.times)) if draws is None else np.median(draws, axis=0)
    return np.append(known, known.mean())


def _diagonal(values: np.ndarray) -> np.ndarray:
    return values[:, :, None] * np.eye(values.shape[1])


class _Block:
    """The joint Gaussian of some processes' states, for each actor or once for the network."""

    def __init__(self, fitted: Fitted, processes: list[Process], starts: Mapping[str, Start], scales: Scales):
        self._processes = processes
        self._rates = [float(scales[process.rate.name]) if process.rate else 1.0 for process in processes]
        self._variances = [
            _by_block(fitted, process, [scales[scale.name] if scale else 0.0 for scale in process.variances])
            for process in processes
        ]
        self._tempos = [_tempos(fitted, process) for process in processes]
        self._widths = [v.shape[1] // len(p.variances) for p, v in zip(processes, self._variances, strict=True)]
        ends = np.cumsum([variance.shape[1] for variance in self._variances])
        self._spans = [slice(begin, end) for begin, end in zip([0, *ends], ends, strict=False)]
        self._loading = self._tiled([np.array([process.dynamics.loading]) for process in processes])
        self._mean = np.concatenate([starts[process.name][0] for process in processes], axis=1)[..., None]
        self._covariance = np.zeros((len(self._mean), ends[-1], ends[-1]))
        for process, span in zip(processes, self._spans, strict=True):
            self._covariance[:, span, span] = starts[process.name][1]

    def _tiled(self, matrices: list[np.ndarray]) -> np.ndarray:
        """One matrix for each process, repeated along the diagonal for each of its trajectories."""
        return block_diag(*(np.kron(np.eye(width), m) for width, m in zip(self._widths, matrices, strict=True)))

    def absorb(self, evidence: Evidence) -> None:
        # With P = L Lᵀ, the posterior covariance is L (I + Lᵀ W L)⁻¹ Lᵀ, which stays positive under rounding.
        weight, shift = self._loading.T @ evidence.weight @ self._loading, self._loading.T @ evidence.shift[..., None]
        root = np.linalg.cholesky(self._covariance)
        inner = np.linalg.cholesky(np.eye(root.shape[1]) + root.mT @ weight @ root)
        half = np.linalg.solve(inner, root.mT)
        self._covariance = half.mT @ half
        self._mean = self._mean + self._covariance @ (shift - weight @ self._mean)

    def advance(self, step: float, into: int) -> None:
        systems = [
            p.dynamics.system(np.array([step]), r)[:, 0] for p, r in zip(self._processes, self._rates, strict=True)
        ]
        for system, tempos in zip(systems, self._tempos, strict=True):
            system[2] *= tempos[into]
        transition = self._tiled([np.diag(decay) + np.diag(carry[:-1], 1) for decay, carry, _ in systems])
        noise = [np.tile(s[2], w) * v for s, w, v in zip(systems, self._widths, self._variances, strict=True)]
        self._mean = transition @ self._mean
        self._covariance = transition @ self._covariance @ transition.T + _diagonal(np.concatenate(noise, axis=1))

    def marginals(self) -> dict[str, Start]:
        return {
            process.name: (self._mean[:, span, 0], self._covariance[:, span, span])
            for process, span in zip(self._processes, self._spans, strict=True)
        }
