"""Networks at the edges of what the model is for, under the paper's priors."""

import numpy as np
import pytest

import lady_pymc as lady
from tests.workflows.runs import QUIET

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def network(n_times, n_actors, density):
    upper = np.triu(np.random.default_rng(0).random((n_times, n_actors, n_actors)) < density, 1)
    return (upper | upper.swapaxes(1, 2)).astype(float)


def without_contacts(adjacency):
    adjacency[:, 0] = adjacency[:, :, 0] = 0
    return adjacency


NETWORKS = {
    "one window": network(1, 12, 0.3),
    "two windows": network(2, 12, 0.3),
    "three actors": network(20, 3, 0.4),
    "complete": network(8, 10, 1.1),
    "identical windows": np.repeat(network(1, 12, 0.3), 12, axis=0),
    "an actor without contacts": without_contacts(network(15, 12, 0.3)),
    "a density of 0.05%": network(10, 60, 0.0005),
    "5,000 windows": network(5000, 4, 0.3),
}


# The paper's sampler needs far longer than a test has where edges are that rare.
@pytest.mark.parametrize(
    ("name", "method"), [(name, "auto") for name in NETWORKS] + [(name, "gibbs") for name in list(NETWORKS)[:6]]
)
def test_the_fit_is_finite_and_expects_about_the_edges_that_there_are(name, method):
    adjacency, sweeps = NETWORKS[name], 10 if name == "5,000 windows" else 100
    lengths = {"tune": sweeps, "draws": sweeps // 2, "thin": 1, "chains": 1}
    idata = lady.fit(lady.DynamicNetwork(adjacency), 2, method=method, random_seed=0, **lengths, **QUIET)
    assert all(np.isfinite(values).all() for values in idata["posterior"].data_vars.values())
    first, second = np.triu_indices(adjacency.shape[1], 1)
    expected, observed = lady.edge_probability(idata).values[:, first, second].sum(), adjacency.sum() / 2
    # A diffuse baseline makes the two equal on average, with a posterior deviation of at most this root.
    assert abs(expected - observed) < 4 * np.sqrt(observed)
    table = lady.diagnose(idata).table
    edges = table[table.index.str.contains("edges")]
    assert edges["count"].sum() == len(adjacency) * len(first)
    assert table.at["baseline", "checked"] == min(len(adjacency), 4000)  # only a series that moves has an R-hat
