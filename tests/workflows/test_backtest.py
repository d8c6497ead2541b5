from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import lady_pymc as lady
from lady_pymc.posterior.summaries.scores import Reliability, score
from lady_pymc.workflows import backtest as module
from lady_pymc.workflows.baselines import BASELINES, baseline_forecasts
from tests.reference import pairs, random_network, symmetric

QUICK = {"draws": 4, "tune": 4, "thin": 1, "chains": 1, "cores": 1, "random_seed": 0, "progressbar": False}
HOURS = 3600 * np.array([0, 1, 2, 3, 24, 25, 26, 27])
TEAMS = pd.DataFrame({"team": list("xxxyyyzz")})


def ties(seed):
    return random_network(8, HOURS, seed=seed, missing=0.05).to_numpy()


def network(values, times=HOURS):
    return lady.DynamicNetwork(values, times, attributes=TEAMS)


@pytest.mark.parametrize("options", [{"n_dims": 1}, {"preset": "forecast"}])
def test_windows_after_an_origin_change_no_forecast_made_at_it(monkeypatch, options):
    def forecasts(values, times):
        made = []
        monkeypatch.setattr(module, "score", lambda edges, probability, weights: made.append(probability) or {})
        lady.backtest(network(values, times), [3, 5, 6], **QUICK, **options)
        return np.split(np.concatenate(made), np.cumsum([len(probability) for probability in made])[[4, 9]])

    first, second = ties(0), ties(0)
    second[5:] = 1 - second[5:]  # the window that is forecast, and all after it
    before, after = forecasts(first, HOURS), forecasts(second, HOURS + 999 * (np.arange(8) > 5))
    assert_array_equal(before[0], after[0])
    assert_array_equal(before[1], after[1])
    assert (before[2] != after[2]).all()


def test_later_horizons_see_nothing_after_their_origin_either(monkeypatch):
    def table(values):
        monkeypatch.setattr(module, "score", lambda edges, chance, weights: {"edges": edges.sum(), "sum": chance.sum()})
        return lady.backtest(network(values), [5, 6], horizons=[3, 1], preset="forecast", **QUICK)

    first, second = ties(0), ties(0)
    second[5:] = 1 - second[5:]
    before, after = table(first), table(second)
    assert before[["origin", "horizon"]].drop_duplicates().values.tolist() == [[5, 1], [5, 3], [6, 1]]
    assert_array_equal(before.query("origin == 5")["sum"], after.query("origin == 5")["sum"])
    assert set(before.query("horizon == 3")["edges"]) == {np.nansum(first[7]) / 2}
    with pytest.raises(ValueError, match="horizons= must be numbers from 1 to 3"):
        lady.backtest(network(first), [5], horizons=4)


def test_the_table_scores_every_method_at_every_origin():
    values = ties(0)
    values[6] = 0
    x = symmetric(np.random.default_rng(0), 8, 8, 8)
    table = lady.backtest(network(values), [6, 4], n_dims=0, covariates=[{"x": x}, "last_edge"], **QUICK)
    assert list(table) == ["origin", "method", "auc", "average_precision", "log_loss"]
    assert table[["origin", "method"]].values.tolist() == [[o, m] for o in (4, 6) for m in ("lady", *BASELINES)]
    assert table["auc"].isna().tolist() == [False] * 5 + [True] * 5
    rate = np.nanmean(values[:6, *pairs(8, False)])
    assert table["log_loss"][6] == pytest.approx(-np.log1p(-rate), abs=0.01)
    bins = pd.DataFrame(table.attrs["reliability"]).query("method == 'lady'")
    assert (bins["dyads"] * bins["observed"]).sum() == pytest.approx(np.nansum(values[4]) / 2)


def test_an_executor_gives_the_same_table_of_directed_counts():
    net = random_network(6, np.arange(6), directed=True, most=3)
    options = QUICK | {"preset": "forecast", "likelihood": "negative_binomial", "refit_every": 2}
    with ThreadPoolExecutor(2) as pool:
        spread = lady.backtest(net, [3, 4, 5], executor=pool, **options)
    pd.testing.assert_frame_equal(spread, lady.backtest(net, [3, 4, 5], **options))
    assert spread.notna().all(axis=None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"origins": [8]}, "from 1 to 7"),
        ({"origins": [2.5]}, "whole number"),
        ({"origins": []}, "from 1 to 7"),
        ({"update_options": {"chains": 1}}, "takes draws, tune and thin"),
        ({"checkpoint": "somewhere"}, "takes no checkpoint"),
        ({"n_dim": 1}, "Unknown option"),
        ({"executor": 2, "refit_every": 1}, "concurrent.futures"),
    ],
)
def test_bad_options_name_their_cause(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        lady.backtest(network(ties(0)), progressbar=False, **options)


def test_baselines_against_their_definitions():
    y, (i, j) = random_network(8, np.arange(30), missing=0).to_numpy(), pairs(8, False)
    [found] = baseline_forecasts(network(y, None), [29])
    fast, slow, rows, team = np.zeros((8, 8)), np.zeros((8, 8)), [], TEAMS["team"].to_numpy()
    for last in y[:29]:
        fast, slow = 0.7 * fast + 0.3 * last, 0.95 * slow + 0.05 * last
        activity = np.log(0.1 + fast.sum(axis=1))
        terms = [last, fast**0.5, slow**0.5, np.log1p(last @ last), (fast @ fast) ** 0.5, activity[:, None] + activity]
        rows.append(np.stack([np.ones((8, 8)), *terms, team[:, None] == team], axis=-1)[i, j])
    x, met = np.concatenate(rows[:-1]), y[1:29, i, j].ravel()
    best = optimize.minimize(lambda b: (np.logaddexp(0, x @ b) - met * (x @ b)).sum(), np.zeros(8)).x
    assert_allclose(found["history_regression"], special.expit(rows[-1] @ best), atol=0.005)  # it has a weak ridge
    assert_allclose(found["constant"], y[:29, i, j].mean(), atol=0.001)
    assert_allclose(found["persistence"], [met[x[:, 1] == last].mean() for last in y[28, i, j]], atol=0.001)
    average = np.tensordot(0.8 ** np.arange(29)[::-1], y[:29], 1)[i, j]
    assert_array_equal(found["moving_average"].argsort(), average.argsort())


def test_scores_against_their_definitions():
    rng = np.random.default_rng(0)
    probability = rng.random(200)
    counts = rng.binomial(2, probability / 2)
    met, order = counts > 0, np.argsort(-probability)
    found = score(counts, probability)
    assert found["auc"] == pytest.approx((probability[met][:, None] > probability[~met]).mean())
    assert found["average_precision"] == pytest.approx((met[order].cumsum() / np.arange(1, 201))[met[order]].mean())
    assert found["log_loss"] == pytest.approx(-stats.bernoulli(probability).logpmf(met).mean())
    reliability = Reliability()
    reliability.add("ours", counts, probability)
    top = pd.DataFrame(reliability.to_dict()).iloc[-1]
    assert top["observed"] == pytest.approx(met[probability >= top["lower"]].mean())
