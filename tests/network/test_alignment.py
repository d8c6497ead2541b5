"""Wherever two labelled things meet, labels decide."""

import numpy as np
import pandas as pd
import pytest

import lady_pymc as lady
from lady_pymc.model.covariates import Covariates

NAMES, TIMES = list("abcde"), [2001, 2002, 2003]


@pytest.fixture
def net():
    values = np.triu(np.random.default_rng(0).random((3, 5, 5)) < 0.5, 1)
    return lady.DynamicNetwork(values | values.transpose(0, 2, 1), TIMES, NAMES)


def shuffled(array):
    rng = np.random.default_rng(1)
    return array.isel({dim: rng.permutation(size) for dim, size in array.sizes.items()})


def frames(net):
    rng = np.random.default_rng(2)
    return [pd.DataFrame(m, NAMES, NAMES).iloc[rng.permutation(5), rng.permutation(5)] for m in net.to_numpy()]


@pytest.mark.parametrize("make", [lady.DynamicNetwork, lady.DynamicNetwork.from_sparse])
def test_matrices_in_any_order_give_the_same_network(net, make):
    by_time = dict(reversed(list(zip(TIMES, frames(net), strict=True))))
    for same in (make(frames(net), TIMES), make(by_time), make(shuffled(net.to_xarray()), actors=NAMES)):
        assert same.to_edges().equals(net.to_edges())


def test_one_whom_a_wave_lacks_is_absent_there(net):
    first, second, _ = frames(net)
    found = lady.DynamicNetwork([first.drop(index="b", columns="b"), second])
    assert found.present.tolist() == [[True, False, True, True, True], [True] * 5]
    assert np.array_equal(found.to_numpy()[1], net.to_numpy()[1])


def test_labels_that_cannot_be_matched_are_refused(net):
    with pytest.raises(ValueError, match="have labels and some do not"):
        lady.DynamicNetwork([frames(net)[0], net.to_numpy()[1]])
    with pytest.raises(ValueError, match="has none of those"):
        lady.DynamicNetwork(frames(net), actors=list("vwxyz"))
    with pytest.raises(ValueError, match="no actor"):
        Covariates.resolve({"x": [frame.iloc[1:] for frame in frames(net)]}, net)


def test_covariates_follow_their_labels(net):
    by_time = dict(reversed(list(zip(TIMES, frames(net), strict=True))))
    for given in (frames(net), by_time, shuffled(net.to_xarray())):
        assert np.array_equal(Covariates.resolve({"x": given}, net).design(net)[..., 0], net.dyad_values()[0])


@pytest.mark.filterwarnings("ignore:Edges that presence= rules out")
def test_masks_follow_their_labels(net):
    assert net.hide(shuffled(net.to_xarray() > 0)).n_edges == 0
    there = pd.DataFrame(np.arange(15).reshape(3, 5) % 4 > 0, TIMES, NAMES)
    as_array = there.rename_axis(index="time", columns="actor").stack().to_xarray()
    for given in (there.iloc[::-1, ::-1], shuffled(as_array).T):
        assert np.array_equal(net.with_absence(presence=given).present, there)
    silent = pd.Series([True, False, False], TIMES[::-1])
    assert net.with_absence(not_recorded=silent).present.any(axis=1).tolist() == [True, True, False]
