"""Results of models that were written or changed by hand."""

import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy.special import expit

import lady_pymc as lady
from lady_pymc.compat import groups, make_result
from lady_pymc.posterior.draws import Draws
from tests.reference import random_network, standard_errors
from tests.steps.sampling import sample

pytestmark = pytest.mark.usefixtures("interpreted")

NET = lady.DynamicNetwork(random_network(4, range(3)).to_numpy(), [10, 20, 30], list("dacb"))


def walk(variance=1.0):
    return lady.RandomWalk("baseline", range(3), variance, initial_variance=1.0)


def assert_probability(result, model, shift=0.0):
    found = lady.edge_probability(result, model=model, actor="d", partner="a", summary=None)
    np.testing.assert_allclose(found, expit(result["posterior"]["baseline"].values + shift), rtol=1e-5)


def test_networks_of_two_sizes_in_sub_models_share_the_parents_baseline():
    with pm.Model(coords={"time": NET.times}) as model:
        baseline = walk()
        with pm.Model("a") as part:
            lady.LatentSpaceBernoulli("edges", baseline, offset=pm.Data("shift", 1.0), observed=NET)
        with pm.Model("b"):
            lady.LatentSpaceBernoulli("edges", baseline, observed=random_network(3, range(3)))
    result = sample(model, 3, tune=2)
    assert_probability(result, part, 1.0)
    assert [result["observed_data"][f"{name}::edges"].shape for name in "ab"] == [(3, 6), (3, 3)]
    assert lady.forecast(result, model=part)["posterior"].indexes["time"].tolist() == [40]
    with pytest.raises(ValueError, match="pass that part"):
        lady.edge_probability(result, model=model)


def test_a_named_model_keeps_its_labels_and_opens_from_the_file_of_arviz(tmp_path):
    with pm.Model() as model:
        baseline = walk()
        with pm.Model("a"):
            lady.LatentSpaceBernoulli("edges", baseline, observed=NET)
    sample(model).to_netcdf(str(tmp_path / "fit.nc"))
    assert_probability(lady.load(tmp_path / "fit.nc"), model)


def test_later_data_do_not_change_what_a_result_says():
    with pm.Model() as model:
        baseline = walk(pm.Data("step", 0.5))
        lady.LatentSpaceBernoulli("edges", baseline, offset=pm.Data("shift", 1.0), observed=NET)
    result = sample(model)
    ahead = lady.edge_probability(lady.forecast(result, model=model, random_seed=0))
    pm.set_data({"shift": 3.0, "step": 9.0}, model)
    with pytest.warns(UserWarning, match="differs from what this result was fitted to"):
        assert_probability(result, model, 1.0)
        assert lady.edge_probability(lady.forecast(result, model=model, random_seed=0)).equals(ahead)
        assert Draws(result, pm.observe(model, {"edges": np.ones((3, 6), int)})).network.n_edges == NET.n_edges


def test_nor_does_a_model_that_is_declared_again_with_another_network():
    def declared(net):
        with pm.Model() as model:
            lady.LatentSpaceBernoulli("edges", walk(), observed=net)
        return model

    with pytest.warns(UserWarning, match="differs"):
        found = Draws(sample(declared(NET)), declared(random_network(4, range(3), missing=0.5, seed=3))).network
    np.testing.assert_array_equal(found.to_numpy(), NET.to_numpy())
    assert found.actors.equals(NET.actors)


def test_data_that_no_result_stores_are_pointed_out():
    with pm.Model() as model:
        lady.LatentSpaceBernoulli("edges", walk(), offset=pytensor.shared(1.0), observed=NET)
    with pytest.warns(UserWarning, match="pm.Data"):
        assert_probability(sample(model), model, 1.0)


def test_a_result_has_the_ties_that_were_observed_in_place_of_the_declared_ones():
    declared = lady.build_model(NET, 0)
    result = sample(pm.observe(declared, {"edges": np.ones((3, 6), int)}))
    assert Draws(result).network.n_edges == NET.dyad_values()[1].sum()
    with pytest.warns(UserWarning, match="differs"):
        assert Draws(result, declared).network.n_edges == NET.dyad_values()[1].sum()


def test_a_posterior_with_its_actors_in_another_order_is_refused():
    with pm.Model(coords={"time": NET.times, "actor": NET.actors}) as model:
        sociality = lady.RandomWalk("sociality", range(3), 1.0, dims=("time", "actor"))
        lady.LatentSpaceBernoulli("edges", 0.0, sociality=sociality, observed=NET)
    found = groups(sample(model))
    with pytest.raises(ValueError, match="reordered"):
        Draws(make_result(found | {"posterior": found["posterior"].sortby("actor")}), model)


@pytest.mark.parametrize(("n_times", "variances"), [(9, [1, 1, 1, 2]), (8, [0, 1, 1, 1])])
def test_a_path_with_repeated_times_goes_on_at_its_own_pace(n_times, variances):
    with pm.Model() as model:
        baseline = lady.RandomWalk("baseline", np.arange(n_times) // 3, 1.0)
        lady.LatentSpaceBernoulli("edges", baseline, observed=random_network(3, range(n_times)))
    result = sample(model, 1)
    times = [-1, 0.5, *range(n_times, n_times + 4)]
    drawn = lady.forecast(result, times=times, draws=2000, model=model, random_seed=0)["posterior"]["baseline"]
    moves = drawn.values[0] - result["posterior"]["baseline"].values[0, 0, [0, 0, -1, -1, -1, -1]]
    assert np.abs(standard_errors(moves.round(9) ** 2, [1, 0, *variances])).max() < 4.5
