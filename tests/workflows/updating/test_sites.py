import numpy as np

from lady_pymc.workflows.updating.sites import _evidence


def test_the_evidence_gives_the_marginal_spread_of_blocks_that_give_way_to_each_other():
    """Two numbers with standard normal priors, of which only the sum is measured."""
    n_draws, information = 20_000, 3.0
    joint = information * np.ones((2, 2))
    covariance = np.linalg.inv(np.eye(2) + joint)
    mean = covariance @ np.full(2, information * 1.5)
    draws = np.random.default_rng(0).multivariate_normal(mean, covariance, n_draws)
    gradient = information * 1.5 - draws @ joint

    weight, shift = _evidence(np.full((2, 1, 1), information), draws[..., None], gradient[..., None])
    variance = 1 / (1 + weight.ravel())
    assert np.allclose(variance, np.diag(covariance), rtol=4 * np.sqrt(2 / n_draws))
    assert np.allclose(variance * shift.ravel(), mean, atol=4 * np.sqrt(information / n_draws))
