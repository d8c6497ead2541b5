"""The model written again in plain NumPy, from its equations, for tests to compare with."""

from functools import cache

import numpy as np
from scipy import stats
from scipy.linalg import block_diag

import lady_pymc as lady

LOADING = {"nested": [1, 0, 0], "reverting": [1, 1], "random_walk": [1], "constant": [1]}
NOISES = {"nested": [None, "slope", "drift"], "reverting": ["deviation", "home"], "random_walk": ["step"]}
NOISES["constant"] = [None]
TIMES = np.array([0.0, 0.3, 0.75, 0.75, 0.9, 1.3])  # unequal, and one repeats


def tame_priors():
    """Priors that can be simulated from. All differ, so that a mix-up between two of them shows."""
    pairs = [name for name, value in vars(lady.Priors()).items() if isinstance(value, tuple) and name != "rate"]
    given = {name: (4.0 + k % 3, 1.0 + 0.15 * k) for k, name in enumerate(pairs)}
    return lady.Priors(**given, initial_variance=0.8, coefficient_variance=0.6, rate=(4.0, 2.5))


def system(kind, step, rate=1.0):
    """The transition matrix over one step, and each component's noise per unit of its variance."""
    if kind == "nested":
        return np.array([[1, step, 0], [0, 1, step], [0, 0, 1]]), np.array([0, step, step])
    if kind == "reverting":
        return np.diag([np.exp(-rate * step), 1]), np.array([1 - np.exp(-2 * rate * step), step])
    return np.eye(1), np.array([step if kind == "random_walk" else 0.0])


def dense_prior(kinds, steps, variances, mean, covariance, rate=1.0):
    """Mean and covariance of the states (time, component) of trajectories side by side, flattened."""
    size = len(mean)
    means, rows = [mean], [np.pad(np.linalg.cholesky(covariance), ((0, 0), (0, size * len(steps))))]
    for t, step in enumerate(steps, 1):
        transitions, noises = zip(*(system(kind, step, rate) for kind in kinds), strict=True)
        means.append(block_diag(*transitions) @ means[-1])
        rows.append(block_diag(*transitions) @ rows[-1])
        rows[-1][:, t * size : (t + 1) * size] = np.diag(np.sqrt(np.concatenate(noises) * variances))
    return np.concatenate(means), np.concatenate(rows) @ np.concatenate(rows).T


def free_coordinates(kind, n_times):
    """Where the elements of a `_state` variable lie among the flattened (time, component) states."""
    size = len(NOISES[kind])
    return [t * size + k for k, noise in enumerate(NOISES[kind]) for t in range(n_times if noise else 1)]


@cache
def pairs(n_actors, directed):
    upper = [(i, j) for i in range(n_actors) for j in range(i + 1, n_actors)]
    return tuple(np.array(upper + [(j, i) for i, j in upper] * directed).T)


def logit_terms(paths, n_actors, directed, covariates=None, ends=None):
    """Each path's share of the (time, dyad) logit."""
    (i, j), role = ends or pairs(n_actors, directed), "receiver_" if directed else ""
    terms = {"baseline": paths["baseline"][:, None] + np.zeros(len(i))}
    if "position" in paths:
        terms["position"] = (paths["position"][:, i] * paths[f"{role}position"][:, j]).sum(axis=-1)
    if "sociality" in paths:
        terms["sender"], terms["receiver"] = paths["sociality"][:, i], paths[f"{role}sociality"][:, j]
    if "coefficient" in paths:
        for k in range(covariates.shape[-1]):
            terms[f"covariate {k}"] = covariates[..., k] * paths["coefficient"][..., k, None]
    return terms


def past_counts(counts):
    """For (time, dyad) counts, the sum of the logarithms of each pair's earlier ones, over their number plus one."""
    logs, tied = np.log(np.maximum(counts, 1), dtype=float), counts > 0
    return (logs.cumsum(axis=0) - logs) / (1 + tied.cumsum(axis=0) - tied)


def layered_terms(paths, n_actors, directed, covariates=None):
    """The same with layers, each of which is worked out as a network of its own."""
    each = []
    for k in range(paths["baseline"].shape[-1]):
        own = {name: path[..., k] for name, path in paths.items() if name.endswith(("baseline", "sociality"))}
        if "position" in paths:  # the weights go to a copy of the first actor's position
            own |= {"position": paths["position"] * paths["weight"][:, k, None]}
            own |= {"receiver_position": paths.get("receiver_position", paths["position"])}
        if "sociality" in own:
            own.setdefault("receiver_sociality", own["sociality"])
        each.append(
            {
                name: term[:, : len(pairs(n_actors, directed)[0])]
                for name, term in logit_terms(own, n_actors, True).items()
            }
        )
    terms = {name: np.hstack([one[name] for one in each]) for name in each[0]}
    for k in range(covariates.shape[-1] if "coefficient" in paths else 0):
        terms[f"covariate {k}"] = covariates[..., k] * paths["coefficient"][..., k, None]
    return terms


def random_layers(n_actors, times=TIMES, *, n_layers=2, directed=False, most=1):
    each = [random_network(n_actors, times, directed=directed, most=most, seed=k).to_numpy() for k in range(n_layers)]
    return lady.DynamicNetwork(np.stack(each, axis=1), times, directed=directed, counts=most > 1)


def tie_distribution(likelihood, size, logit):
    """SciPy's distribution of the ties."""
    probability = 1 / (1 + np.exp(-logit))
    return stats.nbinom(size, 1 - probability) if likelihood == "negative_binomial" else stats.binom(size, probability)


def random_network(n_actors, times=TIMES, *, directed=False, most=1, missing=0.15, seed=0):
    """Independent ties of up to `most` contacts, of which a share is not observed."""
    rng = np.random.default_rng(seed)
    ties = rng.binomial(most, 0.35, (len(times), n_actors, n_actors)).astype(float)
    ties[rng.random(ties.shape) < missing] = np.nan
    if not directed:
        ties = np.where(np.tri(n_actors, dtype=bool), ties.swapaxes(1, 2), ties)
    return lady.DynamicNetwork(ties, times, directed=directed, counts=most > 1)


def symmetric(rng, *shape):
    """A covariate of unit variance."""
    array = rng.normal(size=shape)
    return (array + array.swapaxes(-1, -2)) / np.sqrt(2)


def standard_errors(samples, expected):
    """How far the mean of independent samples is from what is expected, in standard errors."""
    samples = np.asarray(samples, dtype=float)
    return (samples.mean(axis=0) - expected) / (samples.std(axis=0, ddof=1) / np.sqrt(len(samples)) + 1e-300)
