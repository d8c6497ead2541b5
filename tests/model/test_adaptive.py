"""Isotropic positions and the tempo: in the graph, and in all that continues a fit."""

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lady_pymc as lady
from lady_pymc.compat import groups, make_result
from lady_pymc.posterior.forecasting.fitted import Fitted
from lady_pymc.steps import flow
from lady_pymc.workflows.updating.carry import carry_forward
from tests.reference import TIMES, random_network, standard_errors, tame_priors

NET = random_network(5)
QUICK = {"draws": 10, "tune": 10, "chains": 1, "progressbar": False, "compute_convergence_checks": False}
OPTIONS = {"preset": "adaptive", "time_unit": 1}
TEMPO = np.array([1.0, 1, 1, 1, 9, 1])


@pytest.fixture(scope="module")
def idata():
    return lady.fit(NET, random_seed=0, **OPTIONS, **QUICK)


def with_values(idata, **values):
    found = groups(idata)
    posterior = found["posterior"].assign({name: found["posterior"][name] * 0 + v for name, v in values.items()})
    return make_result(found | {"posterior": posterior})


def test_the_presets_variables(idata):
    dims = {name: variable.dims[2:] for name, variable in idata["posterior"].data_vars.items()}
    assert dims["tempo"] == dims["baseline_tempo"] == ("time",)
    assert dims["position_step_variance"] == dims["position_start_variance"] == dims["sociality_step_variance"] == ()


@pytest.mark.usefixtures("interpreted")
def test_the_tempo_multiplies_the_variance_of_the_step_into_its_window():
    model = lady.build_model(NET, 2, tame_priors(), **OPTIONS)
    state, kept = np.random.default_rng(0).normal(size=(5, 5, 2)), np.diff(TIMES) > 0
    given = {model["tempo"]: TEMPO, model["position_step_variance"]: 0.3, model["position_start_variance"]: 2.0}
    scale = np.sqrt([2.0, *(0.3 * TEMPO[1:] * np.diff(TIMES))[kept]])[:, None, None]
    expected = stats.norm.logpdf(np.diff(state, axis=0, prepend=0), 0, scale).sum()
    assert_allclose(pm.logp(model["position_state"], state).eval(given), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"preset": "adaptive", "shrinkage": True}, "isotropic=False"),
        ({"isotropic": True, "pooled": False}, "pooled cannot be False"),
        ({"tempo": True, "n_dims": 0}, "needs n_dims= or sociality=True"),
    ],
)
def test_options_that_contradict_each_other(options, message):
    with pytest.raises(ValueError, match=message):
        lady.build_model(NET, **options)


@pytest.mark.parametrize(
    "options",
    [{"isotropic": True}, {"tempo": True}, {"preset": "adaptive", "n_dims": 0}, {**OPTIONS, "dynamics": "reverting"}],
)
def test_each_part_works_alone(options):
    found = lady.fit(NET, random_seed=0, **options, **QUICK)
    assert ("tempo" in found["posterior"]) == ("isotropic" not in options)
    assert np.isfinite(lady.forecast(found, 2, random_seed=0)["posterior"]["baseline"]).all()


@pytest.mark.parametrize("n_times", [1, 2])
def test_very_few_windows(n_times):
    found = lady.fit(NET.isel(time=slice(n_times)), random_seed=0, **OPTIONS, **QUICK)
    assert np.isfinite(lady.forecast(found, random_seed=0)["posterior"]["position"]).all()


def test_a_forecast_takes_the_tempo_of_a_past_step_for_all_actors_at_once(idata):
    idata = with_values(idata, tempo=[1, 1, 1, 50, 1e4, 1], position_step_variance=1.0, sociality_step_variance=1.0)
    ahead = lady.forecast(idata, draws=2000, random_seed=0)["posterior"]
    large = []
    for name in ("position", "sociality"):
        moves = ahead[name].values[0, :, 0] - np.repeat(idata["posterior"][name].values[0, :, -1], 200, axis=0)
        squares = np.square(moves).reshape(2000, -1).mean(axis=1) / np.median(np.diff(np.unique(TIMES)))
        large.append(squares > 20)
        assert abs(standard_errors(squares[~large[-1]], 1)) < 4
    assert_array_equal(*large)
    assert abs(standard_errors(large[0], 1 / 4)) < 4  # the repeated time has no step, so its tempo never comes


def test_interpolation_takes_the_tempo_of_its_step(idata):
    idata = with_values(idata, tempo=TEMPO, sociality_step_variance=0.5)
    middle = lady.forecast(idata, times=[0.825], draws=1000, random_seed=0)["posterior"]["sociality"].values[0, :, 0]
    line = np.repeat(idata["posterior"]["sociality"].values[0, :, 3:5].mean(axis=1), 100, axis=0)
    assert abs(standard_errors(np.square(middle - line).ravel(), 9 * 0.5 * 0.15 / 4)) < 4


def test_an_update_carries_the_tempo_of_the_step_into_its_first_window(idata):
    def spread(tempo):
        fitted = Fitted.of(with_values(idata, tempo=tempo, sociality_step_variance=0.5))
        return carry_forward(fitted, None, np.diff(TIMES)[:4], 5).starts["sociality"][1]

    assert_allclose(spread(TEMPO) - spread(1.0), 8 * 0.5 * 0.15)


def test_it_is_saved_with_its_priors(tmp_path):
    priors = lady.Priors(tempo=(3, 2))
    lady.save(lady.fit(NET, priors=priors, random_seed=0, **OPTIONS, **QUICK), tmp_path / "fit.nc")
    settings = Fitted.of(lady.load(tmp_path / "fit.nc")).settings
    assert (settings.priors, settings.isotropic, settings.tempo) == (priors, True, True)


def test_threads_change_no_draw(idata, monkeypatch):
    monkeypatch.setattr(flow, "TILES_PER_THREAD", 1)
    threaded = lady.fit(NET, random_seed=0, cores=3, **OPTIONS, **QUICK)
    assert_array_equal(threaded["posterior"]["position"], idata["posterior"]["position"])
