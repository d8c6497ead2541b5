"""A hurdle, a learned dispersion and reciprocity, from a fit to all that is made of it."""

import numpy as np
import pytest
from scipy.special import expit

import lady_pymc as lady
from lady_pymc.compat import groups
from lady_pymc.engines.variational import ascent
from lady_pymc.posterior.draws import Draws
from lady_pymc.reporting import prose
from tests.reference import past_counts, standard_errors

QUIET = {"cores": 1, "progressbar": False, "random_seed": 0}
SHORT = {"draws": 12, "tune": 12, "thin": 1, "chains": 2, "compute_convergence_checks": False, **QUIET}
PLAIN = {"n_dims": 0, "sociality": True, "dynamics": "random_walk", "pooled": True}
OPTIONS = {
    "dispersion": {"likelihood": "negative_binomial", "dispersion": "learned"},
    "extra_contacts_median": {"likelihood": "hurdle"},
    "reciprocity_odds_median": {"reciprocity": True},
}
TRUTH = 0.5  # of each of those


def planted(name, n_actors=8, n_times=5, level=-1.0):
    """A directed network, of which a tenth is not observed."""
    rng, shape = np.random.default_rng(0), (n_times, n_actors, n_actors)
    logit = level + rng.normal(0, 0.5, (n_actors, 1)) + rng.normal(0, 0.5, n_actors) + np.zeros(shape)
    ties = rng.random(shape) < expit(logit)
    if name == "dispersion":
        ties = rng.negative_binomial(TRUTH, TRUTH / (TRUTH + np.exp(logit)))
    elif name == "extra_contacts_median":
        ties = ties * (1 + rng.negative_binomial(1, 1 / (1 + TRUTH), shape))
    else:
        ties = ties | ties.mT & (rng.random(shape) < TRUTH / (1 + TRUTH))
    ties = np.where(rng.random(shape) < 0.1, np.nan, ties * ~np.eye(n_actors, dtype=bool))
    return lady.DynamicNetwork(ties, directed=True, counts="likelihood" in OPTIONS[name])


@pytest.fixture(scope="module", params=OPTIONS)
def fitted(request):
    net = planted(name := request.param)
    return name, net, lady.fit(net.isel(time=slice(4)), **PLAIN, **OPTIONS[name], **SHORT)


def dense(idata, net):
    """(chain, draw, time, actor, partner): the probability of a contact, the mean count, and that of no meeting."""
    found = {name: array.values for name, array in idata["posterior"].items()}
    logit = found["baseline"][..., None, None] + np.diag(np.full(net.n_actors, -np.inf))
    logit = logit + found["sociality"][..., None] + found["receiver_sociality"][..., None, :]
    if "reciprocity_factor" in found:
        found["reciprocity_odds"] = found["reciprocity_odds"][..., None] * found["reciprocity_factor"][:, :, None]
    found = {name: v.reshape(*v.shape, *[1] * (5 - v.ndim)) for name, v in found.items()}
    p = mean = expit(logit)
    if "dispersion" in found:
        p, mean = 1 - (1 + np.exp(logit) / found["dispersion"]) ** -found["dispersion"], np.exp(logit)
    elif "extra_contacts" in found:
        past = past_counts(np.nan_to_num(net.to_numpy()))[np.minimum(idata["posterior"]["time"].values.astype(int), 4)]
        mean = p * (1 + found["extra_contacts"] * found["extra_contacts_factor"] ** past)
    apart = (1 - p) * (1 - p.mT)
    if "reciprocity_odds" in found:
        p = mean = p + (1 - p) * p.mT * expit(np.log(found["reciprocity_odds"]))
    return p, mean, apart


@pytest.mark.parametrize("ahead", [False, True])
def test_summaries_take_each_draws_parameters(fitted, ahead, monkeypatch, tmp_path):
    monkeypatch.setattr("lady_pymc.posterior.draws.BLOCK_VALUES", 200)
    _, net, idata = fitted
    lady.save(lady.forecast(idata, steps=2, draws=20, random_seed=0) if ahead else idata, tmp_path / "fit.nc")
    idata = lady.load(tmp_path / "fit.nc")
    p, mean, apart = dense(idata, net)
    np.testing.assert_allclose(lady.edge_probability(idata, summary=None), p, atol=1e-12)
    np.testing.assert_allclose(lady.expected_contacts(idata)[..., 0], (mean + mean.mT).sum(-1).mean((0, 1)))
    risk = 1 - apart[:, :, :, 0, 1:].prod(axis=2).mean((0, 1))
    np.testing.assert_allclose(lady.exposure(idata, 0)["probability"].sort_index(), risk)
    drawn = lady.sample_networks(idata, random_seed=0).values
    for errors in (drawn - mean, (drawn + drawn.mT == 0) - apart):
        assert abs(standard_errors(errors.sum(axis=(3, 4)).ravel(), 0)) < 4.5
    stats = lady.network_statistics(idata, random_seed=0)
    errors = (stats["posterior_predictive"]["reciprocity"] - stats["posterior"]["reciprocity"]).values
    assert abs(standard_errors(errors[np.isfinite(errors)], 0)) < 4.5


def test_a_forecast_keeps_known_windows_and_draws_new_ones(fitted):
    name, _, idata = fitted
    ahead = lady.forecast(idata, times=[2, 4], random_seed=0)["posterior"]
    np.testing.assert_array_equal(ahead[name], idata["posterior"][name])
    if (each := name.removesuffix("_median")) != name:
        np.testing.assert_array_equal(ahead[each][..., 0], idata["posterior"][each][..., 2])
        scores = np.log(ahead[each][..., 1] / ahead[name]) / ahead[f"{each}_spread"]
        assert abs(standard_errors(scores.values.ravel() ** 2, 1)) < 4.5


@pytest.mark.parametrize("redraws", [False, True])
def test_an_update_holds_or_redraws_them(fitted, redraws):
    name, net, idata = fitted
    later = lady.update(idata, net.isel(time=[4]), 1, redraws, draws=6, tune=4, **QUIET)
    values = groups(later)["posterior"][name]
    assert (values.std("draw") > 1e-9).all() == redraws
    assert redraws or np.allclose(np.log(values[:, 0]), np.log(idata["posterior"][name]).mean("draw"))
    np.testing.assert_allclose(lady.expected_contacts(later).sum(), 2 * dense(later, net)[1].mean((0, 1)).sum())


@pytest.mark.parametrize("redraws", [False, True])
def test_a_newcomer_returns_ties_as_the_prior_says(redraws):
    net = planted("reciprocity_odds_median")
    idata = lady.fit(net.isel(time=slice(4), actor=slice(7)), **PLAIN, reciprocity=True, **SHORT)
    later = lady.update(idata, net.isel(time=[4]), 1, redraws, draws=6, tune=4, **QUIET)
    assert later["posterior"]["reciprocity_factor"].sizes["actor"] == 8
    np.testing.assert_array_equal([later["carried"][f"reciprocity_factor_{k}"][:, 7] for k in ("alpha", "beta")], 1)
    np.testing.assert_allclose(lady.edge_probability(later, summary=None), dense(later, net)[0], atol=1e-12)


@pytest.mark.long
@pytest.mark.parametrize("method", ["auto", "variational"])
def test_both_engines_find_who_returns_ties(method):
    rng, factors = np.random.default_rng(0), np.tile([0.25, 4.0], 15)
    begun = (rng.random((20, 30, 30)) < 0.1) & ~np.eye(30, dtype=bool)
    ties = begun | begun.mT & (rng.random(begun.shape) < (factors / (1 + factors))[:, None])
    lengths = {"draws": 100, "tune": 60, "chains": 1, "method": method}
    idata = lady.fit(lady.DynamicNetwork(ties, directed=True), **PLAIN, reciprocity=True, **SHORT | lengths)
    found = np.log(idata["posterior"]["reciprocity_factor"]).mean(["chain", "draw"]).values
    assert found[::2].max() < found[1::2].min()


def test_the_graph_gives_the_same_and_the_diagnosis_has_them(fitted):
    name, net, idata = fitted
    model = lady.build_model(net.isel(time=slice(4)), **PLAIN, **OPTIONS[name])
    np.testing.assert_allclose(lady.expected_contacts(idata, model=model), lady.expected_contacts(idata))
    assert "parameters of the ties" in lady.diagnose(idata).to_dict()["quantities"]


@pytest.mark.parametrize("name", OPTIONS)
def test_a_forecast_simulates_its_history_with_them(name):
    idata = lady.fit(planted(name), 0, dynamics="random_walk", covariates=["last_edge"], **OPTIONS[name], **SHORT)
    ahead = lady.forecast(idata, times=[4, 5, 7], draws=40, random_seed=0)
    assert Draws(ahead).simulated
    errors = lady.sample_networks(ahead).clip(max=1) - lady.edge_probability(ahead, summary=None)
    assert abs(standard_errors(errors.sum(["time", "actor", "partner"]).values.ravel(), 0)) < 4.5


def test_the_report_words_them(fitted):
    idata = fitted[2]
    assert Draws(idata).likelihood.words in prose.facts(idata, Draws(idata))["Model"]
    assert set(lady.diagnose(idata).to_dict()["quantities"]) <= set(prose.QUANTITIES)


@pytest.mark.parametrize("likelihood", ["hurdle", "negative_binomial"])
def test_two_modes_have_counts_but_no_reciprocity(likelihood):
    counts = np.random.default_rng(0).poisson(1.0, (3, 6, 4))
    idata = lady.fit(lady.DynamicNetwork(counts, counts=True), preset="adaptive", likelihood=likelihood, **SHORT)
    assert (
        abs(
            standard_errors(
                lady.sample_networks(idata).mean(["time", "actor", "partner"]).values.ravel(), counts.mean()
            )
        )
        < 4.5
    )
    with pytest.raises(ValueError, match="one kind of actor"):
        lady.build_model(lady.DynamicNetwork(counts > 0), reciprocity=True)


@pytest.mark.long
@pytest.mark.parametrize("name", OPTIONS)
def test_both_engines_find_the_planted_value(name, monkeypatch):
    net, found = planted(name, 40, 6, level=-1.5), []
    for method, cost in (("auto", 2), ("variational", np.inf), ("variational", 0)):  # all pairs, and sampled partners
        monkeypatch.setattr(ascent, "VISIT_COST", cost)
        lengths = {"draws": 60, "tune": 40, "chains": 1}
        found.append(
            np.log(lady.fit(net, **PLAIN, **OPTIONS[name], **SHORT | lengths, method=method)["posterior"][name])
        )
    assert abs(found[0].mean() - np.log(TRUTH)) < 4 * found[0].std()
    for approximate in found[1:]:
        assert abs(approximate.mean() - found[0].mean()) < 1.5 * found[0].std()
