"""The kernels with layers, against dense calculations from the model's equation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import lady_pymc as lady
from lady_pymc.engines.mcmc.chain import Sampler
from lady_pymc.kernels import layers, likelihood
from lady_pymc.kernels.tiles import shapes_and_logits
from lady_pymc.steps.flow import fisher_weights
from tests.reference import layered_terms, random_layers, symmetric


@pytest.mark.parametrize("directed", [False, True])
def test_logits_gradients_and_information(directed):
    rng, net = np.random.default_rng(0), random_layers(18, [0, 1], n_layers=3, directed=directed)
    covariate, ([ties], [observed]) = symmetric(rng, 18, 18), net.dyad_values(1)
    sampler = Sampler(lady.build_model(net, 2, sociality=True, dynamics="random_walk", covariates={"x": covariate}))
    target, design = sampler.steps[0].target, covariate[net.cells.pairs()][None, :, None]
    point = {name: rng.normal(0, 0.7, np.shape(value)) for name, value in sampler.points.first({}).items()}
    dyads, actors, linear = field = target.load(point)
    paths = {name.removesuffix("_state"): value[-1:] for name, value in point.items() if name.endswith("_state")}

    def logit(**changed):
        return sum(layered_terms(paths | changed, 18, directed, design).values())[0]

    def slopes(names, *actor):
        """(cell, column): the logits are affine in the linear block, and in one actor's paths."""
        found = []
        for name in names:
            for index in np.ndindex(paths[name][0, *actor].shape):
                moved = paths[name].copy()
                moved[0, *actor, *index] += 1
                found.append(logit(**{name: moved}) - logit())
        return np.transpose(found)

    tiled = shapes_and_logits(dyads, actors.path, linear.path)[1]
    assert_allclose(tiled[1].ravel()[target.places], logit(), atol=1e-6)  # covariates are in single precision
    chance, single = expit(logit()), [blocks.path.astype(np.float32) for blocks in (actors, linear)]
    residual, weight = observed * (ties - chance), observed * chance * (1 - chance)
    gradients, fisher = [np.zeros_like(path) for path in single], fisher_weights(field)
    likelihood.gradient(dyads, *single, *gradients, 0, 2)
    own = [part.process.name.removesuffix("_state") for part in target.actors.parts]
    for actor in (2, 17):
        x, (group, lane) = slopes(own, actor), divmod(actor, 16)
        assert_allclose(gradients[0][group, 1, :-1, lane], residual @ x, atol=0.02)
        assert_allclose(fisher[0][group, 1, ..., lane], x.T * weight @ x, atol=1e-6)
    x = slopes(["coefficient", "baseline", "weight"])
    assert_allclose(gradients[1][0, 1, 1:-1, 0], residual @ x, atol=0.1)
    assert_allclose(fisher[1][0, 1, 1:, 1:, 0], x.T * weight @ x, atol=1e-6)
    omega = target._tiling.tiles(lambda _: weight, 2, float)
    lower, gradient = (sums[1].sum(axis=-1) for sums in layers.linear_evidence(dyads, actors.path, linear.path, omega))
    assert_allclose(np.tril(lower)[1:, 1:], np.tril(x.T * weight @ x), atol=1e-5)
    assert_allclose(gradient[1:], (observed * (ties - 0.5) - weight * logit()) @ x, atol=1e-4)
