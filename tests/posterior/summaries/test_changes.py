"""Change points of made-up tempos."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lady_pymc as lady
from tests.posterior.results import TIMES, made_up, network


def with_tempo(tempo, times=None, draws=10):
    times = np.arange(np.shape(tempo)[-1]) if times is None else times
    return made_up(network(times=times), draws=draws, paths={"tempo": tempo}, tempo=True)


def test_a_change_has_its_first_window_its_share_of_draws_and_its_size():
    tempo = np.ones((10, 4))
    tempo[:8, 2] = 100
    table = lady.change_points(with_tempo(tempo, TIMES))
    assert table["time"].tolist() == [TIMES[2]]
    assert_allclose(table[["probability", "size"]], [[0.8, np.sqrt(100 * 2.01 / 3)]])
    assert lady.change_points(with_tempo(tempo), min_probability=0.9).empty
    pd.testing.assert_frame_equal(lady.change_points(with_tempo(1000 * tempo, TIMES)), table)


@pytest.mark.parametrize(
    ("tempo", "found"),
    [
        ([1, 1, 1, 90, 100, 1, 1], [3, 4]),  # something that lasts one window
        ([1, 1, 1, 8, 100, 1, 1], [4]),
        ([1, 1, 50, 50, 50, 50, 50, 50, 1], [2, 3, 4, 5, 6, 7]),
        ([7, 7, 7, 7], []),
        ([1], []),
    ],
)
def test_which_steps_are_changes(tempo, found):
    assert lady.change_points(with_tempo(tempo))["time"].tolist() == found


def test_a_window_without_a_step_has_no_row():
    table = lady.change_points(with_tempo([99, 1, 99, 1, 1], [0, 1, 1, 2, 50]), min_probability=0)
    assert table.values.tolist() == [[1, 0, 1], [2, 0, 1], [50, 0, 1]]


def test_the_prior_alone_shows_no_change():
    tempo = 1 / np.random.default_rng(0).exponential(size=(2, 100, 40))
    table = lady.change_points(with_tempo(tempo, draws=100), min_probability=0)
    assert table["probability"].max() < 0.28 + 4 * np.sqrt(0.28 * 0.72 / 200)


def test_mistakes_are_named():
    with pytest.raises(ValueError, match='preset="adaptive"'):
        lady.change_points(made_up(network()))
    with pytest.raises(ValueError, match="from 0 to 1"):
        lady.change_points(with_tempo([1, 1]), min_probability=75)
