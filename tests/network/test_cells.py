"""The cells of a window, against a list of all pairs."""

from itertools import combinations

import numpy as np
import pytest

from lady_pymc.network.cells import Cells, dyad_pairs

pytestmark = [pytest.mark.parametrize("n_actors", [2, 3, 7]), pytest.mark.parametrize("directed", [False, True])]


def all_pairs(n_actors, directed):
    upper = list(combinations(range(n_actors), 2))
    return upper + [(j, i) for i, j in upper] * directed


def test_cells_and_entries_are_numbered_in_order(n_actors, directed):
    cells, pairs = Cells.of(n_actors, directed), all_pairs(n_actors, directed)
    assert list(zip(*dyad_pairs(n_actors, directed), strict=True)) == pairs
    assert (len(cells), cells.per_actor) == (len(pairs), sum(0 in pair for pair in pairs))
    triples = np.array([(window, *pair) for window in range(3) for pair in pairs]).T
    assert cells.entries(*triples).tolist() == list(range(3 * len(pairs)))
    np.testing.assert_array_equal(cells.split(np.arange(3 * len(pairs))), triples)


def test_cells_among_those_present(n_actors, directed):
    cells, present = Cells.of(n_actors, directed), np.arange(n_actors) != 2
    expected = [2 not in pair for pair in all_pairs(n_actors, directed)]
    assert cells.among(present).tolist() == expected and cells.count_among(present) == sum(expected)


def test_cells_lie_in_a_matrix(n_actors, directed):
    cells, expected = Cells.of(n_actors, directed), np.zeros((n_actors, n_actors))
    for value, (i, j) in enumerate(all_pairs(n_actors, directed), 1):
        expected[i, j] = value
    expected = expected if directed else expected + expected.T
    values = np.arange(1.0, len(cells) + 1)
    np.testing.assert_array_equal(cells.matrices(values), expected)
    np.testing.assert_array_equal(cells.sparse_matrix(*cells.pairs(), values).toarray(), expected)
