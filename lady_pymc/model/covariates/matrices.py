"""Operations on an (actor, actor) matrix, which is dense in a small network and sparse in a large one."""

from functools import reduce
from operator import matmul
from typing import TypeAlias

import numpy as np
from scipy import sparse

from lady_pymc._util.memory import pieces
from lady_pymc.network.cells import Pairs

Matrix: TypeAlias = np.ndarray | sparse.csr_array
_BLOCK_VALUES = 2**22


def either_way(matrix: Matrix) -> Matrix:
    """The larger of each entry and its mirror image."""
    return np.maximum(matrix, matrix.T) if isinstance(matrix, np.ndarray) else matrix.maximum(matrix.T)


def with_diagonal(matrix: Matrix, value: float) -> Matrix:
    """For a matrix whose diagonal is zero."""
    return matrix + value * (np.eye if isinstance(matrix, np.ndarray) else sparse.eye_array)(matrix.shape[0])


def divided(matrix: Matrix, rows: np.ndarray, columns: np.ndarray) -> Matrix:
    """Each entry over its row's number times its column's."""
    if isinstance(matrix, np.ndarray):
        return matrix / np.outer(rows, columns)
    return (sparse.diags_array(1 / rows) @ matrix @ sparse.diags_array(1 / columns)).tocsr()


def product_at(factors: list[Matrix], pairs: Pairs) -> np.ndarray:
    """Some entries of a product. A sparse one is made a few rows at a time, or columns if there are fewer of those."""
    if isinstance(factors[0], np.ndarray):
        return reduce(matmul, factors)[pairs]
    if len(np.unique(pairs[1])) < len(np.unique(pairs[0])):
        factors, pairs = [factor.T for factor in reversed(factors)], (pairs[1], pairs[0])
    (rows, places), found = np.unique(pairs[0], return_inverse=True), np.empty(len(pairs[0]))
    for block in pieces(len(rows), _BLOCK_VALUES // factors[0].shape[0]):
        inside = (places >= block.start) & (places < block.stop)
        product = reduce(matmul, factors[1:], sparse.csr_array(factors[0])[rows[block]]).toarray()
        found[inside] = product[places[inside] - block.start, pairs[1][inside]]
    return found
