"""The sampled evidence averages to that of all pairs."""

import numpy as np
import pytest

import lady_pymc as lady
from lady_pymc.engines.variational.evidence import AllPairs
from lady_pymc.engines.variational.sampled import Sampled, special_cells
from lady_pymc.kernels.simd import from_lanes, to_lanes
from lady_pymc.model.build import Specification
from lady_pymc.model.graph.state import StateRV
from lady_pymc.model.options import resolve
from lady_pymc.steps.flow import Threads
from lady_pymc.steps.target import Target
from tests.reference import standard_errors

N, T = 21, 18  # more than one vector of each
CASES = {
    "undirected": (False, {"n_dims": 2, "sociality": True}),
    "directed counts": (True, {"n_dims": 3, "sociality": True, "likelihood": "negative_binomial"}),
    "covariates": (True, {"n_dims": 1, "covariates": ["last_edge", "activity"]}),
    "covariates alone": (True, {"n_dims": 0, "covariates": ["last_edge", "activity"]}),
    "undirected covariates alone": (False, {"n_dims": 0, "covariates": ["overlap"]}),
}


def sparse_network(directed, counts):
    rng = np.random.default_rng(0)
    ties = (rng.random((T, N, N)) < 0.01) * rng.integers(1, 2 + 2 * counts, (T, N, N)).astype(float)
    ties[rng.random(ties.shape) < 0.005] = ties[1, 4] = ties[1, :, 4] = np.nan
    ties[:, 0, 9] = ties[:, 9, 0] = 0
    ties = ties if directed else np.where(np.tri(N, dtype=bool), ties.mT, ties)
    return lady.DynamicNetwork(ties, directed=directed, counts=counts).with_absence(impossible=[(0, 9)])


def summed(evidence, paths, partners, rng):
    gradients = [np.zeros_like(path) for path in paths]
    weights = [np.zeros((*p.shape[:2], *[p.shape[2] - 1] * 2, p.shape[3]), np.float32) for p in paths]
    evidence.add_gradient(paths, gradients, 0.0, rng)
    evidence.add_information(paths, partners, weights, 0.5, rng)
    found = [*(gradient[:, :, :-1] for gradient in gradients), *weights]
    flat = [from_lanes(array, n).ravel() for array, n in zip(found, (N, 1, N, 1), strict=True)]
    return np.concatenate([*flat, [evidence.log_likelihood(paths, rng)]]).astype(float)


@pytest.mark.parametrize("name", CASES)
def test_gradient_information_and_likelihood(name, monkeypatch):
    monkeypatch.setattr("lady_pymc.engines.variational.sampled.POOL_SIZE", 2**10)
    (directed, options), rng, threads = CASES[name], np.random.default_rng(1), Threads(0, 1)
    net = sparse_network(directed, "likelihood" in options)
    model = Specification(net, resolve(net, **options))
    states = [rv for rv in model.graph.free_RVs if isinstance(rv.owner.op, StateRV)]
    target = Target(model.graph, model.graph["edges"], states)

    def path(stack):
        values = rng.normal(0, 0.5, (stack.n_blocks, T, stack.n_columns))
        return to_lanes(np.dstack([values, np.ones((stack.n_blocks, T))])).astype(np.float32)

    paths, partners = (path(target.actors), path(target.linear)), path(target.actors)
    special = special_cells(net.ties)
    exact = summed(AllPairs(target.dyads, threads, target.places), paths, partners, rng)
    errors = (
        np.array([summed(Sampled(model, special, target, threads, rng), paths, partners, rng) for _ in range(100)])
        - exact
    )
    rounding = np.abs(errors.mean(axis=0)) < 1e-3 * (0.1 + np.abs(exact))  # of the sigmoid, where nothing is sampled
    assert np.abs(standard_errors(errors, 0)[~rounding]).max(initial=0) < 6  # among up to 32,000 values
