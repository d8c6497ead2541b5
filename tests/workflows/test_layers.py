"""Networks with layers, from the fit to every use of it."""

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

import lady_pymc as lady
from lady_pymc.model.covariates import Covariates
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.layers import in_layer
from lady_pymc.workflows.baselines import baseline_forecasts
from tests.reference import random_layers, standard_errors

QUIET = {"cores": 1, "progressbar": False, "compute_convergence_checks": False, "random_seed": 0}
NAMES, DIMS = ["with", "across"], ("time", "layer", "actor", "partner")


def planted(n_actors, n_times, seed=0):
    """One layer joins the two blocks' own members, and the other those of different blocks. They change half way."""
    rng, blocks = np.random.default_rng(seed), np.tile(np.arange(n_actors) % 2, (n_times, 1))
    blocks[n_times // 2 :] = rng.permutation(blocks[0])
    same = blocks[:, :, None] == blocks[:, None, :]
    truth = np.where(np.stack([same, ~same], axis=1), 0.6, 0.03) * (1 - np.eye(n_actors))
    ties = np.triu(rng.random(truth.shape) < truth)
    return lady.DynamicNetwork(ties | ties.mT, layers=NAMES), truth


NET, _ = planted(12, 6)


@pytest.fixture(scope="module")
def idata():
    return lady.fit(NET, preset="adaptive", covariates="history", draws=20, tune=20, chains=2, **QUIET)


@pytest.mark.long
@pytest.mark.parametrize("method", ["auto", "variational"])
@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_planted_layers_are_found(method, order):
    net, truth = planted(30, 12, order[0])
    found = lady.fit(net.isel(layer=order), preset="adaptive", method=method, chains=1, draws=100, **QUIET)
    error = lady.edge_probability(found).sel(layer=NAMES).values - truth
    assert np.sqrt(np.square(error).sum() / np.count_nonzero(truth)) < 0.1
    weight = found["posterior"]["weight"].mean(["chain", "draw"]).values
    assert weight[0] @ weight[1] < 0


def test_probabilities_follow_the_equation_in_the_summaries_and_in_the_graph(idata):
    draw = {name: array.values[1, 3] for name, array in idata["posterior"].data_vars.items()}
    logit = np.einsum("tid,ld,tjd->tlij", draw["position"], draw["weight"], draw["position"])
    logit += draw["baseline"][..., None, None] + draw["sociality"].mT[..., None] + draw["sociality"].mT[:, :, None]
    for k in range(2):
        history = Covariates.resolve("history", one := NET.isel(layer=k)).design(one)
        logit[:, k] += one.cells.matrices(history @ draw["coefficient"])
    model = lady.build_model(NET, preset="adaptive", covariates="history")
    for found in (lady.edge_probability(idata, summary=None, model=given) for given in (None, model)):
        assert found.dims == ("chain", "draw", *DIMS)
        assert_allclose(found[1, 3], expit(logit) * (1 - np.eye(12)), atol=1e-9)
    one = lady.edge_probability(idata, time=2, layer="across")
    assert_allclose(one, found.sel(time=2, layer="across").mean(["chain", "draw"]))
    assert_allclose(lady.expected_contacts(idata).sum("group"), found.mean(["chain", "draw"]).sum("partner"))
    for row in lady.likeliest_contacts(idata, 2, time=1).itertuples():
        assert_allclose(row.probability, found.sel({dim: getattr(row, dim) for dim in DIMS}).mean())


def test_a_contact_is_a_tie_in_any_layer(idata):
    ahead = lady.forecast(idata, random_seed=0)
    each = lady.edge_probability(ahead, summary=None)
    either = (1 - (1 - each).prod("layer")).mean(["chain", "draw"])[0]
    assert_allclose(lady.exposure(ahead, 0)["probability"].sort_index(), either[0, 1:])
    assert_allclose(lady.edge_probability(in_layer(ahead, None))[0], either)
    own = each.sel(layer="with").mean(["chain", "draw"])[0, 0, 1:]
    assert_allclose(lady.exposure(ahead, 0, layer="with")["probability"].sort_index(), own)
    assert_array_equal(Draws(in_layer(idata, None)).network.to_numpy(), NET.to_numpy().max(axis=1))


def test_drawn_networks_have_their_probabilities_and_independent_layers(idata):
    drawn = lady.sample_networks(idata, random_seed=0)
    assert drawn.dims == ("chain", "draw", *DIMS)
    residual = (drawn - lady.edge_probability(idata, summary=None)).values[..., *np.triu_indices(12, 1)]
    for values in (residual[..., 0, :], residual[..., 1, :], residual.prod(axis=-2)):
        assert abs(standard_errors(values.ravel(), 0)) < 4


def test_forecasts_updates_checks_and_storage(idata, tmp_path):
    ahead = lady.forecast(idata, 3, draws=4, random_seed=0)
    stored = ahead["posterior_predictive"]["edges"].values
    assert_array_equal(lady.sample_networks(ahead), NET.cells.matrices(stored))
    assert_array_equal(lady.sample_networks(in_layer(ahead, None)), NET.cells.matrices(stored).max(axis=3))
    later = lady.DynamicNetwork(planted(13, 3, 1)[0].to_xarray().isel(layer=[1, 0]), times=[6, 7, 8])
    table = lady.statistics_table(lady.network_statistics(ahead, observed=later), "density")
    density = later.to_xarray()[..., :12, :12].sum(["actor", "partner"]) / 132
    assert_allclose(
        table["observed"], [density.sel(time=row.time, layer=row.layer) for row in table.itertuples()], 1e-6
    )
    updated = lady.update(idata, later, draws=4, tune=4, progressbar=False, cores=1, random_seed=0)
    lady.save(updated, tmp_path / "fit.nc")
    found = lady.edge_probability(lady.load(tmp_path / "fit.nc"))
    assert found.shape == (9, 2, 13, 13)
    assert found.equals(lady.edge_probability(updated))


def test_plots_and_the_report(idata, tmp_path):
    axes = lady.plots.probability_matrices(idata, time=0, layer="across", observed=True)
    assert_array_equal(axes[0].images[0].get_array(), NET.to_numpy()[0, 1])
    stats = lady.network_statistics(idata, draws=2)
    assert len(lady.plots.statistics(stats, "density", layer="with")) == 1
    assert len(lady.plots.trajectories(idata, n_dims=1)) == 1
    plt.close("all")
    page = lady.report(idata, tmp_path / "page.html", cases=[0], steps=2, backtests=1, progressbar=False, random_seed=0)
    assert "a contact is a tie in any of them" in page.path.read_text("utf-8")
    assert page.summary["past_forecasts"]
    for call, message in [
        (lambda: lady.plots.statistics(stats), "layer="),
        (lambda: lady.edge_probability(idata, layer="among"), "no layer 'among'"),
        (lambda: lady.edge_probability(idata.isel(layer=[1, 0])), "layers were selected"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pm.Model(), pytest.raises(ValueError, match="layers"):
        lady.LatentSpaceBernoulli("edges", 0.0, observed=NET)


def test_a_backtest_of_directed_layers_with_the_forecast_preset():
    net = random_layers(7, range(6), directed=True)
    table = lady.backtest(net, [4, 5], preset="forecast", method="variational", draws=10, progressbar=False)
    assert np.isfinite(table["log_loss"]).all()
    [both], [last] = (baseline_forecasts(one, [4]) for one in (net, net.isel(layer=1)))
    assert len(both["persistence"]) == net.dyad_values(4)[1].sum()
    assert_allclose(both["persistence"][-len(last["persistence"]) :], last["persistence"])


@pytest.mark.parametrize("method", ["auto", "variational"])
def test_counts_in_layers(method):
    ties = NET.to_numpy()
    extra = np.triu(np.random.default_rng(0).poisson([[[0.3]], [[2.0]]], ties.shape))
    net = lady.DynamicNetwork(ties * (1 + extra + extra.mT), layers=NAMES, counts=True)
    options = {"preset": "adaptive", "likelihood": "negative_binomial", **QUIET}
    found = lady.fit(net, method=method, draws=20, tune=30, chains=1, **options)
    expected, observed = lady.expected_contacts(found).sum(["time", "actor", "group"]), net.to_numpy().sum((0, 2, 3))
    assert_allclose(expected, observed, rtol=0.25)
    with pytest.raises(ValueError, match="layer="):
        lady.plots.network(found)
    with pytest.raises(ValueError, match=r"hurdle.*layers"):
        lady.build_model(net, likelihood="hurdle")
