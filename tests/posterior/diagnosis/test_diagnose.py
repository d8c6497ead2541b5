import json

import arviz as az
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.stats import ortho_group

import lady_pymc as lady
from lady_pymc.compat import groups, make_result
from lady_pymc.posterior.diagnosis.rhat import rhat_and_ess
from tests.posterior.results import ACTORS, TIMES, dense_probability, in_small_pieces, made_up, network, of_kind

PLACES = np.random.default_rng(0).normal(size=(4, 8, 2))


def noise(shape, correlation=0.0, seed=0):
    """Stationary AR(1) along the second axis, with unit variance."""
    shocks = np.random.default_rng(seed).normal(size=shape)
    shocks[:, 1:] *= np.sqrt(1 - correlation**2)
    return lfilter([1], [1, -correlation], shocks, axis=1)


def chains(n_chains=4, draws=250, correlation=0.0):
    position = PLACES + 0.2 * noise((n_chains, draws, 4, 8, 2), correlation)
    return {"baseline": 0.2 * noise((n_chains, draws, 4), correlation, seed=1), "position": position}


def diagnosed(paths, net=None):
    return lady.diagnose(made_up(net or network(), *paths["baseline"].shape[:2], paths))


@pytest.mark.parametrize(("draws", "correlation"), [(100, 0.0), (101, 0.9), (40, -0.5), (9, 0.3)])
def test_rhat_and_ess_are_arviz_s(draws, correlation):
    series = np.moveaxis(noise((3, draws, 6), correlation), -1, 0)
    series[0], series[1, 0] = series[0].round(), series[1, 0] + 2
    rhat, ess = rhat_and_ess(series)
    assert_allclose(rhat, [az.rhat(one) for one in series])
    assert_allclose(ess, [az.ess(one) for one in series])


def test_rotations_do_not_count_as_disagreement():
    paths = chains()
    paths["position"] = paths["position"] @ ortho_group.rvs(2, 4, random_state=0)[:, None, None]
    diagnosis = diagnosed(paths)
    assert diagnosis.converged and diagnosis and "FAILS" not in repr(diagnosis)


@pytest.mark.parametrize("correlation", [0.95, 0.995])
def test_slow_chains_are_told_to_run_longer(correlation):
    diagnosis = diagnosed(chains(correlation=correlation))
    assert diagnosis.status == "run longer" and "times as many sweeps" in diagnosis.verdict


def test_chains_that_drift_together_are_told_to_run_longer():
    paths = chains()
    paths["baseline"] -= np.linspace(0, 2, 250)[:, None]
    assert diagnosed(paths).status == "run longer"


@pytest.mark.parametrize("correlation", [0.0, 0.6])
def test_a_chain_in_another_mode_is_told_apart(correlation):
    paths = chains(correlation=correlation)
    paths["position"][0, :, 2, 5] *= -1
    diagnosis = diagnosed(paths)
    assert diagnosis.status == "different modes" and "More draws alone will not" in diagnosis.verdict
    worst = diagnosis.worst_edge
    assert worst.time == TIMES[2] and ACTORS[5] in (worst.actor, worst.partner)


def test_negligible_edges_do_not_decide():
    paths = chains()
    paths["position"][..., 0] = 0
    paths["position"][..., 0, 0], paths["position"][..., 1, 0] = 5, -5
    paths["position"][0, ..., 0, 0] = 6
    diagnosis = diagnosed(paths)
    assert diagnosis.converged and not diagnosis.table.at["negligible edges", "passed"]
    assert diagnosis.table.at["negligible edges", "count"] == 4


@pytest.mark.parametrize("kind", ["plain", "directed", "negative binomial"])
def test_the_gaps_are_in_probability_on_the_observed_edges(kind, monkeypatch):
    in_small_pieces(monkeypatch)
    net, idata = of_kind(kind, gaps=True)
    pairs = np.tri(8, k=-1, dtype=bool)
    pairs = pairs | pairs.T & net.directed
    seen, means = ~np.isnan(net.to_numpy()), dense_probability(idata, kind).mean(axis=1)
    gaps, table = np.ptp(means, axis=0), lady.diagnose(idata, sample_size=20).table
    for name, chosen in {"edges that matter": seen & pairs, "unobserved edges": ~seen & pairs}.items():
        expected = [chosen.sum(), min(chosen.sum(), 20), gaps[chosen].mean(), gaps[chosen].max()]
        assert_allclose(table.loc[name, ["count", "checked", "gap_mean", "gap_max"]].tolist(), expected)
    degrees = np.concatenate([(means * seen).sum(axis=-1), (means * seen).sum(axis=-2)], axis=-1)
    assert table.at["degrees", "gap_max"] == pytest.approx(np.ptp(degrees, axis=0).max())


def test_what_cannot_be_judged_never_counts_as_converged():
    damaged, stuck = chains(), {name: np.ones_like(values) for name, values in chains().items()}
    damaged["position"][1, 7, 2, 3, 0] = np.nan
    for paths, status in [
        (chains(1, 1000), "one chain"),
        (chains(draws=1), "run longer"),
        (stuck, "run longer"),
        (damaged, "not finite"),
    ]:
        diagnosis = diagnosed(paths)
        assert diagnosis.status == status and not diagnosis.converged
        assert json.loads(json.dumps(diagnosis.to_dict(), allow_nan=False))["verdict"].split()[0] in repr(diagnosis)


@pytest.mark.parametrize(
    ("correlation", "factor", "status"), [(0, 1, "converged"), (0.99, 1, "run longer"), (0, 1000, "different modes")]
)
def test_a_heavy_tailed_tempo_decides_too(correlation, factor, status):
    idata = made_up(network(), 4, 250, chains())
    tempo = np.exp(3 * noise((4, 250, 4), correlation, seed=2))
    tempo[0, :, 2] *= factor
    posterior = groups(idata)["posterior"].assign(tempo=(("chain", "draw", "time"), tempo))
    diagnosis = lady.diagnose(make_result(groups(idata) | {"posterior": posterior}))
    row = diagnosis.table.loc["tempo"]
    assert diagnosis.status == status and row["decisive"] and diagnosis.table.drop("tempo")["passed"].all()
    assert_allclose(row["rhat_99"], max(az.rhat(np.log(tempo[..., window])) for window in range(4)))
    assert ("tempo" in diagnosis.verdict) == (status != "converged")
