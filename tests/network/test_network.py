"""DynamicNetwork: its checks, its operations, and the round trips through other containers."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from lady_pymc import DynamicNetwork, read_contacts

pytestmark = pytest.mark.filterwarnings("error")

SEEDED = settings(max_examples=30, derandomize=True, deadline=None, database=None, phases=["generate"])
TIMES = [
    pd.Index([0, 1, 5, 6]),
    pd.Index([-0.5, 0.1, 0.3, 2.25]),
    pd.date_range("2024-03-30", periods=4, tz="Europe/Paris"),
    pd.date_range("2024-03-30", periods=4, tz="dateutil/America/New_York"),
    pd.date_range("2024-03-30 08:00+05:30", periods=4, freq="10min"),
]


@st.composite
def arrays(draw, gaps=True):
    """The arguments of a network."""
    rng = np.random.default_rng(draw(st.integers(0, 9999)))
    n_times, n, directed, counts = draw(st.tuples(st.integers(1, 4), st.integers(2, 5), st.booleans(), st.booleans()))
    values = rng.integers(0, 4 if counts else 2, (n_times, n, n)).astype(float)
    if gaps:
        here = rng.random((n_times, n)) < 0.85
        values[(rng.random(values.shape) < 0.15) | ~here[:, None] | ~here[..., None]] = np.nan
    values = values if directed else np.triu(values) + np.triu(values).swapaxes(1, 2)
    values[:, range(n), range(n)] = 0
    actors = draw(st.sampled_from([[5, 3, 9, 1, 2], ["Zoë", "007", "7", "NA", "a b"]]))[:n]
    attributes = pd.DataFrame({"team": list("ababa"), "age": [1.5, 2, np.nan, 4, 5]})[:n].set_axis(actors)
    labels = {"times": draw(st.sampled_from(TIMES))[:n_times], "actors": actors, "attributes": attributes}
    return values, labels, {"directed": directed, "counts": counts}


@SEEDED
@given(arrays())
def test_round_trips(assert_same, arguments):
    values, labels, kind = arguments
    net = DynamicNetwork(values, **labels, **kind)
    np.testing.assert_array_equal(net.to_numpy(), values)
    np.testing.assert_array_equal([matrix.toarray() for matrix in net.to_sparse()], values)
    for back in (
        DynamicNetwork.from_arrays(net.to_arrays()),
        DynamicNetwork.from_sparse(net.to_sparse(), **labels, **kind),
        DynamicNetwork.from_xarray(net.to_xarray().transpose("partner", "time", "actor")),
        DynamicNetwork.from_networkx(net.to_networkx(), attributes=labels["attributes"]),
    ):
        assert_same(back, net)
        np.testing.assert_array_equal(back.present, net.present)


@SEEDED
@given(arrays(gaps=False))
def test_every_form_gives_the_arrays_that_a_fit_is_made_from(arguments):
    values, labels, kind = arguments
    net = DynamicNetwork(values, **labels, **kind)
    graphs = [nx.from_numpy_array(matrix, create_using=nx.DiGraph if net.directed else nx.Graph) for matrix in values]
    graphs = [nx.relabel_nodes(graph, dict(enumerate(net.actors))) for graph in graphs]
    for other in (
        DynamicNetwork.from_edges(net.to_edges().sample(frac=1, random_state=0), **labels, **kind),
        DynamicNetwork.from_networkx(graphs, **labels, counts=net.counts),
        DynamicNetwork.from_networkx(net.to_networkx()),
        DynamicNetwork.from_sparse(map(sparse.coo_matrix, values), **labels, **kind),
    ):
        np.testing.assert_equal(other.to_arrays(), net.to_arrays())


@SEEDED
@given(arrays(), st.randoms(use_true_random=False))
def test_selecting_hiding_and_appending_agree_with_numpy(arguments, random):
    values, labels, kind = arguments
    net = DynamicNetwork(values, **labels, **kind)
    kept, cut = random.sample(range(net.n_actors), 2), random.randrange(net.n_times)
    np.testing.assert_array_equal(net.isel(slice(cut, None), kept).to_numpy(), values[cut:][:, kept][:, :, kept])
    joined = net.isel(slice(cut)).append(net.isel(slice(cut, None), kept))
    others = np.setdiff1d(range(net.n_actors), kept)
    expected = values.copy()
    expected[cut:, others] = expected[cut:, :, others] = np.nan
    expected[:, others, others] = 0
    np.testing.assert_array_equal(joined.to_numpy(), expected)
    mask = np.random.default_rng(cut).random((net.n_times, net.n_dyads)) < 0.3
    np.testing.assert_array_equal(net.hide(mask).dyad_values()[1], net.dyad_values()[1] & ~mask)


def test_graphs_that_lack_an_actor():
    graphs = {2020: nx.Graph([("b", "c")]), 2021: nx.MultiGraph([("a", "b"), ("b", "a"), ("a", "a")])}
    silent = DynamicNetwork.from_networkx(graphs)
    assert silent.to_edges().values.tolist() == [[2020, "b", "c"], [2021, "a", "b"]] and silent.present.all()
    absent = DynamicNetwork.from_networkx(graphs, missing="absent", counts=True)
    assert absent.present.tolist() == [[False, True, True], [True, True, False]]
    assert absent.to_edges()["count"].tolist() == [1, 2]


def test_impossible_pairs_survive_graphs_and_storage():
    net = read_contacts([(10, 1, 2), (20, 2, 3)], impossible=[(1, 3)])
    for back in (DynamicNetwork.from_networkx(net.to_networkx()), DynamicNetwork.from_arrays(net.to_arrays())):
        assert back.possible.tolist() == [True, False, True]


def test_xarray_is_aligned_by_label():
    coords = {"source": ["a", "b"], "target": ["b", "a"], "year": [2020]}
    array = xr.DataArray([[[1], [0]], [[0], [0]]], coords)
    assert DynamicNetwork.from_xarray(array, directed=True).to_edges().values.tolist() == [[2020, "a", "b"]]


UPPER = np.triu(np.ones((2, 3, 3)), 1)
FULL = np.ones((2, 3, 3))


@pytest.mark.parametrize("make", [DynamicNetwork, DynamicNetwork.from_sparse])
@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (UPPER, {}, "not symmetric.*actors 0 and 1.*directed=True"),
        (np.where(UPPER, np.nan, 0), {}, "not symmetric"),
        (2 * FULL, {}, "not binary.*counts=True"),
        (np.inf * FULL, {}, "not binary"),
        (FULL / 2, {"counts": True}, "whole numbers"),
        (FULL, {"times": [0, np.nan]}, "NaN"),
        (FULL, {"times": ["2024-03-04", None]}, "NaN"),
        (FULL, {"times": ["soon", "later"]}, "'soon' is not a time"),
        (FULL, {"times": [0]}, r"2 windows but 1 time\."),
        (FULL, {"actors": ["a"]}, "3 actors but 1 label in"),
        (FULL, {"actors": list("aab")}, "repeats 'a'"),
        (FULL[:0], {}, "network is empty"),
        (FULL[:, :1, :1], {}, "network is empty.*and 1 actor,"),
        (FULL[:, :2], {}, "shape"),
    ],
)
def test_bad_input_gets_an_error_that_names_the_cause(make, values, options, message):
    with pytest.raises(ValueError, match=message):
        make(values, **options)


def test_one_window_and_one_edge_are_singular():
    net = DynamicNetwork(np.array([[[0, 1], [1, 0]]]))
    assert repr(net) == "<DynamicNetwork: 2 actors, 1 window from 0 to 0, 1 edge>"
