"""Forecasts by days, on a made-up office whose true process is not theirs."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression

import lady_pymc as lady
from lady_pymc.compat import groups
from lady_pymc.posterior.forecasting import forecast as forecasting
from lady_pymc.posterior.outlook.days import Days, Rhythm, next_day
from lady_pymc.posterior.outlook.meetings import _regress
from tests.reference import standard_errors

N, HOUR, GONE = 30, 3600, 0
QUICK = {"preset": "forecast", "method": "variational", "draws": 50, "random_seed": 0, "progressbar": False}


def office(n_days, seed=0, directed=False):
    """From a Monday's midnight. People work from 9 to 17 on weekdays, on most days, and one leaves after three days."""
    rng, hour = np.random.default_rng(seed), np.arange(24 * n_days)
    came = rng.random((n_days, N)) < rng.uniform(0.7, 1, N)
    came[3:, GONE] = came[np.arange(n_days) % 7 > 4] = False
    rate = 0.05 * rng.gamma(0.4, 2.5, (N, N)) * rng.gamma(1, 1, (n_days, N, N)) * came[:, None] * came[..., None]
    ties = rng.random((len(hour), N, N)) < (rate[hour // 24] * (np.abs(hour % 24 - 12.5) < 4)[:, None, None])
    ties = ties if directed else np.triu(ties) | np.triu(ties).mT
    return lady.DynamicNetwork(ties, HOUR * hour, directed=directed)


@pytest.fixture(scope="module")
def idata():
    return lady.fit(office(10), **QUICK)


@pytest.mark.parametrize("directed", [False, True])
def test_exposure_and_probabilities_are_those_of_the_sampled_networks(directed, monkeypatch):
    monkeypatch.setattr(forecasting, "MOST_KEPT", 0)
    net = office(3, directed=directed).isel(actor=slice(8)).with_absence(impossible=[(1, 2)])
    ahead = lady.forecast(lady.fit(net, **QUICK), 48, draws=1500, random_seed=0)
    ties = lady.sample_networks(ahead, random_seed=0)[0]
    assert not ties[:, :, 1, 2].any()
    by_actor = lady.edge_probability(ahead).sum(["time", "partner"])
    assert np.abs(standard_errors(ties.sum(["time", "partner"]), by_actor.values)).max() < 4
    for time in (slice(None), slice(net.times[-1] + 14 * HOUR, net.times[-1] + 36 * HOUR)):
        some = ties.sel(time=time).values
        contacts = (some + directed * some.mT)[..., [1, 5]].sum(axis=(1, 3))
        table = lady.exposure(ahead, [1, 5], time=time).sort_index()
        for drawn, column in ((contacts > 0, "probability"), (contacts, "case_contacts")):
            assert np.abs(standard_errors(drawn[:, table.index], table[column].values)).max() < 4


@pytest.mark.long
def test_the_next_day_is_calibrated():
    surprises = []
    for seed in range(8):
        net = office(10, seed)
        ahead = lady.forecast(lady.fit(net.isel(time=slice(-24)), **QUICK), 24, random_seed=0)
        chance = lady.sample_networks(ahead, random_seed=0).any("time").mean(["chain", "draw"]).values
        surprise = net.to_numpy()[-24:].any(axis=0) - chance
        surprises.append([surprise.sum(), surprise[chance > 0.4].sum()])
    assert np.abs(standard_errors(surprises, 0)).max() < 4


def test_nights_weekends_and_those_who_left_are_forecast_as_such(idata):
    expected = lady.edge_probability(lady.forecast(idata, 5 * 24, random_seed=0)).sum("partner").values
    by_day = expected.reshape(5, 24, N)
    thursday, _, saturday, sunday, monday = by_day.sum(axis=(1, 2))
    assert max(saturday, sunday) < min(thursday, monday) / 5
    assert by_day[:, 9:17].sum() > 0.95 * expected.sum()
    assert expected[:, GONE].sum() < np.median(expected.sum(axis=0)) / 2


def test_a_short_forecast_keeps_its_variables_and_any_is_stored(idata, tmp_path):
    simulated, ahead = lady.forecast(idata, 2, draws=5), lady.forecast(idata, 24, draws=5)
    for name, group in groups(simulated).items():
        assert {key: v.dims for key, v in group.items()}.items() <= {k: v.dims for k, v in ahead[name].items()}.items()
    lady.save(ahead, tmp_path / "ahead.nc")
    pd.testing.assert_frame_equal(lady.exposure(lady.load(tmp_path / "ahead.nc"), 3), lady.exposure(ahead, 3))


def test_it_matters_neither_how_times_are_written_nor_whether_nights_are_kept():
    net = office(9).isel(time=slice(9, -7))
    busy = net.dyad_values()[0].any(axis=1)
    dated = lady.DynamicNetwork(
        net.to_numpy(), pd.Timestamp("2024-01-01", tz="Asia/Tokyo") + pd.to_timedelta(net.times, "s")
    )
    first, *others = (Rhythm(one, Days.of(one)) for one in (net, net.isel(time=busy), dated))
    assert_array_equal(first.busy, np.arange(9) % 7 < 5)
    for other in others:
        assert_allclose(other.profile, first.profile)
    # Only the calendar can tell of a first weekend.
    seconds, dates = (next_day(one.isel(time=slice(4 * 24 + 8))) for one in (net, dated))
    assert (seconds[0] // 86_400, dates[0].day_name()) == (5, "Monday")
    assert set(range(9, 17)) <= set(dates.hour) <= set(range(8, 18))
    assert next_day(office(12)).max() // 86_400 == 14
    assert next_day(lady.DynamicNetwork(net.to_numpy()[:3], [2020, 2022, 2024])).tolist() == [2026]


def test_a_morning_that_was_never_seen_is_not_taken_for_a_night():
    net = office(1).isel(time=slice(13, None))
    days = Days.of(net)
    profile = Rhythm(net, days).profile[days.locate(HOUR * np.arange(24.0))[1]]
    assert profile[9:13].min() > profile[13:17].mean() / 2 > 100 * profile[20:].max()


def test_the_regression_is_scikit_learns():
    rng = np.random.default_rng(0)
    x, y, weights = rng.normal(size=(200, 3)), rng.random(200) < 0.3, rng.uniform(1, 3, 200)
    theirs = LogisticRegression(fit_intercept=False, tol=1e-9).fit(x, y, weights).coef_[0]
    assert_allclose(_regress(x, y, weights, np.zeros(3), np.ones(3))[0], theirs, atol=1e-5)
