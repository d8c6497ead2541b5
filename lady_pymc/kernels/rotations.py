"""The Procrustes problem: turning one arrangement of actors to face another."""

import numpy as np


def facing(positions: np.ndarray, target: np.ndarray, determinant: np.ndarray | None = None) -> np.ndarray:
    """The orthogonal (..., dim, dim) that takes (..., actor, dim) `positions` nearest to `target`, from the right.

    A `determinant` (...) of 1 asks for a rotation, and −1 for a reflection. By default either will do.
    """
    left, _, right = np.linalg.svd(positions.mT @ target)
    if determinant is not None:
        left[..., -1] *= (np.sign(np.linalg.det(left @ right)) * determinant)[..., None]
    return left @ right
