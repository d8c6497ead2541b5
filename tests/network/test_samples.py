"""What stands for a large network is unbiased."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

import lady_pymc as lady
from lady_pymc.network import samples
from lady_pymc.network.samples import PairSample, active_actors


def network(directed, n_times, n_actors=60):
    rng = np.random.default_rng(0)
    activity = rng.exponential(size=n_actors)
    y = (rng.random((n_times, n_actors, n_actors)) < 0.002 * np.outer(activity, activity)).astype(float)
    y[:, 3] = y[:, :, 3] = y[:, 4, 5] = y[:, 5, 4] = np.nan
    return lady.DynamicNetwork(y if directed else np.maximum(y, y.mT), directed=directed)


@pytest.mark.parametrize("directed", [False, True])
def test_weighted_sums_are_unbiased(directed, monkeypatch):
    monkeypatch.setattr("lady_pymc.network.cells.MOST_CELLS", 0)
    monkeypatch.setattr(samples, "N_DRAWN", 100)
    net, errors = network(directed, 300), []
    for window, (values, observed) in enumerate(zip(*net.dyad_values(), strict=True)):
        sample = PairSample.of(net.ties, window)
        assert observed[sample.cells].all()
        assert_array_equal(sample.cells[sample.values > 0], np.flatnonzero(values))
        assert (sample.weights[sample.values > 0] == 1).all()
        known = net.dyad_values(slice(window))[0].any(axis=0)
        errors.append([sample.weights @ x[sample.cells] - x[observed].sum() for x in (known, ~known)])
    assert len(sample.cells) < net.n_dyads / 5
    assert (np.abs(np.mean(errors, axis=0)) < 4 * np.std(errors, axis=0) / len(errors) ** 0.5).all()


def test_active_actors_do_not_depend_on_the_ties_among_them():
    net = network(False, 50)
    chosen, y = active_actors(net.ties, 10), np.nan_to_num(net.to_numpy())
    assert y[:, chosen].mean() > 1.5 * y.mean()
    y[:, chosen[:, None], chosen] = 0
    assert_array_equal(active_actors(lady.DynamicNetwork(y).ties, 10), chosen)


def test_a_sparse_mask_hides_the_same():
    net = network(True, 5)
    mask = np.random.default_rng(0).random((5, net.n_dyads)) < 0.3
    found, expected = net.hide(sparse.csr_array(mask)), net.hide(mask)
    assert_array_equal(found.to_numpy(), expected.to_numpy())
    assert_array_equal(found.ties.count_observed(), expected.ties.count_observed())
