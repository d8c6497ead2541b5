"""Dot products of positions for any set of dyads, over many draws at once."""

import numpy as np

from lady_pymc.kernels.jit import kernel


@kernel
def add_products(
    out: np.ndarray, sender: np.ndarray, receiver: np.ndarray, first: np.ndarray, second: np.ndarray
) -> None:
    """out[k, s] += Σ_d sender[first[k], d, s] · receiver[second[k], d, s].

    `out` is (dyad, sample); `sender` and `receiver` are (actor, dim, sample). Samples are innermost,
    so the loop vectorises whichever dyads are asked for. Cost: dyads × dims × samples.
    """
    for k in range(out.shape[0]):
        row = out[k]
        for d in range(sender.shape[1]):
            left, right = sender[first[k], d], receiver[second[k], d]
            for s in range(row.size):
                row[s] += left[s] * right[s]


@kernel
def add_weighted_products(
    out: np.ndarray,
    sender: np.ndarray,
    receiver: np.ndarray,
    weight: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    layer: np.ndarray,
) -> None:
    """The same, with each product times `weight[layer[k], d, s]`."""
    for k in range(out.shape[0]):
        row = out[k]
        for d in range(sender.shape[1]):
            left, right, factor = sender[first[k], d], receiver[second[k], d], weight[layer[k], d]
            for s in range(row.size):
                row[s] += left[s] * right[s] * factor[s]
