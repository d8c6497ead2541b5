import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import lady_pymc as lady
from lady_pymc.model.options import resolve
from tests.reference import random_network, symmetric

SHORT = {"draws": 30, "tune": 30, "thin": 1, "chains": 1, "cores": 1, "random_seed": 0, "progressbar": False}


def terms(net, **options):
    return resolve(net, preset="forecast", **options).covariates.names


def test_the_preset_picks_attributes_that_can_say_something():
    table = pd.DataFrame(
        {
            "name": list("abcdefgh"),
            "sex": list("ffffmmmm"),
            "room (old)": list("xxyyzzzz"),
            "site": ["here"] * 8,
            "height": np.linspace(150, 190, 8),
            "happy :)": list("yyyynnnn"),
        }
    )
    found = terms(lady.DynamicNetwork(random_network(8).to_numpy(), attributes=table))
    assert found[:4] == ["same(room (old))", "same(sex)", "difference(height)", "same(room (old)):proximity(2)"]


def test_the_preset_fits_its_terms_to_the_network_and_yields_to_the_user():
    assert "daily_rhythm" in terms(random_network(4, pd.date_range("2024-01-01", periods=3, freq="10min")))
    assert "daily_rhythm" not in terms(random_network(4, np.arange(3)))
    assert "reciprocity(4)" in terms(random_network(4, directed=True))
    assert terms(random_network(4), covariates="last_edge") == ["last_edge"]
    assert resolve(random_network(4), 2, preset="forecast").n_dims == 2
    with pytest.raises(ValueError, match="preset must be 'adaptive', 'forecast'"):
        resolve(random_network(4), preset="best")


@pytest.mark.parametrize("drop_empty", [False, True])
def test_the_morning_after_a_night_is_forecast_better_than_by_a_constant(drop_empty):
    rng, hour = np.random.default_rng(0), np.arange(50)
    friends = np.triu(rng.random((50, 20, 20)) < expit(1.5 * symmetric(rng, 20, 20) - 2.5), 1)
    friends[hour % 24 >= 9] = False
    net = lady.DynamicNetwork(friends | friends.swapaxes(1, 2), 3600 * hour)
    net = net.isel(time=hour % 24 < 9) if drop_empty else net
    mornings = net.times.get_indexer([24 * 3600, 48 * 3600])
    loss = lady.backtest(net, mornings, preset="forecast", **SHORT).set_index(["method", "origin"])["log_loss"]
    assert (loss["lady"] < loss["constant"]).all()


def test_the_forecast_of_a_waning_network_lags_by_less_than_a_window():
    chance = expit(np.r_[np.full(14, -2.0), -2 - 0.35 * np.arange(1, 8)])
    ties = np.triu(np.random.default_rng(0).random((21, 100, 100)) < chance[:, None, None], 1)
    net = lady.DynamicNetwork(ties | ties.swapaxes(1, 2))
    idata = lady.fit(net, preset="forecast", method="variational", **SHORT | {"draws": 200})
    expected = lady.edge_probability(lady.forecast(idata, random_seed=0)).sum() / 2 / net.n_dyads
    assert chance[-1] / 2 < expected < chance[-2]


def test_the_adaptive_preset_models_counts_with_a_hurdle():
    net = lady.DynamicNetwork(np.full((2, 3, 3), 2), counts=True)
    assert "extra_contacts" in lady.build_model(net, preset="adaptive").named_vars
    assert "dispersion" in lady.build_model(net, preset="adaptive", likelihood="negative_binomial").named_vars
