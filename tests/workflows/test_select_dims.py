from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import lady_pymc as lady
from lady_pymc.workflows import select_dims as module
from tests.reference import random_network

QUICK = {"draws": 4, "tune": 4, "thin": 1, "chains": 1, "cores": 1, "random_seed": 0, "progressbar": False}


def test_the_rule_stops_at_the_true_dimension():
    corners = np.tile([[2.0, 0], [0, 2], [-2, 0], [0, -2]], (6, 1))
    upper = np.triu(np.random.default_rng(0).random((8, 24, 24)) < expit(corners @ corners.T - 2), 1)
    slow = lady.Priors(position_step=(50, 0.5), initial_variance=2.0)
    options = QUICK | {"draws": 60, "tune": 100, "dynamics": "random_walk", "priors": slow, "method": "gibbs"}
    table = lady.select_dims(lady.DynamicNetwork(upper | upper.swapaxes(1, 2)), min_gain=0.03, **options)
    assert table["n_dims"].tolist() == [0, 1, 2, 3]
    assert table["chosen"].tolist() == [False, False, True, False]
    assert table["heldout_log_loss"][:3].is_monotonic_decreasing


def test_held_out_dyads_are_kept_from_the_fits(monkeypatch):
    net, seen, whole_fit = random_network(20, np.arange(5), missing=0), [], module.whole_fit
    monkeypatch.setattr(module, "whole_fit", lambda net, *rest: seen.append(net) or whole_fit(net, *rest))
    lady.select_dims(net, [0, 1], holdout=0.25, **QUICK)
    first, second = (fitted.dyad_values()[1] for fitted in seen)
    assert np.array_equal(first, second)
    assert abs(first.mean() - 0.75) < 4 * np.sqrt(0.25 * 0.75 / first.size)


def test_an_executor_gives_the_same_table():
    net = random_network(8, np.arange(5), directed=True)
    with ThreadPoolExecutor(2) as pool:
        spread = lady.select_dims(net, [1, 0], executor=pool, **QUICK)
    pd.testing.assert_frame_equal(spread, lady.select_dims(net, [0, 1], **QUICK))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_dims": 2}, "candidates="),
        ({"candidates": 3}, "must list"),
        ({"candidates": [8]}, "Lower candidates"),
        ({"holdout": 1}, "share"),
        ({"min_gain": None}, "min_gain"),
    ],
)
def test_bad_options_name_their_cause(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        lady.select_dims(random_network(8), **options)
