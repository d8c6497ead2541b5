"""Random small models from the pieces: what the steps take for granted, and their posteriors against NUTS."""

import numpy as np
import pytest
from pymc.sampling.mcmc import assign_step_methods

from benchmarks.by_hand import RandomModel, compare, limit
from lady_pymc.steps import ConjugateVariance, PolyaGammaFFBS
from lady_pymc.steps.flow import Flow, fisher_weights

pytestmark = pytest.mark.usefixtures("interpreted")


@pytest.mark.parametrize("seed", range(5))
def test_a_step_has_the_models_own_conditional_of_all_that_it_claims(seed):
    model, rng = RandomModel(seed).model, np.random.default_rng(seed)
    claimed, logp = assign_step_methods(model)[1], model.compile_logp()
    point = {name: rng.normal(0, 0.5, value.shape) for name, value in model.initial_point().items()}
    assert sum(map(len, claimed.values())) == len(point)

    def assert_proportional(density, name):
        points = [point | {name: rng.normal(0, 0.5, point[name].shape)} for _ in range(3)]
        assert np.ptp([density(at) - logp(at) for at in points]) < 1e-5, name

    for value in claimed.get(PolyaGammaFFBS, ()):
        load = PolyaGammaFFBS([value], model=model).target.load
        assert_proportional(lambda at, load=load: Flow(load(at), fisher_weights(load(at))).log_density(), value.name)
    for value in (value for value in claimed.get(ConjugateVariance, ()) if "rate" not in value.name):
        step, name = ConjugateVariance([value], method="gibbs", model=model), value.name
        step.rng = gamma = UnitGamma()
        scale = np.exp(step.step(point)[0][name])
        assert_proportional(lambda at, n=name, a=gamma.shape, b=scale: -(a * at[n] + b * np.exp(-at[n])).sum(), name)


class UnitGamma:
    """A generator by which a conjugate draw shows its two parameters."""

    def standard_gamma(self, shape):
        self.shape = shape
        return np.ones_like(shape)


@pytest.mark.long
def test_the_posterior_is_that_of_nuts():
    errors = np.concatenate(list(compare(RandomModel(2).model, 400).values()))
    assert errors.max() < limit(10 * len(errors))
