import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import lady_pymc as lady
from tests.reference import random_network

NAMES = ["work", "play", "kin"]
LOG = pd.DataFrame(
    {
        "time": [0, 0, 0, 1, 1, 2],
        "source": list("aabcab"),
        "target": list("bbcabc"),
        "layer": ["mail", "call", "mail", "call", "call", "mail"],
    }
)


@pytest.fixture(params=[False, True])
def given(request):
    """An array (time, layer, actor, actor), and its network."""
    each = [random_network(5, range(4), directed=request.param, most=3, seed=k).to_numpy() for k in range(3)]
    array = np.stack(each, axis=1)
    return array, lady.DynamicNetwork(array, actors=list("abcde"), layers=NAMES, directed=request.param, counts=True)


def test_a_network_gives_its_array_back_from_every_container(given):
    array, net = given
    labelled = net.to_xarray()
    assert labelled.dims == ("time", "layer", "actor", "partner")
    shuffled = labelled.isel(partner=[4, 2, 0, 1, 3]).transpose("partner", "layer", "actor", "time")
    kind = {"directed": net.directed, "counts": True}
    for again in (net, net.from_xarray(shuffled), net.from_arrays(net.to_arrays())):
        assert_array_equal(again.to_numpy(), array)
        assert (list(again.layers), list(again.actors)) == (NAMES, list("abcde"))
    assert_array_equal(lady.DynamicNetwork(array.tolist(), **kind).to_numpy(), array)
    assert_array_equal(lady.DynamicNetwork(labelled, layers=["kin", "work"], **kind).to_numpy(), array[:, [2, 0]])
    assert_array_equal(net.from_edges(net.to_edges(), layers=NAMES, **kind).to_numpy(), np.nan_to_num(array))
    with pytest.warns(UserWarning, match="layers="):
        assert net.from_edges(net.to_edges(), **kind).layers is None


def test_selecting_and_appending(given):
    array, net = given
    assert net.isel(layer=-2).layers is None
    assert_array_equal(net.isel(layer=-2).to_numpy(), array[:, 1])
    part = net.isel(time=[1, 3], actor=[3, 0, 1], layer=[2, 0])
    assert_array_equal(part.to_numpy(), array[np.ix_([1, 3], [2, 0], [3, 0, 1], [3, 0, 1])])
    array[3, 1] = np.where(np.eye(5), 0, np.nan)
    whole = net.isel(time=slice(3)).append(net.isel(time=3, layer=[2, 0], actor=slice(None, None, -1)))
    assert_array_equal(whole.to_numpy(), array)
    assert not whole.isel(layer=1).present[3].any()
    with pytest.raises(ValueError, match="layers"):
        net.append(net.isel(layer=0))


def test_what_is_hidden_or_impossible(given):
    array, net = given
    mask = np.zeros(array.shape, bool)
    mask[1, 2, 0, 3] = mask[1, 2, 3, 0] = True
    labelled = net.to_xarray().copy(data=mask).isel(layer=[2, 0, 1])
    for one in (mask, labelled):
        assert_array_equal(net.hide(one).to_numpy(), np.where(mask, np.nan, array))
    assert np.isnan(net.hide(mask[:, 2]).to_numpy()[1, :, 0, 3]).all()
    with pytest.warns(UserWarning, match="were dropped"):
        never = net.with_absence(impossible=[("a", "d")])
    array[..., 0, 3] = np.nan
    array[..., 3, 0] = array[..., 3, 0] if net.directed else np.nan
    assert_array_equal(net.from_arrays(never.to_arrays()).to_numpy(), array)


def test_a_log_with_layers():
    net = lady.read_contacts(LOG, columns={"layer": "layer"})
    assert repr(net) == "<DynamicNetwork: 3 actors, 2 layers, 3 windows from 0 to 2, 6 edges>"
    for k, name in enumerate(net.layers):
        rows = LOG[LOG["layer"] == name].drop(columns="layer")
        assert_array_equal(net.to_numpy()[:, k], net.from_edges(rows, net.times, net.actors).to_numpy())
    merged = lady.read_contacts(LOG)
    assert (merged.layers, merged.n_edges) == (None, 5)
    assert 'columns={"layer": 3}' in str(merged.report)

    spells = lady.read_contacts(LOG.assign(end=3), 1, columns={"layer": 3, "end": "end"}, counts=True)
    assert spells.to_numpy()[:, :, 0, 1].tolist() == [[1, 1], [2, 1], [2, 1]]
    early = lady.read_contacts(LOG[:5], 1, columns={"layer": 3})
    assert_array_equal(
        early.append(lady.read_contacts(LOG[5:], columns={"layer": 3}, like=early)).to_numpy(), net.to_numpy()
    )


def test_what_is_refused():
    net, ones, roles = lady.read_contacts(LOG[:5], 1, columns={"layer": 3}), np.ones((2, 2, 3, 3)), {"layer": "layer"}
    for call, message in [
        (lambda: lady.read_contacts(LOG, like=net), "has layers"),
        (lambda: lady.read_contacts(LOG.assign(layer="fax"), columns=roles, like=net), "layer 'fax'"),
        (lambda: lady.read_contacts(LOG.assign(layer=[*"abcde", None]), columns=roles), "has no layer"),
        (lambda: lady.read_contacts(LOG, columns=roles, layout="pairs"), "no role 'layer'"),
        (lambda: lady.read_contacts(LOG, columns=roles, two_mode=True), "two_mode"),
        (lambda: lady.DynamicNetwork(ones, layers=["a"]), "2 layers but 1 label"),
        (lambda: lady.DynamicNetwork(ones, layers=["a", "a"]), "no two the same"),
        (lambda: lady.DynamicNetwork(ones[0], layers=["a", "b"]), "second axis"),
        (lambda: lady.DynamicNetwork(ones, counts=True).with_effort(ones), "Effort"),
        (lambda: net.isel(layer=0).isel(layer=0), "no layers"),
        (net.to_sparse, "to_sparse"),
        (net.to_networkx, "to_networkx"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
