"""Latent trajectories as users declare them in a model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorLike, TensorVariable

from lady_pymc.model.dynamics import DYNAMICS, Dynamics
from lady_pymc.model.graph.state import PathOp, StateInputs, StateRV
from lady_pymc.model.graph.symbolic import evaluate, is_fixed, shape_of

Dims = str | Sequence[str] | None
Start = tuple[np.ndarray, np.ndarray]


def declare(
    name: str,
    dynamics: Dynamics,
    steps: np.ndarray,
    variances: Sequence[TensorLike],
    *,
    rate: TensorLike = 1.0,
    tempo: TensorLike | None = None,
    initial_variance: TensorLike,
    start: Start | None = None,
    dims: Dims = None,
    shape: Sequence[int] | None = None,
) -> TensorVariable:
    """Add the free variable `<name>_state` to the model on the stack, and return its unnamed path.

    `steps` lie between windows, and are zero between those that share a time. `start` is the mean
    (..., component) and the covariance of the first state. The covariance is (..., component, component),
    or (..., size, size) if it is joint over the last axis of trajectories, with components running fastest.
    `tempo` (window,) multiplies the noise of the step into each window.
    """
    model = pm.modelcontext(None)
    dims = (dims,) if isinstance(dims, str) else dims
    scales = rate, initial_variance if start is None else 1.0, *variances
    pace, initial, *noises = (pt.as_tensor(scale).astype("float64") for scale in scales)
    if pace.ndim:
        raise ValueError(f"The rate of {name!r} must be one number, shared by its trajectories.")
    noisy = [variance for variance, noise in zip(noises, dynamics.noises, strict=True) if noise]
    for values in map(evaluate, filter(is_fixed, [pace, initial, *noisy])):
        if not ((values > 0) & np.isfinite(values)).all():
            raise ValueError(f"The variances and the rate of {name!r} must be positive and finite, got {values}.")
    batch_shape = _batch_shape(name, model, len(steps) + 1, [initial, *noises], dims, shape)
    if start is None:
        mean, root = np.zeros((1, dynamics.n_components)), np.eye(dynamics.n_components)[None]
    else:
        size = start[1].shape[-1]
        mean, root = start[0].reshape(-1, size), np.linalg.cholesky(start[1].reshape(-1, size, size))
    tempo = np.ones(len(steps) + 1) if tempo is None else tempo
    given = StateInputs(steps[steps > 0], 1 + np.flatnonzero(steps), tempo, pace, mean, root, initial, tuple(noises))
    state = StateRV.build(dynamics, batch_shape, given)
    state_dims = None
    if dims is not None:
        state_dims = (model.name_for(f"{name}_coordinate"), *dims[1:])
        model.add_coord(state_dims[0], np.arange(state.type.shape[0]))
    state = model.register_rv(state, f"{name}_state", dims=state_dims)
    return PathOp.build(state, np.concatenate([[0], np.cumsum(steps > 0)]))


def _batch_shape(
    name: str, model: pm.Model, n_times: int, scales: list[TensorVariable], dims: Dims, shape: Sequence[int] | None
) -> tuple[int, ...]:
    scale_shapes = [shape_of(scale) for scale in scales]
    if shape is None and dims is not None:
        if unknown := [dim for dim in dims if dim not in model.dim_lengths]:
            raise ValueError(f"{name!r} has the dims {unknown}, which are not among the model's coords.")
        shape = [int(evaluate(model.dim_lengths[dim])) for dim in dims]
    if shape is None:
        shape = (n_times, *np.broadcast_shapes(*scale_shapes))
    n_first, *batch = (int(length) for length in np.atleast_1d(shape))
    if n_first != n_times:
        raise ValueError(f"The first axis of {name!r} is time: it has length {n_first}, for {n_times} times.")
    for scale_shape in scale_shapes:
        lengths = zip(reversed(scale_shape), reversed(batch), strict=False)
        if len(scale_shape) > len(batch) or any(have not in (1, want) for have, want in lengths):
            raise ValueError(
                f"A variance of {name!r} has the shape {tuple(scale_shape)}, which does not broadcast to "
                f"that of its trajectories, {tuple(batch)}. Variances do not have a time axis."
            )
    return tuple(batch)


def _steps(name: str, times: TensorLike) -> np.ndarray:
    if isinstance(times, pt.TensorVariable):
        if not is_fixed(times):
            raise ValueError(f"The times of {name!r} cannot be random. To learn a time scale, learn the variances.")
        times = evaluate(times)
    times = np.asarray(times)
    if times.dtype.kind not in "iuf" or times.ndim != 1 or not len(times) or not np.isfinite(times).all():
        raise ValueError(
            f"The times of {name!r} must be a vector of numbers, none of them NaN. Turn dates into numbers first, "
            "such as (times - times[0]) / pd.Timedelta('1h')."
        )
    steps = np.diff(times.astype(float))
    if (steps < 0).any():
        raise ValueError(f"The times of {name!r} must be sorted.")
    return steps


def _named_path(
    name: str,
    kind: str,
    times: TensorLike,
    variances: Sequence[TensorLike],
    initial_variance: TensorLike,
    dims: Dims,
    shape: Sequence[int] | None,
    rate: TensorLike = 1.0,
) -> TensorVariable:
    steps, dynamics = _steps(name, times), DYNAMICS[kind]
    path = declare(
        name, dynamics, steps, variances, rate=rate, initial_variance=initial_variance, dims=dims, shape=shape
    )
    return pm.Deterministic(name, path, dims=dims)


class NestedGP:
    """Independent nested Gaussian processes, as a path with time on its first axis.

    It adds two variables to the model: the path `name`, and the free `<name>_state` behind it, which
    holds the first value, then the slope at each distinct time, then the drift at each.

    Args:
        name: Name of the path.
        times: Sorted model times, which may repeat. They are read once, and are not rescaled.
        slope_variance: Variance of the slope's noise per unit of time. It broadcasts against the
            trajectories, as the other variances do.
        drift_variance: The same for the drift.
        initial_variance: Variance of value, slope and drift at the first time.
        dims: Dimensions of the path, time first.
        shape: Its shape, if there are no `dims`.

    Examples:
        >>> with pm.Model():
        ...     path = lady.NestedGP("path", np.arange(5), lady.Variance("slope", 2, 1), 0.1, shape=(5, 3))
    """

    def __new__(
        cls,
        name: str,
        times: TensorLike,
        slope_variance: TensorLike,
        drift_variance: TensorLike,
        *,
        initial_variance: TensorLike = 100.0,
        dims: Dims = None,
        shape: Sequence[int] | None = None,
    ) -> Any:
        variances = (0.0, slope_variance, drift_variance)
        return _named_path(name, "nested", times, variances, initial_variance, dims, shape)


class Reverting:
    """Paths that revert at `rate` to homes that wander. Used like `NestedGP`.

    `deviation_variance` is the stationary variance about the home, and `home_variance` is per unit of
    time. The state holds the deviation at each distinct time, then the home at each.

    Examples:
        >>> with pm.Model():
        ...     path = lady.Reverting("path", np.arange(5), 0.5, 0.01, rate=lady.ReversionRate("rate", 2, 2))
    """

    def __new__(
        cls,
        name: str,
        times: TensorLike,
        deviation_variance: TensorLike,
        home_variance: TensorLike,
        *,
        rate: TensorLike,
        initial_variance: TensorLike = 100.0,
        dims: Dims = None,
        shape: Sequence[int] | None = None,
    ) -> Any:
        variances = (deviation_variance, home_variance)
        return _named_path(name, "reverting", times, variances, initial_variance, dims, shape, rate)


class RandomWalk:
    """Brownian motions with `step_variance` per unit of time. Used like `NestedGP`.

    Examples:
        >>> with pm.Model():
        ...     path = lady.RandomWalk("path", np.arange(5), lady.Variance("step", 2, 0.2))
    """

    def __new__(
        cls,
        name: str,
        times: TensorLike,
        step_variance: TensorLike,
        *,
        initial_variance: TensorLike = 100.0,
        dims: Dims = None,
        shape: Sequence[int] | None = None,
    ) -> Any:
        return _named_path(name, "random_walk", times, (step_variance,), initial_variance, dims, shape)
