"""Operations on an (actor, actor) matrix, which is dense in a small network and sparse in a large one."""

from functools import reduce
from operator import matmul
from typing import TypeAlias

import numpy as np
from scipy import sparse

from lady_pymc._util.memory import pieces
from lady_pymc.network.cells import Pairs

Matrix: TypeAlias = np.ndarray | sparse.csr_array
_BLOCK_VALUES = 2**20
_FULL = 0.02  # rows with a larger share of entries are multiplied faster as dense ones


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
    """Some entries of a product. A sparse one is made a few rows at a time, or columns: the fewest that will do."""
    if isinstance(factors[0], np.ndarray):
        return reduce(matmul, factors)[pairs]
    if len(factors) == 1:
        return sparse.csr_array(factors[0])[pairs] if len(pairs[0]) else np.empty(0)
    # One actor's undirected cells lie partly in its row and partly in its column.
    in_longer_row = np.bincount(pairs[0])[pairs[0]] >= np.bincount(pairs[1])[pairs[1]]
    by_row = min(
        (np.ones_like(in_longer_row), np.zeros_like(in_longer_row), in_longer_row),
        key=lambda way: np.count_nonzero(np.bincount(pairs[0][way])) + np.count_nonzero(np.bincount(pairs[1][~way])),
    )
    found = np.empty(len(by_row))
    found[by_row] = _by_rows(factors, (pairs[0][by_row], pairs[1][by_row]))
    found[~by_row] = _by_rows([factor.T for factor in reversed(factors)], (pairs[1][~by_row], pairs[0][~by_row]))
    return found


def _by_rows(factors: list[Matrix], pairs: Pairs) -> np.ndarray:
    if not len(pairs[0]):
        return np.empty(0)
    first, *others = map(sparse.csr_array, factors)
    (rows, places), found = np.unique(pairs[0], return_inverse=True), np.empty(len(pairs[0]))
    order = np.argsort(places, kind="stable")
    starts = np.searchsorted(places[order], np.arange(len(rows) + 1))
    for block in pieces(len(rows), _BLOCK_VALUES // first.shape[0]):
        inside, product = order[starts[block.start] : starts[block.stop]], first[rows[block]]
        for factor in others:
            if sparse.issparse(product) and product.nnz > _FULL * np.prod(product.shape):
                product = product.toarray(order="F")
            product = product @ factor
        product = product.toarray() if sparse.issparse(product) else product
        found[inside] = product[places[inside] - block.start, pairs[1][inside]]
    return found
