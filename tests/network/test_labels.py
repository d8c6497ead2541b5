"""Finding actors by their labels."""

import pytest

from lady_pymc.network.labels import find_actors


@pytest.mark.parametrize(
    ("actors", "labels", "exactly", "loosely"),
    [
        ([5, 7], [7.0, "5", " 7", 6], [1, 0, 1, -1], [1, 0, 1, -1]),
        (["012", "007"], [7, 12], [-1, -1], [1, 0]),
        ([1567, 7], ["7.0", "1,567"], [-1, -1], [1, 0]),
        (["007", "07"], [7], [-1], [-1]),  # either could be meant
        (["007", "012"], ["007", "12"], [0, -1], [0, -1]),  # both sides have kept their zeros
    ],
)
def test_a_number_finds_its_other_spellings_only_loosely(actors, labels, exactly, loosely):
    assert find_actors(actors, labels).tolist() == exactly
    assert find_actors(actors, labels, loosely=True).tolist() == loosely
