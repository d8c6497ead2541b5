"""Hamiltonian dynamics of the actors' paths together with the scales of their steps.

A small scale and a still path hold each other, so here a change of scale carries the paths along, as far as the
data leave them free. Each trajectory has the prior precision P(θ), where θ are the logarithms of the scales, and
the mass P(θ) + W, where W stands in for the data. When θ drifts to θ′, a trajectory x goes to B⁻¹ A x, with

    A = W + (3 P(θ) + P(θ′)) / 4,    B = W + (P(θ) + 3 P(θ′)) / 4.

The way back exchanges A and B, so the map is reversible, and its Jacobian det A / det B enters the accept step.
Without data it rescales the steps, and with much data it leaves them. To first order the force on the logarithm
of a step's variance q is Σ (e (e + u) + Var e − q) / 2q over the trajectories, where e is the step, u is the step
of mass⁻¹ times the gradient, and the variance is under the mass.

Components move on their own, without a carry, so every solve is a scalar filter as in `statespace`. Those of a
*family*, such as all dimensions of the positions, share one. A stage costs O(time D) for each actor.
"""

import math
from typing import NamedTuple

import numpy as np

from lady_pymc.kernels import leapfrog
from lady_pymc.kernels.blocks import Blocks, Metric
from lady_pymc.kernels.elementary import log
from lady_pymc.kernels.jit import inner, kernel
from lady_pymc.kernels.likelihood import gradient
from lady_pymc.kernels.simd import Vectors, as_type_of, lanes, total, widened
from lady_pymc.kernels.tiles import Dyads


class Walks(NamedTuple):
    """The actors' states, held as their steps in single precision. The step into the first time is the state."""

    n_actors: int
    members: np.ndarray  # (family, 3): the start, stop and stride of its components
    column: np.ndarray  # (D,) the column that each component adds to
    decay: np.ndarray  # (family, time)
    variance: np.ndarray  # (family, time) of the steps
    weight: np.ndarray  # (group, family, time, lane): W, which is zero beyond the last actor
    # A start that is not N(0, variance) adds shift·x − x·precision·x / 2 to the log density of the first state x.
    start_shift: np.ndarray  # (group, D, lane)
    start_precision: np.ndarray  # (group, D, D, lane)
    step: np.ndarray  # (group, time, D, lane)
    momentum: np.ndarray  # like the steps, and whitened by the mass
    path: np.ndarray  # (group, time, C + 1, lane)
    gradient: np.ndarray  # like the path
    filters: np.ndarray  # (group, family, time, 2, lane): those of the mass, as `_filter` makes them
    work: np.ndarray  # (family + 3, time or D, lane)
    bridge: np.ndarray  # (time, 2, lane): the filter of B


class Scales(NamedTuple):
    """The logarithms of variances and tempos with inverse-gamma priors. A last one, without mobility, is a dummy."""

    which: np.ndarray  # (family, time, 2): the two that multiply each step's variance
    value: np.ndarray
    momentum: np.ndarray
    mobility: np.ndarray  # the inverse of the mass
    alpha: np.ndarray
    beta: np.ndarray
    force: np.ndarray
    squared_force: np.ndarray  # summed over the stages
    variances: np.ndarray  # (family + 1, 3 or family, time) scratch


@inner
def _filter(weight: Vectors, decay: np.ndarray, variance: np.ndarray, filters: Vectors) -> float:
    """Given the state before it and all later weight, a step is N(−loss × that state, scale²): fill in (scale, loss).

    Return the log determinant of the prior's precision plus the weight, over that of the prior's alone.
    """
    information, logarithm = as_type_of(weight[0], 0.0), 0.0
    product = widened(information) + 1.0
    for t in range(len(weight) - 1, -1, -1):
        information += weight[t]
        growth = 1.0 + variance[t] * information
        product *= growth
        information /= growth
        filters[t, 0], filters[t, 1] = math.sqrt(variance[t] / growth), decay[t] * variance[t] * information
        information *= decay[t] * decay[t]
        if t % 8 == 0:  # before it overflows
            logarithm, product = logarithm + total(log(product)), as_type_of(product, 1.0)
    return logarithm


@inner
def _kick(walks: Walks, g: int, precision: np.ndarray, kick: float, drift: float) -> None:
    """Add the gradient to a group's momenta, add to `work[family]` what the forces need, and drift."""
    step, momentum, slope = lanes(walks.step)[g], lanes(walks.momentum)[g], lanes(walks.gradient)[g]
    work, (n_times, size) = lanes(walks.work), step.shape
    white, start, zero = work[len(work) - 1], work[len(work) - 2], as_type_of(step[0, 0], 0.0)
    for k in range(size):
        start[k] = lanes(walks.start_shift)[g, k]
        for a in range(size):
            start[k] -= lanes(walks.start_precision)[g, k, a] * step[0, a]
    for f in range(len(walks.members)):
        filters, decay, sums, variance = lanes(walks.filters)[g, f], walks.decay[f], work[f], walks.variance[f]
        components = range(walks.members[f, 0], walks.members[f, 1], walks.members[f, 2])
        spread = zero
        for t in range(n_times):
            own, loss = filters[t, 0] * filters[t, 0], filters[t, 1]
            sums[t] += len(components) * (own - variance[t] + loss * loss * spread)
            spread = own + (decay[t] - loss) * (decay[t] - loss) * spread
        for k in components:
            adjoint = newton = velocity = zero
            for t in range(n_times - 1, -1, -1):
                pulled = (adjoint if t else adjoint + start[k]) + slope[t, walks.column[k]]
                net = pulled - precision[f, t] * step[t, k]
                white[t], adjoint = filters[t, 0] * net, decay[t] * pulled - filters[t, 1] * net
            for t in range(n_times):
                momentum[t, k] += kick * white[t]
                u = filters[t, 0] * white[t] - filters[t, 1] * newton
                v = filters[t, 0] * momentum[t, k] - filters[t, 1] * velocity
                newton, velocity = decay[t] * newton + u, decay[t] * velocity + v
                sums[t] += step[t, k] * (step[t, k] + u)
                step[t, k] += drift * v


@inner
def _carry(walks: Walks, g: int, f: int, variances: np.ndarray, drift: float) -> float:
    """Take a family to its new variances, and drift there. Return what its weights add to the log Jacobian.

    `variances` (3, time) are those of A and of B, and then (P − P′) / 2.
    """
    step, momentum, path = lanes(walks.step)[g], lanes(walks.momentum)[g], lanes(walks.path)[g]
    weight, filters, bridge = lanes(walks.weight)[g, f], lanes(walks.filters)[g, f], lanes(walks.bridge)
    decay, shift, zero = walks.decay[f], lanes(walks.work)[len(walks.work) - 1], as_type_of(step[0, 0], 0.0)
    jacobian = _filter(weight, decay, variances[0], bridge) - _filter(weight, decay, variances[1], bridge)
    _filter(weight, decay, walks.variance[f], filters)
    components = range(walks.members[f, 0], walks.members[f, 1], walks.members[f, 2])
    for k in components:
        adjoint = moved = velocity = state = zero
        for t in range(len(step) - 1, -1, -1):
            net = adjoint + variances[2, t] * step[t, k]
            shift[t], adjoint = bridge[t, 0] * bridge[t, 0] * net, decay[t] * adjoint - bridge[t, 1] * net
        column, adds = walks.column[k], k > 0 and walks.column[k] == walks.column[k - 1]
        for t in range(len(step)):
            u, v = shift[t] - bridge[t, 1] * moved, filters[t, 0] * momentum[t, k] - filters[t, 1] * velocity
            moved, velocity = decay[t] * moved + u, decay[t] * velocity + v
            step[t, k] += u + drift * v
            state = decay[t] * state + step[t, k]
            path[t, column] = path[t, column] + state if adds else state
    return len(components) * jacobian


@kernel
def advance(walks: Walks, scales: Scales, kick: float, drift: float) -> float:
    """Add the gradient and the forces to all momenta, and move along them. Return the log Jacobian."""
    (n_families, n_times), n_groups, which = walks.variance.shape, len(walks.step), scales.which
    variances, sums, force, jacobian = scales.variances, lanes(walks.work), scales.force, 0.0
    precision = variances[n_families]
    for f, t in np.ndindex(n_families, n_times):
        sums[f, t], precision[f, t] = 0.0, 1 / walks.variance[f, t] if walks.variance[f, t] else 0.0
    for g in range(n_groups if kick else 0):
        _kick(walks, g, precision, kick, drift / 2)
    for n in range(len(force)):
        force[n] = scales.beta[n] * math.exp(-scales.value[n]) - scales.alpha[n]
    for f, t, side in np.ndindex(n_families, n_times, 2):
        force[which[f, t, side]] += 0.5 * precision[f, t] * total(sums[f, t])
    for n in range(len(force) - 1 if kick else 0):
        scales.squared_force[n] += force[n] ** 2
        scales.momentum[n] += kick * force[n]
        force[n] = drift * scales.mobility[n] * scales.momentum[n]
        scales.value[n] += force[n]
    force[len(force) - 1 if kick else 0 :] = 0.0
    for f, t in np.ndindex(n_families, n_times):
        ratio, old = math.exp(force[which[f, t, 0]] + force[which[f, t, 1]]), walks.variance[f, t]
        variances[f, 0, t], variances[f, 1, t] = old * 4 / (3 + 1 / ratio), old * 4 / (1 + 3 / ratio)
        variances[f, 2, t], walks.variance[f, t] = precision[f, t] * (1 - 1 / ratio) / 2, old * ratio
        n_steps = walks.n_actors * len(range(walks.members[f, 0], walks.members[f, 1], walks.members[f, 2]))
        jacobian += n_steps * math.log((3 * ratio + 1) / (ratio + 3))
    for g, f in np.ndindex(n_groups, n_families):
        jacobian += _carry(walks, g, f, variances[f], drift / 2)
    return jacobian


@kernel
def add_up(step: np.ndarray, decay: np.ndarray, state: np.ndarray) -> None:
    """Fill the states from their steps, in double precision. `decay` is (time, D)."""
    for g, t, k in np.ndindex(lanes(state).shape):
        lanes(state)[g, t, k] = decay[t, k] * lanes(state)[g, t - 1, k] + lanes(step)[g, t, k]


@kernel
def run(dyads: Dyads, walks: Walks, scales: Scales, linear: Blocks, metric: Metric, stages: np.ndarray) -> float:
    """`advance` by each (kick, drift) in `stages`, and the linear block with it. Return the log Jacobian."""
    jacobian = 0.0
    for stage in range(len(stages)):
        kick, drift = stages[stage, 0], stages[stage, 1]
        gradient(
            dyads, walks.path, metric.rough_path, walks.gradient, metric.gradient, np.int64(0), len(dyads.observed)
        )
        jacobian += advance(walks, scales, kick, drift)
        leapfrog.advance(linear, metric, kick, drift, np.int64(0), len(linear.state))
    return jacobian
