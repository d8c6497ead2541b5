"""The density of a path, with the part of the state that the path does not show integrated out.

Moving the state at time t by a[t] times a `direction` leaves the path as it is. Under the prior, the
numbers a[1:] are Gaussian with a tridiagonal precision, which one pass factors.
"""

import math

import numpy as np

from lady_pymc.kernels.elementary import log
from lady_pymc.kernels.jit import kernel
from lady_pymc.kernels.simd import WIDTH, as_type_of, lanes


@kernel
def integrate(
    system: np.ndarray, direction: np.ndarray, variance: np.ndarray, state: np.ndarray, normal: np.ndarray
) -> np.ndarray:
    """The log density (group, lane) of each trajectory after its first time, up to a constant.

    `system` is (3, step, S): decay, carry and noise. `variance` is (group, S, lane) and `state` is
    (group, time, S, lane). With a `direction` (S,) of zeros nothing is integrated out. If `normal` is
    (group, time, lane) and not empty, the hidden part of `state` is redrawn. The cost is O(time S).
    """
    n_groups, n_times, size, _ = state.shape
    decay, carry, noise = system[0], system[1], system[2]
    result = np.zeros((n_groups, WIDTH))
    work = lanes(np.zeros((3, n_times, WIDTH)))
    pivot, coupling, force = work[0], work[1], work[2]
    states, variances, hides, log_noise = lanes(state), lanes(variance), False, 0.0
    for k in range(size):
        hides |= direction[k] != 0
        for t in range(n_times - 1):
            log_noise += math.log(noise[t, k]) if noise[t, k] > 0 else 0.0
    for g in range(n_groups):
        energy = as_type_of(pivot[0], log_noise)
        for t in range(n_times):
            pivot[t], coupling[t], force[t] = 0.0, 0.0, 0.0
        for k in range(size):
            if n_times == 1 or noise[0, k] == 0:
                continue
            energy += (n_times - 1) * log(variances[g, k])
            inverse, following = 1.0 / variances[g, k], min(k + 1, size - 1)
            for t in range(1, n_times):
                kept, carried = decay[t - 1, k], carry[t - 1, k]
                innovation = states[g, t, k] - kept * states[g, t - 1, k] - carried * states[g, t - 1, following]
                precision = inverse * (1 / noise[t - 1, k])
                now, before = direction[k], -kept * direction[k] - carried * direction[following]
                energy += precision * innovation * innovation
                pivot[t] += precision * (now * now)
                pivot[t - 1] += precision * (before * before)
                coupling[t] += precision * (now * before)
                force[t] -= precision * innovation * now
                force[t - 1] -= precision * innovation * before
        for t in range(1, n_times if hides else 0):
            if t > 1:
                ratio = coupling[t] / pivot[t - 1]
                pivot[t] -= ratio * coupling[t]
                force[t] -= ratio * force[t - 1]
            energy += log(pivot[t]) - force[t] * force[t] / pivot[t]
        lanes(result)[g] = -0.5 * energy
        later = as_type_of(energy, 0.0)
        for t in range(n_times - 1 if hides and len(normal) else 0, 0, -1):
            shift = (force[t] - later + math.sqrt(pivot[t]) * lanes(normal)[g, t]) / pivot[t]
            later = coupling[t] * shift
            for k in range(size):
                states[g, t, k] += direction[k] * shift
    return result
