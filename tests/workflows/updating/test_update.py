import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

import lady_pymc as lady
from lady_pymc.compat import groups
from lady_pymc.model.clock import PAPER_STEP
from lady_pymc.model.covariates import Covariates
from tests.reference import dense_prior, random_network, standard_errors, symmetric, tame_priors

QUIET = {"cores": 1, "progressbar": False, "random_seed": 0}
QUICK = QUIET | {"draws": 5, "tune": 3}


def fit(net, n_dims, **options):
    usual = QUICK | {"thin": 1, "chains": 1, "priors": tame_priors(), "compute_convergence_checks": False}
    return lady.fit(net, n_dims, **usual | options)


def drawn(logit, seed=0, **options):
    upper = np.triu(np.random.default_rng(seed).random(logit.shape) < expit(logit), 1)
    return lady.DynamicNetwork(upper | upper.swapaxes(1, 2), **options)


@pytest.fixture(scope="module")
def net():
    return random_network(6, np.arange(12.0))


@pytest.fixture(scope="module")
def early(net):
    return fit(net.isel(time=slice(6)), 1, chains=2)


@pytest.mark.parametrize("lookback", [0, 4])
def test_updates_in_a_row_count_each_window_once(lookback):
    # Given its variance, this posterior is all but Gaussian, and its moments are a dense calculation.
    variance, n_dyads, n_draws = 0.002, 190, 400
    net = drawn(np.linspace(-0.5, 0.5, 12)[:, None, None] + np.zeros((20, 20)))
    priors = lady.Priors(baseline_step=(1e6, 1e6 * variance), initial_variance=1.0)
    options = {"draws": n_draws, "tune": 5}
    idata = fit(net.isel(time=slice(6)), 0, dynamics="random_walk", priors=priors, method="gibbs", **options)
    for window in range(6, 12):
        idata = lady.update(idata, net.isel(time=[window]), lookback, **QUIET | options | {"random_seed": window})

    prior = np.linalg.inv(dense_prior(["random_walk"], [PAPER_STEP] * 11, variance, np.zeros(1), np.eye(1))[1])
    mode, edges = np.zeros(12), net.dyad_values()[0].sum(axis=1)
    for _ in range(10):
        covariance = np.linalg.inv(prior + np.diag(n_dyads * expit(mode) * expit(-mode)))
        mode += covariance @ (edges - n_dyads * expit(mode) - prior @ mode)
    first = 11 - lookback
    errors = (idata["posterior"]["baseline"].values[0, :, 0] - mode[first]) / np.sqrt(covariance[first, first])
    assert abs(errors.mean()) < 4 * np.sqrt(1 / n_draws + 1 / 64)  # the carried mean comes from 64 draws
    assert abs(errors.std() - 1) < 4 / np.sqrt(2 * n_draws)


def test_positions_and_coefficients_remember_the_windows_left_behind():
    rng, group = np.random.default_rng(0), np.repeat([-1.0, 1.0], 8)
    x = symmetric(rng, 16, 16)
    ties = drawn(np.tile(np.outer(group, group) + 0.7 * x, (11, 1, 1))).to_numpy()
    ties[10] = np.nan  # all that is known of this window comes from what is carried
    net, options = lady.DynamicNetwork(ties), {"draws": 300, "tune": 100}
    slow = lady.Priors(position_step=(50, 1), baseline_step=(50, 1), initial_variance=1.0)
    model = {"dynamics": "random_walk", "covariates": {"x": x}, "priors": slow, "method": "gibbs", **options}
    updated = lady.update(fit(net.isel(time=slice(10)), 1, **model), net.isel(time=[10]), 0, **QUIET | options)
    ours, refit = (
        lady.edge_probability(idata, 10, summary=None).values[0] for idata in (updated, fit(net, 1, **model))
    )
    spread = refit.std(axis=0).mean()
    # The filter treats actors as independent, so these bounds allow for more than Monte Carlo error.
    assert np.abs(ours.mean(axis=0) - refit.mean(axis=0)).mean() < 0.35 * spread
    assert ours.std(axis=0).mean() == pytest.approx(spread, rel=0.2)


def test_the_result_covers_the_look_back_and_keeps_all_ties(net, early):
    idata, sizes = early, []
    for window in (6, 7, 8):
        idata = lady.update(idata, net.isel(time=[window]), lookback=2, **QUICK)
        sizes.append([groups(idata)[name].nbytes for name in ("posterior", "carried")])
    assert sizes[0] == sizes[1] == sizes[2]
    assert_array_equal(lady.edge_probability(idata)["time"], [6, 7, 8])
    assert_array_equal(lady.DynamicNetwork.from_arrays(idata["constant_data"]).to_numpy(), net.to_numpy()[:9])
    assert lady.forecast(idata)["posterior"]["time"].item() == 9
    with pytest.raises(ValueError, match="covers the times from 6"):
        lady.forecast(idata, times=[2.5])


@pytest.mark.parametrize("redraw", [False, True])
def test_variances_are_held_at_each_chains_mean_or_redrawn(net, early, redraw):
    name = "position_slope_variance"
    after = lady.update(early, net.isel(time=[6, 7]), update_variances=redraw, **QUICK)["posterior"][name]
    assert np.isclose(after - early["posterior"][name].mean("draw"), 0).mean() == (0 if redraw else 1)


@pytest.mark.long
def test_variances_do_not_ratchet_up_in_a_network_that_stands_still():
    group = np.arange(20) // 5
    net = drawn(np.tile(np.where(group[:, None] == group, -1.0, -5.0), (32, 1, 1)))
    idata = fit(net.isel(time=slice(16)), 2, priors=lady.Priors(), draws=200, tune=300, thin=4)
    before = np.log(idata["posterior"]["position_drift_variance"]).mean(["chain", "draw"]).values.ravel()
    for window in range(16, 32):
        idata = lady.update(
            idata, net.isel(time=[window]), update_variances=True, draws=100, tune=50, **QUIET | {"random_seed": window}
        )
    after = np.log(idata["posterior"]["position_drift_variance"]).mean(["chain", "draw"]).values.ravel()
    assert standard_errors(after - before, 0) < 4


def test_a_saved_update_continues_with_the_same_draws(net, early, tmp_path):
    idata = lady.update(early, net.isel(time=[6]), 2, True, **QUICK)
    lady.save(idata, tmp_path / "fit.nc")
    first, second = (lady.update(i, net.isel(time=[7]), 2, **QUICK) for i in (idata, lady.load(tmp_path / "fit.nc")))
    assert_array_equal(first["posterior"]["position"], second["posterior"]["position"])


@pytest.mark.parametrize(
    ("directed", "options"),
    [
        (False, {"n_dims": 2}),
        (True, {"n_dims": None, "preset": "adaptive", "priors": None, "likelihood": "binomial", "slots": 3}),
        (False, {"n_dims": None, "preset": "forecast", "priors": None}),
        (True, {"n_dims": 1, "dynamics": "reverting", "sociality": True, "likelihood": "binomial", "slots": 3}),
        (False, {"n_dims": 2, "shrinkage": True, "likelihood": "negative_binomial", "varying_coefficients": True}),
    ],
)
def test_actors_may_join_and_be_missing(directed, options):
    counts, names = "likelihood" in options, list("abcdefg")
    ties = random_network(7, np.arange(7), directed=directed, most=3 if counts else 1, missing=0).to_numpy()
    table = pd.DataFrame({"team": list("xxxyyyx")}, names)
    net = lady.DynamicNetwork(ties, actors=names, attributes=table, directed=directed, counts=counts)
    terms = {"covariates": ["same(team)", "history(2)"]} if counts else {}
    idata = fit(net.isel(time=slice(5), actor=slice(5)), **options, **terms)
    idata = lady.update(idata, net.isel(time=[5], actor=[6, 3, 5, 0, 1]), 2, True, **QUICK)
    idata = lady.update(idata, net.isel(time=[6]), 1, **QUICK)

    held = lady.DynamicNetwork.from_arrays(idata["constant_data"])
    assert list(held.actors) == list("abcdegf")
    assert held.present.sum(axis=1).tolist() == [5] * 6 + [7]
    assert held.to_numpy()[5, 5, 3] == ties[5, 6, 3]
    if counts:
        wanted = Covariates.resolve(terms["covariates"], held).design(held)[5:]
        assert_allclose(idata["constant_data"]["covariates"], wanted)
    probability = lady.edge_probability(lady.forecast(idata, 2), actor="g", partner=list("abcdef"))
    assert ((probability > 0) & (probability <= 1)).all()


def test_a_newcomer_takes_the_side_of_those_it_meets():
    group = np.tile([-1.5, 1.5], 8)
    net = drawn(np.tile(np.outer(group, group), (8, 1, 1)))
    options = {"draws": 40, "tune": 60}
    idata = fit(net.isel(time=slice(5), actor=slice(14)), 1, dynamics="random_walk", method="gibbs", **options)
    idata = lady.update(idata, net.isel(time=slice(5, 8)), **QUIET | options)
    probability = lady.edge_probability(idata, time=7, actor=[14, 15], partner=range(14)).values
    assert_array_equal(probability > 0.5, np.outer(group[14:], group[:14]) > 0)


def test_a_changing_covariate_is_asked_for_and_used(net):
    x = symmetric(np.random.default_rng(0), 12, 6, 6)
    idata = fit(net.isel(time=slice(6)), 0, covariates={"x": x[:6]})
    with pytest.raises(ValueError, match="'x' are needed in the new windows"):
        lady.update(idata, net.isel(time=[6]), **QUICK)
    idata = lady.update(idata, net.isel(time=[6]), 1, covariates={"x": x[6:7]}, **QUICK)
    assert_allclose(idata["constant_data"]["covariates"][:, 0, 0], x[5:7, 0, 1])


def test_bad_updates_name_their_cause(net, early):
    later = net.isel(time=[6])
    for given, options, message in [
        (net.isel(time=[5, 6]), {}, "only later windows"),
        (later.to_numpy(), {}, "must be a DynamicNetwork"),
        (random_network(6, [6.0], directed=True), {}, "directed=False"),
        (later, {"lookback": -1}, "lookback"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            lady.update(early, given, **options)
    with pytest.raises(ValueError, match="This is a forecast"):
        lady.update(lady.forecast(early), later)
