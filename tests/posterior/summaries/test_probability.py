import numpy as np
import pytest
from numpy.testing import assert_allclose

import lady_pymc as lady
from lady_pymc.compat import groups, make_result
from tests.posterior.results import (
    ACTORS,
    KINDS,
    TIMES,
    dense_mean,
    dense_probability,
    in_small_pieces,
    made_up,
    network,
    of_kind,
)


@pytest.mark.parametrize("kind", KINDS)
def test_probabilities_are_those_of_the_dense_formula(kind, monkeypatch):
    in_small_pieces(monkeypatch)
    _, idata = of_kind(kind)
    dense = dense_probability(idata, kind)
    assert_allclose(lady.edge_probability(idata, summary=None), dense)
    assert_allclose(lady.edge_probability(idata), dense.mean(axis=(0, 1)))
    assert_allclose(lady.edge_probability(idata, summary="sd"), dense.std(axis=(0, 1)))
    assert_allclose(lady.edge_probability(idata, summary=[0.1, 0.9]), np.quantile(dense, [0.1, 0.9], axis=(0, 1)))


def test_selection_is_by_label_on_the_users_clock():
    _, idata = of_kind("directed")
    dense = dense_probability(idata).mean(axis=(0, 1))
    assert lady.edge_probability(idata).indexes["time"].equals(TIMES)
    one = lady.edge_probability(idata, "2024-03-31 03:00", "007", 7)
    assert one.dims == () and one.item() == pytest.approx(dense[2, 1, 2])
    some = lady.edge_probability(idata, slice(TIMES[1], TIMES[2]), ["NA", "Zoë"])
    assert_allclose(some, dense[1:3, [3, 0]])


@pytest.mark.parametrize("kind", ["plain", "directed", "binomial"])
def test_likeliest_contacts_are_the_top_of_the_matrix(kind, monkeypatch):
    in_small_pieces(monkeypatch)
    net, idata = of_kind(kind)
    dense, table = dense_probability(idata, kind), lady.likeliest_contacts(idata, 3, prob=0.8)
    mean = dense.mean(axis=(0, 1))
    ranked = -np.sort(-(mean if net.directed else np.triu(mean)).reshape(len(TIMES), -1))
    assert_allclose(table["probability"], ranked[:, :3].ravel())
    for row in table.itertuples():
        pair = dense[:, :, TIMES.get_loc(row.time), ACTORS.index(row.actor), ACTORS.index(row.partner)]
        assert_allclose([row.probability, row.lower, row.upper], [pair.mean(), *np.quantile(pair, [0.1, 0.9])])
    assert len(lady.likeliest_contacts(idata, None)) == len(TIMES) * net.n_dyads
    partners = lady.likeliest_contacts(idata, 2, actor=ACTORS[::-1])
    assert partners["actor"].tolist() == np.repeat(ACTORS[::-1], 2).tolist() * len(TIMES)
    assert_allclose(partners["probability"], -np.sort(-mean[:, ::-1])[..., :2].ravel())
    assert_allclose(partners["probability"][:2], mean[0, -1, [ACTORS.index(name) for name in partners["partner"][:2]]])


@pytest.mark.parametrize("kind", ["plain", "binomial", "negative binomial"])
def test_sampled_networks_have_the_models_mean(kind):
    net, idata = of_kind(kind, draws=400)
    drawn = lady.sample_networks(idata, random_seed=0).values
    residual = (drawn - dense_mean(idata, kind)).reshape(800, -1)[:, drawn.any(axis=(0, 1)).ravel()]
    assert np.abs(residual.mean(axis=0) / residual.std(axis=0)).max() < 5 / np.sqrt(800)
    assert not drawn.diagonal(axis1=-1, axis2=-2).any()
    assert (drawn == drawn.mT).all() != net.directed


@pytest.mark.filterwarnings("ignore:Edges that impossible")
def test_a_pair_that_cannot_meet_never_does():
    idata = made_up(network().with_absence(impossible=[("Zoë", "NA")]), paths={"baseline": 3.0})
    dense = dense_probability(idata).mean(axis=(0, 1))
    dense[:, 0, 3] = dense[:, 3, 0] = 0
    assert_allclose(lady.edge_probability(idata), dense)
    assert_allclose(lady.expected_contacts(idata).sum("group"), dense.sum(axis=-1))
    assert_allclose(lady.network_statistics(idata)["posterior"]["degree"].mean(axis=(0, 1)), dense.sum(axis=-1), 1e-5)
    assert not lady.sample_networks(idata).sel(actor="NA", partner="Zoë").any()
    assert not lady.exposure(idata, "Zoë").loc["NA"].any()
    assert (
        len(lady.likeliest_contacts(idata, None)) == lady.diagnose(idata).table.at["edges that matter", "count"] == 108
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"actor": "nobody"}, "no actor 'nobody'"),
        ({"time": "2024-03-31 00:20"}, "The nearest is"),
        ({"time": 3}, "dates"),
        ({"summary": "mode"}, "summary must be"),
        ({"summary": 95}, "summary must be"),
    ],
)
def test_bad_selections_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        lady.edge_probability(of_kind("plain")[1], **options)


def test_a_result_that_lacks_a_part_is_refused():
    net, idata = of_kind("plain")
    found = groups(idata)
    for posterior, message in [
        (found["posterior"].drop_vars("position"), "lacks position"),
        (found["posterior"].isel(actor=slice(None, None, -1)), "was selected"),
        (found["posterior"].isel(dim=[0]), "was selected"),
        (found["posterior"].isel(chain=0), "no draws"),
    ]:
        with pytest.raises(ValueError, match=message):
            lady.edge_probability(make_result(found | {"posterior": posterior}))
    with pytest.raises(TypeError, match="DynamicNetwork"):
        lady.edge_probability(net)


def test_an_output_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr("lady_pymc._util.memory.memory_limit", lambda: 2**20)
    with pytest.raises(MemoryError, match="likeliest_contacts"):
        lady.edge_probability(of_kind("plain", draws=400)[1], summary=None)
