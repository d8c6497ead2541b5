"""The files that release 0.1.0 wrote open whole, and can be worked on."""

import json
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lady_pymc as lady
from tests.released.cases import FOLDER, QUIET, RESUMED, draws, network


@pytest.fixture(params=["directed", "update", "forecast"])
def opened(request, tmp_path):
    if request.param != "forecast":
        return request.param, lady.load(FOLDER / f"{request.param}.nc")
    shutil.unpack_archive(FOLDER / "forecast.zarr.zip", tmp_path / "forecast.zarr")
    return request.param, lady.load(tmp_path / "forecast.zarr")


def test_a_result_has_its_draws_network_and_probabilities(opened):
    name, idata = opened
    assert set(idata["posterior"].data_vars) == set(draws(name))
    for variable, values in draws(name).items():
        assert_array_equal(idata["posterior"][variable], values, variable)
    net, expected = lady.DynamicNetwork.from_arrays(idata["constant_data"]), network(directed=name == "directed")
    assert_array_equal(net.to_numpy(), expected.to_numpy())
    assert net.attributes["class"].to_dict() == expected.attributes["class"].to_dict()
    assert_allclose(lady.edge_probability(idata), np.load(FOLDER / "probabilities.npz")[name], atol=1e-10)


@pytest.mark.usefixtures("interpreted")
def test_a_result_can_be_forecast_and_updated(opened):
    name, idata = opened
    assert lady.edge_probability(lady.forecast(idata, 2, random_seed=0))["time"].values.tolist() == [6, 7]
    net = network(directed=name == "directed")
    later = lady.DynamicNetwork(net.to_numpy()[:1], [6], net.actors, directed=net.directed)
    assert lady.update(idata, later, 1, tune=2, **QUIET)["posterior"]["time"].values.tolist() == [5, 6]


@pytest.mark.parametrize("name", RESUMED)
def test_a_checkpoint_resumes_to_the_end(name, tmp_path):
    folder, options = shutil.copytree(FOLDER / "checkpoints" / name, tmp_path / "run"), RESUMED[name]
    sweeps = json.loads(np.load(folder / "chain-0.npz")["head"].tobytes())["sweeps"]
    assert options["tune"] < sweeps < options["tune"] + options["draws"]
    # A mark on a saved draw tells a run that resumes from one that starts again.
    first = dict(np.load(folder / "draws-0-0.npz"))
    np.savez(folder / "draws-0-0.npz", **{variable: values + 1 for variable, values in first.items()})
    posterior, expected = lady.fit(network(), checkpoint=folder, **options)["posterior"], draws(f"resumed {name}")
    assert_allclose(posterior["baseline_state"][0, 0], expected["baseline_state"][0, 0] + 1)
    for variable, values in expected.items():
        assert_allclose(posterior[variable][:, 1:], values[:, 1:], rtol=1e-4, atol=1e-4, err_msg=variable)
