"""Groups of made-up positions, which every draw and window turns and shifts in its own way."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import ortho_group

import lady_pymc as lady
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.summaries.alignment import aligned_positions
from tests.posterior.results import KINDS, TIMES, made_up, network, of_kind

CLASSES, GENDERS = np.arange(18) // 6, np.arange(18) % 2


def drawn(places, noise=0.1):
    """(chain, draw, time, actor, 3) from places that broadcast to it."""
    rng, shape = np.random.default_rng(0), (2, 15, *places.shape[-3:])
    turns = ortho_group.rvs(3, np.prod(shape[:3]), random_state=0).reshape(*shape[:3], 3, 3)
    return (places + rng.normal(0, noise, shape)) @ turns + rng.normal(0, 5, (*shape[:3], 1, 3))


def fit_of(places, ties=None, noise=0.1):
    n_times, n_actors = places.shape[-3:-1]
    net = lady.DynamicNetwork(np.ones((n_times, n_actors, n_actors)) if ties is None else ties)
    return made_up(net, paths={"position": drawn(places, noise)}, n_dims=3, sociality=True)


def corners(*groupings):
    return np.eye(3)[np.array(groupings)]


def test_a_grouping_that_returns_has_its_old_labels_and_another_has_new_ones():
    found = lady.groups(fit_of(corners(CLASSES, GENDERS, 2 - CLASSES, 1 - GENDERS)))
    assert_array_equal(found, [CLASSES, 3 + GENDERS, CLASSES, 3 + GENDERS])
    assert_array_equal(found["probability"], 1)


def test_a_group_keeps_its_label_while_its_members_are_replaced():
    turning = [np.roll(CLASSES, shift) for shift in range(12)]
    assert_array_equal(lady.groups(fit_of(corners(*turning))), turning)


def test_a_given_number_is_that_of_the_labels():
    idata = fit_of(corners(CLASSES, GENDERS, CLASSES))
    found = lady.groups(idata, 3)
    assert_array_equal(found[::2], [CLASSES, CLASSES])
    assert found.max() == 2
    assert_array_equal(lady.groups(idata, 1), 0)


def test_noise_has_no_groups():
    assert_array_equal(lady.groups(fit_of(np.zeros((4, 18, 3)), noise=1)), 0)


def test_the_probability_is_the_share_of_draws():
    places = np.tile(corners(CLASSES), (2, 15, 1, 1, 1))
    places[:, :3, 0, 0] = [0, 1, 0]
    assert lady.groups(fit_of(places))["probability"].values.tolist() == [[0.8] + [1] * 17]


def test_the_absent_and_the_isolated_have_no_group():
    ties = np.ones((4, 18, 18))
    ties[:, 17] = ties[:, :, 17] = ties[0, 3] = ties[0, :, 3] = 0
    ties[1, :6] = ties[1, :, :6] = ties[2] = np.nan
    found, expected = lady.groups(fit_of(corners(*[CLASSES] * 4), ties)), np.tile(CLASSES, (4, 1))
    expected[:, 17] = expected[1, :6] = expected[2] = -1
    assert_array_equal(found, expected)
    assert_array_equal(found["probability"].isnull(), expected < 0)


def test_directed_groups_differ_as_senders_or_as_receivers():
    senders, receivers = corners([0, 0, 0, 0, 1, 1, 1, 1]), corners([0, 0, 1, 1, 0, 0, 1, 1])
    idata = made_up(network(directed=True), paths={"position": senders, "receiver_position": receivers}, n_dims=3)
    assert_array_equal(lady.groups(idata), [[0, 0, 1, 1, 2, 2, 3, 3]] * 4)


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"no positions"}))
def test_every_kind_of_fit_has_groups_on_the_users_clock(kind):
    net, idata = of_kind(kind, gaps=True)
    found = lady.groups(idata, 2)
    assert found.indexes["time"].equals(TIMES) and found.indexes["actor"].equals(net.actors)
    assert_array_equal(found >= 0, net.present)


def test_memory_does_not_grow_with_the_pairs():
    truth, actors = np.arange(12_000) % 3, np.arange(12_000)
    net = lady.DynamicNetwork.from_edges(pd.DataFrame({"time": 0, "source": actors[1:], "target": actors[:-1]}))
    idata = made_up(net, 1, 2, {"position": drawn(corners(truth))[:1, :2]}, n_dims=3)
    tracemalloc.start()
    found, _ = lady.groups(idata), aligned_positions(Draws(idata), 0.9)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_array_equal(found, [truth])
    assert peak < net.n_dyads / 2


def test_mistakes_are_named():
    with pytest.raises(ValueError, match="n_dims of at least 1"):
        lady.groups(of_kind("no positions")[1])
    for n_groups in (0, 2.5, 9):
        with pytest.raises(ValueError, match="n_groups"):
            lady.groups(of_kind("plain")[1], n_groups)
