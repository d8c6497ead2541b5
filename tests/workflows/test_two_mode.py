"""Two kinds of actor, from a log to the report."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import lady_pymc as lady
from lady_pymc.engines.variational import ascent

QUIET = {"random_seed": 0, "progressbar": False}
SHORT = QUIET | {"chains": 1, "draws": 60, "tune": 60, "thin": 1, "compute_convergence_checks": False}
LOG = "time,user,topic\n1,1,2\n1,2,1\n2,3,1\n2,1,1\n3,2,2\n3,3,2\n"
TIES = [[[0, 1], [1, 0], [0, 0]], [[1, 0], [0, 0], [1, 0]], [[0, 0], [0, 1], [0, 1]]]


def planted(seed, n_users=40, n_topics=15, n_times=16):
    """Three blocks, whose users go on to the next block's topics half way."""
    liked = (np.arange(n_users) + (np.arange(n_times)[:, None] >= n_times // 2)) % 3
    truth = np.where(liked[..., None] == np.arange(n_topics) % 3, 0.6, 0.03)
    return lady.DynamicNetwork(np.random.default_rng(seed).random(truth.shape) < truth), truth


@pytest.fixture(scope="module")
def fit():
    net = planted(0, 7, 4, 6)[0]
    return lady.fit(net, preset="adaptive", covariates="last_edge", **SHORT)


def test_a_log_keeps_its_kinds_apart():
    with pytest.raises(ValueError, match="two_mode=True"):
        lady.read_contacts(io.StringIO(LOG))
    users, topics = pd.DataFrame({"id": [3, 2, 1], "age": [30, 20, 10]}), pd.DataFrame({"id": [2, 1], "on": ["b", "a"]})
    for log in (io.StringIO(LOG), pd.read_csv(io.StringIO(LOG))[["topic", "time", "user"]]):
        net = lady.read_contacts(log, two_mode=True, attributes=users, partner_attributes=topics)
        array = net.to_xarray()
        assert array.values.tolist() == TIES
        assert (array["age"].values.tolist(), array["on"].values.tolist()) == ([10, 20, 30], ["a", "b"])
        assert [side.tolist() for side in net.sides] == [[1, 2, 3], [1, 2]]


@pytest.mark.filterwarnings("ignore:Edges that impossible= rules out")
def test_every_container_gives_the_same_network():
    net = lady.read_contacts(io.StringIO(LOG), two_mode=True)
    frames = {
        time: matrix.to_pandas().iloc[::-1, ::-1] for time, matrix in zip(net.times, net.to_xarray(), strict=True)
    }
    for same in (
        lady.DynamicNetwork(TIES, [1, 2, 3], [1, 2, 3], partners=[1, 2]),
        lady.DynamicNetwork(frames, actors=[1, 2, 3], partners=[1, 2]),
        lady.DynamicNetwork.from_xarray(net.to_xarray().T),
        lady.DynamicNetwork.from_arrays(net.to_arrays()),
    ):
        assert same.to_xarray().equals(net.to_xarray())
    assert [matrix.toarray().tolist() for matrix in net.to_sparse()] == TIES
    assert net.to_edges().values.tolist()[0] == [1, 1, 2]
    assert np.isnan(net.with_absence(impossible=[(2, 1)]).to_numpy()).nonzero()[1].tolist() == [1, 1, 1]


def test_what_makes_no_sense_is_refused(fit):
    with pytest.raises(ValueError, match="Leave out directed"):
        lady.read_contacts(io.StringIO(LOG), two_mode=True, directed=True)
    with pytest.raises(ValueError, match="two kinds"):
        lady.DynamicNetwork.from_edges(lady.DynamicNetwork(np.ones((1, 2, 3)).tolist()).to_edges())
    with pytest.raises(ValueError, match="two-mode"):
        lady.to_starsim(fit)


def test_probabilities_are_those_of_the_paths(fit):
    draws = fit["posterior"].isel(chain=0, draw=0, time=0)
    (users, topics), level = np.split(draws["position"].values, [7]), draws["sociality"].values
    right = expit(draws["baseline"].item() + users @ topics.T + level[:7, None] + level[7:])
    found = lady.edge_probability(fit, summary=None).isel(chain=0, draw=0)
    assert found.dims == ("time", "actor", "partner")
    assert np.allclose(found[0], right)
    assert lady.edge_probability(fit, 0, actor=2, partner=2, summary=None)[0, 0] == pytest.approx(right[2, 2])
    best = lady.likeliest_contacts(fit, 1, time=0).iloc[0]
    assert lady.edge_probability(fit, 0, best["actor"], best["partner"]) == pytest.approx(best["probability"])


@pytest.mark.parametrize("cases", [[0, 1], ["partner:2"]])
def test_exposure_is_the_chance_of_sharing_a_place(fit, cases):
    rng, risk = np.random.default_rng(0), lady.exposure(fit, cases, time=[0, 1])["probability"].sort_index()
    chances = lady.edge_probability(fit, [0, 1], summary=None).values[0]
    visits = rng.random((100, *chances.shape)) < chances
    tainted = visits[..., :2, :].any(axis=-2, keepdims=True) if cases == [0, 1] else np.arange(4) == 2
    share = (visits & tainted).any(axis=(2, 4)).mean(axis=(0, 1))[risk.index]
    assert len(risk) == 7 - 2 * (cases == [0, 1])
    assert np.allclose(risk, share, atol=4 * np.sqrt(0.25 / (100 * len(chances))))


def test_the_closure_of_paths_is_that_of_a_count_by_hand(fit):
    ties = lady.DynamicNetwork.from_arrays(fit["constant_data"]).to_numpy()[1]
    paths = np.einsum("ik,jk,jl,ij,kl->il", ties, ties, ties, 1 - np.eye(7), 1 - np.eye(4))
    found = lady.network_statistics(fit, draws=5, random_seed=0)["observed_data"]
    assert found["transitivity"][1] == pytest.approx((paths * ties).sum() / paths.sum())
    assert found["density"][1] == pytest.approx(ties.mean())


def test_newcomers_of_both_kinds_join_an_update(fit, tmp_path):
    net = lady.DynamicNetwork.from_arrays(fit["constant_data"])
    later = lady.read_contacts(pd.DataFrame({"time": 6, "user": [7, 0], "topic": [1, 4]}), like=net)
    lady.save(lady.update(fit, later, tune=10, **QUIET), tmp_path / "fit.nc")
    ahead = lady.forecast(lady.load(tmp_path / "fit.nc"), steps=2, random_seed=0)
    assert lady.sample_networks(ahead, draws=2).shape == (1, 2, 2, 8, 5)
    assert net.append(later).to_numpy()[-1].nonzero()[1].tolist() == [4, 1]


def test_the_pictures_are_rectangles(fit):
    [image] = lady.plots.probability_matrices(fit, time=0)[0].images
    assert image.get_array().shape == (7, 4)


@pytest.mark.parametrize("visit_cost", [0, np.inf])
def test_the_variational_engine_finds_planted_blocks(visit_cost, monkeypatch):
    monkeypatch.setattr(ascent, "VISIT_COST", visit_cost)
    net, truth = planted(0)
    found = lady.edge_probability(lady.fit(net, preset="adaptive", method="variational", draws=50, **QUIET))
    assert np.sqrt(((found - truth) ** 2).mean()) < 0.1


@pytest.mark.long
def test_the_sampler_finds_planted_blocks():
    net, truth = planted(1)
    found = lady.edge_probability(lady.fit(net, preset="adaptive", **SHORT | {"tune": 150, "draws": 100}))
    assert np.sqrt(((found - truth) ** 2).mean()) < 0.1
