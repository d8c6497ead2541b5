"""What is known of how a network was observed: the effort spent on each pair, and who has left."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import binom

import lady_pymc as lady

PLAIN = {"n_dims": 0, "dynamics": "random_walk"}
SHORT = {"chains": 1, "draws": 100, "tune": 50, "thin": 1, "random_seed": 0, "progressbar": False}
SHORT |= {"compute_convergence_checks": False}


@pytest.fixture(scope="module")
def watched():
    """Every pair is together on 30% of its occasions, and some have far more of those."""
    rng = np.random.default_rng(0)
    effort = np.triu(rng.choice([0, 1, 3, 40], (4, 12, 12)), 1)
    together = rng.binomial(effort, 0.3)
    return lady.DynamicNetwork(together + together.mT, counts=True).with_effort(effort + effort.mT)


@pytest.mark.usefixtures("interpreted")
def test_the_log_density_is_binomial_in_the_effort(watched):
    model = lady.build_model(watched, **PLAIN)
    point = model.initial_point() | {"baseline_state": np.full(4, -0.7)}
    (values, observed), trials = watched.dyad_values(), watched.effort.dyad_values()[0]
    assert np.array_equal(observed, trials > 0)
    right = binom.logpmf(values, trials, expit(-0.7)).sum()
    assert model.compile_logp(model["edges"])(point) == pytest.approx(right)


@pytest.mark.parametrize("method", ["auto", "variational"])
def test_results_are_for_one_occasion_and_checks_for_those_observed(watched, method):
    fit = lady.fit(watched.isel(time=slice(3)), method=method, **PLAIN, **SHORT)
    fit = lady.update(fit, watched.isel(time=[3]), lookback=1, random_seed=0, progressbar=False)
    error = np.sqrt(0.3 * 0.7 / watched.effort.dyad_values()[0].sum(axis=1).min())
    assert float(lady.edge_probability(fit, actor=0, partner=1).mean()) == pytest.approx(0.3, abs=4 * error)
    checks = lady.network_statistics(fit, random_seed=0)
    drawn, seen = checks["posterior_predictive"]["contacts"], checks["observed_data"]["contacts"]
    assert (abs(drawn.mean(["chain", "draw"]) - seen) < 4 * drawn.std(["chain", "draw"])).all()


def test_effort_follows_its_actors_and_is_stored(watched):
    turned = lady.DynamicNetwork.from_arrays(watched.isel(actor=slice(None, None, -1)).to_arrays())
    assert np.array_equal(turned.effort.to_numpy(), watched.effort.to_numpy()[:, ::-1, ::-1])
    assert watched.with_effort(turned.effort).effort.to_edges().equals(watched.effort.to_edges())


def test_effort_may_be_a_column_of_the_table():
    table = io.StringIO("year,id1,id2,count,scans\n2023,a,b,3,40\n2023,a,c,0,2\n2023,b,c,0,0\n2024,c,b,1,5\n")
    net = lady.read_contacts(table, counts=True, effort="scans")
    assert net.effort.dyad_values()[0].tolist() == [[40, 2, 0], [0, 0, 5]]
    assert [part.tolist() for part in net.dyad_values()] == [[[3, 0, 0], [0, 0, 1]], [[1, 1, 0], [0, 0, 1]]]
    assert net.report.rows == 4


def test_effort_that_cannot_be_right_is_refused(watched):
    with pytest.raises(ValueError, match="but no effort"):
        watched.with_effort(np.zeros(4))
    with pytest.raises(ValueError, match="likelihood allows 1"):
        lady.build_model(watched.with_effort(np.ones(4)))
    with pytest.raises(ValueError, match="whole numbers"):
        watched.with_effort(np.full(4, 40.5))


@pytest.mark.parametrize(
    ("presence", "has_left"),
    [
        ([("bo", 0, 4)], True),
        ([("bo", 0, 4), ("bo", 9, None)], False),
        ([("bo", 0, 0), ("bo", 4, 4)], False),
        ("contacts", False),
    ],
)
@pytest.mark.filterwarnings("ignore:Edges that presence= rules out")
def test_nobody_meets_one_who_has_left_for_good(presence, has_left):
    rows = [(t, "ana", other) for t in range(8) for other in (["bo", "cy"] if t < 5 else ["cy"])]
    net = lady.read_contacts(pd.DataFrame(rows, columns=["time", "source", "target"]), presence=presence)
    ahead = lady.forecast(lady.fit(net, covariates="last_edge", **PLAIN, **SHORT), steps=2, random_seed=0)
    assert (lady.exposure(ahead, "ana")["probability"]["bo"] == 0) == has_left
    assert (lady.sample_networks(ahead, random_seed=0).sel(actor="bo").sum() == 0) == has_left
