"""The report's test of past forecasts, against a count from dense arrays."""

import numpy as np
import pandas as pd
import pytest

import lady_pymc as lady
from lady_pymc.posterior.draws import Draws
from lady_pymc.reporting import prose, record

HOURS = [24 * day + hour for day in (0, 1, 2, 3, 4, 7, 8) for hour in range(9, 13)]


@pytest.fixture(scope="module")
def net():
    upper = np.triu(np.random.default_rng(0).random((len(HOURS), 14, 14)) < 0.06, 1)
    return lady.DynamicNetwork(upper | upper.swapaxes(1, 2), 3600 * np.array(HOURS))


@pytest.fixture(scope="module")
def idata(net):
    return lady.fit(net.isel(time=slice(8)), preset="forecast", method="variational", draws=20, progressbar=False)


def test_trials_are_the_last_days_with_contacts_and_see_none_of_them(net):
    trials = record.plan_trials(net, None, 3)
    assert [set(trial.times // 86_400) for trial in trials][-1] == {8}
    assert len(trials) == 3
    for trial in trials:
        [day] = set(trial.times // 86_400)
        assert net.times[trial.origin - 1] // 86_400 < day == net.times[trial.origin] // 86_400
    assert [trial.times.tolist() for trial in record.plan_trials(net, 2, 2)] == net.times[-4:].values.reshape(
        2, 2
    ).tolist()
    assert record.plan_trials(net, None, 0) == record.plan_trials(net.isel(time=slice(4)), None, 3) == []


def test_the_scores_are_those_of_exposure_with_each_actor_as_the_case(net, idata):
    later, ahead = net.isel(time=slice(8, 12)), lady.forecast(idata, times=net.times[8:12], random_seed=0)
    pairs = record.score(Draws(ahead), later, np.random.default_rng(0))
    met, tables = later.to_numpy().any(axis=0), [lady.exposure(ahead, case)["probability"] for case in range(14)]
    chance = np.concatenate(tables)
    happened = np.concatenate([met[case, table.index] for case, table in enumerate(tables)])
    listed = sum(met[case, table.index[:10]].sum() for case, table in enumerate(tables))
    expected = [14 * 13, chance.sum(), met.sum(), listed, met.sum() * 10 / 13]
    np.testing.assert_allclose(pairs.sum()[["pairs", "expected", "met", "listed", "by_luck"]], expected)
    band, within = record.bands(pairs).set_index("chance").loc["5% to 20%"], (chance > 0.05) & (chance <= 0.2)
    np.testing.assert_allclose(band, [within.sum(), chance[within].sum(), happened[within].sum()])


def test_a_trial_does_not_see_what_it_forecasts(net, idata):
    busier = net.to_numpy()
    busier[-4:] = 1
    found = [
        record.run_trials(one, prose.settings_of(idata), record.plan_trials(one, 4, 1), np.random.default_rng(0), list)
        for one in (net, lady.DynamicNetwork(busier, net.times))
    ]
    assert found[0].total["expected"] == found[1].total["expected"]
    assert (found[1].total["met"], found[1].answer) == (14 * 13, "Too low in total")


@pytest.mark.parametrize(
    ("ends", "text"), [((1e-5, 9e-4), "<0.1%"), ((1e-5, 0.02), "up to 2.0%"), ((0.2, 0.31), "20% to 31%")]
)
def test_an_interval_never_repeats_itself(ends, text):
    assert prose.interval(*ends) == text


def test_attributes_without_a_header_get_a_plain_name():
    people = pd.DataFrame({"column_1": ["a", "b"], "age": [3, 4], "column_3": ["c", "d"]})
    net = lady.DynamicNetwork(np.ones((1, 2, 2)), attributes=people)
    assert list(prose.attribute_labels(net).values()) == ["group 1", "age", "group 2"]
