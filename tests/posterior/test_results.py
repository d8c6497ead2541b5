"""Every summary and plot takes every kind of result."""

import tracemalloc
from functools import cache

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.special import expit

import lady_pymc as lady
from lady_pymc.compat import groups, make_result
from lady_pymc.storage.results import write_store
from tests.posterior.results import ACTORS, TIMES, dense_logit, dense_probability, in_small_pieces, made_up, network

pytestmark = pytest.mark.usefixtures("interpreted")
SHORT = {"tune": 10, "draws": 8, "chains": 2, "cores": 1, "random_seed": 0, "progressbar": False}
SHORT |= {"compute_convergence_checks": False}
NET = network(gaps=True)


@cache
def fitted():
    return lady.fit(NET.isel(time=slice(3)), thin=1, **SHORT)


def result_of(source, folder):
    if source == "pm.sample":
        return pm.sample(model=lady.build_model(NET), **SHORT)
    if source == "update":
        return lady.update(fitted(), NET.isel(time=[3]), 1, random_seed=0, tune=5, cores=1, progressbar=False)
    if source == "forecast":
        return lady.forecast(fitted(), steps=2, random_seed=0)
    if source == "store":
        pytest.importorskip("zarr")
        return lady.fit(NET, thin=1, store=folder / "fit.zarr", **SHORT)
    return fitted()


def check_summaries(idata, dense, times, **model):
    """`dense` holds the draws of the probabilities, computed independently."""
    mean = lady.edge_probability(idata, **model)
    assert_allclose(mean, dense.mean(axis=(0, 1)), atol=1e-12)
    assert mean.indexes["time"].equals(times) and mean["actor"].values.tolist() == ACTORS
    assert_allclose(lady.likeliest_contacts(idata, 1, **model)["probability"], mean.max(["actor", "partner"]))
    risk = 1 - (1 - dense[:, :, :, 0, 1:]).prod(axis=2).mean(axis=(0, 1))
    assert_allclose(lady.exposure(idata, "Zoë", by="class", **model)["probability"][ACTORS[1:]], risk, atol=1e-12)
    stats = lady.network_statistics(idata, "class", **model)
    assert_allclose(stats["posterior"]["degree"][:, :, -1, 1], dense[:, :, -1, 1].sum(axis=-1), atol=1e-5)
    assert lady.statistics_table(stats, "density")["time"].tolist() == times.tolist()
    assert lady.diagnose(idata, **model).status == "run longer"

    axes = Figure().subplots(5)
    lady.plots.probability_matrices(idata, times[0], by="class", ax=axes[0], **model)
    assert_allclose(axes[0].images[0].get_array(), mean[0], atol=1e-12)
    lady.plots.network(idata, by="class", ax=axes[1], **model)
    lady.plots.contacts_by_group(idata, "class", "7", ax=axes[2], **model)
    lady.plots.trajectories(idata, by="class", ax=axes[3:], **model)
    assert all(ax.has_data() for ax in axes)


@pytest.mark.parametrize(
    ("source", "times"),
    [
        ("fit", TIMES[:3]),
        ("pm.sample", TIMES),
        ("update", TIMES[2:]),
        ("forecast", TIMES[2:].shift(1)),
        ("store", TIMES),
    ],
)
def test_a_result_and_its_saved_copy(source, times, tmp_path):
    idata = result_of(source, tmp_path)
    check_summaries(idata, dense_probability(idata), times)
    lady.save(idata, tmp_path / "fit.nc")
    loaded = lady.load(tmp_path / "fit.nc")
    xr.testing.assert_identical(lady.edge_probability(loaded), lady.edge_probability(idata))
    assert lady.diagnose(loaded).to_dict() == lady.diagnose(idata).to_dict()


def test_a_model_written_by_hand_keeps_its_offset(tmp_path, monkeypatch):
    in_small_pieces(monkeypatch)
    monkeypatch.setattr("lady_pymc.posterior.logits.SLAB_BYTES", 1000)
    nearby = np.abs(np.subtract.outer(range(8), range(8))) == 1
    with pm.Model(coords={"time": TIMES.tz_convert(None), "actor": ACTORS, "dim": range(2)}) as model:
        position = lady.NestedGP("position", np.arange(4) / 3, 1.0, 1.0, dims=("time", "actor", "dim"))
        baseline = lady.NestedGP("baseline", np.arange(4) / 3, 1.0, 1.0, dims="time")
        lady.LatentSpaceBernoulli("edges", baseline, position, offset=pm.Normal("effect") * nearby, observed=NET)
    lady.save(make_result({"posterior": groups(pm.sample_prior_predictive(8, model))["prior"]}), tmp_path / "own.nc")
    idata = lady.load(tmp_path / "own.nc")
    dense = expit(dense_logit(idata) + idata["posterior"]["effect"].values[..., None, None, None] * nearby)
    check_summaries(idata, dense, TIMES, model=model)
    with pytest.raises(ValueError, match="model="):
        lady.edge_probability(idata)


def test_exposure_agrees_with_the_networks_of_a_forecast_that_simulates_its_history():
    options = {"dynamics": "random_walk", "covariates": ["last_edge"], "thin": 1}
    found = groups(lady.fit(network(), 0, **options, **SHORT))
    posterior = found["posterior"].isel(chain=[0], draw=np.zeros(1500, int)).assign_coords(draw=range(1500))
    # Contacts are rare and lasting, so that the windows are far from independent.
    for name, value in {"baseline": -3, "baseline_state": 0, "baseline_step_variance": 1e-9}.items():
        posterior[name] = xr.full_like(posterior[name], value)
    posterior["baseline_state"] -= 3
    for name in ("coefficient", "coefficient_state"):
        posterior[name] = xr.full_like(posterior[name], 5)
    ahead = lady.forecast(make_result(found | {"posterior": posterior}), steps=4, random_seed=0)
    met = lady.sample_networks(ahead).sel(partner="Zoë").max("time").mean(["chain", "draw"]).to_series()
    risk = lady.exposure(ahead, "Zoë")["probability"]
    strangers = [actor for actor, tie in zip(ACTORS[1:], network().to_numpy()[-1, 0, 1:], strict=True) if not tie]
    assert strangers
    assert_allclose(risk[strangers], 1 - expit(3) ** 4, atol=1e-3)
    assert_allclose(met[risk.index], risk, atol=5 * np.sqrt(0.25 / 1500))


def test_summaries_never_hold_a_stored_trace_whole(tmp_path, monkeypatch):
    zarr = pytest.importorskip("zarr")
    idata = made_up(network(times=range(40)), draws=250, n_dims=7)
    found = groups(idata)
    write_store(found, tmp_path / "fit.zarr")
    position = found["posterior"]["position"]
    layout = {"chunks": (1, 250, 2, 8, 7), "dimension_names": position.dims, "compressors": None}
    zarr.create_array(tmp_path / "fit.zarr/posterior/position", data=position.values, overwrite=True, **layout)
    monkeypatch.setattr("lady_pymc.posterior.logits.SLAB_BYTES", 2**19)
    stored = lady.load(tmp_path / "fit.zarr")
    for summary in (
        lady.edge_probability,
        lambda result: lady.likeliest_contacts(result)["upper"],
        lambda result: lady.exposure(result, "7"),
        lambda result: lady.diagnose(result, sample_size=10).table["rhat_99"],
        lambda result: lady.network_statistics(result, random_seed=0)["posterior_predictive"]["density"],
    ):
        expected = summary(idata)
        tracemalloc.start()
        try:
            assert_allclose(summary(stored), expected)
            assert tracemalloc.get_traced_memory()[1] < position.nbytes * 0.75
        finally:
            tracemalloc.stop()
