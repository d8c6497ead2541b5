"""What the steps read from a graph, against the graph's own density."""

import numpy as np
import pymc as pm
import pytest

import lady_pymc as lady
from lady_pymc.steps import ConjugateVariance, PolyaGammaFFBS
from lady_pymc.steps.flow import Flow, fisher_weights
from tests.reference import TIMES, random_network, standard_errors, symmetric

pytestmark = pytest.mark.usefixtures("interpreted")

N = 19  # more than one group of lanes


def mixed_dynamics(rng):
    """Each path has its own process and clock, and the baseline reaches the logit by way of the offset."""
    with pm.Model() as model:
        slope, drift = lady.Variance("slope", 4, 1.5, shape=(2, N)).T, pm.HalfNormal("drift", shape=2) ** 2
        position = lady.NestedGP("position", TIMES, slope, drift, initial_variance=rng.uniform(1, 2, (N, 1)))
        sociality = lady.Reverting("sociality", np.arange(6), 0.5, 2, rate=pm.Gamma("rate", 2, 2), shape=(6, N))
        baseline = pm.math.tanh(lady.RandomWalk("baseline", TIMES, 1))
        offset = pm.Normal("effect") * symmetric(rng, 6, N, N)
        lady.LatentSpaceBernoulli(
            "edges", baseline, position, sociality=sociality, offset=offset, observed=random_network(N)
        )
    return model, ["position_state", "sociality_state"]


def receivers_alone(rng):
    with pm.Model() as model:
        lady.LatentSpaceBernoulli(
            "edges",
            lady.NestedGP("baseline", TIMES, 1, 2),
            rng.normal(size=(6, N, 2)),
            receiver_position=pm.Normal("fixed", shape=(6, N, 2)),
            receiver_sociality=lady.RandomWalk("popularity", TIMES, pm.Data("step", rng.uniform(1, 2, N))),
            offset=rng.normal(size=(N, N)),
            observed=random_network(N, directed=True),
        )
    return model, ["baseline_state", "popularity_state"]


def directed_counts(rng):
    net, covariates = random_network(N, directed=True, most=3), {"a": rng.integers(3, size=(6, N, N))}
    options = {"dynamics": "random_walk", "covariates": covariates, "likelihood": "negative_binomial"}
    model = lady.build_model(net, dispersion=0.75, **options)  # exact in the kernels' single precision
    return model, ["baseline_state", "position_state", "receiver_position_state", "coefficient_state"]


@pytest.mark.parametrize("graph", [mixed_dynamics, receivers_alone, directed_counts])
def test_the_states_density_is_the_graphs(graph):
    rng = np.random.default_rng(0)
    model, names = graph(rng)
    target, logp = PolyaGammaFFBS([model[name] for name in names], model=model).target, model.compile_logp()
    for _ in range(2):  # the variables of other steps change in between
        point, gaps = {name: rng.normal(size=value.shape) for name, value in model.initial_point().items()}, []
        for _ in range(3):
            point |= {name: rng.normal(size=point[name].shape) for name in names}
            field = target.load(point)
            gaps.append(Flow(field, fisher_weights(field)).log_density() - logp(point))
        assert np.ptp(gaps) < 1e-6


def test_a_variance_collects_the_innovations_of_all_its_uses():
    rng = np.random.default_rng(0)
    with pm.Model():
        shared = lady.Variance("shared", [3, 5], pm.HalfNormal("scale"), shape=2)
        lady.RandomWalk("rows", [0, 1, 5], shared[:, None], shape=(3, 2, 4))
        lady.RandomWalk("columns", [0, 2], 1.0, initial_variance=shared, shape=(2, 3, 2))
        step = ConjugateVariance(rng=1)
    rows, columns = rng.normal(size=(3, 2, 4)), rng.normal(size=(2, 3, 2))
    point = {"scale_log__": np.log(2), "shared_log__": np.zeros(2), "rows_state": rows, "columns_state": columns}
    precisions = np.exp([-step.step(point)[0]["shared_log__"] for _ in range(2000)])
    squares = ((rows[1] - rows[0]) ** 2 + (rows[2] - rows[1]) ** 2 / 4).sum(axis=1) + (columns[0] ** 2).sum(axis=0)
    shape, rate = np.array([3, 5]) + (8 + 3) / 2, 2 + squares / 2
    assert np.abs(standard_errors(precisions, shape / rate)).max() < 4.5
    assert np.abs(standard_errors((precisions - shape / rate) ** 2, shape / rate**2)).max() < 4.5
